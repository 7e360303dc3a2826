import { expect, expectAccessible, openTrace, sharedHost, test, waitForAlarms } from "./support/fixtures";
import { sendTrace, spanId, type TestSpan } from "./support/otlp";

/** A request that asks for the tax once, and then for so many prices. */
function listing(prices: number, taxMillis: number): TestSpan[] {
  const service = "listing";
  const queries = Array.from({ length: prices }, (_, i): TestSpan => {
    const attributes = { "db.system": "mysql", "db.query.text": `SELECT price FROM prices WHERE id = ${1000 + i}` };
    return {
      id: 3 + i,
      parent: 1,
      service,
      name: "query",
      kind: "client",
      from: taxMillis + i,
      to: taxMillis + i + 1,
      attributes,
    };
  });
  return [
    { id: 1, service, name: "GET /list", kind: "server", from: 0, to: taxMillis + prices },
    { id: 2, parent: 1, service, name: "tax", from: 0, to: taxMillis },
    ...queries,
  ];
}

test("three clicks from the home page name the difference between a slow trace and a normal one", async ({ page }) => {
  await waitForAlarms(page);
  await page.goto("./");
  await page
    .getByRole("list", { name: "Firing alarms" })
    .getByRole("link", { name: /slow|over 1 s/ })
    .first()
    .click();
  await page.getByRole("table", { name: "Example traces" }).getByRole("link").first().click();
  await page.getByRole("button", { name: "Compare with a typical trace" }).click();

  const found = page.getByRole("region", { name: "What is different" });
  await expect(found.getByRole("heading")).toHaveText(/took [\d.]+ s: [\d.]+ s longer than a typical one \(\d+ ms\)/);
  await expect(found.getByRole("listitem").first()).toHaveText(
    /^Extra.*lower\(reference\).*payments.*only in this trace.*took [\d.]+ s/,
  );
  await expectAccessible(page);
  await found.getByRole("button", { name: /lower\(reference\)/ }).click();
  await expect(page.getByRole("row", { selected: true })).toContainText("SELECT charges");
});

test("a trace is compared with a pasted one", async ({ page, expectedStatuses }) => {
  expectedStatuses.push(404);
  const [slow, usual] = [
    await sendTrace(sharedHost(), listing(300, 100)),
    await sendTrace(sharedHost(), listing(3, 10)),
  ];
  await page.goto(`traces/${slow}?tab=compare&compare=abc`);
  await expect(page.getByRole("alert")).toContainText('there is no trace "abc"');
  await page.getByRole("textbox", { name: "Id of another trace" }).fill(` ${usual} `);
  await page.keyboard.press("Enter");
  const found = page.getByRole("region", { name: "What is different" });
  await expect(found.getByRole("heading")).toHaveText("This trace took 400 ms: 387 ms longer than the other (13 ms)");
  await expect(found.getByRole("listitem")).toHaveText([
    /^More often.*WHERE id = \?.*ran 300 times rather than 3 times, and took 300 ms rather than 3 ms/,
    /^Slower.*tax.*took 100 ms rather than 10 ms/,
  ]);
});

test("300 queries are one row and one total, until one of them is wanted", async ({ page }) => {
  const id = await sendTrace(sharedHost(), listing(300, 100));
  await page.goto(`traces/${id}`);
  const grid = page.getByRole("treegrid");
  await expect(page.locator(".span-row")).toHaveText([
    /GET \/list/,
    /tax/,
    /300 × SELECT price FROM prices WHERE id = \?.*300 ms/,
  ]);
  await expect(page.locator(".ticks span")).toHaveText(["0 ms", "100 ms", "200 ms", "300 ms"]);
  await grid.press("End");
  await grid.press("ArrowRight");
  await expect(grid).toHaveAttribute("aria-rowcount", "303");
  await expectAccessible(page);
  await grid.press("ArrowDown");
  await grid.press("ArrowLeft");
  await expect(page.getByRole("row", { selected: true })).toContainText("300 ×");

  await page.getByRole("textbox", { name: "Find in trace" }).fill("prices 1207");
  await page.keyboard.press("Enter");
  await expect(
    page.getByRole("region", { name: "Span details" }).locator("mark").getByText("1207").first(),
  ).toBeVisible();
  await page.goto(`traces/${id}?span=${spanId(250)}`);
  await expect(page.getByRole("row", { selected: true })).toBeInViewport();

  await page.getByRole("button", { name: "Operations" }).click();
  const totals = page.getByRole("table", { name: "Operations" }).locator("tbody tr");
  await expect(totals.first().getByRole("cell")).toHaveText([
    /^SELECT price/,
    "listing",
    "300",
    "0",
    "1 ms",
    "300 ms",
    "300 ms",
    "75%",
  ]);
  await expectAccessible(page);
});

test("a failure is red in the waterfall and the minimap, and a service keeps its colour", async ({ page }) => {
  const colorOf = (service: string) =>
    page.locator(".trace-summary").getByRole("link", { name: service }).locator(".swatch").getAttribute("style");
  await openTrace(page, "checkout@502");
  const color = await colorOf("catalog");
  await expect(page.getByRole("row", { name: /SELECT charges/ }).locator(".span-critical")).toHaveCSS(
    "background-color",
    "rgb(220, 61, 73)",
  );
  const redPixels = await page.locator(".minimap canvas").evaluate((canvas: HTMLCanvasElement) => {
    const pixels = canvas.getContext("2d")?.getImageData(0, 0, canvas.width, canvas.height).data ?? [];
    return Array.from(pixels).filter((red, i) => i % 4 === 0 && red === 220 && pixels[i + 1] === 61).length;
  });
  expect(redPixels).toBeGreaterThan(100);
  await openTrace(page, "api+search");
  expect(await colorOf("catalog")).toBe(color);
});
