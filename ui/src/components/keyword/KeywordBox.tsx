import { type KeyboardEvent, type ReactNode, useId, useRef, useState } from "react";
import { flushSync } from "react-dom";
import { ApiError } from "../../api/client";
import { t } from "../../i18n";
import { useShortcuts } from "../../lib/hooks";
import { SearchField } from "../Fields";
import { complete, splitAt, suggest } from "./keyword";

const ERROR_ID = "keyword-error";

interface KeywordBoxProps {
  label: string;
  placeholder: string;
  /** The names to complete, likeliest first. */
  fields: string[];
  value: string;
  onChange: (value: string) => void;
  invalid: boolean;
}

export function KeywordBox({ label, placeholder, fields, value, onChange, invalid }: KeywordBoxProps) {
  const input = useRef<HTMLInputElement>(null);
  const listId = useId();
  /** Where the user last typed; undefined while the suggestions are closed. */
  const [caret, setCaret] = useState<number>();
  const [active, setActive] = useState(-1);
  const { start, names } = suggest(value, caret ?? 0, fields);
  useShortcuts({ "/": () => input.current?.select() });

  const close = () => {
    setCaret(undefined);
    setActive(-1);
  };
  const accept = (name: string) => {
    const completed = complete(value, start, caret ?? 0, name);
    flushSync(() => onChange(completed.text));
    input.current?.setSelectionRange(completed.caret, completed.caret);
    close();
  };
  const onKeyDown = (event: KeyboardEvent) => {
    if (names.length === 0 || event.nativeEvent.isComposing) return;
    if (event.key === "ArrowDown") setActive((active + 1) % names.length);
    else if (event.key === "ArrowUp") setActive((Math.max(active, 0) + names.length - 1) % names.length);
    else if ((event.key === "Enter" || event.key === "Tab") && active >= 0) accept(names[active]);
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
        aria-expanded={names.length > 0}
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
      <div
        id={listId}
        className="popover menu suggestions"
        role="listbox"
        aria-label={t.requests.fields}
        hidden={names.length === 0}
      >
        {names.map((name, index) => (
          <div
            key={name}
            id={`${listId}-${index}`}
            role="option"
            tabIndex={-1}
            aria-selected={index === active}
            onMouseDown={(event) => {
              event.preventDefault();
              accept(name);
            }}
          >
            {name}
          </div>
        ))}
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
