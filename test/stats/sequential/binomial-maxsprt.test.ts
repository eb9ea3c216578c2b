import { expect, test } from "vitest";
import {
  binomialLogLikelihoodRatio,
  binomialOutcome,
  binomialThreshold,
} from "../../../src/stats/sequential/binomial-maxsprt.js";
import { testLook } from "../../../src/stats/sequential/test-look.js";
import { casesInLook, monitorOf, recordsOf } from "../../support/records.js";

test.each([
  [20, 1, 1, 1, 3.09884, 0.04613686],
  [100, 1, 1, 1, 3.46574, 0.04817254],
  [50, 3, 4, 1, 3.02404, 0.04912164],
  [100, 3, 1, 10, 2.70577, 0.04898328],
])(
  "attains R Sequential's alpha: %d events, z = %d",
  (maxEvents, controlRatio, minEvents, eventsPerLook, threshold, alpha) => {
    const design = { maxEvents, controlRatio, minEvents, eventsPerLook };
    expect(binomialOutcome(design, threshold).signal).toBeCloseTo(alpha, 7);
    expect(binomialThreshold(design, 0.05)).toBe(threshold);
    expect(binomialOutcome(design, threshold - 1e-5).signal).toBeGreaterThan(0.05);
  },
);

test("power and events to a signal equal a sum over every sequence", () => {
  const design = { maxEvents: 11, controlRatio: 2, minEvents: 3, eventsPerLook: 2 };
  let [signal, events] = [0, 0];
  for (let bits = 0; bits < 2 ** 12; bits++) {
    const atRisk = (n) => [...(bits % 2 ** n).toString(2)].filter((bit) => bit === "1").length;
    const chance = 0.6 ** atRisk(12) * 0.4 ** (12 - atRisk(12));
    const at = [4, 6, 8, 10, 12].find((n) => binomialLogLikelihoodRatio(atRisk(n), n, 2) >= 2);
    if (at) [signal, events] = [signal + chance, events + at * chance];
  }
  expect(binomialOutcome(design, 2, 3)).toEqual({
    signal: expect.closeTo(signal, 12),
    meanEventsToSignal: expect.closeTo(events / signal, 10),
  });
});

test.each([
  [5, 4],
  [3, 0],
  [1, 9],
])("the ratio is the engine's with %d events at risk and %d not", (atRisk, rest) => {
  const monitor = monitorOf({ accumulate: "cumulative", maxSprt: { threshold: 3, maxEvents: 50 } });
  const { tests } = testLook(monitor, recordsOf(casesInLook(1, atRisk, rest)));
  expect(binomialLogLikelihoodRatio(atRisk, atRisk + rest, 3)).toBeCloseTo(tests.maxSprt.statistic, 7);
});
