import { useEffect, useEffectEvent, useRef, useState } from "react";
import uPlot from "uplot";
import { setDragged } from "../../lib/dragged";
import { useWidth } from "../../lib/hooks";
import type { Period } from "../../lib/range";
import { formatTime } from "../../lib/time";
import { Swatch } from "../Marks";
import { type ChartSpec, plotData, plotOptions } from "./options";

interface ChartProps {
  label: string;
  /** Keep it memoised: a different object draws the chart anew. */
  spec: ChartSpec;
  onDrag?: (period: Period) => void;
  onPick?: (index: number) => void;
}

interface Hover {
  index: number;
  left: number;
  /** The stretch of time within a few pixels of the pointer. */
  near: Period;
}

export function Chart({ label, spec, onDrag, onPick }: ChartProps) {
  const frame = useRef<HTMLDivElement>(null);
  const width = useWidth(frame);
  const [hover, setHover] = useState<Hover>();
  const dragged = useEffectEvent((period: Period) => {
    onDrag?.(period);
    setDragged(period);
  });
  const clicked = useEffectEvent((index: number | null) => index !== null && onPick?.(index));

  useEffect(() => {
    if (!frame.current || !width) return;
    const options = plotOptions(spec, width);
    const timeAt = (plot: uPlot, left: number) => Math.round(plot.posToVal(left, "x"));
    const indexAt = (plot: uPlot) => plot.cursor.idx ?? null;
    options.hooks = {
      ...options.hooks,
      setCursor: [
        (plot) => {
          const [index, left] = [indexAt(plot), plot.cursor.left ?? -1];
          if (typeof index !== "number" || left < 0) return setHover(undefined);
          const near = { from: timeAt(plot, left - 6), to: timeAt(plot, left + 6) };
          setHover({ index, left: left + plot.over.offsetLeft, near });
        },
      ],
      setSelect: [
        (plot) => {
          const { left, width } = plot.select;
          plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
          if (width > 0) dragged({ from: timeAt(plot, left), to: timeAt(plot, left + width) + 1 });
        },
      ],
    };
    const plot = new uPlot(options, plotData(spec), frame.current);
    plot.over.addEventListener("click", () => clicked(indexAt(plot)));
    return () => {
      plot.destroy();
      setHover(undefined);
    };
  }, [spec, width]);

  return (
    <div className={hover && onPick ? "chart pickable" : "chart"}>
      <div ref={frame} role="img" aria-label={label} style={{ height: spec.height ?? 160 }} />
      {hover && hover.index < spec.times.length && <Tooltip spec={spec} hover={hover} width={width} />}
    </div>
  );
}

function Tooltip({ spec, hover, width }: { spec: ChartSpec; hover: Hover; width: number }) {
  const { index, left, near } = hover;
  const markers = spec.markers?.filter(({ from, to }) => from <= near.to && to >= near.from) ?? [];
  return (
    <div className="tooltip" style={left < width / 2 ? { left: left + 14 } : { right: width - left + 14 }}>
      <strong>{formatTime(spec.times[index])}</strong>
      {spec.captions?.[index] && <p>{spec.captions[index]}</p>}
      {spec.lines
        .filter((line) => line.values[index] !== null)
        .map((line) => (
          <div key={line.label}>
            <Swatch color={line.color} /> <span>{line.label}</span> <b>{spec.format(line.values[index])}</b>
          </div>
        ))}
      {[...new Map(markers.map((marker) => [marker.label, marker])).values()].slice(0, 4).map((marker) => (
        <p key={marker.label} className={marker.kind === "alarm" ? "bad" : "accent"}>
          {marker.label}
        </p>
      ))}
    </div>
  );
}

export function Legend({ lines }: { lines: { label: string; color: string }[] }) {
  return (
    <ul className="legend">
      {lines.map(({ label, color }) => (
        <li key={label}>
          <Swatch color={color} />
          {label}
        </li>
      ))}
    </ul>
  );
}
