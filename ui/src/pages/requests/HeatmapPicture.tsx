import { memo } from "react";
import type { Heatmap } from "../../api/types";
import { tickLabel } from "../../components/chart/options";
import { formatMillis } from "../../lib/format";
import { DAY, HOUR, MINUTE, SECOND } from "../../lib/range";

const SHADES = 8;
const TICK_STEPS = [
  ...[SECOND, MINUTE].flatMap((unit) => [1, 2, 5, 10, 15, 30].map((count) => count * unit)),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 5, 10, 30, 90, 365].map((count) => count * DAY),
];
const TICK_ROOM = 84;
const MOST_DURATION_LABELS = 7;

/** One path for each shade. Shades are logarithmic, so that one slow request shows beside a million quick ones. */
function shades({ columns, edges_ms }: Heatmap, of: "counts" | "errors"): string[] {
  const most = Math.max(2, ...columns.map(({ counts }) => Math.max(...counts)));
  const paths: string[] = Array(SHADES).fill("");
  columns.forEach((column, x) => {
    column[of].forEach((count, row) => {
      const shade = Math.round((Math.log(count) / Math.log(most)) * (SHADES - 1));
      // A cell in which all failed is red alone.
      const shown = count > 0 && (of === "errors" || column.errors[row] < count);
      if (shown) paths[shade] += `M${x} ${edges_ms.length - 2 - row}h1v1h-1z`;
    });
  });
  return paths;
}

function timeTicks({ columns, step_seconds }: Heatmap, width: number) {
  const [from, length] = [Date.parse(columns[0].time), columns.length * step_seconds * SECOND];
  const step = TICK_STEPS.find((each) => (each / length) * width >= TICK_ROOM) ?? length;
  const zone = new Date(from).getTimezoneOffset() * MINUTE;
  const ticks = [];
  for (let time = Math.ceil((from - zone) / step) * step + zone; time < from + length * 0.98; time += step)
    ticks.push({ share: (time - from) / length, label: tickLabel(time, step) });
  return ticks;
}

/** The powers of ten, or evenly spaced edges where the map has few of those. */
function durationTicks({ edges_ms: edges }: Heatmap) {
  const all = edges.map((edge, index) => ({ edge, share: index / (edges.length - 1) }));
  const round = all.filter(({ edge }) => edge.toExponential().startsWith("1e"));
  const ticks = round.length >= 3 ? round : all;
  return ticks.filter((_, index) => index % Math.ceil(ticks.length / MOST_DURATION_LABELS) === 0);
}

/** The cells and the axes, which fill their parent. Memoised, since the pointer moves more often than they change. */
export const HeatmapPicture = memo(function HeatmapPicture({ map, width }: { map: Heatmap; width: number }) {
  const layer = (of: "counts" | "errors", faintest: number) =>
    shades(map, of).map((path, shade) => {
      const opacity = faintest + ((1 - faintest) * shade) / (SHADES - 1);
      return <path key={opacity} className={of} d={path} opacity={opacity} />;
    });
  return (
    <div aria-hidden="true">
      {durationTicks(map).map(({ edge, share }) => (
        <span key={edge} className="duration-tick" style={{ bottom: `${share * 100}%` }}>
          <span>{formatMillis(edge)}</span>
        </span>
      ))}
      {timeTicks(map, width).map(({ share, label }) => (
        <span key={share} className="time-tick" style={{ left: `${share * 100}%` }}>
          {label}
        </span>
      ))}
      <svg
        viewBox={`0 0 ${map.columns.length} ${map.edges_ms.length - 1}`}
        preserveAspectRatio="none"
        aria-hidden="true"
      >
        {layer("counts", 0.25)}
        {layer("errors", 0.6)}
      </svg>
    </div>
  );
});
