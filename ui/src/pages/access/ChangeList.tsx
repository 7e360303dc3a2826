import { History } from "lucide-react";
import { usePaged } from "../../api/queries";
import type { Change, Changes } from "../../api/types";
import { Badge, Clipped } from "../../components/Marks";
import { Card } from "../../components/Page";
import { Empty, Loaded } from "../../components/States";
import { type Column, MoreButton, Table } from "../../components/Table";
import { t } from "../../i18n";
import { formatLabels } from "../../lib/format";
import { formatTime } from "../../lib/time";

const DAY_SECONDS = 86_400;

export function ChangeList() {
  const query = usePaged<Changes>("changes", {}, undefined, 0);
  const kept = query.data?.pages[0]?.retention_seconds;
  const columns: Column<Change>[] = [
    {
      id: "time",
      title: t.changes.time,
      width: 94,
      cell: ({ time }) => <div className="change">{formatTime(time)}</div>,
    },
    {
      id: "who",
      title: t.changes.who,
      width: "26%",
      cell: ({ who, via }) => (
        <div className="change">
          {who} <Badge>{t.access.via[via]}</Badge>
        </div>
      ),
    },
    { id: "what", title: t.changes.what, cell: (change) => <What change={change} /> },
    {
      id: "address",
      title: t.changes.address,
      width: 130,
      minor: true,
      cell: ({ address }) => <Clipped text={address} />,
    },
  ];
  return (
    <Card title={t.changes.title} actions={kept && <span className="muted">{t.changes.kept(kept / DAY_SECONDS)}</span>}>
      <Loaded query={query}>
        {({ pages }) => {
          const rows = pages.flatMap(({ changes }) => changes);
          if (rows.length === 0) return <Empty icon={History} title={t.changes.none} help={t.changes.noneHelp} />;
          return <Table label={t.changes.title} columns={columns} rows={rows} rowKey={({ id }) => id} />;
        }}
      </Loaded>
      {query.hasNextPage && <MoreButton onClick={query.fetchNextPage} busy={query.isFetchingNextPage} />}
    </Card>
  );
}

/** Names come first, and times are the reader's own. */
function describe({ id, until, expires, ...names }: Change["details"]): string {
  const local = (time?: string) => (time && Date.parse(time) ? formatTime(time, "minute") : time);
  const all = Object.entries({ ...names, until: local(until), expires: local(expires), id });
  return formatLabels(Object.fromEntries(all.filter(([, value]) => value)));
}

function What({ change: { request, details, status } }: { change: Change }) {
  return (
    <div className="change">
      {status === null && <Badge tone="warn">{t.changes.unfinished}</Badge>}
      {status !== null && status >= 400 && <Badge tone="bad">{t.changes.failed}</Badge>} <code>{request}</code>{" "}
      <span className="muted">{describe(details)}</span>
    </div>
  );
}
