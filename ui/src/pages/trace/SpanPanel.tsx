import { ZoomIn } from "lucide-react";
import { useApi } from "../../api/queries";
import type { Span } from "../../api/types";
import { IconButton } from "../../components/Buttons";
import { Facts, Id } from "../../components/Details";
import { ServiceName, StateBadge } from "../../components/Marks";
import { Section } from "../../components/Page";
import { SidePanel } from "../../components/SidePanel";
import { Loaded, Notice } from "../../components/States";
import { t } from "../../i18n";
import { withLoggedExceptions } from "../../lib/exceptions";
import { formatNanos } from "../../lib/format";
import { formatDateTime } from "../../lib/time";
import { SpanProfile } from "../profiles/SpanProfile";
import { SpanAttributes, SpanEvents, SpanLinks, SpanPayload, SpanStackTraces } from "./SpanSections";
import { SpanLogs, type TraceLogQuery, useOwnLogs } from "./TraceLogs";
import { FAILED } from "./trace";
import { adjust, type TraceView } from "./useTraceView";

export function SpanPanel({ view, logs }: { view: TraceView; logs: TraceLogQuery }) {
  const { trace, timing, selected: row } = view;
  const query = useApi<Span>(`traces/${trace.outline.trace_id}/spans/${trace.outline.columns.span_id[row]}`);
  const service = trace.text("service", row);
  const subtitle = (
    <>
      <ServiceName name={service} color={trace.colors.get(service)} />
      <StateBadge state={trace.text("state", row)} error={trace.has(FAILED, row)} />
      <b>{formatNanos(trace.end[row] - trace.start[row])}</b>
      <span className="muted">
        {t.trace.selfTime} {formatNanos(timing.self[row])}
      </span>
      <IconButton
        className="quiet small"
        icon={ZoomIn}
        label={t.trace.zoomToSpan}
        onClick={() => view.setZoom([trace.start[row], trace.end[row]])}
      />
    </>
  );
  return (
    <SidePanel
      label={t.trace.details}
      title={trace.text("name", row) || t.trace.span}
      subtitle={subtitle}
      onClose={() => adjust({ span: "" })}
    >
      <Loaded query={query}>{(span) => <SpanDetails sent={span} logs={logs} view={view} />}</Loaded>
    </SidePanel>
  );
}

function SpanDetails({ sent, logs, view }: { sent: Span; logs: TraceLogQuery; view: TraceView }) {
  const own = useOwnLogs(sent, logs);
  const span = { ...sent, events: withLoggedExceptions(sent.events, own) };
  const shown = { span, matches: view.find.marks };
  return (
    <>
      <SpanNotices span={span} />
      <SpanLogs own={own} logs={logs} view={view} />
      <SpanStackTraces {...shown} />
      <SpanProfile trace_id={span.trace_id} span={view.profiled.get(span.span_id)} />
      <SpanPayload {...shown} />
      <SpanFacts span={span} />
      <SpanAttributes title={t.trace.attributes} {...shown} attributes={span.attributes} />
      <SpanEvents {...shown} />
      <SpanLinks {...shown} />
      <SpanAttributes title={t.trace.resource} {...shown} attributes={span.resource} />
      <SpanAttributes title={t.trace.scope} {...shown} attributes={span.scope.attributes} />
    </>
  );
}

function SpanNotices({ span }: { span: Span }) {
  const failure = span.error && span.status.message;
  if (!failure && span.warnings.length === 0) return null;
  return (
    <div className="section stack">
      {failure && <Notice tone="bad">{failure}</Notice>}
      {span.warnings.map((warning) => (
        <Notice key={warning} tone="warn">
          {warning}
        </Notice>
      ))}
    </div>
  );
}

function SpanFacts({ span }: { span: Span }) {
  const types: Record<string, string> = t.trace.types;
  const id = (value: string | null) => value && <Id id={value} />;
  return (
    <Section title={t.trace.span}>
      <Facts
        items={[
          [t.field.start, formatDateTime(span.start, "milli")],
          [t.trace.clockSkew, span.skew_ns !== 0 && t.trace.skew(formatNanos(Number(span.skew_ns)))],
          [t.field.sequence, span.sequence],
          [t.field.type, types[span.type]],
          [t.field.kind, span.kind !== "unspecified" && span.kind],
          [t.field.url, span.url],
          [t.field.node, span.node],
          [t.field.instance, span.instance !== span.node && span.instance],
          [t.field.class, span.class],
          [t.field.method, span.method],
          [t.field.address, span.address],
          [t.trace.scope, `${span.scope.name} ${span.scope.version}`.trim()],
          [t.field.spanId, id(span.span_id)],
          [t.field.parentId, id(span.parent_span_id)],
          [t.field.traceId, id(span.trace_id)],
          ["tracestate", span.trace_state],
        ]}
      />
    </Section>
  );
}
