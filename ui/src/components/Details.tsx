import { Fragment, type ReactNode } from "react";
import type { Attributes } from "../api/types";
import { formatValue } from "../lib/format";
import { splitAtMatches } from "../lib/matches";
import { CopyButton } from "./Buttons";

const LONGEST_BREAKABLE = 20_000;

/** Lets a qualified name, such as a stack frame or an attribute's key, wrap between its parts. */
function breakable(text: string): ReactNode {
  if (text.length > LONGEST_BREAKABLE) return text;
  const parts = text.split(/(?<=\w\.)(?=[A-Za-z])(?!\w+:\d)|(?<=\w)(?=\()/);
  // biome-ignore lint/suspicious/noArrayIndexKey: the breaks are all alike
  return parts.flatMap((part, i) => (i ? [<wbr key={i} />, part] : [part]));
}

/** Labelled values; those that are empty are left out. */
export function Facts({ items }: { items: [label: string, value: ReactNode][] }) {
  return (
    <dl className="facts">
      {items
        .filter(([, value]) => value)
        .map(([label, value]) => (
          <div key={label}>
            <dt>{label}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}

interface AttributeListProps {
  attributes: Attributes;
  action?: (key: string, value: unknown) => ReactNode;
  matches?: RegExp;
}

export function AttributeList({ attributes, action, matches }: AttributeListProps) {
  return (
    <dl className="facts attributes">
      {Object.keys(attributes)
        .sort()
        .map((key) => (
          <div key={key}>
            <dt>
              <Marked text={key} matches={matches} wrap />
            </dt>
            <dd>
              <span className={typeof attributes[key] === "string" ? undefined : "literal"}>
                <Marked text={formatValue(attributes[key])} matches={matches} wrap />
              </span>
              {action?.(key, attributes[key])}
            </dd>
          </div>
        ))}
    </dl>
  );
}

/** A text with the matches of a search marked. */
export function Marked({ text, matches, wrap }: { text: string; matches?: RegExp; wrap?: boolean }) {
  return splitAtMatches(text, matches).map((part, i) =>
    // biome-ignore lint/suspicious/noArrayIndexKey: the parts have no other identity
    i % 2 ? <mark key={i}>{part}</mark> : <Fragment key={i}>{wrap ? breakable(part) : part}</Fragment>,
  );
}

export function Code({ text, matches }: { text: string; matches?: RegExp }) {
  return (
    <div className="code">
      <pre>
        <Marked text={text} matches={matches} wrap />
      </pre>
      <CopyButton text={text} />
    </div>
  );
}

export function Id({ id }: { id: string }) {
  return (
    <span className="id">
      <code>{id}</code>
      <CopyButton text={id} />
    </span>
  );
}
