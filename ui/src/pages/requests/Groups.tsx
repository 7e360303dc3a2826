import { useMemo } from "react";
import { Link } from "wouter";
import { useAbout } from "../../api/queries";
import type { Aggregate, Group } from "../../api/types";
import { Choices } from "../../components/Buttons";
import { Chart } from "../../components/chart/Chart";
import type { ChartSpec } from "../../components/chart/options";
import { countIn, Estimate } from "../../components/Estimate";
import { Picker } from "../../components/Fields";
import { bothQueries } from "../../components/keyword/conditions";
import { Swatch, Toned } from "../../components/Marks";
import { Card } from "../../components/Page";
import { applyRange } from "../../components/RangePicker";
import { ShareBar } from "../../components/ShareBar";
import { Empty, Loaded } from "../../components/States";
import { type Column, Table } from "../../components/Table";
import { t } from "../../i18n";
import { seriesColor } from "../../lib/colors";
import { formatCount, formatMillis } from "../../lib/format";
import { durationTone, failureTone } from "../../lib/health";
import { type Params, paths } from "../../lib/paths";
import { fixed, type Range, SECOND } from "../../lib/range";
import { oneOf, updateUrl, useUrlState } from "../../lib/useUrlState";

const MOST_KEYS = 4;
const MOST_LINES = 8;
const MEASURES = ["count", "errors", "avg_ms", "p50_ms", "p95_ms", "p99_ms"] as const;
type Measure = (typeof MEASURES)[number];

function nameOf(measure: Measure): string {
  const names: Record<string, string> = { count: t.explore.count, errors: t.stat.errors, avg_ms: t.stat.mean };
  return names[measure] ?? measure.replace("_ms", "");
}

/** The server spells a built-in field in lower case, however it was asked for. */
const valueIn = (group: Group, key: string) => (group.key[key] ?? group.key[key.toLowerCase()]) || t.common.unset;

/** A picker for each key, and one for the next. */
export function GroupPickers({ keys, fields }: { keys: string[]; fields: string[] }) {
  const slots = [...keys, ""].slice(0, MOST_KEYS);
  return slots.map((key, index) => (
    <Picker
      // biome-ignore lint/suspicious/noArrayIndexKey: a picker keeps its place, and so the focus, when its key changes
      key={index}
      label={index ? t.explore.thenBy : t.explore.groupBy}
      blank={t.explore.nothing}
      value={key}
      options={fields.filter((field) => field !== "duration" && (field === key || !keys.includes(field)))}
      onChange={(picked) => updateUrl({ by: slots.with(index, picked).filter(Boolean).join() })}
    />
  ));
}

export function MeasureChoices() {
  return (
    <Choices
      label={t.explore.measure}
      value={oneOf(useUrlState().measure, MEASURES)}
      choices={MEASURES.map((value) => ({ value, label: nameOf(value) }))}
      onChange={(measure) => updateUrl({ measure })}
    />
  );
}

export function Groups({ filters, range, by }: { filters: Params; range: Range; by: string }) {
  const measure = oneOf(useUrlState().measure, MEASURES);
  const query = useAbout<Aggregate>("requests", "aggregate", { ...filters, by, sort: measure, step: "auto" }, range);
  return (
    <Loaded query={query}>
      {(answer) =>
        answer.groups.length === 0 ? (
          <Empty title={t.requests.none} />
        ) : (
          <>
            <GroupChart answer={answer} by={by} measure={measure} />
            <Card>
              <GroupTable answer={answer} by={by} measure={measure} />
              {answer.group_count > answer.groups.length && (
                <p className="more muted">{t.common.firstOf(answer.groups.length, answer.group_count)}</p>
              )}
            </Card>
          </>
        )
      }
    </Loaded>
  );
}

interface GroupsProps {
  answer: Aggregate;
  by: string;
  measure: Measure;
}

function GroupChart({ answer, by, measure }: GroupsProps) {
  const step = (answer.step_seconds ?? 1) * SECOND;
  const spec = useMemo((): ChartSpec => {
    const groups = answer.groups.slice(0, MOST_LINES);
    const pointsOf = groups.map(({ points = [] }) => new Map(points.map((point) => [Date.parse(point.time), point])));
    const [from, to, known] = [Date.parse(answer.from), Date.parse(answer.to), [...pointsOf[0].keys()][0] ?? 0];
    const times: number[] = [];
    for (let time = known - Math.ceil((known - from) / step) * step; time < to; time += step) times.push(time);
    const isCount = !measure.endsWith("_ms");
    return {
      times,
      lines: groups.map((group, index) => ({
        label: by
          .split(",")
          .map((key) => valueIn(group, key))
          .join(" · "),
        color: seriesColor(index),
        values: times.map((time) => pointsOf[index].get(time)?.[measure] ?? null),
      })),
      format: isCount ? formatCount : formatMillis,
      period: { from: times[0], to: times[0] + times.length * step },
      barWidth: isCount ? step : undefined,
    };
  }, [answer, by, measure, step]);
  const title = t.explore.groupChart(nameOf(measure), formatMillis(step));
  const actions = (
    <span className="row">
      {answer.group_count > MOST_LINES && (
        <span className="muted">{t.common.firstOf(MOST_LINES, answer.group_count)}</span>
      )}
      <Estimate of={answer} />
    </span>
  );
  return (
    <Card title={title} actions={actions}>
      <Chart label={title} spec={spec} onDrag={(period) => applyRange(fixed(period))} />
    </Card>
  );
}

function GroupTable({ answer, by, measure }: GroupsProps) {
  const { q = "" } = useUrlState();
  const { groups } = answer;
  const keys = by.split(",");
  const value = (key: string) => (group: Group) => {
    const text = valueIn(group, key);
    if (key !== keys[0]) return <span title={text}>{text}</span>;
    const rank = groups.indexOf(group);
    return (
      <span className="row">
        <Swatch color={rank < MOST_LINES ? seriesColor(rank) : "transparent"} />
        <button
          type="button"
          className="row-link"
          title={text}
          disabled={!group.query}
          onClick={() => updateUrl({ q: bothQueries(q, group.query), by: "" })}
        >
          {text}
        </button>
      </span>
    );
  };
  const figure = (of: Measure, group: Group) =>
    of.endsWith("_ms") ? (
      <Toned tone={durationTone(group[of])}>{formatMillis(group[of])}</Toned>
    ) : (
      <Toned tone={of === "errors" ? failureTone(group.errors, group.count) : "plain"}>
        {countIn(answer, group[of])}
      </Toned>
    );
  const columns: Column<Group>[] = [
    ...keys.map((key) => ({ id: `key ${key}`, title: key, cell: value(key) })),
    ...MEASURES.map((of) => ({
      id: of,
      title: nameOf(of),
      numeric: true,
      width: of === measure ? 160 : 84,
      cell: (group: Group) =>
        of === measure ? <ShareBar share={group[of] / groups[0][of]}>{figure(of, group)}</ShareBar> : figure(of, group),
    })),
    {
      id: "slowest",
      title: t.explore.slowest,
      numeric: true,
      width: 92,
      cell: (group) => <Link to={paths.trace(group.trace_id)}>{formatMillis(group.max_ms)}</Link>,
    },
  ];
  return (
    <Table
      label={t.explore.groups}
      columns={columns}
      rows={groups}
      rowKey={(group) => JSON.stringify(group.key)}
      minWidth={680 + 180 * keys.length}
    />
  );
}
