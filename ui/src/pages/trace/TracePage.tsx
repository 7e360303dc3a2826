import { Download, GitCompareArrows, SearchX } from "lucide-react";
import { Link } from "wouter";
import { ApiError, apiUrl } from "../../api/client";
import { Id } from "../../components/Details";
import { StateBadge } from "../../components/Marks";
import { Page } from "../../components/Page";
import { Empty, Loaded } from "../../components/States";
import { t } from "../../i18n";
import { paths } from "../../lib/paths";
import { oneOf, useUrlState } from "../../lib/useUrlState";
import { KeepButton, KeptNote } from "../kept/Keep";
import { Minimap } from "./Minimap";
import { SpanPanel } from "./SpanPanel";
import { TraceComparison } from "./TraceComparison";
import { TraceLogs, useTraceLogs } from "./TraceLogs";
import { TraceOperations } from "./TraceOperations";
import { TraceSummary } from "./TraceSummary";
import { showing, TABS, TraceToolbar } from "./TraceToolbar";
import { FAILED, type Trace } from "./trace";
import { useTrace } from "./useTrace";
import { adjust, useTraceView } from "./useTraceView";
import { Waterfall } from "./Waterfall";

/** The router leaves reserved characters escaped. */
function unescaped(id: string): string {
  try {
    return decodeURIComponent(id);
  } catch {
    return id;
  }
}

export function TracePage({ params }: { params: { id: string } }) {
  const id = unescaped(params.id);
  const query = useTrace(id);
  if (query.data) return <OpenTrace trace={query.data} />;
  return (
    <Page title={t.trace.title} aside={<Id id={id} />}>
      {query.error instanceof ApiError && query.error.status === 404 ? (
        <Empty icon={SearchX} title={t.trace.missing} help={t.trace.missingHelp}>
          <button type="button" className="button" onClick={() => query.refetch()}>
            {t.common.retry}
          </button>
          <Link className="button" to={paths.logs({ trace_id: id })}>
            {t.trace.findLogs}
          </Link>
        </Empty>
      ) : (
        <Loaded query={query}>{() => null}</Loaded>
      )}
    </Page>
  );
}

function OpenTrace({ trace }: { trace: Trace }) {
  const view = useTraceView(trace);
  const tab = oneOf(useUrlState().tab, TABS);
  const { trace_id, source_trace_id, columns } = trace.outline;
  const logs = useTraceLogs(trace_id);
  const actions = (
    <>
      <Id id={source_trace_id || trace_id} />
      {trace.outline.request && (
        <button type="button" className="button" onClick={() => adjust({ ...showing("compare"), compare: "" })}>
          <GitCompareArrows /> {t.compare.withTypical}
        </button>
      )}
      <KeepButton traceId={trace_id} />
      <a className="button" href={apiUrl(`traces/${trace_id}/otlp`)} download={`trace-${trace_id}.json`}>
        <Download /> {t.trace.download}
      </a>
    </>
  );
  return (
    <Page
      fill
      title={trace.text("name", 0) || t.trace.title}
      aside={<StateBadge state={trace.text("state", 0)} error={trace.has(FAILED, 0)} />}
      actions={actions}
    >
      <KeptNote traceId={trace_id} />
      <TraceSummary view={view} />
      <div className="card split">
        <div className="trace-main">
          <TraceToolbar view={view} tab={tab} logCount={logs.count} />
          {tab === "logs" && <TraceLogs logs={logs} view={view} />}
          {tab === "operations" && <TraceOperations view={view} />}
          {tab === "compare" && <TraceComparison view={view} />}
          {tab === "waterfall" && (
            <>
              <Minimap view={view} />
              <Waterfall view={view} />
            </>
          )}
        </div>
        {view.selected >= 0 && <SpanPanel key={columns.span_id[view.selected]} view={view} logs={logs} />}
      </div>
    </Page>
  );
}
