import { CircleMinus, X } from "lucide-react";
import { useState } from "react";
import { Link } from "wouter";
import { useAbout } from "../../api/queries";
import type { Comparison, Heatmap } from "../../api/types";
import { IconButton } from "../../components/Buttons";
import { Legend } from "../../components/chart/Chart";
import { countIn, Estimate } from "../../components/Estimate";
import { bothQueries, negated } from "../../components/keyword/conditions";
import { Card } from "../../components/Page";
import { Loaded } from "../../components/States";
import { MoreButton } from "../../components/Table";
import { t } from "../../i18n";
import { formatShare } from "../../lib/format";
import { type Params, paths } from "../../lib/paths";
import { fixed, rangeParams } from "../../lib/range";
import { updateUrl } from "../../lib/useUrlState";
import { type Box, describeBox, durationQuery } from "./box";

const FIRST_SHOWN = 5;

interface DifferencesProps {
  filters: Params & { q: string };
  map: Heatmap;
  box: Box;
}

/** What is commoner in the box than in the rest of the heatmap. */
export function Differences({ filters, map, box }: DifferencesProps) {
  const time = box.period && fixed(box.period);
  const selection = durationQuery(box);
  const query = useAbout<Comparison>("requests", "compare", {
    ...filters,
    from: map.from,
    to: map.to,
    selection,
    selection_from: time?.from,
    selection_to: time?.to,
  });
  const narrow = () =>
    updateUrl({ q: bothQueries(filters.q, selection), box: "", ...(time && { ...rangeParams(time), preset: "" }) });
  const actions = (
    <div className="actions">
      <Estimate of={query.data} />
      {query.data && (
        <Legend
          lines={[
            { label: t.explore.selected(countIn(query.data, query.data.selected)), color: "var(--series-2)" },
            { label: t.explore.rest(countIn(query.data, query.data.rest)), color: "var(--edge)" },
          ]}
        />
      )}
      <span className="row">
        <button type="button" className="button" onClick={narrow}>
          {t.explore.narrow}
        </button>
        <IconButton icon={X} label={t.explore.clearBox} onClick={() => updateUrl({ box: "" })} />
      </span>
    </div>
  );
  return (
    <Card className="differences" title={`${t.explore.differences} · ${describeBox(box)}`} actions={actions}>
      <Loaded query={query}>{(answer) => <DifferenceList answer={answer} q={filters.q} />}</Loaded>
    </Card>
  );
}

function DifferenceList({ answer: { differences, selected, rest }, q }: { answer: Comparison; q: string }) {
  const [all, setAll] = useState(false);
  if (differences.length === 0) {
    const { emptyBox, fullBox, noDifference } = t.explore;
    return <p className="card-body muted">{selected === 0 ? emptyBox : rest === 0 ? fullBox : noDifference}</p>;
  }
  return (
    <>
      <ol aria-label={t.explore.differences}>
        {differences.slice(0, all ? undefined : FIRST_SHOWN).map((each) => {
          const value = each.value || t.common.unset;
          const label = `${each.key} = ${value}`;
          const shares = [each.selected_share, each.rest_share];
          const [inBox, inRest] = shares.map(formatShare);
          return (
            <li key={label}>
              <button
                type="button"
                className="difference"
                title={t.explore.only(label)}
                disabled={!each.query}
                onClick={() => updateUrl({ q: bothQueries(q, each.query), box: "" })}
              >
                <span className="muted">{each.key} =</span> <strong>{value}</strong>
              </button>
              <span className="shares" role="img" aria-label={t.explore.shares(inBox, inRest)}>
                <i style={{ width: `${shares[0] * 100}%` }} /> <b>{inBox}</b>
                <i style={{ width: `${shares[1] * 100}%` }} /> <span className="muted">{inRest}</span>
              </span>
              <span>{each.trace_id && <Link to={paths.trace(each.trace_id)}>{t.explore.example}</Link>}</span>
              <IconButton
                icon={CircleMinus}
                label={t.explore.without(label)}
                disabled={!each.query}
                onClick={() => updateUrl({ q: bothQueries(q, negated(each.query)) })}
              />
            </li>
          );
        })}
      </ol>
      {!all && differences.length > FIRST_SHOWN && <MoreButton onClick={() => setAll(true)} />}
    </>
  );
}
