import { useQuery } from "@tanstack/react-query";
import { Link } from "wouter";
import { get } from "../../api/client";
import type { Alarm, Incident } from "../../api/types";
import { Facts } from "../../components/Details";
import { Clipped } from "../../components/Marks";
import { Section } from "../../components/Page";
import { Loaded } from "../../components/States";
import { type Column, Table } from "../../components/Table";
import { t } from "../../i18n";
import { formatMillis } from "../../lib/format";
import { page, paths } from "../../lib/paths";
import { fixed, HOUR, MINUTE, SECOND } from "../../lib/range";
import { formatTime } from "../../lib/time";
import { CauseList } from "../explain/CauseList";
import { Deliveries, Examples, Headline, MuteNotice, Shortcuts, StateOf, useAlarm } from "./AlarmParts";
import { AlarmValues } from "./AlarmValues";
import { MuteButton } from "./MuteForm";

/** The search for causes begins with the first firing, and is over or has failed within this time. */
const SEARCH_TIME = 2 * MINUTE;

const isSearching = ({ state, explained, started }: Incident) =>
  state === "firing" && !explained && Date.now() - Date.parse(started) < SEARCH_TIME;

export function useIncident(id: string) {
  return useQuery({
    queryKey: ["incidents", id],
    queryFn: ({ signal }) => get<Incident>(`incidents/${encodeURIComponent(id)}`, {}, signal),
    refetchInterval: ({ state: { data } }) => (data && isSearching(data) ? 2 : 20) * SECOND,
    enabled: id !== "",
  });
}

/** What broke, since when, why, and a trace. */
export function IncidentDetail({ id }: { id: string }) {
  return (
    <section className="alarm-detail" aria-label={t.incidents.details}>
      <Loaded query={useIncident(id)}>{(incident) => <Parts incident={incident} />}</Loaded>
    </section>
  );
}

function Parts({ incident }: { incident: Incident }) {
  const { alarms, causes, deliveries, since, recovered } = incident;
  const lead = alarms.at(0);
  const evidence = useAlarm(lead?.id ?? "").data;
  if (!lead) return <p className="section muted">{t.alarms.none}</p>;
  const [from, to] = [Date.parse(since), recovered ? Date.parse(recovered) : Date.now()];
  const firing = alarms.filter(({ state }) => state === "firing");
  const explained = fixed({ from, to: Math.min(to, from + HOUR) });
  return (
    <>
      <div className="section stack">
        <Headline alarm={{ ...lead, muted: incident.muted }}>
          {!incident.muted && firing.length > 0 && <MuteButton label={t.mutes.mute} about={firing} />}
        </Headline>
        <MuteNotice alarms={firing.length > 0 ? firing : alarms} />
        <Facts
          items={[
            [t.incidents.since, t.incidents.lasting(formatTime(since, "minute"), formatMillis(inMinutes(to - from)))],
            [t.incidents.services, incident.services.join(", ")],
            [t.field.group, lead.group],
            [t.field.environment, lead.environment],
          ]}
        />
      </div>
      <Section title={t.causes.title}>
        <div className="stack">
          {causes.length > 0 ? (
            <CauseList causes={causes} folded />
          ) : (
            <p className="muted">{isSearching(incident) ? t.causes.searching : t.causes.unexplained}</p>
          )}
          <Shortcuts alarm={{ ...lead, started: since }}>
            <Link className="button" to={paths.explain({ environment: lead.environment, ...explained })}>
              {t.causes.compare}
            </Link>
          </Shortcuts>
        </div>
      </Section>
      {evidence && (
        <>
          <Section title={t.alarms.values}>
            <AlarmValues alarm={evidence} />
          </Section>
          <Section title={t.alarms.examples}>
            <Examples examples={evidence.examples} />
          </Section>
        </>
      )}
      <Section title={t.incidents.alarms(incident.firing_count, incident.alarm_count)}>
        <Members alarms={alarms} />
        {alarms.length < incident.alarm_count && (
          <p className="muted">{t.common.firstOf(alarms.length, incident.alarm_count)}</p>
        )}
      </Section>
      <Section title={t.alarms.deliveries}>
        <Deliveries deliveries={deliveries}>
          {incident.muted ? (
            t.mutes.help
          ) : (
            <>
              {t.incidents.noDeliveries} <Link to={page("/alarms/rules")}>{t.incidents.inRules}</Link>
            </>
          )}
        </Deliveries>
      </Section>
    </>
  );
}

const inMinutes = (length: number) => Math.ceil(length / MINUTE) * MINUTE;

function Members({ alarms }: { alarms: Alarm[] }) {
  const columns: Column<Alarm>[] = [
    { id: "state", title: t.field.state, width: 100, cell: (alarm) => <StateOf alarm={alarm} /> },
    {
      id: "message",
      title: t.field.message,
      cell: ({ id, text }) => (
        <Link className="row-link" title={t.alarms.text(text)} to={paths.alarms({ id })}>
          {t.alarms.text(text)}
        </Link>
      ),
    },
    { id: "rule", title: t.alarms.rule, width: 230, cell: ({ rule }) => <Clipped className="muted" text={rule} /> },
    { id: "started", title: t.alarms.started, width: 110, cell: ({ started }) => formatTime(started, "minute") },
  ];
  return (
    <Table label={t.nav.alarms} columns={columns} rows={alarms} rowKey={({ id }) => id} pageSize={20} minWidth={760} />
  );
}
