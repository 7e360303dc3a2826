import { BellOff, ScanSearch, SlidersHorizontal } from "lucide-react";
import { Link } from "wouter";
import { useRanged, useServiceNames } from "../../api/queries";
import type { Answer } from "../../api/types";
import { Choices } from "../../components/Buttons";
import { Picker } from "../../components/Fields";
import { Page } from "../../components/Page";
import { RangePicker, WidenButton } from "../../components/RangePicker";
import { Empty, Loaded } from "../../components/States";
import { t } from "../../i18n";
import { type Params, page, paths } from "../../lib/paths";
import { useRange } from "../../lib/useRange";
import { oneOf, updateUrl, useUrlState } from "../../lib/useUrlState";
import { AlarmDetail } from "./AlarmDetail";
import { AlarmList } from "./AlarmList";
import { groupAlarms } from "./grouping";
import { IncidentDetail } from "./IncidentDetail";
import { IncidentList } from "./IncidentList";
import { MuteButton, useMutes } from "./MuteForm";
import { MuteTable } from "./MuteTable";

const STATES = ["all", "firing", "recovered"] as const;
const VIEWS = ["incidents", "alarms", "mutes"] as const;
const UNSELECTED = { id: "", incident: "" };

export function AlarmsPage() {
  const url = useUrlState();
  const state = oneOf(url.state, STATES);
  const view = url.id ? "alarms" : oneOf(url.view, VIEWS);
  const range = useRange();
  const { service, group, environment } = url;
  const filter = { service, group, environment, state: state === "all" ? "" : state };
  const services = useServiceNames();
  const muteCount = useMutes().data?.mutes.length;
  const states = { all: t.common.all, firing: t.alarms.firing, recovered: t.alarms.ended };
  const views = {
    incidents: t.incidents.title,
    alarms: t.nav.alarms,
    mutes: muteCount ? `${t.mutes.title} (${muteCount})` : t.mutes.title,
  };
  const filters = (
    <>
      <Choices
        label={t.field.state}
        value={state}
        choices={STATES.map((value) => ({ value, label: states[value] }))}
        onChange={(value) => updateUrl({ state: value, view, ...UNSELECTED })}
      />
      <Picker
        label={t.field.service}
        value={service}
        options={services}
        onChange={(name) => updateUrl({ service: name, view, ...UNSELECTED })}
      />
      <Link className="button" to={paths.explain({ service, group })}>
        <ScanSearch /> {t.causes.explain}
      </Link>
    </>
  );
  const actions = (
    <>
      {view === "mutes" ? <MuteButton label={t.mutes.add} /> : filters}
      <Link className="button" to={page("/alarms/rules")}>
        <SlidersHorizontal /> {t.rules.title}
      </Link>
      {view !== "mutes" && <RangePicker range={range} />}
    </>
  );
  return (
    <Page fill={view !== "mutes"} title={t.nav.alarms} actions={actions}>
      <Choices
        look="tabs"
        label={t.incidents.view}
        value={view}
        choices={VIEWS.map((value) => ({ value, label: views[value] }))}
        onChange={(value) => updateUrl({ view: value, ...UNSELECTED })}
      />
      {view === "mutes" ? (
        <MuteTable />
      ) : (
        <div className="card split alarms">
          {view === "alarms" ? <Alarms filter={filter} /> : <Incidents filter={filter} />}
        </div>
      )}
    </Page>
  );
}

function Incidents({ filter }: { filter: Params }) {
  const { incident } = useUrlState();
  const range = useRange();
  return (
    <Loaded query={useRanged<Answer<"listIncidents">>("incidents", filter, range)}>
      {({ incidents, next }) => {
        const selected = incident ?? incidents.at(0)?.id;
        if (selected === undefined) {
          return (
            <Empty icon={BellOff} title={t.incidents.none} help={t.incidents.noneHelp}>
              <WidenButton range={range} />
            </Empty>
          );
        }
        return (
          <>
            {incidents.length > 0 && <IncidentList incidents={incidents} selected={selected} cut={Boolean(next)} />}
            <IncidentDetail key={selected} id={selected} />
          </>
        );
      }}
    </Loaded>
  );
}

function Alarms({ filter }: { filter: Params }) {
  const { id } = useUrlState();
  const range = useRange();
  return (
    <Loaded query={useRanged<Answer<"listAlarms">>("alarms", filter, range)}>
      {({ alarms, next }) => {
        const selected = id ?? (groupAlarms(alarms).firing.at(0)?.[1] ?? alarms).at(0)?.id;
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
  );
}
