import { expect, expectAccessible, sharedHost, test } from "./support/fixtures";
import { serveBehindPrefix } from "./support/servers";
import { startSpoor } from "./support/spoor";

test("it works behind a proxy's path prefix", async ({ page }) => {
  const proxy = await serveBehindPrefix("/tools/apm", sharedHost());
  try {
    await page.goto(`${proxy.url}/tools/apm/requests?range=1h`);
    await page.locator("tbody .row-link").first().click();
    await expect(page).toHaveURL(/\/tools\/apm\/traces\/\w{32}/);
    await page.reload();
    await expect(page.getByRole("treegrid")).toBeVisible();
    await page.getByRole("navigation").getByRole("link", { name: "Services" }).click();
    await expect(page.getByRole("table", { name: "Services" })).toContainText("gateway");
    await expect(page).toHaveURL(`${proxy.url}/tools/apm/?range=1h`);
  } finally {
    await page.close();
    proxy.close();
  }
});

test("a fresh Spoor asks for its password, says how to connect, and gives way to the first data", async ({
  page,
  expectedStatuses,
}) => {
  expectedStatuses.push(401);
  const spoor = await startSpoor({ SPOOR_UI_PASSWORD: "open sesame", SPOOR_TOKEN: "agents" });
  const signIn = async () => {
    await page.locator("[name=username]").fill("admin");
    await page.locator("[name=password]").fill("open sesame");
    await page.keyboard.press("Enter");
  };
  try {
    await page.goto(spoor.url);
    await signIn();
    await expect(page.getByRole("heading", { level: 1 })).toHaveText("Spoor is ready");
    for (const text of ["spoor demo", `${spoor.host}:4318`, `${spoor.host}:11800`, "SPOOR_UAV_DIR"]) {
      await expect(page.getByRole("main")).toContainText(text);
    }
    await expectAccessible(page);
    await spoor.demo();
    await expect(page.getByRole("table", { name: "Services" })).toContainText("invoicing");

    // A session that has ended leads to the login, and from there back to the page.
    await page.getByRole("navigation").getByRole("link", { name: "Status" }).click();
    await page.context().clearCookies();
    await signIn();
    await expect(page.getByRole("heading", { level: 1 })).toHaveText("Status");
    await page.getByTitle("Logged in as admin").click();
    await page.getByRole("button", { name: "Sign out" }).click();
    await expect(page).toHaveURL(/\/login$/);
  } finally {
    await page.close();
    await spoor.stop();
  }
});

test("a failed query says what to do, and can be tried again", async ({ page, expectedStatuses }) => {
  expectedStatuses.push(502);
  await page.route("**/api/v1/overview*", (route) => route.fulfill({ status: 502, body: "Bad Gateway" }), { times: 1 });
  await page.goto("./");
  await expect(page.getByRole("alert")).toContainText("Check that it is running");
  await page.getByRole("button", { name: "Try again" }).click();
  await expect(page.getByRole("table", { name: "Services" })).toBeVisible();
});

test("the status page counts each protocol and names what was refused", async ({ page }) => {
  await page.request.post(`http://${sharedHost()}:12900/`, { data: "not;a;span\n" });
  await page.goto("status");
  for (const protocol of ["OTLP", "SkyWalking", "UAV"]) {
    const spans = page
      .getByRole("table", { name: "Accepted" })
      .getByRole("row", { name: protocol })
      .getByRole("cell")
      .nth(1);
    await expect(spans).toHaveText(/\d,\d{3}$/);
  }
  await expect(page.getByRole("table", { name: "Refused" })).toContainText("UAV");
});

test("language and theme are chosen once and kept", async ({ page }) => {
  await page.goto("requests?range=1h");
  await page.getByRole("button", { name: "Use the dark theme" }).click();
  await page.getByRole("button", { name: "中文" }).click();
  await expect(page.getByRole("columnheader", { name: "耗时" })).toBeVisible();
  await page.reload();
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("请求");
  await expect(page.locator("html")).toHaveAttribute("lang", "zh-CN");
  await expect(page.locator("body")).toHaveCSS("background-color", "rgb(14, 16, 21)");
});
