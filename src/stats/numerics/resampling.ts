/*
 * The bootstrap and the folds of cross-validation, for every model. Stream 0 of a seed deals the folds, and each
 * bootstrap sample has a stream of its own, so samples can be drawn in any order and on any thread.
 */
import { Random } from "./random.js";

/** The random numbers of one bootstrap sample. A method with no folds may start at stream 0. */
export function sampleRandom(seed: number, sample: number, firstStream = 1): Random {
  return new Random(seed, firstStream + sample);
}

/** The ordinary bootstrap: how often each case comes up when as many are drawn with replacement. */
export function drawCopies(cases: number, random: Random): Int32Array {
  const copies = new Int32Array(cases);
  for (let draw = 0; draw < cases; draw++) copies[random.below(cases)]++;
  return copies;
}

/** The Bayesian bootstrap: a weight of mean 1 for each case. None is 0, so no sample loses a rare drug's only cases. */
export function drawWeights(cases: number, random: Random): Float64Array {
  const weights = new Float64Array(cases);
  for (let index = 0; index < cases; index++) weights[index] = random.exponential();
  return weights;
}

/**
 * The 95% percentile limits of one draw or more. The k-th of n draws estimates the quantile k / (n + 1). Where a limit
 * falls between two, `interpolate` goes between them unless one is infinite; `outward` always takes the outer one.
 */
export function percentileLimits(
  draws: ArrayLike<number>,
  rule: "interpolate" | "outward" = "interpolate",
): [lower: number, upper: number] {
  const sorted = Float64Array.from(draws).sort();
  const count = sorted.length;
  if (rule === "outward") {
    const rank = Math.max(1, Math.floor(0.025 * (count + 1)));
    return [sorted[rank - 1], sorted[count - rank]];
  }
  const quantile = (share: number): number => {
    const place = Math.min(count - 1, Math.max(0, share * (count + 1) - 1));
    const below = sorted[Math.floor(place)];
    const above = sorted[Math.ceil(place)];
    if (!Number.isFinite(above - below)) return share < 0.5 ? below : above;
    return below + (place % 1) * (above - below);
  };
  return [quantile(0.025), quantile(0.975)];
}

/** The fold that a fit leaves out, of so many. */
export interface Fold {
  readonly index: number;
  readonly of: number;
}

/** Each case's fold. Cases are dealt like cards in the order given, so folds differ in size by one at most. */
export function dealFolds(order: ArrayLike<number>, folds: number): Int32Array {
  const foldOf = new Int32Array(order.length);
  for (let place = 0; place < order.length; place++) foldOf[order[place]] = place % folds;
  return foldOf;
}

/** The cases in a random order, for `dealFolds`. */
export function shuffledOrder(cases: number, seed: number): Int32Array {
  const random = new Random(seed);
  const order = new Int32Array(cases);
  for (let i = 0; i < cases; i++) {
    const place = random.below(i + 1);
    order[i] = order[place];
    order[place] = i;
  }
  return order;
}

/** The cases by stratum and at random within each, so that `dealFolds` gives every fold its share of every stratum. */
export function stratifiedOrder(strata: Int32Array, seed: number): number[] {
  const random = new Random(seed);
  const draws = Float64Array.from(strata, () => random.uniform());
  return [...strata.keys()].sort((a, b) => strata[a] - strata[b] || draws[a] - draws[b]);
}

/** For rows that must stay together, as one person's must: those that share a draw, from 0 up to 1, share a fold. */
export function foldsOfDraws(draws: Float64Array, folds: number): Int32Array {
  return new Int32Array(draws.map((draw) => Math.floor(draw * folds)));
}

/** 0 for the cases of the fold that is left out, and 1 for the others. */
export function trainingWeights(foldOf: Int32Array, leftOut: number): Float64Array {
  const weights = new Float64Array(foldOf.length);
  for (let index = 0; index < weights.length; index++) weights[index] = foldOf[index] === leftOut ? 0 : 1;
  return weights;
}
