import { type PointerEvent, useEffect, useRef, useState } from "react";
import { t } from "../../i18n";
import { canvasColor } from "../../lib/colors";
import { useWidth } from "../../lib/hooks";
import type { Interval } from "./timing";
import type { Trace } from "./trace";
import type { TraceView } from "./useTraceView";

const HEIGHT = 40;
const LEAST_DRAG = 4;

function draw(canvas: HTMLCanvasElement, trace: Trace, width: number) {
  const context = canvas.getContext("2d");
  if (!context) return;
  canvas.width = width * devicePixelRatio;
  canvas.height = HEIGHT * devicePixelRatio;
  context.scale(devicePixelRatio, devicePixelRatio);
  const colors = new Map([...new Set(trace.colors.values())].map((color) => [color, canvasColor(color)]));
  const pitch = Math.min(HEIGHT / trace.size, 4);
  const scale = width / trace.length;
  const bar = (row: number, least: number) =>
    context.fillRect(
      Math.min(trace.start[row] * scale, width - least),
      Math.min(row * pitch, HEIGHT - least),
      Math.max((trace.end[row] - trace.start[row]) * scale, least),
      Math.max(pitch * 0.8, least),
    );
  // A few thousand bars fill every pixel; more would only cost time.
  for (let row = 0; row < trace.size; row += Math.ceil(trace.size / 4000)) {
    context.fillStyle = colors.get(trace.colors.get(trace.text("service", row)) ?? "") ?? "";
    bar(row, 1.5);
  }
  context.fillStyle = canvasColor("var(--bad-fill)");
  for (const row of trace.failures) bar(row, 3);
}

/** The whole trace at a glance. Dragging across it zooms the waterfall. */
export function Minimap({ view: { trace, zoom, setZoom } }: { view: TraceView }) {
  const frame = useRef<HTMLDivElement>(null);
  const canvas = useRef<HTMLCanvasElement>(null);
  const width = useWidth(frame);
  const [drag, setDrag] = useState<Interval>();
  useEffect(() => {
    if (canvas.current && width) draw(canvas.current, trace, width);
  }, [trace, width]);

  const timeAt = (event: PointerEvent) => {
    const share = (event.clientX - event.currentTarget.getBoundingClientRect().left) / width;
    return Math.min(Math.max(share, 0), 1) * trace.length;
  };
  const [from, to] = drag ? [Math.min(...drag), Math.max(...drag)] : zoom;
  const percent = (nanos: number) => `${(nanos / trace.length) * 100}%`;
  return (
    <div className="minimap">
      <div
        ref={frame}
        title={t.trace.zoomHelp}
        onPointerDown={(event) => {
          event.currentTarget.setPointerCapture(event.pointerId);
          setDrag([timeAt(event), timeAt(event)]);
        }}
        onPointerMove={(event) => drag && setDrag([drag[0], timeAt(event)])}
        onPointerCancel={() => setDrag(undefined)}
        onPointerUp={() => {
          setZoom(drag && ((to - from) / trace.length) * width >= LEAST_DRAG ? [from, to] : undefined);
          setDrag(undefined);
        }}
      >
        <canvas ref={canvas} style={{ height: HEIGHT }} />
        <i style={{ left: 0, width: percent(from) }} />
        <i style={{ left: percent(to), right: 0 }} />
      </div>
      {zoom[1] - zoom[0] < trace.length && (
        <button type="button" className="button" onClick={() => setZoom()}>
          {t.trace.resetZoom}
        </button>
      )}
    </div>
  );
}
