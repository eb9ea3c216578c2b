import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { pino } from "pino";
import { expect, onTestFinished, test, vi } from "vitest";
import { deliver } from "../../../src/alerts/deliver.js";
import { loadConfig } from "../../../src/config/config.js";
import { startDaemon } from "../../../src/run/daemon.js";
import { Runtime } from "../../../src/run/runtime.js";
import { mendFutureTimes } from "../../../src/run/upkeep.js";
import { listAlerts, listAudit, raiseAlerts } from "../../../src/store/alerts.js";
import { backUp } from "../../../src/store/backup/back-up.js";
import { erasePeople } from "../../../src/store/import/erase.js";
import { undoImport } from "../../../src/store/import/undo.js";
import { listDeliveries } from "../../../src/store/outbox.js";
import { pendingReviews, redoReviews } from "../../../src/store/reviews.js";
import { listScreens } from "../../../src/store/screens.js";
import { listVerdicts, storeVerdicts } from "../../../src/store/verdicts.js";
import { until, workspace } from "../../support/cli.js";
import { query } from "../../support/database.js";
import { FOUR_TABLES, userDatabase } from "../../support/database-layouts.js";
import { mailReceiver, webhookReceiver } from "../../support/receivers.js";
import { casesInLook, writtenMonitor, writtenProgramme } from "../../support/records.js";
import { drugCases, writtenScreen } from "../../support/site.js";
import { surveillance } from "../../support/surveillance.js";

const BY = { actor: "t", note: "" };
const SIGNAL = "m:sprt-signal:1";
const monitor = (rest = {}) => writtenMonitor({ cusum: undefined }, rest);
const confirm = (site, ...ids) =>
  storeVerdicts(
    site.db,
    { id: "m", monitor: "m", look: 1 },
    ids.map((personId) => ({ personId, eventDate: "1970-01-16", verdict: "confirmed", level: null, onset: null })),
    BY,
  );
const reviewed = async (site) => (await listVerdicts(site.db, "m")).map(({ personId }) => personId);

let backups = 0;
async function backupText({ user }) {
  const file = join(user.folder, `backup-${++backups}`);
  await backUp({ url: user.url }, file);
  return gunzipSync(readFileSync(file)).toString();
}

async function outsideSource(written = {}) {
  const { url } = await userDatabase(`${FOUR_TABLES}
    insert into persons select 'case-' || i, '1960-01-01' from generate_series(11, 30) i;
    insert into exposures select person_id, 'v', '1970-01-11' from persons;
    insert into observation_periods select person_id, '1970-01-01', '1970-02-09' from persons;
    insert into events select person_id, 'e', '1970-01-16' from persons`);
  const sources = { s: { kind: "tables", url, extractedThrough: { query: "select date '1970-02-20'" } } };
  const site = await surveillance({ sources, monitors: [monitor({ source: "s" })], ...written });
  await site.runOn(40);
  return { ...site, url };
}

test("digests go on after a run with the clock ahead, also on the day that it gave", async () => {
  const hook = await webhookReceiver();
  const notify = [{ kind: "webhook", url: hook.url, kinds: ["programme-digest"] }];
  const site = await surveillance({ programmes: [writtenProgramme()], notify });
  // Day 39 is a Monday. The clock is wrong more than once, as one replica's might be.
  for (const day of [39, 67, 40, 67, 46, 53, 60, 67, 68]) await site.runOn(day);
  expect(hook.accepted().map(({ facts }) => [facts.since, facts.on])).toEqual([
    [null, "1970-02-09"],
    ["1970-02-09", "1970-03-09"],
    ["1970-02-09", "1970-02-16"],
    ["1970-02-16", "1970-02-23"],
    ["1970-02-23", "1970-03-02"],
    ["1970-03-02", "1970-03-09"],
  ]);
});

test("no wait that was written with the database's clock a year ahead holds anything up", async () => {
  const [hook, inbox] = [await webhookReceiver(), await mailReceiver()];
  const notify = [
    { kind: "webhook", url: hook.url, kinds: ["sprt-signal"] },
    { ...inbox.channel, kinds: ["sprt-signal"] },
  ];
  const site = await surveillance({ monitors: [monitor()], screens: [writtenScreen()], notify });
  await site.import([...casesInLook(1, 9, 1), ...drugCases([], 60)], 40);
  hook.answer = 500;
  await site.runOn(40);
  hook.answer = 200;
  // Every time in the tables of work, so that a new column is tried too.
  const { rows } =
    await site.runtime.store.pool.query(`select table_name as t, column_name as c from information_schema.columns
    where table_schema = 'casewatch' and data_type like 'timestamp%'
      and table_name in ('deliveries', 'monitors', 'reviews', 'screens') and column_name <> 'reviewed_at'`);
  const ahead = "now() + interval '1 year'";
  await query(site.user.url, "update casewatch.reviews set result = null");
  for (const { t, c } of rows) {
    const ends = ["delivered_at", "reached_at", "refused_at"].includes(c);
    await query(site.user.url, `update casewatch.${t} set ${c} = ${ahead} where ${ends ? `${c} is not null` : "true"}`);
  }
  expect([await pendingReviews(site.db), (await listScreens(site.db)).get("s").due]).toEqual([[], false]);

  await site.runtime.run(mendFutureTimes);
  expect([await pendingReviews(site.db), (await listScreens(site.db)).get("s").due]).toEqual([
    [{ monitor: "m", look: 1 }],
    true,
  ]);
  for (const { t, c } of rows)
    expect((await site.runtime.store.pool.query(`select from casewatch.${t} where ${c} > now()`)).rowCount, c).toBe(0);
  await site.runtime.run((context) => deliver(context, context.config.notify[0]));
  expect(hook.accepted()).toMatchObject([{ id: SIGNAL }]);
  await site.runOn(40);
  await site.runOn(40);
  expect((await listScreens(site.db)).get("s").latest.run).toBe(2);
});

test("a daemon takes up a new season by itself, and one that a wrong clock began is not missed when it goes", async () => {
  vi.useFakeTimers({ toFake: ["Date", "setInterval", "clearInterval"], now: new Date("1970-06-01") });
  onTestFinished(() => void vi.useRealTimers());
  const site = await surveillance({
    programmes: [writtenProgramme({}, { seasons: { start: "01-01" } })],
    tickSeconds: 30,
    logLevel: "error",
  });
  const daemon = await startDaemon(site.runtime, () => loadConfig(join(site.user.folder, "casewatch.yaml")));
  onTestFinished(() => daemon.stop());
  const seasons = () => [...new Set(site.runtime.config.monitors.map(({ id }) => id.slice(-4)))];
  expect(seasons()).toEqual(["1970"]);
  vi.setSystemTime(new Date("1971-01-01"));
  vi.advanceTimersByTime(600_000);
  await until(() => expect(seasons()).toEqual(["1970", "1971"]));
  vi.setSystemTime(new Date("1970-06-02"));
  await daemon.reload();
  expect([seasons(), (await listAlerts(site.db)).filter(({ kind }) => kind === "monitor-dropped")]).toEqual([
    ["1970"],
    [],
  ]);
});

test("a review whose source has gone is dropped with a note, and a retired monitor's other reviews are still made", async () => {
  const site = await outsideSource();
  await site.reconfigure({ monitors: [] });
  await confirm(site, "case-11");
  expect([await site.runOn(41), (await listAudit(site.db, SIGNAL)).length]).toEqual([[], 0]);
  await site.reconfigure({ monitors: [], sources: {} });
  await redoReviews(site.db, { monitor: "m", look: 1 }, true);
  expect([await site.runOn(41), await pendingReviews(site.db, true)]).toEqual([[], []]);
  expect(await listAudit(site.db, SIGNAL)).toMatchObject([
    { action: "noted", note: expect.stringContaining("dropped") },
  ]);
});

test("a review of a look that the records no longer reach fails no run", async () => {
  const site = await surveillance({ monitors: [monitor()] });
  await site.import(casesInLook(1, 9, 1), 40);
  await site.runOn(40);
  await confirm(site, "1-0");
  await undoImport(site.runtime.store, BY);
  expect([await site.runOn(40), await pendingReviews(site.db, true)]).toEqual([[], []]);
});

test("what waits for a channel that has gone is dropped, and is sent if the channel comes back", async () => {
  const hook = Object.assign(await webhookReceiver(), { answer: 500 });
  const site = await surveillance({ monitors: [monitor()], notify: [{ kind: "webhook", url: hook.url }] });
  await site.import(casesInLook(1, 9, 1), 40);
  await site.runOn(40);
  await site.reconfigure({ notify: [] });
  expect(await site.runOn(40)).toEqual([]);
  expect(await listDeliveries(site.db, SIGNAL)).toMatchObject([{ error: expect.stringContaining("has left") }]);
  hook.answer = 200;
  await site.reconfigure({});
  expect([await site.runOn(40), hook.accepted()]).toMatchObject([[], [{ id: SIGNAL }]]);
});

/** Every table, the planner's statistics and a backup. */
async function everythingStored(site) {
  const { pool } = site.runtime.store;
  const { rows } = await pool.query(
    "select schemaname || '.' || tablename as name from pg_tables where schemaname ^@ 'casewatch'",
  );
  const texts = [await backupText(site)];
  for (const name of [...rows.map((row) => row.name), "pg_stats"])
    texts.push((await pool.query(`select string_agg(t::text, ' ') as text from ${name} t`)).rows[0].text);
  return texts.join(" ");
}
const undoFolder = (site) => join(site.user.folder, "casewatch-undo");
const people = async (site) => (await site.db.selectFrom("persons").select("person_id").execute()).length;

async function withThreeGroups(written = {}) {
  const site = await surveillance({ monitors: [monitor()], ...written });
  const [stays, goes, mistaken] = ["stays", "goes", "mistaken"].map((tag) => casesInLook(1, 3, 0, tag));
  await site.import([...stays, ...goes], 40);
  await site.import(mistaken, 40);
  await site.runOn(40);
  await confirm(site, "goes1-0", "mistaken1-0", "stays1-0");
  await undoImport(site.runtime.store, BY);
  await site.import(stays, 40, "replace");
  return { site, stays, goes, mistaken };
}

test("whom an import or an undo removes is nowhere in the store, and comes back with their verdicts for 10 imports", async () => {
  const { site, stays, goes, mistaken } = await withThreeGroups();
  const text = await everythingStored(site);
  expect([/goes1|mistaken1/.test(text), text.includes("stays1-0\t1970-01-16\tconfirmed")]).toEqual([false, true]);
  const [file, ...others] = readdirSync(undoFolder(site));
  expect(others).toEqual([]);
  expect(() => gunzipSync(readFileSync(join(undoFolder(site), file)))).toThrow();
  const [{ key }] = await query(site.user.url, "select encode(key, 'hex') as key from casewatch.removal_files");
  expect(await backupText(site)).not.toContain(key);

  await undoImport(site.runtime.store, BY);
  expect([await people(site), await reviewed(site)]).toEqual([6, ["goes1-0", "stays1-0"]]);
  await site.import([...stays, ...mistaken], 40, "replace");
  expect(await reviewed(site)).toEqual(["mistaken1-0", "stays1-0"]);
  for (let time = 0; time < 10; time++) await site.import(stays, 40);
  expect(readdirSync(undoFolder(site))).toEqual([]);
  await site.import(goes, 40);
  expect(await reviewed(site)).toEqual(["mistaken1-0", "stays1-0"]);
});

test("nobody is left once every import is undone", async () => {
  const { site } = await withThreeGroups();
  for (const _ of [1, 2]) await undoImport(site.runtime.store, BY);
  expect(await everythingStored(site)).not.toMatch(/stays1|goes1|mistaken1/);
});

test("a daemon takes a verdict out of the store as soon as its source has been loaded without the person", async () => {
  const site = await outsideSource({ tickSeconds: 1, http: { port: 0 } });
  await query(site.url, "create table loaded as select date '1970-02-20' as day");
  const source = { kind: "tables", url: site.url, extractedThrough: { query: "select day from loaded" } };
  await site.reconfigure({ sources: { s: source } });
  await confirm(site, "case-11", "case-12", "case-13");
  await query(site.url, "delete from events where person_id = 'case-11'");
  const daemon = await startDaemon(site.runtime, async () => site.runtime.config);
  onTestFinished(() => daemon.stop());
  await until(async () => expect(await reviewed(site)).toEqual(["case-12", "case-13"]));
  await query(site.url, "delete from events where person_id = 'case-12'; update loaded set day = day + 1");
  await until(async () => expect(await reviewed(site)).toEqual(["case-13"]));
});

test("an erasure reaches the file of removed people, and destroys one that it cannot read", async () => {
  const { site, stays } = await withThreeGroups();
  const { store } = site.runtime;
  expect(await erasePeople(store, ["goes1-0"], BY)).toMatchObject({ people: 1, rows: 5 });
  await undoImport(store, BY);
  expect([await people(site), await reviewed(site)]).toEqual([5, ["stays1-0"]]);

  await site.import(stays, 40, "replace");
  const path = join(undoFolder(site), readdirSync(undoFolder(site))[0]);
  const whole = readFileSync(path);
  writeFileSync(path, whole.subarray(0, -9));
  await expect(undoImport(store, BY)).rejects.toThrow("is damaged");
  await site.import(stays, 40);
  await undoImport(store, BY);
  expect(await erasePeople(store, ["goes1-1"], { ...BY, ignoreMissing: true })).toMatchObject({ filesLost: 1 });
  writeFileSync(path, whole);
  await expect(undoImport(store, BY)).rejects.toThrow("destroyed");
});

test("where no file can be written, an import says so, can be undone, and leaves removed people out of backups", async () => {
  const { site, stays } = await withThreeGroups();
  await undoImport(site.runtime.store, BY);
  site.runtime.store.undoDirectory = join(site.user.folder, "casewatch.yaml", "undo");
  expect((await site.import(stays, 40, "replace")).notes.join()).toContain("database.undoDirectory");
  expect(await backupText(site)).not.toContain("goes1");
  await undoImport(site.runtime.store, BY);
  expect([await people(site), await reviewed(site)]).toEqual([6, ["goes1-0", "stays1-0"]]);
});

test("a verdict leaves the store when its person leaves an outside source, and comes back with them for 14 days", async () => {
  const site = await outsideSource();
  await confirm(site, "case-11", "case-12", "case-13");
  await query(site.url, "delete from events where person_id in ('case-11', 'case-12')");
  await site.runOn(41);
  expect(new Set((await everythingStored(site)).match(/case-\d+/g))).toEqual(new Set(["case-13"]));
  await query(site.url, "insert into events values ('case-12', 'e', '1970-01-16')");
  await site.runOn(54);
  expect(await reviewed(site)).toEqual(["case-12", "case-13"]);
  await site.runOn(55);
  await query(site.url, "insert into events values ('case-11', 'e', '1970-01-16')");
  await site.runOn(56);
  expect([await reviewed(site), readdirSync(undoFolder(site))]).toEqual([["case-12", "case-13"], []]);
});

test("of replicas that differ, only those with the newest configuration work, until they are gone", async () => {
  const site = await surveillance({ monitors: [monitor()] });
  const open = async (changes) => {
    site.user.configure(changes);
    const runtime = await Runtime.open(
      await loadConfig(join(site.user.folder, "casewatch.yaml")),
      pino({ enabled: false }),
    );
    onTestFinished(() => runtime.close());
    return runtime;
  };
  const newer = await open({ monitors: [monitor(), monitor({ id: "added" })] });
  const restarted = await open({ logLevel: "debug" });
  const working = () => Promise.all([site.runtime, restarted].map(({ precedence }) => precedence.mayWork()));
  expect([await working(), await newer.precedence.mayWork()]).toEqual([[false, false], true]);
  expect(await listAlerts(site.db)).toEqual([]);
  expect(await site.user.run("run", "--once")).toMatchObject({ code: 1, stderr: expect.stringContaining("stands by") });

  await newer.precedence.leave();
  await until(async () => expect(await working()).toEqual([true, true]));
  expect(await listAlerts(site.db)).toMatchObject([{ id: "added:monitor-dropped:0" }]);
});

test("a replica that lacks a new channel stands by, and so drops nothing that waits for it", async () => {
  const site = await surveillance({ monitors: [monitor()] });
  site.user.configure({ notify: [{ kind: "webhook", url: (await webhookReceiver()).url }] });
  const newer = await Runtime.open(
    await loadConfig(join(site.user.folder, "casewatch.yaml")),
    pino({ enabled: false }),
  );
  onTestFinished(() => newer.close());
  expect([await site.runtime.precedence.mayWork(), await newer.precedence.mayWork()]).toEqual([false, true]);
});

test.each([
  ["programmes", 100, "there would be 500000 monitors"],
  ["screens", 201, "at most 200 items"],
])("too many %s are refused before any is read", async (key, count, message) => {
  const user = await workspace({ database: { directory: "db" } });
  const item = { exposures: Array(50).fill("not read"), outcomes: Array(100).fill("not read") };
  user.configure({ [key]: Array(count).fill(item) });
  const refusal = await loadConfig(join(user.folder, "casewatch.yaml")).catch(({ message }) => message);
  expect(refusal.split("\n")).toEqual([expect.stringContaining(message)]);
});

test("a notice that an earlier release left open is closed on the record, but not one under an early warning", async () => {
  const site = await surveillance({});
  const ended = (id, warnedEarly) => ({ id, monitor: "m", look: 1, facts: { kind: "sprt-no-signal", warnedEarly } });
  await raiseAlerts(site.db, [ended("m:plain", false), ended("m:warned", true)], []);
  const states = async () => (await listAlerts(site.db)).map(({ state }) => state);
  expect(await states()).toEqual(["closed", "open"]);
  await site.db.updateTable("alerts").set({ state: "open" }).execute();
  await site.reconfigure({});
  expect([await states(), await listAudit(site.db, "m:plain")]).toMatchObject([
    ["closed", "open"],
    [{ actor: "casewatch" }],
  ]);
});
