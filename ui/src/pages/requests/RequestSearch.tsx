import type { FormEvent } from "react";
import { KeywordBox } from "../../components/keyword/KeywordBox";
import { KeywordHelp } from "../../components/keyword/KeywordHelp";
import type { ValueSource } from "../../components/keyword/useSuggestions";
import { t } from "../../i18n";

/** Examples in the order of the texts that explain them. */
const EXAMPLES = {
  word: "checkout",
  state: "@500",
  both: "orders@500",
  or: "cart search",
  and: "api+products",
  wildcard: 'method="*search*"',
  fields: 'url="orders", state="500 404"',
  exact: 'http.route=="/api/search"',
  attribute: 'http.request.method!="GET"',
  regex: 'url=~"/products/[0-9]+$"',
  duration: "duration>500ms, error=true",
  event: "exception.type=*",
  description: "otel.status_description=timeout",
  statement: "has(statement=charges+lower)",
  has: "service=gateway, has(service=payments, error=true)",
  hasNot: "checkout, !has(service=notifications)",
};

interface RequestSearchProps {
  draft: string;
  onDraft: (draft: string) => void;
  onSearch: (query: string) => void;
  fields: string[];
  valuesOf: ValueSource;
  invalid: boolean;
}

export function RequestSearch({ draft, onDraft, onSearch, ...box }: RequestSearchProps) {
  const submit = (event: FormEvent) => {
    event.preventDefault();
    onSearch(draft);
  };
  return (
    <form className="row wrap" onSubmit={submit}>
      <KeywordBox
        label={t.requests.keyword}
        placeholder={t.requests.keywordPlaceholder}
        value={draft}
        onChange={onDraft}
        {...box}
      />
      <button type="submit" className="button primary">
        {t.common.search}
      </button>
      <KeywordHelp examples={EXAMPLES} texts={t.requests} onPick={onSearch} />
    </form>
  );
}
