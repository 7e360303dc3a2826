import { useRef } from "react";
import { Link } from "wouter";
import type { Meter, Metric } from "../../api/types";
import { SearchField } from "../../components/Fields";
import { t } from "../../i18n";
import { useShortcuts } from "../../lib/hooks";
import { paths } from "../../lib/paths";
import { updateUrl, useUrlState } from "../../lib/useUrlState";

const MOST_LISTED = 300;

const bringIntoSight = (link: HTMLElement | null) => link?.scrollIntoView({ block: "nearest" });

interface MetricListProps {
  meters?: Meter[];
  metrics?: Metric[];
  /** The chosen one. */
  meter?: string;
  metric?: string;
}

export function MetricList({ meters, metrics = [], meter, metric }: MetricListProps) {
  const { find = "", group, service, instance } = useUrlState();
  const input = useRef<HTMLInputElement>(null);
  useShortcuts({ "/": () => input.current?.select() });
  const words = find.toLowerCase().split(/[\s._]+/);
  const section = (title: string, param: string, all: { name: string; note: string }[], chosen?: string) => {
    const found = all.filter(({ name }) => words.every((word) => name.toLowerCase().includes(word)));
    const scope = { find, group, service, instance: param === "meter" ? instance : "" };
    return (
      <section>
        <h2>{title}</h2>
        <ul>
          {found.slice(0, MOST_LISTED).map(({ name, note }) => (
            <li key={name}>
              <Link
                ref={name === chosen && meters ? bringIntoSight : undefined}
                to={paths.metrics({ [param]: name, ...scope })}
                title={name}
                aria-current={name === chosen}
              >
                <span>{name}</span> <small>{note}</small>
              </Link>
            </li>
          ))}
        </ul>
        {found.length === 0 && <p className="muted">{t.metrics.none}</p>}
        {found.length > MOST_LISTED && <p className="muted">{t.common.firstOf(MOST_LISTED, found.length)}</p>}
      </section>
    );
  };
  const kinds: Record<string, string> = t.metrics.kinds;
  return (
    <div className="metric-list">
      <SearchField
        ref={input}
        label={t.metrics.find}
        value={find}
        onChange={(text) => updateUrl({ find: text }, { replace: true })}
      />
      <div>
        {section(
          t.metrics.reported,
          "meter",
          (meters ?? []).map(({ name, kind }) => ({ name, note: kinds[kind] })),
          meter,
        )}
        {section(
          t.metrics.derived,
          "metric",
          metrics.map(({ name }) => ({ name, note: "" })),
          metric,
        )}
      </div>
    </div>
  );
}
