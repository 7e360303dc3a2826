import { ChevronDown, ChevronRight } from "lucide-react";
import { type ComponentProps, type ReactNode, useRef, useState } from "react";
import { Link } from "wouter";
import { useServices } from "../api/queries";
import type { Log } from "../api/types";
import { t } from "../i18n";
import { stackTraces, withoutStacks } from "../lib/exceptions";
import { formatValue, NONE } from "../lib/format";
import { severityTone } from "../lib/health";
import { useWidth } from "../lib/hooks";
import { apartFrom } from "../lib/identity";
import { excerpt } from "../lib/matches";
import { paths } from "../lib/paths";
import { formatDateTime, formatTime } from "../lib/time";
import { AttributeList, Code, Facts, Id, Marked } from "./Details";
import { ServiceName } from "./Marks";

/** In pixels: a character of a body, and all else in its row. */
const [CHARACTER_WIDTH, COLUMNS_WIDTH] = [7.3, 440];
/** What the three rows of a narrow list hold. */
const LEAST_ROOM = 90;

interface LogListProps {
  lines: Log[];
  /** Where a line leads. */
  link: (line: Log) => ReactNode;
  colors?: Map<string, string>;
  matches?: RegExp;
  /** The cursor of the line that stands out. */
  current?: string;
  attributeAction?: ComponentProps<typeof AttributeList>["action"];
}

export function LogList({ lines, ...shared }: LogListProps) {
  const list = useRef<HTMLOListElement>(null);
  const room = Math.max((useWidth(list) - COLUMNS_WIDTH) / CHARACTER_WIDTH, LEAST_ROOM);
  return (
    <ol ref={list} className="logs" aria-label={t.nav.logs}>
      {lines.map((line) => (
        <LogRow key={line.cursor} line={line} room={room} {...shared} />
      ))}
    </ol>
  );
}

type LogRowProps = Omit<LogListProps, "lines"> & { line: Log; room: number };

function LogRow({ line, room, link, colors, matches, current, attributeAction }: LogRowProps) {
  const [open, setOpen] = useState(false);
  const tone = severityTone(line.severity);
  return (
    <li data-tone={tone} aria-current={line.cursor === current || undefined}>
      <div className="log-line">
        <button type="button" aria-expanded={open} onClick={() => setOpen(!open)}>
          {open ? <ChevronDown /> : <ChevronRight />}
          <time dateTime={line.time}>{formatTime(line.time, "milli")}</time>
          <span className={`severity ${tone}`}>{line.severity || NONE}</span>
          <ServiceName name={line.service} color={colors?.get(line.service)} />
          <span className="log-body">
            <Marked text={excerpt(line.body, matches, room)} matches={matches} />
          </span>
        </button>
        {link(line)}
      </div>
      {open && (
        <div className="log-detail">
          <Code text={line.body} matches={matches} />
          {stackTraces([line.attributes]).map((stack) => (
            <Code key={stack} text={stack} matches={matches} />
          ))}
          <AroundLink line={line} />
          <Facts
            items={[
              [t.field.time, formatDateTime(line.time, "milli")],
              [t.field.instance, line.instance],
              [t.logs.scope, line.scope],
              [t.field.traceId, line.trace_id && <Id key="trace" id={line.trace_id} />],
            ]}
          />
          <AttributeList attributes={withoutStacks(line.attributes)} action={attributeAction} />
        </div>
      )}
    </li>
  );
}

/** Leads to what the same instance wrote before and after a line. */
function AroundLink({ line: { cursor, service, instance, resource } }: { line: Log }) {
  const namesakes = useServices().data?.services.find(({ name }) => name === service)?.identities ?? [];
  const identity = {
    group: formatValue(resource["service.namespace"]),
    environment: formatValue(resource["deployment.environment.name"] || resource["deployment.environment"]),
  };
  const scope = namesakes.length > 1 && apartFrom(identity, namesakes);
  return (
    <Link className="button" to={paths.logs({ around: cursor, service, instance, ...scope })}>
      {t.logs.around}
    </Link>
  );
}
