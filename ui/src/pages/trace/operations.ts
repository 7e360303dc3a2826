import { groupBy } from "../../lib/groupBy";
import { childrenOf, FAILED, type Trace } from "./trace";

/** The totals of the spans that do one thing in one service. Times are in nanoseconds. */
export interface Operation {
  key: string;
  service: string;
  name: string;
  count: number;
  errors: number;
  /** The failures that no child's failure explains. */
  ownErrors: number;
  total: number;
  self: number;
  /** The row of the longest span. */
  longest: number;
}

export function totalsByOperation(trace: Trace, self: Float64Array): Operation[] {
  const duration = (row: number) => trace.end[row] - trace.start[row];
  const { columns } = trace.outline;
  const rows = Array.from({ length: trace.size }, (_, row) => row);
  return [...groupBy(rows, (row) => `${columns.service[row]} ${columns.operation[row]}`).values()].map((own) => {
    const [service, name] = [trace.text("service", own[0]), trace.text("operation", own[0])];
    const failed = own.filter((row) => trace.has(FAILED, row));
    return {
      key: JSON.stringify([service, name]),
      service,
      name,
      count: own.length,
      errors: failed.length,
      ownErrors: failed.filter((row) => !childrenOf(trace, row).some((child) => trace.has(FAILED, child))).length,
      total: own.reduce((sum, row) => sum + duration(row), 0),
      self: own.reduce((sum, row) => sum + self[row], 0),
      longest: own.reduce((longest, row) => (duration(row) > duration(longest) ? row : longest)),
    };
  });
}

export type Change = "extra" | "missing" | "more" | "fewer" | "slower" | "faster" | "same";

/** An operation in two traces. */
export interface Difference extends Pick<Operation, "key" | "service" | "name"> {
  here?: Operation;
  there?: Operation;
  /** The self time that this trace has more. Self time is the cause; callers merely wait for it. */
  gained: number;
  change: Change;
  /** Set where a failure began here, and not in the other trace. */
  failed: boolean;
}

/** A change in time counts from this share of the longer trace, and from this factor. */
const NOTABLE_SHARE = 0.05;
const NOTABLE_FACTOR = 1.25;

function changeOf(here: Operation | undefined, there: Operation | undefined, length: number): Change {
  if (!there) return "extra";
  if (!here) return "missing";
  const [longer, shorter] = [Math.max(here.self, there.self), Math.min(here.self, there.self)];
  const notable = longer - shorter >= NOTABLE_SHARE * length && longer >= NOTABLE_FACTOR * shorter;
  const slower = here.self > there.self;
  // A change of the count is named where it explains most of the change in time.
  const factor = (here.count / there.count) ** (slower ? 1 : -1);
  if (notable && (factor <= 1 || factor * factor < longer / shorter)) return slower ? "slower" : "faster";
  if (here.count === there.count) return "same";
  return here.count > there.count ? "more" : "fewer";
}

/** Every operation of either trace, the greatest change in time first. */
export function compareOperations(ours: Operation[], theirs: Operation[], length: number): Difference[] {
  const [own, other] = [ours, theirs].map((list) => new Map(list.map((operation) => [operation.key, operation])));
  return [...new Map([...other, ...own]).values()]
    .map(({ key, service, name }) => {
      const [here, there] = [own.get(key), other.get(key)];
      const gained = (here?.self ?? 0) - (there?.self ?? 0);
      const failed = Boolean(here?.ownErrors) && !there?.errors;
      return { key, service, name, here, there, gained, change: changeOf(here, there, length), failed };
    })
    .sort((a, b) => Math.abs(b.gained) - Math.abs(a.gained));
}

/** The few differences worth a sentence, with any failure among them. */
export function findings(differences: Difference[], most: number): Difference[] {
  const notable = differences.filter(({ change, failed }) => failed || change !== "same");
  const kept = new Set([notable[0], ...notable.filter(({ failed }) => failed), ...notable]);
  const first = new Set([...kept].slice(0, most));
  return notable.filter((difference) => first.has(difference));
}
