import type { Monitor } from "../config/monitor.js";
import { sitesOf } from "../config/sharing.js";
import { COLLAPSE_MEMORY } from "../stats/looks/collapse.js";
import type { Look } from "../stats/looks/look.js";
import { FOLLOW_UP_DAYS } from "../stats/review/verdict.js";
import { looksDue, lookThrough } from "../stats/sequential/schedule.js";
import { statesOf } from "../stats/sequential/tests.js";
import { insertLook, listLooks } from "../store/looks.js";
import { type MonitorProgress, monitorProgress, recordFailure, recordSuccess } from "../store/monitors.js";
import { queueFollowUp } from "../store/reviews.js";
import type { Db, DigestedLook } from "../store/tables.js";
import { attempt } from "../work/attempt.js";
import type { Context } from "../work/context.js";
import { commit } from "./commit.js";
import { refuseChangedMonitors } from "./definitions.js";
import { isEvaluated, notEvaluatedFault, report, reportFailure, reportFaultsOfLatestLook } from "./faults.js";
import { lookAlerts } from "./findings.js";
import { fromRecords } from "./from-records.js";
import { fromSites } from "./from-sites.js";
import type { LookSource } from "./look-source.js";
import { restateLooks } from "./restate.js";
import { Round } from "./round.js";
import { RULES_EDITION } from "./rules.js";

// A lost connection or a passing lock is gone by then.
const FAILURES_BEFORE_ALERT = 3;

/**
 * Takes a monitor's due looks in order, then checks the stored ones against the data as it is now.
 * Returns false if that failed, which is recorded and leaves the stored looks whole.
 */
export async function advanceMonitor(
  context: Context,
  monitor: Monitor,
  wait = false,
  round = new Round([monitor]),
): Promise<boolean> {
  const succeeded = await attempt(context, {
    kind: "look",
    key: { monitor: monitor.id },
    wait,
    work: (db) => advance(context, db, monitor, round),
    recordFailure: async (db, message) => {
      const failures = await recordFailure(db, monitor.id, message);
      // Whoever waits for the lock is a single run, which has no second attempt.
      if (!wait && failures < FAILURES_BEFORE_ALERT) return;
      const { looks } = await progressOf(db, monitor);
      await reportFailure(context, db, monitor, looks + 1, message);
    },
  });
  round.finish(monitor);
  return succeeded;
}

/** `db` is the connection that holds the monitor's lock. */
async function advance(context: Context, db: Db, monitor: Monitor, round: Round): Promise<void> {
  // A job may have been queued before the monitor was held.
  if (monitor.held) return;
  const started = performance.now();
  const progress = await progressOf(db, monitor);
  const sites = sitesOf(context.config, monitor);
  const source = await (sites
    ? fromSites(context, db, monitor, sites)
    : fromRecords(context, db, monitor, progress, round));
  if (!source) return;

  // Another replica may be running with another configuration.
  await refuseChangedMonitors(db, [monitor]);
  if (progress.looks < source.ready) await takeDueLooks(context, db, monitor, source, started);
  if (context.stopping.aborted) return;
  const changed = progress.looks > 0 && (await restateLooks(context, db, monitor, source));
  await source.remember?.();
  await source.examine?.(changed);
  await reportFaultsOfLatestLook(context, db, monitor);
  await recordSuccess(db, monitor.id, source.revision);
}

async function progressOf(db: Db, { id }: Monitor): Promise<MonitorProgress> {
  return (await monitorProgress(db, [id])).get(id) as MonitorProgress;
}

/** Each is committed with its alerts before the next is begun. */
async function takeDueLooks(
  context: Context,
  db: Db,
  monitor: Monitor,
  source: LookSource,
  started: number,
): Promise<void> {
  const { id, definition } = monitor;
  const earlier: DigestedLook[] = await listLooks(db, id, 2 * COLLAPSE_MEMORY + 1);
  // These looks go on from one whose data has since changed.
  const afterChange = earlier.length > 0 && (await source.countUnchanged(earlier.slice(-1))) === 0;
  let since = started;
  for await (const fitted of source.looksAfter(earlier.at(-1), source.ready)) {
    const { dataDigest, ...look }: DigestedLook = { ...fitted, ...(afterChange && { afterChange }) };
    const taken = {
      ...{ monitor: id, definition, look, dataDigest, rulesEdition: RULES_EDITION },
      ...source.provenance(look.look),
      seconds: (performance.now() - since) / 1000,
      moreDue: look.look < source.ready,
    };
    await commit(context, db, lookAlerts(monitor, look, earlier), async (trx) => {
      await insertLook(trx, taken);
      await queueFollowUp(trx, { monitor: id, look: look.look }, looksToFollowUp(monitor, look.look));
      // It is resolved only after the last due look, so that a catch-up raises one alert for all such looks.
      if (!isEvaluated(look))
        await report(context, trx, {
          monitors: [id],
          faults: [],
          found: [notEvaluatedFault(monitor, look, earlier.at(-1))],
        });
    });
    context.log.info({ monitor: id, ...logged(look) }, "look taken");
    if (context.stopping.aborted) return;
    earlier.push(fitted);
    since = performance.now();
  }
}

/** The earlier looks for which this is the first with enough more days. */
function looksToFollowUp({ surveillance }: Monitor, look: number): number[] {
  const lastBefore = (later: number): number =>
    looksDue({ ...surveillance, dataLagDays: 0 }, lookThrough(surveillance, later) - FOLLOW_UP_DAYS + 1);
  const after = lastBefore(look - 1);
  return Array.from({ length: lastBefore(look) - after }, (_, at) => after + 1 + at);
}

function logged(look: Look): object {
  const outcomes = statesOf(look).map(([{ name }, state]) =>
    "alarm" in state ? [`${name}Alarm`, state.alarm] : [name, state.decision],
  );
  const late = look.pooled?.sites.flatMap(({ name, standing }) => (standing === "late" ? [name] : []));
  return { look: look.look, through: look.through, ...Object.fromEntries(outcomes), late };
}
