/** Whether the effect differs between sites, and its mean if it does. Neither decides anything. */
import { logSumExp, TabledProfile } from "../fit/tabled-profile.js";
import type { Heterogeneity, Pooled } from "../looks/pooled.js";
import { chiSquareUpperTail } from "../numerics/distributions.js";
import { peakOf } from "../numerics/golden-section.js";
import { increasingRoot } from "../numerics/root.js";
import type { Curve } from "./pooled-target.js";

// The priors of OHDSI's EvidenceSynthesis: normal for the mean, and half-normal for the spread.
const PRIOR_SD_OF_MEAN = 2;
const PRIOR_SD_OF_SPREAD = 0.5;
const MAX_SPREAD = 3;
const REACH = 12;
const FAR_OUT = 3;
const SPREADS = 24;
const MEANS = 32;
/** On the log scale, below the peak. */
const NEGLIGIBLE = 11;

type Site = Pick<Curve, "estimate" | "profile">;

/** A stretch over which a density is taken as even. */
interface Cell {
  readonly from: number;
  readonly width: number;
  readonly logMass: number;
}

/** A table lies around the estimate. A few cases can put that far out on a plateau, so theirs lies around no effect. */
function tableOf(site: Site): TabledProfile[] {
  const estimate = site.estimate();
  if (estimate.status === "unidentified") return [];
  const isFarOut = estimate.status === "ok" && Math.abs(estimate.logRi) > FAR_OUT && (estimate.se ?? Infinity) > 1;
  return [new TabledProfile(isFarOut ? { status: "infinite" } : estimate, (logRi) => site.profile(logRi))];
}

/** At one spread, cells over the means that have any mass. */
function meansAt(profiles: readonly TabledProfile[], spread: number): Cell[] {
  const logPosterior = (mean: number): number =>
    profiles.reduce((sum, profile) => sum + profile.marginal(mean, spread), -((mean / PRIOR_SD_OF_MEAN) ** 2) / 2);
  const peak = peakOf(logPosterior, -REACH, REACH, 1e-3);
  const [low, high] = [-1, 1].map((side) => {
    const excess = (distance: number): number =>
      Math.sqrt(Math.max(0, peak.value - logPosterior(peak.at + side * distance))) - Math.sqrt(NEGLIGIBLE);
    return peak.at + side * (increasingRoot(excess, 0, { reach: REACH, tolerance: 1e-3 }) ?? REACH);
  });
  const width = (high - low) / MEANS;
  return Array.from({ length: MEANS }, (_, at) => ({
    from: low + at * width,
    width,
    logMass: logPosterior(low + (at + 0.5) * width) + Math.log(width),
  }));
}

function quantile(cells: readonly Cell[], total: number, share: number): number {
  const below = (value: number): number =>
    cells.reduce(
      (sum, { from, width, logMass }) =>
        sum + Math.exp(logMass - total) * Math.min(1, Math.max(0, (value - from) / width)),
      0,
    );
  return increasingRoot((value) => below(value) - share, 0, { tolerance: 1e-7 }) as number;
}

/**
 * Each site's log effect is drawn from Normal(mu, tau^2), so the posterior is
 *   prior(mu) prior(tau) x the product over sites of the integral of L(b) Normal(b | mu, tau^2) db,
 * here on a grid. It gives exp of mu's mean, with mu's 2.5% and 97.5% points, and tau's median.
 */
export function randomEffects(sites: readonly Site[]): Pooled["random"] {
  const profiles = sites.flatMap(tableOf);
  if (profiles.length === 0) return null;
  // Steps are even in the root of the spread, so that they are fine near 0.
  const width = Math.sqrt(MAX_SPREAD) / SPREADS;
  const rows = Array.from({ length: SPREADS }, (_, at) => {
    const root = (at + 0.5) * width;
    const logPrior = Math.log(root) - (root ** 2 / PRIOR_SD_OF_SPREAD) ** 2 / 2;
    return meansAt(profiles, root ** 2).map((cell) => ({ ...cell, logMass: cell.logMass + logPrior }));
  });
  const roots = rows.map((row, at) => ({ from: at * width, width, logMass: logSumExp(row.map((c) => c.logMass)) }));
  const total = logSumExp(roots.map(({ logMass }) => logMass));
  const cells = rows.flat();
  const mean = cells.reduce((sum, cell) => sum + Math.exp(cell.logMass - total) * (cell.from + cell.width / 2), 0);
  const [lower, upper] = [0.025, 0.975].map((share) => Math.exp(quantile(cells, total, share)));
  return { ri: Math.exp(mean), lower, upper, tau: quantile(roots, total, 0.5) ** 2 };
}

/** Twice the log likelihood that the sites lose by having one effect. With normal likelihoods it is Cochran's Q. */
export function heterogeneity(sites: readonly Curve[], pooled: Curve): Heterogeneity | null {
  const informing = sites.filter((site) => site.estimate().status !== "unidentified");
  const df = informing.length - 1;
  if (df < 1) return null;
  const estimate = pooled.estimate();
  const lost = (site: Curve): number => (estimate.status === "ok" ? site.top() - site.profile(estimate.logRi) : 0);
  const statistic = Math.max(0, 2 * informing.reduce((sum, site) => sum + lost(site), 0));
  return { statistic, df, p: chiSquareUpperTail(statistic, df), iSquared: statistic > df ? 1 - df / statistic : 0 };
}
