import type { MapEdge, MapNode, Topology } from "../../api/types";
import { groupBy } from "../../lib/groupBy";
import { isFailing } from "../../lib/health";
import { UNSET } from "../../lib/identity";
import { edgeKey, type Shape, widthOf } from "./layout";

/** Past these a layout takes seconds, and nobody could follow its lines. */
const MOST_NODES = 120;
const MOST_EDGES = 200;
/** What is drawn of a map that is larger: about what fits a screen. */
const KEPT_NODES = 30;
const KEPT_EDGES = 45;
/** Groups that call each other in a ring are laid out in one long row. */
const MOST_GROUPS_WIDTH = 2000;

/** A node, or all those of a group as one. */
export type Box = MapNode & { members?: MapNode[] };

export interface Picture {
  nodes: Box[];
  edges: MapEdge[];
}

export const shapeOf = ({ nodes, edges }: Picture): Shape => ({
  nodes: nodes.map(({ id }) => id).sort(),
  edges: edges.map(({ source, target }): [string, string] => [source, target]).sort(),
});

export const fits = ({ nodes, edges }: Picture) => nodes.length <= MOST_NODES && edges.length <= MOST_EDGES;

/** By node id. A database, a cache or a queue goes with its busiest caller, and users belong to none. */
export function groupsOf({ nodes, edges }: Topology): Map<string, string> {
  const groups = new Map(nodes.filter(({ kind }) => kind === "service").map(({ id, group }) => [id, group || UNSET]));
  const services = new Map(groups);
  const users = new Set(nodes.filter(({ kind }) => kind === "user").map(({ id }) => id));
  for (const { source, target } of edges.toSorted((a, b) => b.calls - a.calls)) {
    for (const [end, other] of [
      [target, source],
      [source, target],
    ]) {
      const group = services.get(other);
      if (group && !groups.has(end) && !users.has(end)) groups.set(end, group);
    }
  }
  return groups;
}

function sum(parts: { calls: number; errors: number; avg_ms: number }[]) {
  const total = (of: (part: (typeof parts)[number]) => number) => parts.reduce((all, part) => all + of(part), 0);
  const calls = total((part) => part.calls);
  return {
    calls,
    errors: total((part) => part.errors),
    avg_ms: total((part) => part.avg_ms * part.calls) / (calls || 1),
  };
}

/** Makes one box of each group. A group that is open keeps its nodes, and is shown with its neighbours alone. */
export function byGroups(topology: Topology, groups: Map<string, string>, open?: string): Picture {
  // No name holds a NUL, so these ids are those of no node.
  const boxOf = (id: string) => (groups.has(id) && groups.get(id) !== open ? `\0${groups.get(id)}` : id);
  const shown = (id: string) => open === undefined || groups.get(id) === open;
  const calls = topology.edges
    .filter(({ source, target }) => shown(source) || shown(target))
    .map((edge) => ({ ...edge, source: boxOf(edge.source), target: boxOf(edge.target) }))
    .filter(({ source, target }) => source !== target);
  const edges = [...groupBy(calls, ({ source, target }) => edgeKey(source, target)).values()].map((parts) => ({
    ...parts[0],
    ...sum(parts),
  }));
  const linked = new Set(edges.flatMap(({ source, target }) => [source, target]));
  const nodes = [...groupBy(topology.nodes, ({ id }) => boxOf(id))]
    .filter(([id, members]) => linked.has(id) || shown(members[0].id))
    .map(([id, members]): Box => {
      if (id === members[0].id) return members[0];
      const name = groups.get(members[0].id) ?? UNSET;
      return { id, name, group: name, environment: "", kind: "service", members, ...sum(members) };
    });
  return { nodes, edges };
}

export const failingMembers = ({ members = [] }: Box) =>
  members.filter(({ errors, calls }) => isFailing(errors, calls));

/** What fails comes first, by its failed calls, and then what is busiest. */
export function byConcern(a: Box | MapEdge, b: Box | MapEdge): number {
  const failures = (part: Box | MapEdge) =>
    "members" in part ? sum(failingMembers(part)).errors : isFailing(part.errors, part.calls) ? part.errors : 0;
  return failures(b) - failures(a) || b.calls - a.calls;
}

/** Where a map opens: at its worst service, or the one that this one's failures come from. An opened group stays in itself. */
export function startOf({ nodes, edges }: Picture): string | undefined {
  const services = nodes.filter(({ kind, members }) => kind === "service" && !members);
  const ranked = (services.length ? services : nodes).toSorted(byConcern);
  const failing = new Set(ranked.filter(({ errors, calls }) => isFailing(errors, calls)).map(({ id }) => id));
  const calls = edges.filter(({ errors }) => errors > 0).sort((a, b) => b.errors - a.errors);
  let start = ranked.at(0)?.id;
  while (start !== undefined && failing.delete(start)) {
    start = calls.find(({ source, target }) => source === start && failing.has(target))?.target ?? start;
  }
  return start;
}

/** Cuts a picture that is too large to draw down to what matters most. With a centre, it goes by the calls to and from that. */
export function essentials(picture: Picture, centre?: string): Picture {
  // Groups mostly all call each other, so their lines say less than which of them fail.
  const isGroups = centre === undefined && picture.nodes.every(({ kind, members }) => members || kind !== "service");
  if (fits(picture) && !(isGroups && widthOf(shapeOf(picture)) > MOST_GROUPS_WIDTH)) return picture;
  if (isGroups) return { nodes: picture.nodes.toSorted(byConcern).slice(0, MOST_NODES), edges: [] };
  const ranked = picture.edges.toSorted(byConcern);
  const kept = new Set(centre === undefined ? [] : [centre]);
  // The worst nodes take half the room, and the ends of the worst calls the rest.
  const worst = picture.nodes
    .filter(({ members }) => !members)
    .sort(byConcern)
    .map(({ id }) => id);
  if (centre === undefined) for (const id of worst.slice(0, KEPT_NODES / 2)) kept.add(id);
  const core = new Set(kept);
  const touching = ranked.filter(({ source, target }) => core.has(source) || core.has(target));
  for (const id of [...touching.flatMap(({ source, target }) => [source, target]), ...worst]) {
    if (kept.size < KEPT_NODES) kept.add(id);
  }
  const among = ranked.filter(({ source, target }) => kept.has(source) && kept.has(target));
  // Each node keeps its first call, so that none looks cut off.
  const firsts = [...kept].flatMap((id) => among.find(({ source, target }) => source === id || target === id) ?? []);
  return {
    nodes: picture.nodes.filter(({ id }) => kept.has(id)),
    edges: [...new Set([...firsts, ...among])].slice(0, KEPT_EDGES),
  };
}
