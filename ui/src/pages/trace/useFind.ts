import { useQuery } from "@tanstack/react-query";
import { useMemo } from "react";
import { get } from "../../api/client";
import { queryClient } from "../../api/queries";
import type { Answer } from "../../api/types";
import { useDebounced } from "../../lib/hooks";
import { matcher } from "../../lib/matches";
import type { Trace } from "./trace";

type Matches = Answer<"findInTrace">;

function matchesQuery({ outline }: Trace, q: string) {
  const path = `traces/${outline.trace_id}/matches`;
  return { queryKey: [path, q], queryFn: () => get<Matches>(path, { q }), structuralSharing: false };
}

const rowsOf = (trace: Trace, matches?: Matches) =>
  (matches?.span_ids ?? []).flatMap((id) => trace.rowOf.get(id) ?? []).sort((a, b) => a - b);

/** The spans that have the typed words. The server looks, since the outline has few of a span's data. */
export function useFind(trace: Trace, typed = "") {
  const text = typed.trim();
  const settled = useDebounced(text, 200);
  const { data, error } = useQuery({ ...matchesQuery(trace, text), enabled: text !== "" && text === settled });
  const found = useMemo(() => {
    const rows = rowsOf(trace, data);
    return { rows, set: new Set(rows) };
  }, [trace, data]);
  const marks = useMemo(() => matcher(text.split(/[\s="]+/).map((word) => `*${word}*`)), [text]);
  return {
    ...found,
    marks,
    error,
    pending: text !== "" && !data && !error,
    /** For a key that is pressed before the answer has come. A refusal shows as the query's error. */
    awaitRows: async () =>
      text ? rowsOf(trace, await queryClient.ensureQueryData(matchesQuery(trace, text)).catch(() => undefined)) : [],
  };
}
