import { randomBytes } from "node:crypto";
import { gzipSync } from "node:zlib";
import { expect, expectAccessible, sharedHost, test } from "./support/fixtures";
import { sendRecord, sendTrace } from "./support/otlp";

test("a trace is kept with a note, listed, and let go", async ({ page }) => {
  const id = await sendTrace(sharedHost(), [{ id: 1, service: "archive", name: "GET /ledger", from: 0, to: 40 }]);
  // Not an error, since other tests look at the newest of those.
  await sendRecord(sharedHost(), id, 1, { account: "closed" }, 9);
  const note = `<b>Post-mortem</b> ${id}`;
  await page.goto(`traces/${id}`);
  await page.getByRole("button", { name: "Keep" }).click();
  await page.getByRole("textbox", { name: "Note" }).fill(note);
  await expectAccessible(page);
  await page.getByRole("dialog").getByRole("button", { name: "Keep" }).click();
  await expect(page.locator(".kept-note")).toHaveText(note);

  await page.getByRole("link", { name: "Kept", exact: true }).click();
  const row = page.getByRole("row").filter({ hasText: note });
  await expect(row.getByRole("cell").nth(7)).toHaveText("1");
  await expectAccessible(page);
  page.once("dialog", (dialog) => dialog.accept());
  await row.getByRole("button", { name: "Let go" }).click();
  await expect(row).toHaveCount(0);
});

test("a dropped file opens however old it is, and a bad one says why not", async ({ page }) => {
  const traceId = randomBytes(16).toString("hex");
  const span = (id: string, name: string, padding = "") =>
    JSON.stringify({ traceId, id, name, timestamp: 1.5e15, duration: 9000, tags: { padding } });
  // Large enough for two parts.
  const spans = [span("1", "get /old", randomBytes(600_000).toString("base64")), span("no id", "lost")];
  const packed = gzipSync(`[\n${spans.join(",\n")}\n]`).toString("base64");
  const name = `${traceId}.json.gz`;
  await page.goto("status");
  const dataTransfer = await page.evaluateHandle(
    ([content, name]) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([Uint8Array.from(atob(content), (c) => c.charCodeAt(0))], name));
      return transfer;
    },
    [packed, name],
  );
  await page.dispatchEvent("main", "dragenter", { dataTransfer });
  await expect(page.getByText("Drop files of traces to open them")).toBeVisible();
  await page.dispatchEvent("main", "drop", { dataTransfer });
  await expect(page.getByText('line 3, column 1: the id "no id" is not an id in hex digits')).toBeVisible();
  await expectAccessible(page);
  await page.getByRole("link", { name: "get /old" }).click();
  await expect(page.locator(".trace-summary")).toContainText("2017-07-1");
  await page.getByRole("link", { name }).click();

  const table = { name: "table.csv", mimeType: "text/csv", buffer: Buffer.from("trace,span\n1,2\n") };
  await page.locator("input[type=file]").setInputFiles(table);
  await expect(page.getByRole("alert")).toContainText("table.csv was not imported. line 1, column 1: this is not JSON");
  const row = page.getByRole("row").filter({ hasText: name });
  await expect(row).toContainText("1 problem");
  await expectAccessible(page);
  page.once("dialog", (dialog) => dialog.accept());
  await row.getByRole("button", { name: "Remove" }).click();
  await expect(row).toHaveCount(0);
  expect((await page.request.get(`api/v1/traces/${traceId}`)).status()).toBe(404);
});
