import { expect, test } from "vitest";
import { fit, readRecords } from "../../src/index.js";
import { caseRequest } from "../../src/records/case-request.js";
import { inspectionOf } from "../../src/records/inspect/inspection.js";
import { surveyFiles } from "../../src/records/inspect/survey-files.js";
import { storedSource } from "../../src/records/kinds/stored-source.js";
import { formatDay, parseDay } from "../../src/stats/day.js";
import { undoImport } from "../../src/store/import/undo.js";
import { databaseOf, day, each, FOUR, filesOf, fromBoth, fromFiles, OMOP, RIGHT, storeOf, studyOf } from "./both.js";

const HEADER = FOUR.observation_periods[0];
const startingOn = (start) => ({
  ...FOUR,
  observation_periods: [HEADER, ...each((id) => `${id},${start(id)},2021-12-31`)],
});
const REGISTERED = startingOn((id) => `${1990 + id}-03-04`);
const firstDayOf = ({ records }) => formatDay(Math.min(...records.periods.start));

/** `count` people, each with a dose on day 60 and one event. */
function many(count, eventDay, period) {
  const rows = (line) => Array.from({ length: count }, (_, id) => `${id},${line(id)}`);
  return {
    persons: [FOUR.persons[0], ...rows(() => "1960-02-11")],
    observation_periods: [HEADER, ...rows(period)],
    exposures: [FOUR.exposures[0], ...rows(() => `208,${day(60)},`)],
    events: [FOUR.events[0], ...rows((id) => `9,${day(eventDay(id))}`)],
  };
}

test("people who were registered years before the events begin are observed from then on", async () => {
  const found = await fromBoth(REGISTERED);
  expect(found.ri).toBeCloseTo(RIGHT, 5);
  expect(found.odd).toEqual({ "start-inferred": 12 });
  expect((await (await storeOf()).add(REGISTERED)).ri).toBeCloseTo(RIGHT, 5);
  const observation_period = [OMOP.observation_period[0], ...REGISTERED.observation_periods.slice(1)];
  expect((await fromBoth({ ...OMOP, observation_period })).ri).toBeCloseTo(RIGHT, 5);
});

test("a few rows of medical history do not hide where the events begin", async () => {
  const tables = many(
    120,
    (id) => (id < 4 ? -900 * (id + 1) : 3 * (id - 4)),
    () => "2005-01-01,2021-12-31",
  );
  const found = await fromBoth(tables);
  expect([firstDayOf(found), found.fit.cases]).toEqual(["2021-01-01", 116]);
});

test("a gap of months is cut where the events are steady, and not where they keep to a season", async () => {
  const steady = await fromBoth(
    many(
      120,
      (id) => 3 * id,
      () => "2020-05-01,2021-12-31",
    ),
  );
  expect(firstDayOf(steady)).toBe("2021-01-01");
  const summer = await fromBoth(
    many(
      120,
      (id) => 150 + id,
      () => "2021-01-01,2021-12-31",
    ),
  );
  expect([firstDayOf(summer), summer.odd]).toEqual(["2021-01-01", {}]);
});

test("a gap of weeks is cut where there are cases enough to show it", async () => {
  const since = (count) =>
    fromBoth(
      many(
        count,
        (id) => Math.floor((id * 365) / count),
        () => "2020-11-17,2021-12-31",
      ),
    );
  expect([firstDayOf(await since(400)), firstDayOf(await since(100))]).toEqual(["2021-01-01", "2020-11-17"]);
});

test("a rare outcome is not cut: not by chance, not where doses cause it, and not where other events came earlier", async () => {
  const since2017 = () => "2017-01-01,2021-12-31";
  for (const tables of [many(4, (id) => 100 + 50 * id, since2017), many(25, (id) => 61 + id, since2017)]) {
    const found = await fromBoth(tables);
    expect([firstDayOf(found), found.odd]).toEqual(["2017-01-01", {}]);
  }
  const events = [...FOUR.events, ...each((id) => `${id},7,${1990 + id}-05-06`)];
  const found = await fromBoth({ ...REGISTERED, events });
  expect([firstDayOf(found), found.odd]).toEqual(["1991-03-04", { "start-doubtful": 1 }]);
});

test.each(["1900-01-01", "1899-12-30", "1970-01-01"])("one start of %s stands for an unknown one", async (start) => {
  const found = await fromBoth(startingOn((id) => (id === 1 ? start : "2021-01-01")));
  expect(found.ri).toBeCloseTo(RIGHT, 5);
  expect(found.odd).toEqual({ "start-inferred": 1 });
});

test("a late record and a later look do not move the first day, and a monitor that starts after it is left alone", async () => {
  const tables = many(
    120,
    (id) => 9 + 3 * id,
    () => "2005-01-01,2021-12-31",
  );
  const late = { ...tables, events: [...tables.events, `50,9,${day(4)}`] };
  const study = studyOf({ observation: { minPriorDays: 30 } });
  const requests = [
    [-700, 200],
    [-700, 364],
    [0, 364],
  ].map((days) => caseRequest(study, ...days.map((at) => parseDay(day(at)))));
  for (const load of [tables, late]) {
    const source = (await databaseOf(load)).open({ kind: "tables", extractedThrough: "2021-12-31" });
    const shared = await source.readShared(requests);
    const extracts = requests.map((request) => shared.extractFor(request));
    expect(extracts.map(firstDayOf)).toEqual(["2021-01-01", "2021-01-01", "2005-01-01"]);
    expect(extracts).toEqual(await Promise.all(requests.map((request) => source.read(request))));
  }
});

test("a stated first day is taken as it is, however it is given", async () => {
  // By hand: 4 events in 28 days against 8 in the other 337 + 366.
  const right = 4 / 28 / (8 / 703);
  const found = await fromBoth(REGISTERED, studyOf(), { extractedFrom: "2020-01-01" });
  expect(found.ri).toBeCloseTo(right, 5);
  expect(found.odd).toEqual({ "start-cut": 12 });
  const study = {
    outcome: { codes: ["9"] },
    exposures: [{ name: "v", codes: ["208"], windows: [{ name: "r", from: 1, to: 28 }] }],
  };
  const records = await readRecords(filesOf(REGISTERED), { extractedFrom: "2020-01-01" });
  expect(fit(study, records).terms[0].ri).toBeCloseTo(right, 5);
  const own = await fromBoth(REGISTERED, studyOf({ observation: { from: "2020-01-01" } }));
  expect([own.ri.toFixed(5), own.odd]).toEqual([right.toFixed(5), {}]);
  await expect(fromBoth(FOUR, studyOf(), { extractedFrom: "2022-01-01" })).rejects.toThrow("2022-01-01");
});

test("the store keeps a first day through later imports, and an undo takes it back", async () => {
  const { store, add, read } = await storeOf();
  const revision = async () => (await storedSource(store).state()).revision;
  await add(REGISTERED, { extractedFrom: parseDay("2020-01-01") });
  const before = await revision();
  expect(firstDayOf(await add(REGISTERED))).toBe("2020-01-01");
  expect(await revision()).toBe(before);
  expect(firstDayOf(await add(REGISTERED, { extractedFrom: parseDay("2020-06-01") }))).toBe("2020-06-01");
  expect(await revision()).not.toBe(before);
  await undoImport(store, { actor: "ann", note: "" });
  expect(firstDayOf(await read())).toBe("2020-01-01");
});

test("an inspection with no study points at periods that start long before the events", async () => {
  const kindsOf = async (start) => {
    const found = await surveyFiles(
      filesOf(
        many(
          20,
          (id) => 15 * id,
          () => `${start},2021-12-31`,
        ),
      ),
      {},
    );
    return inspectionOf(found, { minCellCount: 0, top: 1 }).oddities.map(({ kind }) => kind);
  };
  expect(await kindsOf("2010-01-01")).toContain("start-doubtful");
  expect(await kindsOf("2021-01-01")).not.toContain("start-doubtful");
});

test("periods from each person's first record to their last are serious, and those from a dose to a fatal event are not", async () => {
  const eventDay = (id) => 5 + 8 * id;
  const drawn = many(40, eventDay, (id) => `${day(Math.min(60, eventDay(id)))},${day(Math.max(60, eventDay(id)))}`);
  expect((await fromBoth(drawn)).oddities).toMatchObject([
    { kind: "periods-from-records", level: "serious", count: 40 },
  ]);
  const designed = many(
    40,
    (id) => 61 + 7 * id,
    (id) => `${day(60)},${day(61 + 7 * id)}`,
  );
  expect((await fromBoth(designed)).odd).toEqual({});
});

test("with no table of periods, one can be stated for everyone, and a death ends it", async () => {
  const stated = { observeEveryoneFrom: "2021-01-01" };
  const { observation_periods: _, ...four } = FOUR;
  const { observation_period: __, ...omop } = OMOP;
  for (const tables of [four, omop]) {
    await expect(fromFiles(tables)).rejects.toThrow("--observe-everyone-from");
    const found = await fromBoth(tables, studyOf(), stated);
    expect([found.ri.toFixed(5), found.odd]).toEqual([RIGHT.toFixed(5), { "one-period": 1 }]);
  }
  const options = { observeEveryoneFrom: parseDay("2021-01-01"), extractedThrough: parseDay("2021-12-31") };
  expect((await (await storeOf()).add(four, options)).ri).toBeCloseTo(RIGHT, 5);

  const deaths = { 1: "2021-06-30", 2: "1900-01-01" };
  const persons = ["person_id,birth_date,death_date", ...each((id) => `${id},1960-02-11,${deaths[id] ?? ""}`)];
  const { records, database } = await fromBoth({ ...four, persons }, studyOf(), stated);
  for (const { periods } of [records, database.records])
    expect([...periods.end].sort().map(formatDay)).toEqual(["2021-06-30", ...Array(11).fill("2021-12-31")]);
  const source = (await databaseOf(four)).open({ kind: "tables", extractedThrough: "2021-12-31", ...stated });
  expect((await source.survey()).census.periods.people).toBe(12);
});
