import type { ProfileProgress, ProfileTask } from "../../api/types";
import { Badge } from "../../components/Marks";
import { t } from "../../i18n";

export const subjectOf = (task: ProfileTask) => task.endpoint || task.events.join(", ");

const TONES = {
  waiting: "plain",
  running: "warn",
  finished: "good",
  failed: "bad",
  silent: "warn",
  missed: "warn",
} as const;

export function ProgressBadge({ state }: { state: ProfileProgress["state"] }) {
  return <Badge tone={TONES[state]}>{t.profiles.states[state]}</Badge>;
}
