import type { Page } from "@playwright/test";
import { dragAcross, expect, param, test, waitForAlarms } from "./support/fixtures";

const figure = (page: Page, label: string) =>
  page
    .locator(".figures > div")
    .filter({ has: page.getByText(label, { exact: true }) })
    .getByRole("definition");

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

test("the home page puts what fails first, and counts a failed checkout once", async ({ page }) => {
  const loaded = page.waitForResponse(/overview/);
  await page.goto("./");
  const { services }: { services: { name: string; errors: number }[] } = await (await loaded).json();
  await expect(page.locator("tbody .row-link").nth(1)).toBeVisible();
  expect((await page.locator("tbody .row-link").allInnerTexts()).slice(0, 2).sort()).toEqual(["checkout", "payments"]);
  const entries = services.filter(({ name }) => ["gateway", "backoffice", "warehouse::fulfilment"].includes(name));
  await expect(figure(page, "Failed for users")).toHaveText(
    String(entries.reduce((sum, { errors }) => sum + errors, 0)),
  );
});

test("an endpoint's figures replace its service's, and the tabs are near the top", async ({ page }) => {
  await page.goto("service?name=gateway&group=shop");
  await expect(figure(page, "Success")).toHaveText(/^9\d/);
  expect((await page.getByRole("group", { name: "Parts of the service" }).boundingBox())?.y).toBeLessThan(300);
  const row = page.getByRole("row", { name: "POST /api/checkout" });
  await row.getByRole("link").click();
  await expect(figure(page, "Success")).toHaveText(/^[78]\d/);
  await expect(figure(page, "Success")).toHaveText(await row.getByRole("cell").nth(3).innerText());
});

test("an alarm leads to its service over a range that does not reach into the future", async ({ page }) => {
  await waitForAlarms(page);
  await page.goto("alarms?service=payments");
  const chart = page.waitForRequest(/metrics\/\w+_cpm/);
  await page.getByRole("link", { name: "Open service" }).click();
  expect(Date.parse(new URL((await chart).url()).searchParams.get("to") ?? "")).toBeLessThanOrEqual(Date.now());
});
