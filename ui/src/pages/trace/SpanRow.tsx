import { ChevronDown, ChevronRight, CircleAlert, ClockAlert, Flame, TriangleAlert, Unlink } from "lucide-react";
import { type CSSProperties, memo } from "react";
import { TypeMark } from "../../components/Marks";
import { t } from "../../i18n";
import { formatCount, formatNanos } from "../../lib/format";
import { spanColumns } from "./columns";
import { closedRepeat, isFolded, toggled } from "./folds";
import { coarsen, coverage, type Interval, joined } from "./timing";
import { FAILED, ORPHAN, stepTo, WARNED } from "./trace";
import type { TraceView } from "./useTraceView";

/** Deeper spans are not indented further, or their names would leave the column. */
const DEEPEST_INDENT = 16;

export const rowId = (row: number) => `span-row-${row}`;

interface RowProps {
  view: TraceView;
  row: number;
}

/** Memoised, so that scrolling draws only the rows that come into sight. */
export const SpanRow = memo(function SpanRow({ view, row, position }: RowProps & { position: number }) {
  const { trace, folds } = view;
  const repeat = closedRepeat(folds, row);
  const style = {
    "--color": trace.colors.get(trace.text("service", row)),
    "--depth": Math.min(trace.depth[row], DEEPEST_INDENT),
  };
  return (
    <div
      id={rowId(row)}
      className="span-row"
      style={style as CSSProperties}
      role="row"
      aria-rowindex={position + 2}
      aria-level={trace.depth[row] + 1}
      aria-expanded={repeat || trace.past[row] > row + 1 ? !repeat && !isFolded(trace, folds, row) : undefined}
      aria-selected={row === view.selected}
      data-found={(repeat?.rows ?? [row]).some((member) => view.find.set.has(member))}
      data-failed={trace.has(FAILED, row)}
      onClick={() => view.select(row)}
    >
      <SpanName view={view} row={row} />
      {spanColumns(view).map((column) => (
        <div key={column.title} role="gridcell" className={column.className}>
          {column.cell(row)}
        </div>
      ))}
      <SpanBar view={view} row={row} />
    </div>
  );
});

function SpanName({ view, row }: RowProps) {
  const { trace, folds } = view;
  const below = trace.past[row] - row - 1;
  const repeat = closedRepeat(folds, row);
  const opened = !repeat && folds.repeats.get(row)?.rows[0] === row ? folds.repeats.get(row) : undefined;
  const folded = isFolded(trace, folds, row) || Boolean(repeat);
  const [service, name] = [trace.text("service", row), trace.text(repeat ? "operation" : "name", row)];
  const entersService = trace.parent[row] < 0 || trace.text("service", trace.parent[row]) !== service;
  const nextFailure = folded ? (stepTo(trace.failures, row, 1) ?? -1) : -1;
  const hidesFailure = nextFailure > row && nextFailure < trace.past[row];
  const skew = trace.outline.columns.skew_ns[row];
  const marks = [
    { shown: trace.has(FAILED, row), Icon: CircleAlert, tone: "bad", label: t.common.error },
    { shown: trace.has(ORPHAN, row), Icon: Unlink, tone: "warn", label: t.trace.orphan },
    { shown: skew !== 0, Icon: ClockAlert, tone: "warn", label: t.trace.skew(formatNanos(skew)) },
    {
      shown: trace.has(WARNED, row) && !trace.has(ORPHAN, row) && !skew,
      Icon: TriangleAlert,
      tone: "warn",
      label: t.trace.warned,
    },
    {
      shown: view.profiled.has(trace.outline.columns.span_id[row]),
      Icon: Flame,
      tone: "accent",
      label: t.profiles.profiled,
    },
  ].filter((mark) => mark.shown);
  return (
    <div role="gridcell" className="span-name">
      <i className="indent" />
      {below > 0 || repeat ? (
        <button
          type="button"
          className="fold"
          tabIndex={-1}
          aria-label={folded ? t.trace.expand : t.trace.collapse}
          onClick={(event) => {
            event.stopPropagation();
            if (repeat) view.toggleRepeat(row);
            else view.setFolds(toggled(folds, [row]));
          }}
        >
          {folded ? <ChevronRight /> : <ChevronDown />}
        </button>
      ) : (
        <i className="fold" />
      )}
      <TypeMark type={trace.text("type", row)} />
      <span className="span-title" title={`${service}: ${name}`}>
        {repeat && <b className="accent">{formatCount(repeat.rows.length)} × </b>}
        {entersService && <b>{service} </b>}
        {name}
      </span>
      {marks.map(({ Icon, tone, label }) => (
        <span key={label} className={`span-mark ${tone}`} role="img" aria-label={label} title={label}>
          <Icon />
        </span>
      ))}
      {folded && below > 0 && (
        <span className={hidesFailure ? "badge bad" : "badge plain"}>
          +{formatCount(repeat?.rows.reduce((sum, member) => sum + trace.past[member] - member - 1, 0) ?? below)}
        </span>
      )}
      {opened && (
        <button
          type="button"
          className="badge plain"
          tabIndex={-1}
          onClick={(event) => {
            event.stopPropagation();
            view.toggleRepeat(row);
          }}
        >
          {t.trace.foldRepeat(formatCount(opened.rows.length))}
        </button>
      )}
    </div>
  );
}

function SpanBar({ view: { trace, timing, zoom, folds, showCritical }, row }: RowProps) {
  const share = (nanos: number) => Math.min(Math.max((nanos - zoom[0]) / (zoom[1] - zoom[0]), 0), 1) * 100;
  const place = ([from, to]: Interval) => ({ left: `${share(from)}%`, width: `${share(to) - share(from)}%` });
  const repeat = closedRepeat(folds, row);
  const members = repeat?.rows ?? [row];
  const extent = (member: number): Interval => [trace.start[member], trace.end[member]];
  const ascending = (intervals: Interval[]) => intervals.sort((a, b) => a[0] - b[0]);
  const critical = (showCritical ? members : []).flatMap((member) => {
    const own = timing.critical.get(member);
    // A folded span stands for its children on the path too.
    return own && (repeat || isFolded(trace, folds, member)) ? [extent(member)] : (own ?? []);
  });
  return (
    <div role="gridcell" className="span-track" data-dimmed={showCritical}>
      {joined(ascending(members.map(extent)), zoom, 300).map((interval) => (
        <i key={interval[0]} className="span-bar" style={place(interval)} />
      ))}
      {coarsen(ascending(critical), zoom, 300).map((interval) => (
        <i
          key={interval[0]}
          className="span-critical"
          style={{ ...place(interval), opacity: coverage(critical, interval) }}
        />
      ))}
    </div>
  );
}
