import { useMemo } from "react";
import { Link, useLocation } from "wouter";
import type { Attributes } from "../../api/types";
import { AttributeList } from "../../components/Details";
import { Card } from "../../components/Page";
import { Loaded } from "../../components/States";
import { t } from "../../i18n";
import { formatBytes, formatMillis, formatNumber, formatShare } from "../../lib/format";
import { paths } from "../../lib/paths";
import { fixed, type Period } from "../../lib/range";
import { useRange } from "../../lib/useRange";
import { useScope } from "../../lib/useUrlState";
import { InstanceProbe } from "../uav/InstanceProbe";
import { Meters } from "./Meters";
import { type ChartDefinition, MetricChart } from "./MetricChart";
import { TrafficCharts } from "./TrafficCharts";
import { useLatestRequest } from "./useLatestRequest";
import { useMarkers } from "./useMarkers";

function jvmCharts(): ChartDefinition[] {
  const words = t.jvm;
  const collections = (suffix: string) => ({
    [`instance_jvm_young_gc_${suffix}`]: words.young,
    [`instance_jvm_old_gc_${suffix}`]: words.old,
    [`instance_jvm_normal_gc_${suffix}`]: words.whole,
  });
  return [
    {
      title: words.cpu,
      metrics: { instance_jvm_cpu: words.cpu },
      format: (value) => formatShare(value && value / 100),
    },
    {
      title: words.memory,
      metrics: {
        instance_jvm_memory_heap: words.heap,
        instance_jvm_memory_heap_max: words.heapLimit,
        instance_jvm_memory_noheap: words.nonHeap,
      },
      format: formatBytes,
    },
    { title: words.gcTime, metrics: collections("time"), format: formatMillis, counted: true },
    { title: words.gcCount, metrics: collections("count"), format: formatNumber, counted: true },
    {
      title: words.threads,
      metrics: {
        instance_jvm_thread_live_count: words.live,
        instance_jvm_thread_runnable_state_thread_count: words.runnable,
        instance_jvm_thread_blocked_state_thread_count: words.blocked,
      },
      format: formatNumber,
    },
    { title: words.classes, metrics: { instance_jvm_class_loaded_class_count: words.classes }, format: formatNumber },
  ];
}

interface InstanceDetailProps {
  service: string;
  instance: string;
  properties: Attributes;
}

export function InstanceDetail({ service, instance, properties }: InstanceDetailProps) {
  const range = useRange();
  const source = { service, instance, ...useScope() };
  const [, navigate] = useLocation();
  const markers = useMarkers(service);
  const charts = useMemo(jvmCharts, []);
  const openRequests = (period: Period) => navigate(paths.requests({ ...source, ...fixed(period) }));
  const links = (
    <span className="actions">
      <Link to={paths.requests({ ...source, ...range })}>{t.service.itsRequests}</Link>
      <Link to={paths.logs({ ...source, ...range })}>{t.service.itsLogs}</Link>
      <Link to={paths.newProfile({ service, instance })}>{t.profiles.profileThis}</Link>
    </span>
  );
  return (
    <>
      <Card title={t.service.propertiesOf(instance)} actions={links}>
        <div className="card-body properties">
          {Object.keys(properties).length ? (
            <AttributeList attributes={properties} />
          ) : (
            <LatestResource service={service} instance={instance} />
          )}
        </div>
      </Card>
      <InstanceProbe service={service} instance={instance} />
      <TrafficCharts service={service} instance={instance} />
      <div className="chart-grid thirds">
        {charts.map((definition) => (
          <MetricChart
            optional
            key={definition.title}
            definition={definition}
            entity={`${instance} of ${service}`}
            markers={markers}
            onDrag={openRequests}
          />
        ))}
      </div>
      <Meters service={service} instance={instance} markers={markers} onDrag={openRequests} />
    </>
  );
}

/** OTLP and UAV agents report no properties apart from their spans. */
function LatestResource({ service, instance }: { service: string; instance: string }) {
  const query = useLatestRequest(service, instance);
  return (
    <Loaded query={query}>
      {({ requests }) =>
        requests.length ? (
          <AttributeList attributes={requests[0].resource} />
        ) : (
          <p className="muted">{t.service.noProperties}</p>
        )
      }
    </Loaded>
  );
}
