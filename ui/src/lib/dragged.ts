import { useSyncExternalStore } from "react";
import type { Period } from "./range";

/** The period that was last dragged on a chart, and the page that this led to. It outlives the chart, which the drag may replace. */
let dragged: { period: Period; pathname: string } | undefined;
const listeners = new Set<() => void>();

export function setDragged(period: Period | undefined) {
  dragged = period && { period, pathname: location.pathname };
  for (const listener of listeners) listener();
}

function subscribe(listener: () => void) {
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

/** Forgets a period that belongs to another page. */
export function leaveDragged() {
  if (dragged && dragged.pathname !== location.pathname) setDragged(undefined);
}

export const useDragged = () => useSyncExternalStore(subscribe, () => dragged?.period);
