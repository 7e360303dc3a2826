import { expect, expectAccessible, param, test } from "./support/fixtures";

test("a search of logs narrows by a hint, a pattern and a bar, and leads to a line's neighbours and span", async ({
  page,
}) => {
  await page.goto("logs");
  await page.getByRole("combobox", { name: "Level from" }).selectOption("ERROR");
  await page.getByRole("combobox", { name: "Search log lines" }).fill("statement timeout");
  await page.keyboard.press("Enter");
  await page.getByRole("button", { name: "Search for statement+timeout" }).click();
  const lines = page.getByRole("list", { name: "Logs" }).getByRole("listitem");
  await expect(lines.first().locator("mark")).toHaveText(["statement", "timeout"]);
  await expect(page.getByText(/^[1-9][\d,]* found$/)).toBeVisible();

  await page.getByRole("button", { name: "Patterns" }).click();
  await expectAccessible(page);
  await page.getByRole("list", { name: "Patterns" }).getByRole("button").first().click();
  expect(param(page, "search")).toMatch(/^statement\+timeout, ".+"$/);
  await expect(lines.first()).toContainText("statement timeout");

  await page.locator(".u-over").click();
  expect(Date.parse(param(page, "to") ?? "") - Date.parse(param(page, "from") ?? "")).toBe(30_000);
  await page.goBack();

  await page.setViewportSize({ width: 390, height: 800 });
  await lines.first().getByRole("button").click();
  await expect(lines.first()).toContainText("ChargeRepository.java:88");
  await page.getByRole("link", { name: "Surrounding lines" }).click();
  const current = page.locator(".logs > [aria-current]");
  await expect(current.getByText("statement timeout")).toBeInViewport({ ratio: 1 });
  expect(await lines.count()).toBeGreaterThan(50);
  await current.getByRole("link", { name: "Trace" }).click();
  await expect(page.getByRole("row", { selected: true })).toContainText("payments POST /charges");
});
