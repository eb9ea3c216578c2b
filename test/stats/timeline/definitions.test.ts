import fc from "fast-check";
import { expect, test } from "vitest";
import { formatDay, parseDay } from "../../../src/stats/day.js";
import { replayLooks } from "../../../src/stats/looks/replay.js";
import { ConditionalPoisson } from "../../../src/stats/models/conditional-poisson.js";
import { Random } from "../../../src/stats/numerics/random.js";
import { selectCases } from "../../../src/stats/timeline/case-series.js";
import { codeTest, repeatsAmong, shareCodes } from "../../../src/stats/timeline/code-set.js";
import { buildDesign } from "../../../src/stats/timeline/design.js";
import { EventCounter, WHOLE_RECORD, withOtherCodes } from "../../../src/stats/timeline/outcome.js";
import * as arbitrary from "../../support/arbitrary.js";
import { dayByDay, logLikelihoodByDay } from "../../support/day-by-day.js";
import { fitOf, monitorOf, recordsOf, studyOf, WRITTEN_STUDY } from "../../support/records.js";

const outcomeOf = (rules = {}) => studyOf({ outcome: { codes: ["e"], ...rules } }).outcome;
/** As in "e 10 inpatient": a code, a day and perhaps a setting. */
const rowsOf = (rows: string) =>
  rows.split(", ").map((row) => {
    const [code, day, setting = ""] = row.split(" ");
    return { code, day: Number(day), columns: { setting } };
  });
const spansOf = ({ observed }) => Array.from(observed.start, (start, at) => [start, observed.end[at]]);

const where = { setting: ["in", "1"] };
const exclude = [{ codes: ["x"], from: -7, to: 2 }];
const require = [{ codes: ["t"], from: 0, to: 30 }];
const onset = { codes: ["s"], withinDays: 14 };

test.each([
  // The rule, its keys and the rows; then the events, and the rows left out.
  ["where picks rows", { where }, "e 10 out, e 20 in, e 30", [20], { notWhere: 2 }],
  ["where ignores case, and a number's zeros", { where }, "e 10 IN, e 20 1.0, e 30 10", [10, 20], { notWhere: 1 }],
  ["where comes before first", { where, events: "first" }, "e 10 out, e 20 in", [20], { notWhere: 1 }],
  ["one passing row of a day is enough", { where }, "e 10 out, e 10 in", [10], { notWhere: 1 }],
  ["a clean window's edge", { cleanWindowDays: 5 }, "e 10, e 15, e 21", [10, 21], { inCleanWindow: 1 }],
  ["it runs from any row", { cleanWindowDays: 5 }, "e 10, e 14, e 18, e 18", [10], { inCleanWindow: 2, sameDay: 1 }],
  ["but only one that passes where", { where, cleanWindowDays: 5 }, "e 10 out, e 12 in", [12], { notWhere: 1 }],
  [
    "even one that is excluded",
    { cleanWindowDays: 9, exclude },
    "x 3, e 10, e 15",
    [],
    { excluded: 1, inCleanWindow: 1 },
  ],
  ["an exclusion's edges", { exclude }, "e 17, e 18, x 20, e 27, e 28", [17, 28], { excluded: 2 }],
  ["an excluded row is not the first", { exclude, events: "first" }, "x 9, e 10, e 30", [30], { excluded: 1 }],
  ["an exclusion has its own where", { where, exclude }, "x 9 out, e 10 in", [], { excluded: 1 }],
  ["and keeps to it", { exclude: [{ ...exclude[0], where }] }, "x 9 out, e 10, x 29 in, e 30", [10], { excluded: 1 }],
  ["a confirmation's edges", { require }, "e 9, e 10, t 40, e 40, e 41", [10, 40], { unconfirmed: 2 }],
  [
    "each is needed",
    { require: [...require, { codes: ["u"], from: -5, to: 0 }] },
    "e 10, u 18, e 20, t 25",
    [20],
    { unconfirmed: 1 },
  ],
  [
    "a second diagnosis confirms",
    { require: [{ codes: ["e"], from: 1, to: 9 }] },
    "e 10, e 15",
    [10],
    { unconfirmed: 1 },
  ],
  ["the earliest symptom dates it", { onset }, "s 5, s 6, s 12, e 20, s 21", [6], {}],
  ["with none it keeps its day", { onset }, "s 5, e 20", [20], {}],
  ["two with one onset are one", { onset }, "s 10, e 12, e 20", [10], { sameDay: 1 }],
  ["exclusions count from the row", { onset, exclude }, "x 5, s 6, e 20", [6], {}],
  ["a washout counts from the onset", { onset, washoutDays: 9 }, "e 0, s 8, e 20", [0], { inWashout: 1 }],
  ["excluded codes", { codePrefixes: ["G61"], excludeCodes: ["G619"] }, "G610 1, G619 2, G61.9 3", [1], {}],
  ["excluded prefixes", { codePrefixes: ["G6"], excludeCodePrefixes: ["G61"] }, "G610 1, G62 2", [2], {}],
])("%s", (_, rules, rows, events, leftOut) => {
  const counter = new EventCounter(recordsOf([{ periods: [], events: rowsOf(rows) }]), outcomeOf(rules));
  expect([...counter.eventsOf(0).view()]).toEqual(events);
  expect(Object.fromEntries(Object.entries(counter.leftOut).filter(([, count]) => count > 0))).toEqual(leftOut);
  expect(counter.rows).toBe(Object.values(leftOut).reduce((sum, count) => sum + count, events.length));
});

test("each exclusion and confirmation counts what it removes", () => {
  const outcome = outcomeOf({ exclude: [...exclude, { codes: ["y"], from: 0, to: 0 }], require, onset });
  const events = rowsOf("x 1, y 2, e 2, y 50, e 50, y 60, e 60, e 100, s 195, e 200, t 200");
  const counter = new EventCounter(recordsOf([{ periods: [], events }]), outcome);
  counter.eventsOf(0);
  expect(counter.byRule).toEqual({ exclude: [1, 2], require: [1], redated: 1 });
});

test("a column that the records lack is refused", () => {
  expect(() => fitOf([{ periods: [[0, 9]], events: [5] }], { outcome: outcomeOf({ where }) })).toThrow('"setting"');
});

test("concepts belong with or without their descendants, and an exclusion wins", () => {
  const set = outcomeOf({ codes: ["1"], descendantsOf: ["2"], excludeCodes: ["21"], excludeDescendantsOf: ["22"] });
  const below = new Map(Object.entries({ 1: ["11"], 2: ["21", "211", "22", "221", "23"], 21: ["211"], 22: ["221"] }));
  const codes = ["1", "11", "2", "21", "211", "22", "221", "23"];
  expect(codes.filter(codeTest([set], below))).toEqual(["1", "2", "211", "23"]);
});

test("a code that one set excludes is not shared with it", () => {
  const outcome = outcomeOf({ codePrefixes: ["G61"], excludeCodes: ["G619"] });
  expect(["G619", "G618"].map((code) => shareCodes(outcome, outcomeOf({ codes: [code] })))).toEqual([false, true]);
});

test("a control follows the setting and the clean window, and no rule about other diagnoses", () => {
  const outcome = outcomeOf({ where, cleanWindowDays: 9, exclude, require, onset, excludeCodes: ["n"] });
  const control = outcomeOf({ codes: ["n"], where, cleanWindowDays: 9 });
  expect(withOtherCodes(outcome, { codes: ["n"], codePrefixes: [], descendants: false })).toStrictEqual(control);
});

test.each([
  [
    "a clean window must have been observed",
    { cleanWindowDays: 10 },
    {},
    undefined,
    [
      [10, 50],
      [70, 200],
    ],
  ],
  [
    "a look waits for confirmations",
    { require },
    { through: 150 },
    undefined,
    [
      [0, 50],
      [60, 120],
    ],
  ],
  [
    "and for the diagnosis after an onset",
    { require, onset },
    { through: 150 },
    undefined,
    [
      [0, 50],
      [60, 106],
    ],
  ],
  [
    "but not for earlier rows",
    { exclude: [{ codes: ["x"], from: -9, to: -2 }] },
    { through: 150 },
    undefined,
    [
      [0, 50],
      [60, 150],
    ],
  ],
  [
    "a fit waits at the end of the data",
    { exclude },
    {},
    200,
    [
      [0, 50],
      [60, 198],
    ],
  ],
])("%s", (_, rules, clip, lastDay, spans) => {
  const records = {
    ...recordsOf([
      {
        periods: [
          [0, 50],
          [60, 200],
        ],
        events: rowsOf("e 20, t 21"),
      },
    ]),
    lastDay,
  };
  const series = selectCases(records, studyOf({ outcome: outcomeOf(rules) }), { ...WHOLE_RECORD, ...clip });
  expect(spansOf(series)).toEqual(spans);
  expect(spansOf(selectCases(records, series.study, series.clip))).toEqual(spans);
});

test.each(["cumulative", "intervals"])(
  "an event that awaits a test is counted once, when it is settled: %s",
  (accumulate) => {
    // Looks end on days 39, 79 and 119, and so settle the days through 9, 49 and 89.
    const people = [0, 9, 10, 39, 49, 50, 90].map((day) => ({
      periods: [[0, 200]],
      doses: [5],
      events: rowsOf(`e ${day}, t ${day + 30}`),
    }));
    const monitor = monitorOf({ accumulate }, { study: { ...WRITTEN_STUDY, outcome: { codes: ["e"], require } } });
    const looks = replayLooks(monitor, recordsOf(people), 3);
    expect(looks.map(({ newEvents, soFar }) => [newEvents, soFar.events])).toEqual([
      [2, 2],
      [3, 5],
      [1, 6],
    ]);
  },
);

test.each([
  ["2008-03-15", { minAge: "12 years", maxAge: "12 years" }, "2020-03-15", "2021-03-14"],
  ["2008-02-29", { minAge: "11 years", maxAge: "11 years" }, "2019-03-01", "2020-02-28"],
  ["2019-12-31", { minAge: "2 months", maxAge: "3 months" }, "2020-03-01", "2020-04-30"],
  ["2020-03-01", { minAge: "6 weeks", maxAge: "6 weeks" }, "2020-04-12", "2020-04-18"],
])("someone born on %s is %j from %s to %s", (born, observation, first, last) => {
  const birth = parseDay(born);
  const records = recordsOf([{ birth, periods: [[birth, birth + 9999]], events: [parseDay(first)] }]);
  expect(spansOf(selectCases(records, studyOf({ observation })))[0].map(formatDay)).toEqual([first, last]);
});

test("an age group starts on the birthday", () => {
  // The first birthday is 366 days after this birth.
  const birth = parseDay("2020-01-01");
  const people = [365, 365, 366].map((age) => ({ birth, periods: [[birth, birth + 700]], events: [birth + age] }));
  expect(fitOf(people, { age: { cuts: ["1 year"] } }).terms.at(-1)).toMatchObject({ term: "age:1y", events: 1 });
});

/** As in "b 10 done 2": a code, a day, a status and perhaps a dose number. */
const dosesOf = (rows: string) =>
  rows.split(", ").map((row) => {
    const [code, start, status = "done", dose] = row.split(" ");
    return { code, start: Number(start), dose: dose && Number(dose), columns: { status } };
  });
const [done, doseAmong] = [{ status: ["done"] }, { codes: ["a", "b"] }];

test.each([
  // The rule, the keys of the exposure b, and the rows; then its doses, as number@day.
  ["where picks rows before they are numbered", { where: done }, "b 0 planned, b 20, b 40", "1@20 2@40"],
  ["one dose number", { doses: [2] }, "b 0, b 20, b 40", "2@20"],
  ["all but one", { exceptDoses: [2] }, "b 0, b 20, b 40", "1@0 3@40"],
  ["a row repeated soon shifts no number", { doses: [2] }, "b 0, b 3, b 20", "2@20"],
  ["numbers across brands", { doseAmong, byDose: true }, "a 0, b 20, c 30, a 40, b 60", "2@20 4@60"],
  ["its own rows are always among them", { doseAmong: { codes: ["a"] }, doses: [3] }, "b 0, a 20, b 40", "3@40"],
  ["other brands follow its where", { doseAmong, where: done }, "a 0 planned, b 20", "1@20"],
  ["unless they have their own", { doseAmong: { ...doseAmong, where: {} }, where: done }, "b 0 planned, b 20", "2@20"],
  ["one dose under two codes", { doseAmong, byDose: true }, "a 0, b 2, b 20", "1@0 2@20"],
  ["a brand's own number gives way to the rank", { doseAmong }, "a 0 done 1, b 20 done 1", "2@20"],
  ["a higher number stands", { doseAmong }, "b 20 done 3", "3@20"],
])("%s", (_, rules, rows, expected) => {
  const exposures = [{ ...WRITTEN_STUDY.exposures[0], codes: ["b"], ...rules }];
  const { doses } = selectCases(
    recordsOf([{ periods: [[0, 99]], doses: dosesOf(rows), events: [5] }]),
    studyOf({ exposures }),
  );
  expect(Array.from(doses.start, (day, at) => `${doses.number[at]}@${day}`).join(" ")).toBe(expected);
});

test("by takes a dose's column, so one person can be in two groups", () => {
  const doses = ["A", "B", ""].map((lot, at) => ({ start: 20 * at, columns: { lot } }));
  const exposures = [{ ...WRITTEN_STUDY.exposures[0], by: "lot" }];
  const { terms } = fitOf([{ periods: [[0, 99]], doses, events: [1, 21, 22, 90] }], { exposures });
  expect(terms.map(({ term, events }) => [term, events])).toEqual([
    ["v:risk[lot=]", 0],
    ["v:risk[lot=A]", 1],
    ["v:risk[lot=B]", 2],
  ]);
});

test("all the rules together give the days, events and likelihood of a day-by-day computation", () => {
  const clips = fc.constantFrom(undefined, { from: -20, through: 40, knownThrough: 45 });
  let cases = 0;
  const people = fc.array(arbitrary.claimant, { minLength: 3, maxLength: 6 });
  const property = fc.property(people, arbitrary.protocol, clips, (people, study, clip) => {
    const series = selectCases(recordsOf(people), study, clip);
    const byDay = dayByDay(people, study, clip);
    cases += byDay.length;
    const days = spansOf(series).flatMap(([from, to]) => Array.from({ length: to + 1 - from }, (_, at) => from + at));
    expect(days).toEqual(byDay.flat().map(({ day }) => day));
    expect([...series.events.day]).toEqual(byDay.flat().flatMap(({ day, event }) => (event ? day : [])));
    const design = buildDesign(series);
    const beta = Float64Array.from(design.terms, (_, i) => Math.sin(1 + 3 * i));
    const named = Object.fromEntries(design.terms.map(({ name }, i) => [name, beta[i]]));
    expect(new ConditionalPoisson(design).evaluate(beta)).toBeCloseTo(logLikelihoodByDay(byDay, named), 9);
  });
  fc.assert(property, arbitrary.runs(400));
  expect(cases).toBeGreaterThan(400);
});

test("the sets that repeat an earlier one are those that a search of every pair finds", () => {
  const random = new Random(1);
  const texts = (most) =>
    Array.from({ length: random.below(most + 1) }, () =>
      `A${random.below(3)}${random.below(30)}`.slice(0, 2 + random.below(3)),
    );
  let found = 0;
  for (let run = 0; run < 200; run++) {
    const sets = Array.from({ length: 5 }, () => ({
      ...{ codes: texts(2), codePrefixes: texts(1), descendants: false },
      ...{ excludeCodes: texts(1), excludeCodePrefixes: texts(1) },
    }));
    const expected = [...sets.keys()].filter((at) => sets.slice(0, at).some((other) => shareCodes(sets[at], other)));
    expect([...repeatsAmong(sets)].sort()).toEqual(expected);
    found += expected.length;
  }
  expect(found).toBeGreaterThan(100);
  expect(found).toBeLessThan(700);
});
