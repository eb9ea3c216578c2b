import { expect, test } from "vitest";
import { caseRequest } from "../../../src/records/case-request.js";
import { inspectionOf } from "../../../src/records/inspect/inspection.js";
import { inspectionResult } from "../../../src/records/inspect/inspection-result.js";
import { surveyFiles } from "../../../src/records/inspect/survey-files.js";
import { resultAsText } from "../../../src/results/blocks/as-text.js";
import { parseDay } from "../../../src/stats/day.js";
import { WHOLE_RECORD } from "../../../src/stats/timeline/case-series.js";
import { databaseOf, day, each, FOUR, filesOf, studyOf } from "../both.js";
import { claimsOf } from "../claims.js";

/** From files and from Postgres, which must agree. */
async function inspect(tables, study?, minCellCount = 0) {
  const request = study && caseRequest(study);
  const source = (await databaseOf(tables)).open({
    kind: tables.person ? "omop" : "tables",
    extractedThrough: "2021-12-31",
  });
  const [files, database] = [
    await surveyFiles(filesOf(tables), { extractedThrough: parseDay("2021-12-31") }, request),
    await source.survey(request),
  ].map((found) =>
    inspectionOf({ source: "x", ...found }, { minCellCount, top: 10 }, study && { study, clip: WHOLE_RECORD }),
  );
  expect([database.attributes, database.study?.steps, database.study?.months]).toEqual([
    files.attributes,
    files.study?.steps,
    files.study?.months,
  ]);
  return { ...files, database, text: resultAsText(inspectionResult(files)) };
}

test("further columns are listed with their commonest values, masked, and free text is not", async () => {
  const ward = (id) => (id <= 6 ? "north" : id <= 11 ? "" : "hospice");
  const events = [
    "person_id,code,event_date,ward,claim",
    ...each((id) => [0, 1].map((on) => `${id},9,${day(on)},${ward(id)},private-${id}`)),
  ];
  const open = await inspect({ ...FOUR, events });
  expect(open.attributes).toEqual({
    exposures: [],
    events: [
      {
        name: "ward",
        distinct: 3,
        commonest: [
          { value: "north", rows: 12, people: 6 },
          { value: "", rows: 10, people: 5 },
          { value: "hospice", rows: 2, people: 1 },
        ],
      },
    ],
  });
  expect(open.text).toMatch(/ward \(3 values\) +north +12 +6/);
  expect(JSON.stringify(open)).not.toContain("private");
  const masked = await inspect({ ...FOUR, events }, undefined, 5);
  // The second would give away the third.
  expect(masked.attributes.events[0].commonest.map(({ rows }) => rows)).toEqual([12, null]);
  expect(JSON.stringify(masked)).not.toContain("hospice");
});

test("OMOP's attributes are listed alike from files and from Postgres", async () => {
  const { events, exposures } = (await inspect(claimsOf(1, 20).omop)).attributes;
  expect([...exposures, ...events].map(({ name, distinct }) => `${name} ${distinct}`)).toEqual([
    "lot 2",
    "position 3",
    "setting 3",
    "status 5",
  ]);
});

test("the events are followed through each rule, with the number that it removes", async () => {
  const row = (id, code, on, setting = "inpatient") => `${id},${code},${day(on)},${setting}`;
  const events = [
    "person_id,code,event_date,setting",
    ...each((id) => {
      const on = { 10: 5, 11: 360, 12: 250 }[id] ?? 70;
      return [
        row(id, 91, on, id === 1 ? "outpatient" : "inpatient"),
        ...(id === 4 || id === 5 ? [] : [row(id, 6, on + 1)]),
      ];
    }),
    ...[
      row(2, 91, 70),
      row(2, 91, 75),
      row(2, 91, 80),
      row(3, 5, 68),
      row(6, 7, 65),
      row(7, 91, 100),
      row(7, 6, 100),
      row(8, 99, 30),
    ],
  ];
  const study = studyOf({
    outcome: {
      ...{
        codes: [],
        codePrefixes: ["9"],
        excludeCodes: ["99"],
        where: { setting: ["inpatient"] },
        cleanWindowDays: 10,
        events: "first",
      },
      exclude: [{ codes: ["5"], from: -7, to: 0 }],
      require: [{ codes: ["6"], from: 0, to: 7 }],
      onset: { codes: ["7"], withinDays: 7 },
    },
    exposure: { comparison: { from: 29, to: 90 } },
  });
  const found = await inspect({ ...FOUR, events }, study);
  expect(found.study.steps.map(({ step, people, events }) => `${step} ${people} ${events}`)).toEqual([
    ...[
      "outcome 12 16",
      "known 12 16",
      "outcome.where 11 15",
      "daily 11 14",
      "cleanWindowDays 11 12",
      "exclude[0] 10 11",
    ],
    ...["require[0] 8 9", "counted 8 8", "observed 8 8", "cleanWindowObserved 7 7", "settled 6 6", "comparison 5 5"],
    ...["cases 5 5", "exposed 5 5"],
  ]);
  expect(found.text).toMatch(/with 6 on days 0 to 7 +8 +9 +2\n/);
});

test("a column that the study names and the records lack is the study's refusal", async () => {
  const { study, database } = await inspect(FOUR, studyOf({ outcome: { where: { ward: ["north"] } } }));
  for (const { refusal } of [study, database.study]) expect(refusal).toContain('"ward"');
});

test("a further column that the database cannot give leaves the rest to be shown", async () => {
  const queries = Object.fromEntries(Object.keys(FOUR).map((table) => [table, `table ${table}`]));
  queries.events = "select *, 1 / (length(code) - 1) as ward from events";
  const { census, oddities } = await (await databaseOf(FOUR))
    .open({ kind: "queries", queries, extractedThrough: "2021-12-31" })
    .survey();
  expect([census.events.people, oddities]).toMatchObject([12, [{ kind: "unreadable-extra" }]]);
});
