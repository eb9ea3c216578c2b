import { deserialize, serialize } from "node:v8";
import { expect, test } from "vitest";
import { caseRequest } from "../../src/records/case-request.js";
import { readRecords } from "../../src/records/files/read-files.js";
import { storedSource } from "../../src/records/kinds/stored-source.js";
import { withEpisodesOn } from "../../src/stats/review/episodes.js";
import { copyCases } from "../../src/stats/simulation/cases.js";
import { selectCases } from "../../src/stats/timeline/case-series.js";
import { EVENTS } from "../../src/stats/timeline/columns.js";
import { RecordsBuilder } from "../../src/stats/timeline/records-builder.js";
import { subsetOf } from "../../src/stats/timeline/subset.js";
import { dataDigest } from "../support/digest.js";
import { databaseOf, day, filesOf, OMOP, storeOf, studyOf } from "./both.js";

// Rows are out of order, and each attribute says which row it belongs to.
const TABLES = {
  persons: ["person_id,birth_date", "1,1960-02-11", "2,1970-02-12"],
  observation_periods: ["person_id,start_date,end_date", "1,2020-01-01,2021-12-31", "2,2020-01-01,2021-12-31"],
  exposures: [
    "person_id,code,start_date,end_date,lot,comment",
    `2,208,${day(90)},,lot-2-90,private`,
    `1,208,${day(60)},,lot-1-60,private`,
    // Over a year before the birth, and so left out.
    "2,208,1950-01-01,,lot-2-unborn,private",
    `2,208,${day(30)},,,private`,
  ],
  events: [
    "person_id,code,event_date,setting,position:integer,comment",
    `2,9,${day(200)},at-2-200,2,private`,
    `1,9,${day(70)},at-1-70,1,private`,
    `2,9,${day(-200)},at-2--200,,private`,
    `2,9,${day(100)},at-2-100,1,private`,
  ],
};
const rowAttributes = { exposures: ["lot"], events: ["position", "setting"] };
const EXPECTED = {
  exposures: { lot: ["lot-1-60", "", "lot-2-90"] },
  events: { position: ["1", "", "1", "2"], setting: ["at-1-70", "at-2--200", "at-2-100", "at-2-200"] },
};
const SOURCE = { kind: "tables", extractedThrough: "2021-12-31" };
const study = studyOf();
// From the start of 2021, so that one event comes by the query for a case's other dates.
const plain = caseRequest(study, 18_628);

const textsOf = ({ attributes = [] }) =>
  Object.fromEntries([...attributes].map(([name, { values, index }]) => [name, Array.from(index, (at) => values[at])]));
const attributesOf = ({ exposures, events }) => ({ exposures: textsOf(exposures), events: textsOf(events) });
const fromFiles = async (options = {}, tables = TABLES) => (await readRecords(filesOf(tables), options)).records;

function cut(records, people, more = {}) {
  const all = new Uint8Array(records.codes.length).fill(1);
  return subsetOf(records, { people: Int32Array.from(people), exposures: all, events: all, attributes: [], ...more });
}

test("files and Postgres give the same records, with each attribute on its row", async () => {
  const files = await fromFiles({ rowAttributes });
  const { records } = await (await databaseOf(TABLES)).open(SOURCE).read({ ...plain, rowAttributes });
  expect(attributesOf(files)).toEqual(EXPECTED);
  expect(cut(records, [0, 1])).toEqual(cut(files, [0, 1]));
  // As a worker thread receives them.
  expect(attributesOf(deserialize(serialize(records)))).toEqual(EXPECTED);
  expect(serialize([files, records]).includes("private")).toBe(false);
});

test("a request that names none holds none, also from a read that it shares, and has the same data digest", async () => {
  const source = (await databaseOf(TABLES)).open(SOURCE);
  const requests = [plain, { ...plain, rowAttributes }, { ...plain, rowAttributes: { events: ["comment"] } }];
  const lacking = { ...plain, rowAttributes: { exposures: ["setting"] } };
  const shared = await source.readShared([...requests, lacking]);
  expect(shared.requests).toEqual(requests);
  const extracts = requests.map((request) => shared.extractFor(request));
  expect(extracts).toEqual(await Promise.all(requests.map((request) => source.read(request))));
  for (const records of [extracts[0].records, await fromFiles()])
    expect(serialize(records).toString()).not.toMatch(/private|lot|setting/);
  expect(new Set(extracts.map(({ records }) => dataDigest(selectCases(records, study)))).size).toBe(1);
});

test("an attribute that the source lacks is refused by name", async () => {
  const asked = { rowAttributes: { events: ["ward"] } };
  await expect(fromFiles(asked)).rejects.toThrow(/events\.csv.*"ward"/);
  await expect(fromFiles(asked, OMOP)).rejects.toThrow('"ward"');
  const omop = { ...SOURCE, kind: "omop", events: "condition_occurrence", exposures: "drug_exposure" };
  for (const [tables, config] of [
    [TABLES, SOURCE],
    [OMOP, omop],
  ]) {
    const source = (await databaseOf(tables)).open(config);
    await expect(source.read({ ...plain, ...asked })).rejects.toThrow('"ward"');
  }
  const { store, add } = await storeOf();
  const read = (name: string) => storedSource(store).read({ ...plain, rowAttributes: { events: [name] } });
  // Before the first import, a study may name any.
  expect((await read("ward")).revision).toBe("empty");
  await add(TABLES);
  await expect(read("ward")).rejects.toThrow('no attribute "ward"');
  // The store's own columns are no attributes.
  await expect(read("copy")).rejects.toThrow('no attribute "copy"');
});

test("attributes follow their rows into subsets, copies and corrected episodes", async () => {
  const records = await fromFiles({ rowAttributes });
  const second = cut(records, [1]);
  expect(textsOf(second.events).setting).toEqual(["at-2--200", "at-2-100", "at-2-200"]);
  expect(second.exposures.attributes.get("lot").values).toEqual(["", "lot-2-90"]);
  const narrowed = cut(records, [0], { rowAttributes: { events: ["position"] } });
  expect(attributesOf(narrowed)).toEqual({ exposures: {}, events: { position: ["1"] } });

  expect(textsOf(copyCases(records, [1, 0], [0, 0], 0).exposures).lot).toEqual(["", "lot-2-90", "lot-1-60"]);

  const episodes = [1, 3].map((row) => ({ person: 1, day: records.events.day[row], rows: [row] }));
  const corrected = withEpisodesOn(records, episodes, [undefined, records.events.day[2] - 1]);
  expect(textsOf(corrected.events).setting).toEqual(["at-1-70", "at-2-200", "at-2-100"]);
});

test("a row that was given no attribute has the missing value, and a person given twice has the later", () => {
  const builder = new RecordsBuilder();
  builder.person("a", 0, { sex: "male" }, { death: 9 });
  builder.event("a", "e", 3);
  builder.row(EVENTS, "b", "e", [1], { setting: "ward" });
  builder.row(EVENTS, "a", "e", [2], { setting: "home" });
  builder.event("a", "e", 1);
  builder.person("a", 0, { sex: "female" });
  const records = builder.build();
  expect([textsOf(records), textsOf(records.events)]).toEqual([
    { sex: ["female", ""] },
    { setting: ["", "home", "", "ward"] },
  ]);
  expect(records.death).toBeUndefined();
});

test.each([5, 200])("%i rows of one person are sorted by date, and those of one date keep their order", (count) => {
  const rows = Array.from({ length: count }, (_, at) => ({ date: (count - at) % 3, name: `row ${at}` }));
  const builder = new RecordsBuilder();
  for (const { date, name } of rows) builder.row(EVENTS, "a", "e", [date], { name });
  const sorted = rows.toSorted((a, b) => a.date - b.date);
  const { events } = builder.build();
  expect([[...events.day], textsOf(events).name]).toEqual([
    sorted.map(({ date }) => date),
    sorted.map(({ name }) => name),
  ]);
});
