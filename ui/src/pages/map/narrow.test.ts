import { expect, test } from "vitest";
import type { MapNode, Topology } from "../../api/types";
import { edgeKey, layOut } from "./layout";
import { byGroups, essentials, groupsOf, type Picture, startOf } from "./narrow";
import { around } from "./neighbours";

const node = (id: string, group: string, kind: MapNode["kind"] = "service", errors = 0): MapNode => ({
  id,
  name: id,
  group,
  environment: "",
  kind,
  calls: 100,
  errors,
  avg_ms: 1,
});
const edge = (source: string, target: string, calls = 10, errors = 0) => ({
  source,
  target,
  calls,
  errors,
  avg_ms: calls,
});

const told = ({ nodes, edges }: Picture) => [
  nodes.map(({ name, members }) => name + (members ? `(${members.length})` : "")).join(" "),
  ...edges.map(({ source, target, calls }) => `${source}>${target} ${calls}`.replaceAll("\0", "")),
];

test("a group is one box until it is opened, and a database goes with its busiest caller", () => {
  const shop: Topology = {
    nodes: [
      node("User", "", "user"),
      node("a", "shop"),
      node("b", "shop"),
      node("c", "bank"),
      node("d", ""),
      node("db", "", "database"),
    ],
    edges: [
      edge("User", "a"),
      edge("a", "b"),
      edge("a", "c"),
      edge("b", "c", 30),
      edge("b", "db"),
      edge("c", "db", 20),
      edge("c", "d"),
    ],
  };
  const groups = groupsOf(shop);
  expect(told(byGroups(shop, groups))).toEqual([
    "User shop(2) bank(2) -(1)",
    "User>shop 10",
    "shop>bank 50",
    "bank>- 10",
  ]);
  expect(told(byGroups(shop, groups, "shop"))).toEqual([
    "User a b bank(2)",
    "User>a 10",
    "a>b 10",
    "a>bank 10",
    "b>bank 40",
  ]);
});

test("every view of 5,000 services is small enough to lay out, and keeps the one that fails", () => {
  const nodes = Array.from({ length: 5000 }, (_, i) => node(`s${i}`, `g${i % 200}`, "service", i === 4321 ? 50 : 0));
  // A chain as long as the map, a hub that all call, and calls all over.
  const calls = nodes
    .slice(1)
    .flatMap(({ id, errors }, i) => [
      edge(`s${i}`, id, 10, errors / 10),
      edge(id, "s0"),
      edge(id, `s${1 + ((i * 7919) % 4999)}`),
    ]);
  const all = { nodes, edges: [...new Map(calls.map((call) => [edgeKey(call.source, call.target), call])).values()] };
  const groups = groupsOf(all);
  const views = [
    essentials(all),
    essentials(byGroups(all, groups)),
    essentials(byGroups(all, groups, "g121")),
    essentials(around(all, "s0"), "s0"),
  ];
  for (const view of views) {
    expect(view.nodes.length).toBeLessThanOrEqual(120);
    const { corners, routes } = layOut({
      nodes: view.nodes.map(({ id }) => id),
      edges: view.edges.map(({ source, target }) => [source, target]),
    });
    expect([corners.size, routes.size]).toEqual([view.nodes.length, view.edges.length]);
  }
  expect(views.map((view, i) => view.nodes.some(({ name }) => name === ["s4321", "g121", "s4321", "s0"][i]))).toEqual(
    Array(4).fill(true),
  );
}, 60_000);

test("groups in a long ring become tiles", () => {
  const ring = (size: number) => {
    const nodes = Array.from({ length: size }, (_, i) => node(`s${i}`, `g${i}`));
    const all = { nodes, edges: nodes.map(({ id }, i) => edge(id, `s${(i + 1) % size}`)) };
    return essentials(byGroups(all, groupsOf(all)));
  };
  expect([ring(4).edges.length, ring(25).edges.length, ring(25).nodes.length]).toEqual([4, 0, 25]);
});

test("the map starts where a failure that passes up the chain began", () => {
  const nodes = ["gateway", "checkout", "payments"].map((name) => node(name, "", "service", 50));
  const edges = [
    edge("gateway", "checkout", 100, 50),
    edge("checkout", "payments", 100, 50),
    edge("payments", "gateway", 100, 1),
  ];
  expect(startOf({ nodes, edges })).toBe("payments");
});
