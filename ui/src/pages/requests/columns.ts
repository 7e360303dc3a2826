import type { Span } from "../../api/types";
import { t } from "../../i18n";
import { formatValue } from "../../lib/format";

/** A column is named as the search names its field. Any other name is a key. */
const BEFORE_KEYS = [
  "start",
  "service",
  "name",
  "endpoint",
  "url",
  "statement",
  "error",
  "instance",
  "node",
  "class",
  "method",
  "address",
  "kind",
  "trace_id",
] as const;
const AFTER_KEYS = ["state", "duration"] as const;
export const BUILT_IN: readonly string[] = [...BEFORE_KEYS, ...AFTER_KEYS];
type BuiltIn = (typeof BEFORE_KEYS | typeof AFTER_KEYS)[number];

/** It holds the link to the trace, so it is always there. */
export const LINK_COLUMN = "name";

const isBuiltIn = (name: string): name is BuiltIn => BUILT_IN.includes(name);

export function titleOf(name: string): string {
  if (!isBuiltIn(name)) return name;
  return name === "error" ? t.common.error : t.field[name === "trace_id" ? "traceId" : name];
}

const holdersOf = (span: Span) => [span.attributes, span.resource, ...span.events.map((event) => event.attributes)];

function attribute(span: Span, key: string): string {
  return formatValue(holdersOf(span).find((attributes) => Object.hasOwn(attributes, key))?.[key]);
}

export const keysOf = (spans: Span[]) => [...new Set(spans.flatMap(holdersOf).flatMap(Object.keys))].sort();

export function textOf(span: Span, name: string): string {
  if (!isBuiltIn(name)) return attribute(span, name);
  if (name === "duration") return String(span.duration_ns);
  if (name === "statement") return attribute(span, "db.query.text") || attribute(span, "db.statement");
  if (name !== "error") return span[name];
  const type = attribute(span, "exception.type").replace(/^.*\./, "");
  return [type, attribute(span, "exception.message") || span.status.message].filter(Boolean).join(": ");
}

/** Puts columns in the table's order. */
export function ordered(names: string[]): string[] {
  const wanted = new Set([LINK_COLUMN, ...names]);
  const among = (group: readonly string[]) => group.filter((name) => wanted.has(name));
  return [...among(BEFORE_KEYS), ...[...wanted].filter((name) => !isBuiltIn(name)), ...among(AFTER_KEYS)];
}

/** The usual columns, and those that were searched, where some row has a value for them. */
export function defaultColumns(spans: Span[], searched: string[]): string[] {
  const filled = (name: string) => spans.some((span) => ![span.name, ""].includes(textOf(span, name)));
  const shownAsError = (name: string) => name.startsWith("exception.");
  // The URL of a statement is only its database's, and would take its room.
  const url = spans.every((span) => textOf(span, "statement")) ? [] : ["url"];
  const optional = [...url, "statement", "error", ...searched.filter((name) => !shownAsError(name))];
  return ordered(["start", "service", ...optional.filter(filled), ...AFTER_KEYS]);
}
