import { layout as arrange, Graph } from "@dagrejs/dagre";
import { LABEL, placeLabels, type Spot } from "./labels";

export interface XY {
  x: number;
  y: number;
}

/** What a layout depends on. Traffic changes all the time; the picture should not. */
export interface Shape {
  nodes: string[];
  edges: [source: string, target: string][];
}

export interface Layout {
  width: number;
  height: number;
  /** Set on a large map, whose nodes show their name alone. */
  compact: boolean;
  node: { width: number; height: number };
  /** The top left corner of each node. */
  corners: Map<string, XY>;
  /** By edgeKey. */
  routes: Map<string, { path: string; label: Spot }>;
}

const FULL_NODE = { width: 164, height: 54 };
const TILES_A_ROW = 8;
const TILE_GAP = 10;
const COMPACT_FROM = 30;
/** A map with a column higher than this, as around a hub, is compact too. */
const MOST_HEIGHT = 1400;
const ATTEMPTS = 16;
/** Past this many, figures are shown only on demand, and not worth the search for a place. */
const MOST_LABELLED = 60;

export const edgeKey = (source: string, target: string) => JSON.stringify([source, target]);

const bendOf = (from: XY, to: XY) => (to.x > from.x ? (to.x - from.x) / 2 : 90);

/** A curve that is level at each of its points. */
function curve(points: XY[]): string {
  return points
    .map(({ x, y }, i) => {
      if (i === 0) return `M${x} ${y}`;
      const previous = points[i - 1];
      const bend = bendOf(previous, { x, y });
      return `C${previous.x + bend} ${previous.y} ${x - bend} ${y} ${x} ${y}`;
    })
    .join("");
}

/** Points on that curve, about a label's height apart. */
function along(points: XY[]): XY[] {
  return points.slice(1).flatMap((to, i) => {
    const from = points[i];
    const [bend, count] = [bendOf(from, to), 2 * Math.ceil(Math.hypot(to.x - from.x, to.y - from.y) / 24)];
    return Array.from({ length: count }, (_, step) => {
      const [done, left] = [step / count, 1 - step / count];
      const rise = done * done * (3 - 2 * done);
      return {
        x: from.x + (to.x - from.x) * rise + 3 * bend * done * left * (left - done),
        y: from.y + (to.y - from.y) * rise,
      };
    });
  });
}

/** Nodes with no edges fill a screen better in rows than in one column. */
function tiled(nodes: string[]): Layout {
  const columns = Math.min(nodes.length, TILES_A_ROW);
  const [across, down] = [FULL_NODE.width + TILE_GAP, FULL_NODE.height + TILE_GAP];
  const inOrder = nodes.toSorted(new Intl.Collator(undefined, { numeric: true }).compare);
  return {
    width: columns * across - TILE_GAP,
    height: Math.ceil(nodes.length / columns) * down - TILE_GAP,
    compact: false,
    node: FULL_NODE,
    corners: new Map(
      inOrder.map((name, i) => [name, { x: (i % columns) * across, y: Math.floor(i / columns) * down }]),
    ),
    routes: new Map(),
  };
}

/** The library's result depends on the order of its input, so a small map is tried in several. */
export function layOut(shape: Shape): Layout {
  if (shape.edges.length === 0) return tiled(shape.nodes);
  const compact = shape.nodes.length > COMPACT_FROM || layOutInOrder(shape, false).height > MOST_HEIGHT;
  const attempts = compact || shape.edges.length > 40 ? 1 : ATTEMPTS;
  const layouts = Array.from({ length: attempts }, (_, seed) =>
    layOutInOrder({ nodes: shuffled(shape.nodes, seed), edges: shuffled(shape.edges, seed) }, compact),
  );
  // Edges that climb and fall little also cross little.
  const climb = ({ corners }: Pick<Layout, "corners">) =>
    shape.edges.reduce(
      (sum, [source, target]) => sum + ((corners.get(source)?.y ?? 0) - (corners.get(target)?.y ?? 0)) ** 2,
      0,
    );
  const { lines, ...best } = layouts.reduce((best, layout) => (climb(layout) < climb(best) ? layout : best));
  const { node } = best;
  const traces = lines.map(({ trace }) => trace);
  const centres = [...best.corners.values()].map(({ x, y }) => ({ x: x + node.width / 2, y: y + node.height / 2 }));
  const labels =
    lines.length > MOST_LABELLED
      ? traces.map((trace) => ({ ...trace[trace.length >> 1], clear: false }))
      : placeLabels(traces, centres, node);
  return { ...best, routes: new Map(lines.map(({ key, path }, i) => [key, { path, label: labels[i] }])) };
}

/** About how wide the layout is, at the cost of one attempt. */
export const widthOf = (shape: Shape) => layOutInOrder(shape, false).width;

/** The same seed gives the same order, and 0 the order given. */
function shuffled<T>(items: T[], seed: number): T[] {
  return items
    .map((item, i) => ({ item, place: Math.sin(seed * (i + 1) * 1000) }))
    .sort((a, b) => a.place - b.place)
    .map(({ item }) => item);
}

function layOutInOrder({ nodes, edges }: Shape, compact: boolean) {
  const node = compact ? { width: 156, height: 28 } : FULL_NODE;
  const spacing = compact ? { ranksep: 140, nodesep: 6, edgesep: 0 } : { ranksep: 78, nodesep: 30, edgesep: 26 };
  const graph = new Graph().setGraph({ rankdir: "LR", ...spacing });
  // Numbers stand for names, since the library keeps nodes as keys of plain objects.
  const ids = new Map(nodes.map((name, i) => [name, `n${i}`]));
  const id = (name: string) => ids.get(name) ?? "";
  const links = edges.filter(([source, target]) => ids.has(source) && ids.has(target));
  for (const name of nodes) graph.setNode(id(name), { ...node });
  for (const [source, target] of links) if (source !== target) graph.setEdge(id(source), id(target), {});
  arrange(graph);

  const corner = (name: string): XY => {
    const { x = 0, y = 0 } = graph.node(id(name));
    return { x: x - node.width / 2, y: y - node.height / 2 };
  };
  const route = (source: string, target: string) => {
    const [from, to] = [corner(source), corner(target)];
    if (source === target) {
      const x = from.x + node.width / 2;
      return { path: `M${x + 16} ${from.y}c8 -20 -40 -20 -32 0`, trace: [{ x, y: from.y - 20 }] };
    }
    const start = { x: from.x + node.width, y: from.y + node.height / 2 };
    const end = { x: to.x, y: to.y + node.height / 2 };
    // Every other bend of the library's route lies in a column of nodes: the edge passes through that gap level.
    const bends: XY[] = end.x > start.x ? graph.edge(id(source), id(target)).points.slice(1, -1) : [];
    const gaps = bends
      .filter((_, i) => i % 2 === 1)
      .flatMap(({ x, y }) => [
        { x: x - node.width / 2, y },
        { x: x + node.width / 2, y },
      ]);
    const points = [start, ...gaps, end];
    return { path: curve(points), trace: along(points) };
  };
  const { width = 0, height = 0 } = graph.graph();
  return {
    width,
    height,
    compact,
    node,
    corners: new Map(nodes.map((name) => [name, corner(name)])),
    lines: links.map(([source, target]) => ({ key: edgeKey(source, target), ...route(source, target) })),
  };
}

/** Leaves out each label that a later one would cover. */
export function uncovered<T extends { route: { label: XY } }>(labels: T[]): T[] {
  const near = ({ label: a }: T["route"], { label: b }: T["route"]) =>
    Math.abs(a.x - b.x) < LABEL.width && Math.abs(a.y - b.y) < 1.4 * LABEL.height;
  return labels.reduceRight<T[]>(
    (kept, label) => (kept.some(({ route }) => near(route, label.route)) ? kept : kept.concat(label)),
    [],
  );
}
