import { expect, test } from "vitest";
import { LABEL, placeLabels } from "./labels";
import { edgeKey, layOut, type Shape } from "./layout";

test("no two of 100 services overlap, and callers stand left of those they call", () => {
  const nodes = Array.from({ length: 100 }, (_, i) => `service ${i}`);
  const edges = nodes.slice(1).flatMap((name, i): Shape["edges"] => [
    [nodes[Math.floor(i / 3)], name],
    [nodes[Math.floor(i / 5)], name],
  ]);
  const { corners, node } = layOut({ nodes, edges });
  const boxes = [...corners.values()];
  const overlapping = boxes.filter((a) =>
    boxes.some((b) => a !== b && Math.abs(a.x - b.x) < node.width && Math.abs(a.y - b.y) < node.height),
  );
  expect(overlapping).toEqual([]);
  const x = (name: string) => corners.get(name)?.x ?? Number.NaN;
  expect(edges.every(([source, target]) => x(source) < x(target))).toBe(true);
});

test("cycles, calls to oneself and awkward names all get a route", () => {
  const edges: Shape["edges"] = [
    ["__proto__", "constructor"],
    ["constructor", "__proto__"],
    ["constructor", "constructor"],
  ];
  const { routes } = layOut({ nodes: ["__proto__", "constructor"], edges });
  for (const edge of edges) expect(routes.get(edgeKey(...edge))?.path).toMatch(/^M[-\d. Cc]+$/);
});

test("a label avoids the point at which its edge crosses another", () => {
  const line = (rise: number) => Array.from({ length: 41 }, (_, i) => ({ x: 10 * i, y: rise * (i - 20) }));
  const spots = placeLabels([line(5), line(-5)], [], { width: 0, height: 0 });
  expect(spots.map(({ x, clear }) => clear && Math.abs(x - 200) > LABEL.width / 2)).toEqual([true, true]);
  expect(placeLabels([line(0), line(0)], [], { width: 0, height: 0 })[0].clear).toBe(false);
});
