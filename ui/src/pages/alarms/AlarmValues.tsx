import { useMemo } from "react";
import type { Alarm } from "../../api/types";
import { Chart, Legend } from "../../components/chart/Chart";
import type { ChartSpec } from "../../components/chart/options";
import { t } from "../../i18n";
import { seriesColor } from "../../lib/colors";
import { formatLabels, formatMillis, formatNumber, formatShare } from "../../lib/format";
import { MINUTE } from "../../lib/range";
import { align } from "../../lib/series";

/** The unit that the official metrics' names imply. */
export function formatOf(metric: string): ChartSpec["format"] {
  if (/^meter_|[.(]/.test(metric)) return formatNumber;
  if (/_sla$/.test(metric)) return (value) => formatShare(value && value / 10_000);
  return /_(resp_time|percentile|avg|latency|p\d\d)$/.test(metric) ? formatMillis : formatNumber;
}

function toSpec({ values, threshold }: Alarm): ChartSpec {
  const metrics = new Set(values.map(({ metric }) => metric));
  const aligned = align(
    values.map(({ points }) => points),
    MINUTE,
  );
  return {
    times: aligned.times,
    lines: values.map(({ metric, labels }, i) => ({
      label: `${metric} ${formatLabels(labels)}`.trim(),
      color: seriesColor(i),
      values: aligned.values[i],
    })),
    format: metrics.size === 1 ? formatOf(values[0].metric) : formatNumber,
    threshold: threshold ?? undefined,
  };
}

/** The values that tripped an alarm, against its threshold. */
export function AlarmValues({ alarm }: { alarm: Alarm }) {
  const spec = useMemo(() => toSpec(alarm), [alarm]);
  if (spec.times.length === 0) return <p className="muted">{t.alarms.noValues}</p>;
  const threshold =
    alarm.threshold === null ? [] : [{ label: t.alarms.threshold(spec.format(alarm.threshold)), color: "var(--bad)" }];
  return (
    <>
      <Chart label={t.alarms.values} spec={spec} />
      <Legend lines={[...spec.lines, ...threshold]} />
    </>
  );
}
