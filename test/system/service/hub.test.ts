import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { messageOfAlert } from "../../../src/alerts/message.js";
import { monitorsOf, programmeSchema } from "../../../src/config/programme.js";
import { checkSetup } from "../../../src/run/check/check.js";
import { actOnAlerts, listAlerts } from "../../../src/store/alerts.js";
import { readHistory } from "../../../src/store/history.js";
import { pendingReviews } from "../../../src/store/reviews.js";
import { siteLooks } from "../../../src/watch/network-tasks.js";
import { shareText, signed } from "../../../src/watch/shares/share.js";
import { testSite } from "../../support/network.js";
import { webhookReceiver } from "../../support/receivers.js";
import { casesInLook, monitorOf, WRITTEN_STUDY, writtenMonitor } from "../../support/records.js";
import { surveillance } from "../../support/surveillance.js";

const TESTS = { cusum: undefined };
const monitor = monitorOf(TESTS);
/** Adds 1.19 to the SPRT, whose boundary is 2.77. */
const raised = (look: number) => casesInLook(look, 3, 1);

async function hubOf(written: object = { monitors: [writtenMonitor(TESTS, { source: "net" })] }) {
  const sites = ["north", "south", "west"].map(testSite);
  const sourcesOf = (some) => ({
    net: { kind: "sites", waitDays: 5, sites: some.map(({ name, publicKey }) => ({ name, publicKey, path: "inbox" })) },
  });
  const hub = await surveillance({ sources: sourcesOf(sites), ...written });
  const inbox = join(hub.user.folder, "inbox");
  mkdirSync(inbox);
  const alerts = async () =>
    (await listAlerts(hub.db, {})).map((alert) => ({
      ...messageOfAlert(alert, hub.runtime.config),
      state: alert.state,
    }));
  return {
    ...hub,
    ...{ sites, sourcesOf, alerts },
    open: async () => (await alerts()).filter(({ state }) => state === "open"),
    put: (name: string, text: string) => writeFileSync(join(inbox, name), text),
    remove: (name: string) => rmSync(join(inbox, name)),
    history: () => readHistory(hub.db, "m", 0),
  };
}

test("a hub signals where no site does, and says where the cases are", async () => {
  const hub = await hubOf();
  for (const site of hub.sites) hub.put(`${site.name}.json`, site.text(monitor, raised(1), 1));
  expect(await hub.runOn(39)).toEqual([]);
  expect((await hub.history()).looks).toEqual([]);
  // The same files again are the same shares, and count once.
  for (const day of [40, 41]) expect(await hub.runOn(day)).toEqual([]);
  expect(await hub.history()).toMatchObject({
    looks: [{ events: 12, sprt: { statistic: expect.closeTo(9 * Math.log(2) - 12 * Math.log(1.25), 5) } }],
    restated: null,
  });
  const [alert, ...others] = await hub.alerts();
  expect([alert.id, others]).toEqual(["m:sprt-signal:1", []]);
  expect(alert.text).toContain("This pools 3 sites.");
  expect(await pendingReviews(hub.db, true)).toEqual([]);
  for (const args of [
    ["review", alert.id],
    ["cases", alert.id, "--out", "cases.csv"],
    ["inspect", "-c", "casewatch.yaml", "--source", "net"],
    ["share", "m", "--site", "hub", "--out", "hub.json"],
  ])
    expect(await hub.user.run(...args)).toMatchObject({ code: 2, stderr: expect.stringContaining("stay with them") });
});

test("a look waits its time, goes on without a late site, and is restated when that arrives", async () => {
  const hub = await hubOf();
  const [north, south, west] = hub.sites;
  for (const site of [north, south]) hub.put(`${site.name}.json`, site.text(monitor, raised(1), 1));
  await hub.runOn(44);
  expect([(await hub.history()).looks, await hub.alerts()]).toEqual([[], []]);
  expect((await hub.status()).monitors[0].waitingForData).toBe(true);

  await hub.runOn(45);
  const [stored] = (await hub.history()).looks;
  expect(stored).toMatchObject({ events: 8, sprt: { decision: "continue" } });
  expect(stored.pooled.sites.map(({ standing }) => standing)).toEqual(["in", "in", "late"]);
  expect(await hub.open()).toMatchObject([{ id: "m:data-quality:site-late-1", summary: "m: site west is late" }]);

  hub.put("west.json", west.text(monitor, raised(1), 1));
  await hub.runOn(50);
  const { looks, restated } = await hub.history();
  expect(looks).toEqual([stored]);
  expect(restated).toMatchObject({
    looks: [{ events: 12, sprt: { decision: "signal" } }],
    reasons: [{ cause: "late-site" }],
  });
  const [alert, ...others] = await hub.open();
  expect([alert.id, others]).toEqual(["m:restated-decision:sprt-continue-to-signal", []]);
  expect(alert.text).toContain("the evidence of west arrived");

  // The site finds that its events were misdated, and the next look goes on from today's path.
  hub.put("west-2.json", west.text(monitor, casesInLook(1, 0, 4), 2));
  for (const site of [north, south]) hub.put(`${site.name}-2.json`, site.text(monitor, raised(1), 2));
  await hub.runOn(80);
  expect((await hub.history()).restated.looks.map(({ sprt }) => sprt.decision)).toEqual(["continue", "continue"]);
  expect((await hub.open()).map(({ id }) => id)).toContain("m:restated-decision:sprt-signal-to-continue");
  expect(await pendingReviews(hub.db, true)).toEqual([]);
});

test("with no site's share there is no look, and each site is reported", async () => {
  const hub = await hubOf();
  await hub.runOn(130);
  expect((await hub.history()).looks).toEqual([]);
  expect((await hub.open()).map(({ summary }) => summary)).toEqual(
    hub.sites.map(({ name }) => `m: site ${name} is late`),
  );
});

test("forged, differing, older and damaged shares change nothing, and staff hear why", async () => {
  const hub = await hubOf();
  const [north] = hub.sites;
  const older = north.text(monitor, casesInLook(1, 30, 0), 1);
  for (const site of hub.sites) hub.put(`${site.name}.json`, site.text(monitor, casesInLook(1, 1, 3), 1));
  await hub.runOn(40);
  const before = await hub.history();
  hub.remove("north.json");
  const longer = { ...WRITTEN_STUDY.exposures[0], windows: [{ name: "risk", from: 0, to: 19 }] };
  for (const [text, reason] of [
    [testSite("north").text(monitor, raised(1), 1), "x.json: it is not signed with the key of site"],
    [north.text(monitor, raised(1), 1).replace('"events": 4', '"events": 5'), "signature does not match"],
    [
      north.text(monitorOf(TESTS, { study: { ...WRITTEN_STUDY, exposures: [longer] } }), raised(1), 1),
      "to is 19, but 9 at the hub",
    ],
    [north.text(monitorOf(TESTS, { id: "n" }), raised(1), 1), 'pools no monitor "n"'],
    [older, "is older than the site's last share"],
  ]) {
    hub.put("x.json", text);
    expect(await hub.runOn(41)).toEqual([]);
    const open = await hub.open();
    expect(open).toContainEqual(
      expect.objectContaining({
        summary: "m: a share of site north is refused",
        text: expect.stringContaining(reason),
      }),
    );
    expect(await hub.history()).toEqual(before);
  }
  expect(await checkSetup(hub.runtime.store, hub.runtime.config)).toContainEqual({
    level: "error",
    subject: "source net",
    message: expect.stringContaining("site north (m): a share is refused: x.json: it is older"),
  });
  hub.remove("x.json");
  await hub.runOn(42);
  expect(await hub.open()).toEqual([]);
});

test("changes of sites and keys withdraw nothing, until a key is revoked", async () => {
  const hub = await hubOf();
  const [north, south, west] = hub.sites;
  for (const site of hub.sites) hub.put(`${site.name}.json`, site.text(monitor, raised(1), 1));
  await hub.runOn(40);
  const before = [await hub.history(), await hub.alerts()];
  const rekeyed = testSite(south.name, { secondsLater: 60 });
  const sources = hub.sourcesOf([north, rekeyed]);
  await hub.reconfigure({ sources });
  await hub.runOn(41);
  expect([await hub.history(), await hub.alerts()]).toEqual(before);

  // The next look does not wait for the site that left, and the old key's file is only history.
  for (const site of [north, rekeyed]) hub.put(`${site.name}-2.json`, site.text(monitor, raised(1), 2));
  for (const day of [80, 90]) await hub.runOn(day);
  const { looks, restated } = await hub.history();
  expect([looks[1].soFar.events, restated, await hub.alerts()]).toEqual([12, null, before[1]]);
  expect(looks[1].pooled.sites.at(-1)).toMatchObject({ name: "west", standing: "ended", asOfLook: 1 });

  await hub.reconfigure({ sources: { net: { ...sources.net, revokedKeys: [west.publicKey, south.publicKey] } } });
  await hub.runOn(91);
  expect((await hub.history()).restated).toMatchObject({
    looks: [{ events: 8, sprt: { decision: "continue" } }, { look: 2 }],
    reasons: [{ text: expect.stringContaining("west no longer counts") }],
  });
});

test("a site under a new name counts once", async () => {
  const hub = await hubOf();
  const [north, ...others] = hub.sites;
  for (const site of hub.sites) hub.put(`${site.name}.json`, site.text(monitor, raised(1), 1));
  await hub.runOn(40);
  const renamed = testSite("upper", { secondsLater: 60, key: north.key });
  await hub.reconfigure({ sources: hub.sourcesOf([renamed, ...others]) });
  hub.put("upper.json", renamed.text(monitor, raised(1), 1));
  await hub.runOn(41);
  expect((await hub.history()).restated.looks).toMatchObject([{ events: 12 }]);
  expect((await hub.alerts()).map(({ id }) => id)).toEqual(["m:sprt-signal:1"]);
});

test("a damaged file in a common folder blames its own site, or none", async () => {
  const hub = await hubOf();
  for (const site of hub.sites) hub.put(`${site.name}.json`, site.text(monitor, casesInLook(1, 1, 3), 1));
  for (const [name, text, blamed] of [
    ["x.json", hub.sites[1].text(monitor, raised(1), 1).slice(0, 300), "a share of site south is refused"],
    ["2024 West (2).json", "", "a share of site west is refused"],
    ["x.json", "", "a file among the shares is of no known site"],
    ["x.json", testSite("east").text(monitor, raised(1), 1), "a file among the shares is of no known site"],
  ]) {
    hub.put(name, text);
    await hub.runOn(40);
    expect((await hub.open()).map(({ summary }) => summary)).toEqual([`m: ${blamed}`]);
    hub.remove(name);
  }
  expect((await hub.history()).looks).toMatchObject([{ events: 12 }]);
});

test("a file from a clock that ran ahead holds up no true share", async () => {
  const hub = await hubOf();
  const [north] = hub.sites;
  hub.put(
    "ahead.json",
    testSite("north", { secondsLater: 86_400 * 400, key: north.key }).text(monitor, casesInLook(1, 9, 0), 1),
  );
  for (const site of hub.sites) hub.put(`${site.name}.json`, site.text(monitor, casesInLook(1, 1, 3), 1));
  await hub.runOn(40);
  expect((await hub.history()).looks).toMatchObject([{ events: 12 }]);
  expect(await hub.open()).toMatchObject([{ text: expect.stringMatching(/ahead.json: it is dated .* in the future/) }]);
});

test("a hub's shares come back from a backup, so that nothing is restated", async () => {
  const hub = await hubOf();
  for (const site of hub.sites) hub.put(`${site.name}.json`, site.text(monitor, raised(1), 1));
  await hub.runOn(40);
  await hub.user.ok("backup", "hub.backup");
  const copy = await surveillance({ sources: hub.sourcesOf(hub.sites) });
  await copy.user.ok("restore", join(hub.user.folder, "hub.backup"));
  await copy.reconfigure({ monitors: [writtenMonitor({ ...TESTS }, { source: "net" })] });
  await copy.db.updateTable("monitors").set({ checked_revision: null }).execute();
  await copy.runOn(41);
  expect(await readHistory(copy.db, "m", 0)).toEqual(await hub.history());
});

test("a programme pools each of its monitors, and one stands out", async () => {
  const { exposures, outcome } = WRITTEN_STUDY;
  const windows = exposures[0].windows;
  const { target: _, ...schedule } = writtenMonitor(TESTS).surveillance;
  const programme = {
    ...{ id: "winter", source: "net", study: { model: "standard" }, surveillance: schedule, falseDiscoveryRate: 0.1 },
    exposures: [{ name: "v", codes: ["v"] }],
    outcomes: [
      { name: "a", ...outcome, windows },
      { name: "b", codes: ["other"], windows },
    ],
  };
  const hub = await hubOf({ programmes: [programme] });
  for (const each of monitorsOf(programmeSchema.parse(programme)))
    for (const site of hub.sites) hub.put(`${site.name}-${each.id}.json`, site.text(each, raised(1), 1));
  expect(await hub.runOn(40)).toEqual([]);
  const alerts = await hub.alerts();
  expect(alerts[0]).toMatchObject({ id: "winter.v.a:sprt-signal:1", facts: { programme: { standsOut: true } } });
  expect(alerts.filter(({ monitor: id }) => id !== "winter.v.a")).toEqual([]);
  expect(await pendingReviews(hub.db, true)).toEqual([]);
});

describe("a site's address", () => {
  test("that misbehaves costs the hub nothing but that site", async () => {
    const [server, north] = [await webhookReceiver(), testSite("north")];
    const sites = [
      { name: "north", publicKey: north.publicKey, url: server.url, token: "the-hub-token", proxy: "none" },
    ];
    const hub = await hubOf({
      sources: { net: { kind: "sites", waitDays: 0, timeoutSeconds: 2, sites } },
      monitors: [writtenMonitor(TESTS, { source: "net" })],
    });
    for (const [answer, reply, said] of [
      [302, "", "it answered with status 302"],
      [403, "", "it does not take the hub's token"],
      [0, "", "it did not answer within 2 s"],
      [200, "<html>Sign in</html>", "it is not JSON"],
      [200, " ".repeat(17 * 2 ** 20), "larger than the limit of 16 MB"],
    ]) {
      Object.assign(server, { answer, reply });
      const findings = await checkSetup(hub.runtime.store, hub.runtime.config);
      expect(findings.map(({ message }) => message).join("\n")).toContain(said);
    }
    const text = north.text(monitor, raised(1), 1);
    Object.assign(server, { answer: 200, reply: text });
    await hub.runOn(40);
    Object.assign(server, { answer: 304, reply: "" });
    expect(await hub.runOn(41)).toEqual([]);
    expect(server.requests.at(-1)).toMatchObject({
      url: "/hook/api/shares/m",
      headers: { authorization: "Bearer the-hub-token", "if-none-match": `"${JSON.parse(text).signature}"` },
    });
    expect([(await hub.history()).looks.length, await hub.alerts()]).toEqual([1, []]);
  });
});

test("a change of settings hides no change in a share, and is not put down to the sites", async () => {
  const hub = await hubOf();
  const both = [...casesInLook(1, 1, 3), ...casesInLook(2, 1, 3)];
  for (const site of hub.sites) hub.put(`${site.name}.json`, site.text(monitor, both, 2));
  await hub.runOn(80);
  const causes = async () => (await hub.history()).restated.reasons.map(({ cause }) => cause);
  const { cusum: _, ...tests } = writtenMonitor(TESTS).surveillance;
  await hub.reconfigure({ monitors: [{ ...writtenMonitor(TESTS, { source: "net" }), surveillance: tests }] });
  await hub.runOn(80);
  expect(await causes()).toEqual(["changed-settings"]);
  const share = hub.sites[0].share(monitor, both, 2);
  const looks = share.looks.map((look) => ({ ...look, diagnostics: { "pre-exposure": "fail" } }));
  hub.put("north.json", shareText(signed({ ...share, looks }, hub.sites[0].key)));
  await hub.runOn(80);
  expect(await causes()).toEqual(["changed-settings", "changed-site"]);
});

test("after a long restatement a site works out only the new look for its next share", async () => {
  const sharing = { site: "north", key: testSite("north").key, monitors: ["m"], release: "automatic" };
  const site = await surveillance({ sharing, monitors: [writtenMonitor({ ...TESTS, accumulate: "cumulative" })] });
  await site.import(Array.from({ length: 17 }, (_, at) => casesInLook(at + 1, 2, 6)).flat(), 680);
  await site.runOn(640);
  await site.import(casesInLook(1, 2, 6, "late"), 680);
  await site.runOn(640);
  const run = vi.spyOn(site.runtime.workers, "run");
  await site.runOn(680);
  const calls = run.mock.calls.flatMap(([call]) => (call.task === "siteLooks" ? [call.args] : []));
  expect(calls.map(([, , count, , checked]) => [count, checked])).toEqual([[17, 16]]);
});

test("pool knows that shares with their last look have ended, and a single run says what it did", async () => {
  const hub = await hubOf();
  const ending = monitorOf({ ...TESTS, end: "1970-02-09" });
  for (const site of hub.sites) hub.put(`${site.name}.json`, site.text(ending, casesInLook(1, 1, 3), 1));
  expect(await hub.user.ok("pool", "inbox/north.json", "inbox/west.json")).toMatch(/^Ended/);
  hub.put("west.json", hub.sites[2].text(ending, casesInLook(1, 20, 0), 1));
  expect(await hub.user.ok("run", "--once", "--as-of", "1970-02-10")).toMatch(
    /^Took 1 look, and raised 1 alert.*\n +m:sprt-signal:1 .*\n.* 1 alert/,
  );
  expect(await hub.user.ok("run", "--once", "--as-of", "1970-02-10")).toMatch(/^Took no look, and raised no alert/);
});

test("an answer about one bad file hides no other, and the files of a monitor that has left raise nothing", async () => {
  const monitors = ["m", "gone"].map((id) => writtenMonitor({ ...TESTS, end: "1970-02-09" }, { id, source: "net" }));
  const hub = await hubOf({ monitors });
  for (const site of hub.sites)
    for (const id of ["m", "gone"])
      hub.put(`${site.name}-${id}.json`, site.text({ ...monitor, id }, casesInLook(1, 1, 3), 1));
  await hub.runOn(40);
  await hub.reconfigure({ monitors: monitors.slice(0, 1) });
  await hub.runOn(40);
  expect(await hub.alerts()).toEqual([]);
  for (const name of ["north-1.json", "north-2.json", "x.json", "y.json"]) {
    hub.put(name, "");
    await hub.runOn(40);
    const open = await hub.open();
    expect(open.map(({ text }) => text)).toEqual([expect.stringContaining(name)]);
    await actOnAlerts(hub.db, [open[0].id], { action: "acknowledged", actor: "t", note: "" });
  }
});

test("a share of too many looks is refused before any is fitted", () => {
  expect(() => siteLooks(monitor, undefined, 5001, [])).toThrow("at most 5000 looks");
});
