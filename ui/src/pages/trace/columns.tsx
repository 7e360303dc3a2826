import type { ReactNode } from "react";
import type { TextColumn } from "../../api/types";
import { ClassName, Clipped, StateBadge } from "../../components/Marks";
import { t } from "../../i18n";
import { formatNanos } from "../../lib/format";
import { formatClock } from "../../lib/time";
import { closedRepeat } from "./folds";
import { FAILED } from "./trace";
import type { TraceView } from "./useTraceView";

export interface SpanColumn {
  title: string;
  /** A CSS grid track. */
  track: string;
  className?: string;
  cell: (row: number) => ReactNode;
}

/** The columns between a span's name and its bar. */
export function spanColumns({ trace, timing, folds, wide, selected, onPhone }: TraceView): SpanColumn[] {
  const { columns, start } = trace.outline;
  const text = (column: TextColumn, title: string, width: number): SpanColumn => ({
    title,
    track: `minmax(${width}px, ${width}fr)`,
    cell: (row) => <Clipped text={trace.text(column, row)} />,
  });
  const time = (title: string, nanos: (row: number) => number): SpanColumn => ({
    title,
    track: "72px",
    className: "numeric",
    // A closed repeat shows the sum of its spans.
    cell: (row) =>
      formatNanos((closedRepeat(folds, row)?.rows ?? [row]).reduce((sum, member) => sum + nanos(member), 0)),
  });
  const sequence: SpanColumn = {
    title: t.field.sequence,
    track: "72px",
    cell: (row) => <Clipped className="muted" text={columns.sequence[row]} />,
  };
  const state: SpanColumn = {
    title: t.field.state,
    track: "58px",
    cell: (row) => <StateBadge state={trace.text("state", row)} error={trace.has(FAILED, row)} />,
  };
  const duration = time(t.field.duration, (row) => trace.end[row] - trace.start[row]);
  const self = time(t.trace.selfTime, (row) => timing.self[row]);
  // The side panel takes room that the bars need more than these figures do.
  if (!wide) return selected < 0 && !onPhone ? [sequence, state, duration, self] : [duration];
  return [
    sequence,
    {
      title: t.field.start,
      track: "92px",
      cell: (row) => formatClock(Date.parse(start) + columns.start_ns[row] / 1e6, "milli"),
    },
    text("url", t.field.url, 170),
    text("node", t.field.node, 120),
    { ...text("class", t.field.class, 100), cell: (row) => <ClassName name={trace.text("class", row)} /> },
    text("method", t.field.method, 84),
    text("address", t.field.address, 120),
    text("service", t.field.application, 90),
    state,
    duration,
  ];
}
