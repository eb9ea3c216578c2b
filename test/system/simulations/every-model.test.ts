import fc from "fast-check";
import { expect, test } from "vitest";
import { ConvergenceError } from "../../../src/errors.js";
import { caseRequest } from "../../../src/records/case-request.js";
import { fitSeries } from "../../../src/stats/fit/fit.js";
import { Target } from "../../../src/stats/fit/target.js";
import { replayLooks } from "../../../src/stats/looks/replay.js";
import { selectCases, WHOLE_RECORD } from "../../../src/stats/timeline/case-series.js";
import * as arbitrary from "../../support/arbitrary.js";
import { dataDigest } from "../../support/digest.js";
import { fitText } from "../../support/fit-text.js";
import { suited } from "../../support/models.js";
import { casesInLook, fitOf, monitorOf, recordsOf, studyOf, termOf, WRITTEN_STUDY } from "../../support/records.js";

const RATIO = { kind: "outcome-ratio", comparator: { codes: ["c"] } };
const BY_SEX = { kind: "positive-dependence", attributes: ["sex"] };
const CLUSTERED = { kind: "clustered", withinDays: 14 };
const EVENT_DEPENDENT = "event-dependent-exposure";
const WITH_LIKELIHOOD = [
  "semiparametric",
  { kind: "semiparametric", axis: "calendar" },
  "post-exposure",
  "event-dependent-observation",
  "positive-dependence",
  BY_SEX,
  CLUSTERED,
  RATIO,
];
const asComparator = (person) => ({
  ...person,
  id: undefined,
  events: person.events.map((day) => ({ code: "c", day })),
});

test.each([...WITH_LIKELIHOOD, EVENT_DEPENDENT])("%j fits untidy, sparse data", (written) => {
  const chosen = studyOf({ model: written });
  const { model } = chosen;
  const clips = fc.constantFrom(WHOLE_RECORD, { from: -10, through: 25, knownThrough: 30 });
  const people = fc.array(arbitrary.person, { maxLength: 20, size: "max" });
  const property = fc.property(people, arbitrary.study, clips, (people, study, clip) => {
    const changed = people.map((person, i) => {
      if (model.kind === "post-exposure") return { ...person, doses: person.doses.slice(0, 1) };
      return model.kind === "outcome-ratio" && i % 2 ? asComparator(person) : person;
    });
    const series = selectCases(recordsOf(changed), suited(study, chosen), clip);
    let fit: ReturnType<typeof fitSeries>;
    try {
      fit = fitSeries(series, { profile: false, questions: { covariance: true } });
    } catch (error) {
      // Estimating equations need not have a root. A likelihood always has a supremum.
      if (written === EVENT_DEPENDENT && error instanceof ConvergenceError) return fc.pre(false);
      throw error;
    }
    JSON.stringify(fit, (key, value) => {
      if (typeof value === "number" && !Number.isFinite(value)) throw new Error(`${key} is ${value}`);
      return value;
    });
    const { terms, matrix } = fit.covariance;
    for (const [at, name] of terms.entries())
      expect(Math.sqrt(matrix[at][at]) / termOf(fit, name).se).toBeCloseTo(1, 4);
    expect(fitText(fit)).not.toMatch(/NaN|undefined/);
    if (written === EVENT_DEPENDENT || fit.terms.length === 0) return;
    const target = new Target(series, fit.terms[0].term);
    const { status, profileLower, profileUpper, ri, expectedEvents } = target.summary();
    expect(expectedEvents).toBeGreaterThanOrEqual(-1e-9);
    expect(target.logLikelihoodRatio(2)).toBeLessThan(Infinity);
    // With more parameters than events, positive dependence can miss a distant peak that is slightly higher.
    const slack = model.kind === "positive-dependence" && fit.terms.length > fit.events ? 0.01 : 1e-4;
    for (const logRi of [0, Math.log(2)]) {
      expect(target.model.supremum(new Map([[0, logRi]]))).toBeLessThan(fit.logLikelihood + slack);
    }
    if (status === "ok") expect((profileLower ?? 0) < ri && ri < (profileUpper ?? Infinity)).toBe(true);
  });
  fc.assert(property, { ...arbitrary.runs(30), maxSkipsPerRun: 1, endOnFailure: true });
});

test.each(WITH_LIKELIHOOD)("%j takes looks with no cases, no events in the window, and all in it", (model) => {
  const staggered = (look, inWindow) =>
    [0, 10, 20].flatMap((dose) => {
      const start = (look - 1) * 40;
      const periods = [[start, start + 39]];
      const days = [5, 15, 25, 35].filter((day) => (day === dose + 5) === inWindow);
      const control = [5, 15, 25, 35].map((day) =>
        asComparator({ periods, doses: [start + dose], events: [start + day] }),
      );
      return [
        ...control,
        ...days.map((day) => ({ birth: start, periods, doses: [start + dose], events: [start + day] })),
      ];
    });
  const monitor = monitorOf({}, { study: { ...WRITTEN_STUDY, model } });
  const looks = replayLooks(monitor, recordsOf([...staggered(2, false), ...staggered(3, true)]), 3);
  expect(looks.map(({ sprt }) => Math.sign(sprt.increment))).toEqual([0, -1, 1]);
  expect(looks.map(({ soFar }) => soFar.status)).toEqual(["unidentified", "zero", "ok"]);
});

test("the ratio of two outcomes divides their relative incidences and adds their variances", () => {
  const fit = fitOf([...casesInLook(1, 8, 4), ...casesInLook(1, 4, 6).map(asComparator)], { model: RATIO });
  expect(fit.terms).toMatchObject([
    { events: 8, ri: expect.closeTo(6 / 2, 6), se: expect.closeTo(Math.sqrt(1 / 8 + 1 / 4 + 1 / 4 + 1 / 6), 6) },
  ]);
  expect([termOf(fit.outcome).ri, termOf(fit.comparator).ri]).toEqual([expect.closeTo(6, 6), expect.closeTo(2, 6)]);
  expect(
    termOf(fitOf([...casesInLook(1, 8, 4), ...casesInLook(1, 0, 6).map(asComparator)], { model: RATIO })).status,
  ).toBe("infinite");
  expect(termOf(fitOf(casesInLook(1, 8, 4), { model: RATIO })).status).toBe("unidentified");
});

test("what a model reads is asked of the source, and is in the digest", () => {
  expect(caseRequest(studyOf({ model: RATIO })).outcomes.map(({ codes }) => codes)).toEqual([["e"], ["c"]]);
  expect(caseRequest(studyOf({ model: BY_SEX })).attributes).toEqual(["sex"]);
  const digest = (model, people) => dataDigest(selectCases(recordsOf(people), studyOf({ model })));
  const [one] = casesInLook(1, 1, 0);
  for (const [model, changed] of [
    [BY_SEX, [{ ...one, sex: "f" }]],
    [RATIO, [one, asComparator(one)]],
  ]) {
    expect(digest(model, changed)).not.toBe(digest(model, [one]));
    expect(digest("standard", changed)).toBe(digest("standard", [one]));
  }
});

const withWindow = (window) => ({
  exposures: [{ name: "v", codes: ["v"], windows: [{ name: "w", from: 0, to: 9, ...window }] }],
});

test.each([
  ["semiparametric", { age: { cutsDays: [10] } }, "age"],
  [{ kind: "semiparametric", axis: "calendar" }, { season: { cuts: ["01-01", "06-01"] } }, "season"],
  [EVENT_DEPENDENT, withWindow({ from: -1 }), "exposures.0.windows.0.from"],
  [EVENT_DEPENDENT, withWindow({ to: "indefinite" }), "exposures.0.windows.0.to"],
  [
    EVENT_DEPENDENT,
    { exposures: [{ ...WRITTEN_STUDY.exposures[0], cumulativeDays: 30 }] },
    "exposures.0.cumulativeDays",
  ],
  [EVENT_DEPENDENT, { cases: "exposed" }, "cases"],
  ["post-exposure", withWindow({ toAnchor: "end" }), "exposures.0.windows.0.toAnchor"],
  ["post-exposure", { otherExposures: { windows: [{ name: "w", from: 0, to: 1 }] } }, "otherExposures"],
  ["positive-dependence", { outcome: { codes: ["e"], events: "first" } }, "outcome.events"],
  [CLUSTERED, { outcome: { codes: ["e"], washoutDays: 14 } }, "outcome.washoutDays"],
  [{ ...RATIO, comparator: { codePrefixes: ["e"] } }, {}, "model.comparator"],
  ["clustered", {}, "model.withinDays"],
  ["semi", {}, "model.kind"],
])("%j with %j is refused at %s", (model, changes, key) => {
  const issues = [expect.objectContaining({ path: key.split(".").map((step) => (step === "0" ? 0 : step)) })];
  expect(() => studyOf({ ...changes, model })).toThrow(expect.objectContaining({ issues }));
});

test("a monitor refuses a model with no likelihood", () => {
  expect(() => monitorOf({}, { study: { ...WRITTEN_STUDY, model: EVENT_DEPENDENT } })).toThrow(/no likelihood/);
});
