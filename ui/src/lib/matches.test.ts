import { expect, test } from "vitest";
import { excerpt, matcher, splitAtMatches } from "./matches";

test.each([
  [["time"], "Time out, timeout, uptime", "[Time] out, timeout, uptime"],
  [["connection refused", "connection"], "Connection: refused; connection", "[Connection: refused]; [connection]"],
  [["*Exception"], "IOException", "IO[Exception]"],
  [["超时"], "连接超时ms", "连接[超时]ms"],
  [["(+)", "*", ""], "a (+) b", "a [(+)] b"],
])("%j marks %s", (keywords, text, marked) => {
  const parts = splitAtMatches(text, matcher(keywords));
  expect(parts.map((part, i) => (i % 2 ? `[${part}]` : part)).join("")).toBe(marked);
});

test("a row shows the first match, wherever it is", () => {
  expect(excerpt("failed\n  at save\n  at main", undefined, 40)).toBe("failed");
  expect(excerpt("failed\n  at save\n  at main", matcher(["save"]), 40)).toBe("…  at save");
  expect(excerpt("0123456789 refused", matcher(["refused"]), 10)).toBe("…6789 refused");
});
