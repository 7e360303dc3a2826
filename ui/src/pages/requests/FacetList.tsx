import { CircleMinus, Layers } from "lucide-react";
import { useState } from "react";
import { useAbout } from "../../api/queries";
import type { Facets } from "../../api/types";
import { IconButton } from "../../components/Buttons";
import { countIn, Estimate } from "../../components/Estimate";
import { SearchField } from "../../components/Fields";
import { bothQueries, hasCondition, negated, toggleCondition } from "../../components/keyword/conditions";
import { Loaded } from "../../components/States";
import { t } from "../../i18n";
import type { Params } from "../../lib/paths";
import type { Range } from "../../lib/range";
import { updateUrl } from "../../lib/useUrlState";

/** So many keys are unfolded at first. */
const FIRST_OPEN = 5;

type Facet = Facets["facets"][number];

/** The keys of the search with their commonest values. On a narrow screen it starts folded, and then asks nothing. */
export function FacetList({ filters, range }: { filters: Params & { q: string }; range: Range }) {
  const [open, setOpen] = useState(() => matchMedia("(min-width: 1001px)").matches);
  const [find, setFind] = useState("");
  const query = useAbout<Facets>("requests", "facets", filters, range, { enabled: open });
  const chosen = (facet: Facet) => facet.values.some(({ query }) => query && hasCondition(filters.q, query));
  return (
    <details className="card facets" open={open} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary className="strong">{t.explore.facets}</summary>
      {open && <SearchField label={t.explore.findKey} value={find} onChange={setFind} />}
      {open && (
        <Loaded query={query}>
          {(answer) => {
            const named = answer.facets.filter(({ key }) => key.toLowerCase().includes(find.trim().toLowerCase()));
            // A value that all have narrows nothing, so it goes last, unless it is there to be switched off.
            const telling = named.filter((facet) => chosen(facet) || facet.values[0]?.count < answer.total);
            return (
              <>
                <Estimate of={answer} />
                {[...new Set([...telling, ...named])].map((facet, index) => (
                  <details key={facet.key} open={index < FIRST_OPEN || chosen(facet)}>
                    <summary title={facet.key}>{facet.key}</summary>
                    <FacetValues facet={facet} answer={answer} q={filters.q} />
                  </details>
                ))}
              </>
            );
          }}
        </Loaded>
      )}
    </details>
  );
}

function FacetValues({ facet: { key, values }, answer, q }: { facet: Facet; answer: Facets; q: string }) {
  return (
    <ul aria-label={key}>
      {values.map(({ value, count, query }) => (
        <li key={value}>
          <button
            type="button"
            className="facet-value"
            title={t.explore.only(`${key} = ${value}`)}
            disabled={!query}
            aria-pressed={Boolean(query) && hasCondition(q, query)}
            style={{ backgroundSize: `${(count / answer.total) * 100}% 2px` }}
            onClick={() => updateUrl({ q: toggleCondition(q, query) })}
          >
            <span>{value}</span> <span className="muted numeric">{countIn(answer, count)}</span>
          </button>
          <IconButton
            className="quiet small"
            icon={CircleMinus}
            label={t.explore.without(`${key} = ${value}`)}
            disabled={!query || hasCondition(q, query)}
            onClick={() => updateUrl({ q: bothQueries(q, negated(query)) })}
          />
        </li>
      ))}
      <li>
        <button type="button" className="link facet-value" onClick={() => updateUrl({ by: key })}>
          <Layers /> <span>{t.explore.groupByKey(key)}</span>
        </button>
      </li>
    </ul>
  );
}
