import fc from "fast-check";
import { expect, test } from "vitest";
import { parseYaml } from "../../../src/config/load-yaml.js";
import { scoredWindow, templateSchema } from "../../../src/screen/evaluate/settings.js";
import { drawSample, scoreLogistic } from "../../../src/stats/evaluation/case-control.js";
import { scoreConvSccs, scoreMultipleSccs, scoreSimpleSccs } from "../../../src/stats/evaluation/case-methods.js";
import { Cohort, whyNoCohort } from "../../../src/stats/evaluation/cohort.js";
import { reportCells, screeningRatio, tallyOutcome } from "../../../src/stats/evaluation/tally.js";
import { studyFor } from "../../../src/stats/evaluation/template.js";
import { Random } from "../../../src/stats/numerics/random.js";
import { selectCases } from "../../../src/stats/timeline/case-series.js";
import { casesInLook, type Person, recordsOf } from "../../support/records.js";

function templateOf(changes = {}) {
  const written = templateSchema.parse({ otherExposures: { windows: [{ name: "risk", from: 0, to: 9 }] }, ...changes });
  return { ...written, window: scoredWindow(written.study, "risk"), seed: 1 };
}

const PEOPLE: Person[] = [
  // Two doses that overlap: days 10 to 24.
  { periods: [[0, 99]], doses: [10, 15], events: [12, 20, 50] },
  // Only days 45 to 49 of the window are observed, and the event is not.
  { periods: [[0, 49]], doses: [45], events: [52] },
  { periods: [[0, 99]], doses: [{ code: "w", start: 0 }], events: [70] },
  { periods: [[0, 49]], doses: [{ code: "w", start: 0 }], events: [] },
  { periods: [[0, 99]], doses: [{ code: "w", start: 0 }], events: [] },
];

test("observational screening and the shrinker's table, worked by hand", () => {
  const tally = tallyOutcome(recordsOf(PEOPLE), templateOf(), "e");
  expect(screeningRatio(tally, "v")).toBeCloseTo(2 / 20 / (2 / 380), 12);
  expect(screeningRatio(tally, "w")).toBe(0);
  expect(screeningRatio(tally, "absent")).toMatch(/nobody/);
  expect(Object.fromEntries(reportCells(tally))).toEqual({
    v: { observed: 1, expected: expect.closeTo(2 / 5, 12) },
    w: { observed: 0, expected: expect.closeTo(3 / 5, 12) },
  });
});

test("with first events, time at risk ends at the first", () => {
  const tally = tallyOutcome(recordsOf(PEOPLE), templateOf({ outcome: { events: "first" } }), "e");
  expect(screeningRatio(tally, "v")).toBeCloseTo(1 / (3 + 5) / (1 / (13 + 50 + 71 + 50 + 100 - 8)), 12);
});

test("the cohort observes a person on the days that a case series does", () => {
  const day = fc.integer({ min: 0, max: 60 });
  const period = fc.tuple(day, day).map(([from, length]) => [from, from + (length % 20)]);
  const limits = fc.record({ minAgeDays: fc.nat(20), maxAgeDays: day.map((x) => x + 20), minPriorDays: fc.nat(8) });
  fc.assert(
    fc.property(fc.array(period, { maxLength: 5 }), fc.nat(20), limits, (periods, birth, observation) => {
      const records = recordsOf([{ birth, periods, events: [...Array(90).keys()] }]);
      const template = templateOf({ observation: { ...observation, from: "1970-01-05", to: "1970-03-05" } });
      const { start, end } = selectCases(records, studyFor(template, ["e"])).observed;
      expect(new Cohort(records, template, "e").atRisk(0)).toEqual(Array.from(start, (from, i) => [from, end[i]]));
    }),
    { seed: 1 },
  );
});

test("controls are drawn in proportion to time, so the odds ratio is the rate ratio", () => {
  // Those who take the drug are observed for 10 days, all in the window, and the others for 90.
  const group = (count, last, doses, events) =>
    Array.from({ length: count }, () => ({ periods: [[0, last]], doses, events }));
  const records = recordsOf([
    ...group(100, 9, [0], [5]),
    ...group(300, 89, [], [5]),
    ...group(3000, 9, [0], []),
    ...group(3000, 89, [], []),
  ]);
  const template = templateOf();
  const { sample } = drawSample(new Cohort(records, template, "e"), new Random(1));
  expect([sample.y.length, sample.columns[0].length]).toEqual([4400, 100 + 400]);
  expect(scoreLogistic(records, template, "e", ["v"])[0]).toBeCloseTo(2.9, 0);
});

test("a case series is no cohort, even with a few strays or other outcomes", () => {
  const cases = casesInLook(1, 10, 10);
  const why = (others) => whyNoCohort(recordsOf([...cases, ...others]), templateOf(), ["e"]);
  const some = (count, events) => Array.from({ length: count }, () => ({ periods: [[0, 9]], events }));
  expect(why(some(20, [{ code: "other", day: 1 }]))).toMatch(/everyone/);
  expect(why(some(2, []))).toMatch(/only 2 of the 22/);
  expect(why(some(20, []))).toBeUndefined();
});

test("the case series methods score a known relative incidence, and say why they cannot", () => {
  // A quarter of the time and three quarters of the events: 9.
  const records = recordsOf(casesInLook(1, 300, 100));
  // Everyone has their dose on one day, so calendar steps would explain the window.
  const template = templateOf({ convSccs: { periodDays: 10, lags: 2 }, age: { cutsDays: [] }, calendar: { cuts: [] } });
  expect(scoreSimpleSccs(records, template, "e", ["v", "x"])).toEqual([
    expect.closeTo(9, 6),
    "no case took the exposure",
  ]);
  for (const score of [scoreMultipleSccs, scoreConvSccs]) {
    const [known, absent] = score(records, template, "e", ["v", "x"]);
    expect(known).toBeGreaterThan(4);
    expect(absent).toBeTypeOf("string");
  }
  for (const score of [scoreSimpleSccs, scoreMultipleSccs, scoreConvSccs, scoreLogistic]) {
    expect(score(records, template, "none", ["v"])).toEqual(["the outcome has no cases"]);
  }
  expect(scoreSimpleSccs(recordsOf(casesInLook(1, 3, 0)), template, "e", ["v"])).toEqual([Infinity]);
});

test("a study of one exposure lends its windows, and a template's faults are told by line", () => {
  const read = (text) => parseYaml(text, "s.yaml", templateSchema);
  const exposure = "{name: v, codes: [v], windows: [{name: pre, from: -9, to: -1}, {name: risk, from: 0, to: 9}]";
  const { study } = read(`outcome: {codes: [e]}\nexposures: [${exposure}}]`);
  expect(study.exposures).toEqual([]);
  expect(scoredWindow(study, "risk").to).toBe(9);
  expect(() => scoredWindow(study, undefined)).toThrow(/pre or risk/);
  expect(() => read(`exposures: [${exposure}, byDose: true}]`)).toThrow(/otherExposures: is needed/);
  expect(() => read("cases: all\nages: 3")).toThrow(/s.yaml:2: ages: unknown key/);
  expect(() => read("cases: all\noutcome: {events: 3}")).toThrow(/s.yaml:2: outcome.events: must be all or first/);
  expect(() => read("convSccs: {lags: 0}")).toThrow(/convSccs.lags/);
  expect(() => read("prior: {kind: normal, variance: 1, relatedOutcomes: [{codes: [f]}]}")).toThrow(/outcome varies/);
});
