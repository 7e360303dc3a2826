import { KeyRound } from "lucide-react";
import { Link } from "wouter";
import { useStatus } from "../../api/queries";
import type { Count, Status } from "../../api/types";
import { Facts } from "../../components/Details";
import { Badge, Clipped, Figures, protocolName } from "../../components/Marks";
import { Card, Page } from "../../components/Page";
import { Loaded, Notice } from "../../components/States";
import { type Column, Table } from "../../components/Table";
import { t } from "../../i18n";
import { formatBytes, formatCount, formatMillis, NONE } from "../../lib/format";
import { page } from "../../lib/paths";
import { SECOND } from "../../lib/range";
import { formatDateTime, formatTime } from "../../lib/time";
import { AgentGuides } from "./AgentGuides";
import { isFault } from "./refusals";

const sum = (counts: Count[]) => counts.reduce((total, { count }) => total + count, 0);

export function StatusPage() {
  const query = useStatus(5 * SECOND);
  const healthy = query.data?.healthy && !query.error;
  return (
    <Page
      title={t.nav.status}
      aside={
        query.data && <Badge tone={healthy ? "good" : "bad"}>{healthy ? t.status.healthy : t.status.unhealthy}</Badge>
      }
      actions={
        <Link className="button" to={page("/access")}>
          <KeyRound /> {t.access.link}
        </Link>
      }
    >
      <Loaded query={query}>
        {(status) => (
          <>
            {status.problem && <Notice tone="bad">{status.problem}</Notice>}
            {status.warnings
              .filter(({ subject }) => subject !== "retention_change")
              .map(({ message }) => (
                <Notice key={message} tone="warn">
                  {message}
                </Notice>
              ))}
            <Figures
              items={[
                {
                  label: t.status.spansStored,
                  value: formatCount(sum(status.accepted.filter(({ signal }) => signal === "spans"))),
                },
                {
                  label: t.status.refused,
                  value: formatCount(sum(status.refused.filter(isFault))),
                  tone: status.refused.some(isFault) ? "warn" : "plain",
                },
                { label: t.status.diskUse, value: formatBytes(status.storage.total_bytes) },
                { label: t.status.runningSince, value: formatTime(status.started, "minute") },
                { label: t.status.version, value: status.version },
              ]}
            />
            <Refused counts={status.refused} />
            <div className="two-columns">
              <Accepted counts={status.accepted} />
              <Storage status={status} />
            </div>
          </>
        )}
      </Loaded>
      <h2>{t.welcome.connect}</h2>
      <AgentGuides />
    </Page>
  );
}

function Accepted({ counts }: { counts: Count[] }) {
  const protocols = [...new Set(["otlp", "skywalking", "uav", ...counts.map(({ protocol }) => protocol)])];
  const of = (protocol: string) => counts.filter((count) => count.protocol === protocol);
  const last = (protocol: string) => Math.max(...of(protocol).map((count) => Date.parse(count.last)));
  const columns: Column<string>[] = [
    { id: "protocol", title: t.field.protocol, cell: protocolName },
    ...(["spans", "logs", "metrics"] as const).map((signal) => ({
      id: signal,
      title: t.status.signals[signal],
      numeric: true,
      cell: (protocol: string) => formatCount(sum(of(protocol).filter((count) => count.signal === signal))),
    })),
    {
      id: "last",
      title: t.field.lastSeen,
      numeric: true,
      cell: (protocol) => (of(protocol).length ? formatTime(last(protocol)) : NONE),
    },
  ];
  return (
    <Card title={t.status.accepted} actions={<span className="muted">{t.status.sinceStart}</span>}>
      <Table label={t.status.accepted} columns={columns} rows={protocols} rowKey={String} minWidth={560} />
    </Card>
  );
}

function Refused({ counts }: { counts: Count[] }) {
  const collector: Column<Count> = {
    id: "collector",
    title: t.status.collector,
    width: 200,
    cell: (row) => <Clipped text={row.collector ?? t.status.thisCollector} />,
  };
  const columns: Column<Count>[] = [
    { id: "protocol", title: t.field.protocol, width: 100, cell: (row) => protocolName(row.protocol) },
    { id: "cause", title: t.status.cause, width: 170, cell: (row) => <Badge tone="warn">{row.cause}</Badge> },
    ...(counts.some(({ collector }) => collector) ? [collector] : []),
    { id: "detail", title: t.status.latest, cell: (row) => <Clipped className="wrapped" text={row.detail ?? ""} /> },
    { id: "count", title: t.status.count, width: 80, numeric: true, cell: (row) => formatCount(row.count) },
    { id: "last", title: t.field.lastSeen, width: 120, numeric: true, cell: (row) => formatTime(row.last) },
  ];
  return (
    <Card title={t.status.refused} actions={<span className="muted">{t.status.sinceStart}</span>}>
      {counts.length ? (
        <Table
          label={t.status.refused}
          columns={columns}
          rows={counts}
          rowKey={(row) => `${row.protocol} ${row.cause} ${row.collector}`}
        />
      ) : (
        <p className="card-body muted">{t.status.nothingRefused}</p>
      )}
    </Card>
  );
}

function Storage({ status: { storage, retention } }: { status: Status }) {
  const kept = (seconds: number) => formatMillis(seconds * SECOND);
  const tables = storage.tables.toSorted((a, b) => b.bytes - a.bytes);
  return (
    <Card title={t.status.storage}>
      <div className="card-body storage">
        <Facts
          items={[
            [t.field.database, storage.flavor],
            [t.status.sizeLimit, storage.max_bytes ? formatBytes(storage.max_bytes) : t.status.noLimit],
            [t.status.oldest, storage.oldest && formatDateTime(storage.oldest, "minute")],
            [t.status.keptSpans, kept(retention.spans_seconds)],
            [t.status.keptMinutes, kept(retention.minute_metrics_seconds)],
            [t.status.keptHours, kept(retention.hour_metrics_seconds)],
          ]}
        />
        <ul className="usage" aria-label={t.status.diskUse}>
          {tables.slice(0, 8).map(({ name, bytes }) => (
            <li key={name}>
              <code>{name}</code>
              <i style={{ width: `${(bytes / tables[0].bytes) * 100}%` }} />
              <span>{formatBytes(bytes)}</span>
            </li>
          ))}
        </ul>
      </div>
    </Card>
  );
}
