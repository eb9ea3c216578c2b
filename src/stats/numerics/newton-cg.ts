import { ConvergenceError } from "../../errors.js";
import { dot } from "./matrix.js";

/** A concave function of too many parameters for its information to be stored. */
export interface LargeObjective {
  /** Returns the value. The other members then refer to this point. */
  evaluate(point: Float64Array): number;
  readonly gradient: Float64Array;
  /** Positive, and about the size of the information's diagonal. */
  readonly diagonal: Float64Array;
  /** Where it can do better than the diagonal: what solves roughly with the information of the parameters from `from` on. */
  preconditioner?(free: Uint8Array): { readonly from: number; solve(vector: Float64Array): void } | undefined;
  /** Overwrites `product` with the information times the vector. */
  multiply(vector: Float64Array, product: Float64Array): void;
}

const MAX_ITERATIONS = 200;
const MAX_STEP = 4;
// Of the Newton decrement, which is twice the gain that is left.
const CONVERGED_BELOW = 1e-12;

/**
 * Solves information x = b by conjugate gradients, preconditioned by the diagonal. It needs only products with the matrix.
 *
 * @param objective The information is that at the point last evaluated.
 * @param free By parameter: 1 to solve for it, 0 to leave its x at 0.
 * @param tolerance It ends when the residual has shrunk to this share of b, in the preconditioner's norm.
 */
export function solveInformation(
  objective: LargeObjective,
  free: Uint8Array,
  b: Float64Array,
  tolerance: number,
): Float64Array {
  const size = b.length;
  const scale = objective.diagonal.map((value, i) => (free[i] ? 1 / value : 0));
  const x = new Float64Array(size);
  const product = new Float64Array(size);
  const residual = b.slice();
  const better = objective.preconditioner?.(free);
  if (better) for (let i = better.from; i < size; i++) scale[i] = free[i];
  const eased = new Float64Array(size);
  const ease = (): Float64Array => {
    for (let i = 0; i < size; i++) eased[i] = residual[i] * scale[i];
    better?.solve(eased.subarray(better.from));
    return eased;
  };
  const direction = ease().slice();
  let norm = dot(residual, direction);
  const enough = norm * tolerance ** 2;
  for (let iteration = 0; !(norm <= enough); iteration++) {
    objective.multiply(direction, product);
    const length = norm / dot(direction, product);
    if (!(length > 0 && length < Infinity) || iteration > 200 + 10 * size) throw failure();
    for (let i = 0; i < size; i++) {
      x[i] += length * direction[i];
      residual[i] -= length * product[i];
    }
    const next = dot(residual, ease());
    for (let i = 0; i < size; i++) direction[i] = eased[i] + (next / norm) * direction[i];
    norm = next;
  }
  return x;
}

/**
 * Newton-CG: as `maximise`, but each step solves information step = gradient only roughly. Returns the highest value.
 *
 * Source: Nocedal and Wright (2006), Numerical Optimization, on the truncated Newton method.
 *
 * @param free By parameter: 1 to move it, 0 to hold it.
 * @param point The start. It is moved to the maximum, which must exist.
 * @param valueOnly Saves an evaluation: the last step's gain is predicted.
 * @param convergedBelow Of the Newton decrement. It also sets how roughly a step is solved.
 */
export function maximiseLarge(
  objective: LargeObjective,
  free: Uint8Array,
  point: Float64Array,
  valueOnly = false,
  convergedBelow = CONVERGED_BELOW,
): number {
  let value = objective.evaluate(point);
  for (let iteration = 0; iteration < MAX_ITERATIONS && Number.isFinite(value); iteration++) {
    const step = solveInformation(objective, free, objective.gradient, convergedBelow ** 0.25);
    const decrement = dot(step, objective.gradient);
    if (decrement < convergedBelow) return value;
    const longest = step.reduce((most, part) => Math.max(most, Math.abs(part)), 0);
    // The prediction's error is of third order, plus the part of the step that was not solved for.
    if (valueOnly && decrement * (longest + 1e-4) < 1e-9) {
      for (let i = 0; i < point.length; i++) point[i] += step[i];
      return value + decrement / 2;
    }
    const from = point.slice();
    const floor = value - 1e-11 * (1 + Math.abs(value));
    let scale = Math.min(1, MAX_STEP / longest);
    for (let halvings = 0; halvings === 0 || !(value >= floor && value < Infinity); halvings++, scale /= 2) {
      if (halvings === 40) throw failure();
      for (let i = 0; i < point.length; i++) point[i] = from[i] + scale * step[i];
      value = objective.evaluate(point);
    }
  }
  throw failure();
}

function failure(): ConvergenceError {
  return new ConvergenceError("the fit did not converge; try the standard model, with groups for age and time");
}
