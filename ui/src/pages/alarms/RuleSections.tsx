import { useMutation } from "@tanstack/react-query";
import { Send } from "lucide-react";
import { send } from "../../api/client";
import { useCaller } from "../../api/queries";
import type { Answer, Hook, Rule, Validation } from "../../api/types";
import { Badge } from "../../components/Marks";
import { Section } from "../../components/Page";
import { Notice } from "../../components/States";
import { t } from "../../i18n";

export function Problems({ validation, onPick }: { validation: Validation; onPick: (line: number) => void }) {
  const problems = [
    ...validation.errors.map((problem) => ({ ...problem, tone: "bad" as const })),
    ...validation.warnings.map((problem) => ({ ...problem, tone: "warn" as const })),
  ];
  return (
    <div className="section stack">
      <h2>{t.rules.validation}</h2>
      {validation.valid && (
        <Notice tone="good">{t.rules.valid(validation.rules.length, validation.hooks.length)}</Notice>
      )}
      {problems.map(({ line, message, tone }) => (
        <Notice key={`${line} ${message}`} tone={tone}>
          {line > 0 && (
            <button type="button" className="link" onClick={() => onPick(line)}>
              {t.rules.line(line)}
            </button>
          )}{" "}
          {message}
        </Notice>
      ))}
    </div>
  );
}

export function Hooks({ hooks, text }: { hooks: Hook[]; text?: string }) {
  return (
    <Section title={t.rules.hooks}>
      {hooks.length === 0 && <p className="muted">{t.rules.noHooks}</p>}
      {hooks.map((hook) => (
        <HookRow key={hook.name} hook={hook} text={text} />
      ))}
    </Section>
  );
}

function HookRow({ hook, text }: { hook: Hook; text?: string }) {
  const isAdmin = useCaller()?.role === "admin";
  const test = useMutation({
    mutationFn: () => send<Answer<"testHook">>("POST", "alarm-hooks/test", { hook: hook.name, text }),
  });
  const failure = test.error?.message ?? (test.data?.ok === false && test.data.error);
  return (
    <div className="span-entry stack">
      <div className="row">
        <b>{hook.name}</b>
        <Badge>{hook.type}</Badge>
        {hook.incidents && <Badge>{t.incidents.title}</Badge>}
        <span className="spacer" />
        <button type="button" className="button" disabled={!isAdmin || test.isPending} onClick={() => test.mutate()}>
          <Send /> {t.rules.test}
        </button>
      </div>
      {failure && <Notice tone="bad">{failure}</Notice>}
      {test.data?.ok && <Notice tone="good">{t.rules.testSent}</Notice>}
    </div>
  );
}

export function Rules({ rules }: { rules: Rule[] }) {
  if (rules.length === 0) return null;
  return (
    <Section title={t.rules.title}>
      {rules.map((rule) => (
        <div key={rule.name} className="span-entry">
          <b>{rule.name}</b> <span className="muted">{t.rules.timing(rule.period, rule.silence_period)}</span>
          <p className="mono">{rule.expression}</p>
          {rule.hooks.length > 0 && <p className="muted">→ {rule.hooks.join(", ")}</p>}
        </div>
      ))}
    </Section>
  );
}
