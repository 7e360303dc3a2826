import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { expect, expectAccessible, test } from "./support/fixtures";
import { startSpoor } from "./support/spoor";

interface Exchange {
  port: number;
  uri: string;
  request: string;
  answer: string;
  changes: boolean;
}

/** A real probe and its agent, played back. They take changes in the recorded order only. */
async function replay(host: string) {
  const recording = readFileSync(new URL("../../testdata/uav/recorded/control.jsonl", import.meta.url), "utf8");
  const lines = recording.replaceAll("127.0.0.1", host).trim().split("\n");
  const left = lines.map((line): Exchange => JSON.parse(line));
  const servers = [8080, 10101].map((port) =>
    createServer(async (incoming, outgoing) => {
      const body = await text(incoming);
      const due = left.slice(0, left.findIndex(({ changes }) => changes) + 1);
      const found = due.find((each) => each.port === port && each.uri === incoming.url && each.request === body);
      if (found?.changes) left.splice(0, due.length);
      outgoing.writeHead(found ? 200 : 500).end(found?.answer);
    }).listen(port, host),
  );
  await Promise.all(servers.map((server) => once(server, "listening")));
  return () => servers.map((server) => server.close());
}

/** What a monitor agent sends all day, whether or not a probe is on. */
async function sendOtherTopic(host: string) {
  const header = Buffer.from('{"code":310,"extFields":{"b":"JQ_MONITOR"}}');
  const lengths = Buffer.from([0, 0, 0, header.length + 4, 0, 0, 0, header.length]);
  await text(connect(9876, host).end(Buffer.concat([lengths, header])));
}

test.use({ expectedStatuses: [400] });

test("a new probe is switched on from the first page, and then from its instance's", async ({ page }) => {
  const spoor = await startSpoor({ SPOOR_UAV_NETWORKS: "127.0.0.0/8", SPOOR_UAV_MQ_PORT: "9876" });
  const close = await replay(spoor.host);
  const probe = `${spoor.host}:8080`;
  const turn = async (name: string, position: string) => {
    const button = page.getByRole("group", { name }).getByRole("button", { name: position });
    await button.click();
    await expect(button).toHaveAttribute("aria-pressed", "true");
  };
  try {
    await sendOtherTopic(spoor.host);
    await page.goto(spoor.url);
    const notice = page.getByRole("status").filter({ hasText: "A UAV monitor agent is connected" });
    await notice.getByRole("link", { name: "Switch a probe on" }).click();
    await page.getByLabel("Address and context path").fill(probe);
    await page.keyboard.press("Enter");
    await expect(page.getByRole("alert")).toContainText("the monitor agent needs its id");
    await page.getByLabel("Address and context path").fill(`${probe}/shop`);
    await page.keyboard.press("Enter");
    await expect(page.getByText("Nothing is traced while light tracing is off.")).toBeVisible();
    await expectAccessible(page);
    await turn("Light tracing", "On");
    await expect(page.getByText("Shipped", { exact: true })).toHaveCount(1);

    const now = Date.now();
    const body = `${spoor.host}_8080_${now}_1_1;1;N;E;${now};5;${probe};shop;http.service,mtd=GET;Cart;show;http://shop/cart;200\n`;
    expect((await fetch(`http://${spoor.host}:12900/`, { method: "POST", body })).status).toBe(200);
    await expect(async () => {
      await page.goto(`${spoor.url}service?name=shop&tab=instances`);
      await expect(page.getByRole("heading", { name: "UAV tracing" })).toBeVisible({ timeout: 3000 });
    }).toPass();
    await turn("Heavy tracing", "On");
    await turn("Trace ids in logs", "On");
    await expect(page.getByText("Shipped", { exact: true })).toHaveCount(2);
    await turn("Heavy tracing", "Off");

    await page.getByRole("link", { name: "All probes" }).click();
    await page.getByRole("button", { name: `Forget shop ${probe}` }).click();
    await expect(page.getByText("No probe has been added or switched")).toBeVisible();
  } finally {
    await page.goto("about:blank");
    close();
    await spoor.stop();
  }
});

test("without listed networks, an instance's page names the variable, and an empty list asks about the switch", async ({
  page,
}) => {
  const { services } = await (await page.request.get("api/v1/services")).json();
  const { name } = services.find(({ group }: { group: string }) => group === "finance");
  await page.goto(`service?${new URLSearchParams({ name, tab: "instances" })}`);
  await expect(page.getByText("SPOOR_UAV_NETWORKS=10.0.0.0/8")).toBeVisible();

  await page.goto(`requests?${new URLSearchParams({ service: name, instance: "192.0.2.1:1" })}`);
  await page.getByRole("link", { name: "Is UAV's tracing switched on?" }).click();
  await expect(page.getByRole("button", { name: "Add", exact: true })).toBeDisabled();
});
