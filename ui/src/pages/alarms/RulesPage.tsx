import { keepPreviousData, useMutation, useQuery } from "@tanstack/react-query";
import { useRef, useState } from "react";
import { send } from "../../api/client";
import { queryClient, useApi } from "../../api/queries";
import type { RulesInForce, Validation } from "../../api/types";
import { Badge } from "../../components/Marks";
import { Page } from "../../components/Page";
import { ReadOnlyNotice } from "../../components/ReadOnlyNotice";
import { Loaded, Notice } from "../../components/States";
import { t } from "../../i18n";
import { useDebounced } from "../../lib/hooks";
import { stored } from "../../lib/storage";
import { Backtest } from "./Backtest";
import { MetricList } from "./MetricList";
import { insertText, RuleEditor, selectLine } from "./RuleEditor";
import { Hooks, Problems, Rules } from "./RuleSections";

/** A draft may hold secrets, so it stays in the tab and out of the URL. */
const drafts = stored(() => sessionStorage);

export function RulesPage() {
  const query = useApi<RulesInForce>("alarm-rules");
  if (query.data) return <RulesForm settings={query.data} />;
  return (
    <Page title={t.rules.title}>
      <Loaded query={query}>{() => null}</Loaded>
    </Page>
  );
}

function RulesForm({ settings }: { settings: RulesInForce }) {
  const editor = useRef<HTMLTextAreaElement>(null);
  const [draft, setDraft] = useState(() => drafts.get("rules"));
  const text = draft ?? settings.text;
  const changed = text !== settings.text;
  const edit = (next: string | null) => {
    drafts.set("rules", next);
    setDraft(next);
  };

  const settled = useDebounced(text, 300);
  const validation = useQuery({
    queryKey: ["alarm-rules/validate", settled],
    queryFn: () => send<Validation>("POST", "alarm-rules/validate", { text: settled }),
    placeholderData: keepPreviousData,
    gcTime: 0,
  });
  const valid = validation.data?.valid === true;
  const store = useMutation({
    mutationFn: (next: string | null) =>
      next === null ? send("DELETE", "alarm-rules") : send("PUT", "alarm-rules", { text: next }),
    onSuccess: async () => {
      await queryClient.invalidateQueries({ queryKey: ["alarm-rules"] });
      edit(null);
    },
  });

  const actions = (
    <>
      {changed && (
        <button type="button" className="button" onClick={() => edit(null)}>
          {t.rules.discard}
        </button>
      )}
      {settings.source === "api" && (
        <button
          type="button"
          className="button"
          disabled={!settings.editable}
          onClick={() => confirm(t.rules.resetQuestion) && store.mutate(null)}
        >
          {t.rules.reset}
        </button>
      )}
      <button
        type="button"
        className="button primary"
        disabled={!settings.editable || !changed || !valid || store.isPending}
        onClick={() => store.mutate(text)}
      >
        {t.rules.save}
      </button>
    </>
  );
  return (
    <Page fill title={t.rules.title} aside={<Badge>{t.rules.sources[settings.source]}</Badge>} actions={actions}>
      {settings.error && <Notice tone="bad">{t.rules.sourceBroken(settings.error)}</Notice>}
      <ReadOnlyNotice also={t.rules.readOnly} />
      {store.error && <Notice tone="bad">{store.error.message}</Notice>}
      {store.isSuccess && !changed && <Notice tone="good">{t.rules.saved}</Notice>}
      <div className="card split">
        <RuleEditor ref={editor} text={text} onChange={edit} validation={validation.data} />
        <div className="side-panel">
          <Loaded query={validation}>
            {(result) => (
              <>
                <Problems validation={result} onPick={(line) => editor.current && selectLine(editor.current, line)} />
                <Backtest text={text} disabled={!valid} />
                {result.valid && <Hooks hooks={result.hooks} text={changed ? text : undefined} />}
                <MetricList onPick={(name) => editor.current && edit(insertText(editor.current, name))} />
                <Rules rules={result.rules} />
              </>
            )}
          </Loaded>
        </div>
      </div>
    </Page>
  );
}
