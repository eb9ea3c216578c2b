import { informativeLaterEvents } from "../models/informative-events.js";
import { jointScoreTest, sandwichOf } from "../models/joint-scores.js";
import type { Estimate, Evidence, Fixed, Information, Model, Scores } from "../models/model.js";
import { TermScore } from "../models/score.js";
import { scoreEvidence } from "../models/score-evidence.js";
import { float64s } from "../numerics/allocate.js";
import { cholesky, choleskySolve, dot, type Matrix } from "../numerics/matrix.js";
import type { CaseSeries } from "../timeline/case-series.js";
import { hasComparison } from "../timeline/comparison.js";
import type { Term } from "../timeline/terms.js";
import { CourseScores } from "./course-scores.js";
import { Course, DoseForecast } from "./dose-forecast.js";
import { episodesOf } from "./episodes.js";
import { byDose, type Stratum, strataOf, windowsAtEvents } from "./scored-cases.js";

const MAX_ROUNDS = 20;
// What is left is mended by the last linear step, to within its square.
const SETTLED_BELOW = 0.01;

/** The equations near one value of the terms' log relative incidences. */
interface Solution {
  readonly logRis: Float64Array;
  /** By term, then by case: u - D' inverse(I) s, before it is weighted. */
  readonly scores: readonly Float64Array[];
  /** The terms that were solved for. */
  readonly free: readonly number[];
}

/** One term's scores: as they add up, and thinned to what they are worth in small strata, or where a person's events go together. */
interface TermSums {
  readonly all: TermScore;
  readonly thinned: TermScore;
}

/**
 * The guarded model's estimating equations (docs/methods.md). Like those for event-dependent exposure (Whitaker, Hocine and
 * Farrington 2009, section 5.2), they use nothing that happens after a case's event.
 *
 * Suppose no window has an effect. Once a case has got as far as day r with no event, its event falls on the days from r on
 * in proportion to the background rate psi, whatever doses came before. So for any z(day) that is known on day r,
 *   z(the event's day) - the psi-weighted mean of z over the observed days from r on
 * has mean 0. A case's score u for a term is the sum of these, with z each change in `DoseForecast` up to the event.
 * Were no dose ever forecast, it would be the sum of x - p over the doses given.
 *
 * Where windows have effects beta, weighting each case by w = exp(-beta x) brings that state of affairs back. So
 *   sum of w u = 0, for each term;   sum of w s = 0, for the steps of psi, whose score is s.
 * Each stratum has its own psi. Each of a person's events is a case, and variances are of the sums for each person.
 */
export class GuardedModel implements Model {
  readonly terms: readonly Term[];
  readonly termEvents: readonly number[];
  readonly hasNoLikelihood = true;
  /** A case for each event; and the cases that are scored, among which an event on the days of two doses stands twice. */
  private readonly episodes: CaseSeries;
  private readonly series: CaseSeries;
  private readonly casesInside: readonly number[];
  private readonly strata: readonly Stratum[];
  private readonly forecasts: readonly DoseForecast[];
  /** By term, then by case: 1 if the event is in the window. */
  private readonly inside: readonly Uint8Array[];
  /** Scores that were fitted to the cases vary less than fresh ones would, by about one case for each nuisance term of a stratum. */
  private readonly widening: number;
  private readonly solutions = new Map<string, Solution>();
  private readonly termScores = new Map<string, TermSums>();
  private firstScores?: Float64Array[];

  constructor(people: CaseSeries) {
    this.episodes = episodesOf(people);
    const series = hasComparison(people.study) ? byDose(this.episodes) : this.episodes;
    this.series = series;
    const own = windowsAtEvents(series);
    this.terms = own.terms;
    this.inside = own.inside;
    this.casesInside = own.counts;
    this.termEvents = series === this.episodes ? own.counts : windowsAtEvents(this.episodes).counts;
    this.strata = strataOf(series);
    const others = Math.max(0, this.termEvents.filter((events) => events > 0).length - 1);
    const cuts = Math.max(0, ...this.strata.map(({ rates }) => rates.layout.cuts));
    this.widening = 1 + (cuts + others) / Math.max(1, series.person.length);
    this.forecasts = DoseForecast.ofEach(series);
  }

  estimate(): { logLikelihood: number; estimates: Estimate[] } {
    return { logLikelihood: 0, estimates: this.terms.map((_, term) => this.termScore(term, []).estimate()) };
  }

  covariance(terms: readonly number[]): Matrix {
    return sandwichOf(
      this.personScores(terms, []),
      terms.map((term) => this.termScore(term, []).estimate()),
    );
  }

  /** For one term, its profile. For several, which must be held at 0, minus half the statistic of their joint score test. */
  supremum(fixed: Fixed): number {
    const terms = [...fixed.keys()];
    if (terms.length <= 1)
      return terms.length === 0 ? 0 : this.termScore(terms[0], []).profile(fixed.get(terms[0]) as number);
    if (terms.some((term) => fixed.get(term) !== 0)) throw new Error("several terms can be held only at no effect");
    return -jointScoreTest(this.personScores(terms, terms)).statistic / 2;
  }

  evidence(term: number): Evidence {
    return scoreEvidence(this.termScore(term, [term]), () => this.termScore(term, []));
  }

  scores(term: number): Scores {
    return { test: this.termScore(term, [term]).sums(), estimate: this.termScore(term, []).sums() };
  }

  information(term: number): Information {
    return { events: informativeLaterEvents(this.episodes, term), variance: this.termScore(term, [term]).variance };
  }

  expectedEvents(term: number): number {
    const [events, scored] = [this.termEvents[term], this.casesInside[term]];
    return Math.max(0, events - this.sumOf(term, [term]).all.total * (scored > events ? events / scored : 1));
  }

  degreesOfFreedom(terms: readonly number[]): number {
    return jointScoreTest(this.personScores(terms, terms)).df;
  }

  /** Each term's weighted scores, net of the other terms', from the solution with some held at no effect. */
  private personScores(terms: readonly number[], held: readonly number[]): Float64Array[] {
    const solution = this.solve(held);
    const weights = this.weights(solution.logRis);
    return terms.map((term) => this.byPerson(this.netScores(solution, term), weights));
  }

  /** One term's score, from the solution with some terms held at no effect. */
  private termScore(term: number, held: readonly number[]): TermScore {
    return this.sumOf(term, held).thinned;
  }

  private sumOf(term: number, held: readonly number[]): TermSums {
    const key = `${term} ${held}`;
    const known = this.termScores.get(key);
    if (known) return known;
    const solution = this.solve(held);
    const [scores, weights] = [this.netScores(solution, term), this.weights(solution.logRis)];
    const all = this.sum(term, scores, solution.logRis, weights);
    const sums = { all, thinned: all.thinned(this.lostToStrata() * this.designEffect(scores, weights)) };
    this.termScores.set(key, sums);
    return sums;
  }

  /** A case's own event pulls its stratum's psi towards itself, which shrinks the squares as a mean does in a sample variance. */
  private lostToStrata(): number {
    const cases = this.series.person.length;
    return this.strata.length > 1 ? cases / (cases - this.strata.length + 1) : 1;
  }

  /** How many times more the total varies than if each event were another person's. */
  private designEffect(scores: Float64Array, weights: Float64Array): number {
    if (this.series === this.episodes && this.series.study.outcome.events === "first") return 1;
    const [together, apart] = [this.byPerson(scores, weights), scores.map((score, index) => score * weights[index])];
    return Math.max(1, dot(together, together) / dot(apart, apart) || 1);
  }

  /** Weighted, and summed into the place of each person's first case. */
  private byPerson(scores: Float64Array, weights: Float64Array): Float64Array {
    const { person } = this.series;
    const sums = float64s(scores.length);
    for (let index = 0, first = 0; index < scores.length; index++) {
      if (person[index] !== person[first]) first = index;
      sums[first] += scores[index] * weights[index];
    }
    return sums;
  }

  /** Under the other terms' weights. */
  private sum(term: number, scores: Float64Array, logRis: Float64Array, weights = this.weights(logRis)): TermScore {
    const [sum, own] = [new TermScore(this.widening), Math.exp(logRis[term])];
    const column = this.inside[term];
    for (let index = 0; index < scores.length; index++) {
      const inside = column[index] === 1;
      sum.add(scores[index] * weights[index] * (inside ? own : 1), inside);
    }
    return sum;
  }

  private weights(logRis: Float64Array): Float64Array {
    const weights = float64s(this.series.person.length).fill(1);
    for (const [term, logRi] of logRis.entries()) if (logRi !== 0) this.reweigh(weights, term, logRi);
    return weights;
  }

  private reweigh(weights: Float64Array, term: number, change: number): void {
    const [inside, factor] = [this.inside[term], Math.exp(-change)];
    for (let index = 0; index < weights.length; index++) if (inside[index]) weights[index] *= factor;
  }

  /** Refits psi and solves for the free terms in turn. With too few events to settle, the last round stands. */
  private solve(held: readonly number[]): Solution {
    const known = this.solutions.get(held.join());
    if (known) return known;
    // A window with no event weights nobody.
    const free = [...this.terms.keys()].filter((term) => !held.includes(term) && this.termEvents[term] > 0);
    const logRis = new Float64Array(this.terms.length);
    for (let round = 1; ; round++) {
      const weights = this.weights(logRis);
      // Every solution starts from no effect.
      this.firstScores ??= this.scoresAt(weights);
      const scores = round === 1 ? this.firstScores : this.scoresAt(weights);
      const before = logRis.slice();
      for (let sweep = 0, moved = Infinity; sweep < MAX_ROUNDS && moved > SETTLED_BELOW ** 2; sweep++) {
        moved = 0;
        for (const term of free) {
          const change = this.sum(term, scores[term], logRis, weights).finiteRoot().logRi - logRis[term];
          logRis[term] += change;
          this.reweigh(weights, term, change);
          moved = Math.max(moved, Math.abs(change));
        }
      }
      if (round < MAX_ROUNDS && free.some((term) => Math.abs(logRis[term] - before[term]) > SETTLED_BELOW)) continue;
      this.solutions.set(held.join(), { logRis, scores, free });
      return { logRis, scores, free };
    }
  }

  /** Each term's u, less what each case moves the total by through psi. */
  private scoresAt(weights: Float64Array): Float64Array[] {
    const all = this.terms.map(() => float64s(weights.length));
    const course = new Course();
    for (const { cases, eventDays, rates } of this.strata) {
      const own = float64s(cases.length);
      for (let at = 0; at < cases.length; at++) own[at] = weights[cases[at]];
      rates.fit(own);
      const scores = new CourseScores(rates, all.length, eventDays);
      for (let at = 0; at < cases.length; at++) {
        course.clear();
        for (const forecast of this.forecasts) forecast.follow(cases[at], course);
        scores.add(at, course, own[at]);
      }
      for (const [term, net] of scores.net().entries())
        for (let at = 0; at < net.length; at++) all[term][cases[at]] = net[at];
    }
    return all;
  }

  /** A term's scores, less what each case moves their total by through the other terms that were solved for. */
  private netScores({ logRis, scores, free }: Solution, term: number): Float64Array {
    const others = free.filter((other) => other !== term);
    if (others.length === 0) return scores[term];
    const weights = this.weights(logRis);
    // How fast one term's total falls as each of the others rises.
    const slopes = (of: number): Float64Array =>
      Float64Array.from(others, (by) => {
        if (by === of) return this.sum(of, scores[of], logRis, weights).finiteRoot().slope;
        const [column, inside] = [scores[of], this.inside[by]];
        let sum = 0;
        for (let index = 0; index < column.length; index++) sum += column[index] * weights[index] * inside[index];
        return sum;
      });
    // The multiples of the others' scores that cancel the term's slopes. The matrix is not symmetric, so least squares solves it.
    const [rows, own] = [others.map(slopes), slopes(term)];
    const factor = cholesky(Float64Array.from(rows.flatMap((a) => rows.map((b) => dot(a, b)))), others.length, 1e-6);
    if (!factor) return scores[term];
    const multiples = choleskySolve(
      factor,
      others.length,
      Float64Array.from(rows, (row) => dot(row, own)),
    );
    const net = scores[term].slice();
    for (const [at, other] of others.entries()) {
      const column = scores[other];
      for (let index = 0; index < net.length; index++) net[index] -= multiples[at] * column[index];
    }
    return net;
  }
}
