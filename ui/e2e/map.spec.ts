import { expect, expectAccessible, sharedHost, test } from "./support/fixtures";
import { sendTrace, type TestSpan } from "./support/otlp";
import { startSpoor } from "./support/spoor";

/** The spans of node-i in a tree in which each service calls three. */
function treeNode(i: number, failed = false): TestSpan[] {
  const caller = Math.floor((i - 1) / 3);
  const served: TestSpan = {
    id: 2 * i + 1,
    service: `node-${i}`,
    name: "serve",
    kind: "server",
    from: 0,
    to: 9,
    failed,
  };
  if (i === 0) return [served];
  const call: TestSpan = { ...served, id: 2 * i, parent: 2 * caller + 1, service: `node-${caller}`, kind: "client" };
  return [call, { ...served, parent: call.id }];
}

test("the map shows failing calls, and a click leads on", async ({ page }) => {
  await page.goto("map?range=15m");
  for (const name of ["ledger-db:5432", "cache:6379", "kafka:9092", "shipping", "invoicing"]) {
    await expect(page.getByRole("button", { name })).toBeInViewport();
  }
  const failing = page.locator(".map-label").filter({ hasText: "failed" });
  await expect(failing).not.toHaveCount(0);
  expect((await failing.first().locator("tspan").boundingBox())?.height).toBeGreaterThan(11);
  await page.getByRole("button", { name: "payments" }).click();
  await expect(page.getByRole("table", { name: "Called by" })).toContainText("checkout");
  await page.getByRole("link", { name: "Open service" }).click();
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("payments");
});

test("a map of 100 services can be read and narrowed", async ({ page }) => {
  await sendTrace(sharedHost(), Array.from({ length: 100 }, (_, i) => treeNode(i)).flat(), 600);
  const ago = (minutes: number) => new Date(Date.now() - minutes * 60_000).toISOString();
  await expect(async () => {
    await page.goto(`map?from=${ago(630)}&to=${ago(570)}`);
    await expect(page.getByRole("button", { name: /^node-/ })).toHaveCount(100, { timeout: 3000 });
  }).toPass();

  await page.getByRole("combobox", { name: "Find a service" }).fill("99");
  await page.keyboard.press("Enter");
  const chosen = page.getByRole("button", { name: "node-99" });
  await expect(chosen).toBeInViewport();
  expect((await chosen.boundingBox())?.height).toBeGreaterThan(22);
  await expectAccessible(page);
  await page.getByRole("checkbox", { name: "Only its neighbours" }).check();
  await expect(page.getByRole("button", { name: /^node-/ })).toHaveCount(2);
});

test("a map of 5,000 services opens by groups, and two clicks lead to the one that fails", async ({ page }) => {
  const spoor = await startSpoor();
  try {
    const groupOf = (service: string) => `team-${Math.floor(Number(service.slice("node-".length)) / 200)}`;
    const spans = Array.from({ length: 5000 }, (_, i) => treeNode(i, i === 4321)).flat();
    await sendTrace(spoor.host, spans, 5, (service) => ({ "service.namespace": groupOf(service) }));
    const edges = async () => (await (await fetch(`${spoor.url}api/v1/topology`)).json()).edges.length;
    await expect.poll(edges, { timeout: 90_000, intervals: [2000] }).toBe(5000);

    const began = performance.now();
    await page.goto(`${spoor.url}map`);
    await expect(page.getByRole("button", { name: /^team-/ })).toHaveCount(25);
    console.log(`A map of 5,000 services opened in ${(performance.now() - began).toFixed(0)} ms`);
    await expectAccessible(page);
    await page.locator('.map-node[data-tone="bad"]').filter({ hasText: "team-21" }).click();
    await expect(page.getByRole("status")).toContainText("Showing 30 of 20");
    await expect(page.getByRole("button", { name: "node-4321" })).toBeInViewport();
    await page.getByRole("button", { name: "node-4321" }).click();
    await page.getByRole("table", { name: "Called by" }).getByRole("link", { name: "node-1440" }).click();
    await expect(page.getByRole("status")).toContainText("node-1440 and its neighbours");
    await expect(page.getByRole("button", { name: /^node-/ })).toHaveCount(5);

    await page.goto(`${spoor.url}map?by=service`);
    await expect(page.getByRole("status")).toContainText("Showing 30 of 5,001 nodes");
    await page.getByRole("combobox", { name: "Find a service" }).fill("node-4999");
    await page.keyboard.press("Enter");
    await expect(page.getByRole("button", { name: /^node-/ })).toHaveCount(2);
  } finally {
    await page.close();
    await spoor.stop();
  }
});
