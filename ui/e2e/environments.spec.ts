import { writeFileSync } from "node:fs";
import { expect, expectAccessible, param, test } from "./support/fixtures";
import { sendTrace, type TestSpan } from "./support/otlp";
import { type Spoor, startSpoor } from "./support/spoor";

let spoor: Spoor;

const RULES = `rules: {failing_rule: {expression: "sum(service_sla < 8000) >= 1", period: 10, message: "{name} is failing"}}`;

// biome-ignore lint/correctness/noEmptyPattern: Playwright reads a hook's fixtures from this pattern
test.beforeAll(async ({}, info) => {
  writeFileSync(info.outputPath("rules.yml"), RULES);
  spoor = await startSpoor({ SPOOR_ALARM_SETTINGS: info.outputPath("rules.yml") });
  const send = (minutesAgo: number, environment: string, version: string, failed: boolean) => {
    const spans: TestSpan[] = [
      { id: 1, service: "front", name: "GET /", kind: "server", from: 0, to: 20 },
      { id: 2, parent: 1, service: "front", name: "GET", kind: "client", from: 1, to: 3 },
      { id: 3, parent: 2, service: "orders", name: `GET /${environment}`, kind: "server", from: 2, to: 2.25, failed },
    ];
    const resource = { "deployment.environment.name": environment, "service.version": version };
    return sendTrace(spoor.host, spans, minutesAgo, resource);
  };
  for (let minutesAgo = 12; minutesAgo > 1; minutesAgo--) {
    await send(minutesAgo, "production", "1.0", false);
    await send(minutesAgo, "staging", minutesAgo > 6 ? "1.0" : "1.1", minutesAgo <= 6);
  }
  const stream = { "spoor.stream": "true" };
  await sendTrace(
    spoor.host,
    [{ id: 1, service: "feed", name: "watch", kind: "server", from: 0, to: 9000, attributes: stream }],
    3,
  );
  const firing = async () => (await (await fetch(`${spoor.url}api/v1/alarms`)).json()).alarms.length;
  await expect.poll(firing, { timeout: 90_000 }).toBe(1);
});

test.afterAll(() => spoor.stop());

test("with no environments there is no picker", async ({ page }) => {
  await page.goto("./");
  await expect(page.getByRole("table")).toContainText("gateway");
  await expect(page.getByRole("combobox", { name: "Environment" })).toHaveCount(0);
});

test("namesakes have a row each, and the environment goes along from page to page", async ({ page }) => {
  await page.goto(spoor.url);
  const row = (text: RegExp) => page.locator("tbody tr").filter({ hasText: text });
  await expect(row(/orders.*production/)).toContainText(/100%.*250 µs/);
  await expect(row(/feed/)).not.toContainText(/\d m?s/);
  await expectAccessible(page);
  await row(/orders.*staging/)
    .getByRole("link")
    .click();

  await expect(page.getByRole("combobox", { name: "Environment" })).toHaveValue("staging");
  await expect(page.getByRole("table", { name: "Endpoints" }).getByRole("link")).toHaveText(["GET /staging"]);
  const { events } = await (await fetch(`${spoor.url}api/v1/events`)).json();
  const around = (minutes: number) => new Date(Date.parse(events[0].time) + minutes * 60_000).toISOString();
  await page.goto(`${spoor.url}service?name=orders&environment=staging&from=${around(-30)}&to=${around(30)}`);
  await expect(async () => {
    await page.getByRole("heading", { level: 1 }).hover();
    const plot = page.getByRole("img", { name: "Latency" }).locator(".u-over");
    // The chart ends now, where the range goes on.
    const share = (30 * 60_000) / (Date.now() - Date.parse(around(-30)));
    await plot.hover({ position: { x: share * ((await plot.boundingBox())?.width ?? 0), y: 40 } });
    await expect(page.getByText("Version 1.1 replaced 1.0")).toBeVisible({ timeout: 2000 });
  }).toPass({ timeout: 30_000 });

  const sections = page.getByRole("navigation").first();
  await sections.getByRole("link", { name: "Requests" }).click();
  await expect(page.locator("tbody")).toContainText("/staging");
  await expect(page.locator("tbody")).not.toContainText("/production");
  await page.locator("tbody .row-link").first().click();
  await sections.getByRole("link", { name: "Alarms" }).click();
  expect(param(page, "environment")).toBe("staging");
  await expect(page.locator(".alarm-detail")).toContainText("Environmentstaging");
  await page.getByRole("combobox", { name: "Environment" }).selectOption("production");
  await expect(page.locator(".alarm-detail")).toHaveCount(0);

  await sections.getByRole("link", { name: "Services" }).click();
  await page.getByRole("combobox", { name: "Environment" }).selectOption("Not set");
  await expect(page.getByRole("table").getByRole("link")).toHaveText(["feed"]);
});

test("a bare name covers its namesakes, and the map keeps them apart", async ({ page }) => {
  await page.goto(`${spoor.url}service?name=orders`);
  await expect(page.getByRole("table", { name: "Services" }).locator("tbody tr")).toHaveCount(2);
  await expect(page.getByRole("table", { name: "Endpoints" }).getByRole("link")).toHaveCount(2);

  await page.goto(`${spoor.url}map`);
  await expect(
    page.getByRole("button", { name: /^orders production/ }).getByRole("img", { name: "Firing" }),
  ).toHaveCount(0);
  await page.getByRole("button", { name: /^orders staging.*Firing/ }).click();
  await expect(page.getByRole("table", { name: "Called by" }).getByRole("link")).toHaveText(["front (staging)"]);
  await page.getByRole("link", { name: "Open service" }).click();
  expect(param(page, "environment")).toBe("staging");

  await page.getByRole("button", { name: "中文" }).click();
  await page.getByRole("combobox", { name: "环境" }).selectOption("全部");
  await expect(page.getByRole("heading", { name: "有多个服务使用此名称" })).toBeVisible();
});
