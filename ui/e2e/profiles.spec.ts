import { expect, expectAccessible, test } from "./support/fixtures";

const SLOW = "com.example.fulfilment.BoxPlanner.tryEveryRotation";
const ROW = 20;

test("a slow endpoint leads to its line of code, and its trace to a span's stacks", async ({ page }) => {
  await page.goto("profiles");
  await page.getByRole("link", { name: "POST:/orders/{id}/pack" }).last().click();
  const slowest = page.getByRole("table", { name: "Functions" }).locator("tbody tr").first();
  await page.getByLabel("Find a function").fill("boxplanner");
  await expect(slowest).toContainText(SLOW);
  await page.getByLabel("Line numbers").check();
  await expect(slowest).toContainText(`${SLOW}:131`);

  await page.getByRole("table", { name: "Requests" }).locator(".row-link").first().click();
  await page.getByLabel("Compare with").selectOption("The whole task");
  await expect(page.getByRole("columnheader", { name: "Change" })).toBeVisible();
  await expectAccessible(page);

  await page.getByRole("link", { name: "Open the trace" }).first().click();
  const planning = page.getByRole("row", { name: /BoxPlanner\.plan/ });
  await planning.getByRole("img", { name: "Profiled" }).click();
  await page.getByRole("link", { name: "Open its stacks" }).click();
  await expect(slowest).toContainText(SLOW);
  await expect(page.getByRole("table", { name: "Functions" })).not.toContainText("Net.poll");
});

test("a task starts from an endpoint, unless its agent cannot profile", async ({ page }) => {
  await page.goto("service?name=payments&tab=instances");
  await page.getByRole("link", { name: "Profile this" }).click();
  await expect(page.getByText("This service reports over OTLP.")).toBeVisible();

  await page.goto(`service?${new URLSearchParams({ name: "warehouse::shipping", endpoint: "POST:/labels" })}`);
  await page.getByRole("link", { name: "Profile this" }).click();
  await expect(page.getByLabel("Endpoint", { exact: true })).toHaveValue("POST:/labels");
  await expectAccessible(page);
  await page.getByRole("button", { name: "Start profiling" }).click();
  await expect(page.getByText("No samples yet")).toBeVisible();
  await expect(page.getByRole("row", { name: /shipping-1 Waiting/ })).toBeVisible();
});

test("a graph of 50,000 frames zooms", async ({ page }) => {
  const node = (name: string, children: { total: number }[]) => {
    const self = children.length ? 0 : 1;
    return { name, self, count: 0, children, total: children.reduce((sum, child) => sum + child.total, self) };
  };
  const several = <T>(length: number, make: (index: number) => T) => Array.from({ length }, (_, index) => make(index));
  const leaves = (prefix: string) => several(100, (c) => node(`${prefix}.c${c}`, []));
  const root = node(
    "all",
    several(10, (a) =>
      node(
        `a${a}`,
        several(50, (b) => node(`a${a}.b${b}`, leaves(`a${a}.b${b}`))),
      ),
    ),
  );
  await page.route("**/flamegraph?*", (route) =>
    route.fulfill({ json: { ...root, measure: "samples", measures: ["samples"], unit: "count", omitted: 0 } }),
  );
  await page.goto("profiles");
  await page.getByRole("link", { name: "POST:/orders/{id}/pack" }).last().click();
  const [graph, status] = [page.getByRole("application"), page.locator(".flame-status")];
  await expect(status).toContainText("Total 50,000");
  const { width } = (await graph.boundingBox()) ?? { width: 0 };
  const point = (depth: number, share: number) => ({ position: { x: width * share, y: (depth + 0.5) * ROW } });
  const paintsLeaves = () =>
    graph.locator("canvas").evaluate((canvas: HTMLCanvasElement, y) => {
      return canvas.getContext("2d")?.getImageData(0, y, canvas.width, 1).data.some(Boolean);
    }, 3.5 * ROW);
  expect(await paintsLeaves()).toBe(false);
  await graph.click(point(1, 0.35));
  await graph.click(point(2, 0.51));
  await graph.hover(point(3, 0.425));
  await expect(status).toContainText("a3.b25.c42");
  expect(await paintsLeaves()).toBe(true);
  await page.keyboard.press("ArrowRight");
  await page.keyboard.press("Enter");
  await expect(page.getByRole("table", { name: "Functions" }).locator("tbody tr")).toHaveText([/a3\.b25\.c43/]);

  await page.getByRole("button", { name: "Zoom out" }).click();
  await page.getByLabel("Find a function").fill("a7.b1.");
  await expect(page.getByText("Found: 100 (0.2%)")).toBeVisible();
});
