import { cholesky, choleskySolve, type Matrix } from "../numerics/matrix.js";
import type { SparseLikelihood } from "./likelihood.js";
import type { PriorPenalty } from "./prior.js";

// In any one parameter. A longer step leaves the place where the information was taken.
const MAX_STEP = 2;

/**
 * Newton's step in all the parameters that have no prior of the user's, which come first. Steps of age and time are all
 * measured against one reference step, so they are too correlated to be moved in turn.
 */
export class FreeStep {
  /** @param factor What `factorise` gave for a like fit. */
  constructor(
    private readonly likelihood: SparseLikelihood,
    private readonly penalty: PriorPenalty,
    readonly size: number,
    private factor?: Matrix,
  ) {}

  /** The information is dear, so it serves step after step until this is called. */
  forget(): void {
    this.factor = undefined;
  }

  /** Returns whether it gained. If not, the point is as it was. */
  take(scores: Float64Array): boolean {
    const { likelihood, penalty, size } = this;
    this.factor ??= this.factorise();
    if (!this.factor) return false;
    const from = likelihood.point.slice();
    const before = likelihood.value() - penalty.value(from);
    const slopes = scores.slice(0, size).map((score, j) => penalty.slope(j, from[j], score));
    const step = choleskySolve(this.factor, size, slopes);
    const trial = from.map((at, j) => (j < size ? at + Math.max(-MAX_STEP, Math.min(MAX_STEP, step[j])) : at));
    likelihood.moveTo(trial);
    if (likelihood.value() - penalty.value(trial) >= before) return true;
    likelihood.moveTo(from);
    return false;
  }

  factorise(): Matrix | undefined {
    const { likelihood, penalty, size } = this;
    const information = likelihood.informationOfFirst(size);
    for (let j = 0; j < size; j++) information[j * (size + 1)] += penalty.precision[j];
    return cholesky(information, size);
  }
}
