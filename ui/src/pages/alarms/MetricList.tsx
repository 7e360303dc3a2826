import { useState } from "react";
import { useApi } from "../../api/queries";
import type { Answer } from "../../api/types";
import { SearchField } from "../../components/Fields";
import { Section } from "../../components/Page";
import { Loaded } from "../../components/States";
import { t } from "../../i18n";

/** What rules can read. Picking a name puts it at the editor's cursor. */
export function MetricList({ onPick }: { onPick: (name: string) => void }) {
  const query = useApi<Answer<"listRuleMetrics">>("alarm-rules/metrics");
  const [search, setSearch] = useState("");
  const words = search.toLowerCase().split(/[\s._]+/);
  const scopes: Record<string, string> = t.rules.scopes;
  return (
    <Section title={t.rules.metrics}>
      <div className="stack">
        <SearchField label={t.rules.findMetric} value={search} onChange={setSearch} />
        <Loaded query={query}>
          {({ metrics }) => {
            const found = metrics.filter(({ name }) => words.every((word) => name.toLowerCase().includes(word)));
            if (found.length === 0) return <p className="muted">{t.rules.noMetric}</p>;
            return (
              <ul className="rule-metrics" aria-label={t.rules.metrics}>
                {found.map(({ name, scope, unit }) => (
                  <li key={name}>
                    <button type="button" title={t.rules.insert} onClick={() => onPick(name)}>
                      <code>{name}</code>{" "}
                      <span>{[scopes[scope] ?? t.field.event, unit].filter(Boolean).join(", ")}</span>
                    </button>
                  </li>
                ))}
              </ul>
            );
          }}
        </Loaded>
      </div>
    </Section>
  );
}
