import { useMemo } from "react";
import { Link } from "wouter";
import { useApi } from "../../api/queries";
import type { Answer, Outline, ProfiledSpan } from "../../api/types";
import { Section } from "../../components/Page";
import { t } from "../../i18n";
import { formatCount } from "../../lib/format";
import { paths } from "../../lib/paths";

/** The sampled spans of a trace, by their id. */
export function useProfiledSpans({ trace_id, start }: Outline): Map<string, ProfiledSpan> {
  const spans = useApi<Answer<"listProfiledSpans">>(`traces/${trace_id}/profiles`, { start }).data?.spans;
  return useMemo(() => new Map(spans?.map((span) => [span.span_id, span])), [spans]);
}

export function SpanProfile({ trace_id, span }: { trace_id: string; span: ProfiledSpan | undefined }) {
  if (!span) return null;
  const to = (children?: string) => paths.profile(span.task_id, { trace_id, span_id: span.span_id, children });
  return (
    <Section title={t.profiles.profiled}>
      <div className="row wrap">
        <span>{t.profiles.sampleCount(formatCount(span.samples))}</span>
        <Link to={to()}>{t.profiles.openStacks}</Link>
        {!span.cpu_only && <Link to={to("false")}>{t.profiles.withoutChildren}</Link>}
      </div>
    </Section>
  );
}
