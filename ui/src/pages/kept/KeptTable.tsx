import { Link } from "wouter";
import type { KeptTrace } from "../../api/types";
import { Clipped, Toned } from "../../components/Marks";
import { Notice } from "../../components/States";
import { type Column, Table } from "../../components/Table";
import { t } from "../../i18n";
import { formatCount, formatMillis } from "../../lib/format";
import { paths } from "../../lib/paths";
import { formatTime } from "../../lib/time";
import { useRemoval } from "./changes";

function TraceLink({ trace: { trace_id, name, spans } }: { trace: KeptTrace }) {
  return (
    <Link className="row-link" to={spans > 0 ? paths.trace(trace_id) : paths.logs({ trace_id })} title={name}>
      {spans > 0 ? name || trace_id : t.kept.onlyLines}
    </Link>
  );
}

export function KeptTable({ traces, editable }: { traces: KeptTrace[]; editable: boolean }) {
  const removal = useRemoval();
  const { reason } = traces[0];
  const count = (id: "spans" | "lines", title: string): Column<KeptTrace> => ({
    id,
    title,
    minor: true,
    width: 84,
    numeric: true,
    cell: (trace) => formatCount(trace[id]),
  });
  const columns: (Column<KeptTrace> | false)[] = [
    { id: "name", title: t.trace.title, cell: (trace) => <TraceLink trace={trace} /> },
    reason === "person" && { id: "note", title: t.kept.note, cell: ({ note }) => <Clipped text={note} /> },
    reason === "alarm" && {
      id: "alarm",
      title: t.alarms.rule,
      cell: ({ alarm_id, rule }) => rule && <Link to={paths.alarms({ id: alarm_id })}>{rule}</Link>,
    },
    {
      id: "service",
      minor: true,
      title: t.field.service,
      width: 160,
      cell: ({ service }) => <Clipped text={service} />,
    },
    { id: "start", minor: true, title: t.field.start, width: 160, cell: ({ start }) => formatTime(start) },
    {
      id: "time",
      minor: reason === "person",
      title: t.field.duration,
      width: 90,
      numeric: true,
      cell: (trace) => formatMillis(trace.duration_ms),
    },
    count("spans", t.trace.spans),
    {
      id: "errors",
      minor: true,
      title: t.nav.errors,
      width: 76,
      numeric: true,
      cell: ({ errors }) => <Toned tone={errors > 0 ? "bad" : "plain"}>{formatCount(errors)}</Toned>,
    },
    count("lines", t.kept.lines),
    reason === "person" && {
      id: "release",
      title: t.kept.action,
      width: 110,
      cell: ({ trace_id, name }) => (
        <button
          type="button"
          className="button small"
          disabled={!editable || removal.isPending}
          onClick={() => removal.mutate({ path: `kept-traces/${trace_id}`, question: t.kept.letGoOf(name) })}
        >
          {t.kept.letGo}
        </button>
      ),
    },
  ];
  return (
    <>
      {removal.error && <Notice tone="bad">{removal.error.message}</Notice>}
      <Table
        label={t.kept.title}
        columns={columns.filter((column) => column !== false)}
        rows={traces}
        rowKey={({ trace_id, alarm_id }) => `${trace_id} ${alarm_id}`}
        minWidth={reason === "import" ? 860 : 1120}
      />
    </>
  );
}
