import { Bell } from "lucide-react";
import { Link } from "wouter";
import type { Alarm, Service, Stats } from "../../api/types";
import { Badge, Clipped, protocolName, ServiceName } from "../../components/Marks";
import { Empty } from "../../components/States";
import { idleStats, type StatsRow, StatsTable } from "../../components/StatsTable";
import type { Column } from "../../components/Table";
import { t } from "../../i18n";
import { groupBy } from "../../lib/groupBy";
import { isFailing } from "../../lib/health";
import { apartFrom, type Identity, sameIdentity } from "../../lib/identity";
import { paths } from "../../lib/paths";
import type { Range } from "../../lib/range";

export type Row = StatsRow & Identity & Pick<Stats, "from_users"> & { about?: Service; apart: Partial<Identity> };

const keyOf = ({ name, group, environment }: Identity & { name: string }) => JSON.stringify([name, group, environment]);

/** A service that has gone silent stays in the table: its absence is news. */
export function join(active: Stats[], known: Service[]): Row[] {
  const byName = new Map<string, (StatsRow & Identity)[]>();
  for (const stats of active) byName.set(stats.name, [...(byName.get(stats.name) ?? []), stats]);
  for (const { name, identities } of known) {
    const rows = byName.get(name) ?? [];
    const idle = identities.filter((id) => !rows.some((row) => sameIdentity(row, id)));
    byName.set(name, [...rows, ...idle.map((id) => ({ ...idleStats(name), ...id }))]);
  }
  const about = new Map(known.map((service) => [service.name, service]));
  return [...byName].flatMap(([name, rows]) =>
    rows.map((row) => ({ ...row, about: about.get(name), apart: apartFrom(row, rows) })),
  );
}

export function ServiceTable({ rows, firing, range }: { rows: Row[]; firing: Alarm[]; range: Range }) {
  if (rows.length === 0) return <Empty title={t.services.noMatch} help={t.services.noMatchHelp} />;
  const alarmed = groupBy(firing, (alarm) => keyOf({ ...alarm, name: alarm.service }));
  const alarmsOf = (row: Row) => alarmed.get(keyOf(row))?.length ?? 0;
  // Those that fail come first, the worst at the top; then those with alarms; then the busiest.
  const trouble = (row: Row) =>
    isFailing(row.errors, row.calls) ? 1 + row.errors / row.calls : Math.sign(alarmsOf(row));
  const ordered = rows
    .map((row) => ({ row, trouble: trouble(row) }))
    .sort((a, b) => b.trouble - a.trouble || b.row.cpm - a.row.cpm)
    .map(({ row }) => row);
  const name = (row: Row) => {
    const alarms = alarmsOf(row);
    return (
      <span className="row">
        <Link className="row-link strong" to={paths.service(row.name, { ...row.apart, ...range })}>
          <ServiceName name={row.name} />
        </Link>
        {row.apart.group && row.group && <Badge title={t.field.group}>{row.group}</Badge>}
        {alarms > 0 && (
          <Badge tone="bad" title={t.alarms.firingAlarms}>
            <Bell /> {alarms}
          </Badge>
        )}
      </span>
    );
  };
  const muted = (id: string, title: string, width: number, text: (row: Row) => string): Column<Row> => ({
    id,
    title,
    width,
    sortBy: text,
    cell: (row) => <Clipped className="muted" text={text(row)} />,
  });
  const extra = [
    muted("protocol", t.field.protocol, 104, (row) => row.about?.protocols.map(protocolName).join(", ") ?? ""),
  ];
  if (rows.some((row) => row.environment))
    extra.unshift(muted("environment", t.field.environment, 116, (row) => row.environment));
  return (
    <StatsTable
      label={t.nav.services}
      nameTitle={t.field.service}
      rows={ordered}
      defaultOrder=""
      rowKey={keyOf}
      name={name}
      extra={extra}
    />
  );
}
