import { Z_95 } from "../numerics/distributions.js";
import { increasingRoot, nearlyLinearRoot } from "../numerics/root.js";
import type { Estimate, Model, Status } from "./model.js";

/** A relative incidence with its 95% Wald limits. A number that does not exist is null. */
export interface WaldInterval {
  readonly status: Status;
  readonly logRi: number | null;
  readonly se: number | null;
  readonly ri: number | null;
  readonly lower: number | null;
  readonly upper: number | null;
}

export interface ProfileInterval {
  readonly profileLower: number | null;
  readonly profileUpper: number | null;
}

export const NO_PROFILE: ProfileInterval = { profileLower: null, profileUpper: null };

/** exp, or null where a double cannot hold the result. */
function ratio(log: number | undefined): number | null {
  return log === undefined || Math.exp(log) === Infinity ? null : Math.exp(log);
}

export function waldInterval(estimate: Estimate): WaldInterval {
  if (estimate.status !== "ok")
    return { status: estimate.status, logRi: null, se: null, ri: null, lower: null, upper: null };
  const { status, logRi, se } = estimate;
  const limit = (side: number): number | null => (se === null ? null : ratio(logRi + side * Z_95 * se));
  return { status, logRi, se, ri: ratio(logRi), lower: limit(-1), upper: limit(1) };
}

/**
 * The 95% profile limits: the relative incidences exp(b) at which 2 (supremum - supremum with `term` held at b) is
 * 1.96 squared. `estimate` is the term's own. A limit is null on the side to which that runs off.
 */
export function profileInterval(model: Pick<Model, "supremum">, term: number, estimate: Estimate): ProfileInterval {
  if (estimate.status === "unidentified") return NO_PROFILE;
  const top = model.supremum(new Map());
  const limit = (side: -1 | 1): number | null => {
    if (estimate.status === (side < 0 ? "zero" : "infinite")) return null;
    const centre = estimate.status === "ok" ? estimate.logRi : -side * Infinity;
    // The signed root of the deviance is nearly a straight line, so its root is found in a few fits.
    const excess = (logRi: number): number => {
      const deviance = 2 * Math.max(0, top - model.supremum(new Map([[term, logRi]])));
      return Math.sign(logRi - centre) * Math.sqrt(deviance) - side * Z_95;
    };
    const se = estimate.status === "ok" ? Math.min(estimate.se ?? 1, 2) : undefined;
    const start = se === undefined ? 0 : centre + side * Z_95 * se;
    const quick = se === undefined ? undefined : nearlyLinearRoot(excess, start, 1 / se);
    return ratio(quick ?? increasingRoot(excess, start, { step: (se ?? 4) / 4, reach: 24, tolerance: 1e-7 }));
  };
  return { profileLower: limit(-1), profileUpper: limit(1) };
}

/** The profile limits where there are any, as they hold up better with few events. */
export function limitsOf(term: WaldInterval & Partial<ProfileInterval>): [number | null, number | null] {
  const { profileLower = null, profileUpper = null } = term;
  return profileLower === null && profileUpper === null ? [term.lower, term.upper] : [profileLower, profileUpper];
}
