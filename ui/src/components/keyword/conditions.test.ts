import { expect, test } from "vitest";
import { bothQueries, negated, searchedFor, toggleCondition } from "./conditions";

test.each([
  ["", "error=true", "error=true"],
  ["cart,error=true , @500", "error=true", "cart, @500"],
  ["has(service=a, error=true)", "error=true", "has(service=a, error=true), error=true"],
  ['name=="a, error=true, b"', "error=true", 'name=="a, error=true, b", error=true'],
  ['x, a=="1", b=="2"', 'a=="1", b=="2"', "x"],
])("%j with %j switched is %j", (query, condition, switched) =>
  expect(toggleCondition(query, condition)).toBe(switched),
);

test("a condition is added once, and is not mistaken for a longer one", () => {
  expect(bothQueries("a, id=1", "id=1")).toBe("a, id=1");
  expect(bothQueries("order.id=12", "id=1")).toBe("order.id=12, id=1");
});

test.each([
  ['a=="b=c"', 'a!=="b=c"'],
  ['"a=b"=="c"', '"a=b"!=="c"'],
  ['a=""', 'a!=""'],
  ["a!=b", "a=b"],
])("the opposite of %s is %s", (condition, opposite) => expect(negated(condition)).toBe(opposite));

test.each([
  ["cart+items search@500", { url: ["cart", "items", "search"], state: ["500"] }],
  ['name=="GET /a", "order id"="1 2", b', { name: ["GET /a"], "order id": ["1", "2"], url: ["b"] }],
  ["a=1 b = x\\ y", { a: ["1"], b: ["x y"] }],
  ['a!=1, b=~"x+", n>3', { a: [], b: [], n: [] }],
  ['!has(service="a)", error=true), cart', { url: ["cart"] }],
])("%s searches for %j", (query, keywords) => expect(Object.fromEntries(searchedFor(query))).toEqual(keywords));
