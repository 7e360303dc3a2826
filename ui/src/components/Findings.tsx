import { type ReactNode, useRef } from "react";
import { flushSync } from "react-dom";
import { t } from "../i18n";
import { useShortcuts } from "../lib/hooks";
import { updateUrl, useUrlState } from "../lib/useUrlState";
import { SearchField } from "./Fields";
import { FilterChip } from "./FilterChip";
import { SourcePickers } from "./SourcePickers";

/** What the pages of errors and of statements share: ranked rows, filters above them, and one row opened beside them. */

export const MOST_FINDINGS = 500;

/** The filters of the page's address, and a test for the text that is typed to find a row. */
export function useFindings() {
  const { group, environment, service, instance, endpoint, q, find = "", id } = useUrlState();
  const wanted = find.trim().toLowerCase();
  return {
    filters: { group, environment, service, instance, endpoint, q, limit: MOST_FINDINGS },
    holdsText: (...texts: string[]) => texts.some((text) => text.toLowerCase().includes(wanted)),
    openId: id,
  };
}

export function FindingFilters({ findLabel, children }: { findLabel: string; children: ReactNode }) {
  const { endpoint, q, find = "" } = useUrlState();
  const input = useRef<HTMLInputElement>(null);
  useShortcuts({ "/": () => input.current?.select() });
  return (
    <div className="row wrap">
      <SearchField
        ref={input}
        label={findLabel}
        value={find}
        onChange={(text) => updateUrl({ find: text }, { replace: true })}
      />
      <SourcePickers />
      {endpoint && <FilterChip label={t.field.endpoint} value={endpoint} param="endpoint" />}
      {q && <FilterChip label={t.requests.keyword} value={q} param="q" />}
      {children}
    </div>
  );
}

export function OpenFinding({ id, title, children }: { id: string; title: string; children: ReactNode }) {
  const open = useUrlState().id === id;
  // The panel comes after every row, and on a phone below them, so the focus goes along.
  const show = () => {
    flushSync(() => updateUrl({ id }));
    document.querySelector<HTMLElement>(".side-head button")?.focus();
  };
  return (
    <button type="button" className="row-link" title={title} aria-expanded={open} onClick={show}>
      {children}
    </button>
  );
}

export function closeFinding() {
  document.querySelector<HTMLElement>('.findings [aria-expanded="true"]')?.focus();
  updateUrl({ id: "" });
}

export function FindingList({ listed, children }: { listed: number; children: ReactNode }) {
  return (
    <div className="findings">
      {children}
      {listed >= MOST_FINDINGS && <p className="more muted">{t.explore.onlyFirst(listed)}</p>}
    </div>
  );
}
