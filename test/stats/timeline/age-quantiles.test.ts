import { expect, test } from "vitest";
import { selectCases } from "../../../src/stats/timeline/case-series.js";
import { fitOf, monitorOf, recordsOf, studyOf, WRITTEN_STUDY } from "../../support/records.js";

const peopleAged = (ages) => ages.map((age, i) => ({ birth: -i, periods: [[-i, 99]], doses: [20], events: [age - i] }));
const cutsOf = (ages, quantiles) =>
  selectCases(recordsOf(peopleAged(ages)), studyOf({ age: { quantiles } })).study.age.cutsDays;

test("cuts are quantiles of the ages at event, rounded down", () => {
  // The quartiles lie 1.25, 2.5 and 3.75 places along.
  expect(cutsOf([70, 10, 20, 31, 40, 50], 4)).toEqual([22, 35, 47]);
});

test("ties and few events give fewer groups, and never an empty first one", () => {
  expect(cutsOf([10, 10, 10, 10, 30, 30, 30, 30, 30], 4)).toEqual([30]);
  expect([cutsOf([10], 5), cutsOf([], 5)]).toEqual([[], []]);
});

test.each(["standard", "guarded", "event-dependent-exposure"])(
  "the %s fit is that of the same cuts written out",
  (model) => {
    const people = peopleAged([70, 10, 20, 31, 40, 50]);
    expect(fitOf(people, { model, age: { quantiles: 2 } })).toEqual(fitOf(people, { model, age: { cutsDays: [35] } }));
  },
);

test("they are refused beside cuts, and in a monitor", () => {
  expect(() => studyOf({ age: { quantiles: 4, cutsDays: [9] } })).toThrow(/chooses the cuts/);
  expect(() => monitorOf({}, { study: { ...WRITTEN_STUDY, age: { quantiles: 4 } } })).toThrow(/age: auto/);
});
