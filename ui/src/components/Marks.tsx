import type { ReactNode } from "react";
import { Link } from "wouter";
import { t } from "../i18n";
import { NONE } from "../lib/format";
import type { Tone } from "../lib/health";

export function Badge({ tone = "plain", title, children }: { tone?: Tone; title?: string; children: ReactNode }) {
  return (
    <span className={`badge ${tone}`} title={title}>
      {children}
    </span>
  );
}

export function EnvironmentBadge({ of: { environment } }: { of: { environment: string } }) {
  return environment && <Badge title={t.field.environment}>{environment}</Badge>;
}

/** Colours a value only when it calls for attention. */
export function Toned({ tone, children }: { tone: Tone; children: ReactNode }) {
  return <span className={tone === "warn" || tone === "bad" ? `${tone} strong` : undefined}>{children}</span>;
}

/** Text that may be cut short, and shows in full on hover. */
export function Clipped({ text, className }: { text: string; className?: string }) {
  if (!text) return <span className="muted">{NONE}</span>;
  return (
    <span className={className} title={text}>
      {text}
    </span>
  );
}

/** A class without its package, which is in the tooltip. */
export function ClassName({ name }: { name: string }) {
  const short = /\.([A-Z][^./]*)$/.exec(name)?.[1] ?? name;
  return (
    <span title={name} className={name ? undefined : "muted"}>
      {short || NONE}
    </span>
  );
}

export function Swatch({ color }: { color: string }) {
  return <i className="swatch" style={{ background: color }} />;
}

/** A service has a colour only within a trace, where it ties the name to its bars. */
export function ServiceName({ name, color }: { name: string; color?: string }) {
  return (
    <span className="service-name" title={name}>
      {color && <Swatch color={color} />}
      {name}
    </span>
  );
}

/** A span's outcome: its HTTP status where it has one. */
export function StateBadge({ state, error }: { state: string; error: boolean }) {
  const code = /^[1-5]\d\d$/.test(state) ? state : undefined;
  const tone = error ? "bad" : Number(code) >= 400 ? "warn" : "good";
  return (
    <Badge tone={tone} title={state}>
      {code ?? (error ? t.common.error : t.common.ok)}
    </Badge>
  );
}

export function TypeMark({ type }: { type: string }) {
  const meanings: Record<string, string> = t.trace.types;
  return (
    <span className="type-mark" title={meanings[type]}>
      {type}
    </span>
  );
}

const PROTOCOLS: Record<string, string> = { otlp: "OTLP", skywalking: "SkyWalking", uav: "UAV" };

export function protocolName(protocol: string): string {
  return PROTOCOLS[protocol] ?? protocol;
}

export function Figures({ items }: { items: { label: string; value: string; tone?: Tone; to?: string }[] }) {
  return (
    <dl className="figures">
      {items.map(({ label, value, tone = "plain", to }) => (
        <div key={label}>
          <dt>{to ? <Link to={to}>{label}</Link> : label}</dt>
          <dd>
            <Toned tone={tone}>{value}</Toned>
          </dd>
        </div>
      ))}
    </dl>
  );
}
