import type { Meter, Point } from "../../api/types";
import type { ChartSpec } from "../../components/chart/options";
import { rankColor, seriesColor } from "../../lib/colors";
import { formatBytes, formatLabels, formatMillis, formatNumber, formatShare } from "../../lib/format";
import { type Period, SECOND } from "../../lib/range";
import { align } from "../../lib/series";

/** As many as there are colours. */
export const MOST_LINES = 10;

export const ALL_RANKS = "p50,p95,p99";

/** What can be read from a kind of meter. */
export function valuesOf({ kind }: Pick<Meter, "kind">): string[] {
  if (kind === "histogram") return ["p50", "p95", "p99", ALL_RANKS, "mean", "rate"];
  if (kind === "summary") return ["mean", "p50", "p95", "p99", "rate"];
  return kind === "gauge" ? ["level", "rate"] : ["rate", "level"];
}

export const usualValueOf = (meter: Meter) => (meter.kind === "histogram" ? "p95" : valuesOf(meter)[0]);

const MILLIS_IN = new Map([
  ["ns", 1e-6],
  ["us", 1e-3],
  ["ms", 1],
  ["s", SECOND],
]);

/** Knows OpenTelemetry's units and those of derived metrics. */
export function formatterOf(unit: string): ChartSpec["format"] {
  const scaled = (format: ChartSpec["format"], factor: number) => (value: number | null) =>
    format(value && value * factor);
  const millis = MILLIS_IN.get(unit);
  if (millis) return scaled(formatMillis, millis);
  if (unit === "By" || unit === "bytes") return formatBytes;
  if (unit === "1/10000") return scaled(formatShare, 1 / 10_000);
  if (unit === "%") return scaled(formatShare, 1 / 100);
  if (!unit.endsWith("/s")) return formatNumber;
  const amount = formatterOf(unit.slice(0, -"/s".length));
  return (value) => (value === null ? amount(value) : `${amount(value)}/s`);
}

export interface Labelled {
  labels: Record<string, unknown>;
  points: Point[];
}

/** Names each series by the labels that tell it from the others, or by all of them if it is alone. */
export function namesOf(series: Pick<Labelled, "labels">[], fallback: string): string[] {
  const shared = (key: string) =>
    series.length > 1 && series.every(({ labels }) => labels[key] === series[0].labels[key]);
  return series.map(
    ({ labels }) =>
      formatLabels(Object.fromEntries(Object.entries(labels).filter(([key]) => !shared(key)))) || fallback,
  );
}

export function chartOf(
  series: Labelled[],
  name: string,
  unit: string,
  stepSeconds: number,
  period: Period,
): ChartSpec {
  const { times, values } = align(
    series.map(({ points }) => points),
    stepSeconds * SECOND,
  );
  const names = namesOf(series, name);
  const lines = names.map((label, i) => ({
    label,
    color: (label === `p${series[i].labels.p}` && rankColor(label.slice(1))) || seriesColor(i),
    values: values[i],
  }));
  return {
    times,
    lines,
    format: formatterOf(unit),
    ceiling: unit === "1/10000" && values.flat().every((value) => (value ?? 0) <= 10_000) ? 10_000 : undefined,
    period: { from: Math.min(period.from, times.at(0) ?? Infinity), to: period.to },
  };
}
