import { Bell } from "lucide-react";
import type { Mute } from "../../api/types";
import { Clipped } from "../../components/Marks";
import { Card } from "../../components/Page";
import { ReadOnlyNotice } from "../../components/ReadOnlyNotice";
import { Empty, Loaded, Notice } from "../../components/States";
import { type Column, Table } from "../../components/Table";
import { t } from "../../i18n";
import { UNSET } from "../../lib/identity";
import { formatTime } from "../../lib/time";
import { useMutes, useUnmute } from "./MuteForm";

export function describeMute({ service, group, environment, rule, tag }: Mute): string {
  const named = (label: string, value: string) => value && `${label}: ${value === UNSET ? t.common.unset : value}`;
  const parts = [service, named(t.field.group, group), named(t.field.environment, environment), rule, tag];
  return parts.filter(Boolean).join(", ") || t.mutes.everything;
}

export function MuteTable() {
  const query = useMutes();
  const unmute = useUnmute();
  const columns: Column<Mute>[] = [
    { id: "covers", title: t.mutes.covers, cell: (mute) => <Clipped text={describeMute(mute)} /> },
    { id: "reason", title: t.mutes.reason, cell: ({ reason }) => <Clipped text={reason} /> },
    { id: "until", title: t.mutes.until, width: 130, cell: ({ until }) => formatTime(until, "minute") },
    {
      id: "unmute",
      title: t.mutes.action,
      width: 110,
      cell: ({ id }) => (
        <button
          type="button"
          className="button small"
          disabled={!query.data?.editable || unmute.isPending}
          onClick={() => unmute.mutate(id)}
        >
          {t.mutes.unmute}
        </button>
      ),
    },
  ];
  return (
    <>
      <ReadOnlyNotice />
      {unmute.error && <Notice tone="bad">{unmute.error.message}</Notice>}
      <Card>
        <Loaded query={query}>
          {({ mutes }) =>
            mutes.length === 0 ? (
              <Empty icon={Bell} title={t.mutes.none} help={t.mutes.noneHelp} />
            ) : (
              <Table label={t.mutes.title} columns={columns} rows={mutes} rowKey={({ id }) => id} minWidth={520} />
            )
          }
        </Loaded>
      </Card>
    </>
  );
}
