import { readFile } from "node:fs/promises";
import { dragAcross, expect, openTrace, param, sharedHost, test } from "./support/fixtures";
import { sendRecord, sendTrace, spanId, type TestSpan } from "./support/otlp";

test("folding, finding, errors and zoom, all kept in the URL", async ({ page }) => {
  await openTrace(page, "checkout@502");
  const rows = page.locator(".span-row");
  const selected = page.getByRole("row", { selected: true });
  await page.getByRole("button", { name: "Collapse all" }).click();
  await expect(rows).toHaveCount(2);

  await page.getByRole("textbox", { name: "Find in trace" }).fill("db.query.text=*lower(reference)");
  await expect(page.getByText("0 / 1")).toBeVisible();
  await page.keyboard.press("Enter");
  await expect(selected).toContainText("SELECT charges");
  await expect(selected.locator(".span-critical")).toHaveCount(1);
  const details = page.getByRole("region", { name: "Span details" });
  await expect(details).toContainText("lower(reference)");
  await expect(details).toContainText("ChargeRepository.java:88");

  await page.getByRole("treegrid").press("ArrowLeft");
  await expect(selected).toContainText("RepeatGuard.check");
  await page.keyboard.press("e");
  await expect(selected).toContainText("SELECT charges");
  await dragAcross(page.getByTitle("Drag to zoom"), 0.5, 0.9);
  expect(param(page, "zoom")).toMatch(/^\d+-\d+$/);

  const shown = await rows.allInnerTexts();
  await page.reload();
  await expect(selected).toContainText("SELECT charges");
  expect(await rows.allInnerTexts()).toEqual(shown);
  await expect(page.getByRole("button", { name: "Reset zoom" })).toBeVisible();
});

test("a trace downloads as OTLP JSON", async ({ page }) => {
  await openTrace(page, "api+search");
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    page.getByRole("link", { name: "OTLP JSON" }).click(),
  ]);
  const { resourceSpans } = JSON.parse(await readFile(await download.path(), "utf8"));
  expect(page.url()).toContain(resourceSpans[0].scopeSpans[0].spans[0].traceId);
});

test("a UAV trace shows its columns, headers, bodies, arguments and SQL", async ({ page }) => {
  await openTrace(page, "backoffice+invoices");
  const details = page.getByRole("region", { name: "Span details" });
  await expect(details).toContainText(/Request headers.*content-type.*Request body.*"buyer".*Response body.*INV-/s);
  await page.getByRole("row", { name: /taxOf/ }).click();
  await expect(details).toContainText(/Arguments1: \d+Result\d+/);

  await page.getByRole("button", { name: "All columns" }).click();
  const last = page.locator(".span-row").last();
  await expect(last).toContainText(
    /^C.*1\.2\.1.*jdbc:mysql.*192\.0\.2\.220:8080.*OrderDao.*execute.*orders-db:3306.*invoicing/,
  );
  await last.locator(".span-name").click();
  await expect(details).toContainText("INSERT INTO invoices");
});

test("a SkyWalking trace opens by the agent's own id", async ({ page }) => {
  await openTrace(page, "pack@200");
  const id = await page.locator(".page-head code").innerText();
  expect(id).toMatch(/^\w+\.\d+\.\d+$/);
  await page.goto("status");
  await page.getByRole("textbox", { name: "Open a trace by id" }).fill(` ${id} `);
  await page.keyboard.press("Enter");
  await page.reload();
  await page.getByRole("button", { name: "Logs 1" }).click();
  await expect(page.getByRole("list", { name: "Logs" })).toContainText(/order \d+ packed/);
});

test("orphans and clock skew are marked, and markup stays text", async ({ page }) => {
  const markup = '<img src="x" onerror="console.error(1)">';
  const service = `a/b%2F?#<b>`;
  const id = await sendTrace(sharedHost(), [
    { id: 1, service, name: markup, kind: "server", from: 0, to: 100, attributes: { [markup]: markup } },
    { id: 2, parent: 1, service, name: "call", kind: "client", from: 10, to: 90 },
    { id: 3, parent: 2, service: "late-clock", name: "served", kind: "server", from: 5000, to: 5060 },
    { id: 4, parent: 99, service, name: "lost", from: 20, to: 30 },
  ]);
  await page.goto(`traces/${id}?span=${spanId(1)}`);
  await expect(page.getByRole("heading", { level: 1 })).toHaveText(markup);
  await expect(page.getByRole("row", { name: /served/ }).getByRole("img", { name: /clock skew/ })).toBeVisible();
  await expect(
    page.getByRole("row", { name: /lost/ }).getByRole("img", { name: "Its parent span is missing" }),
  ).toBeVisible();
  await expect(page.getByRole("term").filter({ hasText: markup })).toBeVisible();
  await expect(page.locator("main img")).toHaveCount(0);

  await page.getByRole("link", { name: service }).click();
  await page.getByTitle("Time range").click();
  await page.getByRole("button", { name: "Last 6 hours" }).click();
  await page.reload();
  await expect(page.getByRole("heading", { level: 1 })).toHaveText(service);
  await expect(page.getByRole("table", { name: "Endpoints" })).toContainText("<img");
});

test("an unknown id says what may have happened", async ({ page, expectedStatuses }) => {
  expectedStatuses.push(404);
  await page.goto("traces/0123456789abcdef");
  await expect(page.getByText("No trace has this id")).toBeVisible();
});

test("a trace of 100,000 spans opens and scrolls", async ({ page }) => {
  const size = 100_000;
  const spans = Array.from({ length: size }, (_, i): TestSpan => {
    const isBatch = i % 100 === 1;
    const parent = isBatch ? 1 : i - ((i - 1) % 100) + 1;
    const span = { id: i + 1, service: `worker-${Math.floor(i / 25_000)}`, name: `step ${i + 1}`, from: i };
    return i === 0
      ? { ...span, to: size + 1 }
      : { ...span, parent, to: i + (isBatch ? 100 : 0.8), failed: i === 76_543 };
  });
  const id = await sendTrace(sharedHost(), spans);

  // The page's own CPU time tells more than the clock does on a busy machine.
  const browser = await page.context().newCDPSession(page);
  await browser.send("Performance.enable", { timeDomain: "threadTicks" });
  const cpuMillis = async () => {
    const { metrics } = await browser.send("Performance.getMetrics");
    return (metrics.find(({ name }) => name === "TaskDuration")?.value ?? Number.NaN) * 1000;
  };
  const began = performance.now();
  await page.goto(`traces/${id}`);
  const grid = page.getByRole("treegrid");
  await grid.getByText("step 2", { exact: true }).waitFor();
  const [opened, cpuToOpen] = [performance.now() - began, await cpuMillis()];
  await expect(grid).toHaveAttribute("aria-rowcount", String(size + 1));

  const cpuBeforeScroll = await cpuMillis();
  const frames = await grid.evaluate(async (element) => {
    const times: number[] = [];
    for (let frame = 0; frame < 120; frame++) {
      element.scrollTop += 130;
      times.push(await new Promise<number>(requestAnimationFrame));
    }
    return times
      .slice(1)
      .map((time, i) => time - times[i])
      .sort((a, b) => a - b);
  });
  const cpuPerFrame = ((await cpuMillis()) - cpuBeforeScroll) / 120;
  console.log(`100,000 spans opened in ${opened.toFixed(0)} ms (${cpuToOpen.toFixed(0)} ms of the page's CPU)`);
  console.log(
    `A scrolled frame took ${frames[60].toFixed(1)} ms (median), ${frames[113].toFixed(1)} ms (p95), and ${cpuPerFrame.toFixed(1)} ms of the page's CPU`,
  );

  await grid.press("End");
  await expect(grid.getByText(`step ${size}`, { exact: true })).toBeInViewport();
  await page.getByRole("button", { name: /Next error/ }).click();
  await expect(grid.getByText("step 76544", { exact: true })).toBeInViewport();
  expect(await page.locator(".span-row").count()).toBeLessThan(100);
});

test("a pasted header leads to its trace, whose logged exception shows on its span", async ({ page }) => {
  const id = await sendTrace(sharedHost(), [{ id: 1, service: "archive", name: "save", from: 0, to: 9 }]);
  await sendRecord(sharedHost(), id, 1, {
    "exception.type": "IOError",
    "exception.message": "disk full",
    "exception.stacktrace": "at Archive.save(Archive.java:12)",
  });
  await page.goto("requests?range=1h");
  await page.getByRole("combobox", { name: "Keyword" }).fill(`traceparent: 00-${id}-${spanId(1)}-01`);
  await page.keyboard.press("Enter");
  await page.getByRole("link", { name: "Open the trace" }).click();
  await page.locator(".span-row").click();
  const details = page.getByRole("region", { name: "Span details" });
  await expect(details.locator("pre")).toHaveText("at Archive.save(Archive.java:12)");

  await page.goto(`logs?q=${encodeURIComponent(`[TID: ${id}]`)}`);
  await page.getByRole("button", { name: /IOError: disk full/ }).click();
  await expect(page.locator("pre").last()).toHaveText("at Archive.save(Archive.java:12)");
});
