import type { ReactNode } from "react";
import type { Stats } from "../api/types";
import { t } from "../i18n";
import { formatCount, formatMillis, formatNumber, formatScore, formatShare } from "../lib/format";
import { apdexTone, durationTone, failureTone } from "../lib/health";
import { useIsPhone } from "../lib/hooks";
import { Toned } from "./Marks";
import { Sparkline } from "./Sparkline";
import { type Column, Table } from "./Table";

/** What a table shows of Stats. The nulls are those of a row that served nothing. */
export type StatsRow = Pick<Stats, "name" | "calls" | "errors" | "timed" | "cpm" | "apdex"> &
  Record<"success" | "avg_ms" | "p50_ms" | "p95_ms" | "p99_ms", number | null> & {
    spark: Pick<Stats["spark"], "calls" | "errors" | "avg_ms">;
  };

interface StatsTableProps<Row> {
  label: string;
  nameTitle: string;
  rows: Row[];
  name: (row: Row) => ReactNode;
  /** Columns that follow the name. */
  extra?: Column<Row>[];
  selected?: string;
  /** Empty keeps the rows in the order given. */
  defaultOrder?: string;
  /** Where names repeat. */
  rowKey?: (row: Row) => string;
}

const TROUBLE = ["success", "errors"];

type Figure = "avg_ms" | "p50" | "p95" | "p99";

/** Null for a row with nothing but streams and polls, which have no response time. */
export function millisOf(row: StatsRow, figure: Figure): number | null {
  return row.timed ? row[figure === "avg_ms" ? figure : (`${figure}_ms` as const)] : null;
}

function latency(id: Figure, title: string): Column<StatsRow> {
  return {
    id,
    title,
    width: 80,
    numeric: true,
    sortBy: (row) => millisOf(row, id),
    cell: (row) => <Toned tone={durationTone(millisOf(row, id))}>{formatMillis(millisOf(row, id))}</Toned>,
  };
}

function trafficColumns(): Column<StatsRow>[] {
  return [
    {
      id: "rate",
      title: t.stat.rate,
      width: 96,
      numeric: true,
      sortBy: (row) => row.cpm,
      cell: (row) => formatNumber(row.cpm),
    },
    {
      id: "traffic",
      title: t.stat.traffic,
      width: "12%",
      // The last step is still being counted, and would look like an outage.
      cell: ({ spark }) => (
        <Sparkline values={spark.calls.slice(0, -1)} failures={spark.errors.slice(0, -1)} color="var(--accent)" />
      ),
    },
    {
      id: "success",
      title: t.stat.success,
      width: 88,
      numeric: true,
      sortBy: (row) => row.success,
      cell: (row) => <Toned tone={failureTone(row.errors, row.calls)}>{formatShare(row.success)}</Toned>,
    },
    {
      id: "errors",
      title: t.stat.errors,
      width: 76,
      numeric: true,
      sortBy: (row) => row.errors,
      cell: (row) => formatCount(row.errors),
    },
    latency("avg_ms", t.stat.mean),
    {
      id: "trend",
      title: t.stat.latency,
      width: "12%",
      cell: ({ spark }) => <Sparkline values={spark.avg_ms} color="var(--series-1)" />,
    },
  ];
}

/** Traffic and latency of services, endpoints, instances or databases. */
export function StatsTable<Row extends StatsRow>({
  label,
  nameTitle,
  rows,
  name,
  extra = [],
  selected,
  defaultOrder = "-rate",
  rowKey = (row) => row.name,
}: StatsTableProps<Row>) {
  const figures: Column<Row>[] = [...extra, ...trafficColumns()];
  // A phone shows two columns beside the name.
  if (useIsPhone()) figures.sort((a, b) => Number(TROUBLE.includes(b.id)) - Number(TROUBLE.includes(a.id)));
  const columns: Column<Row>[] = [{ id: "name", title: nameTitle, sortBy: (row) => row.name, cell: name }, ...figures];
  if (rows.some((row) => row.p50_ms !== null))
    columns.push(latency("p50", "p50"), latency("p95", "p95"), latency("p99", "p99"));
  if (rows.some((row) => row.apdex !== null)) {
    columns.push({
      id: "apdex",
      title: t.stat.apdex,
      width: 80,
      numeric: true,
      sortBy: (row) => row.apdex,
      cell: (row) => <Toned tone={apdexTone(row.apdex)}>{formatScore(row.apdex)}</Toned>,
    });
  }
  return (
    <Table
      label={label}
      columns={columns}
      rows={rows}
      rowKey={rowKey}
      defaultOrder={defaultOrder}
      isSelected={(row) => row.name === selected}
      pageSize={100}
      minWidth={1230}
    />
  );
}

/** Stands for something that is known but served nothing in the range. */
export function idleStats(name: string): StatsRow {
  const unknown = { success: null, avg_ms: null, p50_ms: null, p95_ms: null, p99_ms: null, apdex: null };
  return { name, calls: 0, errors: 0, timed: 0, cpm: 0, ...unknown, spark: { calls: [], errors: [], avg_ms: [] } };
}
