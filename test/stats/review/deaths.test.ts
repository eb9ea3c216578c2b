import { expect, test } from "vitest";
import { Random } from "../../../src/stats/numerics/random.js";
import { reviewSignal } from "../../../src/stats/review/review.js";
import { SENSITIVITY } from "../../../src/stats/review/variants.js";
import { selectCases } from "../../../src/stats/timeline/case-series.js";
import { casesOf, fatalCase } from "../../support/models.js";
import { fitOf, recordsOf, studyOf, termOf } from "../../support/records.js";

const model = "event-dependent-observation";
const random = new Random(3);
const people = casesOf(60, () => fatalCase(random, 120, 10));
const seriesOf = (cases, changes = {}) => selectCases(recordsOf(cases), studyOf(changes));

test("a review refits with the model for deaths where some are known", () => {
  const { sensitivity } = reviewSignal(seriesOf(people), "v:risk");
  expect(sensitivity.find(({ analysis }) => analysis === model).terms).toMatchObject([
    { logRi: expect.closeTo(termOf(fitOf(people, { model })).logRi, 6) },
  ]);
  expect(SENSITIVITY[model](seriesOf(people.map((each) => ({ ...each, death: undefined }))))).toBeUndefined();
});

test("that refit changes one assumption", () => {
  const recurring = people.map((each) => ({ ...each, events: [...each.events, each.periods[0][1]] }));
  expect(SENSITIVITY[model](seriesOf(recurring)).reference.changes).toEqual(["first-events"]);
  expect(SENSITIVITY[model](seriesOf(people, { model: "guarded" }))).toMatch(/drop the guard/);
  expect(SENSITIVITY[model](seriesOf(people, { model }))).toMatch(/already/);
});
