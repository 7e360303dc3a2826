import { type KeyboardEvent, type MouseEvent, useLayoutEffect, useMemo, useRef, useState } from "react";
import { t } from "../../i18n";
import { formatCount, formatShare } from "../../lib/format";
import { useWidth } from "../../lib/hooks";
import { childrenOf, frameAt } from "./flame";
import { paint, ROW, readPalette, type Scene } from "./paint";

const TALLEST = 28 * ROW;

interface FlameCanvasProps extends Omit<Scene, "current"> {
  onZoom: (frame: number) => void;
  format: (value: number) => string;
}

/** The root is at the top. The canvas stays in place while a deep graph scrolls. */
export function FlameCanvas({ flame, zoomed, found, before, onZoom, format }: FlameCanvasProps) {
  const box = useRef<HTMLDivElement>(null);
  const canvas = useRef<HTMLCanvasElement>(null);
  const [width, palette] = [useWidth(box), useMemo(readPalette, [])];
  const [top, setTop] = useState(0);
  const [pointed, setPointed] = useState(-1);
  const current = pointed < flame.nodes.length ? pointed : -1;
  const full = (flame.deepest + 1) * ROW;
  const height = Math.min(full, TALLEST);
  useLayoutEffect(() => {
    if (canvas.current) paint(canvas.current, { flame, zoomed, current, found, before }, palette, width, height, top);
  }, [flame, zoomed, current, found, before, palette, width, height, top]);

  const under = (event: MouseEvent) => {
    const edge = box.current?.getBoundingClientRect() ?? { left: 0, top: 0 };
    return frameAt(
      flame,
      zoomed,
      Math.floor((event.clientY - edge.top + top) / ROW),
      (event.clientX - edge.left) / width,
    );
  };
  const described = current >= 0 ? current : zoomed;
  const onKeyDown = (event: KeyboardEvent) => {
    const siblings = described > zoomed ? childrenOf(flame, flame.parent[described]) : [];
    const moves: Record<string, number | undefined> = {
      ArrowUp: flame.parent[described],
      ArrowDown: childrenOf(flame, described).find((child) => flame.past[child] > zoomed),
      ArrowLeft: siblings[siblings.indexOf(described) - 1],
      ArrowRight: siblings[siblings.indexOf(described) + 1],
    };
    if (event.key === "Enter") onZoom(described);
    if (event.key === "Escape") onZoom(0);
    if (!Object.hasOwn(moves, event.key)) return;
    event.preventDefault();
    const next = moves[event.key] ?? -1;
    if (next < 0) return;
    setPointed(next);
    const y = flame.depth[next] * ROW;
    box.current?.scrollTo(0, Math.min(Math.max(top, y + ROW - height), y));
  };
  const { name, total, self, count } = flame.nodes[described];
  return (
    <>
      <div className="flame-status" role="status">
        <b className="mono" title={name}>
          {name}
        </b>
        <span>
          {t.profiles.total} {format(total)} ({formatShare(total / flame.nodes[0].total)})
        </span>
        {before && <span>{t.profiles.wasShare(formatShare(before[described]))}</span>}
        <span>
          {t.profiles.self} {format(self)}
        </span>
        {count > 0 && <span>{t.profiles.sampleCount(formatCount(count))}</span>}
      </div>
      <div
        ref={box}
        className="flame"
        style={{ height }}
        role="application"
        aria-label={t.profiles.graph}
        // biome-ignore lint/a11y/noNoninteractiveTabindex: the arrow keys move from frame to frame
        tabIndex={0}
        onKeyDown={onKeyDown}
        onScroll={(event) => setTop(event.currentTarget.scrollTop)}
        onMouseMove={(event) => setPointed(under(event))}
        onMouseLeave={() => setPointed(-1)}
        onClick={(event) => under(event) >= 0 && onZoom(under(event))}
      >
        <div style={{ height: full }}>
          <canvas ref={canvas} style={{ width, height }} />
        </div>
      </div>
    </>
  );
}
