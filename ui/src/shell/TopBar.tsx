import {
  Activity,
  Bell,
  Boxes,
  Bug,
  ChartLine,
  Database,
  Flame,
  List,
  Moon,
  Network,
  Pin,
  ScrollText,
  Sun,
} from "lucide-react";
import { type FormEvent, useState } from "react";
import { Link, useLocation } from "wouter";
import { useFiringAlarms, useServices } from "../api/queries";
import { IconButton } from "../components/Buttons";
import { Picker, SearchField } from "../components/Fields";
import { t } from "../i18n";
import { UNSET } from "../lib/identity";
import { page, paths } from "../lib/paths";
import { setPreference, usePreferences } from "../lib/preferences";
import { root } from "../lib/root";
import { updateUrl, useUrlState } from "../lib/useUrlState";
import { AccountMenu } from "./AccountMenu";

const SECTIONS = [
  { name: "services", to: "/", owns: /^\/(service)?$/, Icon: Boxes },
  { name: "map", to: "/map", owns: /^\/map/, Icon: Network },
  { name: "requests", to: "/requests", owns: /^\/(requests|traces)/, Icon: List },
  { name: "errors", to: "/errors", owns: /^\/errors/, Icon: Bug },
  { name: "databases", to: "/databases", owns: /^\/databases/, Icon: Database },
  { name: "logs", to: "/logs", owns: /^\/logs/, Icon: ScrollText },
  { name: "metrics", to: "/metrics", owns: /^\/metrics/, Icon: ChartLine },
  { name: "profiles", to: "/profiles", owns: /^\/profiles/, Icon: Flame },
  { name: "alarms", to: "/alarms", owns: /^\/alarms/, Icon: Bell },
  { name: "kept", to: "/kept", owns: /^\/kept/, Icon: Pin },
  { name: "status", to: "/status", owns: /^\/(status|access)/, Icon: Activity },
] as const;

export function TopBar() {
  const [path] = useLocation();
  // Its links carry the range and the environment, so it follows the parameters too.
  useUrlState();
  const { theme, language } = usePreferences();
  const firing = useFiringAlarms()?.length ?? 0;
  return (
    <header className="topbar">
      <button type="button" className="button skip" onClick={() => document.querySelector("main")?.focus()}>
        {t.shell.skip}
      </button>
      <Link to={page("/")} className="brand">
        <img src={`${root.pathname}favicon.svg`} alt="" width={22} height={22} />
        Spoor
      </Link>
      <nav aria-label={t.shell.sections}>
        {SECTIONS.map(({ name, to, owns, Icon }) => (
          <Link key={name} to={page(to)} aria-current={owns.test(path) ? "page" : undefined}>
            <Icon />
            {t.nav[name]}
            {name === "alarms" && firing > 0 && <span className="firing-count">{firing}</span>}
          </Link>
        ))}
      </nav>
      <EnvironmentPicker />
      <TraceJump />
      <button
        type="button"
        className="button quiet"
        lang={language === "en" ? "zh-CN" : "en"}
        onClick={() => setPreference("language", language === "en" ? "zh-CN" : "en")}
      >
        {language === "en" ? "中文" : "English"}
      </button>
      <IconButton
        icon={theme === "dark" ? Sun : Moon}
        label={theme === "dark" ? t.shell.lightTheme : t.shell.darkTheme}
        onClick={() => setPreference("theme", theme === "dark" ? "light" : "dark")}
      />
      <AccountMenu />
    </header>
  );
}

function EnvironmentPicker() {
  const { environment } = useUrlState();
  const known = useServices().data?.services.flatMap(({ identities }) => identities.map((id) => id.environment)) ?? [];
  const named = known.filter(Boolean).sort();
  if (named.length === 0 && !environment) return null;
  return (
    <Picker
      label={t.field.environment}
      value={environment}
      options={known.includes("") ? [...named, UNSET] : named}
      onChange={(value) => updateUrl({ environment: value, instance: "", node: "", id: "" })}
    />
  );
}

function TraceJump() {
  const [, navigate] = useLocation();
  const [id, setId] = useState("");
  const open = (event: FormEvent) => {
    event.preventDefault();
    if (id.trim()) navigate(paths.trace(id.trim()));
    setId("");
  };
  return (
    <form className="trace-jump" onSubmit={open}>
      <SearchField label={t.shell.openTrace} value={id} onChange={setId} />
    </form>
  );
}
