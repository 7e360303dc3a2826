import { expect, test } from "vitest";
import type { FlameNode } from "../../api/types";
import { baselineShares, follow, frameAt, layOut, search, splitName, sumByName } from "./flame";

function node(name: string, self: number, ...children: FlameNode[]): FlameNode {
  return { name, self, count: 0, children, total: children.reduce((sum, child) => sum + child.total, self) };
}

const flame = layOut(node("all", 0, node("main", 10, node("walk", 20, node("walk", 40)), node("print", 30))));

test("a recursive function counts once", () => {
  expect(sumByName(flame).get("walk")).toMatchObject({ self: 60, total: 60 });
  expect(search(flame, "AL").total).toBe(60);
  expect([...sumByName(flame, 4).keys()]).toEqual(["print"]);
});

test("a point is found in the zoomed frame", () => {
  expect([0.1, 0.7, 0.95].map((share) => frameAt(flame, 0, 2, share))).toEqual([2, 4, -1]);
  expect([0, 2, 3].map((depth) => frameAt(flame, 4, depth, 0.1))).toEqual([0, 4, -1]);
  expect(follow(flame, ["main", "print", "gone"])).toBe(4);
});

test("a baseline is matched by path", () => {
  expect(baselineShares(flame, node("all", 0, node("main", 1, node("print", 1)), node("walk", 2)))).toEqual([
    1, 0.5, 0, 0, 0.25,
  ]);
});

test("a name loses its package", () => {
  const names = ["com.shop.Cart.add:7", "net/http.(*conn).serve", "/app/views.py.render:3", "main.slow"];
  expect(names.map((name) => splitName(name)[1])).toEqual([
    "Cart.add:7",
    "http.(*conn).serve",
    "views.py.render:3",
    "main.slow",
  ]);
});
