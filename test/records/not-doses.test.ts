import { expect, test } from "vitest";
import { surveyFiles } from "../../src/records/inspect/survey-files.js";
import { storedSource } from "../../src/records/kinds/stored-source.js";
import { parseDay } from "../../src/stats/day.js";
import {
  databaseOf,
  day,
  each,
  FOUR,
  filesOf,
  fromBoth,
  fromFiles,
  fromSource,
  OMOP,
  RIGHT,
  storeOf,
  studyOf,
} from "./both.js";

const SOURCE = { kind: "tables", extractedThrough: "2021-12-31" };
const HEADER = "person_id,code,start_date,end_date,days_supply,status";
const withRows = (...rows) => ({
  ...FOUR,
  exposures: [HEADER, ...each((id) => `${id},208,${day(60)},,,Completed`), ...rows],
});
const countsOf = ({ oddities }) => Object.fromEntries(oddities.map(({ kind, count }) => [kind, count]));

/** From files and Postgres, in a fit and in an inspection. */
async function expectRight(tables, odd, study = studyOf()) {
  const found = await fromBoth(tables, study);
  expect([found.ri.toFixed(5), found.odd]).toEqual([RIGHT.toFixed(5), odd]);
  const source = (await databaseOf(tables)).open({ ...SOURCE, kind: tables.person ? "omop" : "tables" });
  expect(countsOf(await source.survey())).toEqual(odd);
  expect(countsOf(await surveyFiles(filesOf(tables), { extractedThrough: parseDay("2021-12-31") }))).toEqual(odd);
}

test("a row that was refused or entered in error is no dose, with or without a date", async () => {
  const rows = [`5,208,${day(140)},,,not-done`, `6,208,${day(150)},,,Entered in error`, "7,208,,,,REFUSED"];
  await expectRight(withRows(...rows, `8,208,${day(150)},,,N`), { "not-given": 4 });
});

test("statuses that are not known are refused if they are many, until the study lists those that count", async () => {
  const odd = [8, 9, 10].map((id) => `${id},208,${day(170)},,,X7`);
  const usual = Array.from({ length: 300 }, () => `1,208,${day(60)},,,completed`);
  for (const few of [odd.slice(1), [...odd, ...usual]])
    expect((await fromBoth(withRows(...few))).odd).toHaveProperty("unknown-status");
  const tables = withRows(...odd);
  tables.exposures[1] = tables.exposures[1].replace("Completed", "given");
  const source = (await databaseOf(tables)).open(SOURCE);
  const cause = /status that does not say whether the dose was given/;
  await expect(fromFiles(tables)).rejects.toThrow(cause);
  await expect(fromSource(source)).rejects.toThrow(cause);
  await expect((await storeOf()).add(tables)).rejects.toThrow(cause);
  for (const { refusals } of [await source.survey(), await surveyFiles(filesOf(tables), {})])
    expect(refusals).toEqual([expect.stringMatching(cause)]);
  const picking = studyOf({ exposure: { where: { status: ["completed"] } } });
  expect((await fromBoth(tables, picking)).ri).toBeCloseTo(RIGHT, 5);
});

test("a status can have another name, or be turned off", async () => {
  const tables = withRows(`5,208,${day(140)},,,not-done`);
  const renamed = { ...tables, exposures: [HEADER.replace("status", "outcome"), ...tables.exposures.slice(1)] };
  for (const [given, status, doses] of [
    [tables, null, 13],
    [renamed, "outcome", 12],
  ]) {
    const mapped = { exposures: { columns: { status } } };
    const source = (await databaseOf(given)).open({ ...SOURCE, tables: mapped });
    for (const { records } of [
      await fromFiles(given, studyOf(), { mapping: { tables: mapped } }),
      await fromSource(source),
    ])
      expect(records.exposures.start.length).toBe(doses);
  }
});

test("a negative supply takes back one dose, on its day or soon after, in whatever order they come", async () => {
  const rows = [
    ...[`5,208,${day(140)},${day(109)},-30,reversed`, `5,208,${day(140)},,30,`],
    ...[`6,208,${day(150)},,30,`, `6,208,${day(155)},,-30,`],
    // Filled, reversed and filled again.
    ...[`7,208,${day(60)},,1,`, `7,208,${day(60)},,-1,`],
  ];
  await expectRight(withRows(...rows), { "reversed-doses": 3, "days-supply": 2 });
});

test("a reversal with no dose takes back no other, and -1 alone is an unknown supply", async () => {
  const { records, odd } = await fromBoth(withRows(`5,208,${day(70)},,-30,`, `6,208,${day(81)},,-1,`));
  expect([records.exposures.start.length, odd["unmatched-reversals"]]).toEqual([13, 2]);
  expect(records.exposures.end).toEqual(records.exposures.start);
});

test("a reversal reaches a dose of an earlier import", async () => {
  const { store, add } = await storeOf();
  expect((await add(withRows(`5,208,${day(140)},,30,`))).ri).toBeGreaterThan(RIGHT + 1);
  expect((await add(withRows(`5,208,${day(140)},,-30,`))).ri).toBeCloseTo(RIGHT, 5);
  expect(countsOf(await storedSource(store).survey())).toEqual({ "reversed-doses": 1 });
});

test("a far-off end gives way to the supply, and a near one does not", async () => {
  const study = studyOf({ exposure: { windows: [{ name: "risk", from: 1, to: 0, toAnchor: "end" }] } });
  const rows = each((id) => `${id},208,${day(60)},${["9999-12-31,29", "2099-12-31,29"][id - 1] ?? `${day(88)},5`}`);
  await expectRight({ ...OMOP, drug_exposure: [OMOP.drug_exposure[0], ...rows] }, { "far-ends": 2 }, study);
});

test("doses in the future are left out, and those of another calendar are serious", async () => {
  const tables = withRows("5,208,2564-03-02,,,");
  await expectRight(tables, { "future-doses": 1 });
  const { oddities, records } = await fromBoth(tables);
  expect([oddities[0].level, records.exposures.start.length]).toEqual(["serious", 12]);
});

test("amounts in the column dose stop only a study that goes by dose", async () => {
  const tables = {
    ...FOUR,
    exposures: ["person_id,code,start_date,end_date,dose", ...each((id) => `${id},208,${day(60)},,0.5 ml`)],
  };
  const found = await fromBoth(tables);
  expect([found.ri.toFixed(5), found.odd]).toEqual([RIGHT.toFixed(5), { "doses-unread": 1 }]);
  const byDose = studyOf({ exposure: { byDose: true } });
  await expect(fromSource((await databaseOf(tables)).open(SOURCE), byDose)).rejects.toThrow("dose: null");
  const mapping = { tables: { exposures: { columns: { dose: null } } } };
  expect((await fromFiles(tables, byDose, { mapping })).ri).toBeCloseTo(RIGHT, 5);
});
