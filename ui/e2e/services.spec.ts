import { dragAcross, expect, expectAccessible, param, sharedHost, test } from "./support/fixtures";
import { sendTrace, type TestSpan } from "./support/otlp";

test("the table sorts, and a drag on a service's chart opens the requests of that time", async ({ page }) => {
  await page.goto("./");
  const first = page.locator("tbody tr").first();
  await page.getByRole("button", { name: "Calls/min" }).click();
  await expect(first).toContainText("gateway");
  await page.getByRole("button", { name: "Mean" }).click();
  await expect(first).toContainText("checkout");
  await page.getByRole("table").getByRole("link", { name: "payments" }).click();

  await dragAcross(page.getByRole("img", { name: "Latency" }).locator(".u-over"), 0.8, 0.9);
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("Requests");
  const minutes = (Date.parse(param(page, "to") ?? "") - Date.parse(param(page, "from") ?? "")) / 60_000;
  expect(Math.round(minutes)).toBe(6);
  await expect(first).toContainText(/payments.*\/charges/);
});

test("a service's events, databases and slow statements", async ({ page }) => {
  await page.goto("service?name=payments");
  await page.getByRole("button", { name: "Events" }).click();
  await expect(page.getByRole("table", { name: "Events" })).toContainText("Deployed payments 2.4.0");
  await page.getByRole("button", { name: "Databases" }).click();
  await expect(page.getByRole("table", { name: "Databases" })).toContainText("ledger-db:5432");
  await page
    .getByRole("link", { name: /lower\(reference\)/ })
    .first()
    .click();
  await expect(page.getByRole("row", { selected: true })).toContainText("SELECT charges");
});

test("an endpoint has charts of its own", async ({ page }) => {
  await page.goto("service?name=gateway");
  await page.getByRole("link", { name: "POST /api/checkout", exact: true }).click();
  await expect(page.getByRole("img", { name: "Mean" })).toBeVisible();
  await page.getByRole("link", { name: "Its requests" }).click();
  await expect(page.locator("tbody tr")).toHaveCount(100);
  await expect(page.locator("tbody tr").filter({ hasNotText: "/api/checkout" })).toHaveCount(0);
});

test("an instance has properties, JVM charts and meters", async ({ page }) => {
  await page.goto("service?name=warehouse::fulfilment&tab=instances");
  await page.getByRole("link", { name: "fulfilment-2" }).click();
  await expect(page.locator(".properties")).toContainText("192.0.2.111");
  for (const name of ["JVM memory", "GC time per minute", "orders_waiting"])
    await expect(page.getByRole("img", { name })).toBeVisible();

  await page.goto("service?name=payments&tab=instances");
  await expect(page.locator(".properties")).toContainText("service.version2.4.0");
  await expect(page.getByRole("img", { name: "db.client.connection.count" })).toBeVisible();
});

test("the map shows failing calls, and a click leads on", async ({ page }) => {
  await page.goto("map");
  for (const name of ["ledger-db:5432", "cache:6379", "kafka:9092", "warehouse::shipping", "invoicing"]) {
    await expect(page.getByRole("button", { name })).toBeInViewport();
  }
  await expect(page.locator(".map-label").filter({ hasText: "failed" })).not.toHaveCount(0);
  await page.getByRole("button", { name: "payments" }).click();
  await expect(page.getByRole("table", { name: "Called by" })).toContainText("checkout");
  await page.getByRole("link", { name: "Open service" }).click();
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("payments");
});

test("a map of 100 services can be read and narrowed", async ({ page }) => {
  const spans = Array.from({ length: 100 }, (_, i): TestSpan[] => {
    const caller = Math.floor((i - 1) / 3);
    const served: TestSpan = { id: 2 * i + 1, service: `node-${i}`, name: "serve", kind: "server", from: 0, to: 9 };
    if (i === 0) return [served];
    const call: TestSpan = { ...served, id: 2 * i, parent: 2 * caller + 1, service: `node-${caller}`, kind: "client" };
    return [call, { ...served, parent: call.id }];
  });
  await sendTrace(sharedHost(), spans.flat(), 600);
  const ago = (minutes: number) => new Date(Date.now() - minutes * 60_000).toISOString();
  await expect(async () => {
    await page.goto(`map?from=${ago(630)}&to=${ago(570)}`);
    await expect(page.getByRole("button", { name: /^node-/ })).toHaveCount(100, { timeout: 3000 });
  }).toPass();

  await page.getByRole("combobox", { name: "Show" }).selectOption("node-99");
  const chosen = page.getByRole("button", { name: "node-99" });
  await expect(chosen).toBeInViewport();
  expect((await chosen.boundingBox())?.height).toBeGreaterThan(16);
  await expectAccessible(page);
  await page.getByRole("checkbox", { name: "Only its neighbours" }).check();
  await expect(page.getByRole("button", { name: /^node-/ })).toHaveCount(2);
});
