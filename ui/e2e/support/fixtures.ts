import AxeBuilder from "@axe-core/playwright";
import { test as base, expect, type Locator, type Page } from "@playwright/test";

export { expect };

export const sharedHost = () => process.env.SHARED_SPOOR_HOST as string;

interface Fixtures {
  /** Statuses that a test provokes on purpose, and that the browser therefore logs. */
  expectedStatuses: number[];
}

/** Every test fails on a console error, an uncaught exception, or a request that leaves this machine. */
export const test = base.extend<Fixtures>({
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's dependencies from this pattern
  baseURL: ({}, provide) => provide(`http://${sharedHost()}:8088/`),
  // biome-ignore lint/correctness/noEmptyPattern: as above
  expectedStatuses: ({}, provide) => provide([]),
  page: async ({ page, expectedStatuses }, provide) => {
    const faults: string[] = [];
    page.on("console", (message) => {
      const expected = expectedStatuses.some((status) => message.text().includes(`status of ${status}`));
      if (message.type() === "error" && !expected) faults.push(`${message.text()} (${message.location().url})`);
    });
    page.on("pageerror", (error) => faults.push(String(error.stack)));
    page.on("request", (request) => {
      if (/^https?:\/\/(?!127\.)/.test(request.url())) faults.push(`request to ${request.url()}`);
    });
    await provide(page);
    expect(faults).toEqual([]);
  },
});

export async function expectAccessible(page: Page) {
  await expect(page.locator(".loading")).toHaveCount(0);
  // The same rules run. This spares a second page, which only frames need, and a description of every node that passes.
  const axe = new AxeBuilder({ page }).setLegacyMode().options({ resultTypes: ["violations"] });
  const { violations } = await axe.analyze();
  const found = violations.flatMap(({ id, nodes }) =>
    nodes.slice(0, 3).map((node) => `${id}: ${node.html} ${node.failureSummary}`),
  );
  expect.soft(found, page.url()).toEqual([]);
}

/** Drags across the middle of an element, between two shares of its width. */
export async function dragAcross(element: Locator, from: number, to: number) {
  // A chart is drawn anew when its marks arrive.
  await expect(element.page().locator(".busy")).toHaveCount(0);
  await expect(() => element.scrollIntoViewIfNeeded()).toPass();
  const box = await element.boundingBox();
  if (!box) throw new Error("the element is not visible");
  const { mouse } = element.page();
  await mouse.move(box.x + box.width * from, box.y + box.height / 2);
  await mouse.down();
  await mouse.move(box.x + box.width * to, box.y + box.height / 2, { steps: 4 });
  await mouse.up();
}

export const param = (page: Page, name: string) => new URL(page.url()).searchParams.get(name);

/** Opens the newest request of the demo that a keyword finds. */
export async function openTrace(page: Page, q: string) {
  await page.goto(`requests?${new URLSearchParams({ q, range: "1h" })}`);
  await page.locator("tbody .row-link").first().click();
  await expect(page.getByRole("treegrid")).toBeVisible();
}

/** The demo's alarms follow its history by a few seconds. */
export async function waitForAlarms(page: Page) {
  const firing = async () =>
    (await (await page.request.get("api/v1/alarms?state=firing&service=payments")).json()).alarms.length;
  await expect.poll(firing, { timeout: 150_000, intervals: [1000] }).toBeGreaterThan(0);
}
