/** Reads and edits the conditions of a query, for the controls beside the box. The server alone decides what they mean. */

const QUOTED = String.raw`"(?:\\.|[^"\\])*"`;
const OTHER_SPAN = String.raw`!?has\((?:${QUOTED}|[^")])*\)`;
const PART = new RegExp(String.raw`(?:${OTHER_SPAN}|${QUOTED}|\\.|[^,，])+`, "g");

const partsOf = (query: string) => (query.match(PART) ?? []).map((part) => part.trim()).filter(Boolean);

export const hasCondition = (query: string, condition: string) =>
  partsOf(condition).every((part) => partsOf(query).includes(part));

/** A query for what meets both. */
export function bothQueries(query: string, condition: string): string {
  return hasCondition(query, condition) ? query : [query.trim(), condition].filter(Boolean).join(", ");
}

/** Adds a condition that the query lacks, and removes one that it has. */
export function toggleCondition(query: string, condition: string): string {
  if (!hasCondition(query, condition)) return bothQueries(query, condition);
  return partsOf(query)
    .filter((part) => !partsOf(condition).includes(part))
    .join(", ");
}

/** The opposite of one condition with = or ==. */
export function negated(condition: string): string {
  return condition.replace(new RegExp(`^(${QUOTED}|[^=!]+)(!?)=`), (_, field, not) => `${field}${not ? "" : "!"}=`);
}

const TOKEN = new RegExp(
  String.raw`${OTHER_SPAN}|(${QUOTED}|[^\s,，+@"=!<>]+)\s*(!==|[=!]~|[=!<>]=|[=<>])|([,，@])|(${QUOTED}|(?:\\.|[^\s,，+@"])+)`,
  "g",
);

const unquoted = (text: string) => text.replace(/^"(.*)"$/, "$1");
const unescaped = (text: string) => text.replace(/\\(.)/g, "$1");

/** The keywords that a span is searched for, by field. */
export function searchedFor(query: string): Map<string, string[]> {
  const found = new Map<string, string[]>();
  let [field, operator] = ["url", "="];
  for (const [, name, sign, separator, value] of query.matchAll(TOKEN)) {
    if (name) [field, operator] = [unescaped(unquoted(name)), sign];
    else if (!value) [field, operator] = [separator === "@" ? "state" : "url", "="];
    else {
      const text = unquoted(value);
      const keywords = operator === "==" ? [text] : operator === "=" ? (text.match(/(?:\\.|[^\s+])+/g) ?? []) : [];
      found.set(field, [...(found.get(field) ?? []), ...keywords.map(unescaped)]);
    }
  }
  return found;
}
