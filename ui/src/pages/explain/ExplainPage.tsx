import { useQuery } from "@tanstack/react-query";
import { Equal } from "lucide-react";
import { get } from "../../api/client";
import { useServiceNames } from "../../api/queries";
import type { Explanation } from "../../api/types";
import { Choices } from "../../components/Buttons";
import { Estimate } from "../../components/Estimate";
import { Picker } from "../../components/Fields";
import { FilterChip } from "../../components/FilterChip";
import { Card, Page } from "../../components/Page";
import { RangePicker } from "../../components/RangePicker";
import { Empty, Loaded } from "../../components/States";
import { t } from "../../i18n";
import { DAY, fixed, HOUR, MINUTE, resolve } from "../../lib/range";
import { formatPeriod } from "../../lib/time";
import { useRange } from "../../lib/useRange";
import { oneOf, updateUrl, useUrlState } from "../../lib/useUrlState";
import { CauseList } from "./CauseList";

const BASELINES = ["before", "hour", "day", "week"] as const;
const SHIFTS = { before: 0, hour: HOUR, day: DAY, week: 7 * DAY };

/** What differs between the page's range and a baseline. */
export function ExplainPage() {
  const { service, endpoint, group, environment, baseline: asked } = useUrlState();
  const range = useRange();
  const whole = resolve(range, 0);
  // A baseline cannot overlap its period.
  const offered = BASELINES.filter((name) => !SHIFTS[name] || SHIFTS[name] >= whole.to - whole.from);
  const baseline = oneOf(asked, offered);
  const params = { service, endpoint, group, environment };
  const query = useQuery({
    queryKey: ["explain", params, range, baseline],
    staleTime: MINUTE,
    queryFn: ({ signal }) => {
      const [period, shift] = [resolve(range, Date.now()), SHIFTS[baseline]];
      const earlier = shift ? fixed({ from: period.from - shift, to: period.to - shift }) : undefined;
      const times = { ...fixed(period), baseline_from: earlier?.from, baseline_to: earlier?.to };
      return get<Explanation>("explain", { ...params, ...times }, signal);
    },
  });
  const actions = (
    <>
      {endpoint && <FilterChip label={t.field.endpoint} value={endpoint} param="endpoint" />}
      <Picker
        label={t.field.service}
        value={service}
        options={useServiceNames()}
        onChange={(name) => updateUrl({ service: name, endpoint: "", group: "" })}
      />
      <Choices
        label={t.causes.baseline}
        value={baseline}
        choices={offered.map((value) => ({ value, label: t.causes.baselines[value] }))}
        onChange={(value) => updateUrl({ baseline: value })}
      />
      <RangePicker range={range} />
    </>
  );
  return (
    <Page title={t.causes.explain} aside={<Estimate of={query.data} />} actions={actions}>
      <Card title={t.causes.title}>
        <Loaded query={query}>
          {({ causes, hint, from, to, baseline_from, baseline_to }) => (
            <div className="card-body stack">
              <p className="muted">
                {t.causes.compared(formatPeriod(from, to), formatPeriod(baseline_from, baseline_to))}
              </p>
              {causes.length > 0 ? (
                <CauseList causes={causes} />
              ) : (
                <Empty
                  icon={Equal}
                  title={hint ? t.causes.nothingCompared : t.causes.nothing}
                  help={hint || t.causes.nothingHelp}
                />
              )}
            </div>
          )}
        </Loaded>
      </Card>
    </Page>
  );
}
