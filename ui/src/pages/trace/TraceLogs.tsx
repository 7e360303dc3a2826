import { ScrollText } from "lucide-react";
import { useMemo } from "react";
import { useApi, usePaged } from "../../api/queries";
import type { Answer, Log, Span } from "../../api/types";
import { LogList } from "../../components/LogList";
import { Section } from "../../components/Page";
import { Empty, Loaded } from "../../components/States";
import { MoreButton } from "../../components/Table";
import { t } from "../../i18n";
import { formatCount } from "../../lib/format";
import { severityTone } from "../../lib/health";
import { adjust, type TraceView } from "./useTraceView";

const MOST_IN_PANEL = 20;

export type TraceLogQuery = ReturnType<typeof useTraceLogs>;

export function useTraceLogs(traceId: string) {
  const query = usePaged<Answer<"listLogs">>("logs", { trace_id: traceId, limit: 500 });
  const lines = useMemo(() => query.data?.pages.flatMap((page) => page.logs) ?? [], [query.data]);
  return { query, lines, count: query.data ? formatCount(lines.length) + (query.hasNextPage ? "+" : "") : "" };
}

function spanLink(view: TraceView, line: Log) {
  const row = view.trace.rowOf.get(line.span_id ?? "");
  if (row === undefined || row === view.selected) return null;
  return (
    <button type="button" className="link" onClick={() => view.select(row)}>
      {t.trace.span}
    </button>
  );
}

export function TraceLogs({ logs: { query, lines }, view }: { logs: TraceLogQuery; view: TraceView }) {
  return (
    <div className="trace-sheet">
      <Loaded query={query}>
        {() =>
          lines.length === 0 ? (
            <Empty icon={ScrollText} title={t.trace.noLogs} help={t.trace.noLogsHelp} />
          ) : (
            <LogList lines={lines} colors={view.trace.colors} link={(line) => spanLink(view, line)} />
          )
        }
      </Loaded>
      {query.hasNextPage && <MoreButton onClick={query.fetchNextPage} busy={query.isFetchingNextPage} />}
    </div>
  );
}

/** The lines that were written within one span. They may lie beyond those of the trace that are loaded. */
export function useOwnLogs({ trace_id, span_id }: Span, logs: TraceLogQuery): Log[] {
  const partial = logs.query.hasNextPage;
  const own = useApi<Answer<"listLogs">>("logs", { trace_id, span_id }, { enabled: partial });
  return partial ? (own.data?.logs ?? []) : logs.lines.filter((line) => line.span_id === span_id);
}

/** The lines of a span and of the spans below it, where the cause of its failure usually is. */
export function SpanLogs({ own, logs, view }: { own: Log[]; logs: TraceLogQuery; view: TraceView }) {
  const { trace, selected } = view;
  const partial = logs.query.hasNextPage;
  const services = useMemo(
    () =>
      new Set(
        trace.outline.columns.service
          .slice(selected, trace.past[selected])
          .map((index) => trace.outline.strings[index]),
      ),
    [trace, selected],
  );
  const within = (line: Log) => {
    const row = trace.rowOf.get(line.span_id ?? "");
    // UAV's lines name a trace and no span.
    return row === undefined ? services.has(line.service) : row >= selected && row < trace.past[selected];
  };
  const lines = partial ? own : logs.lines.filter(within);
  if (lines.length === 0) return null;

  const calm = (line: Log) => Number(severityTone(line.severity) === "plain");
  const kept = new Set(lines.toSorted((a, b) => calm(a) - calm(b)).slice(0, MOST_IN_PANEL));
  return (
    <Section title={partial ? t.nav.logs : t.trace.logsBelow}>
      <LogList
        lines={lines.filter((line) => kept.has(line))}
        colors={trace.colors}
        link={(line) => spanLink(view, line)}
      />
      {lines.length > kept.size && <MoreButton onClick={() => adjust({ tab: "logs" })} />}
    </Section>
  );
}
