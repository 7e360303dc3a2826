import { Link } from "wouter";
import { Facts } from "../../components/Details";
import { Section } from "../../components/Page";
import { Loaded } from "../../components/States";
import { t } from "../../i18n";
import { formatLabels } from "../../lib/format";
import { page, paths } from "../../lib/paths";
import { formatDateTime } from "../../lib/time";
import { CauseList } from "../explain/CauseList";
import { Deliveries, Examples, Headline, MuteNotice, Shortcuts, useAlarm } from "./AlarmParts";
import { AlarmValues } from "./AlarmValues";
import { outcomeOf } from "./grouping";
import { useIncident } from "./IncidentDetail";
import { MuteButton } from "./MuteForm";

export function AlarmDetail({ id }: { id: string }) {
  const query = useAlarm(id);
  const incident = useIncident(query.data?.incident_id ?? "").data;
  return (
    <section className="alarm-detail" aria-label={t.alarms.details}>
      <Loaded query={query}>
        {(alarm) => (
          <>
            <div className="section stack">
              <Headline alarm={alarm}>
                {alarm.state === "firing" && !alarm.muted && (
                  <MuteButton label={t.mutes.mute} about={[alarm]} rule={alarm.rule} />
                )}
              </Headline>
              <MuteNotice alarms={[alarm]} />
              <Facts
                items={[
                  [t.field.group, alarm.group],
                  [t.field.environment, alarm.environment],
                  [t.alarms.rule, alarm.rule],
                  [t.alarms.condition, alarm.expression && <code key="expression">{alarm.expression}</code>],
                  [t.alarms.started, formatDateTime(alarm.started)],
                  alarm.recovered
                    ? [t.alarms[outcomeOf(alarm)], formatDateTime(alarm.recovered)]
                    : [t.alarms.lastFired, formatDateTime(alarm.last_fired)],
                  [t.status.cause, alarm.ending && t.alarms.endings[alarm.ending]],
                  [t.alarms.tags, formatLabels(alarm.tags)],
                ]}
              />
              <Shortcuts alarm={alarm}>
                {incident && (
                  <Link className="button" to={paths.alarms({ incident: incident.id })}>
                    {t.incidents.partOf(incident.alarm_count)}
                  </Link>
                )}
              </Shortcuts>
            </div>
            {incident && incident.causes.length > 0 && (
              <Section title={t.causes.title}>
                <CauseList causes={incident.causes} folded />
              </Section>
            )}
            <Section title={t.alarms.values}>
              <AlarmValues alarm={alarm} />
            </Section>
            <Section title={t.alarms.examples}>
              <Examples examples={alarm.examples} />
            </Section>
            <Section title={t.alarms.deliveries}>
              <Deliveries deliveries={alarm.deliveries}>
                {alarm.muted ? (
                  t.mutes.help
                ) : (
                  <>
                    {t.alarms.noDeliveries} <Link to={page("/alarms/rules")}>{t.alarms.addHook}</Link>
                  </>
                )}
              </Deliveries>
            </Section>
          </>
        )}
      </Loaded>
    </section>
  );
}
