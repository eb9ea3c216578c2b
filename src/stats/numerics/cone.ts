import { ConvergenceError } from "../../errors.js";
import { cholesky, choleskySolve, dot } from "./matrix.js";

type Vector = readonly number[];

const TOLERANCE = 1e-8;
// A design of many drugs and steps has vectors by the hundred thousand, of which few ever become active.
const VECTORS_A_PASS = 2000;

/** The shortest residual. It is sought among a sample of the vectors, which grows until no other could shorten it. */
function coneResidual(vectors: readonly Vector[], target: Vector): number[] {
  const tolerance = (TOLERANCE / 100) * (1 + Math.sqrt(dot(target, target)));
  let sample: Vector[] = [];
  for (let wanted = vectors; ; ) {
    const every = Math.ceil(wanted.length / VECTORS_A_PASS);
    sample = [...sample, ...wanted.filter((_, at) => at % every === 0)];
    const residual = residualAmong(sample, target, tolerance);
    wanted = vectors.filter((vector) => dot(vector, residual) > tolerance);
    if (wanted.length === 0) return residual;
  }
}

/**
 * Non-negative least squares, by Lawson and Hanson's active-set method: the residual r = target - sum of w v that is
 * shortest with every weight w >= 0. The vector v with the largest v . r joins the `active` ones, least squares among those
 * gives new weights, and one whose weight reaches 0 on the way leaves. It ends when no v . r is positive.
 */
function residualAmong(vectors: readonly Vector[], target: Vector, tolerance: number): number[] {
  let active: { vector: Vector; weight: number }[] = [];
  for (let round = 0; round < 100 + 30 * target.length; round++) {
    const residual = target.map((value, i) => active.reduce((left, a) => left - a.weight * a.vector[i], value));
    let entering: Vector | undefined;
    let steepest = tolerance;
    for (const vector of vectors) {
      const slope = dot(vector, residual);
      if (slope > steepest) [entering, steepest] = [vector, slope];
    }
    if (!entering) return residual;
    active.push({ vector: entering, weight: 0 });
    for (let step = 0; step < 1; ) {
      const best = leastSquares(
        active.map((a) => a.vector),
        target,
      );
      // Go towards the unconstrained solution until a weight reaches zero.
      step = active.reduce((s, a, i) => (best[i] < 0 ? Math.min(s, a.weight / (a.weight - best[i])) : s), 1);
      for (const [i, a] of active.entries()) a.weight += step * (best[i] - a.weight);
      active = active.filter((a) => a.weight > tolerance / 100);
    }
  }
  throw undecided();
}

function leastSquares(vectors: readonly Vector[], target: Vector): Float64Array {
  const size = vectors.length;
  const gram = new Float64Array(size * size);
  for (let i = 0; i < size; i++) for (let j = 0; j <= i; j++) gram[i * size + j] = dot(vectors[i], vectors[j]);
  const factor = cholesky(gram, size);
  if (!factor) throw undecided();
  return choleskySolve(
    factor,
    size,
    Float64Array.from(vectors, (vector) => dot(vector, target)),
  );
}

function undecided(): ConvergenceError {
  return new ConvergenceError("the fit did not converge: it could not be decided which estimates are infinite");
}

export function isZero(vector: Vector): boolean {
  return dot(vector, vector) < TOLERANCE ** 2;
}

function unit(vector: Vector): Vector {
  const length = Math.sqrt(dot(vector, vector));
  return vector.map((value) => value / length);
}

/** Whether the target is a combination of the vectors with no negative weight. */
export function inCone(vectors: readonly Vector[], target: Vector): boolean {
  return isZero(coneResidual(vectors.filter((vector) => !isZero(vector)).map(unit), unit(target)));
}

/** Among the constraints `row . d >= 0`, those that some d can make strict while it keeps to them all. */
export function slackRows(rows: readonly Vector[]): Set<number> {
  const slack = new Set<number>();
  let open = rows.flatMap((row, index) => (isZero(row) ? [] : [{ index, row: unit(row) }]));
  while (open.length > 0) {
    // The shortest sum of the rows with weights of at least 1 keeps to every constraint, and is zero only if all bind.
    const minusSum = open[0].row.map((_, i) => open.reduce((sum, { row }) => sum - row[i], 0));
    const residual = coneResidual(
      open.map(({ row }) => row),
      minusSum,
    );
    const tolerance = TOLERANCE * (1 + Math.sqrt(dot(minusSum, minusSum)));
    const before = slack.size;
    for (const { index, row } of open) if (-dot(row, residual) > tolerance) slack.add(index);
    if (slack.size === before) break;
    open = open.filter(({ index }) => !slack.has(index));
  }
  return slack;
}
