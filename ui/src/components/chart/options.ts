import uPlot from "uplot";
import { canvasColor } from "../../lib/colors";
import { formatBytes } from "../../lib/format";
import { DAY, MINUTE, type Period } from "../../lib/range";
import { formatClock, formatDay } from "../../lib/time";

export interface Line {
  label: string;
  color: string;
  values: (number | null)[];
}

/** A deployment is a moment; an alarm lasts. */
export interface Marker {
  kind: "event" | "alarm";
  label: string;
  from: number;
  to: number;
}

export interface ChartSpec {
  /** Epoch milliseconds, ascending. */
  times: number[];
  lines: Line[];
  format: (value: number | null) => string;
  /** The time axis; without it, the extent of the data. */
  period?: Period;
  /** The top of the value axis, for shares. */
  ceiling?: number;
  threshold?: number;
  markers?: Marker[];
  /** For the tooltip, by time. */
  captions?: (string | undefined)[];
  /** Stacks the lines, the first lowest, as bars that begin at their time and are this many milliseconds wide. */
  barWidth?: number;
  height?: number;
}

const POWERS_OF_TWO = Array.from({ length: 53 }, (_, power) => 2 ** power);

const WHOLE_STEPS = Array.from({ length: 15 }, (_, power) => [1, 2, 5].map((step) => step * 10 ** power)).flat();

export function tickLabel(time: number, step: number): string {
  if (step >= DAY || (step >= 60 * MINUTE && formatClock(time) === "00:00:00")) return formatDay(time).slice(5);
  if (step >= MINUTE) return formatClock(time, "minute");
  return formatClock(time, step >= 1000 ? "second" : "milli");
}

function seriesOptions(line: Line, spec: ChartSpec): uPlot.Series {
  const stroke = canvasColor(line.color);
  if (spec.barWidth) {
    const paths = uPlot.paths.bars?.({ size: [0.86, Infinity] });
    return { fill: stroke, width: 0, paths, points: { show: false } };
  }
  // A value between two gaps has no line to show it.
  const lonely = line.values.flatMap((value, i) =>
    value !== null && (line.values[i - 1] ?? null) === null && (line.values[i + 1] ?? null) === null ? [i] : [],
  );
  return {
    stroke,
    width: 1.5,
    fill:
      spec.lines.length === 1 && !spec.ceiling
        ? canvasColor(`color-mix(in srgb, ${line.color} 10%, transparent)`)
        : undefined,
    points: { show: false, size: 4, fill: stroke, filter: () => (lonely.length ? lonely : null) },
  };
}

function drawMarks({ markers = [], threshold }: ChartSpec): (plot: uPlot) => void {
  const [band, bad, event] = ["--alarm-band", "--bad", "--accent"].map((name) => canvasColor(`var(${name})`));
  return (plot) => {
    const { ctx, bbox } = plot;
    const x = (time: number) => plot.valToPos(time, "x", true);
    const dashed = (color: string, x0: number, y0: number, x1: number, y1: number) => {
      ctx.strokeStyle = color;
      ctx.stroke(new Path2D(`M${x0} ${y0}L${x1} ${y1}`));
    };
    ctx.save();
    ctx.clip(new Path2D(`M${bbox.left} ${bbox.top}h${bbox.width}v${bbox.height}h${-bbox.width}Z`));
    ctx.lineWidth = uPlot.pxRatio;
    ctx.setLineDash([4 * uPlot.pxRatio, 3 * uPlot.pxRatio]);
    // One path for all alarms, so that overlapping ones do not darken the chart.
    const bands = new Path2D();
    for (const { kind, from, to } of markers) {
      if (kind === "alarm") bands.rect(x(from), bbox.top, Math.max(x(to) - x(from), 3 * uPlot.pxRatio), bbox.height);
      else dashed(event, x(from), bbox.top, x(from), bbox.top + bbox.height);
    }
    ctx.fillStyle = band;
    ctx.fill(bands);
    if (threshold !== undefined) {
      const y = plot.valToPos(threshold, "y", true);
      dashed(bad, bbox.left, y, bbox.left + bbox.width, y);
    }
    ctx.restore();
  };
}

/** What the plot draws. Each bar of a stack rises from zero, so the tallest is drawn first. */
export function plotData({ times, lines, barWidth }: ChartSpec): uPlot.AlignedData {
  if (!barWidth) return [times, ...lines.map((line) => line.values)];
  const tops = lines.map((_, top) =>
    times.map((_, i) => lines.slice(0, top + 1).reduce((sum, { values }) => sum + (values[i] ?? 0), 0) || null),
  );
  return [times.map((time) => time + barWidth / 2), ...tops.reverse()];
}

export function plotOptions(spec: ChartSpec, width: number): uPlot.Options {
  const { period, ceiling, threshold = 0 } = spec;
  const axis: uPlot.Axis = {
    stroke: canvasColor("var(--muted)"),
    font: `11px ${getComputedStyle(document.body).fontFamily}`,
    ticks: { show: false },
    grid: { stroke: canvasColor("var(--line-soft)"), width: 1 },
  };
  return {
    width,
    height: spec.height ?? 160,
    ms: 1,
    padding: [8, 16, 0, 0],
    legend: { show: false },
    cursor: {
      y: false,
      ...(spec.barWidth && { points: { show: false } }),
      drag: { x: true, y: false, setScale: false, dist: 4 },
    },
    scales: {
      x: {
        range: (_, min, max) => {
          const margin = Math.max((max - min) * 0.01, min === max ? MINUTE : 0);
          return period ? [period.from, period.to] : [min - margin, max + margin];
        },
      },
      y: { range: (_, min, max) => [Math.min(0, min), ceiling ? ceiling * 1.02 : Math.max(max, threshold) * 1.1 || 1] },
    },
    axes: [
      {
        ...axis,
        size: 24,
        space: 84,
        grid: { show: false },
        values: (_, ticks, _axis, _space, step) => ticks.map((tick) => tickLabel(tick, step)),
      },
      {
        ...axis,
        ...(spec.format === formatBytes && { incrs: POWERS_OF_TWO }),
        ...(spec.barWidth && { incrs: WHOLE_STEPS }),
        size: 60,
        space: 28,
        values: (_, ticks) => ticks.map(spec.format),
      },
    ],
    series: [{}, ...(spec.barWidth ? spec.lines.toReversed() : spec.lines).map((line) => seriesOptions(line, spec))],
    hooks: { drawAxes: [drawMarks(spec)] },
  };
}
