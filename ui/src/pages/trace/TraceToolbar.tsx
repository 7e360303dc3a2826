import { ChevronDown, ChevronsDownUp, ChevronsUpDown, ChevronUp, CircleAlert } from "lucide-react";
import { useRef } from "react";
import { Choices, IconButton } from "../../components/Buttons";
import { SearchField, Toggle } from "../../components/Fields";
import { t } from "../../i18n";
import { formatCount } from "../../lib/format";
import { useShortcuts } from "../../lib/hooks";
import { useUrlState } from "../../lib/useUrlState";
import { stepTo } from "./trace";
import { adjust, type TraceView } from "./useTraceView";

export const TABS = ["waterfall", "operations", "compare", "logs"] as const;

interface ToolbarProps {
  view: TraceView;
  tab: (typeof TABS)[number];
  logCount: string;
}

/** The tables of operations need the width that a span's panel takes. */
export const showing = (tab: string) => ({ tab, order: "", ...(tab !== "logs" && { span: "" }) });

export function TraceToolbar({ view, tab, logCount }: ToolbarProps) {
  const { trace, folds } = view;
  const nextError = (direction: 1 | -1) => view.select(stepTo(trace.failures, view.selected, direction));
  useShortcuts({ e: () => nextError(1), E: () => nextError(-1) });
  const waterfallMode = view.wide ? "table" : "waterfall";
  return (
    <div className="trace-toolbar row wrap">
      <Choices
        label={t.trace.view}
        value={tab === "waterfall" ? waterfallMode : tab}
        choices={[
          { value: "waterfall", label: t.trace.waterfall },
          { value: "table", label: t.trace.allColumns },
          { value: "operations", label: t.trace.operations },
          { value: "compare", label: t.compare.tab },
          { value: "logs", label: `${t.nav.logs} ${logCount}` },
        ]}
        onChange={(mode) =>
          adjust(
            mode === "waterfall" || mode === "table"
              ? { tab: "", columns: mode === "table" ? "all" : "" }
              : showing(mode),
          )
        }
      />
      {tab === "waterfall" && (
        <>
          <Find view={view} />
          <span className="spacer" />
          {trace.failures.length > 0 && (
            <button type="button" className="button danger" title={t.trace.nextErrorKeys} onClick={() => nextError(1)}>
              <CircleAlert /> {t.trace.nextError(formatCount(trace.failures.length))}
            </button>
          )}
          {view.hasRepeats && (
            <Toggle
              label={t.trace.foldRepeats}
              checked={view.foldRepeats}
              onChange={(on) => adjust({ repeats: on ? "" : "off" })}
            />
          )}
          <Toggle
            label={t.trace.criticalPath}
            checked={view.showCritical}
            onChange={(on) => adjust({ critical: on ? "" : "off" })}
          />
          <IconButton
            icon={folds.all || folds.except.size ? ChevronsUpDown : ChevronsDownUp}
            label={folds.all || folds.except.size ? t.trace.expandAll : t.trace.collapseAll}
            onClick={() => view.setFolds({ ...folds, all: !folds.all && folds.except.size === 0, except: new Set() })}
          />
        </>
      )}
    </div>
  );
}

function Find({ view }: { view: TraceView }) {
  const { find = "" } = useUrlState();
  const input = useRef<HTMLInputElement>(null);
  const { rows, pending, error, awaitRows } = view.find;
  const step = async (direction: 1 | -1) => {
    const found = await awaitRows();
    // The page may have been left meanwhile.
    if (input.current) view.select(stepTo(found, view.selected, direction));
  };
  useShortcuts({ "/": () => input.current?.select() });
  return (
    <>
      <SearchField
        ref={input}
        label={t.trace.find}
        value={find}
        maxLength={500}
        onChange={(text) => adjust({ find: text })}
        onKeyDown={(event) => event.key === "Enter" && !event.nativeEvent.isComposing && step(event.shiftKey ? -1 : 1)}
      />
      {find && (
        <span className="find-steps">
          <span className={error ? "bad" : "muted"} role="status">
            {pending ? "…" : (error?.message ?? `${rows.indexOf(view.selected) + 1} / ${formatCount(rows.length)}`)}
          </span>
          <IconButton icon={ChevronUp} label={t.trace.previousMatch} onClick={() => step(-1)} />
          <IconButton icon={ChevronDown} label={t.trace.nextMatch} onClick={() => step(1)} />
        </span>
      )}
    </>
  );
}
