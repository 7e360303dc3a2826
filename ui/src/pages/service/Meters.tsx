import { useMemo } from "react";
import { Link } from "wouter";
import { useRanged } from "../../api/queries";
import type { Answer, Meter } from "../../api/types";
import { Chart, Legend } from "../../components/chart/Chart";
import type { Marker } from "../../components/chart/options";
import { Picker } from "../../components/Fields";
import { Card } from "../../components/Page";
import { Loaded } from "../../components/States";
import { t } from "../../i18n";
import { paths } from "../../lib/paths";
import type { Period } from "../../lib/range";
import { useRange } from "../../lib/useRange";
import { updateUrl, useScope, useUrlState } from "../../lib/useUrlState";
import { ALL_RANKS, usualValueOf } from "../metrics/lines";
import { useMeterChart } from "../metrics/MeterView";

const MOST_CHARTS = 6;

interface MetersProps {
  service: string;
  instance: string;
  markers: Marker[];
  onDrag: (period: Period) => void;
}

const isJvm = (meter: Meter) => /^(skywalking\.)?jvm\./.test(meter.name);

export function Meters(props: MetersProps) {
  const { service, instance } = props;
  const { meter: chosen } = useUrlState();
  const query = useRanged<Answer<"listMeters">>("meters", { service, instance, ...useScope() }, useRange());
  return (
    <Loaded query={query}>
      {({ meters }) => {
        if (meters.length === 0) return <p className="muted">{t.service.noMeters}</p>;
        // The JVM's meters are charted above already, so they show only when asked for.
        const shown = meters.filter((meter) => (chosen ? meter.name === chosen : !isJvm(meter)));
        return (
          <>
            <div className="row">
              <Picker
                label={t.service.meter}
                value={chosen}
                options={meters.map((meter) => meter.name)}
                onChange={(meter) => updateUrl({ meter })}
              />
              {shown.length > MOST_CHARTS && (
                <span className="muted">{t.common.firstOf(MOST_CHARTS, shown.length)}</span>
              )}
            </div>
            <div className="chart-grid thirds">
              {shown.slice(0, MOST_CHARTS).map((meter) => (
                <MeterChart key={meter.name} meter={meter} {...props} />
              ))}
            </div>
          </>
        );
      }}
    </Loaded>
  );
}

function MeterChart({ meter, service, instance, markers, onDrag }: MetersProps & { meter: Meter }) {
  const asked = meter.kind === "histogram" ? { value: ALL_RANKS, by: "service" } : { value: usualValueOf(meter) };
  const params = { service, instance, ...asked };
  const { query, spec, limit } = useMeterChart(meter.name, params);
  const marked = useMemo(() => spec && { ...spec, markers }, [spec, markers]);
  const link = paths.metrics({ meter: meter.name, ...params, group: useScope().group });
  return (
    <Card className="chart-card" title={meter.name} actions={<Link to={link}>{t.metrics.explore}</Link>}>
      <Loaded query={query}>
        {({ groups = 0 }) =>
          marked?.lines.length ? (
            <>
              <Chart label={meter.name} spec={marked} onDrag={onDrag} />
              {marked.lines.length > 1 && <Legend lines={marked.lines} />}
              {groups > limit && <p className="card-body muted">{t.metrics.highest(limit, groups)}</p>}
            </>
          ) : (
            <p className="state">{t.common.noValues}</p>
          )
        }
      </Loaded>
    </Card>
  );
}
