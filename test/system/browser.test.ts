import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { headlineOf } from "../../src/review/conclusion.js";
import { faultsOf, openBrowser } from "../support/browser.js";
import { until, workspace } from "../support/cli.js";
import { mailReceiver } from "../support/receivers.js";
import { WRITTEN_STUDY, writtenMonitor } from "../support/records.js";
import { BUSY, MARKUP, TOKENS, tokens } from "../support/site.js";

/** The dates and times that run over two lines, at any of several widths. */
async function brokenDates(page) {
  const broken = [];
  for (const width of [320, 360, 400, 760, 900]) {
    await page.setViewportSize({ width, height: 800 });
    broken.push(
      ...(await page.evaluate(`{
        const [walker, found] = [document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), []];
        for (let node; (node = walker.nextNode()); )
          for (const { 0: date, index } of node.data.matchAll(/\\d{4}-\\d\\d-\\d\\d( \\d\\d:\\d\\d UTC)?/g)) {
            const range = new Range();
            range.setStart(node, index);
            range.setEnd(node, index + date.length);
            if (range.getClientRects().length > 1) found.push([innerWidth, date]);
          }
        found;
      }`)),
    );
  }
  return broken;
}

async function listen(handler?) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  return server;
}

/** One of its codes is in no record, which is a fault. */
const FAULTY = writtenMonitor(
  { end: "1970-04-30", cusum: undefined, sprt: { relativeIncidence: 2, alpha: 1e-9, beta: 0.2 } },
  { id: "f", study: { ...WRITTEN_STUDY, exposures: [{ ...WRITTEN_STUDY.exposures[0], codes: ["absent"] }] } },
);

test("from the link in a mail, through chart review, to an outcome, with markup staying text", async () => {
  const inbox = await mailReceiver();
  const probe = await listen();
  const { port } = probe.address();
  await once(probe.close(), "close");
  const user = await workspace({
    ...BUSY.config,
    monitors: [...BUSY.config.monitors, FAULTY],
    http: { port, tokens },
    notify: [{ ...inbox.channel, kinds: ["sprt-signal"] }],
  });
  await user.import(BUSY.people);
  const { address } = await user.daemon();
  await until(() => expect(inbox.mails).toHaveLength(1));
  await until(() => user.ok("review", "m:sprt-signal:2"));
  await until(() => user.ok("screen", "s", "--stored"));

  const page = await openBrowser({ httpCredentials: { username: "me", password: TOKENS.reviewer } });
  const requests: string[] = [];
  page.on("request", (request) => requests.push(request.url()));
  await page.setContent(inbox.mails[0].html);
  expect(await page.locator("img").evaluateAll((images) => images.map((image) => image.naturalWidth))).toEqual([960]);
  await page.getByRole("link", { name: "Open the alert" }).click();
  expect(await page.locator("h1").textContent()).toBe(`${MARKUP}: SPRT signal`);
  const review = await user.json("review", "m:sprt-signal:2");
  expect(review.verdict).toBe("less-certain");
  expect(await page.getByRole("heading", { name: headlineOf(review) }).count()).toBe(1);
  expect(await faultsOf(page)).toEqual([]);

  const note = `</textarea><script>document.title = 2</script> ${MARKUP}`;
  await page.getByRole("link", { name: "Go to acknowledge" }).press("Enter");
  await page.keyboard.press("Tab");
  await page.keyboard.type(note);
  await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");
  expect(await page.locator("td[data-label=Note]").innerText()).toBe(note);
  const { alerts } = await user.json("alerts", "list", "--monitor", "m");
  expect(alerts).toMatchObject([{ state: "acknowledged", audit: [{ actor: "the reviewer", note }] }]);

  await page.getByRole("link", { name: "Track the signal" }).click();
  const step = async (fields, outcome = "No change") => {
    for (const [label, value] of Object.entries(fields)) await page.getByLabel(label).fill(value);
    await page.getByLabel("Outcome").selectOption({ label: outcome });
    await page.getByRole("button", { name: "Record the step" }).click();
  };
  await step({ "New owner": MARKUP, "New due date": "2020-01-31", Reason: " " }, "Validated");
  expect(await page.getByRole("alert").textContent()).toContain("each step needs a note");
  expect(await faultsOf(page)).toEqual([]);
  await step({ Reason: "Plausible timing" }, "Validated");
  expect(await page.locator("dd").allInnerTexts()).toMatchObject([
    expect.stringContaining("Validated"),
    MARKUP,
    "2020-01-31 ▲ Overdue",
    expect.any(String),
    "m",
  ]);

  await page.getByRole("link", { name: "Overview" }).click();
  const work = page.getByRole("table", { name: "Needs attention" }).locator("tbody tr");
  expect((await work.allInnerTexts()).slice(0, 2)).toMatchObject([
    expect.stringMatching(/Overdue.*2020-01-31/s),
    expect.stringMatching(/^f\b.*fault.*absent/s),
  ]);
  expect(await faultsOf(page)).toEqual([]);
  expect(await brokenDates(page)).toEqual([]);
  await page.getByRole("link", { name: "f", exact: true }).first().click();
  await page.locator(".box.warning", { hasText: "has a fault" }).getByRole("link").first().click();
  expect(await page.locator("main").textContent()).toContain("absent");

  await user.ok("cases", "m:sprt-signal:2", "--out", "cases.csv");
  const list = readFileSync(join(user.folder, "cases.csv"), "utf8");
  const saved = list.replace(/^.*,,,,k/gm, (row) =>
    row.replace(/,,,,k$/, row.includes("2-0,") ? ",not a case,,,k" : ",Confirmed,1,,k"),
  );
  user.write("cases.csv", `\uFEFF${saved.replaceAll(",", ";").replaceAll("\n", "\r\n")}`);
  expect(await user.json("cases", "m:sprt-signal:2", "--load", "cases.csv")).toMatchObject({ added: 11 });
  await page.goto(`${address}/signals?status=overdue`);
  await page.getByRole("link", { name: MARKUP }).click();
  await step({ Reason: "The charts bear it out" }, "Confirmed");
  const told = ["Alert: SPRT signal", "Alert acknowledged", `Validated. Owner: ${MARKUP}. Due 2020-01-31`];
  told.push("Line list written (11 events)", "Verdicts loaded (11 added)", "Confirmed");
  expect(await page.locator("td[data-label=What] > strong:first-child").allInnerTexts()).toEqual(told);
  await page.getByRole("link", { name: "The whole record" }).click();
  expect(await page.locator("td[data-label=What] > strong:first-child").allInnerTexts()).toEqual(told);
  expect(await page.getByRole("table", { name: "The verdicts of chart review" }).count()).toBe(1);
  expect(await user.json("signals", "show", "m")).toMatchObject({ status: "confirmed", overdue: false });

  const finding = (await user.json("alerts", "list", "--monitor", "s")).alerts[0].id;
  for (const path of [
    "/",
    "/alerts",
    "/monitors/m",
    "/screens/s",
    "/alerts/m:sprt-signal:2",
    "/alerts/m:sprt-signal:2/review",
    `/alerts/${finding}`,
    "/monitors/f",
    "/signals",
    "/signals/m",
    "/signals/m/record",
    `/signals/${finding}`,
    `/signals/${finding}/record`,
    "/absent",
  ]) {
    await page.goto(address + path);
    expect(await faultsOf(page)).toEqual([]);
    expect(await page.locator("img, script").count()).toBe(0);
    if (/^\/(signals|alerts)(\/m)?$/.test(path)) expect(await brokenDates(page)).toEqual([]);
  }
  expect(requests.filter((url) => !url.startsWith(address) && !url.startsWith("data:"))).toEqual([]);

  const form = `<form method="post" action="${address}/alerts/m:sprt-signal:2"><input name="note" value="forged"><button name="action" value="closed">Go</button></form>`;
  const elsewhere = await listen((_request, response) => response.setHeader("content-type", "text/html").end(form));
  onTestFinished(() => void elsewhere.close());
  await page.goto(`http://127.0.0.1:${elsewhere.address().port}/`);
  await page.getByRole("button").click();
  expect(await page.locator("h1").textContent()).toBe("Forbidden");
  expect((await user.json("alerts", "list", "--monitor", "m")).alerts).toMatchObject([{ state: "acknowledged" }]);
}, 480_000);

test("empty pages, and a replay's file, are sound too", async () => {
  const user = await workspace(BUSY.config);
  const { address } = await user.daemon();
  user.write("monitor.yaml", BUSY.config.monitors[0]);
  await user.ok("replay", "monitor.yaml", "--data", user.records(BUSY.people), "--html", "replay.html");
  const page = await openBrowser();
  for (const url of [
    `${address}/`,
    `${address}/monitors/m`,
    `${address}/screens/s`,
    `${address}/alerts?state=closed`,
    `${address}/signals`,
    `file://${join(user.folder, "replay.html")}`,
  ]) {
    await page.goto(url);
    expect(await faultsOf(page)).toEqual([]);
  }
  expect(await page.getByRole("img", { name: /^SPRT statistic by data date/ }).count()).toBe(1);
});
