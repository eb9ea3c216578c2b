import { join } from "node:path";
import { sql } from "kysely";
import { expect, test } from "vitest";
import { messageOfAlert } from "../../../src/alerts/message.js";
import { statusText } from "../../../src/cli/stored-status.js";
import { loadConfig } from "../../../src/config/config.js";
import { monitorSchema } from "../../../src/config/monitor.js";
import { listAlerts } from "../../../src/store/alerts.js";
import { backUp } from "../../../src/store/backup/back-up.js";
import { restore } from "../../../src/store/backup/restore.js";
import { erasePeople } from "../../../src/store/import/erase.js";
import { undoImport } from "../../../src/store/import/undo.js";
import { listDeliveries } from "../../../src/store/outbox.js";
import { getReview } from "../../../src/store/reviews.js";
import { readStoredReport } from "../../../src/store/stored-report.js";
import { addCodes } from "../../../src/watch/definitions.js";
import { monitorsCsv } from "../../../src/web/api/downloads.js";
import { monitorSummaries } from "../../../src/web/common/views.js";
import { workspace } from "../../support/cli.js";
import { webhookReceiver } from "../../support/receivers.js";
import { casesInLook, defaultMonitor, WRITTEN_STUDY, writtenMonitor } from "../../support/records.js";
import { surveillance } from "../../support/surveillance.js";

const BY = { actor: "tester", note: "why" };
const SPRT = writtenMonitor({ cusum: undefined });
const quiet = casesInLook(1, 1, 2);
const excess = casesInLook(1, 9, 0, "x");
const results = async (site) => (await listAlerts(site.db)).filter(({ kind }) => /sprt|restated/.test(kind));
const causes = async (site) => (await site.status()).monitors[0].restated.reasons.map(({ cause }) => cause);
const undo = (site) => undoImport(site.runtime.store, BY);

test("a restated signal, its withdrawal and its return are each one alert, with its own review, to the signal's channel", async () => {
  const hook = await webhookReceiver();
  const site = await surveillance({
    monitors: [SPRT],
    notify: [{ kind: "webhook", url: hook.url, kinds: ["sprt-signal"] }],
  });
  const again = () => site.import(excess, 40);
  for (const change of [
    () => site.import(quiet, 40),
    again,
    () => undo(site),
    again,
    () => site.import(casesInLook(2, 9, 0), 80),
  ]) {
    await change();
    await site.runOn(80);
  }
  const alerts = await results(site);
  expect(alerts.map(({ id }) => id.replace("m:restated-decision:sprt-", ""))).toEqual([
    "continue-to-signal",
    "signal-to-continue",
    "continue-to-signal-2",
  ]);
  const [signal, withdrawal] = alerts.map((alert) => messageOfAlert(alert, site.runtime.config));
  expect([signal.summary, withdrawal.summary]).toEqual([
    "m: SPRT signal on today's records",
    "m: the SPRT signal is withdrawn on today's records",
  ]);
  expect(withdrawal.text).toContain("Why: import 2 was undone");
  const reviews = await Promise.all(alerts.map((alert) => getReview(site.db, alert)));
  expect(reviews.map(({ result }) => result.main.targetEvents)).toEqual([10, 1, 10]);
  const reports = await Promise.all(alerts.map((alert) => readStoredReport(site.db, site.runtime.config, alert)));
  expect(reports.map(({ review }) => review.outdated)).toEqual(["replaced", "replaced", undefined]);
  for (const { id } of alerts) expect(await listDeliveries(site.db, id)).toHaveLength(1);

  const service = { db: site.db, config: () => site.runtime.config, today: () => 80 };
  expect(monitorsCsv(await monitorSummaries(service), site.runtime.config)).toMatch(
    /m,m,signal,.*,restated,signal,late-records/,
  );
  expect(statusText(await site.status())).toMatch(
    /signal \(restated\)[\s\S]*Caution: m .*Why: events arrived.*As stored/,
  );
});

test("a signal keeps its own alert when records that change nothing come late with it", async () => {
  const site = await surveillance({ monitors: [SPRT] });
  await site.import(quiet, 40);
  await site.runOn(40);
  await site.import([...casesInLook(1, 0, 1, "late"), ...casesInLook(2, 9, 0)], 80);
  await site.runOn(80);
  expect((await results(site)).map(({ id }) => id)).toEqual(["m:sprt-signal:2"]);
});

test("a signal in a look past a corrected extraction date is withdrawn", async () => {
  const site = await surveillance({ monitors: [SPRT] });
  await site.import(quiet, 40);
  await site.import(casesInLook(2, 9, 0), 80);
  await site.runOn(80);
  await undo(site);
  await site.runOn(80);
  expect((await site.status()).monitors[0]).toMatchObject({
    state: "watching",
    looks: { length: 2 },
    restated: { looks: [{ look: 1 }] },
  });
  expect(await causes(site)).toEqual(["undone-import", "shorter-data"]);
  expect((await results(site)).map(({ id }) => id)).toEqual([
    "m:sprt-signal:2",
    "m:restated-decision:sprt-signal-to-continue",
  ]);
});

test("a recording date is named as a new rule only where an earlier release took the look", async () => {
  const site = await surveillance({ monitors: [SPRT] });
  await site.import(quiet, 40);
  await site.runOn(40);
  const recordedLate = quiet.map((person, i) =>
    i > 0 ? person : { ...person, events: [{ code: "e", day: 15, recorded: 60 }] },
  );
  await sql`alter table casewatch.looks disable trigger append_only`.execute(site.db);
  for (const [edition, expected] of [
    [2, []],
    [1, ["new-release"]],
  ]) {
    await sql`update casewatch.looks set rules_edition = ${edition}`.execute(site.db);
    await site.import(recordedLate, 72 - edition, "replace");
    await site.runOn(71);
    expect(await causes(site)).toEqual([...expected, "withdrawn-records"]);
  }
});

test("a code is added only by audited widening, which restates the path and lasts through a backup", async () => {
  const withCodes = (codes, outcome = ["e"]) => ({
    ...SPRT,
    study: { ...SPRT.study, outcome: { codes: outcome }, exposures: [{ ...WRITTEN_STUDY.exposures[0], codes }] },
  });
  const site = await surveillance({ monitors: [SPRT] });
  await site.import([...quiet, ...excess.map((person) => ({ ...person, doses: [{ code: "w", start: 10 }] }))], 40);
  await site.runOn(40);
  const wide = withCodes(["v", "w"]);
  const add = (written, named = ["w"], by = BY) => addCodes(site.db, monitorSchema.parse(written), named, by);
  await expect(site.reconfigure({ monitors: [wide] })).rejects.toThrow(/To add "w" to v .*add-code/);
  await expect(add(withCodes(["w"]))).rejects.toThrow(/more than codes added/);
  await expect(add(withCodes(["v", "w"], ["e", "f"]))).rejects.toThrow(/more than codes added/);
  await expect(add(withCodes(["v", "w", "typo"]))).rejects.toThrow(/name exactly these/);
  await expect(add(SPRT)).rejects.toThrow(/adds no code/);
  await expect(add(wide, ["w"], { ...BY, note: " " })).rejects.toThrow(/says why/);
  await add(wide);

  // A replica that has not been reloaded must not restate with the old codes.
  expect(await site.runOn(40)).toContainEqual(expect.stringContaining('monitor "m" failed'));
  await site.reconfigure({ monitors: [wide] });
  await site.runOn(40);
  const [monitor] = (await site.status()).monitors;
  expect(monitor).toMatchObject({
    state: "signal",
    error: null,
    definition: { study: wide.study },
    addedCodes: [{ ...BY, afterLook: 1 }],
  });
  expect(await causes(site)).toContain("added-code");

  const file = join(site.user.folder, "store.backup");
  await backUp(site.runtime.config.database, file);
  const copy = await workspace({ monitors: [wide] });
  await restore((await loadConfig(join(copy.folder, "casewatch.yaml"))).database, file);
  expect((await copy.json("status")).monitors[0]).toMatchObject({
    state: "signal",
    definition: { study: wide.study },
    addedCodes: [BY],
  });
});

test("the stored state goes by the stored looks alone, whichever path has the alarm", async () => {
  const states = async (site) => {
    const [{ state, restated }] = await monitorSummaries({
      db: site.db,
      config: () => site.runtime.config,
      today: () => 120,
    });
    return [state, restated.storedState];
  };
  const site = await surveillance({ monitors: [writtenMonitor({ sprt: undefined })] });
  const later = [...casesInLook(2, 1, 3), ...casesInLook(3, 1, 3)];
  await site.import([...quiet, ...later], 120);
  await site.runOn(120);
  await site.import(excess, 120);
  await site.runOn(120);
  expect(await states(site)).toEqual(["signal", "watching"]);

  await site.reconfigure({ monitors: [writtenMonitor({ sprt: undefined }, { id: "n" })] });
  await site.runOn(120);
  await undo(site);
  await site.runOn(120);
  expect(await states(site)).toEqual(["watching", "signal"]);
});

test("an erasure is a reason only where it may have changed the looks", async () => {
  const site = await surveillance({ monitors: [SPRT] });
  await site.import([...quiet, { ...quiet[0], id: "well", events: [] }], 40);
  await site.runOn(40);
  await erasePeople(site.runtime.store, ["well"], BY);
  await site.import(casesInLook(1, 1, 1, "late"), 40);
  await site.runOn(40);
  expect(await causes(site)).toEqual(["late-records"]);
  await erasePeople(site.runtime.store, ["1-0", "1-1", "1-2"], BY);
  await site.runOn(40);
  expect(await causes(site)).toEqual(["erasure", "withdrawn-records"]);
});

test("a signal leaves one alert to answer, as does its withdrawal, and no channel misses both", async () => {
  const [all, warnings] = [await webhookReceiver(), await webhookReceiver()];
  const site = await surveillance({
    monitors: [defaultMonitor()],
    notify: [
      { kind: "webhook", url: all.url },
      { kind: "webhook", url: warnings.url, kinds: ["early-warning"] },
    ],
  });
  const states = async () => (await listAlerts(site.db)).map(({ id, state }) => `${id} ${state}`);
  await site.import(quiet, 40);
  await site.import(casesInLook(1, 60, 10, "x"), 40);
  await site.runOn(40);
  expect(await states()).toEqual(["m:sprt-signal:1 open", "m:early-warning:1 closed"]);
  await undo(site);
  await site.runOn(40);
  expect((await states()).slice(2)).toEqual([
    "m:restated-decision:sprt-signal-to-continue open",
    "m:restated-decision:sprt-early-warning-withdrawn closed",
  ]);
  expect([all.accepted().length, warnings.accepted().map(({ facts }) => facts.beside)]).toEqual([
    2,
    all.accepted().map(({ id }) => id),
  ]);
});

test("the default CUSUM's alarm is a notice beside a signal of the same restatement", async () => {
  const sprt = { relativeIncidence: 2, alpha: 1e-6, beta: 1e-6 };
  const site = await surveillance({
    monitors: [{ ...defaultMonitor({ sprt }), study: { ...WRITTEN_STUDY, model: "standard" } }],
  });
  await site.import([...quiet, ...casesInLook(2, 1, 2)], 80);
  await site.runOn(80);
  await site.import([...casesInLook(1, 20, 0, "x"), ...casesInLook(2, 20, 0, "x")], 80);
  await site.runOn(80);
  const alerts = await listAlerts(site.db);
  expect(alerts.map(({ facts, state }) => `${facts.test} ${state}`)).toEqual(["sprt open", "cusum closed"]);
});
