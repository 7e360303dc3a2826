import type { ReactNode } from "react";
import { t } from "../../i18n";
import { Notice } from "../States";

interface SearchHintProps {
  answer: { hint?: string; suggested_query?: string };
  onPick: (query: string) => void;
  children?: ReactNode;
}

/** The server's doubt about a query that is valid, with the way to what was probably meant. */
export function SearchHint({ answer: { hint, suggested_query: meant }, onPick, children }: SearchHintProps) {
  return (
    <Notice tone="warn">
      {hint} {meant && <SearchInstead query={meant} onPick={onPick} />}
      {children}
    </Notice>
  );
}

export function SearchInstead({ query, onPick }: { query: string; onPick: (query: string) => void }) {
  return (
    <button type="button" className="link search-instead" onClick={() => onPick(query)}>
      {t.requests.searchInstead} <code>{query}</code>
    </button>
  );
}
