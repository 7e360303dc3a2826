import type { Heatmap } from "../../api/types";
import { formatMillis } from "../../lib/format";
import { type Period, SECOND } from "../../lib/range";
import { formatClock, formatTime } from "../../lib/time";

/** A part of the heatmap: a time, durations from min up to but without max milliseconds, or both. */
export interface Box {
  period?: Period;
  min?: number;
  max?: number;
}

export interface Cell {
  column: number;
  row: number;
}

/** The first and the last column and row of a box. Row 0 is the quickest. */
export interface Cells {
  left: number;
  right: number;
  bottom: number;
  top: number;
}

/** The slow ones are about this share of all. */
const SLOW_SHARE = 0.05;

/** As the address holds it: "from_to_min_max", with blanks for open sides. */
export const writeBox = ({ period, min, max }: Box) => [period?.from, period?.to, min, max].join("_");

/** A box whose time lies outside the range is left over from another range, and is none. */
export function readBox(text: string | undefined, range: Period): Box | undefined {
  const match = /^(?:(\d{1,14})_(\d{1,14})|_)_(\d+(?:\.\d+)?)?_(\d+(?:\.\d+)?)?$/.exec(text ?? "");
  if (!match) return undefined;
  const [from, to, min, max] = match.slice(1).map((part) => (part ? Number(part) : undefined));
  if (from === undefined || to === undefined) return min || max ? { min, max } : undefined;
  return from < to && from < range.to && to > range.from ? { period: { from, to }, min, max } : undefined;
}

export function durationQuery({ min, max }: Box): string {
  return [min && `duration>=${min}ms`, max && `duration<${max}ms`].filter(Boolean).join(", ");
}

export function describeBox({ period, min, max }: Box): string {
  const [low, high] = [formatMillis(min), formatMillis(max)];
  const durations = min && max ? `${low} – ${high}` : min ? `≥ ${low}` : max && `< ${high}`;
  return [period && `${formatTime(period.from)} – ${formatClock(period.to)}`, durations].filter(Boolean).join(", ");
}

export function between(a: Cell, b: Cell): Cells {
  return {
    left: Math.min(a.column, b.column),
    right: Math.max(a.column, b.column),
    bottom: Math.min(a.row, b.row),
    top: Math.max(a.row, b.row),
  };
}

/** A side that touches the edge of the map is left open, so that it holds what arrives beyond it. */
export function boxOf({ columns, edges_ms: edges, step_seconds, from, to }: Heatmap, cells: Cells): Box {
  const period = {
    from: Math.max(Date.parse(columns[cells.left].time), Date.parse(from)),
    to: Math.min(Date.parse(columns[cells.right].time) + step_seconds * SECOND, Date.parse(to)),
  };
  return {
    period: cells.left > 0 || cells.right < columns.length - 1 ? period : undefined,
    min: cells.bottom > 0 ? edges[cells.bottom] : undefined,
    max: cells.top < edges.length - 2 ? edges[cells.top + 1] : undefined,
  };
}

/** The cells that a box touches. */
export function cellsOf({ columns, edges_ms: edges, step_seconds }: Heatmap, box: Box): Cells | undefined {
  const { period = { from: -Infinity, to: Infinity }, min = 0, max = Infinity } = box;
  const inTime = columns.map(
    ({ time }) => Date.parse(time) < period.to && Date.parse(time) + step_seconds * SECOND > period.from,
  );
  const inDuration = edges.slice(1).map((upper, row) => upper > min && edges[row] < max);
  const [left, bottom] = [inTime.indexOf(true), inDuration.indexOf(true)];
  if (left < 0 || bottom < 0) return undefined;
  return { left, right: inTime.lastIndexOf(true), bottom, top: inDuration.lastIndexOf(true) };
}

export function countsIn({ columns }: Heatmap, cells: Cells): { count: number; errors: number } {
  const sum = (of: "counts" | "errors") =>
    columns
      .slice(cells.left, cells.right + 1)
      .flatMap((column) => column[of].slice(cells.bottom, cells.top + 1))
      .reduce((total, count) => total + count, 0);
  return { count: sum("counts"), errors: sum("errors") };
}

/** The top rows whose share is nearest to that of the slow ones. There are none if all took as long. */
export function slowOnes(map: Heatmap): Box | undefined {
  const whole = { left: 0, right: map.columns.length - 1, top: map.edges_ms.length - 2 };
  let [best, least] = [undefined as Box | undefined, Infinity];
  for (let bottom = whole.top; bottom > 0; bottom--) {
    const { count } = countsIn(map, { ...whole, bottom });
    const distance = Math.abs(Math.log(count / map.total / SLOW_SHARE));
    if (count < map.total && distance < least) [best, least] = [{ min: map.edges_ms[bottom] }, distance];
  }
  return best;
}
