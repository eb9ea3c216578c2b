import { expect, test } from "vitest";
import { codesIn } from "../../src/records/code-lists.js";
import { databaseOf, day, each, FOUR, fromBoth, fromSource, onset, RIGHT, storeOf, studyOf } from "./both.js";

const quoted = (cell) => (cell.includes(",") ? `"${cell}"` : cell);
const eventsWith = (...codes) => ({
  ...FOUR,
  events: [FOUR.events[0], ...each((id) => `${id},${quoted(codes[id - 1] ?? codes[0])},${onset(id)}`)],
});
const outcome = (...codes) => studyOf({ outcome: { codes } });

test.each([
  ["G08", ["G08", "G08X", "G08.X", "G08-", "G08†"]],
  ["G08X", ["G08X", "G08", "G08.-", "G08*", "G08X!"]],
  ["I40.1", ["I40.1", "I40.1*", "I40.1†", "I40.1+", "I40.1-"]],
])("%s takes its spellings", async (listed, written) => {
  const found = await fromBoth(eventsWith(...written), outcome(listed));
  expect([found.fit.cases, found.ri.toFixed(5), found.odd]).toEqual([12, RIGHT.toFixed(5), { "code-spellings": 4 }]);
});

test("a drug code is the same with hyphens, and ten bare digits are not guessed at", async () => {
  const written = ["01234-0678-01", "1234-0678-01", "01234-678-01", "01234-0678-1"];
  const rows = each((id) => `${id},${written[id - 1] ?? "01234067801"},${day(60)},`);
  const tables = { ...FOUR, exposures: [FOUR.exposures[0], ...rows, `5,0123467801,${day(140)},`] };
  for (const code of ["01234067801", "1234-0678-01"]) {
    const study = studyOf({ exposure: { codes: [code] } });
    expect((await fromBoth(tables, study)).ri).toBeCloseTo(RIGHT, 5);
    expect((await (await storeOf(study)).add(tables)).ri).toBeCloseTo(RIGHT, 5);
  }
});

test("each code of a cell counts, once", async () => {
  const found = await fromBoth(
    eventsWith("I409", "||E119 ;I409 ||I409", "J459 I409", "I409;", "I4091|E119"),
    outcome("I409"),
  );
  expect([found.fit.cases, found.fit.exclusions.sameDay, found.odd["code-lists"]]).toEqual([11, 0, 1]);
});

test("a database's cell of several codes is divided though it comes late, and an inspection finds one that the sample lacks", async () => {
  const late = `insert into events select '99', 'J459', date '2021-01-05' from generate_series(1, 20000);
    insert into events values ('12', 'E119;I409', '2021-12-01');`;
  const source = (await databaseOf(eventsWith("I409"), late)).open({ kind: "tables", extractedThrough: "2021-12-31" });
  expect((await fromSource(source, outcome("I409"))).fit.events).toBe(13);
  const unsampled = await databaseOf(eventsWith("I409"), late.replace("'12'", "'98'"));
  const { oddities } = await unsampled.open({ kind: "tables", extractedThrough: "2021-12-31" }).survey();
  expect(oddities.find(({ kind }) => kind === "code-lists-missed")).toMatchObject({ level: "serious", count: 1 });
});

test("names and numbers with commas are one code", () => {
  expect(codesIn("I409 ,E119")).toEqual(["I409", "E119"]);
  expect(codesIn("4280,25000")).toEqual(["4280", "25000"]);
  for (const cell of ["Influenza, seasonal", "250,01", "I40,9", "1,234,567", "J07 BX03", "CVX|208", " I409", "B12 500"])
    expect(codesIn(cell)).toBeUndefined();
});

test("rows below a listed code get a hint, unless the study has picked among them", async () => {
  const tables = eventsWith("I40", "I40.1", "I408");
  const found = await fromBoth(tables, outcome("I40"));
  expect([found.fit.cases, found.odd]).toEqual([10, { "code-has-subcodes": 2 }]);
  expect(found.oddities[0].remedy).toContain("codePrefixes");
  expect((await fromBoth(tables, outcome("I40", "I40.1"))).odd).toEqual({});
});
