import { CircleHelp } from "lucide-react";
import { t } from "../../i18n";
import { Popover } from "../Popover";

interface KeywordHelpProps<Rule extends string> {
  examples: Record<Rule, string>;
  texts: { rules: Record<Rule, string>; rulesNote: string };
  onPick: (example: string) => void;
}

export function KeywordHelp<Rule extends string>({ examples, texts, onPick }: KeywordHelpProps<Rule>) {
  const rules = Object.keys(examples) as Rule[];
  const button = (
    <>
      <CircleHelp /> {t.requests.syntax}
    </>
  );
  return (
    <Popover button={button} label={t.requests.syntax}>
      {(close) => (
        <div className="keyword-help menu">
          {rules.map((rule) => (
            <button
              key={rule}
              type="button"
              onClick={() => {
                onPick(examples[rule]);
                close();
              }}
            >
              <code>{examples[rule]}</code>
              <span>{texts.rules[rule]}</span>
            </button>
          ))}
          <p className="muted">{texts.rulesNote}</p>
        </div>
      )}
    </Popover>
  );
}
