/**
 * Two outcomes of the same people (Whitaker et al. 2009, section 7.2). A person moves an outcome's estimates by their
 * influence, inverse(I) s, where s is their score and I the information. Call it a for one outcome and b for the other.
 *   The log ratio's variance is the sum of (a - b)^2 over people, however a person's events depend on each other.
 *   The sum of a b is the covariance of the two estimates, and has mean 0 if the outcomes are independent.
 */
import { chiSquareUpperTail, normalCdf } from "../numerics/distributions.js";
import { choleskySolve, dot } from "../numerics/matrix.js";
import type { CaseSeries } from "../timeline/case-series.js";
import { buildSegments, type Segments } from "../timeline/design.js";
import { linearPredictor } from "../timeline/patterns.js";
import { StandardModel } from "./standard.js";

export interface Independence {
  /** Those who had both outcomes. */
  readonly people: number;
  /** Above 0 where a person's two outcomes tend to fall in the same windows. Null when the data cannot tell. */
  readonly z: number | null;
  /** Two-sided. */
  readonly p: number | null;
}

// Below this, a variance in units of the model's own is rounding error.
const NOTHING = 1e-10;
const NO_SKEW = 0.01;

/** A run of a case's days: its chance of each of their events, how many fell in it, and the influence that each has. */
interface Cell {
  readonly chance: number;
  readonly events: number;
  readonly influence: Float64Array;
}

/** One outcome's cases under the standard model. */
class Influences {
  readonly model: StandardModel;
  private readonly segments: Segments;

  constructor(readonly series: CaseSeries) {
    this.segments = buildSegments(series);
    this.model = new StandardModel(this.segments);
  }

  /** The standard error of each term that has one, by name. */
  errors(): Map<string, number> {
    const { estimates } = this.model.estimate();
    return new Map(
      estimates.flatMap((each, term) =>
        each.status === "ok" ? [[this.model.terms[term].name, each.se as number]] : [],
      ),
    );
  }

  /** Gives a case's cells, with their influences on the named terms. */
  on(names: readonly string[]): (index: number) => Cell[] {
    const { terms, patterns, offsets, pattern, events } = this.segments;
    const { coefficients, factor, limit } = this.model.solve(new Map());
    const { columns, days } = limit;
    const rate = linearPredictor(patterns, coefficients).map(Math.exp);
    // By term, then by pattern: x . (the term's row of the inverse information).
    const pulls = names.map((name) => {
      const unit = Float64Array.from(columns, (term) => Number(terms[term].name === name));
      const row = new Float64Array(terms.length);
      for (const [i, value] of choleskySolve(factor, columns.length, unit).entries()) row[columns[i]] = value;
      return linearPredictor(patterns, row);
    });
    return (index) => {
      const cells = Array.from({ length: offsets[index + 1] - offsets[index] }, (_, at) => offsets[index] + at);
      const total = cells.reduce((sum, cell) => sum + days[cell] * rate[pattern[cell]], 0);
      const chances = cells.map((cell) => (days[cell] * rate[pattern[cell]]) / total);
      const means = pulls.map((pull) => cells.reduce((sum, cell, at) => sum + chances[at] * pull[pattern[cell]], 0));
      return cells.map((cell, at) => ({
        chance: chances[at],
        events: events[cell],
        influence: Float64Array.from(pulls, (pull, term) => pull[pattern[cell]] - means[term]),
      }));
    };
  }
}

/** For the `wanted` terms that both outcomes estimate: their robust standard errors by name, and one test over them all. */
export function pairOutcomes(
  outcome: CaseSeries,
  comparator: CaseSeries,
  wanted: readonly string[],
): { errors: Map<string, number>; independence: Independence } {
  const both = [new Influences(outcome), new Influences(comparator)];
  const [first, second] = both.map((each) => each.errors());
  const names = wanted.filter((name) => first.has(name) && second.has(name));
  // Each term counts in the test by the correlation of its two estimates.
  const units = names.map((name) => (first.get(name) as number) * (second.get(name) as number));
  const [cellsOfFirst, cellsOfSecond] = both.map((each) => each.on(names));

  const variances = new Float64Array(names.length);
  const sums = { people: 0, total: 0, variance: 0, third: 0 };
  for (let i = 0, j = 0; i < outcome.person.length || j < comparator.person.length; ) {
    const person = Math.min(outcome.person[i] ?? Infinity, comparator.person[j] ?? Infinity);
    const a = outcome.person[i] === person ? cellsOfFirst(i++) : [];
    const b = comparator.person[j] === person ? cellsOfSecond(j++) : [];
    for (const term of names.keys()) variances[term] += (influenceOf(a, term) - influenceOf(b, term)) ** 2;
    if (a.length === 0 || b.length === 0) continue;
    sums.people++;
    // Given how many events a person had, each pair of them adds its own moments.
    const pairs = eventsOf(a) * eventsOf(b);
    for (const one of a) {
      const scaled = one.influence.map((value, term) => value / units[term]);
      for (const other of b) {
        const product = dot(scaled, other.influence);
        sums.total += one.events * other.events * product;
        sums.variance += pairs * one.chance * other.chance * product ** 2;
        sums.third += pairs * one.chance * other.chance * product ** 3;
      }
    }
  }
  const { people, total, variance, third } = sums;
  const z = variance > NOTHING ** 2 ? total / Math.sqrt(variance) : null;
  return {
    errors: new Map(
      names.flatMap((name, term) =>
        variances[term] > NOTHING * units[term] ? [[name, Math.sqrt(variances[term])]] : [],
      ),
    ),
    independence: { people, z, p: z === null ? null : twoSided(z, third / variance ** 1.5) },
  };
}

const eventsOf = (cells: readonly Cell[]): number => cells.reduce((sum, { events }) => sum + events, 0);

const influenceOf = (cells: readonly Cell[], term: number): number =>
  cells.reduce((sum, { events, influence }) => sum + events * influence[term], 0);

/**
 * Both events in one short window is rare and weighs much, so z is skewed. Its long tail is read from the chi-square
 * distribution that has its skew. That has a hard edge on the short side, where the normal tail is the safer.
 */
function twoSided(z: number, skew: number): number {
  const normal = normalCdf(-Math.abs(z));
  if (Math.abs(skew) < NO_SKEW || z * skew <= 0) return 2 * normal;
  const df = 8 / skew ** 2;
  return Math.min(1, 2 * Math.max(normal, chiSquareUpperTail(df + Math.abs(z) * Math.sqrt(2 * df), df)));
}
