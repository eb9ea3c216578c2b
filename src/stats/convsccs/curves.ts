/*
 * The curves of ConvSCCS: a penalised fit, a refit of its blocks with no penalty, and a bootstrap of that for the bands.
 */
import type { Estimate } from "../models/model.js";
import { StandardModel } from "../models/standard.js";
import { sampleRandom } from "../numerics/resampling.js";
import { buildDesign } from "../timeline/design.js";
import { batch, type Call, defineTasks, inParts, type Work } from "../work.js";
import { bandsOf } from "./bands.js";
import { choosePenalties, followPath, type PathFit, pathsOf, tooManyBlocks } from "./cross-validation.js";
import { buildLagDesign, type LagDesign, lagTrack } from "./lag-design.js";
import { LagLikelihood } from "./likelihood.js";
import { type Block, blocksOf, fusedGroupLasso, MAX_BLOCKS, pilotFit, type Strengths, strengthsOf } from "./penalty.js";
import { type LagProblem, lagWindow, unpenalisedTracks } from "./problem.js";
import type { ConvSccsSettings, Penalties } from "./settings.js";
import { minimise, NO_PENALTY } from "./solver.js";

const TOLERANCE = 1e-5;

/** The relative incidence from day `from` to day `to` after a dose starts, with its pointwise 95% band where there is one. */
export interface LagPoint {
  readonly from: number;
  readonly to: number;
  readonly ri: number;
  readonly lower: number | null;
  readonly upper: number | null;
}

export interface PenalisedFit {
  readonly penalties: Penalties;
  readonly strengths: Strengths;
  readonly coefficients: Float64Array;
  readonly blocks: readonly Block[];
}

/** A fit with one coefficient for each block, and no penalty. */
export interface BlockFit {
  /** The standard model's, which knows exactly when an estimate does not exist. */
  readonly estimates: readonly Estimate[];
  /** The same model for the many fits that intervals need, with each block as a drug of one lag; and its optimum. */
  readonly design: LagDesign;
  readonly point: Float64Array;
}

export type CurveFit = PenalisedFit & BlockFit;

export const tasks = defineTasks(import.meta.url, { followPath, fitAndRefit, bootstrap });

/** Cross-validates the penalties, unless they are fixed, and fits with them. */
export function* fitCurves(problem: LagProblem): Work<CurveFit> {
  const { design, folds, start, settings } = problem;
  const paths = yield* batch(
    `choosing the penalties by ${settings.folds}-fold cross-validation`,
    pathsOf(settings).map((path) => tasks.followPath(design, folds, start, path)),
  );
  const [refit] = yield* batch("fitting", [tasks.fitAndRefit(problem, paths.flat())]);
  return refit;
}

export function penalisedFit({ design, start }: LagProblem, penalties: Penalties): PenalisedFit {
  const likelihood = new LagLikelihood(design);
  const strengths = strengthsOf(pilotFit(likelihood, penalties.totalVariation, start, TOLERANCE), penalties);
  const penalty = fusedGroupLasso(design.lags, strengths.variation, strengths.group);
  const coefficients = minimise(likelihood, penalty, start, TOLERANCE);
  return { penalties, strengths, coefficients, blocks: blocksOf(coefficients, design) };
}

export function fitBlocks({ series, drugs, settings, start }: LagProblem, blocks: readonly Block[]): BlockFit {
  const { lags } = settings;
  const levels = new Int32Array(drugs.length * lags).fill(-1);
  for (const [block, { drug, from, to }] of blocks.entries())
    levels.fill(block, drug * lags + from, drug * lags + to + 1);
  const track = lagTrack(series, drugs, settings, levels);
  const standard = buildDesign(series, (_, table) => {
    for (const { drug, from } of blocks) {
      table.addIndicator({ name: `${drugs[drug].name}:${from}`, kind: "exposure", group: drugs[drug].name });
    }
    return [track, ...unpenalisedTracks(series, table)];
  });
  const estimates = blocks.length === 0 ? [] : new StandardModel(standard).estimate().estimates.slice(0, blocks.length);
  const design = buildLagDesign(series, { drugs: blocks.length, lags: 1 }, track, unpenalisedTracks);
  const near = [
    ...estimates.map((block) => (block.status === "ok" ? block.logRi : 0)),
    ...start.subarray(levels.length),
  ];
  return { estimates, design, point: minimise(new LagLikelihood(design), NO_PENALTY, Float64Array.from(near), 1e-3) };
}

/** Fits with the fixed or the chosen penalties, then again on the support with none (Morel et al., section 4.2). */
function fitAndRefit(problem: LagProblem, fits: readonly PathFit[]): CurveFit {
  const { penalties, folds } = problem.settings;
  const fit = penalisedFit(problem, penalties ?? choosePenalties(fits, folds));
  if (fit.blocks.length > MAX_BLOCKS) throw tooManyBlocks();
  return { ...fit, ...fitBlocks(problem, fit.blocks) };
}

const SAMPLES_A_CALL = 20;
const SAMPLE_TOLERANCE = 1e-3;
// A sample's estimate that has moved by a factor of 50 is taken to be running off to 0 or infinity.
const UNBOUNDED_BEYOND = Math.log(50);

export function bootstrapCalls(fit: BlockFit, { seed, bootstrapSamples }: ConvSccsSettings): Call<Float64Array[]>[] {
  return inParts(bootstrapSamples, SAMPLES_A_CALL).map(({ from, to }) => tasks.bootstrap(fit, seed, from, to));
}

/**
 * Samples `from` up to `to` of the parametric bootstrap: each case's events are placed again by the refitted model, which
 * is then fitted to them. A sample is the blocks' log relative incidences.
 */
function bootstrap({ design, point }: BlockFit, seed: number, from: number, to: number): Float64Array[] {
  if (design.drugs === 0) return [];
  const likelihood = new LagLikelihood(design);
  return Array.from({ length: to - from }, (_, i) => {
    likelihood.redraw(point, sampleRandom(seed, from + i));
    return minimise(likelihood, NO_PENALTY, point, SAMPLE_TOLERANCE)
      .slice(0, design.drugs)
      .map((own, block) => (Math.abs(own - point[block]) > UNBOUNDED_BEYOND ? (own - point[block]) * Infinity : own));
  });
}

const NO_BAND = { lower: null, upper: null };

/**
 * The penalised estimate at each lag of each drug. Its band is stretched where need be to hold it; there is
 * none where the refit has no finite estimate.
 */
export function curvesOf(
  { drugs, settings, design }: LagProblem,
  refit: CurveFit,
  samples: readonly Float64Array[],
): LagPoint[][] {
  const curves = drugs.map(() =>
    Array.from({ length: settings.lags }, (_, lag): LagPoint => {
      const { from, to } = lagWindow(settings, lag, lag);
      return { from, to, ri: 1, ...NO_BAND };
    }),
  );
  // The stream after the last sample's.
  const bands = bandsOf(design, refit.blocks, refit.point, samples, sampleRandom(settings.seed, samples.length));
  for (const [block, { drug, from, to }] of refit.blocks.entries()) {
    const ri = Math.exp(refit.coefficients[drug * settings.lags + from]);
    for (let lag = from; lag <= to; lag++) {
      const band = refit.estimates[block].status === "ok" ? bands[drug * settings.lags + lag] : undefined;
      const limits = band && { lower: Math.min(band[0], ri), upper: band[1] < Infinity ? Math.max(band[1], ri) : null };
      curves[drug][lag] = { ...curves[drug][lag], ri, ...limits };
    }
  }
  return curves;
}
