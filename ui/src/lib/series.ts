import type { Point } from "../api/types";
import { MINUTE, type Period } from "./range";

/**
 * Puts several series on one time axis, in epoch milliseconds. With a step, every step between
 * the first and the last point is there, so that a minute without data is a gap in the line.
 */
export function align(series: Point[][], step?: number): { times: number[]; values: (number | null)[][] } {
  const byTime = series.map((points) => new Map(points.map((point) => [Date.parse(point.time), Number(point.value)])));
  const seen = [...new Set(byTime.flatMap((values) => [...values.keys()]))].sort((a, b) => a - b);
  const times = seen.flatMap((time, i) => (step && seen[i + 1] - time > step ? [time, time + step] : [time]));
  const finite = (value?: number) => (value !== undefined && Number.isFinite(value) ? value : null);
  return { times, values: byTime.map((values) => times.map((time) => finite(values.get(time)))) };
}

/** A step younger than this lacks its slow calls, which have yet to end, so its shares and ranks look too good. */
export const SETTLING = MINUTE;

/** Leaves out the step that is still being counted, whose low total would look like an outage. */
export function closedSteps(points: Point[], step: number, period: Period): Point[] {
  const closed = points.filter((point) => Date.parse(point.time) + step <= period.to);
  return closed.length ? closed : points;
}
