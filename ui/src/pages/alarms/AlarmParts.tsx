import type { ReactNode } from "react";
import { Link } from "wouter";
import { useApi, useServices } from "../../api/queries";
import type { Alarm, Delivery, Example } from "../../api/types";
import { Badge, Clipped, StateBadge } from "../../components/Marks";
import { Notice } from "../../components/States";
import { type Column, Table } from "../../components/Table";
import { t } from "../../i18n";
import { formatNanos, NONE } from "../../lib/format";
import { apartFrom } from "../../lib/identity";
import { paths } from "../../lib/paths";
import { fixed, MINUTE, SECOND } from "../../lib/range";
import { formatTime } from "../../lib/time";
import { outcomeOf, searchOf } from "./grouping";
import { useMutes, useUnmute } from "./MuteForm";
import { describeMute } from "./MuteTable";

const TONES = { firing: "bad", recovered: "good", ended: "plain" } as const;

export const useAlarm = (id: string) =>
  useApi<Alarm>(`alarms/${encodeURIComponent(id)}`, {}, { refetchInterval: 20 * SECOND, enabled: id !== "" });

export function StateOf({ alarm }: { alarm: Alarm }) {
  if (alarm.muted && alarm.state === "firing") return <Badge tone="warn">{t.mutes.muted}</Badge>;
  return <Badge tone={TONES[outcomeOf(alarm)]}>{t.alarms[outcomeOf(alarm)]}</Badge>;
}

export function Headline({ alarm, children }: { alarm: Alarm; children: ReactNode }) {
  return (
    <div className="alarm-headline">
      <StateOf alarm={alarm} />
      <h2>{t.alarms.text(alarm.text)}</h2>
      {children}
    </div>
  );
}

/** The mutes on some alarms. Those that are still in force can be removed. */
export function MuteNotice({ alarms }: { alarms: Alarm[] }) {
  const inForce = useMutes().data;
  const unmute = useUnmute();
  const mutes = [...new Map(alarms.flatMap(({ mute }) => (mute ? [[mute.id, mute] as const] : []))).values()];
  if (mutes.length === 0) return null;
  const removable = inForce?.mutes.filter(({ id }) => mutes.some((mute) => mute.id === id)) ?? [];
  const whys = new Set(mutes.map(({ until, reason }) => t.mutes.mutedUntil(formatTime(until, "minute"), reason)));
  const remove = async () => {
    for (const { id } of removable) await unmute.mutateAsync(id).catch(() => {}); // the error shows below
  };
  return (
    <Notice tone="warn">
      {[...whys].join("; ")} ({mutes.map(describeMute).join("; ")}){" "}
      {removable.length > 0 && !inForce?.editable && t.mutes.adminsUnmute}
      {removable.length > 0 && inForce?.editable && (
        <button type="button" className="link" onClick={remove}>
          {t.mutes.unmute}
        </button>
      )}{" "}
      {unmute.error?.message}
    </Notice>
  );
}

export function Shortcuts({ alarm, children }: { alarm: Alarm; children?: ReactNode }) {
  const { service, instance, endpoint } = alarm;
  const known = useServices().data?.services;
  if (!service || !known) return null;
  const until = Date.parse(alarm.recovered ?? alarm.last_fired) + 5 * MINUTE;
  const range = fixed({ from: Date.parse(alarm.started) - 30 * MINUTE, to: until });
  const about = known.find((each) => each.name === service);
  const { logs, requests } = searchOf(alarm.expression);
  // A database or a queue has no page of its own.
  if (!about && logs === undefined) {
    return (
      <div className="row wrap">
        <Link
          className="button"
          to={paths.map({ node: service, group: alarm.group, environment: alarm.environment, ...range })}
        >
          {t.alarms.showOnMap}
        </Link>
        {children}
      </div>
    );
  }
  const scope = { ...apartFrom(alarm, about?.identities ?? []), ...range };
  return (
    <div className="row wrap">
      <Link
        className="button"
        to={paths.service(service, { endpoint, instance, tab: instance && "instances", ...scope })}
      >
        {t.common.openService}
      </Link>
      {requests !== undefined && (
        <Link className="button" to={paths.requests({ service, q: requests, ...scope })}>
          {t.alarms.countedRequests}
        </Link>
      )}
      <Link className="button" to={paths.requests({ service, instance, endpoint, q: "error=true", ...scope })}>
        {t.common.failedRequests}
      </Link>
      <Link className="button" to={paths.requests({ service, instance, endpoint, sort: "slowest", ...scope })}>
        {t.alarms.slowestRequests}
      </Link>
      <Link className="button" to={paths.logs({ service, instance, search: logs, ...scope })}>
        {logs === undefined ? t.nav.logs : t.alarms.countedLines}
      </Link>
      {children}
    </div>
  );
}

export function Examples({ examples }: { examples: Example[] }) {
  if (examples.length === 0) return <p className="muted">{t.alarms.noExamples}</p>;
  const columns: Column<Example>[] = [
    {
      id: "url",
      title: t.field.url,
      cell: (example) => (
        <Link className="row-link accent" title={example.url} to={paths.trace(example.trace_id, example.span_id)}>
          {example.url || example.trace_id}
        </Link>
      ),
    },
    {
      id: "trace",
      title: t.field.traceId,
      width: 160,
      cell: (example) => <Clipped className="mono muted" text={example.trace_id} />,
    },
    { id: "state", title: t.field.state, width: 80, cell: (example) => <StateBadge state="" error={example.error} /> },
    {
      id: "duration",
      title: t.field.duration,
      width: 90,
      numeric: true,
      cell: (example) => formatNanos(example.duration_ns),
    },
  ];
  return (
    <Table
      label={t.alarms.examples}
      columns={columns}
      rows={examples}
      rowKey={(example) => example.trace_id + example.span_id}
      minWidth={520}
    />
  );
}

const DELIVERY_TONES = { pending: "warn", sent: "good", failed: "bad" } as const;

/** The children say why there are none. */
export function Deliveries({ deliveries, children }: { deliveries: Delivery[]; children: ReactNode }) {
  if (deliveries.length === 0) return <p className="muted">{children}</p>;
  const columns: Column<Delivery>[] = [
    { id: "time", title: t.field.time, width: 130, cell: (row) => (row.time ? formatTime(row.time) : NONE) },
    { id: "hook", title: t.rules.hook, width: 180, cell: (row) => <Clipped text={row.hook} /> },
    {
      id: "kind",
      title: t.field.message,
      width: 100,
      cell: (row) => (row.kind === "firing" ? t.alarms.firing : t.alarms.recovered),
    },
    {
      id: "state",
      title: t.alarms.outcome,
      width: 90,
      cell: (row) => <Badge tone={DELIVERY_TONES[row.state]}>{t.alarms.outcomes[row.state]}</Badge>,
    },
    { id: "attempts", title: t.alarms.attempts, width: 80, numeric: true, cell: (row) => row.attempts },
    { id: "error", title: t.common.error, cell: (row) => <Clipped text={row.error ?? ""} /> },
  ];
  return (
    <Table
      label={t.alarms.deliveries}
      columns={columns}
      rows={deliveries}
      rowKey={(row, index) => row.hook + index}
      pageSize={20}
      minWidth={680}
    />
  );
}
