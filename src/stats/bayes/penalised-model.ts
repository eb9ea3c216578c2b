import { type Limit, Limits } from "../models/limits.js";
import type { Estimate, Fixed, Model } from "../models/model.js";
import { blockOf } from "../numerics/inverse-block.js";
import type { Matrix } from "../numerics/matrix.js";
import type { Term } from "../timeline/terms.js";
import { Curvature, findMode } from "./descent.js";
import { SparseLikelihood } from "./likelihood.js";
import { FREE, PriorPenalty } from "./prior.js";
import { coefficientOf, type PenalisedProblem } from "./problem.js";

const TOLERANCE = 1e-7;

/** The limit of the likelihood when some terms are fixed, carried over from the unpenalised design. */
interface Reach {
  readonly limit: Limit;
  readonly days: Int32Array;
  readonly movable: readonly number[];
}

interface Solution {
  readonly reach: Reach;
  readonly point: Float64Array;
  /** The log likelihood less the penalty. */
  readonly value: number;
  /** The log likelihood of the study's own outcome. */
  readonly own: number;
}

/**
 * The standard model with a prior on its `other` terms. Suprema are of the penalised log likelihood, and only
 * unpenalised terms can be fixed.
 */
export class PenalisedModel implements Model {
  readonly terms: readonly Term[];
  readonly termEvents: readonly number[];
  private readonly penalty: PriorPenalty;
  private readonly limits: Limits;
  private readonly free: readonly number[];
  private readonly reaches = new Map<string, Reach>();
  private readonly solutions = new Map<string, Solution>();
  private warmStart: Float64Array;

  constructor(
    private readonly problem: PenalisedProblem,
    readonly variance: number,
  ) {
    this.terms = problem.terms;
    this.termEvents = problem.termEvents;
    this.penalty = new PriorPenalty(problem.posterior, variance);
    this.limits = new Limits(problem.unpenalised.design);
    this.free = [...problem.unpenalised.design.terms.keys()];
    this.warmStart = new Float64Array(problem.posterior.layer.length);
  }

  /** The log likelihood is that of the study's own outcome, without the penalty. */
  estimate(): { logLikelihood: number; estimates: Estimate[] } {
    const solution = this.solve(new Map());
    const { reach, point } = solution;
    let curvature: Curvature | undefined;
    const standardError = (parameter: number): number => {
      curvature ??= new Curvature(this.likelihoodAt(solution), this.penalty, reach.movable, 1e-13);
      return curvature.standardError(parameter);
    };
    const estimates = this.terms.map(({ kind }, term): Estimate => {
      if (kind === "other") return { status: "ok", logRi: coefficientOf(this.problem, term, point), se: null };
      const parameter = this.parameterOf(term);
      const status = reach.limit.status(parameter);
      if (status !== "ok") return { status };
      let se: number | undefined;
      return {
        status,
        logRi: point[parameter],
        // Each costs about as much as a fit, and a monitor reads only its target's.
        get se(): number {
          se ??= standardError(parameter);
          return se;
        },
      };
    });
    return { logLikelihood: solution.own, estimates };
  }

  /** For terms with no prior, from the same curvature as their standard errors. */
  covariance(terms: readonly number[]): Matrix {
    const solution = this.solve(new Map());
    const curvature = new Curvature(this.likelihoodAt(solution), this.penalty, solution.reach.movable, 1e-13);
    const { parameters } = curvature;
    return blockOf(
      terms.map((term) => parameters.indexOf(this.parameterOf(term))),
      (place) => curvature.solve(new Float64Array(parameters.length).fill(1, place, place + 1), 1e-7),
    );
  }

  supremum(fixed: Fixed): number {
    return this.solve(fixed).value;
  }

  expectedEvents(term: number): number {
    return this.likelihoodAt(this.solve(new Map([[term, 0]]))).fittedEvents(this.parameterOf(term));
  }

  degreesOfFreedom(terms: readonly number[]): number {
    const tested = terms.map((term) => this.parameterOf(term));
    return this.limits.rank(this.free) - this.limits.rank(this.free.filter((each) => !tested.includes(each)));
  }

  private parameterOf(term: number): number {
    if (this.terms[term].kind === "other") throw new Error(`${this.terms[term].name} has a prior, so it has no test`);
    return this.problem.parametersOfTerm[term][0];
  }

  private likelihoodAt({ point, reach }: Pick<Solution, "point" | "reach">): SparseLikelihood {
    return new SparseLikelihood(this.problem.posterior.columns, point, undefined, reach.days);
  }

  private solve(fixed: Fixed): Solution {
    const key = [...fixed].join(";");
    const known = this.solutions.get(key);
    if (known) return known;

    const reach = this.reachWithout([...fixed.keys()].map((term) => this.parameterOf(term)));
    const start = new Float64Array(this.warmStart.length);
    for (const parameter of reach.movable) start[parameter] = this.warmStart[parameter];
    for (const [term, value] of fixed) start[this.parameterOf(term)] = value;
    const likelihood = this.likelihoodAt({ point: start, reach });
    findMode(likelihood, this.penalty, reach.movable, TOLERANCE);
    const { point } = likelihood;
    const all = likelihood.value();
    const { cases, posterior } = this.problem;
    const own = cases === posterior.columns.stratumEvents.length ? all : likelihood.value(cases);
    const solution = { reach, point, value: all - this.penalty.value(point), own };
    if (this.solutions.size === 0 || fixed.size === 0) this.warmStart = point;
    this.solutions.set(key, solution);
    return solution;
  }

  private reachWithout(fixed: readonly number[]): Reach {
    const known = this.reaches.get(fixed.join());
    if (known) return known;
    const { posterior, unpenalised } = this.problem;
    const limit = this.limits.over(this.free.filter((parameter) => !fixed.includes(parameter)));
    const { days } = posterior.columns.rows;
    const reach = {
      limit,
      days: limit.days.includes(0) ? days.map((all, cell) => (limit.days[unpenalised.cellOf[cell]] ? all : 0)) : days,
      movable: [...limit.columns, ...[...posterior.layer.keys()].filter((j) => posterior.layer[j] !== FREE)],
    };
    this.reaches.set(fixed.join(), reach);
    return reach;
  }
}
