import { inspect } from "node:util";
import { expect, test } from "vitest";
import { InputError } from "../../../src/errors.js";
import { reportingDelay } from "../../../src/records/kinds/reporting-delay.js";
import { storedSource } from "../../../src/records/kinds/stored-source.js";
import { REVERSAL } from "../../../src/records/not-doses.js";
import { dayOf, FAR_FUTURE } from "../../../src/stats/day.js";
import { importRecords } from "../../../src/store/import/import-records.js";
import { listShrinks } from "../../../src/store/import/log.js";
import { undoImport } from "../../../src/store/import/undo.js";
import { createTestStore, query } from "../../support/database.js";
import { built, codeSet, expectedCases, feed, people, request, untidyRows } from "../../support/database-records.js";

const add = (store, rows, more = {}) => importRecords(store, { mode: "add", today: 100, ...more }, feed(rows));
const replace = (store, rows, more = {}) => add(store, rows, { mode: "replace", ...more });
const stored = async (store, attributes = []) =>
  people((await storedSource(store).read(request({ attributes }))).records);
const event = (id, day, code = "itp") => ["event", id, code, day];

test("stored rows read back as they were given, and a repeat changes nothing", async () => {
  const store = await createTestStore();
  const source = storedSource(store);
  expect((await source.state()).extractedThrough).toBeUndefined();
  const rows = untidyRows(1, 300);
  expect((await add(store, rows)).changed).toBe(true);
  const state = await source.state();
  for (const again of [add, replace]) {
    expect((await again(store, rows)).changed).toBe(false);
    expect(await source.state()).toEqual(state);
    expect(await stored(store, ["sex"])).toEqual(people(expectedCases(rows, request())));
  }
  const others = untidyRows(2, 200);
  await replace(store, others);
  expect(await stored(store, ["sex"])).toEqual(people(expectedCases(others, request())));
  expect((await source.state()).revision).not.toBe(state.revision);
});

test("keeps awkward text and dates of any year", async () => {
  const store = await createTestStore();
  const rows = ["a\tb", "\\N", 'q"{,}', "NULL", "\\.", "line\r\nbreak", "é😀", "00042", "42"].flatMap((text) => [
    ["person", text, dayOf(0, 2, 29), { "we'ird": text }],
    ["period", text, dayOf(1, 1, 1), dayOf(9999, 12, 31)],
    ["exposure", text, text, -5, -5, 0],
    event(text, dayOf(1582, 10, 10), text),
  ]);
  await add(store, rows);
  expect(await stored(store, ["we'ird"])).toEqual(people(built(rows)));
  await expect(stored(store, ["sex"])).rejects.toThrow(`has no attribute "sex"; it has we'ird`);
  await expect(add(store, [["person", "1", 0, { sex: "\0" }]])).rejects.toThrow("NUL");
  await expect(add(store, [event("x".repeat(401), 0)])).rejects.toThrow("limit of 400");
});

test("a newer batch corrects a person and closes a period", async () => {
  const store = await createTestStore();
  await add(store, [
    ["person", "1", 0, { sex: "f", region: "north" }],
    ["period", "1", 1, 5],
    ["period", "1", 10, FAR_FUTURE],
    event("1", 12),
  ]);
  const { tables } = await add(store, [
    ["person", "1", -3, { sex: "m" }],
    ["period", "1", 10, 20],
    event("1", 12),
    event("1", 15),
  ]);
  expect(tables.events).toEqual({ read: 2, added: 1, updated: 0, removed: 0 });
  expect(await stored(store, ["sex", "region"])).toEqual([
    {
      birth: -3,
      attributes: { sex: "m", region: "north" },
      periods: ["1 5", "10 20"],
      exposures: [],
      events: ["itp 12", "itp 15"],
    },
  ]);
});

test("the extraction date goes back only when told to, or on a replacement", async () => {
  const store = await createTestStore();
  const dated = (mode, day, extractedThrough?) =>
    importRecords(store, { mode, today: 100, extractedThrough }, async (sink) => {
      sink.event(`${day}`, "itp", 1);
      return { extractedThrough: day };
    }).then(async () => (await storedSource(store).state()).extractedThrough);
  expect(await dated("add", 90)).toBe(90);
  expect(await dated("add", 80)).toBe(90);
  expect(await dated("add", undefined)).toBe(100);
  expect(await dated("add", 95, 70)).toBe(70);
  expect(await dated("replace", 60)).toBe(60);
});

test("a failed or empty replacement leaves the store as it was", async () => {
  const store = await createTestStore();
  await add(store, [event("1", 1)]);
  const before = [await stored(store), await storedSource(store).state()];
  const failing = (fail) =>
    importRecords(store, { mode: "replace", today: 200 }, async (sink) => {
      for (let n = 0; n < 40_000; n++) {
        sink.event(`${n}`, "itp", 2);
        if (n % 1000 === 0) await sink.drain();
        if (n === 20_000) await fail(sink);
      }
      return {};
    });
  await expect(failing(() => Promise.reject(new InputError("line 3")))).rejects.toThrow(InputError);
  const refused = await failing((sink) => sink.event("secret-id", "itp", 0.5)).catch((error) => error);
  expect(refused.message).toContain("22P02");
  expect(inspect(refused)).not.toMatch(/secret-id|0\.5/);
  const cut =
    "select pg_terminate_backend(pid) from pg_stat_activity where datname = current_database() and query like 'copy%'";
  await expect(failing(() => query(store.url, cut))).rejects.toThrow();
  await expect(replace(store, [])).rejects.toThrow("no rows");
  expect([await stored(store), await storedSource(store).state()]).toEqual(before);
});

test("imports at the same time take turns, and an open snapshot keeps the old rows", async () => {
  const store = await createTestStore();
  const rows = untidyRows(3, 200);
  const summaries = await Promise.all([add(store, rows), add(store, rows), add(store, rows)]);
  expect(summaries.filter(({ changed }) => changed)).toHaveLength(1);
  await store.db
    .transaction()
    .setIsolationLevel("repeatable read")
    .execute(async (reader) => {
      await reader.selectFrom("imports").select("id").execute();
      await replace(store, [event("1", 1)]);
      const events = await reader.selectFrom("events").select("code").execute();
      expect(events).toHaveLength(rows.filter(([kind]) => kind === "event").length);
    });
});

test("reports delays from the first arrival, without the backlog", async () => {
  const store = await createTestStore();
  const backlog = [event("old", 1)];
  await add(store, backlog, { today: 100 });
  expect(await reportingDelay(store)).toEqual({ count: 0, median: null, p90: null, p95: null, p99: null });
  const late = Array.from({ length: 100 }, (_, n) => event(`${n}`, 299 - n));
  await add(store, [...late, late[0], event("straggler", 50)], { today: 300 });
  await replace(store, [...backlog, ...late.slice(50)], { today: 400 });
  await replace(store, [...late, event("x", 493, "gbs"), ["descendant", "neuro", "gbs"]], { today: 500 });
  expect(await reportingDelay(store, codeSet(["itp"]))).toEqual({ count: 100, median: 50, p90: 90, p95: 95, p99: 99 });
  expect(await reportingDelay(store, codeSet(["neuro"], { descendants: true }))).toMatchObject({ count: 1, median: 7 });
  expect((await reportingDelay(store)).count).toBe(101);
});

test("a death or a recording date that becomes known updates the row, and a batch without it leaves it", async () => {
  const store = await createTestStore();
  const batch = (life?, recorded?) => [
    ["person", "1", 0, {}, life],
    ["event", "1", "itp", 5, recorded],
  ];
  const rows = async () =>
    (
      await store.pool.query(
        "select death_date, birth_known_to, recorded_date from casewatch.persons, casewatch.events",
      )
    ).rows.map(Object.values);
  await add(store, batch({ birthKnownTo: "year" }));
  expect(await rows()).toEqual([[null, "year", null]]);
  await add(store, batch({ death: 9, birthKnownTo: "month" }, 7));
  expect(await rows()).toEqual([["1970-01-10", "month", "1970-01-08"]]);
  await add(store, batch(undefined, 6));
  expect((await add(store, batch())).changed).toBe(false);
  expect(await rows()).toEqual([["1970-01-10", null, "1970-01-07"]]);
  await replace(store, batch());
  expect(await rows()).toEqual([[null, null, null]]);
});

const stating = (store, rows, stated, more = {}) =>
  importRecords(store, { mode: "add", today: 100, monitors: [], ...more }, async (sink) => {
    await feed(rows)(sink);
    return { extractedThrough: stated };
  });

test("an extraction date in the future is refused, whatever gives it", async () => {
  const store = await createTestStore();
  await expect(stating(store, [event("1", 1)], 101)).rejects.toThrow("1970-04-12, is after today");
  await expect(stating(store, [event("1", 1)], 90, { extractedThrough: 101 })).rejects.toThrow("after today");
  expect(await stored(store)).toEqual([]);
  expect((await stating(store, [event("1", 1)], 101, { extractedThrough: 100 })).extractedThrough).toBe(100);
});

test("a mistyped extraction date ends with its correction, but an older batch does not move the date", async () => {
  const store = await createTestStore();
  const through = async (...args: [unknown, unknown]) => (await stating(store, ...args)).extractedThrough;
  await through([event("1", 1)], 95);
  expect(await through([event("1", 1)], 59)).toBe(59);
  const older = [event("2", 1), event("3", 1)];
  expect([await through(older, 30), await through(older, 30)]).toEqual([59, 59]);
  await store.pool.query("update casewatch.imports set extracted_through = '2062-01-01'");
  expect(await stating(store, [event("4", 1)], 70)).toMatchObject({
    extractedThrough: 70,
    notes: [expect.stringContaining("2062-01-01, was a mistake")],
  });
});

test("a batch without a date ends with its latest record that is not in the future", async () => {
  const store = await createTestStore();
  const open = [["period", "1", 2, dayOf(9999, 12, 31)], ["exposure", "1", "v", 3, 90, 1], event("1", 5000)];
  await stating(store, [["person", "1", 0, {}]], undefined);
  expect(await stating(store, [...open, event("1", 40)], undefined)).toMatchObject({
    extractedThrough: 40,
    notes: [expect.stringContaining("latest of them, on 1970-02-10")],
  });
  expect((await stating(store, open, undefined)).extractedThrough).toBe(40);
  expect((await stating(store, open, undefined, { mode: "replace" })).extractedThrough).toBe(3);
  expect((await stating(store, [["period", "2", 2, 50]], undefined)).extractedThrough).toBe(50);
});

test("a batch without a date ends with its records where every period has ended too, however often it comes", async () => {
  const store = await createTestStore();
  const every = (count, dataLagDays, start = 0) => ({ start, every: { count, unit: "day" }, dataLagDays });
  const through = async (today, monitors = [every(30, 5)], end = 50) =>
    (await stating(store, [["period", "1", 2, end], event("1", 40)], undefined, { today, monitors, mode: "replace" }))
      .extractedThrough;
  expect([await through(70), await through(415)]).toEqual([50, 50]);
  // A finished series allows the look of days 30 to 59, and no monitor a look that lies wholly after it.
  expect(await through(416)).toBe(64);
  expect(await through(416, [every(30, 5), every(7, 0), every(1, 0, 51)])).toBe(55);
  expect(await through(900, undefined, 59)).toBe(64);
  expect(await through(900, undefined, FAR_FUTURE)).toBe(40);
});

const dose = (id, day, end = day) => ["exposure", id, "v", day, end, 1];
const IDS = Array.from({ length: 20 }, (_, n) => `${n}`);
/** Everyone has a dose, and visits on days 20 and 57. */
const historyOf = (id) => [["period", id, 0, FAR_FUTURE], dose(id, 10), event(id, 20), event(id, 57)];

async function withHistory() {
  const store = await createTestStore();
  await add(store, IDS.flatMap(historyOf), { extractedThrough: 60 });
  return { store, offer: (rows) => add(store, rows, { unlessCorrecting: true, dryRun: true }) };
}

test("a batch that sends stored rows again and changes one is refused, until the user says how to take it", async () => {
  const { store, offer } = await withHistory();
  const [period, given, first, second] = historyOf("0");
  const others = IDS.slice(1).flatMap(historyOf);
  for (const [rows, table] of [
    [[...others, period, given, event("0", 40), second], "events"],
    [[...others, period, given, event("0", 20, "gbs"), second], "events"],
    [[...others, period, dose("0", 45), first, second], "exposures"],
    [[period, given, event("0", 27), second], "events"],
    [[period, dose("0", 10, 30), first, second], "exposures"],
    [[["period", "0", 1, 50], given], "observation_periods"],
  ])
    await expect(offer(rows)).rejects.toThrow(`(1 in ${table})`);
  const corrected = [period, given, event("0", 27), second];
  await expect(add(store, corrected, { unlessCorrecting: true })).rejects.toThrow(InputError);
  expect((await add(store, corrected)).tables.events.added).toBe(1);
});

test("a feed of new rows goes through, and those close to a stored one are counted", async () => {
  const { offer } = await withHistory();
  const week = IDS.flatMap((id) => [["period", id, 61, 67], event(id, 66)]);
  // Late visits, of which two repeat a stored one by chance.
  const late = [...IDS.slice(0, 6).map((id) => event(id, 55)), event("0", 20), event("7", 20)];
  expect((await offer([...week, ...late])).nearCopies).toEqual({ observationPeriods: 20, events: 6 });
  for (const rows of [
    // Each new case comes with all their doses.
    IDS.flatMap((id) => [dose(id, 10), event(id, 66)]),
    // The last weeks again, with a late row.
    [...IDS.map((id) => event(id, 57)), event("0", 58), event("1", 66)],
    [...historyOf("0").slice(1), ["period", "0", -5, FAR_FUTURE]],
    [event("0", 20), event("0", 57), ["exposure", "0", "v", 10, 39, REVERSAL]],
  ])
    expect(await offer(rows)).toMatchObject({ changed: true, nearCopies: {} });
});

test("records a sharp shrink until it is undone, and knows when the rows are back", async () => {
  const store = await createTestStore();
  const events = (count) => Array.from({ length: count }, (_, n) => event(`${n}`, 1));
  await add(store, [...events(100), ["exposure", "1", "v", 1, 1, 1]]);
  expect((await replace(store, events(81), { dryRun: true })).shrunk).toEqual([
    { table: "exposures", before: 1, after: 0 },
  ]);
  expect(await listShrinks(store.db)).toEqual([]);
  await replace(store, events(80));
  await add(store, events(81));
  expect(await listShrinks(store.db)).toMatchObject([
    { importId: 2, table: "exposures", recovered: false },
    { importId: 2, table: "events", before: 100, after: 80, recovered: true },
  ]);
  for (const id of [3, 2]) await undoImport(store, { actor: "a", note: "" }, id);
  expect(await listShrinks(store.db)).toEqual([]);
});
