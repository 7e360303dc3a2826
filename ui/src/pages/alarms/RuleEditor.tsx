import { type Ref, useRef } from "react";
import type { Problem, Validation } from "../../api/types";
import { t } from "../../i18n";

interface RuleEditorProps {
  ref: Ref<HTMLTextAreaElement>;
  text: string;
  onChange: (text: string) => void;
  validation?: Validation;
}

/** Selects a 1-based line and scrolls to it. */
export function selectLine(editor: HTMLTextAreaElement, line: number) {
  const lines = editor.value.split("\n");
  const start = lines.slice(0, line - 1).reduce((offset, text) => offset + text.length + 1, 0);
  editor.focus();
  editor.setSelectionRange(start, start + (lines[line - 1]?.length ?? 0));
  editor.scrollTop = (line - 1) * Number.parseFloat(getComputedStyle(editor).lineHeight) - editor.clientHeight / 2;
}

/** Puts text in the place of the selection, and gives the whole. */
export function insertText(editor: HTMLTextAreaElement, text: string): string {
  editor.focus();
  editor.setRangeText(text, editor.selectionStart, editor.selectionEnd, "end");
  return editor.value;
}

/** A plain text area with numbered lines: code editors inject styles, which the content security policy forbids. */
export function RuleEditor({ ref, text, onChange, validation }: RuleEditorProps) {
  const gutter = useRef<HTMLDivElement>(null);
  const numbers = text.split("\n").map((_, index) => index + 1);
  const on = (problems: Problem[] | undefined, line: number) => problems?.find((problem) => problem.line === line);
  return (
    <div className="rule-editor">
      <div className="gutter" ref={gutter} aria-hidden="true">
        {numbers.map((line) => {
          const [error, warning] = [on(validation?.errors, line), on(validation?.warnings, line)];
          return (
            <div key={line} data-tone={error ? "bad" : warning && "warn"} title={(error ?? warning)?.message}>
              {line}
            </div>
          );
        })}
      </div>
      <textarea
        ref={ref}
        aria-label={t.rules.editor}
        aria-invalid={validation?.valid === false}
        value={text}
        wrap="off"
        spellCheck={false}
        autoCapitalize="off"
        onChange={(event) => onChange(event.target.value)}
        onScroll={(event) => gutter.current?.scrollTo(0, event.currentTarget.scrollTop)}
      />
    </div>
  );
}
