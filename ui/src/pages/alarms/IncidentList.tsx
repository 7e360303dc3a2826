import { Link } from "wouter";
import type { Incident } from "../../api/types";
import { Badge, EnvironmentBadge } from "../../components/Marks";
import { t } from "../../i18n";
import { paths } from "../../lib/paths";
import { formatTime } from "../../lib/time";
import { useUrlState } from "../../lib/useUrlState";
import { outcomeOf } from "./grouping";

interface IncidentListProps {
  incidents: Incident[];
  selected: string;
  cut: boolean;
}

export function IncidentList({ incidents, selected, cut }: IncidentListProps) {
  const url = useUrlState();
  const groups = [
    { title: t.incidents.open, members: incidents.filter(({ state }) => state === "firing") },
    { title: t.alarms.ended, members: incidents.filter(({ state }) => state !== "firing") },
  ];
  return (
    <nav className="alarm-list" aria-label={t.incidents.title}>
      {groups
        .filter(({ members }) => members.length > 0)
        .map(({ title, members }) => (
          <div key={title}>
            <h2>
              {title} <span className="badge plain">{members.length}</span>
            </h2>
            {members.map(({ id, state, muted, since, services, alarm_count, alarms: [lead] }) => (
              <Link
                key={id}
                to={paths.alarms({ ...url, incident: id })}
                aria-current={id === selected}
                data-state={muted ? "muted" : state}
              >
                <i role="img" aria-label={t.alarms[outcomeOf(lead)]} />
                <span className="message">{t.alarms.text(lead.text)}</span>
                <time dateTime={since}>{formatTime(since, "minute")}</time>
                <small>
                  {muted && <Badge>{t.mutes.muted}</Badge>} <EnvironmentBadge of={lead} />{" "}
                  {t.incidents.alarmCount(alarm_count)} · {services.join(", ")}
                </small>
              </Link>
            ))}
          </div>
        ))}
      {cut && <p className="section muted">{t.alarms.cut}</p>}
    </nav>
  );
}
