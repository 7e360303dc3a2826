import { Bell } from "lucide-react";
import { Link } from "wouter";
import type { Alarm } from "../../api/types";
import { EnvironmentBadge } from "../../components/Marks";
import { t } from "../../i18n";
import { useIsPhone } from "../../lib/hooks";
import { qualified } from "../../lib/identity";
import { paths } from "../../lib/paths";
import { DEFAULT_RANGE } from "../../lib/range";
import { formatTime } from "../../lib/time";
import { useRange } from "../../lib/useRange";
import { broadestFirst } from "./grouping";

/** The first few alarms that are firing, each a way into its details. */
export function FiringStrip({ alarms = [] }: { alarms?: Alarm[] }) {
  // A range in the past would not list what is firing now.
  const now = useRange().from ? DEFAULT_RANGE : undefined;
  const shown = useIsPhone() ? 1 : 3;
  if (alarms.length === 0) return null;
  return (
    <ul className="firing-strip" aria-label={t.alarms.firingAlarms}>
      {broadestFirst(alarms)
        .slice(0, shown)
        .map((alarm) => (
          <li key={alarm.id}>
            <Link to={paths.alarms({ id: alarm.id, ...now })} title={qualified(t.alarms.text(alarm.text), alarm)}>
              <Bell />
              <span>
                <EnvironmentBadge of={alarm} /> {t.alarms.text(alarm.text)}
              </span>
              <time dateTime={alarm.started}>{formatTime(alarm.started, "minute")}</time>
            </Link>
          </li>
        ))}
      {alarms.length > shown && (
        <li>
          <Link to={paths.alarms(now)}>{t.alarms.more(alarms.length - shown)}</Link>
        </li>
      )}
    </ul>
  );
}
