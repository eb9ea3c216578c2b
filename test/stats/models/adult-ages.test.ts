import { expect, test } from "vitest";
import { tiedPatterns } from "../../../src/stats/models/tied-patterns.js";
import { BandMatrix } from "../../../src/stats/numerics/band.js";

/** Two cases who both meet points 0 and 1, in these patterns. The first has its event at 0, and the second at 1. */
function tiesOf(...pairs: number[][]) {
  const pattern = pairs.flat();
  const points = pattern.map((_, at) => 2 * Math.floor(at / 4) + (at % 2));
  const cases = Array.from({ length: pattern.length / 2 }, (_, at) => at);
  const axis = {
    terms: [{ name: "risk" }],
    patterns: { offsets: [0, 0, 1], term: [0], value: [1] },
    runs: { offsets: [...cases, cases.length].map((at) => 2 * at), first: points, last: points, pattern },
    events: { offsets: [...cases, cases.length], point: cases, pattern: cases.map((at) => pattern[2 * at + (at % 2)]) },
  };
  return [...tiedPatterns(axis)];
}

test("patterns are tied only where swaps bound their difference from both sides", () => {
  const [eventAtRisk, eventBesideRisk] = [
    [1, 0, 0, 0],
    [0, 1, 0, 0],
  ];
  expect(tiesOf(eventAtRisk)).toEqual([0, 1]);
  expect(tiesOf(eventAtRisk, eventAtRisk)).toEqual([0, 1]);
  // The window goes with the age, so the baseline can explain it.
  expect(tiesOf([1, 0, 1, 0], [0, 1, 0, 1])).toEqual([0, 1]);
  expect(tiesOf(eventAtRisk, eventBesideRisk)).toEqual([0, 0]);
});

test("a band matrix solves a system worked by hand", () => {
  const matrix = new BandMatrix(Int32Array.of(0, 0, 1));
  matrix.values.set([2, -1, 2, -1, 2]);
  const b = Float64Array.of(0, 0, 4);
  expect(matrix.factorise()).toBe(true);
  matrix.solve(b);
  expect([...b]).toEqual([1, 2, 3].map((x) => expect.closeTo(x, 12)));
  matrix.values.set([1, 2, 1, 0, 1]);
  expect(matrix.factorise()).toBe(false);
});
