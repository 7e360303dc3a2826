import { useMemo } from "react";
import type { LogSummary } from "../../api/types";
import { Chart, Legend } from "../../components/chart/Chart";
import type { ChartSpec } from "../../components/chart/options";
import { Card } from "../../components/Page";
import { applyRange } from "../../components/RangePicker";
import { t } from "../../i18n";
import { formatCount, formatMillis } from "../../lib/format";
import { fixed, SECOND } from "../../lib/range";

/** The worst lies lowest, where a few lines can still be seen. */
const COLORS = {
  fatal: "var(--series-3)",
  error: "var(--bad-fill)",
  warn: "var(--warn-fill)",
  info: "var(--series-4)",
  debug: "var(--series-8)",
  trace: "var(--series-1)",
  none: "var(--edge)",
};
const LEVELS = Object.keys(COLORS) as (keyof typeof COLORS)[];

export function VolumeChart({ summary }: { summary: LogSummary }) {
  const { volume, step_seconds, exact } = summary;
  const step = step_seconds * SECOND;
  const spec = useMemo((): ChartSpec => {
    const times = volume.map(({ time }) => Date.parse(time));
    return {
      times,
      lines: LEVELS.filter((level) => volume.some(({ counts }) => counts[level])).map((level) => ({
        label: level === "none" ? t.logs.noLevel : level.toUpperCase(),
        color: COLORS[level],
        values: volume.map(({ counts }) => counts[level] ?? null),
      })),
      format: formatCount,
      period: { from: times[0], to: times[times.length - 1] + step },
      barWidth: step,
      height: 120,
    };
  }, [volume, step]);
  const title = t.logs.volume(formatMillis(step));
  const totals = spec.lines.map(({ label, color, values }) => ({
    label: `${label} ${exact ? "" : "≈"}${formatCount(values.reduce<number>((sum, value) => sum + (value ?? 0), 0))}`,
    color,
  }));
  return (
    <Card className="log-volume" title={title} actions={<Legend lines={totals} />}>
      <Chart
        label={title}
        spec={spec}
        onPick={(index) => applyRange(fixed({ from: spec.times[index], to: spec.times[index] + step }))}
        onDrag={(period) => applyRange(fixed(period))}
      />
    </Card>
  );
}
