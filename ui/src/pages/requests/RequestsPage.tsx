import { SearchX } from "lucide-react";
import { type FormEvent, useMemo } from "react";
import { Link } from "wouter";
import { queryClient, useApi, usePaged } from "../../api/queries";
import type { Answer, Requests } from "../../api/types";
import { Choices } from "../../components/Buttons";
import { Toggle } from "../../components/Fields";
import { FilterChip } from "../../components/FilterChip";
import { KeywordBox, KeywordError, syntaxErrorOf } from "../../components/keyword/KeywordBox";
import { KeywordHelp } from "../../components/keyword/KeywordHelp";
import { SearchHint } from "../../components/keyword/SearchHint";
import { Card, Page } from "../../components/Page";
import { RangePicker, WidenButton } from "../../components/RangePicker";
import { SourcePickers } from "../../components/SourcePickers";
import { Empty, Loaded } from "../../components/States";
import { MoreButton } from "../../components/Table";
import { t } from "../../i18n";
import { formatCount } from "../../lib/format";
import { useDraft } from "../../lib/hooks";
import { type Params, paths } from "../../lib/paths";
import { rangeParams, readRange } from "../../lib/range";
import { oneOf, updateUrl, useUrlState } from "../../lib/useUrlState";
import { DurationPlot } from "./DurationPlot";
import { RequestTable } from "./RequestTable";

const PAGE_SIZE = 100;
const SORTS = ["newest", "oldest", "slowest"] as const;

const COMMON_FIELDS = ["url", "state", "class", "method", "duration", "error"];

/** Examples in the order of the texts that explain them. */
const EXAMPLES = {
  word: "checkout",
  state: "@500",
  both: "orders@500",
  or: "cart search",
  and: "api+products",
  wildcard: 'method="*search*"',
  fields: 'url="orders", state="500 404"',
  exact: 'http.route=="/api/search"',
  attribute: 'http.request.method!="GET"',
  regex: 'url=~"/products/[0-9]+$"',
  duration: "duration>500ms, error=true",
};

/** What the server makes of each quick button, so that the other controls can show it. */
const PRESETS = {
  L1min: { range: "1m", sort: "newest" },
  s100in1hr: { range: "1h", sort: "slowest" },
  L100: { range: "24h", sort: "newest" },
  s100: { range: "24h", sort: "slowest" },
} as const;
const PRESET_NAMES = Object.keys(PRESETS) as (keyof typeof PRESETS)[];

export function RequestsPage() {
  const state = useUrlState();
  const { group, environment, service, instance, endpoint, q = "", all } = state;
  const preset = PRESET_NAMES.find((name) => name === state.preset);
  // With no range given, the server searches the last minute, or all of time for a pasted trace id.
  const chosenRange = preset ? undefined : readRange(state);
  const range = chosenRange ?? { range: PRESETS[preset ?? "L1min"].range };
  const sort = preset ? PRESETS[preset].sort : oneOf(state.sort, SORTS);
  const [draft, setDraft] = useDraft(q);

  const params = {
    group,
    environment,
    service,
    instance,
    endpoint,
    q,
    all,
    ...(preset ? { preset } : { sort, limit: PAGE_SIZE }),
  };
  const query = usePaged<Requests>("requests", params, chosenRange);
  const requests = useMemo(() => query.data?.pages.flatMap((page) => page.requests) ?? [], [query.data]);
  const syntaxError = syntaxErrorOf(query.error);
  const fields = useApi<Answer<"listFields">>("search/fields").data?.fields ?? [];
  const first = query.data?.pages[0];

  const search = (changes: Params) => {
    // Asking again means "as of now", even when nothing else has changed.
    queryClient.removeQueries({ queryKey: ["requests"], type: "inactive" });
    const before = location.search;
    updateUrl({ q: draft, ...changes });
    if (location.search === before) query.refetch();
  };
  const submit = (event: FormEvent) => {
    event.preventDefault();
    search({});
  };
  const actions = (
    <>
      <Choices
        label={t.requests.quick}
        value={preset}
        choices={PRESET_NAMES.map((value) => ({ value, label: value, title: t.requests.presets[value] }))}
        onChange={(value) => search({ preset: value, range: "", from: "", to: "", sort: "" })}
      />
      <RangePicker range={range} label={preset && t.requests.presets[preset]} />
    </>
  );
  const total = first && (
    <span className="muted" role="status">
      {t.requests.total(formatCount(first.total), first.total_exact)}
    </span>
  );
  return (
    <Page title={t.nav.requests} aside={total} actions={actions}>
      <form className="row" onSubmit={submit}>
        <KeywordBox
          label={t.requests.keyword}
          placeholder={t.requests.keywordPlaceholder}
          fields={[...COMMON_FIELDS, ...fields]}
          value={draft}
          onChange={setDraft}
          invalid={Boolean(syntaxError)}
        />
        <button type="submit" className="button primary">
          {t.common.search}
        </button>
        <KeywordHelp examples={EXAMPLES} texts={t.requests} onPick={(example) => search({ q: example })} />
      </form>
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
          label={t.requests.allSpans}
          checked={all === "true"}
          onChange={(on) => search({ all: on ? "true" : "" })}
        />
        <span className="spacer" />
        <Choices
          label={t.requests.order}
          value={sort}
          choices={SORTS.map((value) => ({ value, label: t.requests.sorts[value] }))}
          onChange={(value) => search({ sort: value, preset: "", ...rangeParams(range) })}
        />
      </div>
      {!syntaxError && (
        <Loaded query={query}>
          {() =>
            requests.length === 0 ? (
              <Card>
                <Empty
                  icon={SearchX}
                  title={t.requests.none}
                  help={q ? t.requests.noMatchHelp : t.common.noTrafficHelp}
                >
                  <WidenButton range={range} />
                </Empty>
              </Card>
            ) : (
              <>
                <DurationPlot requests={requests} />
                <Card>
                  <RequestTable requests={requests} />
                  {query.hasNextPage && <MoreButton onClick={query.fetchNextPage} busy={query.isFetchingNextPage} />}
                </Card>
              </>
            )
          }
        </Loaded>
      )}
    </Page>
  );
}
