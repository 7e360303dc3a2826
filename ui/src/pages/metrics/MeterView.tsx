import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { useMemo } from "react";
import { rangedQuery } from "../../api/queries";
import type { Answer, Meter } from "../../api/types";
import { Choices } from "../../components/Buttons";
import { FilterChip } from "../../components/FilterChip";
import { Badge } from "../../components/Marks";
import { Loaded } from "../../components/States";
import { t } from "../../i18n";
import type { Params } from "../../lib/paths";
import { useRange } from "../../lib/useRange";
import { oneOf, updateUrl, useScope, useUrlState } from "../../lib/useUrlState";
import { GroupBy } from "./GroupBy";
import { chartOf, MOST_LINES, usualValueOf, valuesOf } from "./lines";
import { SeriesView } from "./SeriesView";

const COMBINATIONS = ["sum", "avg", "min", "max"] as const;

export function valueName(value: string): string {
  const names: Record<string, string> = t.metrics.values;
  return Object.hasOwn(names, value) ? names[value] : value.replaceAll(",", " ");
}

/** A meter as the server has computed it, ready to draw. */
export function useMeterChart(name: string, params: Params & { value: string }) {
  const limit = Math.floor(MOST_LINES / params.value.split(",").length);
  const query = useQuery({
    ...rangedQuery<Answer<"getMeter">>(
      `meters/${encodeURIComponent(name)}`,
      { ...params, ...useScope(), limit },
      useRange(),
    ),
    placeholderData: keepPreviousData,
  });
  const { data } = query;
  const spec = useMemo(
    () => data && chartOf(data.series, name, data.series.at(0)?.unit ?? "", data.step_seconds, data.period),
    [data, name],
  );
  return { query, spec, limit };
}

export function MeterView({ meter }: { meter: Meter }) {
  const state = useUrlState();
  const { service, instance, label } = state;
  const values = valuesOf(meter);
  // An address may name any percentile.
  const value = state.value || usualValueOf(meter);
  const combine = oneOf(state.combine, COMBINATIONS);
  // The series of a gauge are often parts of a whole, such as used and idle, whose sum says nothing.
  const by = state.by ?? (meter.kind === "gauge" ? undefined : "service");
  const { query, spec, limit } = useMeterChart(meter.name, { service, instance, label, value, by, combine });
  const kinds: Record<string, string> = t.metrics.kinds;
  return (
    <>
      <div className="section stack">
        <div className="row wrap">
          <h2>{meter.name}</h2>
          <Badge>{kinds[meter.kind]}</Badge>
          {meter.unit && <Badge title={t.metrics.unit}>{meter.unit}</Badge>}
        </div>
        <div className="row wrap">
          <Choices
            label={t.metrics.value}
            value={value}
            choices={[...new Set([...values, value])].map((each) => ({ value: each, label: valueName(each) }))}
            onChange={(each) => updateUrl({ value: each })}
          />
          {by && (value === "level" || value === "rate") && (
            <Choices
              label={t.metrics.combine}
              value={combine}
              choices={COMBINATIONS.map((each) => ({ value: each, label: t.metrics.combinations[each] }))}
              onChange={(each) => updateUrl({ combine: each })}
            />
          )}
          {label && <FilterChip label={t.metrics.only} value={label} param="label" />}
        </div>
        <GroupBy keys={query.data?.keys} by={by} />
      </div>
      <Loaded query={query}>
        {({ series, groups = 0 }) =>
          spec && (
            <SeriesView
              name={meter.name}
              spec={spec}
              series={series}
              cut={groups > limit ? t.metrics.highest(limit, groups) : undefined}
              emptyHelp={value === "level" ? undefined : t.metrics.needsTwo}
              narrow={(key, text) =>
                key === "service" || (key === "instance" && service) ? { [key]: text } : { label: `${key}=${text}` }
              }
            />
          )
        }
      </Loaded>
    </>
  );
}
