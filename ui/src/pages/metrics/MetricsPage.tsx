import { useApi, useRanged } from "../../api/queries";
import type { Answer } from "../../api/types";
import { Page } from "../../components/Page";
import { RangePicker, WidenButton } from "../../components/RangePicker";
import { SourcePickers } from "../../components/SourcePickers";
import { Empty, Loaded } from "../../components/States";
import { t } from "../../i18n";
import { useRange } from "../../lib/useRange";
import { useScope, useUrlState } from "../../lib/useUrlState";
import { DerivedView } from "./DerivedView";
import { MeterView } from "./MeterView";
import { MetricList } from "./MetricList";

export function MetricsPage() {
  const { meter, metric = meter ? undefined : "service_cpm", service, instance } = useUrlState();
  const range = useRange();
  const derived = useApi<Answer<"listMetrics">>("metrics");
  const reported = useRanged<Answer<"listMeters">>("meters", { service, instance, ...useScope() }, range);
  const actions = (
    <>
      <SourcePickers withInstance={Boolean(meter)} />
      <RangePicker range={range} />
    </>
  );
  return (
    <Page fill title={t.nav.metrics} actions={actions}>
      <div className="card split metrics">
        <MetricList meters={reported.data?.meters} metrics={derived.data?.metrics} meter={meter} metric={metric} />
        <section className="metric-view" aria-label={meter ?? metric}>
          {meter ? (
            <Loaded query={reported}>
              {({ meters }) => {
                const found = meters.find(({ name }) => name === meter);
                if (found) return <MeterView key={meter} meter={found} />;
                return (
                  <Empty title={t.metrics.noMeter(meter)} help={t.metrics.noMeterHelp}>
                    <WidenButton range={range} />
                  </Empty>
                );
              }}
            </Loaded>
          ) : (
            <Loaded query={derived}>
              {({ metrics }) => {
                const found = metrics.find(({ name }) => name === metric);
                return found ? (
                  <DerivedView key={metric} metric={found} />
                ) : (
                  <Empty title={t.metrics.noMetric(metric ?? "")} />
                );
              }}
            </Loaded>
          )}
        </section>
      </div>
    </Page>
  );
}
