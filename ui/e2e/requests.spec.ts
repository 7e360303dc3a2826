import { expect, expectAccessible, param, sharedHost, test } from "./support/fixtures";
import { sendTrace } from "./support/otlp";

test("a request leads to its trace, and Back returns to the same list", async ({ page }) => {
  await page.goto("requests?range=1h");
  await page.getByRole("combobox", { name: "Service" }).selectOption("gateway");
  await page.getByRole("combobox", { name: "Keyword" }).fill("checkout@502");
  await page.keyboard.press("Enter");
  const first = page.locator("tbody tr").first();
  await expect(first).toContainText(/\/api\/checkout.*502/);
  const far = page.locator("tbody tr").nth(60);
  const listed = await far.innerText();

  await far.getByRole("cell").last().click();
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("POST /api/checkout");
  await page.getByRole("row", { name: /SELECT charges/ }).click();
  await page.goBack();
  await expect(page.getByRole("combobox", { name: "Keyword" })).toHaveValue("checkout@502");
  await expect(far).toHaveText(listed, { useInnerText: true });
  await expect(far).toBeInViewport();
});

test("quick buttons, orders and paging", async ({ page }) => {
  await page.goto("requests");
  const rows = page.locator("tbody tr");
  await page.getByTitle("UAV calls it s100in1hr").click();
  await expect(rows).toHaveCount(100);
  await expect(rows.last().getByRole("cell").last()).toHaveText(/^\d(\.\d+)? s$/);

  await page.getByRole("button", { name: "Oldest" }).click();
  expect([param(page, "preset"), param(page, "range")]).toEqual([null, "1h"]);
  await page.getByRole("button", { name: "Show more" }).click();
  await expect(rows).toHaveCount(200);
  const starts = await rows
    .locator("time")
    .evaluateAll((times) => times.map((time) => Date.parse(time.getAttribute("datetime") ?? "")));
  expect(starts).toEqual(starts.toSorted((a, b) => a - b));
});

test("the keyword box completes fields and points at a mistake", async ({ page, expectedStatuses }) => {
  expectedStatuses.push(400);
  await page.goto("requests?range=1h");
  const box = page.getByRole("combobox", { name: "Keyword" });
  await box.pressSequentially("shop.search");
  await expect(page.getByRole("listbox").getByRole("option", { name: "shop.search.term" })).toBeVisible();
  await box.press("ArrowDown");
  await box.press("Enter");
  await page.keyboard.insertText("保温杯");
  await box.press("Enter");
  await expect(box).toHaveValue('shop.search.term="保温杯"');
  await expect(page.locator("tbody tr").first()).toContainText(/catalog.*\/search/);

  await box.fill('url="50%25');
  await box.press("Enter");
  await expect(page.getByRole("alert")).toContainText(/url="50%25.*never closed/);
  await expect(page.getByRole("alert").locator("mark")).toHaveText('"');
  await expectAccessible(page);
});

test("every example in the help finds requests", async ({ page }) => {
  await page.goto("requests?range=1h");
  await page.getByRole("button", { name: "Syntax" }).click();
  const examples = await page.getByRole("dialog").locator("code").allInnerTexts();
  expect(examples.length).toBeGreaterThan(5);
  for (const q of examples) {
    const answer = await page.request.get("api/v1/requests", { params: { q, preset: "L100" } });
    expect.soft((await answer.json()).total, q).toBeGreaterThan(0);
  }
  await page.getByRole("dialog").getByRole("button", { name: /^@500/ }).click();
  await expect(page.locator("tbody .badge").first()).toHaveText("500");
});

test("a minute is picked in the browser's zone, and an empty one offers to widen", async ({ page }) => {
  await page.goto("requests");
  await page.getByTitle("Time range").click();
  const form = page.getByRole("form", { name: "A day, an hour or a minute" });
  await form.getByLabel("Day", { exact: true }).fill("2025-03-01");
  await form.getByRole("combobox", { name: "Hour" }).selectOption("07");
  await form.getByRole("combobox", { name: "Minute" }).selectOption("30");
  await form.getByRole("button", { name: "Apply" }).click();
  expect([param(page, "from"), param(page, "to")]).toEqual(["2025-02-28T23:30:00.000Z", "2025-02-28T23:31:00.000Z"]);
  await page.getByRole("button", { name: "Search the last hour" }).click();
  await expect(page.locator("tbody tr")).toHaveCount(100);
});

test("a key that nobody has sent gets a hint, which leads to what was meant", async ({ page }) => {
  await page.goto(`requests?range=1h&q=${encodeURIComponent("shop.serach.term=*")}`);
  await expect(page.getByText('No span is known to have the key "shop.serach.term"')).toBeVisible();
  await page.getByRole("button", { name: "Search for shop.search.term=*" }).click();
  await expect(page.getByRole("combobox", { name: "Keyword" })).toHaveValue("shop.search.term=*");
  await expect(page.getByText("No span is known")).toBeHidden();
});

test("a pasted id leads to its trace, though the range hides it", async ({ page }) => {
  const id = await sendTrace(sharedHost(), [{ id: 1, service: "gateway", name: "long ago", from: 0, to: 5 }]);
  await page.goto(`requests?q=${id}`);
  await page.getByRole("link", { name: "Open the trace" }).click();
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("long ago");
});

test("on a phone, every popover is within the screen", async ({ page }) => {
  await page.setViewportSize({ width: 390, height: 2000 });
  await page.goto("requests");
  for (const title of ["Time range", "Syntax", "Columns"]) {
    await page.getByTitle(title).click();
    await expect(page.getByRole("dialog")).toBeInViewport({ ratio: 1 });
    await page.keyboard.press("Escape");
  }
});
