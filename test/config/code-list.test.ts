import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { parseYaml } from "../../src/config/load-yaml.js";
import { monitorSchema } from "../../src/config/monitor.js";
import { changedKeys } from "../../src/watch/definitions.js";
import { studyOf, WRITTEN_STUDY, writtenMonitor } from "../support/records.js";

const folder = mkdtempSync(join(tmpdir(), "casewatch-lists-"));
mkdirSync(join(folder, "lists"));
afterAll(() => rmSync(folder, { recursive: true }));

function monitorWith(list: string | Buffer, keys = {}) {
  writeFileSync(join(folder, "lists/gbs"), list);
  const study = { ...WRITTEN_STUDY, outcome: { codeList: "lists/gbs", ...keys } };
  return parseYaml(JSON.stringify(writtenMonitor({}, { study }), null, 1), join(folder, "m.yaml"), monitorSchema);
}

const CSV = 'code,term\nG610,"Polyneuritis, acute"\n00618,Guillain-Barré\n';

test.each([
  ["as it is", CSV],
  ["with a byte-order mark and CRLF", `\ufeff${CSV.replaceAll("\n", "\r\n")}`],
  ["in Latin-1", Buffer.from(CSV, "latin1")],
  ["in UTF-16", Buffer.from(`\ufeff${CSV}`, "utf16le")],
  ["with semicolons", "sep=;\ncode;term\nG610;a, b\n00618;c\n"],
  ["under its author's header", "term\tICD_code\n\na\t G610 \nb\t00618\n\t\n"],
  ["as one column, with a repeat", "Code\nG610\n00618\nG610"],
])("a CSV list %s", (_, list) => {
  expect(monitorWith(list).study.outcome.codes).toEqual(["00618", "G610"]);
});

const item = (id: number, choices = {}) => ({
  concept: { CONCEPT_ID: id, CONCEPT_NAME: "x" },
  includeMapped: false,
  ...choices,
});
const items = [
  item(1),
  item(2, { includeDescendants: true }),
  item(3, { isExcluded: true }),
  item(4, { isExcluded: true, includeDescendants: true }),
];

test.each([{ items }, { name: "GBS", expression: { items } }])(
  "an ATLAS concept set keeps each item's choices",
  (set) => {
    expect(monitorWith(JSON.stringify(set), { codes: ["9"] }).study.outcome).toMatchObject({
      ...{ codes: ["1", "2", "9"], descendants: true, descendantsOf: ["2"] },
      ...{ excludeCodes: ["3"], excludeDescendantsOf: ["4"] },
    });
  },
);

test.each([
  ["G610,a\nG618,b\n", 'must head a column "code"'],
  ["code,term\n", "includes no code"],
  ["code,term\n,a\n", "row 2: the code is empty"],
  ["code,term\n1.23457E+15,a\n", "row 2: a spreadsheet has rounded"],
  ['code,term\nG610,"a\nG618,b\n', "a quote is not closed"],
  ["term,code\na, b,G610\n", "more cells than the header"],
  ['{"items": [{"concept": {}}]}', "item 1 needs a concept.CONCEPT_ID"],
  ['{"items": [', "not valid JSON"],
])("%j is refused at its key", (list, message) => {
  expect(() => monitorWith(list)).toThrow(message);
  expect(() => monitorWith(list)).toThrow(/m\.yaml:\d+: study\.outcome\.codeList: .*gbs/);
});

test("the codes are stored with the definition, so a change to them is seen, and a change to a term is not", () => {
  const stored = monitorSchema.parse(JSON.parse(JSON.stringify(monitorWith(CSV).definition)));
  expect(changedKeys(stored, monitorWith(CSV.replace("acute", "other")))).toEqual([]);
  expect(changedKeys(stored, monitorWith(`${CSV}G619,x\n`))).toEqual(["study.outcome.codes"]);
  const typed = { ...WRITTEN_STUDY, outcome: { codes: ["G610", "00618"] } };
  expect(changedKeys(stored, monitorSchema.parse(writtenMonitor({}, { study: typed })))).toEqual([]);
});

test("a list or a study that is far too long is refused before the rest is read", () => {
  expect(() => monitorWith(`code\n${"A\n".repeat(300_000)}"never reached`)).toThrow("at most 100000 codes");
  expect(monitorWith(`${CSV}${",\n".repeat(300_000)}`).study.outcome.codes).toHaveLength(2);
  const windows = Array.from({ length: 100 }, (_, day) => ({ name: `w${day}`, from: day, to: day }));
  const exposures = Array.from({ length: 11 }, (_, at) => ({ name: `e${at}`, codes: ["v"], windows }));
  expect(() => studyOf({ exposures })).toThrow("limit of 1000 terms");
});
