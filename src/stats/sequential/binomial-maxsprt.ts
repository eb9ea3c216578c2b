import { InputError } from "../../errors.js";
import { lowestPassing } from "../numerics/lowest-passing.js";
import { type SpendingSettings, type SpendingState, spendAtLook } from "./alpha-spending.js";
import { maxSprt } from "./max-sprt.js";

/** The work grows with the square of this. */
export const MAX_BINOMIAL_EVENTS = 5000;

/** A MaxSPRT with no nuisance terms, in which every case has the same ratio of control time to risk time. */
export interface BinomialDesign {
  readonly controlRatio: number;
  readonly minEvents: number;
  readonly maxEvents: number;
  readonly eventsPerLook: number;
}

export interface BinomialOutcome {
  /** The chance of a signal: the attained alpha at a relative incidence of 1, else the power. */
  readonly signal: number;
  /** Among the runs that signal; null when none can. */
  readonly meanEventsToSignal: number | null;
}

/** c log(c / (n p)) + (n - c) log((n - c) / (n (1 - p))) with p = 1 / (1 + z), and 0 unless c is above n p. */
export function binomialLogLikelihoodRatio(atRisk: number, events: number, controlRatio: number): number {
  const expected = events / (1 + controlRatio);
  if (atRisk <= expected) return 0;
  const rest = events - atRisk;
  return atRisk * Math.log(atRisk / expected) + (rest > 0 ? rest * Math.log(rest / (events - expected)) : 0);
}

/** Whether a look with these counts signals. */
type Rule = (atRisk: number, events: number) => boolean;

function lastEvent({ maxEvents, eventsPerLook }: BinomialDesign): number {
  const last = Math.ceil(maxEvents / eventsPerLook) * eventsPerLook;
  if (last > MAX_BINOMIAL_EVENTS) {
    throw new InputError(`the exact calculation takes at most ${MAX_BINOMIAL_EVENTS} events, and this needs ${last}`);
  }
  return last;
}

export function binomialOutcome(design: BinomialDesign, threshold: number, relativeIncidence = 1): BinomialOutcome {
  const { controlRatio, minEvents, maxEvents } = design;
  const settings = { threshold, minEvents, maxEvents };
  const signals: Rule = (atRisk, events) => {
    const logLikelihoodRatio = binomialLogLikelihoodRatio(atRisk, events, controlRatio);
    const information = { events, variance: (events * controlRatio) / (1 + controlRatio) ** 2 };
    const reading = { logLikelihoodRatio, accumulate: "cumulative", information } as const;
    return maxSprt.step(settings, undefined, reading).decision === "signal";
  };
  return outcomeUnder(design, signals, relativeIncidence);
}

/** The same for a test that spends alpha. Its boundaries do not depend on where events fall, so a quiet run shows them. */
export function spendingOutcome(design: BinomialDesign & SpendingSettings, relativeIncidence = 1): BinomialOutcome {
  const { controlRatio, eventsPerLook } = design;
  const chance = 1 / (1 + controlRatio);
  const boundaries = new Map<number, number | null>();
  let state: SpendingState | undefined;
  for (let events = eventsPerLook; events <= lastEvent(design); events += eventsPerLook) {
    const binomial = { inside: 0, tosses: [[chance, events] as const] };
    const information = { events, variance: events * chance * (1 - chance), binomial };
    state = spendAtLook(design, state, { logLikelihoodRatio: 0, accumulate: "cumulative", information });
    boundaries.set(events, state.boundary);
  }
  const signals: Rule = (atRisk, events) =>
    binomialLogLikelihoodRatio(atRisk, events, controlRatio) >= (boundaries.get(events) ?? Infinity) * (1 - 1e-9);
  return outcomeUnder(design, signals, relativeIncidence);
}

/** Exact, by carrying forward the distribution of the count at risk among the runs that have not yet signalled. */
function outcomeUnder(design: BinomialDesign, signals: Rule, relativeIncidence: number): BinomialOutcome {
  const { controlRatio, eventsPerLook } = design;
  const last = lastEvent(design);
  const chance = relativeIncidence / (relativeIncidence + controlRatio);
  const running = new Float64Array(last + 1);
  running[0] = 1;
  let signal = 0;
  let eventsAtSignal = 0;
  for (let events = 1, highest = 1; events <= last; events++, highest++) {
    for (let count = highest; count > 0; count--) running[count] += chance * (running[count - 1] - running[count]);
    running[0] *= 1 - chance;
    if (events % eventsPerLook !== 0) continue;
    for (; highest >= 0 && signals(highest, events); highest--) {
      signal += running[highest];
      eventsAtSignal += running[highest] * events;
      running[highest] = 0;
    }
  }
  return { signal, meanEventsToSignal: signal > 0 ? eventsAtSignal / signal : null };
}

/** The lowest threshold of five decimals whose chance of a false signal is at most alpha. */
export function binomialThreshold(design: BinomialDesign, alpha: number): number {
  return lowestPassing((candidate) => binomialOutcome(design, candidate).signal <= alpha, 5);
}
