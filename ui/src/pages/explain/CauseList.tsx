import { ArrowRight, ListTree } from "lucide-react";
import { Link } from "wouter";
import type { Cause } from "../../api/types";
import { Badge } from "../../components/Marks";
import { t } from "../../i18n";
import { formatMillis, formatNumber, formatShare } from "../../lib/format";
import { paths } from "../../lib/paths";
import { formatTime } from "../../lib/time";

/** Those of the likeliest service, with the others folded away if space is short. */
export function CauseList({ causes, folded }: { causes: Cause[]; folded?: boolean }) {
  const likeliest = folded ? causes.filter(({ service }) => service === causes[0].service) : causes;
  const others = causes.filter((cause) => !likeliest.includes(cause));
  return (
    <>
      <Causes causes={likeliest} label={t.causes.title} leads />
      {others.length > 0 && (
        <details className="other-causes">
          <summary>{t.causes.others(others.length)}</summary>
          <Causes causes={others} label={t.causes.others(others.length)} />
        </details>
      )}
    </>
  );
}

function Causes({ causes, label, leads }: { causes: Cause[]; label: string; leads?: boolean }) {
  return (
    <ol className="causes" aria-label={label}>
      {causes.map((cause, index) => (
        <li key={cause.service + cause.kind + cause.summary} data-likeliest={leads && index === 0}>
          <Badge>{t.causes.kinds[cause.kind]}</Badge>
          <p>{t.causes.sentence(cause)}</p>
          <Change evidence={cause.evidence} />
          {cause.trace_id && (
            <Link className="button" to={paths.trace(cause.trace_id, cause.span_id)}>
              <ListTree /> {t.causes.showTrace}
            </Link>
          )}
        </li>
      ))}
    </ol>
  );
}

function Change({ evidence: { unit, baseline, current, time } }: Pick<Cause, "evidence">) {
  if (!unit) return <span className="change">{time && <time dateTime={time}>{formatTime(time)}</time>}</span>;
  const format = { ms: formatMillis, share: formatShare, calls: formatNumber }[unit];
  return (
    <span className="change">
      <span className="muted">{format(baseline)}</span> <ArrowRight /> <b>{format(current)}</b>
    </span>
  );
}
