import type { Day } from "../day.js";
import { float64s } from "../numerics/allocate.js";
import { dot } from "../numerics/matrix.js";
import { type LargeObjective, maximiseLarge, solveInformation } from "../numerics/newton-cg.js";
import type { CaseSeries } from "../timeline/case-series.js";
import { AgeLinks } from "./age-links.js";
import { layOutSteps, type StepLayout, WEEK } from "./step-layout.js";

// Keeps the rate of a step with no event above 0, and settles what age and calendar time cannot tell apart.
const RIDGE = 0.01;
// Scores are corrected for psi to first order, so a rough fit of it leaves errors far below those of sampling.
const CONVERGED_BELOW = 1e-4;

/** Sums of multiples of psi over cases' days, kept so that they can be differentiated by the steps' log rates. Each array has a row a sum. */
export interface RateSums {
  /** The change, from the day before, in the multiple of the day's rate. */
  readonly byDay: Float64Array;
  readonly byAge: Float64Array;
  /** The multiples of the ranges that start in the slot, less those of the ranges that stop in it. */
  readonly bySlot: Float64Array;
}

/** The first `count` ranges of one case's days, both ends included. */
export interface Ranges {
  readonly count: number;
  readonly from: readonly Day[];
  readonly to: readonly Day[];
  /** The sum that each goes into. */
  readonly sum: readonly number[];
}

/**
 * The case series likelihood with steps alone, for cases of one event each, and a weight w for each case:
 *   psi(case, day) = exp(calendar step + season step + weekday + age step)
 *   log likelihood = sum of w [log psi(case, its event's day) - log (sum of psi over its observed days)]
 *
 * The day's part of psi is the same for everyone, and the age's part for everyone in a slot of `Cohorts`. So a case's running
 * total of psi before a day is
 *   base[slot] + ageRate[step] before[day]
 * and any sum over its days is a difference of two of these, however many steps lie between. No design or information matrix
 * is built.
 */
export class StepRates implements LargeObjective {
  readonly gradient: Float64Array;
  readonly diagonal: Float64Array;
  readonly layout: StepLayout;
  private readonly point: Float64Array;
  /** By parameter: the weighted events in its step. */
  private readonly events: Float64Array;
  /** By day: its rate, the total rate of the days before it, and the events expected on it. */
  private readonly dayRate: Float64Array;
  private readonly before: Float64Array;
  private readonly expected: Float64Array;
  private readonly ageLinks: AgeLinks;
  private readonly ageRate: Float64Array;
  /** By slot: what keeps the running total unbroken as the age step changes, and the sum of w / total over the cases who pass into it. */
  private readonly base: Float64Array;
  private readonly passing: Float64Array;
  /** By case: its weight, and the sum of psi over its days. */
  private weights: Float64Array;
  private readonly totals: Float64Array;
  /** Reused, since making them costs more than filling them. */
  private readonly scratch: RateSums;
  private readonly changes: Readonly<Record<"byDay" | "byAge" | "weighted" | "base", Float64Array>>;

  constructor(series: CaseSeries) {
    this.layout = layOutSteps(series);
    const { cohorts, ends, ageSteps, free } = this.layout;
    const [{ days, step: slots }, { person }, size] = [cohorts, series, free.length];
    this.ageLinks = new AgeLinks(cohorts, ends, ageSteps, RIDGE);
    this.point = float64s(size);
    this.events = float64s(size);
    this.gradient = float64s(size);
    this.diagonal = float64s(size);
    this.dayRate = float64s(days);
    this.before = float64s(days + 1);
    this.expected = float64s(days);
    this.ageRate = float64s(ageSteps);
    this.base = float64s(slots.length);
    this.passing = float64s(slots.length);
    this.weights = float64s(person.length);
    this.totals = float64s(person.length);
    this.scratch = this.newSums(1);
    this.changes = {
      byDay: float64s(days),
      byAge: float64s(ageSteps),
      weighted: float64s(days + 1),
      base: float64s(slots.length),
    };
  }

  /** Moves psi to the maximum for these weights. The methods below then refer to it. */
  fit(weights: Float64Array): void {
    const { calendar, season, weekday, eventDay, eventAge, firstAge } = this.layout;
    const events = this.events.fill(0);
    for (let index = 0; index < weights.length; index++) {
      events[calendar[eventDay[index]]] += weights[index];
      events[season[eventDay[index]]] += weights[index];
      events[weekday[eventDay[index]]] += weights[index];
      events[firstAge + eventAge[index]] += weights[index];
    }
    this.weights = weights;
    maximiseLarge(this, this.layout.free, this.point, false, CONVERGED_BELOW);
  }

  newSums(count: number): RateSums {
    const [byDay, byAge, bySlot] = [this.before, this.ageRate, this.base].map(({ length }) => float64s(count * length));
    return { byDay, byAge, bySlot };
  }

  /** Gives each range its mass, the sum of psi over the case's observed days in it. With `sums`, adds a multiple of each. */
  measure(index: number, ranges: Ranges, mass: number[], sums?: RateSums, multiples: readonly number[] = mass): void {
    const { base, ageRate, before } = this;
    const { offsets, day } = this.layout.ends;
    const { origin, stepOfAge } = this.layout.cohorts;
    const { count, from, to, sum } = ranges;
    const { byDay, byAge, bySlot } = sums ?? this.scratch;
    const ageShift = this.layout.cohorts.ageShift[index];
    const slotShift = this.layout.cohorts.slotShift[index];
    for (let k = 0; k < count; k++) mass[k] = 0;
    for (let end = offsets[index]; end < offsets[index + 1]; end += 2) {
      const start = day[end];
      const stop = day[end + 1];
      for (let k = 0; k < count; k++) {
        const first = Math.max(start, from[k] - origin);
        const after = Math.min(stop, to[k] + 1 - origin);
        if (first >= after) continue;
        const a = stepOfAge[first + ageShift];
        const b = stepOfAge[after + ageShift];
        const rateA = ageRate[a];
        const rateB = ageRate[b];
        const low = rateA * before[first];
        const high = rateB * before[after];
        mass[k] += a === b ? high - low : high - low + (base[b + slotShift] - base[a + slotShift]);
        if (!sums) continue;
        const multiple = multiples[k];
        const row = sum[k];
        byDay[row * before.length + first] += multiple * rateA;
        byDay[row * before.length + after] -= multiple * rateB;
        byAge[row * ageRate.length + b] += multiple * (a === b ? high - low : high);
        if (a === b) continue;
        byAge[row * ageRate.length + a] -= multiple * low;
        bySlot[row * base.length + a + slotShift] += multiple;
        bySlot[row * base.length + b + slotShift] -= multiple;
      }
    }
  }

  /** By case: how far its event moves a sum by moving psi. That is D' inverse(I) s, with D the sum's derivative and s the case's score. */
  influenceOn(sums: RateSums, row: number): Float64Array {
    const { eventDay, eventAge } = this.layout;
    const { ageRate, before, totals } = this;
    const { offsets, day, age, slot } = this.layout.ends;
    const { byDay, byAge, weighted, base } = this.changes;
    this.spread(solveInformation(this, this.layout.free, this.derivative(sums, row), 1e-3));
    const influence = float64s(totals.length);
    for (let index = 0; index < totals.length; index++) {
      let change = 0;
      for (let end = offsets[index], sign = -1; end < offsets[index + 1]; end++, sign = -sign) {
        const running = ageRate[age[end]] * (weighted[day[end]] + byAge[age[end]] * before[day[end]]);
        change += sign * (base[slot[end]] + running);
      }
      influence[index] = byDay[eventDay[index]] + byAge[eventAge[index]] - change / totals[index];
    }
    return influence;
  }

  evaluate(point: Float64Array): number {
    const { calendar, season, weekday, firstAge } = this.layout;
    const { dayRate, before, ageRate, base, passing, gradient } = this;
    const { step, opens } = this.layout.cohorts;
    for (let day = 0; day < dayRate.length; day++) {
      const repeats = day >= WEEK && calendar[day] === calendar[day - WEEK] && season[day] === season[day - WEEK];
      dayRate[day] = repeats
        ? dayRate[day - WEEK]
        : Math.exp(point[calendar[day]] + point[season[day]] + point[weekday[day]]);
      before[day + 1] = before[day] + dayRate[day];
    }
    for (let age = 0; age < ageRate.length; age++) ageRate[age] = Math.exp(point[firstAge + age]);
    for (let slot = 0; slot < base.length; slot++) {
      if (opens[slot] < 0) continue;
      base[slot] = base[slot - 1] + (ageRate[step[slot] - 1] - ageRate[step[slot]]) * before[opens[slot]];
    }
    const expected = this.emptyScratch();
    const logTotals = this.expect(expected);
    for (let slot = 0; slot < base.length; slot++) {
      if (opens[slot] >= 0) passing[slot] = passing[slot - 1] + expected.bySlot[slot - 1];
    }
    const value = dot(this.events, point) - logTotals - (RIDGE * dot(point, point)) / 2;
    const fitted = this.derivative(expected, 0, this.expected);
    for (let at = 0; at < fitted.length; at++) {
      gradient[at] = this.events[at] - fitted[at] - RIDGE * point[at];
      this.diagonal[at] = Math.max(0, fitted[at]) + RIDGE;
    }
    return value;
  }

  /** Finds each case's total, adds w / total of its days to the sum, and returns the sum of w log total. */
  private expect({ byDay, byAge, bySlot }: RateSums): number {
    const { before, ageRate, base, weights, totals } = this;
    const { offsets, day, age, slot } = this.layout.ends;
    let logTotals = 0;
    for (let index = 0; index < totals.length; index++) {
      const first = offsets[index];
      const stop = offsets[index + 1];
      let total = 0;
      for (let end = first, sign = -1; end < stop; end++, sign = -sign) {
        total += sign * (base[slot[end]] + ageRate[age[end]] * before[day[end]]);
      }
      totals[index] = total;
      logTotals += weights[index] * Math.log(total);
      for (let end = first, scale = weights[index] / total; end < stop; end++, scale = -scale) {
        const amount = scale * ageRate[age[end]];
        byDay[day[end]] += amount;
        byAge[age[end]] -= amount * before[day[end]];
        bySlot[slot[end]] += scale;
      }
    }
    return logTotals;
  }

  preconditioner(free: Uint8Array): { readonly from: number; solve(vector: Float64Array): void } {
    const { firstAge } = this.layout;
    const { diagonal, ageLinks } = this;
    const solve = (vector: Float64Array): void => {
      const shifts = ageLinks.shiftsFor(vector);
      for (let at = 0; at < vector.length; at++) vector[at] /= diagonal[firstAge + at];
      if (free[firstAge]) for (let age = 0; age < shifts.length; age++) vector[age] += shifts[age];
    };
    return { from: firstAge, solve };
  }

  multiply(vector: Float64Array, product: Float64Array): void {
    const { calendar, season, weekday, firstAge } = this.layout;
    const { dayRate, before, expected, ageRate, passing } = this;
    const { step, opens } = this.layout.cohorts;
    const { byDay, byAge, weighted } = this.changes;
    const sums = this.emptyScratch();
    const { byDay: multiples, byAge: ofAge, bySlot } = sums;
    this.spread(vector);
    this.addDeviations(sums);
    for (let slot = 0, mean = 0; slot < opens.length; slot++) {
      const day = opens[slot];
      if (day < 0) mean = 0;
      else {
        const age = step[slot];
        const scale = passing[slot];
        const left = scale * byAge[age - 1] - mean;
        const entered = scale * byAge[age] - mean;
        multiples[day] += ageRate[age] * entered - ageRate[age - 1] * left;
        ofAge[age - 1] += left * before[day] + scale * weighted[day];
        ofAge[age] -= entered * before[day] + scale * weighted[day];
      }
      mean += bySlot[slot];
    }
    for (let at = 0; at < product.length; at++) product[at] = RIDGE * vector[at];
    for (let age = 0; age < ofAge.length; age++) product[firstAge + age] += ageRate[age] * ofAge[age];
    for (let day = 0, multiple = 0; day < byDay.length; day++) {
      multiple += multiples[day];
      const part = multiple * dayRate[day] + expected[day] * byDay[day];
      product[calendar[day]] += part;
      product[season[day]] += part;
      product[weekday[day]] += part;
    }
  }

  /** The cases' own part of `multiply`: w / total of each one's days, times how far their change is from its mean change. */
  private addDeviations({ byDay: multiples, byAge: ofAge, bySlot }: RateSums): void {
    const { before, ageRate, weights, totals } = this;
    const { offsets, day, age, slot } = this.layout.ends;
    const { byAge, weighted, base } = this.changes;
    for (let index = 0; index < totals.length; index++) {
      const first = offsets[index];
      const stop = offsets[index + 1];
      let change = 0;
      for (let end = first, sign = -1; end < stop; end++, sign = -sign) {
        const a = age[end];
        const at = day[end];
        change += sign * (base[slot[end]] + ageRate[a] * (weighted[at] + byAge[a] * before[at]));
      }
      const inverse = 1 / totals[index];
      const mean = change * inverse;
      for (let end = first, scale = weights[index] * inverse; end < stop; end++, scale = -scale) {
        const a = age[end];
        const at = day[end];
        const deviation = scale * (byAge[a] - mean);
        multiples[at] += ageRate[a] * deviation;
        ofAge[a] -= deviation * before[at] + scale * weighted[at];
        bySlot[slot[end]] += scale * mean;
      }
    }
  }

  private emptyScratch(): RateSums {
    for (const part of Object.values(this.scratch)) part.fill(0);
    return this.scratch;
  }

  /** Of one sum, by parameter. `daily` is given each day's part. */
  private derivative({ byDay, byAge, bySlot }: RateSums, row: number, daily?: Float64Array): Float64Array {
    const { calendar, season, weekday, firstAge } = this.layout;
    const { dayRate, before, ageRate } = this;
    const { step, opens } = this.layout.cohorts;
    const [result, multiples] = [float64s(this.point.length), float64s(before.length)];
    result.set(byAge.subarray(row * ageRate.length, (row + 1) * ageRate.length), firstAge);
    multiples.set(byDay.subarray(row * before.length, (row + 1) * before.length));
    // A range that passes into a slot stops there in one age step, and starts again in the next.
    for (let slot = 0, multiple = 0; slot < opens.length; slot++) {
      const day = opens[slot];
      if (day < 0) multiple = 0;
      else {
        const age = step[slot];
        multiples[day] += multiple * (ageRate[age] - ageRate[age - 1]);
        result[firstAge + age - 1] += multiple * ageRate[age - 1] * before[day];
        result[firstAge + age] -= multiple * ageRate[age] * before[day];
      }
      multiple += bySlot[row * opens.length + slot];
    }
    for (let day = 0, multiple = 0; day < dayRate.length; day++) {
      multiple += multiples[day];
      const part = multiple * dayRate[day];
      result[calendar[day]] += part;
      result[season[day]] += part;
      result[weekday[day]] += part;
      if (daily) daily[day] = part;
    }
    return result;
  }

  /** Fills `changes` for a change in the parameters: that in each log rate, in `before` (as `weighted`) and in `base`. */
  private spread(vector: Float64Array): void {
    const { calendar, season, weekday, firstAge } = this.layout;
    const { dayRate, before, ageRate } = this;
    const { step, opens } = this.layout.cohorts;
    const { byDay, byAge, weighted, base } = this.changes;
    for (let day = 0; day < byDay.length; day++) {
      byDay[day] = vector[calendar[day]] + vector[season[day]] + vector[weekday[day]];
      weighted[day + 1] = weighted[day] + dayRate[day] * byDay[day];
    }
    for (let age = 0; age < byAge.length; age++) byAge[age] = vector[firstAge + age];
    for (let slot = 0, sum = 0; slot < base.length; slot++) {
      const day = opens[slot];
      if (day < 0) sum = 0;
      else {
        const age = step[slot];
        sum +=
          (ageRate[age - 1] - ageRate[age]) * weighted[day] +
          (ageRate[age - 1] * byAge[age - 1] - ageRate[age] * byAge[age]) * before[day];
      }
      base[slot] = sum;
    }
  }
}
