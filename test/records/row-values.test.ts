import { describe, expect, test } from "vitest";
import { caseRequest } from "../../src/records/case-request.js";
import { readRecords } from "../../src/records/files/read-files.js";
import { ColumnSample } from "../../src/records/further-columns.js";
import { prepareWhole } from "../../src/records/prepare.js";
import { selectCases } from "../../src/stats/timeline/case-series.js";
import { databaseOf, day, each, FOUR, fromBoth, fromFiles, fromSource, OMOP, onset, RIGHT, studyOf } from "./both.js";
import { folder, mapping } from "./files/helpers.js";

const HEADER = "person_id,code,event_date,setting,status";
const withEvents = (...more) => ({
  ...FOUR,
  events: [HEADER, ...each((id) => `${id},9,${onset(id)},Inpatient,`), ...more],
});
const inHospital = (outcome = {}) => studyOf({ outcome: { where: { setting: ["inpatient"] }, ...outcome } });
const textsOf = ({ attributes }, name) =>
  Array.from(attributes.get(name).index, (at) => attributes.get(name).values[at]);

test("a value that no row has is serious, and one that only other people's rows have is not", async () => {
  const study = (...setting) => studyOf({ outcome: { where: { setting } } });
  const tables = withEvents(`99,8,${day(5)},Emergency,`);
  tables.persons = [...FOUR.persons, "99,1960-01-01"];
  expect((await fromBoth(tables, study("inpatient", "emergency"))).odd).toEqual({});
  const { oddities, ri } = await fromBoth(tables, study("inpatient", "emergancy"));
  expect(oddities).toMatchObject([
    { kind: "value-unmatched", level: "serious", message: expect.stringContaining('"emergancy"') },
  ]);
  expect(ri).toBeCloseTo(RIGHT, 5);
});

test("rows with no value are counted, unless the empty value is listed", async () => {
  const tables = withEvents(`1,9,${day(300)},,`, `1,8,${day(300)},,`);
  const [without, listed] = [
    await fromBoth(tables, inHospital()),
    await fromBoth(tables, inHospital({ where: { setting: ["inpatient", ""] } })),
  ];
  expect([without.odd, without.fit.events]).toEqual([{ "value-unknown": 1 }, 12]);
  expect([listed.odd, listed.fit.events]).toEqual([{}, 13]);
});

test("the codes of a rule are checked as the outcome's are, and a list's only as a whole", async () => {
  const tables = withEvents(`1,S06.0,${day(61)},,`);
  const { oddities } = await fromBoth(tables, inHospital({ exclude: [{ codes: ["S060"], from: -7, to: 0 }] }));
  expect(oddities.map(({ kind, level }) => `${kind} ${level}`)).toEqual([
    "code-unmatched serious",
    "code-look-alike serious",
  ]);
  const listed = (...codes) => ({
    ...studyOf(),
    outcome: { ...studyOf({ outcome: { codes } }).outcome, fromList: true },
  });
  expect((await fromBoth(FOUR, listed("9", "10", "11"))).odd).toEqual({});
  expect((await fromBoth(FOUR, listed("10", "11"))).odd).toEqual({ "code-unmatched": 1 });
});

test("a rule's row with no date is a bad row, in a shared read too", async () => {
  const source = (await databaseOf(withEvents("1,5,,,", "99,5,,,"))).open({
    kind: "tables",
    extractedThrough: "2021-12-31",
    skipBadRows: true,
  });
  const requests = [
    inHospital({ exclude: [{ codes: ["5"], from: 0, to: 0 }] }),
    studyOf({ outcome: { codes: ["5"] } }),
  ].map((study) => caseRequest(study));
  const shared = await source.readShared(requests);
  expect(requests.map((request) => shared.extractFor(request).skippedRows)).toEqual([1, 2]);
  expect((await source.read(requests[0])).skippedRows).toBe(1);
});

describe("a diagnosis that was ruled out", () => {
  const tables = withEvents(
    `5,9,${day(65)},inpatient,Rule-out`,
    `6,9,${day(163)},inpatient,refuted`,
    `7,8,${day(65)},,ruled out`,
  );

  test("is no event, and no first one", async () => {
    const { ri, odd } = await fromBoth(tables, studyOf({ outcome: { events: "first" } }));
    expect([ri, odd]).toEqual([expect.closeTo(RIGHT, 5), { "ruled-out": 2 }]);
  });

  test("counts where its status is listed, and there alone", async () => {
    expect((await fromBoth(tables, studyOf({ outcome: { where: { status: ["", "rule-out"] } } }))).fit.events).toBe(14);
    // Person 6's event, on day 160, is refuted three days later.
    const exclude = [{ codes: ["9"], where: { status: ["refuted"] }, from: 1, to: 7 }];
    expect((await fromBoth(tables, studyOf({ outcome: { exclude } }))).fit).toMatchObject({ cases: 11, events: 11 });
  });

  test("has one status in every spelling, which a row that was entered in error does not have", async () => {
    const later = ["R/O", "Refuted", "rule out", "entered-in-error"].map(
      (status, at) => `${5 + at},9,${day(153 + 10 * at)},,${status}`,
    );
    const excluding = (status) =>
      studyOf({ outcome: { exclude: [{ codes: ["9"], where: { status }, from: 1, to: 7 }] } });
    const found = await fromBoth(withEvents(...later), excluding(["ruled-out"]));
    expect([found.fit.cases, found.odd]).toEqual([9, { "ruled-out": 1, "value-unknown": 12 }]);
    expect((await fromBoth(withEvents(...later), excluding(["Entered in error"]))).fit.cases).toBe(11);
    // Only a row of another code has it, so a database must look for it.
    expect((await fromBoth(withEvents(`1,8,${day(5)},,R/O`), excluding(["ruled-out"]))).odd).toEqual({
      "value-unknown": 12,
    });
  });

  test("counts if the status is turned off", async () => {
    const off = { events: { columns: { status: null } } };
    const source = (await databaseOf(tables)).open({ kind: "tables", extractedThrough: "2021-12-31", tables: off });
    for (const { fit } of [await fromFiles(tables, studyOf(), { mapping: { tables: off } }), await fromSource(source)])
      expect(fit.events).toBe(14);
  });
});

test("OMOP's visits and statuses are words, and a concept with none is its id, with a warning", async () => {
  const rows = [
    ["262", "32903,", "inpatient 1 discharge"],
    ["9203", "32907,", "emergency 2 admission"],
    ["8756", "32899,", "outpatient  preliminary"],
    ["38004515", "32902,", "38004515 1 "],
    ["0", "32906,", "  resolved"],
    ["", "5,", "  5"],
    ["9201", "32892,", "inpatient  ruled-out"],
    ["9201", "32902,R/O", "inpatient 1 R/O"],
  ];
  const tables = {
    ...OMOP,
    visit_occurrence: [
      "visit_occurrence_id:integer,visit_concept_id",
      ...rows.flatMap(([concept], at) => (concept ? `${at},${concept}` : [])),
    ],
    condition_occurrence: [
      `${OMOP.condition_occurrence[0]},visit_occurrence_id,condition_status_concept_id,condition_status_source_value,condition_type_concept_id`,
      ...rows.map(([, status], at) => `1,9,${day(at)},${at},${status},32810`),
    ],
  };
  const where = {
    setting: ["inpatient"],
    position: ["1"],
    status: ["discharge", "ruled-out"],
    condition_type_concept_id: ["32810"],
  };
  const { records, database, fit, oddities } = await fromBoth(tables, studyOf({ outcome: { where } }));
  for (const { events } of [records, database.records]) {
    const columns = ["setting", "position", "status"].map((name) => textsOf(events, name));
    expect(rows.map((_, at) => columns.map((column) => column[at]).join(" "))).toEqual(rows.map((row) => row[2]));
  }
  expect(fit.events).toBe(2);
  expect(oddities.find(({ message }) => message.includes("known setting")).count).toBe(3);
  expect((await fromBoth(tables)).fit.events).toBe(6);
});

test("`by` takes the doses' column only where the persons have none of that name", async () => {
  const exposures = [`${FOUR.exposures[0]},site`, ...each((id) => `${id},208,${day(60)},,${id % 2 ? "arm" : "leg"}`)];
  const persons = [`${FOUR.persons[0]},site`, ...each((id) => `${id},1960-01-01,${id % 2 ? "north" : "south"}`)];
  const terms = async (tables) =>
    (await fromBoth(tables, studyOf({ exposure: { by: "site" } }))).fit.terms.map(({ term }) => term).join();
  expect(await terms({ ...FOUR, exposures })).toMatch(/arm.*leg/);
  expect(await terms({ ...FOUR, exposures, persons })).toMatch(/north.*south/);
});

test("a line for each event gives attributes, positions and statuses", async () => {
  const path = folder({
    "cases.csv": `id,born,from,to,on,dx1,dx2,place,d1,lot1,state1,d2,lot2,state2
      1,1960-01-01,2021-01-01,2021-12-31,2021-05-05,8,9,inpatient,2021-02-01,A,given,2021-05-01,B,refused
      1,1960-01-01,2021-01-01,2021-12-31,2021-05-05,9,,outpatient,2021-02-01,A,given,2021-05-01,B,refused`,
  });
  const options = {
    mapping:
      mapping(`linePerEvent: { times: dates, personId: id, birthDate: born, observation: { start: from, end: to },
      events: [{ codeColumn: [dx1, dx2], time: "on", attributes: { setting: place } }],
      exposures: [{ code: "208", start: [d1, d2], attributes: { lot: [lot1, lot2], status: [state1, state2] } }] }`),
  };
  const whole = await readRecords(`${path}/cases.csv`, options);
  const { events, exposures } = whole.records;
  expect([textsOf(events, "position"), textsOf(events, "setting"), textsOf(exposures, "lot")]).toEqual([
    ["1", "2", "1"],
    ["inpatient", "inpatient", "outpatient"],
    ["A"],
  ]);
  const study = inHospital({ where: { setting: ["inpatient"], position: ["1"] } });
  expect(selectCases(prepareWhole(whole, caseRequest(study)).records, study).person).toHaveLength(0);
  await expect(readRecords(`${path}/cases.csv`, { ...options, rowAttributes: { events: ["ward"] } })).rejects.toThrow(
    '"ward"',
  );
});

test.each([
  "end",
  "enddate",
  "end_dt",
  "day_supply",
  "recorded",
  "dose_number",
  "date_given_date",
  "Setting",
  "code: [a], position",
])("a mapping's key %s is not taken for an attribute", (key) => {
  const table = key === "recorded" ? "events" : "exposures";
  expect(() => mapping(`tables: { ${table}: { columns: { ${key}: x } } }`)).toThrow(key.split(" ").at(-1));
});

test.each([
  ["ward", (at) => `ward ${at % 5}`, true],
  ["lot_number", (at) => `L${at}`, true],
  ["claim", (at) => `${at}`, false],
  ["member", (at) => `M${at >> 3}`, false],
  ["notes", () => "seen", false],
  ["summary", (at) => (at === 70 ? "she was brought in by her sister on Monday" : "none"), false],
  ["discharged", (at) => ["2021-03-04", "04/03/2021"][at % 2], false],
  ["spare", () => "", false],
])("the column %s holds labels, or does not", (name, cellOf, holdsLabels) => {
  const sample = new ColumnSample(name);
  // Eight rows a person.
  for (let at = 0; at < 400; at++) sample.see(`${at >> 3}`, cellOf(at));
  expect(sample.holdsLabels).toBe(holdsLabels);
});
