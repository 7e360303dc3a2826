import type { Page } from "@playwright/test";
import { dragAcross, expect, expectAccessible, param, test, waitForAlarms } from "./support/fixtures";

async function openIncident(page: Page) {
  await waitForAlarms(page);
  await page.goto("alarms");
  await expect(page.locator(".causes li").first()).toBeVisible();
}

test("an incident says what broke and why, and its cause leads to a trace", async ({ page }) => {
  await openIncident(page);
  await expect(page.getByRole("navigation", { name: "Incidents" }).getByRole("link")).toHaveCount(1);
  const details = page.getByRole("region", { name: "Incident details" });
  await expect(details.getByRole("heading", { level: 2 })).toHaveText(
    /^payments is failing.* in ([3-9]|10) of the last 10/,
  );
  await expect(details).toContainText(/Since\d\d:\d\d, for \d+ min/);
  await expect(details).toContainText("Calls from User to");
  await expect(details).not.toContainText("User in User");

  const causes = details.getByRole("list", { name: "Likeliest causes" });
  await expect(causes).toContainText(/payments.*charges.*Deployment/s);
  const trace = causes.getByRole("link", { name: "Show a trace" }).first();
  await expect(trace).toBeInViewport();
  await trace.press("Enter");
  await expect(page.getByRole("treegrid")).toContainText("payments");
});

test("an incident is muted from the keyboard, and unmuted", async ({ page }) => {
  await openIncident(page);
  const details = page.getByRole("region", { name: "Incident details" });
  await details.getByRole("button", { name: "Mute", exact: true }).press("Enter");
  await page.getByRole("button", { name: "2 h", exact: true }).press("Space");
  await expectAccessible(page);
  await page.getByRole("textbox", { name: "Reason" }).fill("rolling back <b>2.4</b>");
  await page.keyboard.press("Enter");
  await expect(details.getByRole("status")).toContainText(/Muted until .*: rolling back <b>2\.4<\/b>/);
  await expect(page.getByRole("navigation", { name: "Incidents" })).toContainText("Muted");
  await expect(details.getByRole("table", { name: "Alarms" })).not.toContainText("Firing");
  await expectAccessible(page);
  await details.getByRole("button", { name: "Unmute" }).click();
  await expect(details).not.toContainText("Muted");

  await page.getByRole("button", { name: "Mutes", exact: true }).click();
  await page.getByRole("button", { name: "New mute" }).click();
  await page.getByRole("combobox", { name: "Service" }).selectOption("payments");
  await page.getByRole("textbox", { name: "Tag" }).fill("team=pay");
  await page.getByRole("button", { name: "Mute for 30 min" }).click();
  await expect(page.getByRole("table", { name: "Mutes" })).toContainText("payments, team=pay");
  await expectAccessible(page);
  await page.getByRole("button", { name: "Unmute" }).click();
  await expect(page.getByText("Nothing is muted")).toBeVisible();
});

test("a range dragged on a chart is explained", async ({ page }) => {
  await waitForAlarms(page);
  const [{ since }] = (await (await page.request.get("api/v1/incidents")).json()).incidents;
  const around = (minutes: number) => new Date(Date.parse(since) + minutes * 60_000).toISOString();
  await page.goto(`service?name=checkout&from=${around(-20)}&to=${around(20)}`);
  await dragAcross(page.getByRole("img", { name: "Latency" }).locator(".u-over"), 0.5, 0.9);
  await expect(page.getByRole("link", { name: "Explain this" })).toBeVisible();
  await expectAccessible(page);
  await page.getByRole("link", { name: "Explain this" }).click();
  expect(param(page, "service")).toBe("checkout");
  await expect(page.getByRole("link", { name: "Explain this" })).toHaveCount(0);
  const likeliest = page.getByRole("list", { name: "Likeliest causes" }).getByRole("listitem").first();
  await expect(likeliest).toContainText("payments");
  await expectAccessible(page);
  await likeliest.getByRole("link", { name: "Show a trace" }).click();
  await expect(page.getByRole("treegrid")).toContainText("payments");

  await page.goto(`explain?service=payments&from=${around(-15)}&to=${around(-5)}&baseline=week`);
  await expect(page.getByText("Nothing could be compared")).toBeVisible();
});

test("the rule editor lists metrics, doubts a misspelt name and charts a back-test", async ({ page }) => {
  await page.goto("alarms/rules");
  const editor = page.getByRole("textbox", { name: "Alarm settings" });
  await editor.fill("rules:\n  pool_rule:\n    include-names: [paymnets]\n    expression: avg(service_resp_time) > 1");
  await expect(page.getByText('did you mean "payments"?')).toBeVisible();

  await editor.fill("rules:\n  pool_rule:\n    expression: 10 < max(");
  await page.getByRole("textbox", { name: "Find a metric" }).fill("db.client.connection.count");
  await page.getByRole("list", { name: "Metrics" }).getByRole("button").click();
  await page.keyboard.type(")");
  await expect(editor).toHaveValue(/max\(meter_db_client_connection_count\)$/);
  await expect(page.getByText("Valid: 1 rule, 0 hooks.")).toBeVisible();
  await page.getByRole("button", { name: "Last hour" }).click();
  await page.getByRole("button", { name: "Run", exact: true }).click();
  await expect(page.getByRole("img", { name: "pool_rule" }).locator(".u-over")).toBeVisible();
  await expect(page.locator(".backtest")).toContainText(/would have fired.* of payments/s);
  await expectAccessible(page);
});

test.describe("in Chinese, in the dark and on a phone", () => {
  test.use({ locale: "zh-CN", colorScheme: "dark", viewport: { width: 390, height: 844 } });

  test("built-in messages and causes are translated, and nothing is wider than the screen", async ({ page }) => {
    await openIncident(page);
    const details = page.getByRole("region", { name: "故障详情" });
    await expect(details.getByRole("heading", { level: 2 })).toContainText("payments 请求失败");
    await expect(details.getByRole("list", { name: "最可能的原因" })).toContainText("此前刚有发布");
    await expect(page.getByRole("main")).not.toContainText("of the last 10 minutes");
    await details.getByRole("button", { name: "屏蔽", exact: true }).click();
    await expect(page.getByRole("dialog")).toBeInViewport({ ratio: 1 });
    await expectAccessible(page);
    expect(await page.getByRole("main").evaluate((main) => main.scrollWidth - main.clientWidth)).toBe(0);
  });
});
