import { groupBy } from "../../lib/groupBy";
import { childrenOf, FAILED, type Trace } from "./trace";

/** Fewer are quicker to read than to unfold. */
const LEAST_REPEATS = 5;

/** Siblings that do the same thing. The first stands for all of them until it is opened. */
export interface Repeat {
  rows: number[];
}

/**
 * By the row of each member. They need not be neighbours, since a loop may run several statements in turn.
 * Those that failed are kept apart, so that one failure among hundreds stays in sight.
 */
export function findRepeats(trace: Trace): Map<number, Repeat> {
  const { service, operation } = trace.outline.columns;
  const failedBefore = new Int32Array(trace.size + 1);
  for (let row = 0; row < trace.size; row++) failedBefore[row + 1] = failedBefore[row] + Number(trace.has(FAILED, row));
  const failsBelow = (row: number) => failedBefore[trace.past[row]] > failedBefore[row + 1];
  const keyOf = (row: number) => `${service[row]} ${operation[row]} ${trace.has(FAILED, row)} ${failsBelow(row)}`;

  const repeats = new Map<number, Repeat>();
  for (let parent = 0; parent < trace.size; parent++) {
    if (trace.past[parent] - parent <= LEAST_REPEATS) continue;
    for (const rows of groupBy(childrenOf(trace, parent), keyOf).values()) {
      if (rows.length < LEAST_REPEATS) continue;
      const repeat = { rows };
      for (const row of rows) repeats.set(row, repeat);
    }
  }
  return repeats;
}
