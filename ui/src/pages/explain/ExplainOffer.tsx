import { ScanSearch, X } from "lucide-react";
import { useEffect } from "react";
import { Link, useLocation } from "wouter";
import { IconButton } from "../../components/Buttons";
import { t } from "../../i18n";
import { leaveDragged, setDragged, useDragged } from "../../lib/dragged";
import { paths } from "../../lib/paths";
import { fixed } from "../../lib/range";
import { formatPeriod } from "../../lib/time";
import { useUrlState } from "../../lib/useUrlState";

/** Follows a drag on any chart, until the page or a live range takes its place. */
export function ExplainOffer() {
  const period = useDragged();
  const [path] = useLocation();
  const { name, service = path === "/service" ? name : undefined, endpoint, group, range } = useUrlState();
  // biome-ignore lint/correctness/useExhaustiveDependencies: it runs because the path has changed
  useEffect(leaveDragged, [path]);
  useEffect(() => void (range && setDragged(undefined)), [range]);
  return (
    <aside aria-label={t.causes.offer} aria-live="polite">
      {period && (
        <div className="explain-offer">
          <span>{formatPeriod(period.from, period.to)}</span>
          <Link className="button primary" to={paths.explain({ service, endpoint, group, ...fixed(period) })}>
            <ScanSearch /> {t.causes.explainThis}
          </Link>
          <IconButton icon={X} label={t.common.close} onClick={() => setDragged(undefined)} />
        </div>
      )}
    </aside>
  );
}
