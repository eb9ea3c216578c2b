import { describe, expect, test, vi } from "vitest";
import { monitorSchema } from "../../src/config/monitor.js";
import { attributesToRead, monitorRequest } from "../../src/records/case-request.js";
import { readFiles, readRecords } from "../../src/records/files/read-files.js";
import { storedSource } from "../../src/records/kinds/stored-source.js";
import { prepareExtract, prepareWhole } from "../../src/records/prepare.js";
import { parseDay } from "../../src/stats/day.js";
import { atRiskOf, comparatorStrata, dosesOf } from "../../src/stats/denominators/at-risk.js";
import { PopulationCounter } from "../../src/stats/denominators/count.js";
import { countsDigest } from "../../src/stats/denominators/digest.js";
import { clipSoFar } from "../../src/stats/sequential/schedule.js";
import { selectCases } from "../../src/stats/timeline/case-series.js";
import { importRecords } from "../../src/store/import/import-records.js";
import { createTestStore, query } from "../support/database.js";
import { databaseOf, day, filesOf } from "./both.js";
import { CLAIM_COLUMNS, claimsOf, EVERY_RULE } from "./claims.js";

const END = "2021-12-31";
const extractedThrough = parseDay(END);
const [EVERYONE, LATER] = ["everyone", { from: 60, to: 90 }].map((against, at) => ({
  name: `c${at}`,
  kind: "concurrent",
  against,
}));
const RISK = [{ name: "risk", from: 1, to: 28 }];

const monitorOf = (surveillance = {}, study = {}) =>
  monitorSchema.parse({
    id: "m",
    study: {
      outcome: { codes: ["9"], events: "first" },
      exposures: [{ name: "v", codes: ["208"], windows: RISK }],
      ...study,
    },
    surveillance: {
      ...{ start: "2021-03-01", every: "3 months", target: "v:risk", accumulate: "cumulative" },
      sprt: { relativeIncidence: 2, alpha: 0.05, beta: 0.05 },
      comparators: [EVERYONE, LATER],
      ...surveillance,
    },
  });

function countsOf(monitor, records) {
  const cases = selectCases(records, monitor.study, clipSoFar(monitor.surveillance, 3));
  const { strata, events, window, against } = atRiskOf(cases);
  const states = [window, ...monitor.surveillance.comparators.map((each) => against(each.against))];
  const days = states.map(({ people }) => people.reduce((a, b) => a + b, 0));
  const by = comparatorStrata(cases).by.map(({ name }) => name);
  return { ...dosesOf(cases), by, strata, days, events: events.day.length, digest: countsDigest(cases) };
}

async function ofFiles(monitor, tables, options = {}) {
  const request = monitorRequest(monitor, 3);
  const whole = await readRecords(filesOf(tables), { ...options, ...attributesToRead([request]), extractedThrough });
  return countsOf(monitor, prepareWhole(whole, request).records);
}

const ofSource = async (monitor, source, today?) =>
  countsOf(monitor, prepareExtract(await source.read(monitorRequest(monitor, 3, today))).records);

/** Person n has a dose on day 60 + n % 100 unless n % 5 is 0, and one in ten has an event. */
function population(size: number, idOf = (n: number, _table: string) => `${n}`, type = "") {
  const rows = (table: string, header: string, lineOf) => [
    `person_id${type},${header}`,
    ...Array.from({ length: size }, (_, at) => at + 1).flatMap((n) =>
      lineOf(n) ? `${idOf(n, table)},${lineOf(n)}` : [],
    ),
  ];
  return {
    persons: rows(
      "persons",
      "birth_date,death_date,sex",
      (n) => `${1940 + (n % 70)}-05-06,${n % 31 ? "" : day(200)},${"fm"[n % 2]}`,
    ),
    observation_periods: rows("periods", "start_date,end_date", (n) => `${day(n % 90)},${n % 7 ? "" : day(150)}`),
    exposures: rows("exposures", "code,start_date,end_date", (n) => n % 5 && `208,${day(60 + (n % 100))},`),
    events: rows("events", "code,event_date", (n) => n % 10 === 1 && `9,${day(n % 300)}`),
  };
}

const tablesOf = async (tables, config = {}) => {
  const { url, open } = await databaseOf(tables);
  return { url, source: open({ kind: "tables", extractedThrough: END, ...config }) };
};

describe("every kind of source gives the same denominators", () => {
  test("under every rule of a definition", async () => {
    const { four, omop } = claimsOf(3, 400);
    const isHealthy = (line: string) => Number(line.split(",")[0]) % 4 > 0;
    four.events = four.events.filter((line) => !isHealthy(line));
    omop.condition_occurrence = omop.condition_occurrence.filter((line) => !isHealthy(line));
    const isUnvaccinated = (line: string) => Number(line.split(",")[0]) % 9 === 0;
    four.exposures = four.exposures.filter((line) => !isUnvaccinated(line));
    omop.drug_exposure = omop.drug_exposure.filter((line) => !isUnvaccinated(line));
    const monitor = monitorOf(
      { target: "b:risk[lot=A1]", comparators: [EVERYONE, { ...LATER, against: { from: 91, to: 120 } }] },
      EVERY_RULE,
    );
    const mapping = { tables: CLAIM_COLUMNS };
    const direct = await ofFiles(monitor, four, { mapping });
    expect(Math.min(direct.doses, direct.events, ...direct.days)).toBeGreaterThan(10);
    expect(await ofFiles(monitor, omop)).toEqual(direct);
    const store = await createTestStore();
    await importRecords(store, { mode: "replace", today: extractedThrough, extractedThrough }, (sink) =>
      readFiles(filesOf(four), { mapping, everyAttribute: true }, sink),
    );
    const { open } = await databaseOf({ ...four, ...omop });
    const queries = Object.fromEntries(Object.keys(four).map((table) => [table, `table ${table}`]));
    queries.events = ["dx1", "dx2"]
      .map(
        (code, at) =>
          `select person_id, ${code}::text as code, event_date, place as setting, ${at + 1} as position, status from events`,
      )
      .join(" union all ");
    const configs = [{ kind: "omop" }, { kind: "tables", tables: CLAIM_COLUMNS }, { kind: "queries", queries }];
    for (const source of [storedSource(store), ...configs.map((config) => open({ ...config, extractedThrough: END }))])
      expect(await ofSource(monitor, source)).toEqual(direct);
  });

  test.each([
    ["whole numbers for ids", population(300, undefined, ":int8"), {}],
    [
      "ids that one table writes as floats",
      population(300, (n, table) => (table === "exposures" ? `${n}.0` : `${n}`)),
      {},
    ],
    [
      "persons listed twice",
      { ...population(300), persons: [...population(300).persons, ...population(40).persons.slice(1)] },
      {},
    ],
    ["rows of people who are not listed", { ...population(300), persons: population(250).persons }, {}],
    ["a stated first day", population(300), { extractedFrom: "2021-03-20" }],
    ["one period for everyone", population(300), { observeEveryoneFrom: "2021-01-01" }],
    ["more people than are counted at once", population(21_000), {}],
  ])("with %s", async (_, tables, config) => {
    const monitor = monitorOf({}, { observation: { minPriorDays: 10 }, strata: ["sex"] });
    const options = Object.fromEntries(Object.entries(config).map(([key, date]) => [key, parseDay(date)]));
    const direct = await ofFiles(monitor, tables, options);
    expect(direct.doses).toBeGreaterThan(100);
    expect(await ofSource(monitor, (await tablesOf(tables, config)).source)).toEqual(direct);
  });

  test("with more attributes than can be crossed, of which the looks choose one", async () => {
    const tables = population(1500);
    const further = (n: number) => [Math.floor((n % 100) / 50), n % 53, n % 47, n % 43];
    tables.persons = tables.persons.map((line, n) => `${line},${n ? further(n) : "wave,a,b,c"}`);
    const direct = await ofFiles(monitorOf(), tables);
    expect(direct.by).toContain("wave");
    const { source } = await tablesOf(tables);
    expect(await ofSource(monitorOf(), source)).toEqual(direct);
    const { denominators } = (await source.read(monitorRequest(monitorOf(), 3))).records;
    expect(denominators.attributes.length).toBeLessThan(4);
  });
});

test("someone else's database is counted once a day, and a bad row of anyone stops it or is skipped", async () => {
  const { url, source } = await tablesOf(population(300));
  const passes = vi.spyOn(PopulationCounter.prototype, "finish");
  const { doses } = await ofSource(monitorOf(), source, 1);
  await query(url, "insert into exposures values ('100', '208', '2021-04-01', null)");
  expect([(await ofSource(monitorOf(), source, 1)).doses, passes.mock.calls.length]).toEqual([doses, 1]);
  expect((await ofSource(monitorOf(), source, 2)).doses).toBe(doses + 1);
  passes.mockRestore();

  // One is of a case, and one of another product.
  await query(
    url,
    "update exposures set start_date = null where person_id in ('2', '11'); insert into exposures values ('3', '5')",
  );
  await expect(ofSource(monitorOf(), source, 3)).rejects.toThrow(/start_date is missing or infinite \(2 rows\)/);
  await query(url, "delete from exposures where start_date is null");
  expect((await ofSource(monitorOf(), source, 3)).doses).toBe(doses - 1);
  const untidy = population(300);
  untidy.persons[2] = "2,,,f";
  const skipping = (await tablesOf(untidy, { skipBadRows: true })).source;
  expect((await skipping.read(monitorRequest(monitorOf(), 3))).skippedRows).toBe(1);
});

describe("what is no population is refused by its cause", () => {
  const all = population(1000);
  const only = (keeps: (n: number) => boolean, events = all.events) =>
    Object.fromEntries(
      Object.entries({ ...all, events }).map(([name, lines]) => [
        name,
        lines.filter((line, at) => at === 0 || keeps(Number.parseInt(line, 10))),
      ]),
    );
  const withOthers = [
    ...all.events,
    ...all.persons.slice(1).map((line) => `${Number.parseInt(line, 10)},7,${day(99)}`),
  ];
  const vaccinees = only((n) => n % 5 > 0);

  test.each([
    ["the cases of several outcomes", only(() => true, withOthers), /every person has an event/],
    ["cases and a few others", only((n) => n % 10 === 1 || n < 30), /most people have the outcome/],
    ["vaccinees", vaccinees, /extract of vaccinees, and comparator "c0"/],
  ])("%s", async (_, tables, cause) => {
    await expect(ofFiles(monitorOf(), tables)).rejects.toThrow(cause);
    await expect(ofSource(monitorOf(), (await tablesOf(tables)).source)).rejects.toThrow(cause);
  });

  test("vaccinees are enough for a later window", async () => {
    const monitor = monitorOf({ comparators: [LATER] });
    expect((await ofFiles(monitor, vaccinees)).days).toEqual((await ofFiles(monitor, all)).days);
  });
});

test("the dead are not at risk, though their periods run on", async () => {
  const [monitor, open] = [monitorOf(), population(300)];
  const isDead = (line: string) => Number(line.split(",")[0]) % 31 === 0;
  const ended = open.observation_periods.map((line) => (isDead(line) && line.endsWith(",") ? line + day(200) : line));
  const { days } = await ofFiles(monitor, { ...open, observation_periods: ended });
  expect((await ofFiles(monitor, open)).days).toEqual(days);
  expect((await ofSource(monitor, (await tablesOf(open)).source)).days).toEqual(days);
});
