import type { Day } from "../day.js";
import type { Random } from "../numerics/random.js";
import type { Episode } from "./episodes.js";

/** What a reviewer found in the chart of one event. */
export interface CaseVerdict {
  /** The person's place in the records. */
  readonly person: number;
  /** The event's day as the records have it. */
  readonly day: Day;
  readonly verdict: "confirmed" | "not-a-case" | "uncertain";
  /** Of certainty, as the Brighton Collaboration grades it: from 1, the surest, to 5. The verdict alone decides. */
  readonly level?: number;
  /** The corrected day of onset. */
  readonly onset?: Day;
}

export interface Chart extends Episode {
  readonly found?: CaseVerdict;
}

/** An event as a full chart review might have found it. */
export interface Imputed {
  readonly isCase: boolean;
  readonly onset: Day;
}

/** Whether an event would lie in the target's window on another day. */
export type InWindow = (event: Episode, day: Day) => boolean;

// Jeffreys' prior, which keeps a rate uncertain even when every reviewed event was confirmed.
const PRIOR_EVENTS = 0.5;

const onsetOf = ({ found, day }: Chart): Day => (found?.verdict === "not-a-case" ? day : (found?.onset ?? day));

/**
 * The onset of an unreviewed case, from that of a reviewed one of its kind. Outside the window it moves by as many days.
 * Inside, what counts is how many leave, and that can depend on where they lie: an illness that began before the dose may
 * be recorded at any time after it. So a case leaves just when the other did, and for the same day from its own dose.
 */
function onsetLike(donor: Chart, chart: Chart, inWindow: InWindow): Day {
  const shifted = chart.day + onsetOf(donor) - donor.day;
  if (!chart.inWindow) return shifted;
  if (inWindow(donor, onsetOf(donor))) return inWindow(chart, shifted) ? shifted : chart.day;
  if (chart.daysSinceDose === undefined || donor.daysSinceDose === undefined) return shifted;
  return shifted - chart.daysSinceDose + donor.daysSinceDose;
}

/** Draws one kind's confirmation rate, and a weight for each of its corrections (the Bayesian bootstrap). */
function imputerOf(listed: readonly Chart[], inWindow: InWindow, random: Random): (chart: Chart) => Imputed {
  const donors = listed.filter(({ found }) => found?.verdict === "confirmed");
  const refuted = listed.filter(({ found }) => found?.verdict === "not-a-case").length;
  const [yes, no] = [random.gamma(donors.length + PRIOR_EVENTS), random.gamma(refuted + PRIOR_EVENTS)];
  let total = 0;
  const weights = donors.map(() => {
    total += random.exponential();
    return total;
  });
  return (chart) => {
    const verdict = chart.found?.verdict ?? "uncertain";
    const isCase = verdict === "uncertain" ? random.uniform() * (yes + no) < yes : verdict === "confirmed";
    if (chart.found || !isCase || donors.length === 0) return { isCase, onset: onsetOf(chart) };
    const point = random.uniform() * total;
    return { isCase, onset: onsetLike(donors[weights.findIndex((sum) => sum >= point)], chart, inWindow) };
  };
}

/** One imputation of the unreviewed and the uncertain, each from the listed events of its own kind. */
export function impute(charts: readonly Chart[], inWindow: InWindow, random: Random): Imputed[] {
  const [inside, outside] = [true, false].map((kind) =>
    imputerOf(
      charts.filter((chart) => chart.listed && chart.inWindow === kind),
      inWindow,
      random,
    ),
  );
  return charts.map((chart) => (chart.inWindow ? inside : outside)(chart));
}
