import { expect, test } from "vitest";
import { attributeQuery, complete, splitAt, suggest, valueAt } from "./keyword";

/** "|" marks the caret. */
function suggestions(marked: string): string[] {
  return suggest(marked.replace("|", ""), marked.indexOf("|"), [
    "url",
    "method",
    "duration",
    "http.request.method",
    "url.path",
  ]).names;
}

test.each([
  ["meth|", ["method", "http.request.method"]],
  ['state="500"， UR|', ["url", "url.path", "duration"]],
  ['url="a, meth|', []],
  ['url="a\\", meth|', []],
  ["state=ur|", []],
  ['ur|l="a"', []],
  ["|", []],
  ["!has(dur|", ["duration"]],
])("%s suggests %j", (marked, names) => expect(suggestions(marked)).toEqual(names));

test.each([
  ['a, service="pa|", b', { field: "service", typed: "pa", start: 3, end: 15, negative: false }],
  ["state!=|", { field: "state", typed: "", negative: true, ofOtherSpan: false }],
  ["has(error=true, service==p|)", { field: "service", typed: "p", ofOtherSpan: true }],
])("%s is typing the value %j", (marked, value) =>
  expect(valueAt(marked.replace("|", ""), marked.indexOf("|"))).toMatchObject(value),
);

test.each(['service="a"|', 'service="a|b"', '"x, a=|', "url=~|", "duration>=|"])("%s has no values", (marked) =>
  expect(valueAt(marked.replace("|", ""), marked.indexOf("|"))).toBeUndefined(),
);

test("a completion leaves the caret where the value goes", () => {
  expect(complete("a, me, b", 3, 5, "method")).toEqual({ text: 'a, method="", b', caret: 11 });
  expect(complete("du", 0, 2, "duration")).toEqual({ text: "duration>", caret: 9 });
});

test("an error's position counts characters, and may lie past the end", () => {
  expect(splitAt("😀+@x", 3)).toEqual(["😀+", "@", "x"]);
  expect(splitAt("url=", 5)).toEqual(["url=", " ", ""]);
});

test("an attribute's value is quoted whole", () => {
  expect(attributeQuery("path", 'C:\\"a", b')).toBe('path=="C:\\\\\\"a\\", b"');
});
