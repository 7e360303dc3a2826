import { useMemo } from "react";
import { Link } from "wouter";
import { Badge } from "../../components/Marks";
import { type Column, Table } from "../../components/Table";
import { t } from "../../i18n";
import { formatCount, formatNanos, NONE } from "../../lib/format";
import type { Tone } from "../../lib/health";
import { paths } from "../../lib/paths";
import { formatDateTime } from "../../lib/time";
import { type Change, compareOperations, type Difference, findings, totalsByOperation } from "./operations";
import { OperationName, serviceColumn } from "./TraceOperations";
import { selfTimes } from "./timing";
import type { Trace } from "./trace";
import type { TraceView } from "./useTraceView";

const MOST_FINDINGS = 5;

const TONES: Partial<Record<Change, Tone>> = { extra: "warn", more: "warn", slower: "warn", faster: "good" };

const signed = (nanos: number) => (nanos > 0 ? "+" : "") + formatNanos(nanos);

function ChangeBadges({ of: { change, failed } }: { of: Difference }) {
  return (
    <>
      {change !== "same" && <Badge tone={TONES[change]}>{t.compare.changes[change]}</Badge>}{" "}
      {failed && <Badge tone="bad">{t.compare.failed}</Badge>}
    </>
  );
}

function sentence({ here, there, change }: Difference): string {
  const [ours, theirs] = [here, there].map((side) => ({ count: side?.count ?? 0, time: formatNanos(side?.self ?? 0) }));
  if (change === "extra") return t.compare.extra(ours.count, ours.time);
  if (change === "missing") return t.compare.missing(theirs.count, theirs.time);
  if (change === "more" || change === "fewer")
    return t.compare.recounted(ours.count, theirs.count, ours.time, theirs.time);
  return change === "same" ? t.compare.onlyFailed : t.compare.retimed(ours.time, theirs.time);
}

interface DifferencesProps {
  view: TraceView;
  other: Trace;
  /** How the other was chosen, if it is a typical one. */
  typical?: string;
}

export function Differences({ view, other, typical }: DifferencesProps) {
  const { trace, timing } = view;
  const differences = useMemo(
    () =>
      compareOperations(
        totalsByOperation(trace, timing.self),
        totalsByOperation(other, selfTimes(other)),
        Math.max(trace.length, other.length),
      ),
    [trace, timing, other],
  );
  const named = findings(differences, MOST_FINDINGS);
  const gained = trace.length - other.length;
  const headline = gained >= 0 ? t.compare.longer : t.compare.shorter;
  return (
    <>
      <section className="section stack" aria-label={t.compare.findings}>
        <h2>
          {headline(
            formatNanos(trace.length),
            formatNanos(Math.abs(gained)),
            formatNanos(other.length),
            Boolean(typical),
          )}
        </h2>
        {named.length === 0 && <p>{t.compare.alike}</p>}
        <ol className="changes">
          {named.map((difference) => (
            <li key={difference.key}>
              <span>
                <ChangeBadges of={difference} />
              </span>
              <p>
                <b>
                  <OperationName view={view} name={difference.name} row={difference.here?.longest} />
                </b>{" "}
                <span className="muted">({difference.service})</span> {sentence(difference)}
              </p>
            </li>
          ))}
        </ol>
        <p className="muted">
          {typical} {t.compare.selfNote}{" "}
          <Link to={paths.trace(other.outline.trace_id)}>
            {t.compare.openOther(formatDateTime(other.outline.start))}
          </Link>
        </p>
      </section>
      <DifferenceTable view={view} differences={differences} />
    </>
  );
}

function DifferenceTable({ view, differences }: { view: TraceView; differences: Difference[] }) {
  const most = differences.reduce((top, { here, there }) => Math.max(top, here?.self ?? 0, there?.self ?? 0), 1);
  const side = (id: "here" | "there"): Column<Difference> => ({
    id,
    title: t.compare[id],
    width: 210,
    sortBy: (row) => row[id]?.self ?? null,
    cell: ({ [id]: operation }) => (
      <span className="share-bar wide">
        <span>
          {operation
            ? `${operation.count > 1 ? `${formatCount(operation.count)} × ` : ""}${formatNanos(operation.self / operation.count)}`
            : NONE}
        </span>
        {operation && <i data-side={id} style={{ width: `${(operation.self / most) * 42}%` }} />}
      </span>
    ),
  });
  const columns: Column<Difference>[] = [
    {
      id: "name",
      title: t.trace.operation,
      sortBy: ({ name }) => name,
      cell: ({ name, here }) => <OperationName view={view} name={name} row={here?.longest} />,
    },
    serviceColumn(view),
    { id: "change", title: t.compare.change, width: 140, cell: (row) => <ChangeBadges of={row} /> },
    {
      id: "gained",
      title: t.compare.gained,
      width: 104,
      numeric: true,
      sortBy: ({ gained }) => gained,
      cell: ({ gained }) => signed(gained),
    },
    side("here"),
    side("there"),
  ];
  return (
    <Table
      label={t.compare.all}
      columns={columns}
      rows={differences}
      rowKey={({ key }) => key}
      pageSize={200}
      minWidth={1080}
    />
  );
}
