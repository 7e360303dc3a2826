import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { useMemo } from "react";
import { rangedQuery } from "../../api/queries";
import type { Answer, Metric } from "../../api/types";
import { Choices } from "../../components/Buttons";
import { Badge } from "../../components/Marks";
import { Loaded } from "../../components/States";
import { t } from "../../i18n";
import { SECOND } from "../../lib/range";
import { closedSteps, SETTLING } from "../../lib/series";
import { useRange } from "../../lib/useRange";
import { oneOf, updateUrl, useScope, useUrlState } from "../../lib/useUrlState";
import { GroupBy } from "./GroupBy";
import { ALL_RANKS, chartOf, MOST_LINES } from "./lines";
import { valueName } from "./MeterView";
import { SeriesView } from "./SeriesView";

const RANKS = ["p50", "p75", "p90", "p95", "p99", ALL_RANKS];

/** The labels that name an entity of each scope. */
const NAMING: Record<string, string> = {
  service: "service",
  instance: "service,instance",
  endpoint: "service,endpoint",
  service_relation: "service,callee",
  instance_relation: "instance,callee_instance",
  endpoint_relation: "endpoint,callee_endpoint",
};

export function DerivedView({ metric }: { metric: Metric }) {
  const { service, by = NAMING[metric.scope] ?? "-", value: asked = "p95" } = useUrlState();
  const value = metric.percentile ? oneOf(asked, RANKS) : "";
  const limit = Math.floor(MOST_LINES / value.split(",").length);
  const query = useQuery({
    ...rangedQuery<Answer<"getMetric">>(
      `metrics/${encodeURIComponent(metric.name)}`,
      { service, by, limit, ...useScope() },
      useRange(),
    ),
    placeholderData: keepPreviousData,
  });
  const { data } = query;
  const drawn = useMemo(() => {
    if (!data) return undefined;
    // Shares and times mean something before their step has ended, and counts do not.
    const unfinished = ["ms", "1/10000", "%", "bytes"].includes(metric.unit) ? SETTLING : data.step_seconds * SECOND;
    const series = data.series
      .filter(({ labels }) => !value || value.split(",").includes(`p${labels.p}`))
      .map(({ labels, points }) => ({ labels, points: closedSteps(points, unfinished, data.period) }));
    return { series, spec: chartOf(series, metric.name, metric.unit, data.step_seconds, data.period) };
  }, [data, metric, value]);
  return (
    <>
      <div className="section stack">
        <div className="row wrap">
          <h2>{metric.name}</h2>
          {metric.unit && metric.unit !== "1/10000" && <Badge title={t.metrics.unit}>{metric.unit}</Badge>}
        </div>
        {metric.percentile && (
          <div className="row wrap">
            <Choices
              label={t.metrics.value}
              value={value}
              choices={RANKS.map((each) => ({ value: each, label: valueName(each) }))}
              onChange={(each) => updateUrl({ value: each })}
            />
          </div>
        )}
        <GroupBy keys={data?.keys} by={by} />
      </div>
      <Loaded query={query}>
        {({ groups = 0 }) =>
          drawn && (
            <SeriesView
              name={metric.name}
              {...drawn}
              cut={groups > limit ? t.metrics.notable(limit, groups) : undefined}
              narrow={(key, text) => (key === "service" ? { service: text } : undefined)}
            />
          )
        }
      </Loaded>
    </>
  );
}
