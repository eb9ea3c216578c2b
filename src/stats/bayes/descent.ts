import { ConvergenceError } from "../../errors.js";
import { solveInformation } from "../numerics/newton-cg.js";
import type { FreeStep } from "./free-step.js";
import type { SparseLikelihood } from "./likelihood.js";
import type { PriorPenalty } from "./prior.js";

const MAX_CYCLES = 5000;
// In the linear predictor. A longer step can land where the likelihood is too flat to show the way back.
const MAX_STEP = 4;
const MAX_SPREAD = 3;
const CYCLES_BETWEEN_JOINT_STEPS = 4;
// A cycle is slow when it leaves more than this share of the slope.
const SLOW = 0.5;
// A fit this close takes many cycles. While they gain fast, those that move go round again with no look at the rest.
const CLOSE = 1e-4;

/**
 * Finds the posterior mode, the maximum of log likelihood - penalty, by cyclic coordinate descent (Simpson 2011, section
 * 3.4). Each parameter in turn takes Newton's step, slope / (information + precision), shortened so that it must gain, and
 * stopped at a Laplace prior's corner. When cycles gain slowly, all parameters take one step together.
 *
 * @param likelihood Its point is the start, and is moved to the mode.
 * @param movable The parameters to move. The others keep their values.
 * @param tolerance It ends when no slope, times its prior's standard deviation, exceeds this. A test on the size of steps
 *   would stop early between two drugs that go together.
 * @param free Moves the parameters that have no prior together, where all are movable.
 */
export function findMode(
  likelihood: SparseLikelihood,
  penalty: PriorPenalty,
  movable: readonly number[],
  tolerance: number,
  free?: FreeStep,
): void {
  const { point, columns } = likelihood;
  const scaleOf = (j: number): number => Math.min(penalty.spread[j], MAX_SPREAD / columns.range[j]);
  let previous = Infinity;
  for (let cycles = 0, lastJointStep = 0; cycles < MAX_CYCLES; cycles++) {
    const scores = likelihood.scores();
    const steepness = (j: number): number => Math.abs(penalty.slope(j, point[j], scores[j])) * scaleOf(j);
    const worst = movable.reduce((most, j) => Math.max(most, steepness(j)), 0);
    if (worst <= tolerance) return;
    if (!Number.isFinite(worst)) break;
    // Most drugs stay on a Laplace prior's corner, and the rest settle at different speeds.
    let steep = movable.filter((each) => steepness(each) > tolerance / 2);
    if (free && steep[0] < free.size && free.take(scores)) steep = steep.filter((j) => j >= free.size);
    for (let before = Infinity; steep.length > 0; ) {
      const met = steep.map((j) => singleStep(likelihood, penalty, j) * scaleOf(j));
      const steepest = met.reduce((most, each) => Math.max(most, each));
      if (!(tolerance < CLOSE && steepest < SLOW * before)) break;
      steep = steep.filter((j, at) => met[at] > tolerance && !penalty.isAtCorner(j, point[j]));
      before = steepest;
    }
    if (worst > SLOW * previous && cycles - lastJointStep >= CYCLES_BETWEEN_JOINT_STEPS) {
      jointStep(likelihood, penalty, movable, worst);
      lastJointStep = cycles;
      free?.forget();
    }
    previous = worst;
  }
  throw new ConvergenceError("the fit did not converge; try a smaller prior variance, or fewer age or time groups");
}

/** Over a step t the information grows by at most exp(range t), so Newton's step, shortened like this, always gains. Returns the size of the slope. */
function singleStep(likelihood: SparseLikelihood, penalty: PriorPenalty, j: number): number {
  likelihood.differentiate(j);
  const [at, range] = [likelihood.point[j], likelihood.columns.range[j]];
  const slope = penalty.slope(j, at, likelihood.score);
  if (slope === 0) return 0;
  const newton = Math.abs(slope) / (likelihood.information + penalty.precision[j]);
  const length = Math.min(MAX_STEP, Math.log1p(range * newton)) / range;
  likelihood.move(j, penalty.advance(j, at, Math.sign(slope) * length));
  return Math.abs(slope);
}

/** A Newton step in all the parameters at once, for when they are too correlated to be moved in turn. */
function jointStep(
  likelihood: SparseLikelihood,
  penalty: PriorPenalty,
  movable: readonly number[],
  steepest: number,
): void {
  // Damping by the slope bounds the step in flat directions, and fades near the mode.
  const curvature = new Curvature(likelihood, penalty, movable, steepest / 3);
  const { parameters } = curvature;
  const step = curvature.solve(curvature.gradient, 0.03);
  const from = likelihood.point.slice();
  const before = likelihood.value() - penalty.value(from);
  const longest = parameters.reduce((most, j, i) => Math.max(most, Math.abs(step[i]) * likelihood.columns.range[j]), 0);
  const firstCorner = parameters.reduce((least, j, i) => Math.min(least, penalty.room(j, from[j], step[i])), Infinity);
  const trial = from.slice();
  for (let scale = Math.min(1, MAX_STEP / longest), tries = 0; tries < 12; tries++) {
    for (const [i, j] of parameters.entries()) trial[j] = penalty.advance(j, from[j], scale * step[i]);
    likelihood.moveTo(trial);
    // Near the top a true gain is smaller than the rounding error of a long sum.
    if (likelihood.value() - penalty.value(trial) >= before - 1e-13 * (1 + Math.abs(before))) return;
    // Corners bend the path, and only the part before the first is sure to lead uphill.
    scale = scale > firstCorner && (tries >= 3 || scale / 2 < firstCorner) ? firstCorner : scale / 2;
  }
  likelihood.moveTo(from);
}

/** The log posterior's slope and curvature in those of the given parameters in which it is smooth. */
export class Curvature {
  readonly parameters: readonly number[];
  readonly gradient: Float64Array;
  readonly diagonal: Float64Array;
  private readonly ridge: Float64Array;

  /** `damping` is added to the diagonal, since drugs that always go together make the matrix singular. */
  constructor(
    private readonly likelihood: SparseLikelihood,
    penalty: PriorPenalty,
    movable: readonly number[],
    damping: number,
  ) {
    const { point } = likelihood;
    this.parameters = movable.filter((j) => !penalty.isAtCorner(j, point[j]));
    [this.gradient, this.diagonal, this.ridge] = [0, 0, 0].map(() => new Float64Array(this.parameters.length));
    for (const [i, j] of this.parameters.entries()) {
      likelihood.differentiate(j);
      this.gradient[i] = penalty.slope(j, point[j], likelihood.score);
      this.ridge[i] =
        penalty.precision[j] + damping * likelihood.columns.range[j] ** 2 + 1e-10 * likelihood.information;
      this.diagonal[i] = likelihood.information + this.ridge[i];
    }
  }

  multiply(vector: Float64Array, product: Float64Array): void {
    this.likelihood.multiply(this.parameters, vector, product);
    for (let i = 0; i < vector.length; i++) product[i] += this.ridge[i] * vector[i];
  }

  solve(b: Float64Array, tolerance: number): Float64Array {
    const { gradient, diagonal } = this;
    const system = { gradient, diagonal, multiply: this.multiply.bind(this), evaluate: () => this.likelihood.value() };
    return solveInformation(system, new Uint8Array(b.length).fill(1), b, tolerance);
  }

  /** The root of the inverse's diagonal entry. */
  standardError(parameter: number): number {
    const place = this.parameters.indexOf(parameter);
    const unit = new Float64Array(this.parameters.length).fill(1, place, place + 1);
    return Math.sqrt(this.solve(unit, 1e-5)[place]);
  }
}
