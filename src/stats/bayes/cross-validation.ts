/*
 * Fits of the multiple SCCS to weighted cases, and the search among them for the prior's variance.
 */
import type { Matrix } from "../numerics/matrix.js";
import {
  dealFolds,
  drawWeights,
  type Fold,
  sampleRandom,
  shuffledOrder,
  trainingWeights,
} from "../numerics/resampling.js";
import { batch, type Call, defineTasks, type Work } from "../work.js";
import { findMode } from "./descent.js";
import { FreeStep } from "./free-step.js";
import { SparseLikelihood } from "./likelihood.js";
import { FREE, type Prior, PriorPenalty } from "./prior.js";
import type { Posterior } from "./problem.js";

/** One of the many fits of a search or a bootstrap: to all cases, to all but a fold, or to a bootstrap sample. */
export interface ModeRequest {
  readonly variance: number;
  readonly seed: number;
  readonly start?: Float64Array;
  /** That of a like fit, to save working it out again. */
  readonly factor?: Matrix;
  readonly fold?: Fold;
  readonly sample?: number;
}

export interface Mode {
  readonly point: Float64Array;
  /** The log likelihood of the fold that was left out. */
  readonly heldOut: number;
  /** For `FreeStep`. A bootstrap sample has none, since no fit starts from it. */
  readonly factor?: Matrix;
}

// Without a fold, an age group may have no events. So weak a prior keeps its estimate, and the fold's score, finite.
const FREE_VARIANCE = 100;
// Far below the noise of folds and samples.
const TOLERANCE = { fold: 0.01, sample: 0.04, mode: 1e-6 };

export const tasks = defineTasks(import.meta.url, { fitMode });

// A screen's hundreds of fits would otherwise each leave this much for the collector, which lets it pile up.
let spare: WeakRef<Float64Array> | undefined;

function spareRates(cells: number): Float64Array {
  const kept = spare?.deref();
  const rates = kept?.length === cells ? kept : new Float64Array(cells);
  spare = new WeakRef(rates);
  return rates;
}

export function fitMode(posterior: Posterior, request: ModeRequest): Mode {
  const { variance, seed, start, fold, sample } = request;
  const { columns, layer } = posterior;
  const penalty = new PriorPenalty(posterior, variance, FREE_VARIANCE);
  const cases = columns.stratumEvents.length;
  let weights: Float64Array = new Float64Array(cases).fill(1);
  if (fold) weights = trainingWeights(dealFolds(shuffledOrder(cases, seed), fold.of), fold.index);
  if (sample !== undefined) {
    const random = sampleRandom(seed, sample);
    weights = drawWeights(cases, random);
    // Drawing the prior's centres too keeps the doubt about a drug that few cases took.
    penalty.perturb(random);
  }
  const from = penalty.centre.map((centre, j) => start?.[j] || centre);
  const likelihood = new SparseLikelihood(columns, from, weights, undefined, spareRates(columns.rows.days.length));
  const free = new FreeStep(likelihood, penalty, layer.lastIndexOf(FREE) + 1, request.factor);
  const tolerance = TOLERANCE[fold ? "fold" : sample === undefined ? "mode" : "sample"];
  findMode(likelihood, penalty, [...layer.keys()], tolerance, free);
  const factor = sample === undefined ? (request.factor ?? free.factorise()) : undefined;
  if (!fold) return { point: likelihood.point, heldOut: 0, factor };
  likelihood.weigh(weights.map((weight) => 1 - weight));
  return { point: likelihood.point, heldOut: likelihood.value(), factor };
}

export interface CrossValidation {
  readonly folds: number;
  readonly seed: number;
}

export const DEFAULT_FOLDS: CrossValidation = { folds: 10, seed: 1 };

// Variances are tried at 10^(step / 2), from 0.0001 to 10.
const [LOWEST, FIRST, HIGHEST] = [-8, -4, 2];
// Held-out log likelihoods closer than this are level, as when a Laplace prior holds every drug at 0.
const LEVEL = 1e-3;

/** The variance of a study's prior. */
export function varianceOf(posterior: Posterior, variance: Prior["variance"], folds?: CrossValidation): Work<number> {
  return searchVariance(variance, (request) => tasks.fitMode(posterior, request), folds);
}

/** The prior's own variance, or the one under which held-out cases are likeliest, for any model that `fit` can fit. */
export function* searchVariance(
  variance: Prior["variance"],
  fit: (request: ModeRequest) => Call<Mode>,
  { folds, seed }: CrossValidation = DEFAULT_FOLDS,
): Work<number> {
  if (variance !== "cross-validate") return variance;
  const tried = new Map<number, Mode[]>();
  function* score(step: number, neighbour: number): Work<number> {
    const trial = 10 ** (step / 2);
    const fits =
      tried.get(step) ??
      (yield* batch(
        `cross-validating the variance ${trial.toPrecision(2)}`,
        Array.from({ length: folds }, (_, index) => {
          const { point: start, factor } = tried.get(neighbour)?.[index] ?? {};
          return fit({ variance: trial, seed, fold: { index, of: folds }, start, factor });
        }),
      ));
    tried.set(step, fits);
    return fits.reduce((sum, { heldOut }) => sum + heldOut, 0);
  }

  // Among level scores the largest variance wins, since it claims to know least.
  let best = FIRST;
  while (best < HIGHEST && (yield* score(best, best)) - LEVEL < (yield* score(best + 1, best))) best++;
  while (best > LOWEST && (yield* score(best - 1, best)) - LEVEL > (yield* score(best, best))) best--;
  if (best === LOWEST || best === HIGHEST) return 10 ** (best / 2);

  // The top of the parabola through the best step and its neighbours.
  const top = yield* score(best, best);
  const below = Math.max(0, top - (yield* score(best - 1, best)));
  const above = Math.max(LEVEL, top - (yield* score(best + 1, best)));
  return Number((10 ** ((best + (below - above) / (2 * (below + above))) / 2)).toPrecision(3));
}
