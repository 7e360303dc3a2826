import { useMemo } from "react";
import { ShareBar } from "../../components/ShareBar";
import { type Column, Table } from "../../components/Table";
import { t } from "../../i18n";
import { formatShare, NONE } from "../../lib/format";
import { updateUrl } from "../../lib/useUrlState";
import { type Flame, nameHas, type Sum, splitName, sumByName } from "./flame";

interface FunctionTableProps {
  flame: Flame;
  zoomed: number;
  /** The baseline, and its frame that has the zoomed one's path, or -1. */
  baseline?: { flame: Flame; zoomed: number };
  find: string;
  format: (value: number) => string;
}

/** Shares are of the whole profile, so that two of different lengths compare. */
type Row = Sum & { share: number; before: number };

function signed(change: number): string {
  const text = formatShare(Math.abs(change));
  return text === "0%" ? NONE : `${change > 0 ? "+" : "−"}${text}`;
}

export function FunctionTable({ flame, zoomed, baseline, find, format }: FunctionTableProps) {
  const all = useMemo(() => {
    const rows = new Map<string, Row>();
    for (const sum of sumByName(flame, zoomed).values())
      rows.set(sum.name, { ...sum, share: sum.self / flame.nodes[0].total, before: 0 });
    if (baseline && baseline.zoomed >= 0) {
      for (const { name, self } of sumByName(baseline.flame, baseline.zoomed).values()) {
        const before = self / baseline.flame.nodes[0].total || 0;
        rows.set(name, { name, self: 0, total: 0, share: 0, ...rows.get(name), before });
      }
    }
    return [...rows.values()].sort((a, b) => b.self - a.self);
  }, [flame, zoomed, baseline]);
  const rows = useMemo(() => all.filter(({ name }) => nameHas(name, find)), [all, find]);
  const figure = { numeric: true, width: 120, minor: true };
  const columns: Column<Row>[] = [
    {
      id: "name",
      title: t.profiles.frame,
      cell: ({ name }) => (
        <button
          type="button"
          className="row-link mono"
          title={name}
          onClick={() => updateUrl({ find: find === name ? "" : name }, { replace: true })}
        >
          <span className="minor">{name.slice(0, -splitName(name)[1].length)}</span>
          {splitName(name)[1]}
        </button>
      ),
    },
    {
      id: "self",
      title: t.profiles.self,
      numeric: true,
      width: 170,
      minor: Boolean(baseline),
      sortBy: (row) => row.self,
      cell: (row) => <ShareBar share={row.self / all[0].self}>{format(row.self)}</ShareBar>,
    },
    { ...figure, id: "share", title: t.profiles.share, cell: (row) => formatShare(row.share) },
    { ...figure, id: "total", title: t.profiles.total, sortBy: (row) => row.total, cell: (row) => format(row.total) },
  ];
  if (baseline) {
    columns.splice(
      3,
      0,
      { ...figure, id: "before", title: t.profiles.baseline, cell: (row) => formatShare(row.before) },
      {
        ...figure,
        id: "change",
        minor: false,
        title: t.profiles.change,
        sortBy: (row) => Math.abs(row.share - row.before),
        cell: (row) => signed(row.share - row.before),
      },
    );
  }
  return (
    <Table
      label={t.profiles.frames}
      columns={columns}
      rows={rows}
      rowKey={(row) => row.name}
      defaultOrder={baseline ? "-change" : "-self"}
      pageSize={10}
      minWidth={baseline ? 900 : 660}
    />
  );
}
