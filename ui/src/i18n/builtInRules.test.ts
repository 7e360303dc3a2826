import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { inChinese } from "./builtInRules";

test("every built-in message is translated, and keeps its name and its minutes", () => {
  const rules = readFileSync(new URL("../../../internal/alarm/settings/default.yml", import.meta.url), "utf8");
  const messages = [...rules.matchAll(/message: "(.*)"/g)].map(([, message]) => message);
  expect(messages.length).toBeGreaterThan(6);
  for (const message of messages) {
    const translated = inChinese(message.replace("{name}", () => "$& {minutes}.x").replace(/in \{minutes\}/, "in 9"));
    expect(translated).toContain("$& {minutes}.x");
    expect(translated).toMatch(message.includes("{minutes}") ? /有 9 分钟/ : /分钟/);
  }
});

test("a message that somebody wrote stays", () => {
  expect(inChinese("orders is failing")).toBe("orders is failing");
});
