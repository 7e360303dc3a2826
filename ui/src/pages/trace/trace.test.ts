import { expect, test } from "vitest";
import { readFolds, revealing, toggled, visibleRows, writeFolds } from "./folds";
import { compareOperations, findings, totalsByOperation } from "./operations";
import { findRepeats } from "./repeats";
import { coarsen, criticalPath, selfTimes, ticks } from "./timing";
import { buildTrace, stepTo } from "./trace";

type Row = [parent: number, start: number, end: number, skew?: number];

/** Row n has the id "sn". Its name is a letter of names, a capital if it failed. */
function traceOf(rows: Row[], names = "", known: string[] = []) {
  const zeros = rows.map(() => 0);
  const letters = [..."abcdefgh"];
  const name = rows.map((_, row) => 1 + letters.indexOf(names.charAt(row).toLowerCase()));
  return buildTrace(
    {
      trace_id: "1",
      source_trace_id: "",
      span_count: rows.length,
      start: "2026-01-31T09:00:00Z",
      duration_ns: 0,
      strings: ["Shop", ...letters],
      request: null,
      columns: {
        span_id: rows.map((_, row) => `s${row}`),
        sequence: rows.map((_, row) => `1.${row}`),
        parent: rows.map(([parent]) => parent),
        start_ns: rows.map(([, start]) => start),
        duration_ns: rows.map(([, start, end]) => end - start),
        skew_ns: rows.map(([, , , skew = 0]) => skew),
        name,
        operation: name,
        flags: rows.map((_, row) => Number(/[A-Z]/.test(names.charAt(row)))),
        type: zeros,
        service: zeros,
        url: zeros,
        node: zeros,
        class: zeros,
        method: zeros,
        address: zeros,
        state: zeros,
      },
    },
    known,
  );
}

// Rows 1 and 3 run side by side; row 4 follows; row 5 outlasts its parent; row 6 is an orphan.
const sample = traceOf([
  [-1, 0, 100],
  [0, 10, 50],
  [1, 20, 30],
  [0, 12, 40],
  [0, 60, 90],
  [4, 80, 150],
  [-1, 5, 6],
]);

test("each span knows its depth and the rows below it", () => {
  expect([...sample.depth]).toEqual([0, 1, 2, 1, 1, 2, 0]);
  expect([...sample.past]).toEqual([6, 3, 3, 4, 6, 6, 7]);
  expect(sample.length).toBe(150);
});

test("a span that a wrong clock put before its caller is drawn inside it", () => {
  const skewed = traceOf([
    [-1, 1000, 1100],
    [0, 0, 50, 1025],
  ]);
  expect([[...skewed.start], skewed.length]).toEqual([[0, 25], 100]);
});

test("self time counts overlapping children once", () => {
  expect([...selfTimes(sample)]).toEqual([30, 30, 10, 28, 20, 70, 1]);
});

test("the critical path skips the faster of two parallel calls", () => {
  expect(Object.fromEntries(criticalPath(sample))).toEqual({
    0: [
      [0, 10],
      [50, 60],
      [90, 100],
    ],
    1: [
      [10, 20],
      [30, 50],
    ],
    2: [[20, 30]],
    4: [[60, 80]],
    5: [[80, 90]],
  });
});

test("in any tree the critical path covers the root exactly once", () => {
  let seed = 1;
  const random = (below: number) => {
    seed = (seed * 48271) % 2147483647;
    return seed % below;
  };
  for (let round = 0; round < 300; round++) {
    const rows: Row[] = [[-1, 0, 1000]];
    const open = [0];
    for (let row = 1; row < 30; row++) {
      open.length = 1 + random(open.length);
      const start = random(1100);
      rows.push([open[open.length - 1], start, start + random(600)]);
      open.push(row);
    }
    const pieces = [...criticalPath(traceOf(rows)).values()].flat().sort((a, b) => a[0] - b[0]);
    expect([...pieces.map(([from]) => from), 1000]).toEqual([0, ...pieces.map(([, to]) => to)]);
  }
});

test("a chain of 100,000 spans overflows no stack", () => {
  const chain = traceOf(Array.from({ length: 100_000 }, (_, row): Row => [row - 1, row, 200_000 - row]));
  expect(criticalPath(chain).size).toBe(100_000);
  expect(writeFolds(chain, revealing(chain, readFolds(chain, "all"), 99_999))).toBe("");
});

test("pieces too close to tell apart are joined, and specks dropped", () => {
  expect(
    coarsen(
      [
        [0, 1],
        [2, 7],
        [20, 21],
        [50, 60],
        [200, 300],
      ],
      [0, 100],
      10,
    ),
  ).toEqual([
    [0, 7],
    [50, 60],
  ]);
});

test("folds hide rows and survive the URL", () => {
  const folds = toggled(readFolds(sample, "all"), [4]);
  expect(writeFolds(sample, folds)).toBe("all.s4");
  expect(visibleRows(sample, readFolds(sample, "all.s4.unknown"))).toEqual([0, 1, 3, 4, 5, 6]);
  expect(visibleRows(sample, revealing(sample, readFolds(sample, "s0.s1.s4"), 2))).toEqual([0, 1, 2, 3, 4, 6]);
});

/** A root with a child for each further letter, one after the other. */
function loop(names: string, lengths: Record<string, number> = {}) {
  let reached = 0;
  const children = [...names.slice(1)].map((name): Row => {
    const start = reached;
    reached += lengths[name] ?? 10;
    return [0, start, reached];
  });
  return traceOf([[-1, 0, reached + 10], ...children], names);
}

test("repeats fold even where they take turns, but for a failure, and open to show a span", () => {
  const trace = loop("abcbcbcBcbcbdddd");
  const folds = readFolds(trace, "", findRepeats(trace));
  expect(visibleRows(trace, folds)).toEqual([0, 1, 2, 7, 12, 13, 14, 15]);
  expect(folds.repeats.get(1)?.rows).toEqual([1, 3, 5, 9, 11]);
  expect(writeFolds(trace, revealing(trace, folds, 2))).toBe("");
  expect(writeFolds(trace, revealing(trace, folds, 4))).toBe("xs2");
  expect(visibleRows(trace, readFolds(trace, "xs2", folds.repeats))).toEqual([0, 1, 2, 4, 6, 7, 8, 10, 12, 13, 14, 15]);
});

test("operations add up their spans", () => {
  const trace = loop("AbBc", { B: 30 });
  expect(totalsByOperation(trace, selfTimes(trace))).toMatchObject([
    { name: "a", count: 1, errors: 1, ownErrors: 0, total: 60, self: 10 },
    { name: "b", count: 2, errors: 1, ownErrors: 1, total: 40, self: 40, longest: 2 },
    { name: "c", count: 1, errors: 0, total: 10 },
  ]);
});

test("a comparison names the cause, and not the callers that waited for it", () => {
  const named = (ours: ReturnType<typeof loop>, theirs: ReturnType<typeof loop>, most = 5) => {
    const [here, there] = [ours, theirs].map((trace) => totalsByOperation(trace, selfTimes(trace)));
    return findings(compareOperations(here, there, Math.max(ours.length, theirs.length)), most).map(
      ({ name, change, gained, failed }) => `${name} ${change} ${gained}${failed ? " failed" : ""}`,
    );
  };
  const usual = loop("abcd");
  expect(named(loop("abcd", { c: 500 }), usual)).toEqual(["c slower 490"]);
  expect(named(usual, loop("abcd", { c: 500 }))).toEqual(["c faster -490"]);
  expect(named(loop("abbbbbce", { e: 20 }), usual)).toEqual(["b more 40", "e extra 20", "d missing -10"]);
  expect(named(loop("abbcd", { b: 500 }), usual)).toEqual(["b slower 990"]);
  expect(named(loop("AbbbbCdef"), usual, 2)).toEqual(["b more 30", "c same 0 failed"]);
  expect(named(loop("abcd", { c: 11 }), usual)).toEqual([]);
});

test("ticks fall on round times", () => {
  expect(ticks([0, 2220e6], 7).times).toEqual([0, 500e6, 1000e6, 1500e6, 2000e6]);
  expect(ticks([1555, 1610], 5).times).toEqual([1560, 1580, 1600]);
  expect(ticks([0, 400e9], 7).step).toBe(60e9);
  expect(ticks([0, 1], 7).times).toEqual([0]);
});

test("a service's colour follows from the known services, not from the trace", () => {
  const color = (known: string[]) => traceOf([[-1, 0, 1]], "a", known).colors.get("Shop");
  expect([color(["Shop", "Auth", "Mail"]), color(["Auth", "Mail", "Shop", "Tax"])]).toEqual(
    Array(2).fill("var(--series-2)"),
  );
});

test("stepping wraps round", () => {
  expect([stepTo([2, 5], -1, 1), stepTo([2, 5], 5, 1), stepTo([2, 5], 2, -1), stepTo([], 0, 1)]).toEqual([
    2,
    2,
    5,
    undefined,
  ]);
});
