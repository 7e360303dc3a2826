import { SearchX } from "lucide-react";
import { useMemo } from "react";
import { Link } from "wouter";
import { queryClient, useAbout, useApi, usePaged } from "../../api/queries";
import type { Answer, Heatmap, Requests } from "../../api/types";
import { Choices } from "../../components/Buttons";
import { countIn, Estimate } from "../../components/Estimate";
import { Toggle } from "../../components/Fields";
import { FilterChip } from "../../components/FilterChip";
import { bothQueries, hasCondition, searchedFor, toggleCondition } from "../../components/keyword/conditions";
import { KeywordError, syntaxErrorOf } from "../../components/keyword/KeywordBox";
import { SearchHint } from "../../components/keyword/SearchHint";
import { Card, Page } from "../../components/Page";
import { RangePicker, WidenButton } from "../../components/RangePicker";
import { SourcePickers } from "../../components/SourcePickers";
import { Empty, Loaded } from "../../components/States";
import { MoreButton } from "../../components/Table";
import { t } from "../../i18n";
import { setDragged } from "../../lib/dragged";
import { formatCount } from "../../lib/format";
import { useDraft } from "../../lib/hooks";
import { type Params, paths } from "../../lib/paths";
import { fixed, rangeParams, resolve } from "../../lib/range";
import { useRange } from "../../lib/useRange";
import { oneOf, updateUrl, useUrlState } from "../../lib/useUrlState";
import { SwitchOnLink } from "../uav/SwitchOnLink";
import { describeBox, durationQuery, readBox, writeBox } from "./box";
import { ColumnPicker } from "./ColumnPicker";
import { defaultColumns, ordered } from "./columns";
import { Differences } from "./Differences";
import { FacetList } from "./FacetList";
import { GroupPickers, Groups, MeasureChoices } from "./Groups";
import { HeatmapCard } from "./HeatmapCard";
import { RequestSearch } from "./RequestSearch";
import { RequestTable } from "./RequestTable";

const PAGE_SIZE = 100;
const SORTS = ["newest", "oldest", "slowest"] as const;
const FAILED = "error=true";

/** UAV's quick buttons. */
const PRESETS = {
  L1min: { range: "1m", sort: "newest" },
  s100in1hr: { range: "1h", sort: "slowest" },
  L100: { range: "24h", sort: "newest" },
  s100: { range: "24h", sort: "slowest" },
} as const;
const PRESET_NAMES = Object.keys(PRESETS) as (keyof typeof PRESETS)[];

export function RequestsPage() {
  const state = useUrlState();
  const { group, environment, service, instance, endpoint, q = "", all, by, columns } = state;
  const preset = PRESET_NAMES.find((name) => name === state.preset);
  const pageRange = useRange();
  const range = preset ? { range: PRESETS[preset].range } : pageRange;
  const sort = preset ? PRESETS[preset].sort : oneOf(state.sort, SORTS);
  const [draft, setDraft] = useDraft(q);
  const fields = useApi<Answer<"listFields">>("search/fields").data?.fields ?? [];

  const source = { group, environment, service, instance, endpoint, all };
  const filters = { ...source, q };
  const heatmap = useAbout<Heatmap>("requests", "heatmap", filters, range);
  // The heatmap and the facets show the whole search; the rows and the groups, what is in the box.
  const box = readBox(state.box, resolve(range, Date.now()));
  const boxed = { ...filters, q: box ? bothQueries(q, durationQuery(box)) : q };
  const boxedRange = box?.period ? fixed(box.period) : range;
  const list = usePaged<Requests>("requests", { ...boxed, sort, limit: PAGE_SIZE, total: "quick" }, boxedRange);
  const first = list.data?.pages[0];
  const syntaxError = syntaxErrorOf(heatmap.error) ?? syntaxErrorOf(list.error);

  // Memoised, so that typing a keyword does not draw every row again.
  const { requests, names, table } = useMemo(() => {
    const requests = list.data?.pages.flatMap((page) => page.requests) ?? [];
    const searched = searchedFor(q);
    const names = columns ? ordered(columns.split(",")) : defaultColumns(requests, [...searched.keys()]);
    return { requests, names, table: <RequestTable requests={requests} names={names} searched={searched} /> };
  }, [list.data, q, columns]);

  const search = (changes: Params) => {
    // Asking again means "as of now", even when nothing else has changed.
    queryClient.removeQueries({ queryKey: ["requests"], type: "inactive" });
    const before = location.search;
    updateUrl({ q: draft, ...changes });
    if (location.search === before) queryClient.invalidateQueries({ queryKey: ["requests"] });
  };
  const actions = (
    <>
      <Choices
        label={t.requests.quick}
        value={preset}
        choices={PRESET_NAMES.map((value) => ({
          value,
          label: t.requests.presets[value],
          title: t.requests.inUav(value),
        }))}
        onChange={(value) => search({ preset: value, range: "", from: "", to: "", sort: "", box: "", by: "" })}
      />
      <RangePicker range={range} />
    </>
  );
  const none = (
    <Empty icon={SearchX} title={t.requests.none} help={q ? t.requests.noMatchHelp : t.common.noTrafficHelp}>
      <WidenButton range={range} />
      {!q && <SwitchOnLink service={service} />}
      {q && all !== "true" && (
        <button type="button" className="button" onClick={() => search({ all: "true" })}>
          {t.requests.allSpans}
        </button>
      )}
    </Empty>
  );
  const tools = (
    <div className="row wrap">
      <GroupPickers keys={by?.split(",") ?? []} fields={fields} />
      {box && <FilterChip label={t.explore.inBox} value={describeBox(box)} param="box" />}
      <span className="spacer" />
      {by ? (
        <MeasureChoices />
      ) : (
        <>
          <Choices
            label={t.requests.order}
            value={sort}
            choices={SORTS.map((value) => ({ value, label: t.requests.sorts[value] }))}
            onChange={(value) => search({ sort: value, preset: "", ...rangeParams(range) })}
          />
          <ColumnPicker shown={names} spans={requests} />
        </>
      )}
    </div>
  );
  const rows = (
    <Card>
      <Loaded query={list}>{() => (requests.length ? table : <Empty icon={SearchX} title={t.requests.none} />)}</Loaded>
      {list.hasNextPage && <MoreButton onClick={list.fetchNextPage} busy={list.isFetchingNextPage} />}
    </Card>
  );
  return (
    <Page title={t.nav.requests} aside={<Total map={heatmap.data} page={box ? undefined : first} />} actions={actions}>
      <RequestSearch
        draft={draft}
        onDraft={setDraft}
        onSearch={(query) => search({ q: query })}
        fields={fields}
        valuesOf={{ filters: source, range }}
        invalid={Boolean(syntaxError)}
      />
      {syntaxError && <KeywordError query={q} error={syntaxError} />}
      {first?.hint && (
        <SearchHint answer={first} onPick={(meant) => search({ q: meant })}>
          {first.trace_id && <Link to={paths.trace(first.trace_id)}>{t.requests.openTrace}</Link>}
        </SearchHint>
      )}
      <div className="row wrap">
        <SourcePickers />
        {endpoint && <FilterChip label={t.field.endpoint} value={endpoint} param="endpoint" />}
        <Toggle
          label={t.requests.errorsOnly}
          checked={hasCondition(q, FAILED)}
          onChange={(on) => search({ q: hasCondition(draft, FAILED) === on ? draft : toggleCondition(draft, FAILED) })}
        />
        <Toggle
          label={t.requests.allSpans}
          checked={all === "true"}
          onChange={(on) => search({ all: on ? "true" : "" })}
        />
      </div>
      {syntaxError ? null : first && !first.next && requests.length === 0 && (!box || heatmap.data?.total === 0) ? (
        <Card>{none}</Card>
      ) : (
        <div className="explorer">
          <FacetList filters={filters} range={range} />
          <div className="stack">
            <div className="heatmap-room">
              <Loaded query={heatmap}>
                {(map) =>
                  map.total > 0 && (
                    <HeatmapCard
                      map={map}
                      box={box}
                      onBox={(drawn) => {
                        updateUrl({ box: drawn && writeBox(drawn) });
                        setDragged(drawn?.period);
                      }}
                    />
                  )
                }
              </Loaded>
            </div>
            {box && heatmap.data && <Differences filters={filters} map={heatmap.data} box={box} />}
            {tools}
            {by ? <Groups filters={boxed} range={boxedRange} by={by} /> : rows}
          </div>
        </div>
      )}
    </Page>
  );
}

/** The list counts only while that is quick. Where it gave up, the heatmap knows. */
function Total({ map, page }: { map?: Heatmap; page?: Requests }) {
  const counted = page?.total_exact && !map?.exact ? t.requests.total(formatCount(page.total)) : undefined;
  const bound = page && t.requests.atLeast(formatCount(page.total));
  return (
    <>
      <span className="muted" role="status">
        {counted ?? (map ? t.requests.total(countIn(map, map.total)) : bound)}
      </span>
      <Estimate of={map} />
    </>
  );
}
