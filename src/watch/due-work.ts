import { type Config, STORED, sourceNameOf } from "../config/config.js";
import type { Monitor } from "../config/monitor.js";
import { sitesOf } from "../config/sharing.js";
import { messageOf } from "../errors.js";
import { groupBy } from "../group-by.js";
import type { SourceState } from "../records/source.js";
import { type Day, formatDay } from "../stats/day.js";
import { dueOn, looksCovered, looksDue } from "../stats/sequential/schedule.js";
import { currentFaults, type FoundFault } from "../store/faults.js";
import { listSources, type MonitorProgress, monitorProgress, recordSource } from "../store/monitors.js";
import type { Context } from "../work/context.js";
import { aboutMonitor, report, shrunkImports } from "./faults.js";
import { surveyHub } from "./hub-survey.js";
import { revisionUnder } from "./rules.js";

export function bySource(monitors: readonly Monitor[]): Map<string, Monitor[]> {
  return groupBy(monitors, sourceNameOf);
}

// A source has eight connections. These leave room for a review, a screen and the ticks.
const MAX_LANES_A_SOURCE = 6;

/** How many of a source's monitors to work on at once: one reading for each one fitting. */
export function lanesOf({ workers }: Config, source: string): number {
  return source === STORED ? 2 * workers : Math.min(MAX_LANES_A_SOURCE, 2 * workers);
}

/** The last look that is both due and covered by the source's data. */
export function looksReady({ surveillance }: Monitor, today: Day, { extractedThrough }: SourceState): number {
  return Math.min(looksDue(surveillance, today), looksCovered(surveillance, extractedThrough));
}

/** The last look whose records a monitor reads: stored looks are checked even if the source no longer covers them. */
export function lastLookWanted(monitor: Monitor, today: Day, state: SourceState, progress: MonitorProgress): number {
  return Math.max(progress.looks, looksReady(monitor, today, state));
}

/** Someone else's database can change without saying so, so its records count as new each day. */
export function revisionOf(monitor: Monitor, today: Day, { revision }: SourceState): string {
  return revisionUnder(monitor, sourceNameOf(monitor) === STORED ? revision : `${revision} ${today}`);
}

export function hasWork(monitor: Monitor, today: Day, state: SourceState, progress: MonitorProgress): boolean {
  if (monitor.held) return false;
  // From its start on, a monitor's codes are checked though it has no look yet.
  const hasBegun = progress.looks > 0 || (today >= monitor.surveillance.start && state.extractedThrough !== undefined);
  const mayHaveChanged = hasBegun && progress.checkedRevision !== revisionOf(monitor, today, state);
  return progress.failing || mayHaveChanged || progress.looks < looksReady(monitor, today, state);
}

export interface SourceSurvey {
  /** Monitors with a look to take or stored looks to check, and whether they are waiting after a failure. */
  readonly work: readonly { readonly monitor: Monitor; readonly backingOff: boolean }[];
  /** Monitors with a look that is due but not covered by the source. */
  readonly waiting: readonly Monitor[];
  readonly error?: string;
}

/**
 * Asks one source how far its data goes and the store what is due, and raises or resolves the source's alerts.
 * A due look has its days of grace while the source answers, and while `patient`, also if it does not.
 */
export async function surveySource(
  context: Context,
  name: string,
  monitors: readonly Monitor[],
  patient = false,
): Promise<SourceSurvey> {
  const { db, config, today, sources } = context;
  const sites = sitesOf(config, { source: name });
  // Only a single run is impatient of sites, since none that is down makes the source fail.
  if (sites) return surveyHub(context, name, sites, monitors, !patient);
  const state = await sources
    .get(name)
    .state()
    .catch((error: unknown) => ({ error: messageOf(error) }));
  await recordSource(db, name, state);
  const progress = await monitorProgress(
    db,
    monitors.map(({ id }) => id),
  );
  const work: SourceSurvey["work"][number][] = [];
  const waiting: Monitor[] = [];
  const overdue: LateLook[] = [];
  const nextLooks = new Map<Monitor, number>();
  const unreachable = "error" in state;
  const grace = unreachable && !patient ? 0 : config.alerts.overdueAfterDays;
  for (const monitor of monitors) {
    const done = progress.get(monitor.id) as MonitorProgress;
    if (!("error" in state) && hasWork(monitor, today, state, done))
      work.push({ monitor, backingOff: done.backingOff });
    // A stored look that the records no longer cover waits for them again. Someone else's database may be amid a reload.
    const isUnknown = "error" in state || (state.extractedThrough === undefined && name !== STORED);
    const awaited = (isUnknown ? done.looks : looksReady(monitor, today, state)) + 1;
    const due = dueOn(monitor.surveillance, awaited) ?? Infinity;
    if (due <= today) waiting.push(monitor);
    if (due + grace <= today) overdue.push({ monitor, look: awaited, due });
    nextLooks.set(monitor, done.looks + 1);
  }
  const extractedThrough = overdue.length > 0 ? (await listSources(db)).get(name)?.extractedThrough : undefined;
  const shrinks = name === STORED ? await shrunkImports(db, nextLooks) : [];
  // A source that may be back in a moment is no news about a look that is known to be overdue.
  const told = unreachable && patient ? await currentFaults(db) : [];
  const known = new Set(told.flatMap(({ monitor, fault }) => (fault === "overdue" ? monitor : [])));
  const late = overdueFaults(overdue, extractedThrough ?? null, unreachable, patient);
  await report(context, db, {
    monitors: monitors.map(({ id }) => id),
    // A source that does not answer has not recovered.
    faults: unreachable ? [] : name === STORED ? ["overdue", "table-shrank"] : ["overdue"],
    found: [...late.filter(({ monitor }) => !known.has(monitor)), ...shrinks],
  });
  return { work, waiting, error: "error" in state ? state.error : undefined };
}

interface LateLook {
  readonly monitor: Monitor;
  readonly look: number;
  readonly due: Day;
}

/**
 * One outage lasts until the look that has waited longest has its data. Any look that is overdue then is news, and so
 * is a source that was only late and now cannot be read.
 */
function overdueFaults(
  late: readonly LateLook[],
  extractedThrough: string | null,
  unreachable: boolean,
  patient: boolean,
): FoundFault[] {
  const oldestFirst = late.toSorted((a, b) => a.due - b.due);
  return oldestFirst.map(({ monitor, look, due }) => ({
    monitor: monitor.id,
    fault: "overdue",
    cause: `${sourceNameOf(monitor)} ${formatDay(oldestFirst[0].due - 1)}${unreachable && !patient ? " unreachable" : ""}`,
    look,
    facts: {
      kind: "source-overdue",
      ...aboutMonitor(monitor),
      dueOn: formatDay(due),
      neededThrough: formatDay(due - 1),
      extractedThrough,
      unreachable,
    },
  }));
}
