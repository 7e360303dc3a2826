import type { Repeat } from "./repeats";
import type { Trace } from "./trace";

/** Which spans hide their children: none or all but the roots, with exceptions. Short enough for a URL. */
export interface Folds {
  all: boolean;
  except: Set<number>;
  repeats: Map<number, Repeat>;
  /** The first rows of the repeats that show each of their spans. */
  opened: Set<number>;
}

const OPENED = "x";

export function readFolds(trace: Trace, text = "", repeats = new Map<number, Repeat>()): Folds {
  const parts = text.split(".");
  const rowsOf = (ids: string[]) => new Set(ids.flatMap((id) => trace.rowOf.get(id) ?? []));
  const opened = rowsOf(parts.filter((part) => part.startsWith(OPENED)).map((part) => part.slice(OPENED.length)));
  return { all: parts[0] === "all", except: rowsOf(parts), repeats, opened };
}

export function writeFolds(trace: Trace, { all, except, opened }: Folds): string {
  const ids = (rows: Set<number>, mark = "") => [...rows].map((row) => mark + trace.outline.columns.span_id[row]);
  return [...(all ? ["all"] : []), ...ids(except), ...ids(opened, OPENED)].join(".");
}

export function isFolded(trace: Trace, { all, except }: Folds, row: number): boolean {
  return trace.past[row] > row + 1 && (all && trace.depth[row] > 0) !== except.has(row);
}

/** The repeat that a row is part of, if that is drawn as one row. */
export function closedRepeat({ repeats, opened }: Folds, row: number): Repeat | undefined {
  const repeat = repeats.get(row);
  return repeat && !opened.has(repeat.rows[0]) ? repeat : undefined;
}

function flipped(set: Set<number>, rows: number[]): Set<number> {
  const next = new Set(set);
  for (const row of rows) if (!next.delete(row)) next.add(row);
  return next;
}

export const toggled = (folds: Folds, rows: number[]): Folds => ({ ...folds, except: flipped(folds.except, rows) });

export const withRepeatToggled = (folds: Folds, first: number): Folds => ({
  ...folds,
  opened: flipped(folds.opened, [first]),
});

const MOST_EXCEPTIONS = 100;

/** Opens the repeats that hide a row. */
export function outOfRepeats(trace: Trace, folds: Folds, row: number): Folds {
  const hiding = [];
  for (let at = row; at >= 0; at = trace.parent[at]) {
    const first = closedRepeat(folds, at)?.rows[0];
    if (first !== undefined && first !== row) hiding.push(first);
  }
  return hiding.length ? { ...folds, opened: flipped(folds.opened, hiding) } : folds;
}

/** Opens whatever hides a row. */
export function revealing(trace: Trace, folds: Folds, row: number): Folds {
  const hiding = [];
  for (let above = trace.parent[row]; above >= 0; above = trace.parent[above]) {
    if (isFolded(trace, folds, above)) hiding.push(above);
  }
  const unfolded =
    hiding.length > MOST_EXCEPTIONS ? { ...folds, all: false, except: new Set<number>() } : toggled(folds, hiding);
  return outOfRepeats(trace, unfolded, row);
}

export function visibleRows(trace: Trace, folds: Folds): number[] {
  const rows = [];
  for (let row = 0; row < trace.size; ) {
    const repeat = closedRepeat(folds, row);
    if (!repeat || repeat.rows[0] === row) rows.push(row);
    row = repeat || isFolded(trace, folds, row) ? trace.past[row] : row + 1;
  }
  return rows;
}
