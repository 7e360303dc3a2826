import type { Page } from "@playwright/test";
import { expect, expectAccessible, test } from "./support/fixtures";
import { CLIENT, serveProvider } from "./support/provider";
import { serveBehindPrefix } from "./support/servers";
import { randomHost, startSpoor } from "./support/spoor";

const RULES = `rules: {}
hooks:
  slack:
    default:
      webhooks: ["http://127.0.0.1:9/services/planted-secret"]
`;

async function answerProvider(page: Page, account: string) {
  await page.locator("[name=account]").fill(account);
  await page.keyboard.press("Enter");
}

test("a team signs on behind a proxy's prefix, and each gets what their groups allow", async ({
  page,
  request,
  expectedStatuses,
}) => {
  expectedStatuses.push(403, 503);
  const host = randomHost();
  const proxy = await serveBehindPrefix("/tools/apm", host);
  const root = `${proxy.url}/tools/apm/`;
  const provider = await serveProvider(`${root}oidc-callback`);
  provider.setUp(false);
  const variables = {
    SPOOR_HOST: host,
    SPOOR_PUBLIC_URL: root,
    SPOOR_UI_PASSWORD: "open sesame",
    SPOOR_OIDC_ISSUER: provider.url,
    SPOOR_OIDC_CLIENT_ID: CLIENT.id,
    SPOOR_OIDC_CLIENT_SECRET: CLIENT.secret,
    SPOOR_OIDC_ADMIN_GROUPS: "sre",
    SPOOR_OIDC_VIEWER_GROUPS: "support, developers",
  };
  let spoor = await startSpoor(variables);
  const signOn = () => page.getByRole("link", { name: "Log in with single sign-on" }).click();
  try {
    await test.step("the password works while the provider is down", async () => {
      await page.goto(`${root}access?range=6h`);
      await signOn();
      await expect(page.getByRole("alert")).toContainText("cannot be used just now");
      await expectAccessible(page);
      const headers = { Authorization: `Basic ${btoa("admin:open sesame")}` };
      await expect(await request.put(`${root}api/v1/alarm-rules`, { headers, data: { text: RULES } })).toBeOK();
      provider.setUp(true);
    });

    await test.step("a login that is given up, and a stranger's, end on a page that says so", async () => {
      await signOn();
      await answerProvider(page, "");
      await expect(page.getByRole("main")).toContainText("access_denied");
      await signOn();
      await answerProvider(page, "eve");
      await expect(page.getByRole("alert")).toContainText("in no group that may use Spoor");
      await expect(page.getByRole("main")).toContainText('eve@example.com: the claim "groups" has sales');
      expect((await page.request.get(`${root}api/v1/services`)).status()).toBe(401);
    });

    await test.step("an admin arrives at the page they asked for, and makes and revokes a token", async () => {
      await page.getByRole("link", { name: "Log in with another account" }).click();
      await answerProvider(page, "ada");
      await expect(page).toHaveURL(`${root}access?range=6h`);
      await page.getByRole("button", { name: "New token" }).click();
      await page.getByLabel("Name").fill("grafana");
      await page.keyboard.press("Enter");
      const token = await page.locator(".new-token code").innerText();
      const asToken = () => request.get(`${root}api/v1/me`, { headers: { Authorization: `Bearer ${token}` } });
      provider.setUp(false);
      expect(await (await asToken()).json()).toEqual({ name: "grafana", via: "token", role: "viewer" });
      await expectAccessible(page);

      await page.reload();
      await expect(page.getByRole("table", { name: "Tokens" })).toContainText("ada@example.com");
      await expect(page.getByRole("main")).not.toContainText(token);
      page.once("dialog", (dialog) => dialog.accept());
      await page.getByRole("button", { name: "Revoke" }).click();
      await expect(page.getByRole("table", { name: "Changes" }).locator("tbody tr")).toHaveText([
        /ada@example.com.*DELETE \/api\/v1\/tokens\/grafana/,
        /ada@example.com.*POST \/api\/v1\/tokens.*grafana/,
        /admin.*Password.*PUT \/api\/v1\/alarm-rules/,
      ]);
      expect((await asToken()).status()).toBe(401);
      await page.getByTitle("Logged in as ada@example.com").click();
      await page.getByRole("button", { name: "Sign out" }).click();
      await expect(page).toHaveURL(`${root}login`);
      provider.setUp(true);
    });

    await test.step("a viewer is told why they can change nothing, and sees no hook's secret", async () => {
      await page.context().clearCookies();
      await page.goto(`${root}alarms/rules`);
      await signOn();
      await answerProvider(page, "vic");
      await expect(page.getByRole("main")).toContainText("You are logged in as vic@example.com, a viewer");
      await expect(page.locator("textarea")).toHaveValue(/127\.0\.0\.1:9\/hidden-/);
      await expect(page.locator(".span-entry", { hasText: "slack.default" }).getByRole("button")).toBeDisabled();
      expect((await page.request.delete(`${root}api/v1/alarm-rules`)).status()).toBe(403);
    });

    await test.step("the login holds on a process that never saw it, nor the provider", async () => {
      await page.goto("about:blank");
      provider.setUp(false);
      await spoor.stop();
      spoor = await startSpoor(variables);
      await page.goto(`${root}access`);
      await expect(page.getByRole("main")).toContainText("vic@example.com, a viewer");
      await expect(page.getByRole("button", { name: "New token" })).toHaveCount(0);
    });
  } finally {
    await page.close();
    await spoor.stop();
    provider.close();
    proxy.close();
  }
});
