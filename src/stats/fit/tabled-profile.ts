import type { Estimate } from "../models/model.js";

const FITS = 13;
/** Each piece between two fits is read from the polynomial through this many. A parabola would miss the skew of a small count. */
const THROUGH = 7;
const PIECES = 8;
// In standard deviations of the integrand.
const NODES_REACH = 6;
const NODES_APART = 0.75;
/** Its exponential must fit in a double. */
const MAX_LOG = 600;

/** Lagrange's polynomial through the values nearest to `place`, which counts in steps from the first. */
function interpolate(values: readonly number[], place: number): number {
  const first = Math.max(0, Math.min(values.length - THROUGH, Math.round(place) - (THROUGH - 1) / 2));
  let sum = 0;
  for (let i = first; i < first + THROUGH; i++) {
    let weight = 1;
    for (let j = first; j < first + THROUGH; j++) if (j !== i) weight *= (place - j) / (i - j);
    sum += weight * values[i];
  }
  return sum;
}

export function logSumExp(logs: readonly number[]): number {
  const top = Math.max(...logs);
  return top + Math.log(logs.reduce((sum, log) => sum + Math.exp(log - top), 0));
}

/** All that a table is made from, as plain data. */
export interface ProfilePoints {
  readonly estimate: Estimate;
  readonly fitted: readonly number[];
}

/** A profile log likelihood that is fitted at a few points, and can then be read and integrated with no more fits. */
export class TabledProfile {
  readonly centre: number;
  /** Infinite for an estimate that does not exist. */
  readonly se: number;
  readonly points: ProfilePoints;
  private readonly step: number;
  private readonly values: Float64Array;

  constructor(estimate: Estimate, profile: (logRi: number, point: number) => number) {
    [this.centre, this.se] = estimate.status === "ok" ? [estimate.logRi, estimate.se ?? 1] : [0, Infinity];
    // However many the events, the profile changes its shape only over whole units of the log.
    const between = Math.max(0.25, Math.min(0.75, this.se));
    const fitted = Array.from({ length: FITS }, (_, i) => profile(this.centre + (i - (FITS - 1) / 2) * between, i));
    this.points = { estimate, fitted };
    this.step = between / PIECES;
    this.values = Float64Array.from({ length: (FITS - 1) * PIECES + 1 }, (_, i) => interpolate(fitted, i / PIECES));
  }

  static through({ estimate, fitted }: ProfilePoints): TabledProfile {
    return new TabledProfile(estimate, (_, point) => fitted[point]);
  }

  /** Beyond the table a falling profile goes on as a line, and a rising one levels off as a likelihood of counts does. */
  at(logRi: number): number {
    const { values, step } = this;
    const place = (logRi - this.centre) / step + (values.length - 1) / 2;
    const nearest = Math.max(1, Math.min(values.length - 2, Math.round(place)));
    const t = Math.max(-1, Math.min(1, place - nearest));
    const slope = (values[nearest + 1] - values[nearest - 1]) / 2;
    const curvature = values[nearest + 1] - 2 * values[nearest] + values[nearest - 1];
    const within = values[nearest] + t * (slope + (curvature * t) / 2);
    const beyond = Math.abs(place - nearest) - 1;
    if (beyond <= 0) return within;
    const outwards = t * slope + curvature;
    return within + outwards * (outwards > 0 ? -Math.expm1(-beyond * step) / step : beyond);
  }

  /** log of the integral of L(b) N(b | mean, sd) db, up to a constant, on nodes placed where the product has its mass. */
  marginal(mean: number, sd: number): number {
    const { step } = this;
    let precision = 1 / (sd * sd) + 1 / (this.se * this.se);
    let middle = (mean / (sd * sd) + this.centre / (this.se * this.se)) / precision;
    // That is the peak if the profile is a parabola. Newton's method allows for its skew.
    for (let round = 0; round < 12; round++) {
      const left = this.at(middle - step);
      const here = this.at(middle);
      const right = this.at(middle + step);
      precision = 1 / (sd * sd) + Math.max(0, (2 * here - left - right) / (step * step));
      const move = ((right - left) / (2 * step) - (middle - mean) / (sd * sd)) / precision;
      middle += Math.max(-1, Math.min(1, move));
      if (move * move * precision < 0.01) break;
    }
    const scale = precision ** -0.5;
    const logAt = (bias: number): number => this.at(bias) - ((bias - mean) * (bias - mean)) / (2 * sd * sd);
    const top = logAt(middle);
    let sum = 0;
    for (let node = -NODES_REACH; node <= NODES_REACH; node += NODES_APART) {
      sum += Math.exp(Math.min(MAX_LOG, logAt(middle + node * scale) - top));
    }
    return top + Math.log((sum * scale) / sd);
  }
}
