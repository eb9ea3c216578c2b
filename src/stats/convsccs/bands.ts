/*
 * The bands of ConvSCCS. The same data chose a curve's steps, so a bootstrap of the steps alone is too narrow: the true curve
 * is seldom flat within one. A lag's rate is its step's, times its share of the step's events over the share expected. Each
 * sample draws both, so the band is about the lag's own rate, wherever the steps fell.
 */
import type { Random } from "../numerics/random.js";
import { percentileLimits } from "../numerics/resampling.js";
import type { LagDesign } from "./lag-design.js";
import { LagLikelihood } from "./likelihood.js";
import type { Block } from "./penalty.js";

/** 95% limits of the relative incidence, which may be 0 or infinite. */
export type Band = readonly [lower: number, upper: number];

// Fewer expected events than this are rounding error: no case was observed at the lag.
const NOTHING = 1e-9;

/**
 * By drug and lag, as the coefficients are. There is none outside the blocks, or at a lag that nobody reached.
 *
 * @param point The refit: the blocks' log relative incidences, then the baseline's.
 * @param samples Each has the blocks' log relative incidences.
 */
export function bandsOf(
  design: LagDesign,
  blocks: readonly Block[],
  point: Float64Array,
  samples: readonly Float64Array[],
  random: Random,
): (Band | undefined)[] {
  const likelihood = new LagLikelihood(design);
  const { lagTerms, observed, expected } = likelihood;
  const spans = blocks.map(({ drug, from, to }) => [drug * design.lags + from, drug * design.lags + to + 1]);
  const coefficients = new Float64Array(lagTerms + design.baselineTerms);
  for (const [block, [first, stop]] of spans.entries()) coefficients.fill(point[block], first, stop);
  coefficients.set(point.subarray(blocks.length), lagTerms);
  likelihood.evaluate(coefficients);

  const bands = new Array<Band | undefined>(lagTerms).fill(undefined);
  for (const [block, [first, stop]] of spans.entries()) {
    const reached = Array.from({ length: stop - first }, (_, at) => first + at).filter(
      (lag) => expected[lag] > NOTHING,
    );
    const total = (counts: Float64Array): number => reached.reduce((sum, lag) => sum + counts[lag], 0);
    const [events, fitted] = [total(observed), total(expected)];
    for (const lag of samples.length > 0 ? reached : []) {
      const draws = samples.map((sample) => {
        if (reached.length === 1) return sample[block];
        // The share's posterior under Jeffreys's prior, which keeps a lag with no event in doubt.
        const [own, rest] = [random.gamma(observed[lag] + 0.5), random.gamma(events - observed[lag] + 0.5)];
        return sample[block] + Math.log(own / (own + rest) / (expected[lag] / fitted));
      });
      const [lower, upper] = percentileLimits(draws);
      bands[lag] = [Math.exp(lower), Math.exp(upper)];
    }
  }
  return bands;
}
