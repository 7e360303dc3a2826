import type { Outline, TextColumn } from "../../api/types";
import { serviceColor } from "../../lib/colors";

export const FAILED = 1;
export const ORPHAN = 2;
export const WARNED = 4;

/**
 * A trace ready to draw. A span is its row in display order, and what lies below it is the rows
 * up to `past[row]`. Nothing here recurses: a trace may be 100,000 spans deep.
 */
export interface Trace {
  outline: Outline;
  size: number;
  parent: number[];
  depth: Int32Array;
  past: Int32Array;
  /** Nanoseconds from the left edge, with clock skew taken out. */
  start: Float64Array;
  end: Float64Array;
  length: number;
  rowOf: Map<string, number>;
  failures: number[];
  colors: Map<string, string>;
  text: (column: TextColumn, row: number) => string;
  has: (flag: number, row: number) => boolean;
}

/** A service that is not among the known ones yet comes after them. */
function colorsOf(services: string[], known: string[]): Map<string, string> {
  const places = new Map([...new Set([...known.toSorted(), ...services])].map((name, place) => [name, place]));
  return new Map(services.map((name) => [name, serviceColor(places.get(name) ?? 0)]));
}

export function buildTrace(outline: Outline, knownServices: string[] = []): Trace {
  const { columns, strings } = outline;
  const { parent } = columns;
  const size = parent.length;
  const [depth, past] = [new Int32Array(size), new Int32Array(size)];
  const start = Float64Array.from(columns.start_ns, (nanos, row) => Number(nanos) + Number(columns.skew_ns[row]));
  const origin = start.reduce((least, nanos) => Math.min(least, nanos), Infinity);
  const end = new Float64Array(size);
  const rowOf = new Map<string, number>();
  const failures: number[] = [];
  for (let row = 0; row < size; row++) {
    start[row] -= origin;
    end[row] = start[row] + Number(columns.duration_ns[row]);
    depth[row] = parent[row] < 0 ? 0 : depth[parent[row]] + 1;
    rowOf.set(columns.span_id[row], row);
    if (columns.flags[row] & FAILED) failures.push(row);
  }
  for (let row = size - 1; row >= 0; row--) {
    past[row] ||= row + 1;
    if (parent[row] >= 0) past[parent[row]] ||= past[row];
  }
  return {
    outline,
    size,
    parent,
    depth,
    past,
    start,
    end,
    length: end.reduce((most, nanos) => Math.max(most, nanos), 1),
    rowOf,
    failures,
    colors: colorsOf(
      [...new Set(columns.service)].map((index) => strings[index]),
      knownServices,
    ),
    text: (column, row) => strings[columns[column][row]],
    has: (flag, row) => (columns.flags[row] & flag) !== 0,
  };
}

export function childrenOf({ past }: Trace, row: number): number[] {
  const children = [];
  for (let child = row + 1; child < past[row]; child = past[child]) children.push(child);
  return children;
}

/** The next or the previous of some ascending rows, wrapping round at the ends. */
export function stepTo(rows: number[], from: number, direction: 1 | -1): number | undefined {
  return direction > 0
    ? (rows.find((row) => row > from) ?? rows.at(0))
    : (rows.findLast((row) => row < from) ?? rows.at(-1));
}
