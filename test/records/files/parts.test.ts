import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { zipSync } from "fflate";
import { expect, test } from "vitest";
import { readFiles } from "../../../src/records/files/read-files.js";
import { CLEAN, CLEAN_ROWS, folder, read, recorder, refusal, workbook } from "./helpers.js";

const HEADER = "person_id,code,event_date\n";
const [FIRST, SECOND] = [`${HEADER}00042,itp,2002-03-09\n`, `${HEADER}7,itp,2004-02-29\n`];
const { "events.csv": EVENTS, ...OTHERS } = CLEAN;
const NO_CODES = readFileSync(new URL("parquet/duckdb.parquet", import.meta.url));
const zip = (files, level = 6) =>
  Buffer.from(
    zipSync(Object.fromEntries(Object.entries(files).map(([name, data]) => [name, Buffer.from(data)])), { level }),
  );
const under = (prefix, files) => Object.fromEntries(Object.entries(files).map(([name, data]) => [prefix + name, data]));
const sheet = (text) =>
  text
    .trim()
    .split("\n")
    .map((line) => line.split(","));

function tree(files) {
  const top = folder({});
  for (const [name, content] of Object.entries({ ...OTHERS, ...files })) {
    mkdirSync(dirname(join(top, name)), { recursive: true });
    writeFileSync(join(top, name), content);
  }
  return top;
}

async function readTree(top, options = {}) {
  const rows = [];
  const { notes } = await readFiles(top, options, recorder(rows));
  return { rows, notes: notes.join("\n") };
}

const LAYOUTS = [
  ["numbered files", { "events.csv": FIRST, "events_2.csv": SECOND }],
  ["numbers in their order", { "events-part-2.csv": FIRST, "events-part-10.tsv.gz": gzipSync(SECOND) }],
  ["years and months", { "events_2002_11.csv": FIRST, "events_2004_02.xlsx": workbook({ a: sheet(SECOND) }) }],
  [
    "columns in another order",
    { "events1.csv": FIRST, "events2.csv": "Title\nEvent Date;code;person_id\n2004-02-29;itp;7" },
  ],
  [
    "Spark's folder",
    under("events.csv/", {
      "part-00000-c000.csv": FIRST,
      "part-00001-c000.csv": "",
      "part-00002-c000.csv": SECOND,
      ".part-00000-c000.csv.crc": "crc\0",
      _SUCCESS: "",
      _committed_1: "{}",
    }),
  ],
  ["Hive's folders", { "events/year=2002/code=%69tp/000000_0": NO_CODES }],
  ["a workbook with notes", { "events.xlsx": workbook({ Notes: [["Made in May"]], Data: sheet(EVENTS) }) }],
  [
    "a CSV file beside its origins",
    { "events.csv": EVENTS, "events.dta": "x", "events.parquet": "x", "events/a": "x" },
  ],
  ["copies that are not named as parts", { "events.csv": EVENTS, "events (2).csv": FIRST, "events_v2.csv": FIRST }],
];

test.each(LAYOUTS)("reads a table from %s, on disk and zipped", async (_, files) => {
  expect((await readTree(tree(files))).rows).toEqual(CLEAN_ROWS);
  const archive = zip({ ...under("export/", { ...OTHERS, ...files }), "__MACOSX/export/._events.csv": "x" });
  expect((await read({ "a.zip": archive }, {}, "a.zip")).rows).toEqual(CLEAN_ROWS);
});

test("a zip archive may be one table, or all that a folder holds", async () => {
  for (const inner of [
    { "any name.csv": EVENTS, "README.txt": "x" },
    { "1.csv": FIRST, "2.csv": SECOND },
  ]) {
    expect((await read({ ...OTHERS, "events.csv.zip": zip(inner) })).rows).toEqual(CLEAN_ROWS);
  }
  expect((await read({ "a.zip": zip(CLEAN, 0) })).rows).toEqual(CLEAN_ROWS);
});

test("says which files made a table, which did not, and what a part lacks", async () => {
  const { rows, notes } = await readTree(
    tree({
      "events.csv": EVENTS,
      "events (2).csv": FIRST,
      "exposures_2.csv": "person_id,code,start_date\n42,b,2003-01-01",
    }),
  );
  expect(rows).toContain("exposure 42 b 2003-01-01 2003-01-01 -1");
  expect(notes).toContain("read exposures.csv, exposures_2.csv as one table");
  expect(notes).toContain("exposures_2.csv: has no column end_date");
  expect(notes).toContain("events (2).csv was not read");
});

test.each([
  ["events_hospital.csv", { "events.csv": FIRST, "events_hospital.csv": SECOND }],
  ["Site2Events.tsv.gz", { "events_1.csv": FIRST, "Site2Events.tsv.gz": gzipSync(SECOND) }],
  ["events_gp.dat", { "events.csv": FIRST, "events_gp.dat": SECOND }],
  ["events_gp/0.csv", { "events.csv": FIRST, "events_gp/0.csv": SECOND }],
  ["persons_b.csv", { "events.csv": EVENTS, "persons_b.csv": "person_id,birth_date\n7,2000-01-01\n" }],
  ["events gp", { "events.xlsx": workbook({ events: sheet(FIRST), "events gp": sheet(SECOND) }) }],
])("%s is neither read nor passed over", async (name, files) => {
  const reading = readTree(tree(files), { skipBadRows: true });
  await expect(reading).rejects.toThrow(name);
  await expect(reading).rejects.toThrow("would not be read");
});

test("a numbered file that repeats another's rows is refused, unless a folder says that both are parts", async () => {
  const events = (from, to) =>
    HEADER + Array.from({ length: to - from }, (_, at) => `${from + at},itp,2002-03-09\n`).join("");
  const resaved = ["09/03/2002", "3/9/2002", "37324"].map((date) =>
    events(500, 900).replaceAll(",itp,2002-03-09", `.0,itp,${date}`),
  );
  const of = (first, second, prefix = "") =>
    readTree(tree({ [`${prefix}events.csv`]: first, [`${prefix}events_2.csv`]: second }));
  for (const old of [events(500, 900), events(0, 900), events(990, 995), ...resaved])
    await expect(of(events(500, 1000), old)).rejects.toThrow(/repeats rows of .*older copy/);
  expect((await of(events(0, 500), events(490, 1000))).rows).toHaveLength(1016);
  expect((await of(FIRST, FIRST, "events/")).rows).toHaveLength(8);
  expect((await readTree(tree({ "events.csv": EVENTS, "persons_2.csv": CLEAN["persons.csv"] }))).rows).toEqual(
    CLEAN_ROWS,
  );
});

test("providers' files are read from the table's folder, or one is chosen by name", async () => {
  expect((await readTree(tree({ "events/gp.csv": FIRST, "events/hospital.csv": SECOND }))).rows).toEqual(CLEAN_ROWS);
  const top = tree({ "events.csv": EVENTS, "events_old.csv": FIRST });
  const { rows, notes } = await readTree(top, { mapping: { tables: { events: { name: "events.csv" } } } });
  expect(rows).toEqual(CLEAN_ROWS);
  expect(notes).toContain("events_old.csv was not read");
});

test("a file with only a table's name, or only its columns, is named in a note", async () => {
  const others = {
    "hospital.csv": SECOND,
    "north/events.csv": SECOND,
    "events_gp.csv": "patid,dx\n",
    "events_b.dta": "x",
  };
  const { rows, notes } = await readTree(tree({ "events.csv": EVENTS, ...others, "codes.csv": "code\na\n" }));
  expect(rows).toEqual(CLEAN_ROWS);
  expect(notes.match(/\S+(?= was not read)/g)).toEqual(["events_b.dta", "events_gp.csv", "hospital.csv", "north"]);
});

test("a zip archive may have an entry for its root, and names that start there", async () => {
  expect((await read({ "a.zip": zip({ "/": "", ...CLEAN }) }, {}, "a.zip")).rows).toEqual(CLEAN_ROWS);
  expect((await read({ "a.zip": zip(under("/données\\", CLEAN)) }, {}, "a.zip")).rows).toEqual(CLEAN_ROWS);
});

test("a mapping that names a file takes only that one, and table12 is no part of table1", async () => {
  const top = tree({ "events.csv": EVENTS, "events_2.csv": FIRST, "t1.csv": EVENTS, "t12.csv": FIRST });
  for (const name of ["events.csv", "t1"]) {
    expect((await readTree(top, { mapping: { tables: { events: { name } } } })).rows).toEqual(CLEAN_ROWS);
  }
});

test("a file that the mapping gives to one table is not also a part of another", async () => {
  const top = tree({ "data.csv": CLEAN["exposures.csv"], "data_2.csv": EVENTS });
  const tables = { exposures: { name: "data" }, events: { name: "data_2" } };
  await expect(readTree(top, { mapping: { tables } })).rejects.toThrow("data_2.csv is named as a part of data");
});

test.each([
  [
    "a part without a needed column",
    { "events_1.csv": FIRST, "events_2.csv": "person_id,code\n" },
    "events_2.csv: the header has no column event_date",
  ],
  [
    "a shifted row",
    { "events_1.csv": FIRST, "events_2.csv": `${HEADER}7,a,b,2004-02-29\n` },
    ":2: the row has 4 cells and the header 3",
  ],
  ["a cut part", { "events_1.csv": `${HEADER}7,it`, "events_2.csv": SECOND }, "cut short"],
  ["a part that cannot be read", { "events.csv": FIRST, "events_2.dta": "x" }, "events_2.dta: this is a Stata file"],
  ["a part twice", { "events/1.csv": FIRST, "events/1.csv.gz": gzipSync(FIRST) }, "the same part twice"],
  ["a part of no code", { "events/code=__HIVE_DEFAULT_PARTITION__/0": NO_CODES }, "code is empty"],
  ["an empty Parquet part", { "events/1.csv": FIRST, "events/2.parquet": "" }, "2.parquet: not a readable Parquet"],
  ["no parts", { "events/_SUCCESS": "" }, "holds no file with a table"],
  ["an unfinished export", { "events/1.csv": FIRST, "events/_temporary/0/2.csv": SECOND }, "has not finished"],
  ["a Delta table", { "events/1.csv": FIRST, "events/_delta_log/0.json": "{}" }, "Delta Lake"],
])("refuses %s", async (_, files, message) => {
  await expect(readTree(tree(files))).rejects.toThrow(message);
});

test("a folder that links to itself is refused", async () => {
  const top = tree({ "events/1.csv": FIRST });
  symlinkSync(".", join(top, "events/again"));
  await expect(readTree(top)).rejects.toThrow("8 folders deep");
});

function edited(archive, change) {
  change(archive, archive.lastIndexOf("PK\x01\x02"));
  return archive;
}

test.each([
  ["cut short", zip(CLEAN).subarray(0, -30), "a.zip: not a readable zip archive"],
  [
    "with a changed byte",
    edited(zip(CLEAN, 0), (bytes) => bytes.write("8", bytes.indexOf("7,itp"))),
    "a.zip/events.csv: is damaged",
  ],
  ["that understates a size", edited(zip(CLEAN), (bytes, last) => bytes.writeUInt32LE(30, last + 24)), "is damaged"],
  ["with a password", edited(zip(CLEAN), (bytes, last) => bytes.writeUInt16LE(1, last + 8)), "password-protected"],
  ["packed with Deflate64", edited(zip(CLEAN), (bytes, last) => bytes.writeUInt16LE(9, last + 10)), "another method"],
  ["that unpacks hugely", edited(zip(CLEAN), (bytes, last) => bytes.writeUInt32LE(2 ** 30, last + 24)), "200 times"],
  ["inside another", zip({ "b.zip": zip(CLEAN) }), "inside another"],
])("refuses a zip archive %s", async (_, archive, message) => {
  expect(await refusal({ "a.zip": archive }, { skipBadRows: true }, "a.zip")).toContain(message);
});

test("a LibreOffice workbook is not taken for the zip archive that it is", async () => {
  expect(await refusal({ ...OTHERS, "events.ods": zip({ mimetype: "x" }) })).toContain("save it as .xlsx or CSV");
});

test("two sheets with the table's columns are not chosen between", async () => {
  const files = { ...OTHERS, "events.xlsx": workbook({ May: sheet(FIRST), June: sheet(SECOND) }) };
  expect(await refusal(files)).toContain("(found: May, June), as several have the columns");
});

test.each([
  ["sas7bdat", `${"\0".repeat(12)}\xc2\xea\x81\x60`, /SAS data set/],
  ["xpt", "HEADER RECORD*******LIBRARY HEADER", /SAS transport file/],
  ["dta", "<stata_dta><header>", /a Stata file/],
  ["dta", "r\x02\x01\0", /a Stata file/],
  ["sav", "$FL2@(#)", /an SPSS file/],
  ["rds", gzipSync("X\n\0\0\0\x03").toString("latin1"), /RDS format/],
  ["feather", "ARROW1\0\0", /an Arrow \(Feather\) file/],
  ["sqlite", "SQLite format 3\0", /an SQLite database/],
  ["duckdb", "12345678DUCK@\0", /a DuckDB database/],
])("names a .%s file by its ending and by its content", async (ending, start, message) => {
  const content = Buffer.from(start, "latin1");
  expect(await refusal({ ...OTHERS, [`events.${ending}`]: "?" })).toMatch(message);
  expect(await refusal({ ...OTHERS, "events.csv": content })).toMatch(message);
  expect(await refusal({ "events.bin": content }, {}, "events.bin")).toMatch(message);
  expect(await refusal({ [`events.${ending}`]: content, "README.txt": "x" })).toMatch(message);
});

test("a database in place of the tables is named, with what to save them as", async () => {
  expect(await refusal({ "cdm.duckdb": "" })).toMatch(/^cdm.duckdb: .*DuckDB.*CSV or Parquet/);
});
