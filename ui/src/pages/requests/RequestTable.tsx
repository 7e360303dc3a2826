import { Link } from "wouter";
import type { Span } from "../../api/types";
import { Marked } from "../../components/Details";
import { StateBadge, Toned } from "../../components/Marks";
import { ShareBar } from "../../components/ShareBar";
import { type Column, Table } from "../../components/Table";
import { t } from "../../i18n";
import { formatNanos, NONE } from "../../lib/format";
import { durationTone } from "../../lib/health";
import { matcher } from "../../lib/matches";
import { paths } from "../../lib/paths";
import { formatDateTime, formatTime } from "../../lib/time";
import { LINK_COLUMN, textOf, titleOf } from "./columns";

/** The least room of a column that has no width of its own. */
const TEXT_WIDTH = 150;
const LONGEST_CELL = 1000;
const STYLES: Record<string, string> = { statement: "mono", trace_id: "mono", error: "bad" };

/** The path tells requests apart, so the origin before it gives way first. */
function Url({ url, matches }: { url: string; matches?: RegExp }) {
  const origin = /^https?:\/\/[^/]+(?=\/)/.exec(url)?.[0] ?? "";
  return (
    <span className="url" title={url}>
      <span className="origin">
        <Marked text={origin} matches={matches} />
      </span>
      <span>
        <Marked text={url.slice(origin.length)} matches={matches} />
      </span>
    </span>
  );
}

function textColumn(name: string, matches?: RegExp): Pick<Column<Span>, "cell" | "width"> {
  const cell = (span: Span) => {
    const text = textOf(span, name).slice(0, LONGEST_CELL);
    if (name === LINK_COLUMN) {
      return (
        <Link className="row-link strong" title={text} to={paths.trace(span.trace_id, span.span_id)}>
          <Marked text={text || span.trace_id} matches={matches} />
        </Link>
      );
    }
    if (!text) return <span className="muted">{NONE}</span>;
    if (name === "url") return <Url url={text} matches={matches} />;
    return (
      <span className={Object.hasOwn(STYLES, name) ? STYLES[name] : undefined} title={text}>
        <Marked text={text} matches={matches} />
      </span>
    );
  };
  return { cell, width: name === "service" ? TEXT_WIDTH : undefined };
}

interface RequestTableProps {
  requests: Span[];
  names: string[];
  /** The keywords to mark, by column. */
  searched: Map<string, string[]>;
}

export function RequestTable({ requests, names, searched }: RequestTableProps) {
  const longest = requests.reduce((most, span) => Math.max(most, Number(span.duration_ns)), 1);
  const start = (span: Span) => (
    <time className="muted" dateTime={span.start} title={formatDateTime(span.start, "milli")}>
      {formatTime(span.start, "milli")}
    </time>
  );
  const duration = (span: Span) => (
    <ShareBar share={Number(span.duration_ns) / longest} failed={span.error}>
      <Toned tone={durationTone(Number(span.duration_ns) / 1e6)}>{formatNanos(Number(span.duration_ns))}</Toned>
    </ShareBar>
  );
  const special = new Map<string, Omit<Column<Span>, "id" | "title">>([
    ["start", { width: requests.some((span) => formatTime(span.start).includes(" ")) ? 156 : 112, cell: start }],
    ["state", { width: 64, cell: (span) => <StateBadge state={span.state} error={span.error} /> }],
    ["duration", { width: 130, numeric: true, cell: duration }],
  ]);
  const keywordsOf = (name: string) =>
    (name === "error" ? ["exception.type", "exception.message", "otel.status_description"] : [name]).flatMap(
      (field) => searched.get(field) ?? [],
    );
  const columns = names.map((name) => ({
    id: name,
    title: titleOf(name),
    ...(special.get(name) ?? textColumn(name, matcher(keywordsOf(name)))),
  }));
  return (
    <Table
      label={t.nav.requests}
      columns={columns}
      rows={requests}
      rowKey={(span) => span.trace_id + span.span_id}
      minWidth={columns.reduce((sum, { width = TEXT_WIDTH }) => sum + Number(width), 0)}
    />
  );
}
