import { describe, expect, it } from "vitest";
import {
  dealFolds,
  drawCopies,
  foldsOfDraws,
  percentileLimits,
  sampleRandom,
  shuffledOrder,
  stratifiedOrder,
  trainingWeights,
} from "../../../src/stats/numerics/resampling.js";

const downFrom = (count) => Array.from({ length: count }, (_, i) => count - i);
const sizes = (foldOf, folds) =>
  Array.from({ length: folds }, (_, fold) => foldOf.filter((own) => own === fold).length);

describe("the bootstrap", () => {
  it("has the 5th and 195th of 199 draws as limits, by either rule", () => {
    expect(percentileLimits(downFrom(199), "outward")).toEqual([5, 195]);
    expect(percentileLimits(downFrom(199), "interpolate")).toEqual([expect.closeTo(5, 9), expect.closeTo(195, 9)]);
  });

  it("goes between two draws, or outward, when the limits fall at 2.525 and 98.475 of 100", () => {
    expect(percentileLimits(downFrom(100), "interpolate")).toEqual([
      expect.closeTo(2.525, 9),
      expect.closeTo(98.475, 9),
    ]);
    expect(percentileLimits(downFrom(100), "outward")).toEqual([2, 99]);
    expect(percentileLimits([Infinity, Infinity, ...downFrom(98)], "outward")).toEqual([2, Infinity]);
    expect(percentileLimits([-Infinity, -Infinity, Infinity, Infinity, ...downFrom(96)])).toEqual([
      -Infinity,
      Infinity,
    ]);
  });

  it("draws as many cases as there are, and other ones for each sample", () => {
    const [first, second] = [0, 1].map((sample) => drawCopies(50, sampleRandom(1, sample)));
    expect(first.reduce((sum, copies) => sum + copies)).toBe(50);
    expect(second).not.toEqual(first);
  });
});

describe("folds", () => {
  it("hold each case once, and differ in size by one at most", () => {
    const order = shuffledOrder(23, 1);
    expect([...order.toSorted()]).toEqual([...order.keys()]);
    expect(sizes(dealFolds(order, 5), 5)).toEqual([5, 5, 5, 4, 4]);
  });

  it("each get their share of a rare stratum", () => {
    const strata = Int32Array.from({ length: 100 }, (_, index) => Number(index % 10 === 0));
    const rare = dealFolds(stratifiedOrder(strata, 1), 5).filter((_, index) => strata[index] === 1);
    expect(sizes(rare, 5)).toEqual([2, 2, 2, 2, 2]);
  });

  it("leave out together the rows that share a draw", () => {
    expect([...trainingWeights(foldsOfDraws(Float64Array.of(0.3, 0.3, 0, 0.99), 4), 1)]).toEqual([0, 0, 1, 1]);
  });
});
