import { type UseQueryResult, useQueries } from "@tanstack/react-query";
import { useMemo } from "react";
import { rangedQuery } from "../../api/queries";
import type { Answer } from "../../api/types";
import { Chart, Legend } from "../../components/chart/Chart";
import type { ChartSpec, Marker } from "../../components/chart/options";
import { Card } from "../../components/Page";
import { Failure, Loading } from "../../components/States";
import { t } from "../../i18n";
import { rankColor, seriesColor } from "../../lib/colors";
import { formatLabels } from "../../lib/format";
import type { Period } from "../../lib/range";
import { align, closedSteps, SETTLING } from "../../lib/series";
import { useRange } from "../../lib/useRange";
import { useScope } from "../../lib/useUrlState";

type RangedAnswer = Answer<"getMetric"> & { period: Period };

export interface ChartDefinition {
  title: string;
  /** Labels by metric name. */
  metrics: Record<string, string>;
  format: ChartSpec["format"];
  ceiling?: number;
  /** Set where values are counts, which are too low until their step has ended. */
  counted?: boolean;
}

interface MetricChartProps {
  /** Keep it memoised. */
  definition: ChartDefinition;
  entity: string;
  markers: Marker[];
  onDrag: (period: Period) => void;
  /** Leaves the chart out when there is nothing to draw. */
  optional?: boolean;
}

function combine(results: UseQueryResult<RangedAnswer>[]) {
  const answers = results.flatMap((result) => result.data ?? []);
  return {
    answers: answers.length === results.length ? answers : undefined,
    failed: results.find((result) => result.error),
  };
}

function toSpec(
  { metrics, format, ceiling, counted }: ChartDefinition,
  answers: RangedAnswer[],
  markers: Marker[],
): ChartSpec {
  const { period } = answers[0];
  const step = answers[0].step_seconds * 1000;
  const series = Object.values(metrics).flatMap((label, i) =>
    answers[i].series.map(({ labels, points }) => ({
      label: formatLabels(labels) || label,
      rank: labels.p,
      points: closedSteps(points, counted ? step : SETTLING, period),
    })),
  );
  const { times, values } = align(
    series.map(({ points }) => points),
    step,
  );
  const lines = series.map(({ label, rank }, i) => ({
    label,
    color: rankColor(rank) ?? seriesColor(i),
    values: values[i],
  }));
  return { times, lines, format, ceiling, markers, period: { from: Math.min(period.from, times[0]), to: period.to } };
}

export function MetricChart({ definition, entity, markers, onDrag, optional }: MetricChartProps) {
  const range = useRange();
  const scope = useScope();
  const queries = Object.keys(definition.metrics).map((name) =>
    rangedQuery<Answer<"getMetric">>(`metrics/${name}`, { entity, ...scope }, range),
  );
  const { answers, failed } = useQueries({ queries, combine });
  const spec = useMemo(() => answers && toSpec(definition, answers, markers), [definition, answers, markers]);
  if (optional && !failed && !spec?.times.length) return null;

  const content = () => {
    if (!spec) return failed?.error ? <Failure error={failed.error} retry={failed.refetch} /> : <Loading />;
    if (spec.times.length === 0) return <p className="state">{t.common.noValues}</p>;
    return <Chart label={definition.title} spec={spec} onDrag={onDrag} />;
  };
  return (
    <Card
      className="chart-card"
      title={definition.title}
      actions={spec && spec.lines.length > 1 && <Legend lines={spec.lines} />}
    >
      {content()}
    </Card>
  );
}
