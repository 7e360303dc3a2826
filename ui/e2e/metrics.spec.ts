import { expect, expectAccessible, param, test } from "./support/fixtures";

test("a histogram has percentiles and a counter a rate, grouped by any label", async ({ page }) => {
  await page.goto("./");
  await page.getByRole("navigation").getByRole("link", { name: "Metrics" }).click();
  const rows = page.getByRole("table", { name: "Series" }).locator("tbody tr");
  await expect(rows.first()).toContainText("gateway");

  await page.keyboard.press("/");
  await page.keyboard.type("connection wait");
  await page.getByRole("link", { name: "db.client.connection.wait_time" }).click();
  // Of the demo's waits 80% are under 250 ms and the rest under 1 s, which puts p95 near 810 ms.
  await expect(rows.first()).toHaveText(/^paymentsp954\.\d+ ms8\d\d ms8[01]\d ms$/);
  await expectAccessible(page);

  await page.getByRole("textbox", { name: "Find a metric" }).fill("timeouts");
  await page.getByRole("link", { name: "db.client.connection.timeouts" }).click();
  await rows.getByRole("button", { name: "payments" }).click();
  await expect(rows).toHaveCount(1);
  await page.getByRole("checkbox", { name: "instance" }).check();
  await expect(rows).toHaveText([/^paymentspayments-10\/s0\.3\d*\/s0\.(3|2[89])\d*\/s$/]);
  expect([param(page, "service"), param(page, "by")]).toEqual(["payments", "instance,service"]);
});

test("a gauge stays one line across a release", async ({ page }) => {
  await page.goto("service?name=payments&tab=instances");
  const card = page.locator(".chart-card").filter({ hasText: "db.client.connection.count" });
  await expect(card.getByRole("listitem")).toHaveText(["state=idle", "state=used"]);
  await card.getByRole("link", { name: "Explore" }).click();
  await page.getByRole("button", { name: "used" }).click();
  await expect(page.getByRole("table", { name: "Series" }).locator("tbody tr")).toHaveText([/used1191[789]$/]);
});

test("a derived metric is grouped too, and the worst come first", async ({ page }) => {
  await page.goto("metrics?metric=endpoint_sla");
  const rows = page.getByRole("table", { name: "Series" }).locator("tbody tr");
  await expect(rows.first()).toContainText(/POST \/(charges|orders|api\/checkout)/);
  await expect(page.getByText(/^10 of \d+ groups/)).toBeVisible();
  await page.getByRole("checkbox", { name: "group" }).check();
  await page.getByRole("checkbox", { name: "endpoint" }).uncheck();
  await page.getByRole("checkbox", { name: "service" }).uncheck();
  await expect(rows).toHaveText([/^shop/, /^warehouse/, /^finance/]);
});
