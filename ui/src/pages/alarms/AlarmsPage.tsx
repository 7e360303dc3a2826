import { BellOff, SlidersHorizontal } from "lucide-react";
import { Link } from "wouter";
import { useRanged, useServiceNames } from "../../api/queries";
import type { Answer } from "../../api/types";
import { Choices } from "../../components/Buttons";
import { Picker } from "../../components/Fields";
import { Page } from "../../components/Page";
import { RangePicker, WidenButton } from "../../components/RangePicker";
import { Empty, Loaded } from "../../components/States";
import { t } from "../../i18n";
import { page } from "../../lib/paths";
import { useRange } from "../../lib/useRange";
import { oneOf, updateUrl, useUrlState } from "../../lib/useUrlState";
import { AlarmDetail } from "./AlarmDetail";
import { AlarmList } from "./AlarmList";
import { groupAlarms } from "./grouping";

const STATES = ["all", "firing", "recovered"] as const;

export function AlarmsPage() {
  const url = useUrlState();
  const state = oneOf(url.state, STATES);
  const range = useRange();
  const query = useRanged<Answer<"listAlarms">>(
    "alarms",
    { service: url.service, group: url.group, environment: url.environment, state: state === "all" ? "" : state },
    range,
  );
  const services = useServiceNames();
  const labels = { all: t.common.all, firing: t.alarms.firing, recovered: t.alarms.ended };
  const actions = (
    <>
      <Choices
        label={t.field.state}
        value={state}
        choices={STATES.map((value) => ({ value, label: labels[value] }))}
        onChange={(value) => updateUrl({ state: value, id: "" })}
      />
      <Picker
        label={t.field.service}
        value={url.service}
        options={services}
        onChange={(service) => updateUrl({ service, id: "" })}
      />
      <Link className="button" to={page("/alarms/rules")}>
        <SlidersHorizontal /> {t.rules.title}
      </Link>
      <RangePicker range={range} />
    </>
  );
  return (
    <Page fill title={t.nav.alarms} actions={actions}>
      <div className="card split">
        <Loaded query={query}>
          {({ alarms, next }) => {
            const selected = url.id ?? (groupAlarms(alarms).firing.at(0)?.[1] ?? alarms).at(0)?.id;
            if (selected === undefined) {
              return (
                <Empty icon={BellOff} title={t.alarms.none} help={t.alarms.noneHelp}>
                  <WidenButton range={range} />
                </Empty>
              );
            }
            return (
              <>
                {alarms.length > 0 && <AlarmList alarms={alarms} selected={selected} cut={Boolean(next)} />}
                <AlarmDetail key={selected} id={selected} />
              </>
            );
          }}
        </Loaded>
      </div>
    </Page>
  );
}
