import { ArrowDown, ArrowUp } from "lucide-react";
import { type CSSProperties, type MouseEvent, type ReactNode, useState } from "react";
import { t } from "../i18n";
import { updateUrl, useUrlState } from "../lib/useUrlState";

export interface Column<Row> {
  id: string;
  title: string;
  cell: (row: Row) => ReactNode;
  /** Makes the column sortable. */
  sortBy?: (row: Row) => number | string | null;
  /** Columns without a width share what is left. */
  width?: number | string;
  numeric?: boolean;
  /** Left out on a phone, where the table then needs no scrolling. */
  minor?: boolean;
}

const classOf = ({ numeric, minor }: { numeric?: boolean; minor?: boolean }) =>
  [numeric && "numeric", minor && "minor"].filter(Boolean).join(" ") || undefined;

interface TableProps<Row> {
  label: string;
  columns: Column<Row>[];
  rows: Row[];
  rowKey: (row: Row, index: number) => string;
  /** The column to sort by until the URL names one; a leading "-" means descending. */
  defaultOrder?: string;
  isSelected?: (row: Row) => boolean;
  /** Shows this many rows until asked for more. */
  pageSize?: number;
  minWidth?: number;
}

function sortRows<Row>(rows: Row[], column: Column<Row> | undefined, descending: boolean): Row[] {
  const key = column?.sortBy;
  if (!key) return rows;
  return rows.toSorted((first, second) => {
    const [a, b] = [key(first), key(second)];
    // Unknown values go last in either direction.
    if (a === null || b === null) return Number(a === null) - Number(b === null);
    const order = typeof a === "string" ? a.localeCompare(String(b)) : a - Number(b);
    return descending ? -order : order;
  });
}

/** A click anywhere in a row follows the row's main link, unless it ends a selection of text. */
function followRowLink(event: MouseEvent<HTMLElement>) {
  if ((event.target as Element).closest("a, button") || getSelection()?.toString()) return;
  event.currentTarget.querySelector<HTMLElement>(".row-link")?.click();
}

export function Table<Row>(props: TableProps<Row>) {
  const { label, columns, rows, rowKey, defaultOrder = "", isSelected, pageSize = Infinity, minWidth } = props;
  const [shown, setShown] = useState(pageSize);
  const asked = useUrlState().order ?? "";
  const find = (order: string) => columns.find(({ id, sortBy }) => sortBy && id === order.replace(/^-/, ""));
  const order = find(asked) ? asked : defaultOrder;
  const [sorted, descending] = [find(order), order.startsWith("-")];

  const header = (column: Column<Row>) => {
    if (!column.sortBy) return column.title;
    const nextDescends = column === sorted ? !descending : column.numeric;
    return (
      <button
        type="button"
        onClick={() => updateUrl({ order: `${nextDescends ? "-" : ""}${column.id}` }, { replace: true })}
      >
        {column.title}
        {column === sorted && (descending ? <ArrowDown /> : <ArrowUp />)}
      </button>
    );
  };
  return (
    <div className="table-scroll">
      <table className="table" aria-label={label} style={{ "--least-width": `${minWidth ?? 0}px` } as CSSProperties}>
        <thead>
          <tr>
            {columns.map((column) => (
              <th
                key={column.id}
                scope="col"
                className={classOf(column)}
                style={{ width: column.width }}
                aria-sort={column === sorted ? (descending ? "descending" : "ascending") : undefined}
              >
                {header(column)}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {sortRows(rows, sorted, descending)
            .slice(0, shown)
            .map((row, index) => (
              <tr
                key={rowKey(row, index)}
                className={isSelected?.(row) ? "selected" : undefined}
                onClick={followRowLink}
              >
                {columns.map((column) => (
                  <td key={column.id} className={classOf(column)}>
                    {column.cell(row)}
                  </td>
                ))}
              </tr>
            ))}
        </tbody>
      </table>
      {rows.length > shown && <MoreButton onClick={() => setShown(shown + 4 * pageSize)} />}
    </div>
  );
}

export function MoreButton({ onClick, busy }: { onClick: () => void; busy?: boolean }) {
  return (
    <div className="more">
      <button type="button" className="button" disabled={busy} onClick={() => onClick()}>
        {busy ? t.common.loading : t.common.more}
      </button>
    </div>
  );
}
