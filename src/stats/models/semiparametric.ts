import { float64s, int32s } from "../numerics/allocate.js";
import { blockOf } from "../numerics/inverse-block.js";
import type { Matrix } from "../numerics/matrix.js";
import { type LargeObjective, maximiseLarge, solveInformation } from "../numerics/newton-cg.js";
import { RangeSums } from "../numerics/range-sums.js";
import type { CaseSeries } from "../timeline/case-series.js";
import { buildSegments } from "../timeline/design.js";
import { type EventAxis, eventAxis, type Runs } from "../timeline/event-axis.js";
import { linearPredictor, totalByTerm } from "../timeline/patterns.js";
import type { Axis } from "../timeline/study.js";
import type { Term } from "../timeline/terms.js";
import type { ModelTraits } from "./declaration.js";
import type { Estimate, Fixed, Model } from "./model.js";
import { PointBand } from "./point-band.js";
import { type AxisLimit, SemiparametricLimits } from "./semiparametric-limits.js";

/** A study file asks for this baseline under `model`, by this name. */
export const SEMIPARAMETRIC = "semiparametric";

/** The standard model's traits on a baseline of no assumed shape. */
export function semiparametricTraits(axis: Axis): ModelTraits {
  const [keys, unit] = axis === "age" ? [["age"] as const, "age"] : [["season", "calendar"] as const, "date"];
  return {
    *conflicts(study) {
      const reason = `the semiparametric model gives each ${unit} its own rate`;
      for (const key of keys) if (study[key]) yield { key, reason: `${reason}, which leaves no ${key} effect` };
    },
    bind: (series) => new SemiparametricModel(series, axis),
    simulable: true,
  };
}

/** The likelihood in its limit, for the fixed terms that `key` lists. */
interface LimitLikelihood extends AxisLimit {
  readonly key: string;
  readonly likelihood: SemiparametricLikelihood;
}

interface Solution {
  readonly parameters: Float64Array;
  readonly value: number;
}

/**
 * The standard model with its baseline left free: the cumulative rate jumps at each age, or date, at which someone had
 * an event (a point). With thousands of points no information matrix is formed. Newton steps are found by conjugate
 * gradients, within the limit that `SemiparametricLimits` decides, and a variance by one more such solve.
 */
class SemiparametricModel implements Model {
  readonly terms: readonly Term[];
  readonly termEvents: readonly number[];
  private readonly axis: EventAxis;
  private readonly limits: SemiparametricLimits;
  private readonly solutions = new Map<string, Solution>();
  // Only the latest is kept, since each is as large as the data.
  private latest: LimitLikelihood | undefined;
  private estimates: Estimate[] | undefined;
  /** By term: its covariance with every term, which comes with its variance. */
  private readonly covariances: Float64Array[] = [];

  constructor(series: CaseSeries, axis: Axis) {
    this.axis = eventAxis(series, buildSegments(series), axis);
    const { terms, patterns, events } = this.axis;
    const patternEvents = new Float64Array(patterns.offsets.length - 1);
    for (const pattern of events.pattern) patternEvents[pattern]++;
    this.terms = terms;
    this.termEvents = totalByTerm(patterns, terms.length, patternEvents);
    this.limits = new SemiparametricLimits(this.axis);
  }

  estimate(): { logLikelihood: number; estimates: Estimate[] } {
    const { parameters, value } = this.solve(new Map());
    if (!this.estimates) {
      const { likelihood, free, status } = this.limitWithout(new Map());
      likelihood.evaluate(parameters);
      this.estimates = this.terms.map((_, term): Estimate => {
        const found = status(term);
        if (found !== "ok") return { status: found };
        const unit = parameters.map((_value, i) => (i === term ? 1 : 0));
        this.covariances[term] = solveInformation(likelihood, free, unit, 1e-7).slice(0, this.terms.length);
        return { status: found, logRi: parameters[term], se: Math.sqrt(this.covariances[term][term]) };
      });
    }
    return { logLikelihood: value, estimates: this.estimates };
  }

  covariance(terms: readonly number[]): Matrix {
    this.estimate();
    return blockOf(terms, (term) => this.covariances[term]);
  }

  supremum(fixed: Fixed): number {
    return this.solve(fixed).value;
  }

  expectedEvents(term: number): number {
    const fixed = new Map([[term, 0]]);
    const { parameters } = this.solve(fixed);
    const { likelihood } = this.limitWithout(fixed);
    likelihood.evaluate(parameters);
    return totalByTerm(this.axis.patterns, this.terms.length, likelihood.fitted)[term];
  }

  degreesOfFreedom(terms: readonly number[]): number {
    return this.limits.degreesOfFreedom(terms);
  }

  private solve(fixed: Fixed): Solution {
    const key = [...fixed].join(";");
    const known = this.solutions.get(key);
    if (known) return known;
    const { likelihood, free } = this.limitWithout(fixed);
    // A search for a profile limit asks for one value after another, each nearer to the last.
    const nearby = [...this.solutions.values()].findLast(({ parameters }) =>
      [...fixed].every(([term, value]) => Math.abs(parameters[term] - value) < 0.02),
    );
    const start = fixed.size > 0 ? (nearby ?? this.solutions.get("")) : undefined;
    const parameters = start?.parameters.slice() ?? this.firstGuess();
    for (const [term, value] of fixed) parameters[term] = value;
    const solution = { value: maximiseLarge(likelihood, free, parameters, fixed.size > 0), parameters };
    this.solutions.set(key, solution);
    return solution;
  }

  /** No effects, and jumps in proportion to their events. */
  private firstGuess(): Float64Array {
    const size = this.terms.length;
    const counts = new Float64Array(size + this.axis.points).fill(1, 0, size);
    for (const point of this.axis.events.point) counts[size + point]++;
    return counts.map(Math.log);
  }

  private limitWithout(fixed: Fixed): LimitLikelihood {
    const terms = [...fixed.keys()];
    if (this.latest?.key !== terms.join()) {
      const limit = this.limits.without(terms);
      this.latest = { ...limit, key: terms.join(), likelihood: new SemiparametricLikelihood(this.axis, limit.runs) };
    }
    return this.latest;
  }
}

/**
 * The semiparametric log likelihood (Whitaker et al. 2009, section 4):
 *   l = sum over events of (alpha + eta) - sum over cases of n log(sum over the case's points of exp(alpha + eta))
 * where alpha is a point's log jump, eta = x . beta, and n counts the case's events.
 *
 * - `axis` gives each event's point and pattern.
 * - `runs` gives each case's ranges of consecutive points in one pattern, less those that a limit leaves out.
 * - Parameters, `gradient` and `diagonal` (of the information) hold the terms' beta, then each point's alpha.
 *
 * Every pass costs one step for each run, however many points it holds: a run's sum of exp(alpha) is the entries `left`
 * and `right` of `gather`, and `scatter` hands amounts back to the points in the same way.
 */
class SemiparametricLikelihood implements LargeObjective {
  readonly gradient: Float64Array;
  readonly diagonal: Float64Array;
  /** Each pattern's fitted events at the last evaluation. */
  readonly fitted: Float64Array;
  private readonly gather: RangeSums;
  private readonly scatter: RangeSums;
  private readonly left: Int32Array;
  private readonly right: Int32Array;
  /** By point: exp(alpha). By run: the chance that an event of its case falls in it, and that over its sum of exp(alpha). */
  private readonly jump: Float64Array;
  private readonly share: Float64Array;
  private readonly density: Float64Array;
  private readonly byPoint: Float64Array;
  private readonly byPattern: Float64Array;
  private readonly predictor: Float64Array;
  private readonly band: PointBand | undefined;
  /** For the last evaluation. The free parameters belong to the limit, and so never change. */
  private solver: { readonly solve: ReturnType<PointBand["solver"]> } | undefined;

  constructor(
    private readonly axis: EventAxis,
    private readonly runs: Runs,
  ) {
    const { terms, points, patterns } = axis;
    const count = runs.first.length;
    this.band = PointBand.ifNarrow(axis, runs);
    [this.gradient, this.diagonal] = [float64s(terms.length + points), float64s(terms.length + points)];
    [this.fitted, this.byPattern, this.predictor] = [0, 1, 2].map(() => float64s(patterns.offsets.length - 1));
    [this.jump, this.byPoint] = [float64s(points), float64s(points)];
    [this.share, this.density] = [float64s(count), float64s(count)];
    [this.gather, this.scatter] = [new RangeSums(points), new RangeSums(points)];
    [this.left, this.right] = [int32s(count), int32s(count)];
    for (let run = 0; run < count; run++) {
      [this.left[run], this.right[run]] = this.gather.places(runs.first[run], runs.last[run]);
    }
  }

  evaluate(parameters: Float64Array): number {
    const { gradient, diagonal, fitted, jump, share, density, left, right, byPoint, byPattern, predictor } = this;
    const { terms, patterns, events } = this.axis;
    const { offsets, pattern } = this.runs;
    const size = terms.length;
    let value = 0;
    this.solver = undefined;
    linearPredictor(patterns, parameters, predictor);
    gradient.fill(0);
    byPattern.fill(0);
    for (let event = 0; event < events.point.length; event++) {
      value += parameters[size + events.point[event]] + predictor[events.pattern[event]];
      gradient[size + events.point[event]]++;
      byPattern[events.pattern[event]]++;
    }
    for (let k = 0; k < predictor.length; k++) predictor[k] = Math.exp(predictor[k]);
    for (let k = 0; k < jump.length; k++) jump[k] = Math.exp(parameters[size + k]);
    this.gather.load(jump);
    const sums = this.gather.table;
    const spread = this.scatter.table.fill(0);
    fitted.fill(0);
    for (let index = 0; index < offsets.length - 1; index++) {
      const n = events.offsets[index + 1] - events.offsets[index];
      let total = 0;
      for (let run = offsets[index]; run < offsets[index + 1]; run++) {
        share[run] = predictor[pattern[run]] * (sums[left[run]] + sums[right[run]]);
        total += share[run];
      }
      value -= n * Math.log(total);
      for (let run = offsets[index]; run < offsets[index + 1]; run++) {
        share[run] /= total;
        density[run] = predictor[pattern[run]] / total;
        fitted[pattern[run]] += n * share[run];
        spread[left[run]] += n * density[run];
        spread[right[run]] += n * density[run];
      }
    }
    this.scatter.spread(byPoint);
    diagonal.fill(0);
    for (let k = 0; k < jump.length; k++) {
      diagonal[size + k] = jump[k] * byPoint[k];
      gradient[size + k] -= diagonal[size + k];
    }
    for (let k = 0; k < fitted.length; k++) {
      for (let at = patterns.offsets[k]; at < patterns.offsets[k + 1]; at++) {
        gradient[patterns.term[at]] += (byPattern[k] - fitted[k]) * patterns.value[at];
        diagonal[patterns.term[at]] += fitted[k] * patterns.value[at] ** 2;
      }
    }
    return value;
  }

  preconditioner(free: Uint8Array): ReturnType<NonNullable<LargeObjective["preconditioner"]>> {
    const from = this.axis.terms.length;
    this.solver ??= { solve: this.band?.solver(this.density, this.jump, free.subarray(from)) };
    return this.solver.solve && { from, solve: this.solver.solve };
  }

  /** The sum over cases of n Cov(x, x . vector), where x holds the terms and marks the point. */
  multiply(vector: Float64Array, product: Float64Array): void {
    const { diagonal, jump, share, density, left, right, byPoint, byPattern, predictor } = this;
    const { terms, patterns, events } = this.axis;
    const { offsets, pattern } = this.runs;
    const size = terms.length;
    linearPredictor(patterns, vector, predictor);
    for (let k = 0; k < jump.length; k++) byPoint[k] = jump[k] * vector[size + k];
    this.gather.load(byPoint);
    const sums = this.gather.table;
    const spread = this.scatter.table.fill(0);
    byPattern.fill(0);
    for (let index = 0; index < offsets.length - 1; index++) {
      const n = events.offsets[index + 1] - events.offsets[index];
      let mean = 0;
      for (let run = offsets[index]; run < offsets[index + 1]; run++) {
        const ofPoints = density[run] * (sums[left[run]] + sums[right[run]]);
        byPattern[pattern[run]] += n * ofPoints;
        mean += ofPoints + share[run] * predictor[pattern[run]];
      }
      for (let run = offsets[index]; run < offsets[index + 1]; run++) {
        const excess = n * (predictor[pattern[run]] - mean);
        byPattern[pattern[run]] += excess * share[run];
        spread[left[run]] += excess * density[run];
        spread[right[run]] += excess * density[run];
      }
    }
    this.scatter.spread(byPoint);
    product.fill(0, 0, size);
    for (let k = 0; k < jump.length; k++)
      product[size + k] = diagonal[size + k] * vector[size + k] + jump[k] * byPoint[k];
    for (let k = 0; k < byPattern.length; k++) {
      for (let at = patterns.offsets[k]; at < patterns.offsets[k + 1]; at++) {
        product[patterns.term[at]] += byPattern[k] * patterns.value[at];
      }
    }
  }
}
