/**
 * How long cases live after their event (Farrington et al. 2011). The chance of outliving it by u years is
 *   G(u) = p exp(-u / r) + (1 - p) H
 * A share p die soon, after r years on average. The rest follow a Weibull or a gamma tail S, on the clock of time since the
 * event, H = S(u), or of age, H = S(T + u) / S(T) for an event at age T. Each of the four has four parameters, so the best
 * by AIC is the likeliest. Events lie at the middle of their day.
 */
import { DAYS_PER_YEAR } from "../day.js";
import { type Bounds, maximiseBounded, type Peak } from "../numerics/bfgs.js";
import { logGammaTail } from "../numerics/distributions.js";

/** How a case's observation ended: in death or not, at this age, so many days after the event. */
export interface Ending {
  readonly died: boolean;
  readonly ageDays: number;
  readonly days: number;
}

export interface Family {
  readonly tail: "weibull" | "gamma";
  readonly clock: "age" | "time-since-event";
}

export interface Mixture extends Family {
  readonly logLikelihood: number;
  /** The chance of this ending, had the event come so many days before it. */
  chance(ending: Omit<Ending, "days">, days: number): number;
}

const FAMILIES: readonly Family[] = [
  { tail: "weibull", clock: "age" },
  { tail: "weibull", clock: "time-since-event" },
  { tail: "gamma", clock: "age" },
  { tail: "gamma", clock: "time-since-event" },
];

/** Of logit p, log r, the tail's level (see `logTail`) and its log shape. At the least r, all who die soon do so on the day. */
const BOUNDS: Bounds = [
  [-15, 15],
  [-10, 10],
  [-60, 15],
  [-4, 5],
];
// Peaks differ mostly in how soon "soon" is: the day itself, a week, or months.
const START_DAYS = [0.2, 7, 120];
const START_SHAPES = [0.4, 1.5];
// Peaks are sought among this many of the cases, and only the best is climbed with them all.
const SEARCH_CASES = 1000;
const ROUGHLY = 1e-3;
const CLOSELY = 1e-6;
// Keeps a far-off trial finite, so that a climb can leave it.
const LEAST_CHANCE = 1e-300;

/** The four mixtures, each at the best of several climbs. Someone must have died. The order of the cases does not matter. */
export function fitMixtures(endings: readonly Ending[]): Mixture[] {
  const sorted = endings.toSorted(
    (a, b) => Number(b.died) - Number(a.died) || a.days - b.days || a.ageDays - b.ageDays,
  );
  const deaths = sorted.filter(({ died }) => died).length;
  const mean = (of: (ending: Ending) => number): number =>
    sorted.reduce((sum, ending) => sum + of(ending), 0) / sorted.length;
  const followUp = mean(({ days }) => days + 0.5) / DAYS_PER_YEAR;
  const share = deaths / (sorted.length + 1);
  const hazard = share / 2 / followUp;
  // The dead and the living are thinned apart, so that a few deaths among many cases are all kept.
  const sample = [...thinned(sorted.slice(0, deaths)), ...thinned(sorted.slice(deaths))];

  return FAMILIES.map((family) => {
    const typical = family.clock === "age" ? mean(({ ageDays }) => ageDays + 0.5) / DAYS_PER_YEAR : followUp;
    const rough = new Likelihood(family, typical, sample);
    const whole = new Likelihood(
      family,
      typical,
      sorted.map((ending) => [ending, 1]),
    );
    let best: Peak | undefined;
    for (const days of START_DAYS) {
      for (const shape of START_SHAPES) {
        const level = Math.log((hazard * typical) / (family.clock === "age" ? shape : 1));
        const start = [Math.log(share / (2 - share)), Math.log(days / DAYS_PER_YEAR), level, Math.log(shape)];
        const peak = maximiseBounded(rough.at, start, BOUNDS, ROUGHLY);
        if (!best || peak.value > best.value) best = peak;
      }
    }
    const { point, value } = maximiseBounded(whole.at, (best as Peak).point, BOUNDS, CLOSELY);
    return { ...family, logLikelihood: value, chance: chanceOf(family, typical, point) };
  });
}

/** An ending, and how many cases it stands for. */
type Counted = readonly [Ending, number];

function thinned(endings: readonly Ending[]): Counted[] {
  const kept = Math.min(endings.length, SEARCH_CASES / 2);
  const each = endings.length / kept;
  return Array.from({ length: kept }, (_, i) => [endings[Math.floor((i + 0.5) * each)], each]);
}

/**
 * log S, at a time in days. With t in units of a `typical` time, Weibull's is -exp(level) t^shape. The gamma's rate is
 * such that `level` means about the same while deaths are few, which keeps the two parameters from moving together.
 */
function logTail({ tail }: Family, typical: number, level: number, logShape: number): (days: number) => number {
  const shape = Math.exp(logShape);
  const unit = typical * DAYS_PER_YEAR;
  if (tail === "weibull") return (days) => -Math.exp(level + shape * Math.log(days / unit));
  const rate = (shape * Math.exp(level / Math.min(1, shape))) / unit;
  const logUpper = logGammaTail(shape);
  return (days) => logUpper(rate * days);
}

/** The times on the tail's clock, in days: of the event, and of the start and the end of the last observed day. */
function timesOf({ clock }: Family, ageDays: number, days: number): [event: number, dawn: number, dusk: number] {
  const event = clock === "age" ? ageDays - days + 0.5 : 0;
  return [event, event + Math.max(0, days - 0.5), event + days + 0.5];
}

/** G(k - 1/2) - G(k + 1/2) for a death, and G(k + 1/2) otherwise, for one part of the mixture with these log tails. */
function partChance(died: boolean, event: number, dawn: number, dusk: number): number {
  const chance = died ? -Math.exp(dawn - event) * Math.expm1(dusk - dawn) : Math.exp(dusk - event);
  // Tails that have both fallen to 0 give no number.
  return Math.max(0, chance) || 0;
}

const perDayOf = (logR: number): number => Math.exp(-logR) / DAYS_PER_YEAR;

function soonChance(died: boolean, days: number, perDay: number): number {
  return partChance(died, 0, -perDay * Math.max(0, days - 0.5), -perDay * (days + 0.5));
}

const logistic = (logit: number): number => 1 / (1 + Math.exp(-logit));

/** It is asked for every observed day of every case, so what depends on one number of days alone is kept. */
function chanceOf(
  family: Family,
  typical: number,
  [logit, logR, level, logShape]: readonly number[],
): Mixture["chance"] {
  const p = logistic(logit);
  const logS = logTail(family, typical, level, logShape);
  const byHalfDay = tabled((halves) => logS(halves / 2));
  const [soonAlive, soonDead] = [false, true].map((died) => tabled((days) => soonChance(died, days, perDayOf(logR))));
  return ({ died, ageDays }, days) => {
    const [event, dawn, dusk] = timesOf(family, ageDays, days);
    const later = partChance(died, byHalfDay(2 * event), byHalfDay(2 * dawn), byHalfDay(2 * dusk));
    return Math.max(LEAST_CHANCE, p * (died ? soonDead : soonAlive)(days) + (1 - p) * later);
  };
}

function tabled(f: (whole: number) => number): (whole: number) => number {
  const values: number[] = [];
  return (whole) => {
    while (values.length <= whole) values.push(f(values.length));
    return values[whole];
  };
}

/** The log likelihood of some endings. Each part of the mixture is worked out again only when its own parameters move. */
class Likelihood {
  private readonly endings: Ending[] = [];
  private readonly counts: number[] = [];
  /** The distinct times at which the tail is needed, and the places among them of each ending's three. */
  private readonly times: Float64Array;
  private readonly places: Int32Array;
  /** By time, and then by ending, at the parameters that follow. */
  private readonly logS: Float64Array;
  private readonly soon: Float64Array;
  private readonly later: Float64Array;
  private logR = Number.NaN;
  private level = Number.NaN;
  private logShape = Number.NaN;

  /** Like endings must be neighbours, to be joined. */
  constructor(
    private readonly family: Family,
    private readonly typical: number,
    counted: readonly Counted[],
  ) {
    for (const [ending, count] of counted) {
      const last = this.endings.at(-1);
      const isLike =
        last?.died === ending.died &&
        last.days === ending.days &&
        (family.clock !== "age" || last.ageDays === ending.ageDays);
      if (isLike) this.counts[this.counts.length - 1] += count;
      else {
        this.endings.push(ending);
        this.counts.push(count);
      }
    }
    const all = this.endings.flatMap(({ died, ageDays, days }) => {
      const [event, dawn, dusk] = timesOf(family, ageDays, days);
      return [event, died ? dawn : dusk, dusk];
    });
    this.times = Float64Array.from(new Set(all));
    const placeOf = new Map(Array.from(this.times, (time, place) => [time, place]));
    this.places = Int32Array.from(all, (time) => placeOf.get(time) as number);
    this.logS = new Float64Array(this.times.length);
    this.soon = new Float64Array(this.endings.length);
    this.later = new Float64Array(this.endings.length);
  }

  readonly at = ([logit, logR, level, logShape]: readonly number[]): number => {
    const { endings, counts, places, times, logS, soon, later } = this;
    if (logR !== this.logR) {
      this.logR = logR;
      const perDay = perDayOf(logR);
      for (let i = 0; i < soon.length; i++) {
        const { died, days } = endings[i];
        const isLike = i > 0 && endings[i - 1].days === days && endings[i - 1].died === died;
        soon[i] = isLike ? soon[i - 1] : soonChance(died, days, perDay);
      }
    }
    if (level !== this.level || logShape !== this.logShape) {
      [this.level, this.logShape] = [level, logShape];
      const tail = logTail(this.family, this.typical, level, logShape);
      for (let at = 0; at < times.length; at++) logS[at] = tail(times[at]);
      for (let i = 0; i < later.length; i++) {
        later[i] = partChance(endings[i].died, logS[places[3 * i]], logS[places[3 * i + 1]], logS[places[3 * i + 2]]);
      }
    }
    const p = logistic(logit);
    let sum = 0;
    for (let i = 0; i < counts.length; i++)
      sum += counts[i] * Math.log(LEAST_CHANCE + p * soon[i] + (1 - p) * later[i]);
    return sum;
  };
}
