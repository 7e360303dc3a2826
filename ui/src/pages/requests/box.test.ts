import { expect, test } from "vitest";
import type { Heatmap } from "../../api/types";
import { boxOf, cellsOf, durationQuery, readBox, slowOnes, writeBox } from "./box";

/** Three minutes, of which the range lacks the first 10 s. Each has these counts. */
function heatmap(counts: number[]): Heatmap {
  const at = (seconds: number) => new Date(seconds * 1000).toISOString();
  return {
    total: 3 * counts.reduce((a, b) => a + b),
    errors: 0,
    step_seconds: 60,
    edges_ms: [0.5, 1, 10, 100, 1000],
    columns: [0, 60, 120].map((seconds) => ({ time: at(seconds), counts, errors: [0, 0, 0, 0] })),
    exact: true,
    read_share: 1,
    from: at(10),
    to: at(180),
  };
}

const range = { from: 10_000, to: 180_000 };

test("every box but the whole map comes back from the address as the same cells", () => {
  const map = heatmap([1, 1, 1, 1]);
  const stretches = (size: number) =>
    Array.from({ length: size * size }, (_, i) => [Math.floor(i / size), i % size]).filter(([a, b]) => a <= b);
  for (const [left, right] of stretches(3)) {
    for (const [bottom, top] of stretches(4)) {
      const cells = { left, right, bottom, top };
      const box = readBox(writeBox(boxOf(map, cells)), range);
      expect(box && cellsOf(map, box)).toEqual(right - left + top - bottom === 5 ? undefined : cells);
    }
  }
});

test("a box stays within the range, and is open at the map's edge", () => {
  const box = boxOf(heatmap([1, 1, 1, 1]), { left: 0, right: 0, bottom: 2, top: 3 });
  expect(box.period).toEqual({ from: 10_000, to: 60_000 });
  expect(durationQuery(box)).toBe("duration>=10ms");
});

test.each(["", "x", "___", "1_2__", "70000_60000__", "60000___5", "__1e3_"])("%j is no box", (text) =>
  expect(readBox(text, range)).toBeUndefined(),
);

test("the slow ones are the top rows that hold about a twentieth", () => {
  expect(slowOnes(heatmap([600, 339, 60, 1]))).toEqual({ min: 10 });
  expect(slowOnes(heatmap([70, 0, 0, 30]))).toEqual({ min: 100 });
  expect(slowOnes(heatmap([0, 9, 0, 0]))).toBeUndefined();
});
