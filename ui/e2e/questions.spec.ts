import type { Page } from "@playwright/test";
import { expect, expectAccessible, param, test } from "./support/fixtures";

const section = (page: Page, name: string) => page.getByRole("navigation").getByRole("link", { name });
const differences = (page: Page) => page.getByRole("list", { name: "What sets them apart" }).getByRole("listitem");
const listed = (page: Page) => page.getByRole("table", { name: "Requests" }).locator("tbody tr");

test("three clicks name the attribute that a service's slow requests share", async ({ page }) => {
  await page.goto("./");
  await page.getByRole("table", { name: "Services" }).getByRole("link", { name: "catalog" }).click();
  await page.getByRole("main").getByRole("link", { name: "Requests", exact: true }).click();
  await page.getByRole("button", { name: "What do the slow ones share?" }).click();
  await expect(differences(page).first()).toContainText("shop.customer = harbour-hotels");

  await differences(page).first().getByRole("button").first().click();
  await expect(page.getByRole("columnheader", { name: "shop.customer" })).toBeVisible();
  await expect(listed(page).locator("mark")).toHaveText(Array(100).fill("harbour-hotels"));
});

test("three clicks name the newest exception and its release", async ({ page }) => {
  await page.goto("./");
  await section(page, "Errors").click();
  await page.getByRole("button", { name: "Newest" }).click();
  const newest = page.getByRole("table", { name: "Errors" }).locator("tbody tr").first();
  await expect(newest).toContainText(/TypeError.*cart.*1\.19\.0/);
  await newest.click();
  const details = page.getByRole("region", { name: "Error details" });
  await expect(details).toContainText(/Release1\.19\.0.*promotions\.js:42/s);

  await details.getByRole("link", { name: "Its spans" }).click();
  await expect(listed(page).first()).toContainText(/cart.*Promotions\.bestOffer.*TypeError: Cannot read/);
  await page.goBack();
  await details.getByRole("link", { name: "Latest trace" }).click();
  await expect(page.getByRole("row", { selected: true })).toContainText("Promotions.bestOffer");
});

test("the errors of every protocol are listed, each once", async ({ page }) => {
  await page.goto("errors");
  const rows = page.getByRole("table", { name: "Errors" }).locator("tbody tr");
  await expect(rows.filter({ hasText: "PSQLException" })).toHaveText([/payments.*2\.4\.0/]);
  await expect(rows.filter({ hasText: /gateway|checkout/ })).toHaveCount(0);
  await expect(rows.filter({ hasText: "SocketTimeoutException" })).toHaveText([/warehouse::shipping/]);
  await page.getByRole("textbox", { name: "Find an error" }).fill("duplicate");
  await expect(rows).toHaveText([/Duplicate entry .*<\*>.*invoicing/]);
});

test("a service that only passes errors on leads to where they began", async ({ page }) => {
  await page.goto("errors?service=checkout");
  const rows = page.getByRole("table", { name: "Errors" }).locator("tbody tr");
  await expect(rows.first()).toContainText(/PSQLException.*Began in payments/);
});

test("two clicks name the costliest statement and its caller", async ({ page }) => {
  await page.goto("./");
  await section(page, "Databases").click();
  const costliest = page.getByRole("table", { name: "Statements" }).locator("tbody tr").first();
  await expect(costliest).toContainText(/FROM charges WHERE lower.*payments.*\/charges/);
  await costliest.click();
  await expect(page.getByRole("table", { name: "Callers" }).locator("tbody tr")).toHaveText([/payments.*\/charges/]);
  await expect(page.getByRole("button", { name: "Close" })).toBeFocused();
  await page.keyboard.press("Escape");
  await expect(costliest.getByRole("button")).toBeFocused();
  await page.keyboard.press("Enter");

  await page.getByRole("link", { name: "Its calls" }).click();
  await expect(listed(page).first()).toContainText(/payments.*FROM charges WHERE lower/);
});

test("statements that differ in their literals are one, and an N+1 leads to its trace", async ({ page }) => {
  await page.goto("databases");
  const rows = page.getByRole("table", { name: "Statements" }).locator("tbody tr");
  await expect(rows.filter({ hasText: "FROM scans" })).toHaveText([/zone = \? AND scanned_at > \?/]);
  await page.getByRole("button", { name: "Most in a trace" }).click();
  await expect(rows.first()).toContainText(/FROM prices.*N\+1 · 300/);
  await rows.first().click();
  await page.getByRole("link", { name: "Trace with 300 calls" }).click();
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("GET /api/feed");
});

test("a box on the heatmap is compared and listed, by pointer and by keyboard", async ({ page }) => {
  await page.goto("requests?range=1h&service=payments");
  const heatmap = page.getByRole("application", { name: "Duration over time" });
  await heatmap.hover();
  const area = await heatmap.boundingBox();
  if (!area) throw new Error("the heatmap is not visible");
  await page.mouse.move(area.x + area.width * 0.5, area.y + 1);
  await page.mouse.down();
  await page.mouse.move(area.x + area.width * 1.1, area.y + area.height * 0.35, { steps: 4 });
  await page.mouse.up();
  await expect(differences(page).first()).toContainText("service.version = 2.4.0");
  await expect(listed(page).last().getByRole("cell").last()).toHaveText(/^(\d(\.\d+)? s|[5-9]\d\d ms)$/);

  await heatmap.press("Escape");
  await expect(differences(page)).toHaveCount(0);
  for (const key of ["Home", "Shift+PageDown", "Shift+PageDown", ...Array(60).fill("Shift+ArrowDown")])
    await heatmap.press(key);
  const drawn = /([\d,]+) in all/.exec(await page.locator(".heatmap-foot").innerText())?.[1];
  await heatmap.press("Enter");
  await expect(differences(page).first()).toContainText("service.version = 2.3.7");
  await expect(page.getByText(`In the box: ${drawn}`)).toBeVisible();

  await page.getByRole("button", { name: "Narrow to the box" }).click();
  expect(param(page, "box")).toBeNull();
  await expect(page.getByText(`${drawn} found`)).toBeVisible();
});

test("facets and the switch for errors edit the query", async ({ page }) => {
  await page.goto("requests?range=1h");
  const keyword = page.getByRole("combobox", { name: "Keyword" });
  await page.getByRole("checkbox", { name: "Errors only" }).check();
  await page.getByRole("button", { name: "Without service = gateway" }).click();
  await page.getByTitle("Only service = payments").click();
  await expect(keyword).toHaveValue(/^error=true, service!=="?gateway"?, service=="?payments"?$/);
  await expect(listed(page).filter({ hasText: /payments.*PSQLException: ERROR: canceling/ })).toHaveCount(100);

  await page.getByTitle("Only service = payments").click();
  await page.getByRole("checkbox", { name: "Errors only" }).uncheck();
  await expect(keyword).toHaveValue(/^service!=="?gateway"?$/);
});

test("groups are ranked by a measure, and lead to their requests in columns of one's choice", async ({ page }) => {
  await page.goto("requests?range=1h&service=catalog&q=products");
  await page.getByRole("combobox", { name: "Group by" }).selectOption("shop.customer");
  await page.getByRole("button", { name: "p95" }).click();
  const groups = page.getByRole("table", { name: "Groups" }).locator("tbody tr");
  await expect(groups).toHaveCount(12);
  await expect(page.getByRole("img", { name: /^p95, in steps of/ })).toBeVisible();
  await groups.first().getByRole("button", { name: "harbour-hotels" }).click();

  await page.getByRole("button", { name: "Columns" }).click();
  await page.getByRole("checkbox", { name: "telemetry.sdk.language" }).check();
  await page.getByRole("checkbox", { name: "URL", exact: true }).uncheck();
  await page.reload();
  await expect(page.getByRole("columnheader")).toHaveText(
    "Start,Service,Name,shop.customer,telemetry.sdk.language,Status,Duration".split(","),
  );
  await expect(listed(page).first()).toContainText("harbour-hotelsgo");
});

test("completion offers a resource's key, and then its values", async ({ page }) => {
  await page.goto("requests?range=1h&service=payments");
  const keyword = page.getByRole("combobox", { name: "Keyword" });
  const suggestions = page.getByRole("listbox", { name: "Suggestions" }).getByRole("option");
  await keyword.pressSequentially("service.ver");
  await suggestions.filter({ hasText: "service.version" }).click();
  await expect(suggestions).toHaveText([/^2\.3\.7 \d+/, /^2\.4\.0 \d+/]);
  await expectAccessible(page);
  for (const key of ["ArrowUp", "Enter"]) await keyword.press(key);
  await expect(keyword).toHaveValue(/^service\.version=="?2\.4\.0"?$/);
  await expect(suggestions).toHaveCount(0);
});

test("every answer from a sample says so", async ({ page }) => {
  // The demo is too small to be sampled, so its answers are only marked as if they were.
  await page.route(/api\/v1\/(heatmap|facets|compare|aggregate|errors|statements)\?/, async (route) => {
    const answer = await (await route.fetch()).json();
    await route.fulfill({ json: { ...answer, exact: false, read_share: 0.125 } });
  });
  const notices = page.getByText("Estimate from 12.5% of the data");
  for (const [path, answers] of Object.entries({
    "requests?range=1h&by=service&box=__100_": 4,
    errors: 1,
    databases: 1,
  })) {
    await page.goto(path);
    await expect(notices).toHaveCount(answers);
    await expect(page.locator("tbody tr").first()).toContainText("≈");
  }
});
