import { type KeyboardEvent, type ReactNode, useId, useRef, useState } from "react";
import { flushSync } from "react-dom";
import { ApiError } from "../../api/client";
import { t } from "../../i18n";
import { useShortcuts } from "../../lib/hooks";
import { Estimate } from "../Estimate";
import { SearchField } from "../Fields";
import { splitAt } from "./keyword";
import { type Suggestion, useSuggestions, type ValueSource } from "./useSuggestions";

const ERROR_ID = "keyword-error";

interface KeywordBoxProps {
  label: string;
  placeholder: string;
  /** The names to complete, likeliest first. */
  fields: string[];
  /** The spans whose common values are offered. */
  valuesOf?: ValueSource;
  value: string;
  onChange: (value: string) => void;
  invalid: boolean;
}

export function KeywordBox({ label, placeholder, fields, valuesOf, value, onChange, invalid }: KeywordBoxProps) {
  const input = useRef<HTMLInputElement>(null);
  const listId = useId();
  /** Where the user last typed; undefined while the suggestions are closed. */
  const [caret, setCaret] = useState<number>();
  const [active, setActive] = useState(-1);
  const { suggestions, answer } = useSuggestions(value, caret ?? 0, fields, valuesOf);
  useShortcuts({ "/": () => input.current?.select() });

  const close = () => {
    setCaret(undefined);
    setActive(-1);
  };
  const accept = (completed: Suggestion) => {
    flushSync(() => onChange(completed.text));
    input.current?.setSelectionRange(completed.caret, completed.caret);
    setCaret(completed.goesOn ? completed.caret : undefined);
    setActive(-1);
  };
  const onKeyDown = (event: KeyboardEvent) => {
    if (suggestions.length === 0 || event.nativeEvent.isComposing) return;
    if (event.key === "ArrowDown") setActive((active + 1) % suggestions.length);
    else if (event.key === "ArrowUp") setActive((Math.max(active, 0) + suggestions.length - 1) % suggestions.length);
    else if ((event.key === "Enter" || event.key === "Tab") && suggestions[active]) accept(suggestions[active]);
    else return void ((event.key === "Escape" || event.key === "Enter") && close());
    event.preventDefault();
  };
  return (
    <div className="keyword-box">
      <SearchField
        ref={input}
        label={label}
        placeholder={placeholder}
        role="combobox"
        aria-autocomplete="list"
        aria-expanded={suggestions.length > 0}
        aria-controls={listId}
        aria-activedescendant={active >= 0 ? `${listId}-${active}` : undefined}
        aria-invalid={invalid}
        aria-describedby={invalid ? ERROR_ID : undefined}
        value={value}
        onChange={(text) => {
          onChange(text);
          setCaret(input.current?.selectionStart ?? text.length);
          setActive(-1);
        }}
        onKeyDown={onKeyDown}
        onBlur={close}
      />
      <div className="popover suggestions" hidden={suggestions.length === 0}>
        <div id={listId} className="menu" role="listbox" aria-label={t.requests.suggestions}>
          {suggestions.map((suggestion, index) => (
            <div
              key={suggestion.label}
              id={`${listId}-${index}`}
              role="option"
              tabIndex={-1}
              aria-selected={index === active}
              onMouseDown={(event) => {
                event.preventDefault();
                accept(suggestion);
              }}
            >
              <span>{suggestion.label}</span> <span className="muted">{suggestion.count}</span>
            </div>
          ))}
        </div>
        <Estimate of={answer} />
      </div>
    </div>
  );
}

/** The error of a query that the server could not read. */
export function syntaxErrorOf(error: Error | null): ApiError | undefined {
  return error instanceof ApiError && error.position ? error : undefined;
}

export function KeywordError({ query, error, children }: { query: string; error: ApiError; children?: ReactNode }) {
  const [before, at, after] = splitAt(query, error.position ?? 1);
  return (
    <div id={ERROR_ID} className="notice bad keyword-error" role="alert">
      <code>
        {before}
        <mark>{at}</mark>
        {after}
      </code>
      <strong>{error.message}</strong>
      {error.hint && <span>{error.hint}</span>}
      {children}
    </div>
  );
}
