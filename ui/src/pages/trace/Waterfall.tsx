import { useVirtualizer } from "@tanstack/react-virtual";
import { type CSSProperties, type KeyboardEvent, useEffect, useMemo, useRef } from "react";
import { t } from "../../i18n";
import { formatNanos } from "../../lib/format";
import { spanColumns } from "./columns";
import { closedRepeat, isFolded, toggled } from "./folds";
import { rowId, SpanRow } from "./SpanRow";
import { ticks } from "./timing";
import type { TraceView } from "./useTraceView";

const ROW_HEIGHT = 26;
const HEAD_HEIGHT = 28;
const PAGE_ROWS = 20;
const rowHeight = () => ROW_HEIGHT;

/** Far into a zoomed trace, three digits would not tell one tick from the next. */
function formatTick(nanos: number, step: number): string {
  if (nanos / step < 100) return formatNanos(nanos);
  return nanos < 1e9 ? `${nanos / 1e6} ms` : `${nanos / 1e9} s`;
}

/** Acts on a key as a tree does, and reports whether the key was one of its own. */
function navigateTree(key: string, view: TraceView, position: number): boolean {
  const { trace, folds, rows, selected } = view;
  const moves: Record<string, number> = {
    ArrowDown: 1,
    ArrowUp: -1,
    PageDown: PAGE_ROWS,
    PageUp: -PAGE_ROWS,
    Home: -Infinity,
    End: Infinity,
  };
  const move = (by: number) => view.select(rows[Math.min(Math.max(position + by, 0), rows.length - 1)]);
  const repeat = folds.repeats.get(selected);
  if (key in moves) move(moves[key]);
  else if (key !== "ArrowLeft" && key !== "ArrowRight") return false;
  else if (position < 0) move(1);
  else if (key === "ArrowRight" && closedRepeat(folds, selected)) view.toggleRepeat(selected);
  else if (closedRepeat(folds, selected)) view.select(trace.parent[selected]);
  else if (trace.past[selected] > selected + 1 && isFolded(trace, folds, selected) === (key === "ArrowRight"))
    view.setFolds(toggled(folds, [selected]));
  else if (key === "ArrowRight") move(1);
  else if (repeat) view.toggleRepeat(repeat.rows[0]);
  else if (trace.parent[selected] >= 0) view.select(trace.parent[selected]);
  return true;
}

export function Waterfall({ view }: { view: TraceView }) {
  const { rows, selected, zoom } = view;
  const scroller = useRef<HTMLDivElement>(null);
  const virtualizer = useVirtualizer({
    count: rows.length,
    getScrollElement: () => scroller.current,
    estimateSize: rowHeight,
    overscan: 10,
    scrollMargin: HEAD_HEIGHT,
    scrollPaddingStart: HEAD_HEIGHT + 2 * ROW_HEIGHT,
    scrollPaddingEnd: 2 * ROW_HEIGHT,
  });
  const position = useMemo(() => rows.indexOf(selected), [rows, selected]);
  // biome-ignore lint/correctness/useExhaustiveDependencies: a fold above the selected span must not scroll back to it
  useEffect(() => {
    if (position >= 0) virtualizer.scrollToIndex(position);
  }, [selected]);

  const onKeyDown = (event: KeyboardEvent) => {
    if (!event.altKey && !event.metaKey && navigateTree(event.key, view, position)) event.preventDefault();
  };
  const items = virtualizer.getVirtualItems();
  const columns = spanColumns(view);
  const [nameTrack, barTrack] = view.wide
    ? ["minmax(270px, 270fr)", "minmax(140px, 200fr)"]
    : view.onPhone
      ? ["minmax(180px, 2fr)", "minmax(90px, 1fr)"]
      : ["minmax(260px, 5fr)", "minmax(240px, 6fr)"];
  const tracks = [nameTrack, ...columns.map((column) => column.track), barTrack];
  const share = (nanos: number) => nanos / (zoom[1] - zoom[0]);
  const { step, times } = ticks(zoom, view.onPhone ? 2 : view.wide ? 3 : selected < 0 ? 7 : 5);
  const style = {
    "--tracks": tracks.join(" "),
    "--tick": `${share(step) * 100}cqw`,
    "--first-tick": `${share((times.at(0) ?? zoom[0]) - zoom[0]) * 100}cqw`,
  };
  return (
    <div
      ref={scroller}
      className="waterfall"
      style={style as CSSProperties}
      role="treegrid"
      tabIndex={0}
      aria-label={t.trace.waterfall}
      aria-rowcount={rows.length + 1}
      aria-activedescendant={items.some((item) => item.index === position) ? rowId(selected) : undefined}
      onKeyDown={onKeyDown}
    >
      <div className="waterfall-head" role="row" aria-rowindex={1} style={{ height: HEAD_HEIGHT }}>
        <div role="columnheader">{t.trace.span}</div>
        {columns.map((column) => (
          <div key={column.title} role="columnheader" className={column.className}>
            {column.title}
          </div>
        ))}
        <div role="columnheader" className="ticks">
          {times
            .filter((time) => share(zoom[1] - time) > share(step) / 2 || time === times[0])
            .map((time) => (
              <span key={time} style={{ left: `${share(time - zoom[0]) * 100}%` }}>
                {formatTick(time, step)}
              </span>
            ))}
        </div>
      </div>
      <div
        role="rowgroup"
        className="waterfall-rows"
        style={{ height: virtualizer.getTotalSize(), paddingTop: (items.at(0)?.index ?? 0) * ROW_HEIGHT }}
      >
        {items.map(({ index }) => (
          <SpanRow key={rows[index]} view={view} row={rows[index]} position={index} />
        ))}
      </div>
    </div>
  );
}
