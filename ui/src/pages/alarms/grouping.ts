import type { Alarm } from "../../api/types";
import { qualified } from "../../lib/identity";

const SCOPES = ["SERVICE", "ENDPOINT", "SERVICE_INSTANCE"];

/** Alarms on a whole service say the most, and those on relations the least. */
export function broadestFirst<T extends Pick<Alarm, "scope">>(alarms: T[]): T[] {
  const rank = ({ scope }: T) => (SCOPES.includes(scope) ? SCOPES.indexOf(scope) : SCOPES.length);
  return alarms.toSorted((a, b) => rank(a) - rank(b));
}

/** One incident trips many rules. This gathers what is firing by service, ahead of all that has recovered. */
export function groupAlarms<T extends Pick<Alarm, "scope" | "service" | "group" | "environment" | "state">>(
  alarms: T[],
) {
  const firing = new Map<string, T[]>();
  for (const alarm of broadestFirst(alarms.filter(({ state }) => state === "firing"))) {
    const service = qualified(alarm.service, alarm);
    firing.set(service, [...(firing.get(service) ?? []), alarm]);
  }
  return { firing: [...firing], recovered: alarms.filter(({ state }) => state === "recovered") };
}

/** Only values that came back to normal are a recovery. An edit of the rule, or silence, just ends an alarm. */
export function outcomeOf({ state, ending }: Pick<Alarm, "state" | "ending">) {
  return state === "recovered" && ending !== "healthy" ? "ended" : state;
}

/** The first search of each kind that a rule counts. */
export function searchOf(expression: string): { logs?: string; requests?: string } {
  const searches = [...expression.matchAll(/\b(logs|requests)\s*\(\s*(?:'([^']*)'|"([^"]*)")?\s*\)/g)];
  return Object.fromEntries(searches.toReversed().map(([, kind, single, double]) => [kind, single ?? double ?? ""]));
}
