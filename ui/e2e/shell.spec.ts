import { expect, param, test, waitForAlarms } from "./support/fixtures";
import { sendTrace } from "./support/otlp";
import { startSpoor } from "./support/spoor";

test("every page begins with the last hour, and a chosen range outlasts a trace", async ({ page }) => {
  for (const path of ["./", "map", "logs", "metrics", "alarms"]) {
    await page.goto(path);
    await expect(page.getByTitle("Time range")).toHaveText("Last hour");
  }
  await page.goto("service?name=payments&tab=databases&range=6h");
  await page
    .getByRole("link", { name: /lower\(reference\)/ })
    .first()
    .click();
  await expect(page.getByRole("treegrid")).toBeVisible();
  await page.getByRole("navigation").getByRole("link", { name: "Map" }).click();
  expect(param(page, "range")).toBe("6h");
});

test("a new Spoor never says that there is no traffic while the first arrives, nor that there was none before", async ({
  page,
}) => {
  const spoor = await startSpoor();
  try {
    await page.goto(`${spoor.url}?range=30d`);
    await expect(page.getByRole("heading", { level: 1 })).toHaveText("Spoor is ready");
    await sendTrace(spoor.host, [{ id: 1, service: "first", name: "GET /", kind: "server", from: 0, to: 9 }], 1);
    await expect(page.getByRole("heading", { level: 1 })).toHaveText("Services");
    expect(await page.getByText("No traffic").count()).toBe(0);
    await expect(page.getByText(/^The first traffic came at/)).toBeVisible();
    expect(Number(await page.locator("tbody td").nth(2).innerText())).toBeGreaterThan(0.2);
  } finally {
    await page.close();
    await spoor.stop();
  }
});

for (const width of [1440, 390]) {
  test(`at ${width} px every tab, an alarm's whole text and a log's message are in sight`, async ({ page }) => {
    await page.setViewportSize({ width, height: 844 });
    await waitForAlarms(page);
    await page.goto("./");
    const tabs = page.getByRole("navigation").getByRole("link");
    await expect(tabs).toHaveText([
      "Services",
      "Map",
      "Requests",
      "Errors",
      "Databases",
      "Logs",
      "Metrics",
      "Profiles",
      /^Alarms/,
      "Kept",
      "Status",
    ]);
    for (const tab of await tabs.all()) await expect(tab).toBeInViewport({ ratio: 1 });
    const text = page.locator(".firing-strip a > span").first();
    await expect(text).toBeVisible();
    expect(
      await text.evaluate((span) => [span.scrollWidth - span.clientWidth, span.scrollHeight - span.clientHeight]),
    ).toEqual([0, 0]);

    await page.goto("logs?severity=ERROR");
    expect((await page.locator(".log-body").first().boundingBox())?.width).toBeGreaterThan(150);
  });
}
