import { once } from "node:events";
import { createServer } from "node:net";
import { sql } from "kysely";
import { expect, onTestFinished, test } from "vitest";
import { messageOfAlert } from "../../../src/alerts/message.js";
import { checkSetup } from "../../../src/run/check/check.js";
import { runOnce } from "../../../src/run/run-once.js";
import { actOnAlerts, listAlerts, listAudit } from "../../../src/store/alerts.js";
import { currentFaults } from "../../../src/store/faults.js";
import { undoImport } from "../../../src/store/import/undo.js";
import { advanceMonitor } from "../../../src/watch/advance.js";
import { surveySource } from "../../../src/watch/due-work.js";
import { query } from "../../support/database.js";
import { FOUR_TABLES, userDatabase } from "../../support/database-layouts.js";
import { webhookReceiver } from "../../support/receivers.js";
import { casesInLook, WRITTEN_STUDY, writtenMonitor } from "../../support/records.js";
import { surveillance } from "../../support/surveillance.js";

const CALM = { sprt: undefined, cusum: { relativeIncidence: 2, threshold: 50 }, accumulate: "cumulative" };
const monitor = (id, rest = {}, changes = {}) => writtenMonitor({ ...CALM, ...changes }, { id, ...rest });
const studyWith = (exposure) => ({ ...WRITTEN_STUDY, exposures: [{ ...WRITTEN_STUDY.exposures[0], ...exposure }] });
const people = [1, 2, 3].flatMap((look) => casesInLook(look, 3, 9));
const states = async (site) => (await listAlerts(site.db)).map(({ id, state }) => `${id} ${state}`);
const messages = async (site) => (await listAlerts(site.db)).map((alert) => messageOfAlert(alert, site.runtime.config));
const close = (site, id) => actOnAlerts(site.db, [id], { action: "closed", actor: "t", note: "meant" });
const checked = async (site) =>
  (await checkSetup(site.runtime.store, site.runtime.config)).map(
    ({ level, subject, message }) => `${level} ${subject}: ${message}`,
  );

test("an outage is one alert, reaches and reminds each monitor's channel, resolves itself and can come again", async () => {
  const [ofB, ofNone] = [await webhookReceiver(), await webhookReceiver()];
  const site = await surveillance({
    monitors: [monitor("a"), monitor("b", {}, { dataLagDays: 5 }), monitor("other", {}, { start: "1980-01-01" })],
    notify: [
      { kind: "webhook", url: ofB.url, monitors: ["b"] },
      { kind: "webhook", url: ofNone.url, monitors: ["other"] },
    ],
  });
  await site.import(people.slice(0, 12), 50);
  await site.runOn(83);
  expect([await states(site), ofB.accepted()]).toEqual([["a:source-overdue:2 open"], []]);
  await site.runOn(88);
  expect(ofB.accepted()).toMatchObject([
    {
      id: "a:source-overdue:2",
      facts: {
        source: "stored",
        dueOn: "1970-03-22",
        extractedThrough: "1970-02-20",
        neededThrough: "1970-03-21",
        monitors: ["a", "b"],
      },
    },
  ]);
  expect(await listAlerts(site.db, { monitor: "b" })).toHaveLength(1);
  await sql`update casewatch.deliveries set delivered_at = now() - interval '2 days'`.execute(site.db);
  await site.runOn(89);
  expect([ofB.accepted().map(({ reminder }) => reminder), ofNone.accepted()]).toEqual([[0, 1], []]);

  await site.import(people, 90);
  await site.runOn(90);
  expect(await states(site)).toEqual(["a:source-overdue:2 closed"]);
  expect(await listAudit(site.db, "a:source-overdue:2")).toMatchObject([{ action: "closed", actor: "casewatch" }]);
  await Promise.all([site.runOn(130), site.runOn(130)]);
  expect(await states(site)).toEqual(["a:source-overdue:2 closed", "a:source-overdue:3 open"]);
});

test("a source that does not answer is told of when a look is due, unless it may be back in a moment", async () => {
  const { url } = await userDatabase("select 1");
  const sources = { gone: { kind: "omop", url, schema: "absent" } };
  const site = await surveillance({ sources, monitors: ["a", "b"].map((id) => monitor(id, { source: "gone" })) });
  const survey = (today, patient) =>
    site.runtime.run((context) => surveySource({ ...context, today }, "gone", context.config.monitors, patient));
  await survey(39, false);
  await survey(40, true);
  expect(await states(site)).toEqual([]);
  await survey(40, false);
  await survey(40, true);
  expect(await states(site)).toEqual(["a:source-overdue:1 open"]);
});

test("monitors that fail alike share an alert, until the last of them recovers", async () => {
  const hierarchy = { study: studyWith({ descendants: true }) };
  const site = await surveillance({ monitors: [monitor("a", hierarchy), monitor("b", hierarchy), monitor("fine")] });
  await site.import(people, 40);
  const advance = () =>
    site.runtime.run((context) => advanceMonitor({ ...context, today: 40 }, context.config.monitors[0]));
  await advance();
  await advance();
  expect(await states(site)).toEqual([]);
  await advance();
  expect(await states(site)).toEqual(["a:look-failing:1 open"]);
  await site.runOn(40);
  expect(await messages(site)).toMatchObject([{ facts: { monitors: ["a", "b"] } }]);

  await site.reconfigure({ monitors: [monitor("a"), monitor("b", hierarchy), monitor("fine")] });
  await site.runOn(40);
  expect(await listAlerts(site.db)).toMatchObject([{ state: "open", facts: { monitors: ["b"] } }]);
  await site.reconfigure({ monitors: [monitor("a"), monitor("b"), monitor("fine")] });
  await site.runOn(40);
  expect(await states(site)).toEqual(["a:look-failing:1 closed"]);
});

test("a code that matches nothing is one alert until a record has it, and is not raised again once closed", async () => {
  const study = studyWith({ codes: ["new"] });
  const site = await surveillance({ monitors: [monitor("a", { study }), monitor("b", { study })] });
  await site.import(people, 40);
  await site.runOn(40);
  const [{ id, text }, ...more] = await messages(site);
  expect([text, more]).toEqual([expect.stringContaining("no record matches new, of exposure v"), []]);
  await close(site, id);
  await site.import(people, 80);
  await site.runOn(80);
  expect(await states(site)).toEqual([`${id} closed`]);

  const dosed = { id: "x", periods: [[0, 39]], doses: [{ code: "new", start: 3 }], events: [20] };
  await site.import([dosed], 80);
  await site.runOn(80);
  await undoImport(site.runtime.store, { actor: "t", note: "" });
  await site.runOn(80);
  expect(await states(site)).toEqual([`${id} closed`, expect.stringMatching(/data-quality:odd-records-2 open/)]);
});

test.each([
  [{ by: "sex" }, "v:risk[sex=F]", 'sex "F"'],
  [{ byDose: true }, "v#2:risk", "dose 2 of v"],
  [{ by: "sex" }, "v:risk[sex=female]", undefined],
  [{ byDose: true }, "v#1:risk", undefined],
])("with %o, the target %s lacks %s", async (exposure, target, lacking) => {
  const site = await surveillance({ monitors: [monitor("m", { study: studyWith(exposure) }, { target })] });
  await site.import(
    people.map((person) => ({ ...person, sex: "female" })),
    80,
  );
  await site.runOn(80);
  expect((await messages(site)).map(({ facts }) => facts.lacking)).toEqual(lacking ? [lacking] : []);
});

/** A case every other day, with a dose 20 days before if there is one to be had. */
const year = (doseOn) =>
  Array.from({ length: 300 }, (_, i) => ({ periods: [[0, 700]], events: [2 * i + 20], doses: doseOn(2 * i) }));

test("stalled doses are one alert until they come, and a campaign's end is none", async () => {
  const site = await surveillance({ monitors: [monitor("a"), monitor("b")] });
  await site.import(
    year((day) => (day < 400 ? [day] : [])),
    600,
  );
  expect(await checked(site)).toContainEqual(expect.stringContaining("doses of all products stop at once in 1971-02"));
  await site.runOn(600);
  expect(await messages(site)).toMatchObject([
    { kind: "data-quality", facts: { fault: "doses-stalled", since: "1971-02", monitors: ["a", "b"] } },
  ]);
  await site.import(
    year((day) => (day < 400 ? [day] : [{ code: "other", start: day }])),
    600,
  );
  await site.runOn(600);
  expect(await listAlerts(site.db)).toMatchObject([{ state: "closed" }]);
});

test("an import that empties a table is one alert without a count, and ends when it is undone", async () => {
  const site = await surveillance({
    monitors: [monitor("a"), monitor("b", { study: studyWith({ name: "w" }) }, { target: "w:risk" })],
  });
  await site.import(people, 80);
  await site.runOn(80);
  await site.import(
    people.map((person) => ({ ...person, doses: [] })),
    80,
    "replace",
  );
  await site.runOn(80);
  const said = await messages(site);
  expect(said).toMatchObject([{ id: "a:data-quality:table-shrank-3", facts: { tables: ["exposures"], importId: 2 } }]);
  expect(JSON.stringify([said[0].text, said[0].facts])).not.toMatch(/\b36\b/);
  await undoImport(site.runtime.store, { actor: "t", note: "" });
  await site.runOn(80);
  expect(await states(site)).toEqual(["a:data-quality:table-shrank-3 closed"]);
});

test("an outside source that shrinks is one alert, until the rows are back or someone accepts it", async () => {
  const doses = "insert into exposures select i, 'v', '1970-01-10' from generate_series(1, 60) i";
  const { url } = await userDatabase(`${FOUR_TABLES} ${doses};
    insert into persons select i, '1960-01-01' from generate_series(1, 60) i;
    insert into observation_periods select i, '1970-01-01', '1970-12-31' from generate_series(1, 60) i;
    insert into events select i, 'e', date '1970-01-01' + i % 40 from generate_series(1, 60) i`);
  const sources = { s: { kind: "tables", url, extractedThrough: { query: "select date '1970-02-20'" } } };
  const site = await surveillance({ sources, monitors: ["a", "b"].map((id) => monitor(id, { source: "s" })) });
  let today = 40;
  const after = async (statement) => {
    await query(url, statement);
    await site.runOn(today++);
    return (await listAlerts(site.db)).map(({ state }) => state);
  };
  const keep = (count) => `delete from exposures where person_id::int > ${count}`;
  expect([await after(keep(60)), await after(keep(49)), await after(keep(48))]).toEqual([[], [], ["open"]]);
  expect(await after(`truncate exposures; ${doses}`)).toEqual(["closed"]);
  expect(await after(keep(30))).toEqual(["closed", "open"]);
  await close(site, (await listAlerts(site.db))[1].id);
  expect(await after(keep(30))).toEqual(["closed", "closed"]);
  expect(await after(keep(0))).toEqual(["closed", "closed", "open"]);
});

const acknowledgeAll = async (site) => {
  const ids = (await listAlerts(site.db, { state: "open" })).map(({ id }) => id);
  await actOnAlerts(site.db, ids, { action: "acknowledged", actor: "t", note: "" });
};
const openFaults = async (site) =>
  (await currentFaults(site.db)).flatMap(({ monitor, fault, state }) =>
    state === "open" ? `${monitor} ${fault}` : [],
  );

test("a mistyped code is a fault before the first look, and a monitor that comes after the answer is a new alert", async () => {
  const study = studyWith({ codes: ["typo"] });
  const site = await surveillance({ monitors: [monitor("a", { study }), monitor("fine")] });
  await site.import(people, 10);
  await site.runOn(10);
  expect(await messages(site)).toMatchObject([
    { id: "a:data-quality:odd-records-1", text: expect.stringContaining("typo") },
  ]);
  await acknowledgeAll(site);
  await site.import(people, 40);
  await site.runOn(40);
  expect(await openFaults(site)).toEqual([]);
  await site.reconfigure({ monitors: [monitor("a", { study }), monitor("fine"), monitor("b", { study })] });
  await site.runOn(40);
  expect(await openFaults(site)).toEqual(["b odd-records"]);
});

test("an answered shrink hides no stall, nor an answered stall a later one; closing a shrink accepts it", async () => {
  const site = await surveillance({ monitors: [monitor("m")] });
  const dosed = (hasDose) =>
    Array.from({ length: 700 }, (_, i) => ({
      periods: [[0, 1500]],
      events: [2 * i + 20],
      doses: hasDose(2 * i) ? [2 * i] : [],
    }));
  const old = Array.from({ length: 300 }, (_, i) => ({ id: `old${i}`, periods: [[0, 9]], doses: [], events: [] }));
  const first = dosed((day) => day < 400);
  await site.import([...first, ...old], 400);
  await site.import(first, 400, "replace");
  await site.runOn(400);
  expect(await openFaults(site)).toEqual(["m table-shrank"]);
  await acknowledgeAll(site);
  await site.import(first, 600);
  await site.runOn(600);
  expect(await openFaults(site)).toEqual(["m doses-stalled"]);
  await acknowledgeAll(site);
  await close(site, (await listAlerts(site.db))[0].id);
  await site.import(
    dosed((day) => day < 1200),
    1400,
  );
  await site.runOn(1400);
  expect(await currentFaults(site.db)).toMatchObject([{ state: "open", facts: { since: "1973-04" } }]);
});

test("an answered fault of an outside source hides no further loss, other error or outage", async () => {
  const { url } = await userDatabase(`${FOUR_TABLES}
    insert into persons select i, '1960-01-01' from generate_series(1, 90) i;
    insert into exposures select person_id, 'v', '1970-01-10' from persons;
    insert into observation_periods select person_id, '1970-01-01', '1970-12-31' from persons;
    insert into events select i, 'e', date '1970-01-01' + i % 40 from generate_series(1, 90) i;
    create table loaded as select date '1970-02-20' as day`);
  const sources = { s: { kind: "tables", url, extractedThrough: { query: "select day from loaded" } } };
  const site = await surveillance({ sources, monitors: [monitor("m", { source: "s" })] });
  let today = 40;
  const newsAfter = async (statement) => {
    await acknowledgeAll(site);
    await query(url, statement);
    await site.runOn(today++);
    return (await openFaults(site)).join();
  };
  const keep = (table, count) => `delete from ${table} where person_id::int > ${count}`;
  for (const [statement, news] of [
    [keep("exposures", 90), ""],
    [keep("exposures", 70), "m table-shrank"],
    [keep("exposures", 65), ""],
    [keep("exposures", 50), "m table-shrank"],
    [keep("observation_periods", 70), "m table-shrank"],
    ["alter table events rename code to other", "m failing"],
    ["select 1", ""],
    ["alter table events rename other to code; alter table exposures rename to gone", "m failing"],
  ])
    expect(await newsAfter(statement), statement).toBe(news);
  today = 90;
  expect([await newsAfter("select 1"), await newsAfter("drop table loaded"), await newsAfter("select 1")]).toEqual([
    "m overdue",
    "m overdue",
    "",
  ]);
});

test("a configuration that drops running monitors is one alert, until they are back", async () => {
  const all = [monitor("a"), monitor("b"), monitor("c"), monitor("ended", {}, { end: "1970-02-20" })];
  const hook = await webhookReceiver();
  const site = await surveillance({ monitors: all, notify: [{ kind: "webhook", url: hook.url, monitors: ["a"] }] });
  await site.import(people, 40);
  await site.runOn(40);
  const config = { ...site.runtime.config, monitors: site.runtime.config.monitors.slice(0, 1) };
  expect((await checkSetup(site.runtime.store, config)).filter(({ subject }) => subject === "config")).toHaveLength(2);
  for (const _twice of [1, 2]) await site.reconfigure({ monitors: all.slice(0, 1) });
  await site.runOn(40);
  expect(hook.accepted()).toMatchObject([{ id: "b:monitor-dropped:1", facts: { monitors: ["b", "c"] } }]);
  await site.reconfigure({ monitors: all.slice(0, 3) });
  await site.reconfigure({ monitors: all.slice(0, 1) });
  expect(await states(site)).toEqual(["b:monitor-dropped:1 closed", "b:monitor-dropped:1-2 open"]);
});

test("looks that cannot be evaluated are one alert for a catch-up, until a look can be", async () => {
  const site = await surveillance({ monitors: [monitor("m")] });
  const runOn = (today, stuck) =>
    site.runtime.run((context) => {
      const run = async (task) => {
        const result = await context.workers.run(task);
        return stuck.includes(result?.look) ? { ...result, notEvaluated: true } : result;
      };
      return runOnce({ ...context, today, workers: { run } });
    });
  await site.import([...people, ...[4, 5, 6, 7].flatMap((look) => casesInLook(look, 3, 9))], 300);
  await runOn(120, [1, 3]);
  expect(await states(site)).toEqual(["m:look-not-evaluated:1 open"]);
  await actOnAlerts(site.db, ["m:look-not-evaluated:1"], { action: "acknowledged", actor: "t", note: "" });
  await runOn(240, [4, 6]);
  expect(await states(site)).toEqual(["m:look-not-evaluated:1 closed", "m:look-not-evaluated:6 open"]);
  await runOn(280, []);
  expect(await states(site)).toEqual(["m:look-not-evaluated:1 closed", "m:look-not-evaluated:6 closed"]);
});

test("stored looks that an undo uncovers are overdue, though no further look is due", async () => {
  const site = await surveillance({ monitors: [monitor("m")] });
  await site.import(people.slice(0, 12), 50);
  await site.import(people, 125);
  await site.runOn(125);
  await undoImport(site.runtime.store, { actor: "t", note: "" });
  await site.runOn(125);
  expect(await states(site)).toEqual(["m:source-overdue:2 open"]);
  await site.import(people, 125);
  await site.runOn(125);
  expect(await states(site)).toEqual(["m:source-overdue:2 closed"]);
});

test("check tells of unheard health alerts, a screen that cannot read and a port in use", async () => {
  const [hook, taken] = [await webhookReceiver(), createServer().listen(0, "127.0.0.1")];
  await once(taken, "listening");
  onTestFinished(() => void taken.close());
  const study = {
    outcome: { codes: ["e"], descendants: true },
    otherExposures: { windows: WRITTEN_STUDY.exposures[0].windows },
    prior: { kind: "laplace", variance: 1 },
  };
  const site = await surveillance({
    http: { port: taken.address().port },
    monitors: [monitor("a"), monitor("b")],
    screens: [{ id: "s", schedule: "0 3 1 * *", study }],
    notify: [
      { kind: "webhook", url: hook.url, kinds: ["cusum-alarm", "data-quality"] },
      { kind: "webhook", url: hook.url, monitors: ["b"] },
    ],
  });
  await site.import(people, 80);
  expect((await checked(site)).filter((line) => /health|screen|http/.test(line))).toEqual([
    expect.stringMatching(/^warning monitor a: .*health alerts \(source-overdue, look-failing,/),
    expect.stringMatching(/^error screen s: .*hierarchy/),
    expect.stringMatching(/^warning http: .*in use/),
  ]);
});
