import { expect, test } from "vitest";
import { groupAlarms, outcomeOf, searchOf } from "./grouping";

test("firing alarms gather by service, the broadest first", () => {
  const [relation, endpoint, service] = ["ENDPOINT_RELATION", "ENDPOINT", "SERVICE"].map((scope) => ({
    scope,
    service: "pay",
    group: "",
    environment: "",
    state: "firing" as const,
  }));
  const user = { ...relation, service: "User" };
  const staged = { ...service, environment: "staging" };
  const past = { ...service, state: "recovered" as const };
  expect(groupAlarms([user, relation, endpoint, past, service, staged])).toEqual({
    firing: [
      ["pay", [service, endpoint, relation]],
      ["pay (staging)", [staged]],
      ["User", [user]],
    ],
    recovered: [past],
  });
});

test("an alarm has recovered only if its values have", () => {
  expect(outcomeOf({ state: "firing", ending: null })).toBe("firing");
  expect(outcomeOf({ state: "recovered", ending: "healthy" })).toBe("recovered");
  expect(outcomeOf({ state: "recovered", ending: "rule_changed" })).toBe("ended");
  expect(outcomeOf({ state: "recovered", ending: "no_data" })).toBe("ended");
});

test("a rule's searches are found in its expression", () => {
  expect(searchOf(`sum(logs('"a) b"')) / sum(requests("url=/x")) > sum(logs('c'))`)).toEqual({
    logs: '"a) b"',
    requests: "url=/x",
  });
  expect(searchOf("sum(logs()) > 1")).toEqual({ logs: "" });
  expect(searchOf("sum(service_cpm) > 1")).toEqual({});
});
