import { useMemo } from "react";
import { Chart } from "../../components/chart/Chart";
import type { ChartSpec, Line } from "../../components/chart/options";
import { Swatch } from "../../components/Marks";
import { applyRange, WidenButton } from "../../components/RangePicker";
import { Empty } from "../../components/States";
import { type Column, Table } from "../../components/Table";
import { t } from "../../i18n";
import { formatValue, NONE } from "../../lib/format";
import type { Params } from "../../lib/paths";
import { fixed } from "../../lib/range";
import { useRange } from "../../lib/useRange";
import { updateUrl, useUrlState } from "../../lib/useUrlState";
import { useMarkers } from "../service/useMarkers";
import type { Labelled } from "./lines";

interface SeriesViewProps {
  name: string;
  spec: ChartSpec;
  /** In the order of the chart's lines. */
  series: Labelled[];
  /** Says that there are more. */
  cut?: string;
  emptyHelp?: string;
  /** The change of address that keeps only the series with a label's value, if there is one. */
  narrow: (key: string, value: string) => Params | undefined;
}

type Row = Line & Pick<Labelled, "labels"> & { known: number[] };

/** A chart, and a table that is its legend. */
export function SeriesView({ name, spec, series, cut, emptyHelp, narrow }: SeriesViewProps) {
  const { service = "" } = useUrlState();
  const range = useRange();
  const markers = useMarkers(service);
  const marked = useMemo(() => ({ ...spec, height: 300, markers: service ? markers : [] }), [spec, service, markers]);
  if (series.length === 0) {
    return (
      <Empty title={t.common.noValues} help={emptyHelp}>
        <WidenButton range={range} />
      </Empty>
    );
  }
  const rows = spec.lines.map(
    (line, i): Row => ({ ...line, labels: series[i].labels, known: line.values.filter((value) => value !== null) }),
  );
  const keys = [...new Set(series.flatMap(({ labels }) => Object.keys(labels)))].sort(
    (a, b) => Number(b === "service") - Number(a === "service") || Number(a === "p") - Number(b === "p"),
  );
  const label = (row: Row, key: string) => {
    const text = formatValue(row.labels[key]);
    const change = text && key !== "p" && narrow(key, text);
    if (!change) return <span title={text}>{text ? (key === "p" ? `p${text}` : text) : NONE}</span>;
    return (
      <button type="button" className="link" title={t.metrics.keepOnly(key, text)} onClick={() => updateUrl(change)}>
        {text}
      </button>
    );
  };
  const labelColumns = (keys.length ? keys : [undefined]).map(
    (key, i): Column<Row> => ({
      id: `label ${key}`,
      title: key === "p" ? t.metrics.rank : (key ?? t.field.name),
      cell: (row) => (
        <span className="row series-label">
          {i === 0 && <Swatch color={row.color} />}
          {key === undefined ? row.label : label(row, key)}
        </span>
      ),
    }),
  );
  const figure = (id: keyof typeof t.metrics.figures, of: (known: number[]) => number): Column<Row> => {
    const read = ({ known }: Row) => (known.length ? of(known) : null);
    return {
      id,
      title: t.metrics.figures[id],
      width: 100,
      numeric: true,
      sortBy: read,
      cell: (row) => spec.format(read(row)),
    };
  };
  const columns = [
    ...labelColumns,
    figure("lowest", (known) => Math.min(...known)),
    figure("highest", (known) => Math.max(...known)),
    figure("latest", (known) => known[known.length - 1]),
  ];
  return (
    <>
      <Chart label={name} spec={marked} onDrag={(period) => applyRange(fixed(period))} />
      {cut && <p className="section muted">{cut}</p>}
      <Table
        label={t.metrics.series}
        columns={columns}
        rows={rows}
        rowKey={({ labels }) => JSON.stringify(labels)}
        minWidth={300 + 130 * labelColumns.length}
      />
    </>
  );
}
