import { useQuery } from "@tanstack/react-query";
import { GitCompareArrows } from "lucide-react";
import type { FormEvent } from "react";
import { SearchField } from "../../components/Fields";
import { Empty, Loaded } from "../../components/States";
import { t } from "../../i18n";
import { formatMillis } from "../../lib/format";
import { useDraft } from "../../lib/hooks";
import { useUrlState } from "../../lib/useUrlState";
import { Differences } from "./Differences";
import { findTypical } from "./typical";
import { useTrace } from "./useTrace";
import { adjust, type TraceView } from "./useTraceView";

/** Compares the trace with the one that the address names, or else with a typical one. */
export function TraceComparison({ view }: { view: TraceView }) {
  const { compare = "" } = useUrlState();
  const [draft, setDraft] = useDraft(compare);
  const submit = (event: FormEvent) => {
    event.preventDefault();
    adjust({ compare: draft.trim() });
  };
  return (
    <div className="trace-sheet">
      <form className="section row wrap compare-form" onSubmit={submit}>
        <SearchField label={t.compare.otherId} value={draft} onChange={setDraft} />
        <button type="submit" className="button">
          {t.compare.submit}
        </button>
        {compare && view.trace.outline.request && (
          <button type="button" className="button" onClick={() => adjust({ compare: "" })}>
            {t.compare.useTypical}
          </button>
        )}
      </form>
      {compare ? <WithTrace view={view} id={compare} /> : <WithTypical view={view} />}
    </div>
  );
}

function WithTypical({ view }: { view: TraceView }) {
  const { outline } = view.trace;
  const query = useQuery({
    queryKey: ["typical", outline.trace_id],
    queryFn: ({ signal }) => findTypical(outline, signal),
    staleTime: Infinity,
  });
  const endpoint = outline.request?.endpoint;
  return (
    <Loaded query={query}>
      {({ id, median }) =>
        id && endpoint ? (
          <WithTrace view={view} id={id} note={t.compare.typicalNote(endpoint, formatMillis(median))} />
        ) : (
          <Empty
            icon={GitCompareArrows}
            title={endpoint ? t.compare.noTypical(endpoint) : t.compare.noRequest}
            help={t.compare.pasteHelp}
          />
        )
      }
    </Loaded>
  );
}

function WithTrace({ view, id, note }: { view: TraceView; id: string; note?: string }) {
  return <Loaded query={useTrace(id)}>{(other) => <Differences view={view} other={other} typical={note} />}</Loaded>;
}
