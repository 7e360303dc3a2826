import { childrenOf, type Trace } from "./trace";

export type Interval = [from: number, to: number];

export interface Timing {
  /** By row: the time in which none of the span's children ran. */
  self: Float64Array;
  /** By row: the stretches in which the whole trace waited for this span alone. */
  critical: Map<number, Interval[]>;
}

export function selfTimes(trace: Trace): Float64Array {
  const { start, end } = trace;
  return Float64Array.from({ length: trace.size }, (_, row) => {
    let [own, reached] = [0, start[row]];
    for (const child of childrenOf(trace, row).sort((a, b) => start[a] - start[b])) {
      own += Math.max(Math.min(start[child], end[row]) - reached, 0);
      reached = Math.max(reached, end[child]);
    }
    return own + Math.max(end[row] - reached, 0);
  });
}

/**
 * Walks back from the end of the first root, each time into the child that finished last.
 * A child that was still running when the next one started was not waited for.
 */
export function criticalPath(trace: Trace): Map<number, Interval[]> {
  const { start, end } = trace;
  const path = new Map<number, Interval[]>();
  const pending = trace.size ? [{ row: 0, from: start[0], to: end[0] }] : [];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { row, from, to } = next;
    const own: Interval[] = [];
    let reached = to;
    for (const child of childrenOf(trace, row).sort((a, b) => end[b] - end[a])) {
      const clipped = { row: child, from: Math.max(start[child], from), to: Math.min(end[child], to) };
      if (clipped.from >= clipped.to || clipped.to > reached) continue;
      if (clipped.to < reached) own.push([clipped.to, reached]);
      pending.push(clipped);
      reached = clipped.from;
    }
    if (reached > from) own.push([from, reached]);
    path.set(row, own.reverse());
  }
  return path;
}

/** Joins ascending intervals that overlap or are too close to tell apart, and drops those outside the view. */
export function joined(intervals: Interval[], [left, right]: Interval, steps: number): Interval[] {
  const all: Interval[] = [];
  for (const [from, to] of intervals) {
    if (to < left || from > right) continue;
    const last = all.at(-1);
    if (last && from - last[1] < (right - left) / steps) last[1] = Math.max(last[1], to);
    else all.push([from, to]);
  }
  return all;
}

/** Also drops those too short to see. */
export function coarsen(intervals: Interval[], view: Interval, steps: number): Interval[] {
  return joined(intervals, view, steps).filter(([from, to]) => to - from >= (view[1] - view[0]) / steps / 2);
}

/** The share of a joined interval that its pieces fill, so that many slivers do not look like one solid bar. */
export function coverage(pieces: Interval[], [left, right]: Interval): number {
  return pieces.reduce((sum, [from, to]) => (from >= left && to <= right ? sum + to - from : sum), 0) / (right - left);
}

/** Self time by service, the largest first. */
export function timeByService(trace: Trace, self: Float64Array): [service: string, nanos: number][] {
  const totals = new Map<string, number>();
  self.forEach((nanos, row) => {
    const service = trace.text("service", row);
    totals.set(service, (totals.get(service) ?? 0) + nanos);
  });
  return [...totals].sort((a, b) => b[1] - a[1]);
}

/** Round times within a view, at most so many of them. */
export function ticks([from, to]: Interval, most: number): { step: number; times: number[] } {
  const least = (to - from) / most;
  // Past a minute, round times are those of minutes and hours.
  const unit = [3600e9, 60e9].find((length) => least > length / 2) ?? 1;
  const power = unit * 10 ** Math.max(Math.floor(Math.log10(least / unit)), 0);
  const step = power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
  const first = Math.ceil(from / step);
  return { step, times: Array.from({ length: Math.ceil(to / step) - first }, (_, i) => (first + i) * step) };
}
