import { Toggle } from "../../components/Fields";
import { t } from "../../i18n";
import { UNSET } from "../../lib/identity";
import { updateUrl } from "../../lib/useUrlState";

/** Chooses the labels that make a line. Without by, all of them do. */
export function GroupBy({ keys = [], by }: { keys?: string[]; by?: string }) {
  const chosen = by?.split(",").filter((key) => key !== UNSET) ?? keys;
  const all = [...new Set([...keys, ...chosen])];
  const change = (key: string, on: boolean) =>
    updateUrl({ by: all.filter((each) => (each === key ? on : chosen.includes(each))).join(",") || UNSET });
  if (all.length === 0) return null;
  return (
    <fieldset className="row wrap group-by" aria-label={t.metrics.groupBy}>
      <span className="muted">{t.metrics.groupBy}</span>
      {all.map((key) => (
        <Toggle key={key} label={key} checked={chosen.includes(key)} onChange={(on) => change(key, on)} />
      ))}
    </fieldset>
  );
}
