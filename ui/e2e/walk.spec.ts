import { expect, expectAccessible, openTrace, test, waitForAlarms } from "./support/fixtures";

/** Each page, and something that shows once it has its data. */
const PAGES = {
  "./": ".firing-strip",
  "service?name=payments": ".u-over",
  "service?name=payments&tab=instances": ".properties .attributes",
  "service?name=payments&tab=databases": "a.mono",
  "map?node=payments": ".side-panel",
  "requests?sort=slowest&all=true&q=exception.message=timeout": "tbody tr",
  "requests?range=1h&service=catalog&box=__200_": ".differences li",
  "requests?range=1h&by=service,state": ".u-over",
  "logs?severity=ERROR": ".log-line",
  "metrics?meter=db.client.connection.count&by=service": "tbody tr",
  alarms: ".u-over",
  "alarms?view=alarms": ".u-over",
  "alarms/rules": ".notice.good",
  status: ".usage li",
  "no/such/page": ".state",
};

for (const colorScheme of ["light", "dark"] as const) {
  test.describe(`the ${colorScheme} theme`, () => {
    // One theme is walked in each language.
    test.use({ colorScheme, locale: colorScheme === "light" ? "en-US" : "zh-CN" });

    test("every page passes axe", async ({ page }) => {
      test.slow();
      await waitForAlarms(page);
      for (const [path, ready] of Object.entries(PAGES)) {
        await page.goto(path);
        await expect(page.locator(ready).first()).toBeVisible();
        await expectAccessible(page);
      }
      await expect(page.locator("html")).toHaveAttribute("data-theme", colorScheme);

      await openTrace(page, "charges@500");
      await page.locator(".side-panel .log-line button").first().click();
      await expectAccessible(page);
      await page.goto(`${page.url()}&tab=compare`);
      await expect(page.locator(".changes li").first()).toBeVisible();
      await expectAccessible(page);

      for (const path of ["errors", "databases"]) {
        await page.goto(path);
        await page.locator("tbody .row-link").first().click();
        await expect(page.locator(".side-panel pre")).toBeVisible();
        await expectAccessible(page);
      }

      await page.goto("requests?q=feed&service=catalog");
      await expect(page.locator("tbody tr").first()).toBeVisible();
      for (const opener of await page.locator("[aria-haspopup]").all()) {
        await opener.click();
        await expectAccessible(page);
        await page.keyboard.press("Escape");
      }
    });
  });
}
