import { useMemo } from "react";
import { useLocation } from "wouter";
import { t } from "../../i18n";
import { formatMillis, formatNumber, formatScore, formatShare } from "../../lib/format";
import { paths } from "../../lib/paths";
import { fixed } from "../../lib/range";
import { useUrlState } from "../../lib/useUrlState";
import { type ChartDefinition, MetricChart } from "./MetricChart";
import { useMarkers } from "./useMarkers";

/** Success rates and apdex are stored in ten-thousandths. */
const WHOLE = 10_000;

function definitions(scope: "service" | "endpoint" | "service_instance"): ChartDefinition[] {
  const share = (value: number | null) => (value === null ? null : value / WHOLE);
  const single = (title: string, metric: string) => ({ title, metrics: { [`${scope}_${metric}`]: title } });
  return [
    { ...single(t.stat.rate, "cpm"), format: formatNumber, counted: true },
    { ...single(t.stat.success, "sla"), format: (value) => formatShare(share(value)), ceiling: WHOLE },
    ...(scope === "service_instance" ? [] : [{ ...single(t.stat.latency, "percentile"), format: formatMillis }]),
    scope === "service"
      ? { ...single(t.stat.apdex, "apdex"), format: (value) => formatScore(share(value)), ceiling: WHOLE }
      : { ...single(t.stat.mean, "resp_time"), format: formatMillis },
  ];
}

interface TrafficChartsProps {
  service: string;
  endpoint?: string;
  instance?: string;
}

/** The charts of a service, or of one of its endpoints or instances. */
export function TrafficCharts({ service, endpoint, instance }: TrafficChartsProps) {
  const { group } = useUrlState();
  const [, navigate] = useLocation();
  const markers = useMarkers(service);
  const [scope, entity] = endpoint
    ? (["endpoint", `${endpoint} in ${service}`] as const)
    : instance !== undefined
      ? (["service_instance", `${instance} of ${service}`] as const)
      : (["service", service] as const);
  const charts = useMemo(() => definitions(scope), [scope]);
  return (
    <>
      <div className={charts.length === 3 ? "chart-grid thirds" : "chart-grid"}>
        {charts.map((definition) => (
          <MetricChart
            key={definition.title}
            definition={definition}
            entity={entity}
            markers={markers}
            onDrag={(period) => navigate(paths.requests({ service, group, endpoint, instance, ...fixed(period) }))}
          />
        ))}
      </div>
      <p className="chart-key">
        <span>
          <i className="key-alarm" /> {t.service.alarmMark}
        </span>
        <span>
          <i className="key-event" /> {t.service.eventMark}
        </span>
        <span>{t.service.dragHelp}</span>
      </p>
    </>
  );
}
