import { logEValueOf, type WithEValue } from "../sequential/e-value.js";
import type { Surveillance } from "../sequential/monitor.js";
import { decisionOf } from "../sequential/sequential-test.js";
import { showsSignal, statesOf, TESTS, type TestName, type TestStates } from "../sequential/tests.js";

export interface Member {
  /** The year in which its season starts, if the programme has seasons. */
  readonly season?: number;
  readonly surveillance: Surveillance;
  readonly latest: (WithEValue & { readonly look: number; readonly soFar: { readonly se: number | null } }) | null;
}

export interface Discovery {
  readonly logEValue: number;
  readonly standsOut: boolean;
  /** The least at which it would stand out, were the others to stay as they are. */
  readonly logEValueNeeded: number;
}

/** Whether each is flagged, and what it would need. All are logs, and -Infinity is an e-value of 0, as are the rest of `count`. */
export function eBH(
  logEValues: readonly number[],
  rate: number,
  count: number = logEValues.length,
): { flagged: boolean; needed: number }[] {
  const bar = (flags: number): number => Math.log(count / (rate * flags));
  const order = [...logEValues.keys()].sort((a, b) => Math.sign(logEValues[b] - logEValues[a]) || 0);
  const passes = (rank: number, flags: number): boolean => logEValues[order[rank]] >= bar(flags);
  const flags = order.findLastIndex((_, rank) => passes(rank, rank + 1)) + 1;
  // With one more ahead of them, the monitors ranked above it move down a place, and meet a lower bar.
  const result: { flagged: boolean; needed: number }[] = [];
  let withIt = 1;
  order.forEach((member, rank) => {
    result[member] = { flagged: rank < flags, needed: bar(Math.max(flags, withIt)) };
    if (passes(rank, rank + 2)) withIt = rank + 2;
  });
  return result;
}

/** Each season is a family of its own. Otherwise a new one would take back the findings of the last, with no new evidence. */
export function eBHBySeason(
  logEValues: readonly number[],
  seasons: readonly (number | undefined)[],
  rate: number,
): ReturnType<typeof eBH> {
  const result: ReturnType<typeof eBH> = [];
  for (const season of new Set(seasons)) {
    const places = [...seasons.keys()].filter((at) => seasons[at] === season);
    for (const [at, each] of eBH(
      places.map((place) => logEValues[place]),
      rate,
    ).entries())
      result[places[at]] = each;
  }
  return result;
}

/** A monitor must not stand out before its own tests have had their say, or a small programme would undercut their alpha. */
export function isUndecided(latest: TestStates | null): boolean {
  if (!latest) return true;
  return (
    !showsSignal(latest) && statesOf(latest).some(([test, state]) => !test.restarts && decisionOf(state) === "continue")
  );
}

/** The most that a monitor has counted for at any of these looks. */
export function peakLogEValue(surveillance: Surveillance, path: readonly WithEValue[]): number {
  return path.reduce(
    (peak, look) => (isUndecided(look) ? peak : Math.max(peak, logEValueOf(surveillance, look))),
    -Infinity,
  );
}

export function discoveriesOf(members: readonly Member[], rate: number): Discovery[] {
  const logEValues = members.map(({ surveillance, latest }) => logEValueOf(surveillance, latest ?? undefined));
  return eBHBySeason(
    logEValues.map((value, at) => (isUndecided(members[at].latest) ? -Infinity : value)),
    members.map(({ season }) => season),
    rate,
  ).map(({ flagged, needed }, at) => ({ logEValue: logEValues[at], standsOut: flagged, logEValueNeeded: needed }));
}

export interface ByChance {
  readonly test: TestName;
  /** How many monitors run it. */
  readonly monitors: number;
  /** Roughly the most signals that it would give with no effect anywhere: in all, or so far if it restarts. */
  readonly signals: number;
}

export function signalsByChance(members: readonly Member[]): ByChance[] {
  return TESTS.flatMap((test) => {
    const chances = members.flatMap(({ surveillance, latest }) => {
      const settings = surveillance[test.name];
      const soFar = { looks: latest?.look ?? 0, information: (latest?.soFar.se ?? Infinity) ** -2 };
      return settings ? test.falseSignals(settings, soFar) : [];
    });
    const signals = chances.reduce((sum, chance) => sum + chance, 0);
    return chances.length > 0 ? { test: test.name, monitors: chances.length, signals } : [];
  });
}
