import { t } from "../i18n";
import { formatCount, formatShare } from "../lib/format";
import { Badge } from "./Marks";

/** An answer that may have been scaled up from a sample. */
export interface Sampled {
  exact: boolean;
  read_share: number;
}

export function Estimate({ of }: { of?: Sampled }) {
  if (!of || of.exact) return null;
  return (
    <Badge tone="warn" title={t.explore.estimateHelp}>
      {of.read_share < 1 ? t.explore.estimateFrom(formatShare(of.read_share)) : t.explore.estimate}
    </Badge>
  );
}

export const countIn = (answer: Sampled, count: number) => (answer.exact ? "" : "≈") + formatCount(count);
