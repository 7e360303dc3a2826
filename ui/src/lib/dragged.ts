import { useSyncExternalStore } from "react";
import type { Period } from "./range";

/** The period that was last dragged on a chart. It outlives the chart, which the drag may replace. */
let dragged: Period | undefined;
const listeners = new Set<() => void>();

export function setDragged(period: Period | undefined) {
  dragged = period;
  for (const listener of listeners) listener();
}

function subscribe(listener: () => void) {
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

export const useDragged = () => useSyncExternalStore(subscribe, () => dragged);
