import { useMemo } from "react";
import { Link } from "wouter";
import type { ErrorGroup, Errors } from "../../api/types";
import { Chart } from "../../components/chart/Chart";
import type { ChartSpec } from "../../components/chart/options";
import { Code, Facts } from "../../components/Details";
import { countIn } from "../../components/Estimate";
import { closeFinding } from "../../components/Findings";
import { Badge, EnvironmentBadge } from "../../components/Marks";
import { Section } from "../../components/Page";
import { applyRange } from "../../components/RangePicker";
import { SidePanel } from "../../components/SidePanel";
import { t } from "../../i18n";
import { formatCount, formatMillis } from "../../lib/format";
import { paths } from "../../lib/paths";
import { fixed, type Range, SECOND } from "../../lib/range";
import { formatDateTime } from "../../lib/time";

export const titleOf = (error: ErrorGroup) => error.type || error.message || t.errors.unnamed;

export function NewBadge({ of }: { of: ErrorGroup }) {
  if (!of.is_new) return null;
  return (
    <Badge tone="bad" title={t.errors.isNewHelp}>
      {t.errors.isNew}
    </Badge>
  );
}

export function ErrorPanel({ error, answer, range }: { error: ErrorGroup; answer: Errors; range: Range }) {
  const { service } = error;
  const scope = { group: error.group, environment: error.environment || undefined, ...range };
  const spans = (endpoint?: string) =>
    paths.requests({ service, endpoint, ...scope, ...(!endpoint && { all: "true", q: error.query }) });
  const subtitle = (
    <>
      <Link to={paths.service(service, scope)}>{service}</Link>
      <EnvironmentBadge of={error} />
      <NewBadge of={error} />
    </>
  );
  const endpoints = error.endpoints.map((endpoint) => (
    <div key={endpoint}>
      <Link to={spans(endpoint)}>{endpoint}</Link>
    </div>
  ));
  return (
    <SidePanel label={t.errors.details} title={titleOf(error)} subtitle={subtitle} onClose={closeFinding}>
      <div className="section stack">
        <div className="actions">
          {error.trace_id && (
            <Link className="button primary" to={paths.trace(error.trace_id, error.span_id)}>
              {t.errors.latest}
            </Link>
          )}
          {error.query && (
            <Link className="button" to={spans()}>
              {t.errors.spans}
            </Link>
          )}
        </div>
        <Facts
          items={[
            [t.field.message, error.example],
            [t.errors.frame, error.frame && <code key="frame">{error.frame}</code>],
            [t.explore.count, countIn(answer, error.count)],
            [t.errors.firstSeen, formatDateTime(error.first_seen)],
            [t.errors.release, error.release],
            [t.errors.lastSeen, formatDateTime(error.last_seen)],
            [t.errors.endpoints, endpoints.length > 0 && endpoints],
          ]}
        />
      </div>
      <Trend error={error} answer={answer} />
      {error.stack && (
        <Section title={t.errors.stack}>
          <Code text={error.stack} />
        </Section>
      )}
    </SidePanel>
  );
}

function Trend({ error: { trend }, answer }: { error: ErrorGroup; answer: Errors }) {
  const step = answer.step_seconds * SECOND;
  const first = Math.floor(Date.parse(answer.from) / step) * step;
  const spec = useMemo(
    (): ChartSpec => ({
      times: trend.map((_, index) => first + index * step),
      lines: [{ label: t.explore.count, color: "var(--bad-fill)", values: trend }],
      format: formatCount,
      period: { from: first, to: first + trend.length * step },
      barWidth: step,
      height: 110,
    }),
    [trend, first, step],
  );
  const title = t.errors.perStep(formatMillis(step));
  return (
    <Section title={title}>
      <Chart label={title} spec={spec} onDrag={(period) => applyRange(fixed(period))} />
    </Section>
  );
}
