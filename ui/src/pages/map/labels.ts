import type { XY } from "./layout";

/** Of an edge's figures. Those of a failing edge are twice as high. */
export const LABEL = { width: 68, height: 18 };

export interface Spot extends XY {
  /** Set where no other edge passes under the label. */
  clear: boolean;
}

/**
 * Finds each edge, given as points along it, the place where its label covers least: never a node
 * if it can be helped, then no earlier label, then no other edge. Among equals it takes the middle.
 */
export function placeLabels(traces: XY[][], nodes: XY[], node: { width: number; height: number }): Spot[] {
  const within = (a: XY, b: XY, width: number, height: number) =>
    Math.abs(a.x - b.x) < width && Math.abs(a.y - b.y) < height;
  const placed: Spot[] = [];
  for (const own of traces) {
    const cost = (at: XY) =>
      1000 *
        nodes.filter((centre) => within(at, centre, (node.width + LABEL.width) / 2, node.height / 2 + LABEL.height))
          .length +
      100 * placed.filter((other) => within(at, other, LABEL.width, 1.5 * LABEL.height)).length +
      traces.filter(
        (other) => other !== own && other.some((point) => within(at, point, LABEL.width / 2, LABEL.height / 2 + 2)),
      ).length;
    const [best] = own
      .map((at, i) => ({ at, aside: Math.abs(i / own.length - 0.5) }))
      .filter((_, i) => i % Math.ceil(own.length / 40) === 0)
      .map(({ at, aside }) => ({ at, cost: cost(at) + aside }))
      .sort((a, b) => a.cost - b.cost);
    placed.push({ ...best.at, clear: best.cost < 1 });
  }
  return placed;
}
