import type { FlameGraph, FlameNode } from "../../api/types";

/** A flame graph ready to draw. A frame is its place in depth-first order, and what it calls is the frames up to `past[frame]`. */
export interface Flame {
  nodes: FlameNode[];
  parent: number[];
  depth: number[];
  /** The frame's left edge, in the unit of its total. */
  left: number[];
  past: number[];
  deepest: number;
  /** The sums of a graph that lacks some frames. */
  functions?: Sum[];
}

export function layOut(root: FlameNode & Pick<FlameGraph, "functions">): Flame {
  const flame: Flame = { nodes: [], parent: [], depth: [], left: [], past: [], deepest: 0, functions: root.functions };
  const visit = (node: FlameNode, parent: number, depth: number, left: number) => {
    const frame = flame.nodes.push(node) - 1;
    flame.parent.push(parent);
    flame.depth.push(depth);
    flame.left.push(left);
    flame.past.push(0);
    flame.deepest = Math.max(flame.deepest, depth);
    let edge = left;
    for (const child of node.children) {
      visit(child, frame, depth + 1, edge);
      edge += child.total;
    }
    flame.past[frame] = flame.nodes.length;
  };
  visit(root, -1, 0, 0);
  return flame;
}

export function childrenOf(flame: Flame, frame: number): number[] {
  const children = [];
  for (let child = frame + 1; child < flame.past[frame]; child = flame.past[child]) children.push(child);
  return children;
}

/** From the root down to the frame. */
export function pathTo(flame: Flame, frame: number): number[] {
  const path = [];
  for (let at = frame; at >= 0; at = flame.parent[at]) path.push(at);
  return path.reverse();
}

/** Follows names down from the root, as far as they lead. */
export function follow(flame: Flame, names: string[]): number {
  let frame = 0;
  for (const name of names) {
    const next = childrenOf(flame, frame).find((child) => flame.nodes[child].name === name);
    if (next === undefined) break;
    frame = next;
  }
  return frame;
}

/** The frame at a depth and at a share of the zoomed frame's width, or -1. */
export function frameAt(flame: Flame, zoomed: number, depth: number, share: number): number {
  if (depth <= flame.depth[zoomed]) return pathTo(flame, zoomed)[depth] ?? -1;
  const at = flame.left[zoomed] + share * flame.nodes[zoomed].total;
  let frame = zoomed;
  while (frame >= 0 && flame.depth[frame] < depth) {
    frame = childrenOf(flame, frame).find((child) => at < flame.left[child] + flame.nodes[child].total) ?? -1;
  }
  return frame;
}

export const nameHas = (name: string, text: string) => name.toLowerCase().includes(text.toLowerCase());

/** The frames whose name has a text, and how much lies under any of them. */
export function search(flame: Flame, text: string): { found: boolean[]; total: number } {
  const found = flame.nodes.map((node, frame) => frame > 0 && nameHas(node.name, text));
  let total = 0;
  for (let frame = 0; frame < found.length; frame = found[frame] ? flame.past[frame] : frame + 1) {
    if (found[frame]) total += flame.nodes[frame].total;
  }
  return { found, total };
}

/** For each frame, the share of the baseline that the same path of calls has. */
export function baselineShares(flame: Flame, baseline: FlameNode): number[] {
  const shares = flame.nodes.map(() => 0);
  const visit = (frame: number, twin: FlameNode) => {
    shares[frame] = twin.total / baseline.total || 0;
    const byName = new Map(twin.children.map((child) => [child.name, child]));
    for (const child of childrenOf(flame, frame)) {
      const other = byName.get(flame.nodes[child].name);
      if (other) visit(child, other);
    }
  };
  visit(0, baseline);
  return shares;
}

export interface Sum {
  name: string;
  self: number;
  total: number;
}

/** Adds up each name under a frame. A recursive function's total counts once. */
export function sumByName(flame: Flame, under = 0): Map<string, Sum> {
  if (under === 0 && flame.functions) return new Map(flame.functions.map((sum) => [sum.name, sum]));
  const sums = new Map<string, Sum & { countedUpTo: number }>();
  for (let frame = Math.max(under, 1); frame < flame.past[under]; frame++) {
    const { name, self, total } = flame.nodes[frame];
    const sum = sums.get(name) ?? { name, self: 0, total: 0, countedUpTo: 0 };
    sums.set(name, sum);
    sum.self += self;
    if (frame >= sum.countedUpTo) [sum.total, sum.countedUpTo] = [sum.total + total, flame.past[frame]];
  }
  return sums;
}

/** Splits off the package or the folder, which the frames of a library share and a narrow frame has no room for. */
export function splitName(name: string): [place: string, short: string] {
  const slash = Math.max(name.lastIndexOf("/"), name.lastIndexOf("\\"));
  const cut = slash >= 0 ? slash + 1 : (/^(?:[a-z_][\w$]*\.)+(?=[A-Z][\w$]*\.)/.exec(name)?.[0].length ?? 0);
  return [cut ? name.slice(0, cut) : name.split(".", 1)[0], name.slice(cut)];
}
