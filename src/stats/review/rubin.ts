import type { Target } from "../fit/target.js";
import { NO_PROFILE, waldInterval } from "../models/intervals.js";
import { Z_95 } from "../numerics/distributions.js";
import { peakOf } from "../numerics/golden-section.js";
import type { Effect } from "./verdict.js";

/** A log relative incidence and its variance, from one imputation. */
export interface Draw {
  readonly logRi: number;
  readonly variance: number;
}

const FARTHEST = 12;
const STEP = 0.1;

/**
 * An imputation may leave no event on one side of the window, and its estimate infinite. Leaving it out would hide the
 * doubt that it stands for, so its profile likelihood gets half an event on each side instead.
 */
export function drawOf(target: Target): Draw {
  const estimate = target.estimate();
  if (estimate.status === "ok" && estimate.se !== null) return { logRi: estimate.logRi, variance: estimate.se ** 2 };
  const profile = (b: number): number =>
    (estimate.status === "unidentified" ? 0 : target.profile(b)) + b / 2 - Math.log1p(Math.exp(b));
  const { at, value } = peakOf(profile, -FARTHEST, FARTHEST, 0.01);
  const bend = (2 * value - profile(at - STEP) - profile(at + STEP)) / STEP ** 2;
  return { logRi: at, variance: 1 / Math.max(bend, 1 / FARTHEST ** 2) };
}

/** Student's 97.5% point, by its expansion about the normal's. It is within 0.001 from 10 degrees of freedom on. */
function studentPoint(degrees: number): number {
  const z = Z_95;
  const terms = [
    (z ** 3 + z) / 4,
    (5 * z ** 5 + 16 * z ** 3 + 3 * z) / 96,
    (3 * z ** 7 + 19 * z ** 5 + 17 * z ** 3 - 15 * z) / 384,
  ];
  return terms.reduce((sum, term, at) => sum + term / degrees ** (at + 1), z);
}

/**
 * Rubin's rules. Of m draws, the estimate is the mean, and its variance is T = W + (1 + 1/m) B, with W the mean of their
 * variances and B the variance among them. The limits are Student's, on (m - 1) (T / (T - W))^2 degrees of freedom.
 */
export function pool(draws: readonly Draw[]): Effect {
  const m = draws.length;
  const mean = (of: (draw: Draw) => number): number => draws.reduce((sum, draw) => sum + of(draw), 0) / m;
  const logRi = mean((draw) => draw.logRi);
  const between = ((m + 1) / (m - 1)) * mean((draw) => (draw.logRi - logRi) ** 2);
  const total = mean((draw) => draw.variance) + between;
  const reach = studentPoint((m - 1) * (total / between) ** 2) * Math.sqrt(total);
  return {
    ...waldInterval({ status: "ok", logRi, se: Math.sqrt(total) }),
    lower: Math.exp(logRi - reach),
    upper: Math.exp(logRi + reach),
    ...NO_PROFILE,
  };
}
