import { text } from "node:stream/consumers";
import { expect, test, waitForAlarms } from "./support/fixtures";
import { serve } from "./support/servers";

test("three clicks lead from an alarm to the failing line", async ({ page }) => {
  await waitForAlarms(page);
  await page.goto("alarms?view=alarms");
  await page.getByRole("link", { name: "Firing payments is failing" }).click();
  await expect(page.getByText("Threshold 80%")).toBeVisible();
  await expect(page.getByRole("img", { name: "Values that tripped it" })).toBeVisible();

  await page.getByRole("table", { name: "Example traces" }).getByRole("link").first().click();
  const logs = page.getByRole("region", { name: "Span details" }).getByRole("list", { name: "Logs" });
  await logs.getByRole("button", { name: /ERROR.*statement timeout/ }).click();
  await expect(logs).toContainText("ChargeRepository.java:88");
});

test("a rule is checked, back-tested, sent a test message, saved and withdrawn", async ({ page }) => {
  const received: string[] = [];
  const hook = await serve(async (request, response) => {
    received.push(await text(request));
    response.end();
  });
  const settings = (expression: string) => `rules:
  slow_rule:
    expression: ${expression}
    period: 10
    message: "{name} crawls"
hooks:
  webhook:
    pager:
      is-default: true
      urls: [${hook.url}/alarm]
`;
  try {
    await page.goto("alarms/rules");
    const editor = page.getByRole("textbox", { name: "Alarm settings" });
    const builtIn = await editor.inputValue();
    await editor.fill(settings("sum(service_resp_time >"));
    await expect(page.getByRole("alert")).toContainText("Line 3");
    await expect(page.getByRole("button", { name: "Save" })).toBeDisabled();

    await editor.fill(settings("sum(service_resp_time > 1000) >= 3"));
    await expect(page.getByText("Valid: 1 rule, 1 hook.")).toBeVisible();
    await page.getByRole("button", { name: "Run", exact: true }).click();
    await expect(page.getByText(/would have fired \d+ times/)).toBeVisible();
    await expect(page.locator(".backtest")).toContainText("payments");
    await page.getByRole("button", { name: "Send a test" }).click();
    await expect(page.getByText("The test message was accepted.")).toBeVisible();
    expect(received).toHaveLength(1);

    // The built-in rules stay, so that the demo's alarms go on firing.
    await editor.fill(settings("sum(service_resp_time > 1000) >= 3").replace("rules:\n", () => `${builtIn}\n`));
    await page.getByRole("button", { name: "Save" }).click();
    await expect(page.getByText("Saved here")).toBeVisible();
    await expect(async () => {
      await page.goto("alarms?view=alarms&service=payments");
      await page.getByRole("link", { name: "Firing payments crawls" }).click({ timeout: 3000 });
      await expect(page.getByRole("table", { name: "Deliveries" })).toContainText(/pager.*Firing.*Sent/, {
        timeout: 3000,
      });
    }).toPass();
    const alarmPage = page.url();

    await page.getByRole("link", { name: "Alarm rules" }).click();
    page.once("dialog", (dialog) => dialog.accept());
    await page.getByRole("button", { name: "Return to the configured rules" }).click();
    await expect(editor).toHaveValue(builtIn);
    await expect(async () => {
      await page.goto(alarmPage);
      await expect(page.getByText("The rule was changed or removed")).toBeVisible({ timeout: 3000 });
    }).toPass();
  } finally {
    hook.close();
  }
});
