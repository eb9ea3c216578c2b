import { excessEvents } from "../comparators/excess.js";
import { limitsOf, type ProfileInterval, type WaldInterval } from "../models/intervals.js";

export type Effect = WaldInterval & ProfileInterval;

/** How far a refit supports the main result. The rules are in docs/methods.md. */
export type Support = "holds" | "less-certain" | "weakens" | "uninformative";

export type Verdict = "holds" | "less-certain" | "depends" | "untested" | "no-clear-excess";

export function showsExcess(effect: Effect): boolean {
  return (limitsOf(effect)[0] ?? 0) > 1;
}

function logSize(effect: Effect): number {
  return effect.status === "infinite" ? Infinity : (effect.logRi ?? -Infinity);
}

/** An infinite estimate is no yardstick, so its lower limit stands in for it. */
function sizeOf(effect: Effect): number {
  return effect.status === "infinite" ? Math.log(limitsOf(effect)[0] ?? 1) : logSize(effect);
}

export function supportOf(main: Effect, refit: Effect): Support {
  if (refit.status === "unidentified") return "uninformative";
  if (showsExcess(refit)) return "holds";
  return logSize(refit) >= sizeOf(main) / 2 ? "less-certain" : "weakens";
}

/** Whether the interval leaves out the other analysis's estimate, so that chance alone hardly explains the fall. */
export function fallsShortOf(yardstick: Effect, refit: Effect): boolean {
  return Math.log(limitsOf(refit)[1] ?? Infinity) < sizeOf(yardstick);
}

/** Whether an estimate has lost over a quarter of the main one's size on the log scale. */
export function hasFallen(main: Effect, refit: Effect): boolean {
  return logSize(refit) < 0.75 * sizeOf(main);
}

/** Whether an interval is over twice as wide as the main one, and holds both its estimate and 1. */
export function isVague(main: Effect, refit: Effect): boolean {
  const width = (effect: Effect): number => {
    const [lower, upper] = limitsOf(effect);
    return Math.log((upper ?? Infinity) / (lower ?? 0));
  };
  return !showsExcess(refit) && !fallsShortOf(main, refit) && width(refit) > 2 * width(main);
}

/** A refit that needs side changes answers only for what it loses beyond `reference`, which has those changes alone. */
export function supportBesideReference(main: Effect, reference: Effect, refit: Effect): Support {
  const support = supportOf(main, refit);
  if (support !== "weakens") return support;
  return ["holds", "less-certain"].includes(supportOf(main, reference)) ? supportOf(reference, refit) : "uninformative";
}

/** `inDoubt` says that something other than a refit's bearing stands against the excess. */
export function verdictOf(main: Effect, supports: readonly Support[], inDoubt = false): Verdict {
  if (!showsExcess(main)) return "no-clear-excess";
  if (supports.includes("weakens")) return "depends";
  if (supports.includes("less-certain")) return "less-certain";
  if (!supports.includes("holds")) return "untested";
  return inDoubt ? "less-certain" : "holds";
}

/** The window's excess events, as a look gives them for each million doses, but no fewer than none. */
export function attributableEvents(
  main: Effect & { readonly events: number; readonly targetEvents: number },
): { events: number; lower: number; upper: number } | null {
  // The expected events matter only to an excess below 0.
  const excess = excessEvents({ ...main, expectedEvents: 0 });
  if (!excess) return null;
  const [events, lower, upper] = [excess.estimate, excess.lower, excess.upper].map((each) => Math.max(0, each));
  return { events, lower, upper };
}

/** A test signals as soon as it has just enough evidence, which is too little for most refits. So it is reviewed again this much later. */
export const FOLLOW_UP_DAYS = 56;
