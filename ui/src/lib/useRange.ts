import { DEFAULT_RANGE, type Range, readRange } from "./range";
import { useUrlState } from "./useUrlState";

/** The page's time range. */
export function useRange(): Range {
  return readRange(useUrlState()) ?? DEFAULT_RANGE;
}
