import { useAbout } from "../../api/queries";
import type { Aggregate } from "../../api/types";
import type { Params } from "../../lib/paths";
import type { Range } from "../../lib/range";
import { countIn } from "../Estimate";
import { negated } from "./conditions";
import { complete, likeliest, suggest, valueAt } from "./keyword";

const VALUES_ASKED = 200;
/** No value of these is common. */
const UNCOUNTED = ["duration", "trace_id"];

export interface ValueSource {
  filters: Params;
  range: Range;
}

/** What the box holds once it is accepted. */
export interface Suggestion {
  label: string;
  count?: string;
  text: string;
  caret: number;
  /** A field's name is followed by its values. */
  goesOn?: boolean;
}

/** The fields, or the commonest values of one, that could stand at the caret. */
export function useSuggestions(text: string, caret: number, fields: string[], source?: ValueSource) {
  const at = valueAt(text, caret);
  const counted = Boolean(source && at && fields.includes(at.field) && !UNCOUNTED.includes(at.field));
  const { data: answer } = useAbout<Aggregate>(
    "requests",
    "aggregate",
    { ...(at?.ofOtherSpan ? { all: "true" } : source?.filters), by: at?.field, limit: VALUES_ASKED },
    source?.range,
    { enabled: counted },
  );
  if (at && answer) {
    const usable = answer.groups.filter((group) => group.query && group.key[at.field]);
    const suggestions = likeliest(usable, at.typed, (group) => group.key[at.field]).map((group): Suggestion => {
      const head = text.slice(0, at.start) + (at.negative ? negated(group.query) : group.query);
      const count = countIn(answer, group.count);
      return { label: group.key[at.field], count, text: head + text.slice(at.end), caret: head.length };
    });
    return { suggestions, answer };
  }
  const { start, names } = suggest(text, caret, fields);
  const named = (name: string): Suggestion => {
    const completed = complete(text, start, caret, name);
    return { label: name, ...completed, goesOn: completed.text[completed.caret] === '"' };
  };
  return { suggestions: names.map(named) };
}
