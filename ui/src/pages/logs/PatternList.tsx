import type { LogSummary } from "../../api/types";
import { Marked } from "../../components/Details";
import { t } from "../../i18n";
import { formatCount, formatShare, NONE } from "../../lib/format";
import { severityTone } from "../../lib/health";

const VARIABLE = /<\*>/g;
/** A time or an address reads better as one variable than as four. */
const VARIABLES = /<\*>(?:[-:.,/]<\*>)+/g;

export function PatternList({ summary, onPick }: { summary: LogSummary; onPick: (search: string) => void }) {
  const { patterns, total, exact } = summary;
  return (
    <ol className="logs patterns" aria-label={t.logs.patterns}>
      {patterns.map(({ text, count, severity, example, search }) => (
        <li key={text} data-tone={severityTone(severity)}>
          <div className="log-line">
            <button type="button" title={example} disabled={!search} onClick={() => onPick(search)}>
              <b>{(exact ? "" : "≈") + formatCount(count)}</b>
              <span className="share muted">{formatShare(Math.min(count / total, 1))}</span>
              <span className={`severity ${severityTone(severity)}`}>{severity || NONE}</span>
              <span className="log-body">
                <Marked text={text.replace(VARIABLES, "<*>")} matches={VARIABLE} />
              </span>
            </button>
          </div>
        </li>
      ))}
    </ol>
  );
}
