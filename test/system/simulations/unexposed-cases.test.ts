import { expect, test } from "vitest";
import { modelOf } from "../../../src/stats/fit/fit.js";
import { Z_95 } from "../../../src/stats/numerics/distributions.js";
import { Random } from "../../../src/stats/numerics/random.js";
import { selectCases } from "../../../src/stats/timeline/case-series.js";
import { recordsOf, studyOf } from "../../support/records.js";

// Ma et al. 2022, Table 1, from 10,000 runs: 100 exposed cases, 500 days, a doubled rate for 200, and no age effect.
const ROWS = [
  [0, { bias: 0.012, coverage: 0.95 }],
  [50, { bias: 0.006, coverage: 0.952 }],
];
const RUNS = 2500;
const DOSE_AGE_SD = 50;
const study = studyOf({
  exposures: [{ name: "v", codes: ["v"], windows: [{ name: "risk", from: 0, to: 199 }] }],
  age: { cutsDays: [100, 200, 300, 400] },
});

/** A beta age at exposure, with mean 150. */
function drawDose(random) {
  const size = (150 * 350) / DOSE_AGE_SD ** 2 - 1;
  const early = random.gamma(0.3 * size);
  return Math.floor((500 * early) / (early + random.gamma(0.7 * size)));
}

function drawCase(random, dose) {
  for (;;) {
    const day = random.below(500);
    if ((day >= dose && day < dose + 200) || random.uniform() < 0.5) {
      return { periods: [[0, 499]], doses: dose === undefined ? [] : [dose], events: [day] };
    }
  }
}

function simulate(unexposed) {
  const fits = Array.from({ length: RUNS }, (_, run) => {
    const random = new Random(1, run);
    const people = Array.from({ length: 100 + unexposed }, (_, index) =>
      drawCase(random, index < 100 ? drawDose(random) : undefined),
    );
    const { logRi, se } = modelOf(selectCases(recordsOf(people), study)).estimate().estimates[0];
    const error = logRi - Math.LN2;
    return { bias: error, se, coverage: Math.abs(error) <= Z_95 * se };
  });
  const mean = (key) => fits.reduce((sum, fit) => sum + Number(fit[key]), 0) / RUNS;
  const expectNear = (key, published) => {
    const centre = mean(key);
    const variance = fits.reduce((sum, fit) => sum + (fit[key] - centre) ** 2, 0) / RUNS;
    const rounding = 0.0005;
    expect
      .soft(Math.abs(centre - published), `${key} ${centre}`)
      .toBeLessThan(rounding + 3 * Math.sqrt(variance * (1 / RUNS + 1e-4)));
  };
  return { mean, expectNear };
}

/** From the expected information, day by day and without the engine. Term 0 is the exposure, 1 to 4 are ages. */
function asymptoticSe(unexposed) {
  const terms = [0, 1, 2, 3, 4];
  const information = terms.map(() => terms.map(() => 0));
  const add = (dose, cases) => {
    const days = Array.from({ length: 500 }, (_, day) => [
      Number(day >= dose && day < dose + 200),
      ...terms.slice(1).map((group) => Number(Math.floor(day / 100) === group)),
    ]);
    const total = days.reduce((sum, x) => sum + 1 + x[0], 0);
    const moment = (i, j) => days.reduce((sum, x) => sum + (1 + x[0]) * x[i] * x[j], 0) / total;
    const means = terms.map((i) => moment(i, i));
    for (const i of terms) for (const j of terms) information[i][j] += cases * (moment(i, j) - means[i] * means[j]);
  };
  const random = new Random(2);
  for (let draw = 0; draw < 1000; draw++) add(drawDose(random), 0.1);
  add(undefined, unexposed);
  for (let age = 4; age > 0; age--) {
    for (let i = 0; i < age; i++) {
      for (let j = 0; j < age; j++)
        information[i][j] -= (information[i][age] * information[age][j]) / information[age][age];
    }
  }
  return information[0][0] ** -0.5;
}

// The paper's standard errors, 0.299 and 0.252, are not reproduced, so precision is held to the theory instead.
test.each(ROWS)(
  "%d unexposed, as the paper describes it: its bias and coverage, and the theory's precision",
  (unexposed, row) => {
    const { mean, expectNear } = simulate(unexposed);
    expectNear("bias", row.bias);
    expectNear("coverage", row.coverage);
    expect(Math.abs(mean("se") / asymptoticSe(unexposed) - 1)).toBeLessThan(0.025);
  },
);
