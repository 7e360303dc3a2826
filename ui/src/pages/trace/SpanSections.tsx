import { Search } from "lucide-react";
import { Link } from "wouter";
import type { Attributes, Span } from "../../api/types";
import { AttributeList, Code } from "../../components/Details";
import { attributeQuery } from "../../components/keyword/keyword";
import { Section } from "../../components/Page";
import { t } from "../../i18n";
import { stackTraces, withoutStacks } from "../../lib/exceptions";
import { formatMillis, formatValue } from "../../lib/format";
import { paths } from "../../lib/paths";
import { fixed, MINUTE } from "../../lib/range";
import { payloadParts } from "./payload";

const LONGEST_SEARCHED = 200;

interface SectionProps {
  span: Span;
  /** What is being looked for in the trace. */
  matches?: RegExp;
}

export function SpanStackTraces({ span, matches }: SectionProps) {
  return stackTraces([span.attributes, ...span.events.map((event) => event.attributes)]).map((stack) => (
    <Section key={stack} title={t.trace.stackTrace}>
      <Code text={stack} matches={matches} />
    </Section>
  ));
}

export function SpanPayload({ span, matches }: SectionProps) {
  const titles = new Map(Object.entries(t.trace.payload));
  return payloadParts(span).map(([field, text]) => (
    <Section key={field} title={titles.get(field) ?? field}>
      <Code text={text} matches={matches} />
    </Section>
  ));
}

export function SpanAttributes({
  title,
  span,
  attributes,
  matches,
}: SectionProps & { title: string; attributes: Attributes }) {
  const shown = withoutStacks(attributes);
  if (Object.keys(shown).length === 0) return null;
  const start = Date.parse(span.start);
  const around = fixed({ from: start - 30 * MINUTE, to: start + 30 * MINUTE });
  const findAlike = (key: string, value: unknown) => {
    const text = formatValue(value);
    if (typeof value === "object" || text === "" || text.length > LONGEST_SEARCHED || !/^[\w.-]+$/.test(key))
      return null;
    const label = t.trace.findAlike(key);
    return (
      <Link
        className="button icon quiet small find-alike"
        title={label}
        aria-label={label}
        to={paths.requests({ q: attributeQuery(key, text), all: "true", ...around })}
      >
        <Search />
      </Link>
    );
  };
  return (
    <Section title={title}>
      <AttributeList attributes={shown} action={findAlike} matches={matches} />
    </Section>
  );
}

export function SpanEvents({ span, matches }: SectionProps) {
  if (span.events.length === 0) return null;
  return (
    <Section title={t.trace.events}>
      {span.events.map((event, index) => (
        // biome-ignore lint/suspicious/noArrayIndexKey: they have no id, and their order is fixed
        <div key={index} className="span-entry">
          <b>{event.name}</b>{" "}
          <span className="muted">+{formatMillis(Date.parse(event.time) - Date.parse(span.start))}</span>
          <AttributeList attributes={withoutStacks(event.attributes)} matches={matches} />
        </div>
      ))}
    </Section>
  );
}

export function SpanLinks({ span, matches }: SectionProps) {
  if (span.links.length === 0) return null;
  return (
    <Section title={t.trace.links}>
      {span.links.map((link, index) => (
        // biome-ignore lint/suspicious/noArrayIndexKey: they have no id, and their order is fixed
        <div key={index} className="span-entry">
          <Link className="mono" to={paths.trace(link.trace_id, link.span_id)}>
            {link.trace_id} / {link.span_id}
          </Link>
          <AttributeList attributes={link.attributes} matches={matches} />
        </div>
      ))}
    </Section>
  );
}
