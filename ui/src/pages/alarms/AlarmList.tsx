import { Link } from "wouter";
import type { Alarm } from "../../api/types";
import { Badge, EnvironmentBadge } from "../../components/Marks";
import { t } from "../../i18n";
import { qualified } from "../../lib/identity";
import { paths } from "../../lib/paths";
import { formatTime } from "../../lib/time";
import { useUrlState } from "../../lib/useUrlState";
import { groupAlarms, outcomeOf } from "./grouping";

export function AlarmList({ alarms, selected, cut }: { alarms: Alarm[]; selected: string; cut: boolean }) {
  const { firing, recovered } = groupAlarms(alarms);
  return (
    <nav className="alarm-list" aria-label={t.nav.alarms}>
      {firing.map(([service, own]) => (
        <Group key={service} title={service} alarms={own} selected={selected} />
      ))}
      {recovered.length > 0 && <Group title={t.alarms.ended} alarms={recovered} selected={selected} />}
      {cut && <p className="section muted">{t.alarms.cut}</p>}
    </nav>
  );
}

function Group({ title, alarms, selected }: { title: string; alarms: Alarm[]; selected: string }) {
  const url = useUrlState();
  return (
    <div>
      <h2>
        {title} <span className="badge plain">{alarms.length}</span>
      </h2>
      {alarms.map((alarm) => (
        <Link
          key={alarm.id}
          to={paths.alarms({ ...url, id: alarm.id })}
          aria-current={alarm.id === selected}
          data-state={alarm.muted ? "muted" : alarm.state}
        >
          <i role="img" aria-label={t.alarms[outcomeOf(alarm)]} />
          <span className="message" title={qualified(t.alarms.text(alarm.text), alarm)}>
            {alarm.muted && <Badge>{t.mutes.muted}</Badge>}{" "}
            {alarm.state === "recovered" && <EnvironmentBadge of={alarm} />} {t.alarms.text(alarm.text)}
          </span>
          <time dateTime={alarm.started}>{formatTime(alarm.started, "minute")}</time>
        </Link>
      ))}
    </div>
  );
}
