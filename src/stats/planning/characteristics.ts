import { Z_95 } from "../numerics/distributions.js";
import { lookThrough } from "../sequential/schedule.js";
import { type TestName, testNamed } from "../sequential/tests.js";
import { alarmCount, type Finite, lookCount, outcomeOf, type Trace } from "./runs.js";
import { yearsOf } from "./thresholds.js";

/** A simulated figure and its Monte Carlo standard error. */
export interface Measured {
  readonly value: number;
  readonly se: number;
}

/** What one test does at one true effect. Days run from the monitor's start to the day a look is due. */
export interface Characteristics {
  /** The share of runs with a signal, or with at least one alarm. */
  readonly signal: Measured;
  /** The share that has neither signalled nor stopped by the last look. */
  readonly undecided: Measured;
  /** The day by which half of all the runs have signalled, with 95% limits. Null where that day is beyond the last look. */
  readonly medianDays: { readonly value: number | null; readonly lower: number | null; readonly upper: number | null };
  /** Of a test that restarts: the mean run length to the first alarm. Null unless every run has one, as it would then be too short. */
  readonly meanDays?: Measured | null;
  /** The same test with no effect: monitored time over alarms, within the simulated span. Null with no alarm. */
  readonly yearsBetweenAlarms?: Measured | null;
}

export function meanOf(values: readonly number[]): Measured {
  const value = values.reduce((sum, each) => sum + each, 0) / values.length;
  const squares = values.reduce((sum, each) => sum + (each - value) ** 2, 0);
  return { value, se: Math.sqrt(squares / (values.length - 1) / values.length) };
}

/** The limits are the order statistics that a binomial count puts around the median. */
export function medianOf(days: readonly number[]): Characteristics["medianDays"] {
  const sorted = Float64Array.from(days).sort();
  const reach = (Z_95 * Math.sqrt(days.length)) / 2;
  const [value, lower, upper] = [0, -reach, reach].map((offset) => {
    const day = sorted[Math.ceil(days.length / 2 + offset) - 1];
    return Number.isFinite(day) ? day : null;
  });
  return { value, lower, upper };
}

export function characteristicsOf(
  name: TestName,
  design: Finite,
  traces: readonly Trace[],
  relativeIncidence: number,
): Characteristics {
  const outcomes = traces.map((trace) => outcomeOf(name, design, trace));
  const shareOf = (wanted: string): Measured => meanOf(outcomes.map(({ decision }) => Number(decision === wanted)));
  const dueAfter = Array.from(
    { length: lookCount(design) + 1 },
    (_, look) => lookThrough(design, look) + design.dataLagDays + 1 - design.start,
  );
  const days = outcomes.map(({ decision, look }) => (decision === "signal" ? dueAfter[look] : Infinity));
  const common = { signal: shareOf("signal"), undecided: shareOf("continue"), medianDays: medianOf(days) };
  if (!testNamed(name).restarts) return common;
  const meanDays = days.includes(Infinity) ? null : meanOf(days);
  // Only runs with no effect are followed beyond their first alarm.
  if (relativeIncidence !== 1) return { ...common, meanDays };
  const alarms = meanOf(traces.map((trace) => alarmCount(name, design, trace)));
  const years = yearsOf(design) / alarms.value;
  const yearsBetweenAlarms = alarms.value > 0 ? { value: years, se: (years * alarms.se) / alarms.value } : null;
  return { ...common, meanDays, yearsBetweenAlarms };
}
