import type { TargetSummary } from "../fit/target.js";
import { limitsOf, type ProfileInterval, type WaldInterval } from "../models/intervals.js";
import { Z_95 } from "../numerics/distributions.js";

/** With its 95% limits. Below 0, there were fewer events than without the doses. */
export interface Excess {
  readonly estimate: number;
  readonly lower: number;
  readonly upper: number;
}

/** From this many events in the window on, an excess that may be chance has the limits that agencies publish. */
const ENOUGH_EVENTS = 10;

type Counted = WaldInterval & ProfileInterval & Pick<TargetSummary, "events" | "targetEvents" | "expectedEvents">;

/** Wald's limits, as agencies publish them, unless they and the limits shown disagree about whether there is an effect. */
function ratioLimits(soFar: Counted): [lower: number, upper: number] {
  const [lower, upper] = limitsOf(soFar);
  const shown: [number, number] = [lower ?? 0, upper ?? Infinity];
  if (soFar.lower === null || soFar.upper === null) return shown;
  const wald: [number, number] = [soFar.lower, soFar.upper];
  return wald.every((limit, side) => limit > 1 === shown[side] > 1) ? wald : shown;
}

/** Byar's 95% limit for the mean of a Poisson count, below it or above. */
function poissonLimit(count: number, side: -1 | 1): number {
  const n = side > 0 ? count + 1 : count;
  return n === 0 ? 0 : n * Math.max(0, 1 - 1 / (9 * n) + (side * Z_95) / (3 * Math.sqrt(n))) ** 3;
}

/** The window's events that would have happened anyway, and the variance of their log. */
function usualEvents({
  status,
  ri,
  se,
  events,
  targetEvents,
  expectedEvents,
}: Counted): [usual: number, variance: number] {
  if (status !== "zero") return [targetEvents / (ri ?? Infinity), se ? Math.max(0, se ** 2 - 1 / targetEvents) : 0];
  // The expected events spread the others over the window's days too. Known rates come with no other events, and no error.
  const expected = expectedEvents ?? 0;
  return events > expected ? [expected / (1 - expected / events), 1 / events] : [expected, 0];
}

/**
 * Of the window's n events, e = n / RI would have happened anyway, and n - e are the excess. Agencies publish
 *   (n + e) (r - 1) / (r + 1)
 * at the RI's limits. That never exceeds n + e, however few the doses, so it is too narrow for few events or a clear effect.
 * There the limits widen to those of a difference: the distances of n and of e to their own limits, added in squares. Null
 * where the records say nothing of the RI.
 */
export function excessEvents(soFar: Counted): Excess | null {
  const { status, targetEvents, expectedEvents } = soFar;
  if (status === "unidentified" || expectedEvents === null) return null;
  const [usual, variance] = usualEvents(soFar);
  const estimate = targetEvents - usual;
  const [lower, upper] = ratioLimits(soFar).map((ratio) => (targetEvents + usual) * (1 - 2 / (ratio + 1)));
  if (targetEvents >= ENOUGH_EVENTS && estimate > 0 && lower <= 0) return { estimate, lower, upper };
  const spread = Z_95 * Math.sqrt(variance);
  const [below, above] = ([-1, 1] as const).map(
    (side) =>
      estimate + side * Math.hypot(poissonLimit(targetEvents, side) - targetEvents, usual * Math.expm1(-side * spread)),
  );
  // Whether a raised rate is clear of chance is for the RI to say.
  const isInDoubt = estimate > 0 && below <= 0;
  return { estimate, lower: isInDoubt ? lower : Math.min(lower, below), upper: Math.max(upper, above) };
}

/** `doses` count each dose by the share of its window that has been observed. */
export function excessPerMillion(soFar: TargetSummary, doses: number): Excess | null {
  const excess = doses > 0 ? excessEvents(soFar) : null;
  const scale = 1e6 / doses;
  return excess && { estimate: excess.estimate * scale, lower: excess.lower * scale, upper: excess.upper * scale };
}
