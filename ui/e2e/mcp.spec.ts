import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { expect, sharedHost, test, waitForAlarms } from "./support/fixtures";

interface Row {
  [field: string]: unknown;
  trace_id: string;
  span_id: string;
  link: string;
}

async function connect(url: string, headers: Record<string, string> = {}, modern = false) {
  const client = new Client({ name: "test", version: "1" }, modern ? { versionNegotiation: { mode: "auto" } } : {});
  await client.connect(new StreamableHTTPClientTransport(new URL(url), { requestInit: { headers } }));
  return client;
}

async function call(client: Client, name: string, args: Record<string, unknown>) {
  const { content, isError } = await client.callTool({ name, arguments: args });
  const text = content.map((part) => (part.type === "text" ? part.text : "")).join("");
  expect(text.length).toBeLessThan(17_000);
  return { text, isError };
}

/** Gives a tool's answer, and the rows of its list, which must not be empty. */
async function ask(client: Client, name: string, list: string, args: Record<string, unknown> = {}) {
  const { text, isError } = await call(client, name, args);
  expect(isError, text).toBeFalsy();
  const answer: Row = JSON.parse(text);
  const rows = answer[list] as Row[];
  expect(rows.length, text).toBeGreaterThan(0);
  return { answer, rows, first: rows[0] as Row };
}

const sharedMCP = () => `http://${sharedHost()}:8088/mcp`;

test("an assistant follows the demo's incident to its cause, with the API's figures", async ({ page }) => {
  await waitForAlarms(page);
  const client = await connect(sharedMCP());
  const { tools } = await client.listTools();
  expect(tools.map((tool) => tool.name).join()).toBe(
    "aggregate,compare,errors,explain,incidents,logs,search,services,trace",
  );
  expect(tools.every((tool) => tool.annotations?.readOnlyHint)).toBe(true);

  const incident = async () => (await ask(client, "incidents", "incidents", { service: "payments" })).first;
  await expect.poll(async () => JSON.stringify((await incident()).causes ?? [])).toContain("FROM charges");
  const { since, link } = await incident();
  expect((await ask(client, "explain", "causes", { from: since })).first.service).toBe("payments");

  const range = { from: since as string, to: new Date(Date.parse(since as string) + 600_000).toISOString() };
  const api = async (path: string, params = {}) =>
    (await page.request.get(`api/v1/${path}`, { params: { ...range, service: "payments", ...params } })).json();
  const payments = { ...range, service: "payments" };
  expect((await api("overview")).services[0]).toMatchObject(
    (await ask(client, "services", "services", payments)).first,
  );
  const groups = await ask(client, "aggregate", "groups", { ...payments, by: ["service", "endpoint"] });
  expect((await api("aggregate", { by: "service,endpoint" })).groups).toMatchObject(groups.rows);
  const compared = await ask(client, "compare", "differences", { selection: "error=true", limit: 3 });
  expect(compared.rows).toHaveLength(3);

  const { first: error } = await ask(client, "errors", "errors", payments);
  expect((await api("errors")).errors[0]).toMatchObject(error);
  const { trace_id, span_id } = error;
  const trace = await ask(client, "trace", "spans", { trace_id });
  expect(trace.rows).toHaveLength(trace.answer.span_count as number);
  expect(trace.rows.find((span) => span.span_id === span_id)).toMatchObject({ service: "payments", error: true });
  expect((await call(client, "trace", { trace_id, span_id })).text).toContain("statement timeout");
  expect(JSON.stringify((await ask(client, "logs", "logs", { trace_id })).rows)).toContain("PSQLException");

  const found = await ask(client, "search", "requests", { ...payments, q: "error=true", limit: 2 });
  expect(found.answer).toMatchObject({ total: (await api("requests", { q: "error=true" })).total, more: true });

  for (const [address, text] of [
    [link, "FROM charges"],
    [trace.answer.link, "POST /charges"],
    [found.answer.link, "/charges"],
    [groups.answer.link, "POST /charges"],
  ] as const) {
    await page.goto(address);
    await expect(page.getByRole("main")).toContainText(text);
  }
  await client.close();
});

test("a mistake comes back with what to write, in the newest protocol too", async () => {
  const client = await connect(sharedMCP(), {}, true);
  expect(client.getProtocolEra()).toBe("modern");
  for (const [tool, args, words] of [
    ["search", { query: "a" }, 'no parameter "query": it takes sort, q, service'],
    ["search", { q: 'url="a' }, "End the value with a quote"],
    ["search", { from: "yesterday" }, "such as 15m"],
    ["errors", { service: "Payment" }, 'Try one of ["payments"]'],
    ["compare", {}, "selection is missing"],
    ["trace", { trace_id: "../status" }, "trace"],
  ] as const) {
    expect(await call(client, tool, args)).toEqual({ isError: true, text: expect.stringContaining(words) });
  }
  expect((await call(client, "search", { q: "http.rout=cart" })).text).toContain('"suggested_query":"http.route=cart"');
  await client.close();
});
