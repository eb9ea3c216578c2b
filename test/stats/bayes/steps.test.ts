import { expect, test } from "vitest";
import { screenFileSchema } from "../../../src/config/screen.js";
import { templateSchema } from "../../../src/screen/evaluate/settings.js";
import { SparseLikelihood } from "../../../src/stats/bayes/likelihood.js";
import { FREE, priorOf } from "../../../src/stats/bayes/prior.js";
import { buildProblem } from "../../../src/stats/bayes/problem.js";
import { scoreSimpleSccs } from "../../../src/stats/evaluation/case-methods.js";
import { Random } from "../../../src/stats/numerics/random.js";
import { screenSeries } from "../../../src/stats/screen/multiple-sccs.js";
import { selectCases } from "../../../src/stats/timeline/case-series.js";
import { recordsOf } from "../../support/records.js";
import { settingsOf } from "./simulate.js";

const DAYS = 280;
const WINDOWS = [{ name: "after", from: 0, to: 27 }];
const DECLINED = { age: { cutsDays: [] }, calendar: { cuts: [] } };

/** A harmless drug is taken when the outcome is four times as common: in the second half of the time, or of a life. */
function confoundedBy(axis: "age" | "calendar") {
  const random = new Random(1);
  return recordsOf(
    Array.from({ length: 600 }, () => {
      const birth = axis === "age" ? random.below(400) : -20_000;
      const start = Math.max(0, birth);
      const inHalf = (late: boolean) => start + (late ? DAYS / 2 : 0) + random.below(DAYS / 2);
      const [dose, event] = [0.9, 0.8].map((share) => inHalf(random.uniform() < share));
      return { birth, periods: [[start, start + DAYS - 1]], doses: [dose], events: [event] };
    }),
  );
}

const screened = (changes = {}) =>
  screenFileSchema.parse({
    study: {
      outcome: { codes: ["e"] },
      otherExposures: { windows: WINDOWS },
      prior: { kind: "normal", variance: 1 },
      ...changes,
    },
  }).study;

test.each(["age", "calendar"] as const)(
  "a trend by %s raises no harmless drug, unless the steps are declined",
  (axis) => {
    const records = confoundedBy(axis);
    const rowOf = (changes) =>
      screenSeries(selectCases(records, screened(changes)), settingsOf({ bootstrapSamples: 100 })).rows[0];
    const { lower, upper, ri } = rowOf({});
    expect([lower < 1, upper > 1]).toEqual([true, true]);
    expect(rowOf(DECLINED).lower).toBeGreaterThan(1);

    // `evaluate` has the same default. Its simple SCCS is another solver, with no prior.
    const written = templateSchema.parse({ otherExposures: { windows: WINDOWS } });
    const template = { ...written, window: written.study.otherExposures.windows[0], seed: 1 };
    expect(scoreSimpleSccs(records, template, "e", ["v"])[0]).toBeCloseTo(ri, 1);
  },
);

test("the information among the steps is the slope of their scores", () => {
  const baseline = { age: { knotsDays: [0, 100, 279] }, season: { cuts: ["01-01", "03-01", "09-01"] } };
  const series = selectCases(confoundedBy("age"), screened(baseline));
  const { columns, layer } = buildProblem(series, priorOf(series.study)).posterior;
  const size = layer.lastIndexOf(FREE) + 1;
  const random = new Random(2);
  const point = Float64Array.from(layer, () => random.normal() / 2);
  const weights = Float64Array.from(columns.stratumEvents, () => random.below(3));
  const information = new SparseLikelihood(columns, point, weights).informationOfFirst(size);
  for (let j = 0; j < size; j++) {
    const [below, above] = [-1e-5, 1e-5].map((step) =>
      new SparseLikelihood(columns, point.with(j, point[j] + step), weights).scores(),
    );
    for (let k = 0; k <= j; k++) expect(information[j * size + k]).toBeCloseTo((below[k] - above[k]) / 2e-5, 5);
  }
});
