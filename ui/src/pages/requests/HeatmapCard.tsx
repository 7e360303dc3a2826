import { Turtle } from "lucide-react";
import { type KeyboardEvent, type PointerEvent, useId, useRef, useState } from "react";
import type { Heatmap } from "../../api/types";
import { Legend } from "../../components/chart/Chart";
import { countIn } from "../../components/Estimate";
import { Card } from "../../components/Page";
import { t } from "../../i18n";
import { useWidth } from "../../lib/hooks";
import { type Box, between, boxOf, type Cell, type Cells, cellsOf, countsIn, describeBox, slowOnes } from "./box";
import { HeatmapPicture } from "./HeatmapPicture";

interface HeatmapProps {
  map: Heatmap;
  box?: Box;
  onBox: (box?: Box) => void;
}

export function HeatmapCard(props: HeatmapProps) {
  const slow = slowOnes(props.map);
  const colors = [
    { label: t.requests.succeeded, color: "var(--series-0)" },
    { label: t.requests.failed, color: "var(--bad-fill)" },
  ];
  const actions = (
    <div className="actions">
      <Legend lines={colors} />
      <button type="button" className="button" disabled={!slow} onClick={() => props.onBox(slow)}>
        <Turtle /> {t.explore.slowOnes}
      </button>
    </div>
  );
  return (
    <Card className="heatmap-card" title={t.explore.heatmap} actions={actions}>
      <BoxDrawer {...props} />
    </Card>
  );
}

/** Columns and rows that a key moves by. */
const MOVES: Record<string, [number, number]> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, 1],
  ArrowDown: [0, -1],
  PageUp: [-10, 0],
  PageDown: [10, 0],
  Home: [-Infinity, 0],
  End: [Infinity, 0],
};

function BoxDrawer({ map, box, onBox }: HeatmapProps) {
  const frame = useRef<HTMLDivElement>(null);
  const width = useWidth(frame);
  const helpId = useId();
  const [cursor, setCursor] = useState<Cell>();
  /** The corner at which the box that is being drawn began. */
  const [anchor, setAnchor] = useState<Cell>();
  const [columns, rows] = [map.columns.length, map.edges_ms.length - 1];

  const within = ({ column, row }: Cell): Cell => ({
    column: Math.max(0, Math.min(Math.floor(column), columns - 1)),
    row: Math.max(0, Math.min(Math.floor(row), rows - 1)),
  });
  const cellAt = ({ currentTarget, clientX, clientY }: PointerEvent) => {
    const { left, bottom, width, height } = currentTarget.getBoundingClientRect();
    return within({ column: ((clientX - left) / width) * columns, row: ((bottom - clientY) / height) * rows });
  };
  const drawn = cursor && between(within(anchor ?? cursor), within(cursor));
  const finish = () => {
    if (drawn) onBox(boxOf(map, drawn));
    setAnchor(undefined);
  };
  const leave = () => {
    setCursor(undefined);
    setAnchor(undefined);
  };
  const onPointerDown = (event: PointerEvent) => {
    if (event.button !== 0) return;
    event.currentTarget.setPointerCapture(event.pointerId);
    setAnchor(cellAt(event));
    setCursor(cellAt(event));
  };
  const onKeyDown = (event: KeyboardEvent) => {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    const at = cursor ?? { column: columns - 1, row: rows - 1 };
    if (Object.hasOwn(MOVES, event.key)) {
      const [across, up] = MOVES[event.key];
      setAnchor(event.shiftKey ? (anchor ?? at) : undefined);
      setCursor(within({ column: at.column + across, row: at.row + up }));
    } else if (event.key === "Enter") finish();
    else if (event.key !== "Escape") return;
    else if (anchor) setAnchor(undefined);
    else onBox(undefined);
    event.preventDefault();
  };
  const place = ({ left, right, bottom, top }: Cells) => ({
    left: `${(left / columns) * 100}%`,
    width: `${((right - left + 1) / columns) * 100}%`,
    bottom: `${(bottom / rows) * 100}%`,
    height: `${((top - bottom + 1) / rows) * 100}%`,
  });
  const readout = (cells: Cells) => {
    const { count, errors } = countsIn(map, cells);
    return `${describeBox(boxOf(map, cells))} · ${t.explore.cell(countIn(map, count), countIn(map, errors))}`;
  };
  const chosen = box && cellsOf(map, box);
  return (
    <>
      <div
        ref={frame}
        className="heatmap"
        role="application"
        aria-label={t.explore.heatmap}
        aria-describedby={helpId}
        // biome-ignore lint/a11y/noNoninteractiveTabindex: it has keys of its own
        tabIndex={0}
        onPointerDown={onPointerDown}
        onPointerMove={(event) => setCursor(cellAt(event))}
        onPointerUp={() => anchor && finish()}
        onPointerLeave={leave}
        onFocus={() => setCursor((at) => at ?? { column: columns - 1, row: rows - 1 })}
        onBlur={leave}
        onKeyDown={onKeyDown}
      >
        <HeatmapPicture map={map} width={width} />
        {chosen && <i className="box" style={place(chosen)} />}
        {drawn && <i className="box drawn" style={place(drawn)} />}
      </div>
      <p className="heatmap-foot muted">
        <span aria-live="polite">{drawn ? readout(drawn) : t.explore.heatmapHelp}</span>
        <span id={helpId} className="keys">
          {t.explore.heatmapKeys}
        </span>
      </p>
    </>
  );
}
