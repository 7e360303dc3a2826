import { type FormEvent, useId } from "react";
import type { MapNode } from "../../api/types";
import { SearchField } from "../../components/Fields";
import { t } from "../../i18n";
import { useDraft } from "../../lib/hooks";
import { updateUrl } from "../../lib/useUrlState";

const MOST_SUGGESTED = 50;

/** Selects a node by its name, or on Enter by a part of that. */
export function NodeFinder({ nodes, value = "" }: { nodes: MapNode[]; value?: string }) {
  const [draft, setDraft] = useDraft(value);
  const list = useId();
  const wanted = draft.trim().toLowerCase();
  const found = nodes
    .map(({ id }) => id)
    .filter((id) => id.toLowerCase().includes(wanted))
    .sort((a, b) => (wanted ? a.length - b.length : 0));
  const submit = (event: FormEvent) => {
    event.preventDefault();
    if (!wanted || found.length) updateUrl({ node: wanted && found[0] });
  };
  return (
    <form onSubmit={submit}>
      <SearchField
        label={t.map.find}
        list={list}
        value={draft}
        aria-invalid={nodes.length > 0 && found.length === 0}
        onChange={setDraft}
        onInput={({ nativeEvent, currentTarget: { value: text } }) => {
          // A suggestion that is picked replaces the text, or is no InputEvent at all.
          const picked = !nativeEvent.inputType || nativeEvent.inputType === "insertReplacementText";
          if (picked && found.includes(text)) updateUrl({ node: text });
        }}
      />
      <datalist id={list}>
        {found.slice(0, MOST_SUGGESTED).map((id) => (
          <option key={id} value={id} />
        ))}
      </datalist>
    </form>
  );
}
