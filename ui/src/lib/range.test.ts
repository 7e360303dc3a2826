import { afterEach, expect, test, vi } from "vitest";
import { calendarPeriod, fixed, HOUR, MINUTE, readRange, resolve, widen } from "./range";
import { formatTime } from "./time";

afterEach(() => vi.unstubAllEnvs());

test("a URL's range is used only if it is valid", () => {
  const [from, to] = ["2026-01-31T09:00:00Z", "2026-01-31T10:00:00Z"];
  expect(readRange({ from, to, range: "5m" })).toEqual({ from, to });
  expect(readRange({ from: to, to: from, range: "5m" })).toEqual({ range: "5m" });
  for (const range of ["0m", "-1h", "5x", "99999d", ""]) expect(readRange({ range, from: "soon", to })).toBeUndefined();
});

test("a length ends now", () => {
  expect(resolve({ range: "15m" }, HOUR)).toEqual({ from: 45 * MINUTE, to: HOUR });
});

test("a range that is under way ends now", () => {
  const range = fixed({ from: MINUTE, to: HOUR });
  expect([0, 5 * MINUTE, 2 * HOUR].map((now) => resolve(range, now).to)).toEqual([HOUR, 5 * MINUTE, HOUR]);
});

test("widening ends at 30 days", () => {
  expect(["1m", "1h", "30d"].map((range) => widen({ range })?.range)).toEqual(["1h", "24h", undefined]);
});

test("days, hours and minutes are those of the browser's zone", () => {
  vi.stubEnv("TZ", "Europe/Berlin");
  const spring = calendarPeriod("2026-03-29");
  expect(spring.to - spring.from).toBe(23 * HOUR);
  const from = Date.parse("2026-01-31T08:30:00Z");
  expect(calendarPeriod("2026-01-31", 9, 30)).toEqual({ from, to: from + MINUTE });
  expect(calendarPeriod("2026-01-31", 0)).toEqual({
    from: Date.parse("2026-01-30T23:00:00Z"),
    to: Date.parse("2026-01-31T00:00:00Z"),
  });
});

test("a time shows as much of its date as differs from today's", () => {
  vi.stubEnv("TZ", "Asia/Shanghai");
  const now = Date.parse("2026-01-31T02:00:00Z");
  const times = ["2026-01-30T16:00:01.007Z", "2026-01-30T15:00:00Z", "2025-12-31T15:00:00Z"];
  expect(times.map((time) => formatTime(time, "milli", now))).toEqual([
    "00:00:01.007",
    "01-30 23:00:00.000",
    "2025-12-31 23:00:00.000",
  ]);
});
