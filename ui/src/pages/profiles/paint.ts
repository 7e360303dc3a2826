import { canvasColor, seriesColor } from "../../lib/colors";
import { type Flame, pathTo, splitName } from "./flame";

export const ROW = 20;
const NARROWEST = 0.5;
const NARROWEST_LABELLED = 28;

export interface Scene {
  flame: Flame;
  zoomed: number;
  /** The frame under the pointer or the keyboard, or -1. */
  current: number;
  found?: boolean[];
  /** Each frame's share of a baseline. */
  before?: number[];
}

export function readPalette() {
  return {
    places: Array.from({ length: 10 }, (_, index) => canvasColor(seriesColor(index))),
    plain: canvasColor("var(--edge)"),
    found: canvasColor("var(--warn-fill)"),
    grown: canvasColor("var(--bad-fill)"),
    shrunk: canvasColor("var(--series-4)"),
    text: canvasColor("var(--text)"),
    font: `12px ${getComputedStyle(document.body).fontFamily}`,
  };
}

type Palette = ReturnType<typeof readPalette>;

function fillOf({ flame, found, before }: Scene, frame: number, palette: Palette): [color: string, opacity: number] {
  if (found) return found[frame] ? [palette.found, 0.6] : [palette.plain, 0.25];
  if (before) {
    const now = flame.nodes[frame].total / flame.nodes[0].total;
    const change = (now - before[frame]) / Math.max(now, before[frame]);
    if (Math.abs(change) < 0.05) return [palette.plain, 0.3];
    return [change > 0 ? palette.grown : palette.shrunk, 0.15 + 0.45 * Math.abs(change)];
  }
  let hash = 0;
  for (const character of splitName(flame.nodes[frame].name)[0]) hash = (hash * 31 + character.charCodeAt(0)) % 9973;
  return frame ? [palette.places[hash % palette.places.length], 0.42] : [palette.plain, 0.3];
}

/** Draws the rows that are in sight. A frame under a pixel wide is skipped with all that it calls, so the work goes by the size of the picture. */
export function paint(
  canvas: HTMLCanvasElement,
  scene: Scene,
  palette: Palette,
  width: number,
  height: number,
  top: number,
) {
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  if (!pen) return;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = palette.font;
  pen.textBaseline = "middle";
  const { flame, zoomed, current } = scene;
  const draw = (frame: number, x: number, length: number) => {
    const y = flame.depth[frame] * ROW - top;
    if (y <= -ROW || y >= height) return;
    const [color, opacity] = fillOf(scene, frame, palette);
    pen.fillStyle = color;
    pen.globalAlpha = frame < zoomed ? opacity / 2 : opacity;
    pen.fillRect(x, y, length > 2 ? length - 1 : length, ROW - 1);
    pen.globalAlpha = 1;
    pen.fillStyle = pen.strokeStyle = palette.text;
    if (frame === current) pen.strokeRect(x + 0.5, y + 0.5, Math.max(length - 2, 1), ROW - 2);
    if (length < NARROWEST_LABELLED) return;
    const { name } = flame.nodes[frame];
    pen.save();
    pen.beginPath();
    pen.rect(x, y, length - 4, ROW);
    pen.clip();
    pen.fillText(pen.measureText(name).width < length - 10 ? name : splitName(name)[1], x + 5, y + ROW / 2);
    pen.restore();
  };
  for (const frame of pathTo(flame, zoomed)) draw(frame, 0, width);
  const scale = width / flame.nodes[zoomed].total;
  for (let frame = zoomed + 1; frame < flame.past[zoomed]; ) {
    const length = flame.nodes[frame].total * scale;
    const shows = length >= NARROWEST && flame.depth[frame] * ROW < top + height;
    if (shows) draw(frame, (flame.left[frame] - flame.left[zoomed]) * scale, length);
    frame = shows ? frame + 1 : flame.past[frame];
  }
}
