import { useIsFetching } from "@tanstack/react-query";
import { ChevronDown, Clock, RefreshCw } from "lucide-react";
import { queryClient } from "../api/queries";
import { t } from "../i18n";
import { fixed, parseLength, QUICK_RANGES, type Range, rangeParams, resolve, widen } from "../lib/range";
import { formatPeriod } from "../lib/time";
import { updateUrl } from "../lib/useUrlState";
import { IconButton } from "./Buttons";
import { Popover } from "./Popover";
import { BetweenForm, CalendarForm } from "./RangeForms";

function describe(range: Range): string {
  const length = parseLength(range.range ?? "");
  if (length) return t.range.last(length.count, length.unit);
  const { from, to } = resolve(range, 0);
  return formatPeriod(from, to);
}

/** A preset brings its own range, so choosing another ends it. */
export function applyRange(range: Range) {
  updateUrl({ ...rangeParams(range), preset: "" });
}

export function RangePicker({ range, label = describe(range) }: { range: Range; label?: string }) {
  const fetching = useIsFetching() > 0;
  const button = (
    <>
      <Clock /> {label} <ChevronDown />
    </>
  );
  return (
    <>
      <Popover button={button} label={t.range.title}>
        {(close) => (
          <RangeChoices
            range={range}
            onPick={(picked) => {
              applyRange(picked);
              close();
            }}
          />
        )}
      </Popover>
      <IconButton
        icon={RefreshCw}
        className={fetching ? "busy" : ""}
        label={t.common.refresh}
        onClick={() => queryClient.invalidateQueries()}
      />
    </>
  );
}

function RangeChoices({ range, onPick }: { range: Range; onPick: (range: Range) => void }) {
  const period = resolve(range, Date.now());
  return (
    <div className="range-choices">
      <div className="menu">
        {QUICK_RANGES.map((quick) => (
          <button
            key={quick}
            type="button"
            aria-pressed={quick === range.range}
            onClick={() => onPick({ range: quick })}
          >
            {describe({ range: quick })}
          </button>
        ))}
      </div>
      <div className="range-forms">
        <BetweenForm initial={period} onPick={(picked) => onPick(fixed(picked))} />
        <CalendarForm initial={period} onPick={(picked) => onPick(fixed(picked))} />
        <p className="muted">{t.range.zone(Intl.DateTimeFormat().resolvedOptions().timeZone)}</p>
      </div>
    </div>
  );
}

/** Offers a longer range in the place of one that held nothing. */
export function WidenButton({ range }: { range: Range }) {
  const wider = widen(range);
  if (!wider) return null;
  return (
    <button type="button" className="button primary" onClick={() => applyRange(wider)}>
      {t.range.widen(describe(wider))}
    </button>
  );
}
