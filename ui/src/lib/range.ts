export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** A stretch of time in epoch milliseconds. */
export interface Period {
  from: number;
  to: number;
}

/** A range as the URL holds it: a length that ends now, such as "15m", or two fixed times. */
export type Range =
  { range: string; from?: undefined; to?: undefined } | { range?: undefined; from: string; to: string };

export const DEFAULT_RANGE: Range = { range: "1h" };

export const QUICK_RANGES = ["1m", "5m", "15m", "1h", "6h", "24h", "7d", "30d"];

const UNITS = { m: MINUTE, h: HOUR, d: DAY };

export function parseLength(text: string): { count: number; unit: keyof typeof UNITS } | undefined {
  const match = /^([1-9]\d{0,3})([mhd])$/.exec(text);
  return match ? { count: Number(match[1]), unit: match[2] as keyof typeof UNITS } : undefined;
}

/** Reads the range that a URL names, if it names a valid one. */
export function readRange({ range, from, to }: Partial<Record<string, string>>): Range | undefined {
  if (from && to && Date.parse(from) < Date.parse(to)) return { from, to };
  return range && parseLength(range) ? { range } : undefined;
}

/** A range that is still under way ends now, so that no chart or rate takes the future for silence. */
export function resolve(range: Range, now: number): Period {
  if (range.range === undefined) {
    const [from, to] = [Date.parse(range.from), Date.parse(range.to)];
    return { from, to: from < now ? Math.min(to, now) : to };
  }
  const length = parseLength(range.range) ?? { count: 1, unit: "h" };
  return { from: now - length.count * UNITS[length.unit], to: now };
}

export function fixed({ from, to }: Period): Range {
  return { from: new Date(from).toISOString(), to: new Date(to).toISOString() };
}

/** Parameters that put this range in the place of any other. */
export function rangeParams(range: Range) {
  return { range: range.range, from: range.from, to: range.to };
}

/** The shortest quick range that is much longer than this one. */
export function widen(range: Range): Range | undefined {
  const length = (of: Range) => {
    const period = resolve(of, 0);
    return period.to - period.from;
  };
  return ["1h", "24h", "7d", "30d"].map((text) => ({ range: text })).find((wider) => length(wider) > length(range));
}

/** A day ("2026-01-31") in the browser's zone, or one hour or minute of it. */
export function calendarPeriod(day: string, hour?: number, minute?: number): Period {
  const [year, month, date] = day.split("-").map(Number);
  const from = new Date(year, month - 1, date, hour ?? 0, hour === undefined ? 0 : (minute ?? 0)).getTime();
  // A day is not 24 hours long when the clocks change.
  if (hour === undefined) return { from, to: new Date(year, month - 1, date + 1).getTime() };
  return { from, to: from + (minute === undefined ? HOUR : MINUTE) };
}
