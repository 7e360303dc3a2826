import { expect, test } from "vitest";
import { chartOf, formatterOf, namesOf } from "./lines";

test("a value is written in its unit", () => {
  const units = ["s", "ms", "By", "By/s", "{request}/s", "1/10000", "%", "constructor"];
  expect(units.map((unit) => formatterOf(unit)(2048))).toEqual([
    "34.1 min",
    "2.05 s",
    "2 KiB",
    "2 KiB/s",
    "2.05K/s",
    "20.5%",
    "2048%",
    "2.05K",
  ]);
});

test("a line is named by what sets it apart", () => {
  const named = (...labels: Record<string, string>[]) =>
    namesOf(
      labels.map((each) => ({ labels: each })),
      "wait",
    );
  expect(named({ service: "a", state: "used" }, { service: "a", state: "idle" })).toEqual(["state=used", "state=idle"]);
  expect(named({ service: "a" })).toEqual(["service=a"]);
  expect(named({ pool: "a" }, {})).toEqual(["pool=a", "wait"]);
});

test("the median is blue, and p99 pink", () => {
  const series = ["50", "99"].map((p) => ({ labels: { p }, points: [] }));
  const { lines } = chartOf(series, "wait", "ms", 60, { from: 0, to: 1 });
  expect(lines.map(({ color }) => color)).toEqual(["var(--series-0)", "var(--series-6)"]);
});
