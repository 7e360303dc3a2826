import { useMutation } from "@tanstack/react-query";
import { History } from "lucide-react";
import { useMemo, useState } from "react";
import { send } from "../../api/client";
import type { Answer, Backtest as Result } from "../../api/types";
import { Choices } from "../../components/Buttons";
import { Chart } from "../../components/chart/Chart";
import type { ChartSpec } from "../../components/chart/options";
import { Badge } from "../../components/Marks";
import { Section } from "../../components/Page";
import { Notice } from "../../components/States";
import { t } from "../../i18n";
import { seriesColor } from "../../lib/colors";
import { qualified } from "../../lib/identity";
import { fixed, resolve, SECOND } from "../../lib/range";
import { align } from "../../lib/series";
import { formatTime } from "../../lib/time";
import { oneOf, updateUrl, useUrlState } from "../../lib/useUrlState";
import { formatOf } from "./AlarmValues";

const LENGTHS = ["24h", "1h", "7d"] as const;

/** Runs the rules as they stand in the editor over stored metrics. */
export function Backtest({ text, disabled }: { text: string; disabled: boolean }) {
  const range = oneOf(useUrlState().backtest, LENGTHS);
  const run = useMutation({
    mutationFn: (asked: { text: string; range: string }) =>
      send<Answer<"backtestRules">>("POST", "alarm-rules/backtest", {
        text: asked.text,
        ...fixed(resolve({ range: asked.range }, Date.now())),
      }),
  });
  // An answer about other rules or another range would mislead.
  const current = run.variables?.text === text && run.variables.range === range;
  return (
    <Section title={t.rules.backtest}>
      <div className="stack">
        <p className="muted">{t.rules.backtestHelp}</p>
        <div className="row">
          <Choices
            label={t.range.title}
            value={range}
            choices={[
              { value: "1h", label: t.range.last(1, "h") },
              { value: "24h", label: t.range.last(24, "h") },
              { value: "7d", label: t.range.last(7, "d") },
            ]}
            onChange={(backtest) => updateUrl({ backtest }, { replace: true })}
          />
          <span className="spacer" />
          <button
            type="button"
            className="button"
            disabled={disabled || run.isPending}
            onClick={() => run.mutate({ text, range })}
          >
            <History /> {run.isPending ? t.common.loading : t.rules.run}
          </button>
        </div>
        {current && run.error && <Notice tone="bad">{run.error.message}</Notice>}
        {current && run.data && <Results {...run.data} />}
      </div>
    </Section>
  );
}

type Span = Pick<Answer<"backtestRules">, "from" | "to">;

function Results({ results, from, to }: Answer<"backtestRules">) {
  return (
    <div className="backtest" role="status">
      {results.map((result) => (
        <RuleResult key={result.rule} result={result} from={from} to={to} alone={results.length === 1} />
      ))}
    </div>
  );
}

function RuleResult({ result, alone, ...span }: Span & { result: Result; alone: boolean }) {
  const { rule, count, firings, chart } = result;
  const [open, setOpen] = useState(alone);
  return (
    <details open={open} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        {rule} <Badge tone={count ? "warn" : "plain"}>{t.rules.wouldFire(count)}</Badge>
      </summary>
      {open && chart && <RuleChart rule={rule} chart={chart} {...span} />}
      {firings.map((firing) => (
        <p key={firing.time + qualified(firing.entity, firing)} title={t.alarms.text(firing.message)}>
          <span className="muted">{formatTime(firing.time, "minute")}</span> {qualified(firing.entity, firing)}
        </p>
      ))}
      {firings.length < count && <p className="muted">{t.common.firstOf(firings.length, count)}</p>}
    </details>
  );
}

/** What the rule compares against its threshold, and when it would have had an alarm. */
function RuleChart({ rule, chart, from, to }: Span & { rule: string; chart: NonNullable<Result["chart"]> }) {
  const spec = useMemo((): ChartSpec => {
    const { times, values } = align([chart.points], chart.step_seconds * SECOND);
    const entities = new Map(chart.points.map(({ time, entity }) => [Date.parse(time), entity]));
    return {
      times,
      captions: times.map((time) => entities.get(time)),
      lines: [{ label: t.rules.worst, color: seriesColor(0), values: values[0] }],
      format: formatOf(chart.metric),
      period: { from: Date.parse(from), to: Date.parse(to) },
      threshold: chart.threshold ?? undefined,
      markers: chart.firing.map((open) => ({
        kind: "alarm",
        label: t.alarms.firing,
        from: Date.parse(open.from),
        to: Date.parse(open.to),
      })),
      height: 140,
    };
  }, [chart, from, to]);
  if (chart.points.length === 0) return <p className="muted">{t.common.noValues}</p>;
  return <Chart label={rule} spec={spec} />;
}
