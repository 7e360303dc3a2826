import { ScrollText, Search } from "lucide-react";
import { type FormEvent, memo } from "react";
import { Link } from "wouter";
import { queryClient, usePaged } from "../../api/queries";
import type { Answer } from "../../api/types";
import { Choices, IconButton } from "../../components/Buttons";
import { Picker } from "../../components/Fields";
import { FilterChip } from "../../components/FilterChip";
import { bothQueries } from "../../components/keyword/conditions";
import { KeywordBox, KeywordError, syntaxErrorOf } from "../../components/keyword/KeywordBox";
import { KeywordHelp } from "../../components/keyword/KeywordHelp";
import { attributeQuery, phraseQuery } from "../../components/keyword/keyword";
import { SearchHint, SearchInstead } from "../../components/keyword/SearchHint";
import { LogList } from "../../components/LogList";
import { Card, Page } from "../../components/Page";
import { RangePicker, WidenButton } from "../../components/RangePicker";
import { SourcePickers } from "../../components/SourcePickers";
import { Empty, Loaded } from "../../components/States";
import { MoreButton } from "../../components/Table";
import { t } from "../../i18n";
import { formatCount, formatValue } from "../../lib/format";
import { useDraft } from "../../lib/hooks";
import { matcher } from "../../lib/matches";
import { paths } from "../../lib/paths";
import { readRange } from "../../lib/range";
import { oneOf, updateUrl, useUrlState } from "../../lib/useUrlState";
import { PatternList } from "./PatternList";
import { traceLink } from "./traceLink";
import { useLogSummary } from "./useLogSummary";
import { VolumeChart } from "./VolumeChart";

const SEVERITIES = ["DEBUG", "INFO", "WARN", "ERROR", "FATAL"];
const TABS = ["lines", "patterns"] as const;
const SORTS = ["newest", "oldest"] as const;

/** Examples in the order of the texts that explain them. */
const EXAMPLES = {
  word: "timeout",
  phrase: '"connection refused"',
  or: "timeout refused",
  and: "order+failed",
  wildcard: "*Exception",
  not: "-healthz",
  level: "level>=warn",
  fields: "service=payments, timeout",
  attribute: "exception.type=*",
  regex: 'body=~"[0-9]{4,} ?ms"',
};

export function LogSearch() {
  const state = useUrlState();
  const { search = "", q, group, environment, service, instance, severity, trace_id } = state;
  const [tab, sort] = [oneOf(state.tab, TABS), oneOf(state.sort, SORTS)];
  // With no range given, the server searches the last hour, or as far back as a pasted trace id needs.
  const chosenRange = trace_id ? undefined : readRange(state);
  const range = chosenRange ?? { range: "1h" };
  const [draft, setDraft] = useDraft(search);
  // A trace is shown whole, wherever it went.
  const filters = { search, q, group, environment: trace_id ? "" : environment, service, instance, severity, trace_id };
  const query = usePaged<Answer<"listLogs">>("logs", { ...filters, sort, limit: 200 }, chosenRange);
  const { query: summary, fields } = useLogSummary(filters, chosenRange);
  const syntaxError = syntaxErrorOf(query.error);
  const first = query.data?.pages[0];

  const find = (text: string) => {
    // Asking again means "as of now", even when nothing else has changed.
    queryClient.removeQueries({ queryKey: ["logs"], type: "inactive" });
    if (text === search) queryClient.invalidateQueries({ queryKey: ["logs"] });
    else updateUrl({ search: text });
  };
  const submit = (event: FormEvent) => {
    event.preventDefault();
    find(draft);
  };
  const total = summary.data && (
    <span className="muted" role="status">
      {t.logs.total(formatCount(summary.data.total), summary.data.exact)}
    </span>
  );
  const none = (
    <Empty icon={ScrollText} title={t.logs.none} help={t.logs.noneHelp}>
      {!trace_id && <WidenButton range={range} />}
    </Empty>
  );
  return (
    <Page title={t.nav.logs} aside={total} actions={!trace_id && <RangePicker range={range} />}>
      <form className="row wrap" onSubmit={submit}>
        <KeywordBox
          label={t.logs.search}
          placeholder={t.logs.searchPlaceholder}
          fields={fields}
          value={draft}
          onChange={setDraft}
          invalid={Boolean(syntaxError)}
        />
        <button type="submit" className="button primary">
          {t.common.search}
        </button>
        <KeywordHelp examples={EXAMPLES} texts={t.logs} onPick={find} />
      </form>
      {syntaxError && (
        <KeywordError query={search} error={syntaxError}>
          <SearchInstead query={phraseQuery(search)} onPick={find} />
        </KeywordError>
      )}
      {first?.hint && (
        <SearchHint answer={first} onPick={find}>
          {first.trace_id && <Link to={paths.logs({ trace_id: first.trace_id })}>{t.logs.showTrace}</Link>}
        </SearchHint>
      )}
      <div className="row wrap">
        <SourcePickers />
        <Picker
          label={t.logs.severity}
          value={severity}
          options={SEVERITIES}
          onChange={(value) => updateUrl({ severity: value })}
        />
        {q && <FilterChip label={t.logs.contains} value={q} param="q" />}
        {trace_id && <FilterChip label={t.field.traceId} value={trace_id} param="trace_id" />}
      </div>
      {!syntaxError && (
        <>
          {!trace_id && summary.data?.total !== 0 && (
            <div className="volume-room">
              <Loaded query={summary}>{(data) => <VolumeChart summary={data} />}</Loaded>
            </div>
          )}
          <div className="row">
            <Choices
              label={t.trace.view}
              value={tab}
              choices={TABS.map((value) => ({ value, label: t.logs[value] }))}
              onChange={(value) => updateUrl({ tab: value === "lines" ? "" : value })}
            />
            <span className="spacer" />
            {tab === "lines" && !trace_id && (
              <Choices
                label={t.requests.order}
                value={sort}
                choices={SORTS.map((value) => ({ value, label: t.requests.sorts[value] }))}
                onChange={(value) => updateUrl({ sort: value })}
              />
            )}
          </div>
          <Card>
            {tab === "patterns" ? (
              <Loaded query={summary}>
                {(data) =>
                  data.total === 0 ? (
                    none
                  ) : (
                    <PatternList
                      summary={data}
                      onPick={(pattern) => updateUrl({ search: bothQueries(search, pattern), tab: "" })}
                    />
                  )
                }
              </Loaded>
            ) : (
              <Loaded query={query}>
                {({ pages }) =>
                  !query.hasNextPage && pages.every(({ logs }) => logs.length === 0) ? (
                    none
                  ) : (
                    <>
                      <Lines pages={pages} search={search} text={q} />
                      {query.hasNextPage && (
                        <MoreButton onClick={query.fetchNextPage} busy={query.isFetchingNextPage} />
                      )}
                    </>
                  )
                }
              </Loaded>
            )}
          </Card>
        </>
      )}
    </Page>
  );
}

interface LinesProps {
  pages: Answer<"listLogs">[];
  search: string;
  /** What the lines must contain, besides. */
  text?: string;
}

/** Memoised, so that typing a keyword does not draw every line again. */
const Lines = memo(function Lines({ pages, search, text = "" }: LinesProps) {
  const narrowTo = (key: string, value: unknown) => (
    <IconButton
      className="quiet small find-alike"
      icon={Search}
      label={t.logs.withAttribute}
      onClick={() => updateUrl({ search: bothQueries(search, attributeQuery(phraseQuery(key), formatValue(value))) })}
    />
  );
  return (
    <LogList
      lines={pages.flatMap((page) => page.logs)}
      link={traceLink}
      matches={matcher([...(pages[0].keywords ?? []), `*${text}*`])}
      attributeAction={narrowTo}
    />
  );
});
