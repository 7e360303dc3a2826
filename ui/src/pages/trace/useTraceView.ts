import { useMemo } from "react";
import { useIsPhone } from "../../lib/hooks";
import type { Params } from "../../lib/paths";
import { updateUrl, useUrlState } from "../../lib/useUrlState";
import { useProfiledSpans } from "../profiles/SpanProfile";
import { type Folds, outOfRepeats, readFolds, revealing, visibleRows, withRepeatToggled, writeFolds } from "./folds";
import { findRepeats } from "./repeats";
import { criticalPath, type Interval, selfTimes, type Timing } from "./timing";
import type { Trace } from "./trace";
import { useFind } from "./useFind";

export type TraceView = ReturnType<typeof useTraceView>;

/** Moves within a trace replace the history entry, so that Back leaves the trace. */
export const adjust = (changes: Params) => updateUrl(changes, { replace: true });

function readZoom(text: string | undefined, length: number): Interval {
  const [from, to] = (text ?? "").split("-").map(Number);
  return from >= 0 && to > from && from < length ? [from, Math.min(to, length)] : [0, length];
}

/** What the URL says of a trace: the selected span, the folds, the search and the zoom. */
export function useTraceView(trace: Trace) {
  const state = useUrlState();
  const ids = trace.outline.columns.span_id;
  const selected = trace.rowOf.get(state.span ?? "") ?? -1;
  const repeats = useMemo(() => findRepeats(trace), [trace]);
  const foldRepeats = state.repeats !== "off";
  const asked = useMemo(
    () => readFolds(trace, state.fold, foldRepeats ? repeats : undefined),
    [trace, state.fold, foldRepeats, repeats],
  );
  // A link from another page may name any span of a repeat.
  const folds = useMemo(() => outOfRepeats(trace, asked, selected), [trace, asked, selected]);
  const rows = useMemo(() => visibleRows(trace, folds), [trace, folds]);
  const timing = useMemo((): Timing => ({ self: selfTimes(trace), critical: criticalPath(trace) }), [trace]);
  const zoom = useMemo(() => readZoom(state.zoom, trace.length), [trace, state.zoom]);
  return {
    trace,
    timing,
    folds,
    rows,
    find: useFind(trace, state.find),
    profiled: useProfiledSpans(trace.outline),
    zoom,
    /** -1 for none. */
    selected,
    wide: state.columns === "all",
    onPhone: useIsPhone(),
    showCritical: state.critical !== "off",
    hasRepeats: repeats.size > 0,
    foldRepeats,
    setFolds: (next: Folds) => adjust({ fold: writeFolds(trace, next) }),
    setZoom: (next?: Interval) => adjust({ zoom: next?.map(Math.round).join("-") }),
    toggleRepeat(first: number) {
      const next = withRepeatToggled(folds, first);
      const hidesSelected = outOfRepeats(trace, next, selected) !== next;
      adjust({ fold: writeFolds(trace, next), ...(hidesSelected && { span: ids[first] }) });
    },
    /** Selects a span, with any further changes to the address. */
    select(row: number | undefined, changes?: Params) {
      if (row !== undefined)
        adjust({ span: ids[row], fold: writeFolds(trace, revealing(trace, folds, row)), ...changes });
    },
  };
}
