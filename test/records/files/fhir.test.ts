import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { zipSync } from "fflate";
import { expect, test } from "vitest";
import { readFiles, readRecords } from "../../../src/records/files/read-files.js";
import { storedSource } from "../../../src/records/kinds/stored-source.js";
import { dayOf } from "../../../src/stats/day.js";
import { importRecords } from "../../../src/store/import/import-records.js";
import { createTestStore } from "../../support/database.js";
import { request } from "../../support/database-records.js";
import { CLEAN, folder, read, recorder, refusal } from "./helpers.js";

const to = (reference) => ({ reference });
const coded = (...codes) => ({ coding: codes.map((code) => ({ system: `urn:${code}`, code })) });
const patient = (more) => ({ resourceType: "Patient", id: "a", birthDate: "1980-02-03", ...more });
const cover = (more) => ({
  resourceType: "Coverage",
  status: "active",
  beneficiary: to("Patient/a"),
  period: { start: "2021-01-01" },
  ...more,
});
const dose = (more) => ({
  resourceType: "Immunization",
  status: "completed",
  patient: to("Patient/a"),
  vaccineCode: coded("v"),
  occurrenceDateTime: "2021-03-04",
  ...more,
});
const condition = (more) => ({ resourceType: "Condition", subject: to("Patient/a"), code: coded("e"), ...more });
const event = (more) => condition({ onsetDateTime: "2021-03-09", ...more });
const visit = (id, start, more) => ({ resourceType: "Encounter", id, status: "finished", period: { start }, ...more });
const lines = (...resources) => resources.map((resource) => `${JSON.stringify(resource)}\n`).join("");

const USUAL = { Patient: [patient()], Coverage: [cover()], Immunization: [dose()], Condition: [event()] };
const USUAL_ROWS = [
  'person a 1980-02-03 {"sex":"","state":""}',
  "period a 2021-01-01 open",
  "exposure a v 2021-03-04 2021-03-04 -1",
  "event a e 2021-03-09",
];
const ALL = Object.values(USUAL).flat();
const exported = (changes = {}, nameOf = (type) => `${type}.ndjson`, pack = (text) => text) =>
  Object.fromEntries(
    Object.entries({ ...USUAL, ...changes }).map(([type, all]) => [nameOf(type), pack(lines(...all))]),
  );

async function rowsOf(kind, changes, options) {
  const { rows, report, notes } = await read(exported(changes), options);
  const counted = (name) =>
    report.oddities.filter((oddity) => oddity.kind === name).reduce((sum, { count }) => sum + count, 0);
  return {
    rows: rows.filter((row) => row.startsWith(kind)).map((row) => row.slice(kind.length + 1)),
    counted,
    notes,
    report,
  };
}

test.each([
  ["numbers first", exported({}, (type) => `1.${type}.ndjson`)],
  ["no ending", exported({}, (type) => `${type.length}${type[2]}`)],
  ["a folder for each type", exported({}, (type) => `job/${type}/part-0.ndjson`)],
  ["gzip", exported({}, (type) => `${type}-1.ndjson.gz`, gzipSync)],
  ["Windows' line ends and marks", exported({}, undefined, (text) => `\ufeff\r\n${text.trim()}\r\n\r\n`)],
  ["one file, in any order", { "all.jsonl": lines({ resourceType: "Observation" }, ...ALL.toReversed()).trim() }],
  [
    "a file named for the Group that it starts with",
    { "Group-7.ndjson": lines({ resourceType: "Group" }, ...ALL).replaceAll("\n", "\r") },
  ],
  ["a zip archive", { "export.zip": zipSync(exported({}, (type) => `out/${type}.ndjson`, Buffer.from)) }],
  [
    "other things beside it",
    {
      ...exported(),
      "manifest.json": '{\n"output": []}',
      "log.ndjson": '{"eventId":"kickoff"}\n',
      "Encounter.ndjson": "",
      "Person.ndjson": lines({ resourceType: "Person" }),
      "error/1.ndjson": lines({ resourceType: "OperationOutcome", issue: [{ severity: "information" }] }),
    },
  ],
])("reads an export with %s", async (_, files) => {
  const [top, rows] = [folder({}), []];
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(top, name)), { recursive: true });
    writeFileSync(join(top, name), content);
  }
  expect(await readFiles(top, {}, recorder(rows))).toMatchObject({ layout: "fhir", oddities: [] });
  expect(rows).toEqual(USUAL_ROWS);
});

test("split files are all read, across chunks, and what is not read is named", async () => {
  const many = Array.from({ length: 2000 }, (_, at) => event({ id: `c${at}`, note: [{ text: "é".repeat(at % 50) }] }));
  const { report, notes } = await read({
    ...exported(),
    "Condition.001.ndjson": lines(...many),
    "Procedure.ndjson": lines({ resourceType: "Procedure" }),
    "events.csv": CLEAN["events.csv"],
    "errors.ndjson": lines({ resourceType: "OperationOutcome", issue: [{ severity: "error" }] }),
  });
  expect(report.rows.events).toBe(2001);
  expect(notes).toMatch(/events.csv was not read.*not read: Procedure/s);
  expect(report.oddities).toMatchObject([{ kind: "export-errors", level: "warning", count: 1 }]);
});

test("statuses decide what counts", async () => {
  const verified = (code) => event({ verificationStatus: coded(code), code: coded(code) });
  const { rows } = await read(
    exported({
      Coverage: [cover(), ...["cancelled", "draft", "entered-in-error"].map((status) => cover({ status }))],
      Immunization: [
        dose({ isSubpotent: true }),
        dose({ status: "not-done", occurrenceDateTime: undefined }),
        dose({ status: "entered-in-error" }),
      ],
      Condition: [
        event({ clinicalStatus: coded("resolved") }),
        ...["refuted", "entered-in-error", "provisional"].map(verified),
      ],
    }),
  );
  // Those that were ruled out are read with their status, by which every study leaves them out.
  expect(rows).toEqual([
    ...USUAL_ROWS,
    ...["refuted", "entered-in-error", "provisional"].map((code) => `event a ${code} 2021-03-09`),
  ]);
  const undated = [undefined, "2021-02-31"].map((onsetDateTime) => ({ ...verified("refuted"), onsetDateTime }));
  expect((await rowsOf("event", { Condition: undated })).counted("voided-resources")).toBe(2);
});

test("a Condition is dated by its onset, else its Encounter, else its recording", async () => {
  const late = { encounter: to("Encounter/1"), recordedDate: "2021-06-20" };
  const { rows, counted } = await rowsOf("event a e", {
    Condition: [
      event(late),
      condition({ ...late, onsetPeriod: { start: "2021-04-01T23:30:00-11:00" } }),
      condition(late),
      condition({ ...late, onsetDateTime: "2021-05" }),
      condition({ id: "listed", recordedDate: "2021-06-20" }),
      condition({ ...late, encounter: to("Encounter/void") }),
      condition({ ...late, encounter: to("Encounter/absent") }),
    ],
    Encounter: [
      visit("1", "2021-05-06T00:10:00+14:00", { diagnosis: [{ condition: to("Condition/listed") }] }),
      visit("2", "2021-05-02", { diagnosis: [{ condition: to("Condition/listed") }] }),
      visit("void", "2021-01-02", { status: "entered-in-error" }),
    ],
  });
  expect(rows.map((day) => day.slice(5))).toEqual(["03-09", "04-01", "05-06", "05-06", "05-02", "06-20", "06-20"]);
  expect(counted("stand-in-dates")).toBe(2);
});

test("deaths, the day of recording and partial births reach the records", async () => {
  const Patient = [
    patient({ birthDate: "1980-02", deceasedDateTime: "2021-08-01T03:00:00+02:00" }),
    patient({ id: "b", deceasedBoolean: true }),
  ];
  const { records, oddities } = await readRecords(
    folder(exported({ Patient, Condition: [event({ recordedDate: "2021-04-01" })] })),
  );
  expect([records.birth[0], records.death[0], records.events.recorded[0]]).toEqual([
    dayOf(1980, 2, 15),
    dayOf(2021, 8, 1),
    dayOf(2021, 4, 1),
  ]);
  expect(oddities).toContainEqual(expect.objectContaining({ kind: "unusable-resources", table: "persons", count: 1 }));
});

test("sex and the present home's state are attributes", async () => {
  const address = [
    { use: "old", state: "A" },
    { use: "work", state: "B" },
    { state: "C", period: { end: "2001" } },
    { use: "home", state: "D" },
  ];
  const { rows } = await rowsOf("person", {
    Patient: [patient({ gender: "female", address }), patient({ id: "b", gender: "unknown" })],
  });
  expect(rows).toEqual(['a 1980-02-03 {"sex":"female","state":"D"}', 'b 1980-02-03 {"sex":"","state":""}']);
});

test("a period takes in the whole of a month or a year", async () => {
  const Coverage = [
    cover({ period: { start: "2019", end: "2020-02" } }),
    cover({ period: { start: "2020-06", end: "2021" } }),
  ];
  expect((await rowsOf("period a", { Coverage })).rows).toEqual(["2019-01-01 2020-02-29", "2020-06-01 2021-12-31"]);
});

test("each coding is a row, and a dose has a number only if its protocols agree", async () => {
  const given = (code, ...protocolApplied) => dose({ vaccineCode: coded(code), protocolApplied });
  const { rows, counted, notes } = await rowsOf("exposure a", {
    Immunization: [
      dose({
        vaccineCode: coded("03", "ndc", "03"),
        protocolApplied: [{ doseNumberPositiveInt: 2 }, { doseNumberString: "2" }],
      }),
      given("mixed", { doseNumberPositiveInt: 1 }, { doseNumberPositiveInt: 3 }),
      given("worded", { doseNumberString: "booster" }),
      dose({
        vaccineCode: { coding: [{ system: "urn:other", code: "03" }] },
        occurrenceDateTime: "2021-03-04T22:00:00Z",
      }),
      dose({ vaccineCode: { text: "flu" } }),
      dose({
        vaccineCode: { coding: [{ system: "http://terminology.hl7.org/CodeSystem/v3-NullFlavor", code: "UNK" }] },
      }),
    ],
  });
  expect(rows.map((row) => row.replaceAll("2021-03-04 ", ""))).toEqual([
    "03 2",
    "ndc 2",
    "mixed -1",
    "worded -1",
    "03 -1",
  ]);
  expect(counted("unusable-resources")).toBe(2);
  expect(notes).toMatch(/"03" is in two systems.*occurrenceDateTime has times in UTC/s);
});

test.each([
  to("https://example.org/fhir/Patient/a"),
  to("Patient/a/_history/3"),
  to("urn:uuid:a"),
  to("Patient?identifier=urn:mrn%7C77"),
  { identifier: { system: "urn:mrn", value: "77" } },
])("%j refers to the Patient", async (subject) => {
  const Patient = [
    patient({ id: "b", identifier: [{ system: "urn:other", value: "77" }] }),
    patient({ identifier: [{ system: "urn:mrn", value: "77" }] }),
  ];
  expect((await rowsOf("event", { Patient, Condition: [event({ subject })] })).rows).toEqual(["a e 2021-03-09"]);
});

test("linked Patients are one person, in whichever order they come", async () => {
  const link = (type, id) => ({ link: [{ type, other: to(`Patient/${id}`) }] });
  const all = [
    patient({ ...link("replaced-by", "b"), birthDate: undefined, deceasedDateTime: "2021-09-09" }),
    patient({ id: "b", ...link("replaced-by", "z") }),
    patient({ id: "z", ...link("replaces", "gone") }),
    patient({ id: "alone", ...link("replaced-by", "elsewhere") }),
  ];
  for (const Patient of [all, all.toReversed()]) {
    const changes = {
      Patient,
      Condition: ["a", "gone", "elsewhere"].map((id) => event({ subject: to(`Patient/${id}`) })),
    };
    const { rows, counted, report } = await rowsOf("event", changes);
    expect(rows.map((row) => row.split(" ")[0])).toEqual(["z", "z", "alone"]);
    expect([report.rows.persons, counted("merged-persons")]).toEqual([2, 2]);
    expect((await readRecords(folder(exported(changes)))).records.death).toContain(dayOf(2021, 9, 9));
  }
});

test("the latest version of a resource stands, and a deleted one does not", async () => {
  const at = (lastUpdated) => ({ meta: { lastUpdated } });
  const all = [
    dose({ id: "voided", ...at("2021-05-01T12:00:00+10:00") }),
    dose({ id: "voided", ...at("2021-05-01T08:00:00Z"), status: "entered-in-error" }),
    dose({ id: "moved", ...at("2021-05-01T00:00:00Z"), occurrenceDateTime: "2021-01-01" }),
    dose({ id: "moved", ...at("2021-06-01T00:00:00Z") }),
    dose({ id: "deleted" }),
  ];
  const Bundle = [{ resourceType: "Bundle", entry: [{ request: { method: "DELETE", url: "Immunization/deleted" } }] }];
  for (const Immunization of [all, all.toReversed()]) {
    expect((await read(exported({ Immunization, Bundle, Patient: [patient(), patient()] }))).rows).toEqual(USUAL_ROWS);
  }
});

test.each([
  [dose({ occurrenceDateTime: "2021-03" }), 'occurrenceDateTime "2021-03" does not give a day'],
  [dose({ occurrenceDateTime: undefined, occurrenceString: "as a child" }), "does not give a day"],
  [dose({ occurrenceDateTime: "2021-02-30" }), "not a date that exists"],
  [dose({ status: "planned" }), 'status "planned" is none of'],
  [dose({ modifierExtension: [{ url: "urn:negated" }] }), "modifierExtension"],
  [dose({ patient: to("#contained") }), "patient is not a reference to a Patient"],
  [dose({ patient: { identifier: { value: "1" } } }), "that no Patient has"],
  [event({ subject: to("Group/a") }), "subject is not a reference to a Patient"],
  [event({ subject: [null, 7], code: { coding: { code: "e" } } }), "subject is not a reference"],
  [condition({ onsetDateTime: "2009", recordedDate: "2021-03-09" }), 'the onset "2009" does not give a day'],
  [condition({ onsetAge: { value: 3 }, recordedDate: "2021-03-09" }), "the onset is an age"],
  [condition(), "is missing"],
  [event({ id: "x", onsetDateTime: "2021-03-10" }), "does not say which is later"],
  [event({ id: "x", subject: to("Patient/b") }), "same id for another person"],
  [cover({ period: { end: "2021-05-05" } }), "period.start is missing"],
  [patient({ id: "b", birthDate: undefined }), "birthDate is missing"],
])("a bad row is named by its file and line: %#", async (resource, cause) => {
  const files = { ...exported({ Condition: [event({ id: "x" })] }), "more.ndjson": `\n${lines(resource)}` };
  const [first] = (await refusal(files)).split("\n");
  expect(first).toMatch(/^more.ndjson:2: /);
  expect(first).toContain(cause);
  expect(await read(files, { skipBadRows: true })).toMatchObject({ rows: USUAL_ROWS, report: { skipped: 1 } });
});

const nested = (depth) => `{"resourceType":"Basic","a":${"[".repeat(depth - 1)}${"]".repeat(depth - 1)}}\n`;

test.each([
  ["a damaged line", { "x.ndjson": `{"Jane Doe\n${lines(event())}` }, "x.ndjson:1: the line is not valid JSON"],
  ["a cut file", { "x.ndjson": lines(event(), event()).slice(0, -9) }, "x.ndjson:2: the last line"],
  ["a cut gzip file", { "x.ndjson.gz": gzipSync(lines(event())).subarray(0, -9) }, "cut short"],
  ["a line that is no resource", { "x.ndjson": `${lines(event())}null\n` }, "x.ndjson:2: has no resourceType"],
  [
    "a type in capitals",
    { "x.ndjson": lines(event({ resourceType: "CONDITION" })) },
    "x.ndjson:1: has no resourceType",
  ],
  ["a long line", { "x.ndjson": "a".repeat(2 ** 24 + 1) }, "x.ndjson:1: the line is longer than the limit"],
  ["deep nesting", { "x.ndjson": nested(100) + nested(101) }, "x.ndjson:2: the line nests deeper"],
  [
    "another encoding",
    { "x.ndjson": Buffer.from(lines(event(), event({ id: "é" })), "latin1") },
    "x.ndjson:2: not UTF-8",
  ],
  ["a Bundle", { "x.ndjson": lines({ resourceType: "Bundle", entry: [{ resource: event() }] }) }, "is a Bundle"],
  ["indented JSON", { "x.json": JSON.stringify(event(), null, 2) }, "x.json: this is FHIR, but not NDJSON"],
  ["a missing type", { "Condition.ndjson": undefined }, "has no Condition resources"],
  ["tables beside it", CLEAN, "both a FHIR export and a table of persons"],
])("refuses %s, also when bad rows are skipped", async (_, files, message) => {
  const said = await refusal({ ...exported(), ...files }, { skipBadRows: true });
  expect(said).toContain(message);
  expect(said).not.toContain("Jane");
});

test("an empty file stands for none of its type, and brackets in text are no nesting", async () => {
  const { rows } = await read(
    exported({ Condition: [], Patient: [patient({ name: [{ text: `\\"${"[".repeat(200)}` }] })] }),
  );
  expect(rows).toEqual(USUAL_ROWS.slice(0, 3));
});

test("a later export takes back a stored dose that was entered in error, and a diagnosis that was refuted", async () => {
  const store = await createTestStore();
  const add = async (changes) => {
    await importRecords(store, { mode: "add", today: dayOf(2022, 1, 1) }, (sink) =>
      readFiles(folder(exported(changes)), { everyAttribute: true, onTakenBack: sink.takeBack.bind(sink) }, sink),
    );
    const { exposures, events } = (await storedSource(store).read(request())).records;
    return [exposures.start.length, events.day.length];
  };
  expect(await add({ Condition: [event({ verificationStatus: coded("provisional") })] })).toEqual([1, 1]);
  expect(await add({ Immunization: [dose({ status: "entered-in-error" })], Condition: [] })).toEqual([0, 1]);
  expect(await add({ Condition: [event({ verificationStatus: coded("refuted") })] })).toEqual([1, 0]);
});

const manifest = (output, more = {}) =>
  JSON.stringify({
    transactionTime: "2021-06-01T00:30:00Z",
    output: output.map(([type, count], at) => ({ type, count, url: `https://example.org/${at}` })),
    ...more,
  });
const LISTED = Object.keys(USUAL).map((type) => [type]);

test("a file that the manifest lists must be there, under whatever name", async () => {
  const beside = (text) => ({ ...exported(), "status.json": text });
  for (const [text, cause] of [
    [manifest([...LISTED, ["Condition"]]), "has 1 of the 2 Condition files"],
    [manifest([...LISTED, ["Encounter"]]), "has 0 of the 1 Encounter files"],
    [manifest([["Immunization", 2]]), "has 1 of the 2 Immunization resources"],
    [manifest([[], [], [], [], []]), "has 4 of the 5 files"],
    [manifest(LISTED, { deleted: [{ url: "d" }] }), "has 0 of the 1 files of deletions"],
    [manifest(LISTED).slice(0, -9), "cut short"],
  ])
    expect(await refusal(beside(text))).toMatch(new RegExp(`^status.json: .*${cause}`));
  expect(await refusal({ ...exported(), "manifest.json": "" })).toContain("cut short");
  const joined = manifest(
    [
      ["Condition", 1],
      ["Condition", 0],
      ["Observation", 9],
    ],
    { error: [{ url: "e" }] },
  );
  const { rows, report } = await read(beside(joined));
  expect([rows, report.oddities.map(({ kind }) => kind)]).toEqual([USUAL_ROWS, ["export-errors"]]);
});

test("an export goes through the day before its manifest's time, as far as every type does", async () => {
  const through = async (files, options?) => (await read({ ...exported(), ...files }, options)).report.extractedThrough;
  const first = { "manifest.json": manifest(LISTED) };
  const later = (output) => ({
    ...first,
    "later.json": manifest(output, { transactionTime: "2021-07-01T10:00:00+02:00" }),
  });
  expect(await through(first)).toBe(dayOf(2021, 5, 31));
  expect(await through(first, { extractedThrough: 18_700 })).toBe(18_700);
  expect(await through(later(LISTED))).toBe(dayOf(2021, 6, 30));
  expect(await through(later(LISTED.slice(0, 3)))).toBe(dayOf(2021, 5, 31));
});
