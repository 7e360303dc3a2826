import { useMemo } from "react";
import { ServiceName, Toned } from "../../components/Marks";
import { type Column, Table } from "../../components/Table";
import { t } from "../../i18n";
import { formatCount, formatNanos, formatShare, NONE } from "../../lib/format";
import { type Operation, totalsByOperation } from "./operations";
import type { TraceView } from "./useTraceView";

/** An operation's name, which leads to its longest span if this trace has one. */
export function OperationName({ view, name, row }: { view: TraceView; name: string; row?: number }) {
  if (row === undefined) return <span title={name}>{name || NONE}</span>;
  return (
    <button type="button" className="row-link operation" title={name} onClick={() => view.select(row, { tab: "" })}>
      {name || NONE}
    </button>
  );
}

export function serviceColumn<Row extends { service: string }>({ trace }: TraceView): Column<Row> {
  return {
    id: "service",
    title: t.field.service,
    width: "17%",
    sortBy: ({ service }) => service,
    cell: ({ service }) => <ServiceName name={service} color={trace.colors.get(service) ?? "var(--edge)"} />,
  };
}

export function TraceOperations({ view }: { view: TraceView }) {
  const { trace, timing } = view;
  const operations = useMemo(() => totalsByOperation(trace, timing.self), [trace, timing]);
  const whole = operations.reduce((sum, { self }) => sum + self, 0) || 1;
  const figure = (
    id: string,
    title: string,
    of: (row: Operation) => number,
    format = formatNanos,
  ): Column<Operation> => ({
    id,
    title,
    width: 90,
    numeric: true,
    minor: true,
    sortBy: of,
    cell: (row) => format(of(row)),
  });
  const columns: Column<Operation>[] = [
    {
      id: "name",
      title: t.trace.operation,
      sortBy: ({ name }) => name,
      cell: ({ name, longest }) => <OperationName view={view} name={name} row={longest} />,
    },
    { ...serviceColumn<Operation>(view), minor: true },
    { ...figure("count", t.trace.spans, ({ count }) => count, formatCount), minor: false },
    {
      ...figure("errors", t.stat.errors, ({ errors }) => errors),
      cell: ({ errors }) => <Toned tone={errors ? "bad" : "plain"}>{formatCount(errors)}</Toned>,
    },
    figure("longest", t.trace.longest, ({ longest }) => trace.end[longest] - trace.start[longest]),
    figure("total", t.trace.totalTime, ({ total }) => total),
    { ...figure("self", t.trace.selfTime, ({ self }) => self), minor: false },
    {
      id: "share",
      title: t.trace.selfShare,
      width: 170,
      minor: true,
      cell: ({ self, service }) => (
        <span className="share-bar">
          <span>{formatShare(self / whole)}</span>
          <i style={{ width: `${(self / whole) * 60}%`, background: trace.colors.get(service) }} />
        </span>
      ),
    },
  ];
  return (
    <div className="trace-sheet">
      <Table
        label={t.trace.operations}
        columns={columns}
        rows={operations}
        rowKey={({ key }) => key}
        defaultOrder="-self"
        pageSize={200}
        minWidth={980}
      />
    </div>
  );
}
