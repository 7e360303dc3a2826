import { Columns3 } from "lucide-react";
import { useState } from "react";
import type { Span } from "../../api/types";
import { SearchField, Toggle } from "../../components/Fields";
import { Popover } from "../../components/Popover";
import { t } from "../../i18n";
import { updateUrl } from "../../lib/useUrlState";
import { BUILT_IN, keysOf, LINK_COLUMN, titleOf } from "./columns";

interface ColumnPickerProps {
  shown: string[];
  spans: Span[];
}

export function ColumnPicker(props: ColumnPickerProps) {
  const button = (
    <>
      <Columns3 /> {t.explore.columns}
    </>
  );
  return (
    <Popover button={button} label={t.explore.columns}>
      {() => <ColumnChoices {...props} />}
    </Popover>
  );
}

function ColumnChoices({ shown, spans }: ColumnPickerProps) {
  const [find, setFind] = useState("");
  const names = [...new Set([...BUILT_IN, ...keysOf(spans), ...shown])].filter(
    (name) => name !== LINK_COLUMN && `${name} ${titleOf(name)}`.toLowerCase().includes(find.trim().toLowerCase()),
  );
  const choose = (columns: string[]) => updateUrl({ columns: columns.join() }, { replace: true });
  return (
    <div className="column-choices stack">
      <SearchField label={t.explore.findKey} value={find} onChange={setFind} />
      <div>
        {names.map((name) => (
          <Toggle
            key={name}
            label={titleOf(name)}
            checked={shown.includes(name)}
            onChange={(on) => choose(on ? [...shown, name] : shown.filter((other) => other !== name))}
          />
        ))}
      </div>
      <button type="button" className="button" onClick={() => choose([])}>
        {t.explore.defaultColumns}
      </button>
    </div>
  );
}
