/** Raises and resolves the alerts that say a monitor cannot see. */

import { createHash } from "node:crypto";
import { type Config, STORED, sourceNameOf } from "../config/config.js";
import type { Monitor } from "../config/monitor.js";
import { dateOf, formatDay } from "../stats/day.js";
import type { Look } from "../stats/looks/look.js";
import { analysesOf, partOf, partsOf } from "../stats/sequential/analyses.js";
import { clipOfInterval, looksDue } from "../stats/sequential/schedule.js";
import { acceptedShrinks, currentFaults, type Examination, type FoundFault, settleFaults } from "../store/faults.js";
import { type AboutMonitor, FAULTS, type RecordsFault } from "../store/health-facts.js";
import { listShrinks } from "../store/import/log.js";
import { listMonitors, monitorProgress } from "../store/monitors.js";
import { seasonIn } from "../store/programmes.js";
import type { Db } from "../store/tables.js";
import { replaceWatched, type Unwatched } from "../store/watched.js";
import type { Context } from "../work/context.js";

type Reporter = Pick<Context, "config" | "log">;

export async function report({ config, log }: Reporter, db: Db, examination: Examination): Promise<void> {
  const { raised, resolved } = await settleFaults(db, examination, config.notify);
  for (const alert of raised) log.warn({ monitor: alert.split(":")[0], alert }, "alert raised");
  for (const alert of resolved) log.info({ monitor: alert.split(":")[0], alert }, "alert resolved");
}

export function aboutMonitor(monitor: Monitor): AboutMonitor & { readonly source: string } {
  const { target, start } = monitor.surveillance;
  return { title: monitor.title, target, start: formatDay(start), source: sourceNameOf(monitor) };
}

function daysOfLook({ surveillance }: Monitor, look: number): Pick<Look, "look" | "from" | "through"> {
  const { from, through } = clipOfInterval(surveillance, look);
  return { look, from: formatDay(from), through: formatDay(through) };
}

const digest = (text: string): string => createHash("sha256").update(text).digest("hex").slice(0, 32);

/** Monitors of one source share the alert if `cause` is the same. */
export function recordsFault(monitor: Monitor, look: number, found: RecordsFault, cause = ""): FoundFault {
  const about = aboutMonitor(monitor);
  return {
    monitor: monitor.id,
    fault: found.fault,
    cause: `${about.source} ${digest(cause)}`,
    look,
    facts: { kind: "data-quality", ...found, ...about, look: daysOfLook(monitor, look), usualEvents: null },
  };
}

/**
 * Monitors that meet the same error, whatever its numbers, share an alert. It stays while they fail in any way, but
 * once it has been answered, another error is news.
 */
export async function reportFailure(
  context: Reporter,
  db: Db,
  monitor: Monitor,
  look: number,
  error: string,
): Promise<void> {
  if ((await currentFaults(db, [monitor.id])).some(({ fault, state }) => fault === "failing" && state === "open"))
    return;
  const about = aboutMonitor(monitor);
  const cause = `${about.source} ${digest(error.replace(/\d[\d,]*|s\b/g, ""))}`;
  await report(context, db, {
    monitors: [monitor.id],
    faults: [],
    found: [{ monitor: monitor.id, fault: "failing", cause, look, facts: { kind: "look-failing", ...about } }],
  });
}

export function isEvaluated(look: Look): boolean {
  return analysesOf(look).every((analysis) => !partOf(look, analysis)?.notEvaluated);
}

export function notEvaluatedFault(monitor: Monitor, taken: Look, previous?: Look): FoundFault {
  const { look, notEvaluated } = taken;
  const further = notEvaluated ? undefined : partsOf(taken).find(([, part]) => part.notEvaluated)?.[0];
  const facts = {
    kind: "look-not-evaluated",
    ...aboutMonitor(monitor),
    look: daysOfLook(monitor, look),
    earlyWarningOnly: !notEvaluated,
    ...(further && { analysis: further.name }),
    cumulative: monitor.surveillance.accumulate === "cumulative",
  } as const;
  const cause = notEvaluated ? monitor.id : `${monitor.id} early warning`;
  return { monitor: monitor.id, fault: "not-evaluated", cause, look, facts, anew: previous && isEvaluated(previous) };
}

/** After a monitor's work has succeeded: whether its latest look, on today's data, could be evaluated. */
export async function reportFaultsOfLatestLook(context: Reporter, db: Db, monitor: Monitor): Promise<void> {
  const row = (await listMonitors(db, monitor.id)).get(monitor.id);
  const latest = row?.restated ?? row?.latest;
  const found = [
    latest && !isEvaluated(latest) && notEvaluatedFault(monitor, latest),
    latest?.awaitingControls && recordsFault(monitor, latest.look, { fault: "awaiting-controls" }),
  ].flatMap((fault) => fault || []);
  await report(context, db, {
    monitors: [monitor.id],
    faults: ["failing", "not-evaluated", "awaiting-controls"],
    found,
  });
}

/** One for each import that shrank tables sharply, until it is undone, the rows are back or someone accepts it. */
export async function shrunkImports(db: Db, awaited: ReadonlyMap<Monitor, number>): Promise<FoundFault[]> {
  const byImport = new Map<number, string[]>();
  for (const { importId, table, recovered } of await listShrinks(db))
    if (!recovered) byImport.set(importId, [...(byImport.get(importId) ?? []), table]);
  if (byImport.size > 0) for (const importId of await acceptedShrinks(db)) byImport.delete(importId);
  return [...byImport].flatMap(([importId, tables]) =>
    [...awaited].map(([monitor, look]) =>
      recordsFault(monitor, look, { fault: "table-shrank", tables, importId }, `${STORED} ${importId}`),
    ),
  );
}

function lastLookOf(surveillance: Parameters<typeof looksDue>[0]): number | null {
  const { end, dataLagDays } = surveillance;
  return end === undefined ? null : looksDue(surveillance, end + dataLagDays + 1);
}

export function stillRunning(monitors: readonly Unwatched[]): Unwatched[] {
  return monitors.filter(({ looks, lastLook }) => looks < (lastLook ?? Infinity));
}

/** A clock that ran ahead made it for a season that has not begun. It comes back by itself when that does. */
function isSeasonToCome({ programmes }: Config, { id, looks }: Unwatched): boolean {
  const year = seasonIn(id) ?? 0;
  return (
    looks === 0 &&
    programmes.some(
      ({ id: own, nextSeason }) =>
        nextSeason !== undefined && id.startsWith(`${own}.`) && year >= dateOf(nextSeason).year,
    )
  );
}

/** They share one alert, since an upgrade holds them all at once. */
async function heldFaults(db: Db, monitors: readonly Monitor[]): Promise<FoundFault[]> {
  const held = monitors.filter((monitor) => monitor.held);
  const progress = await monitorProgress(
    db,
    held.map(({ id }) => id),
  );
  return held.map((monitor) => ({
    monitor: monitor.id,
    fault: "held",
    cause: "no model",
    look: (progress.get(monitor.id)?.looks ?? 0) + 1,
    facts: { kind: "look-failing", held: true, ...aboutMonitor(monitor) },
  }));
}

/** Takes note of a configuration that comes into force. The monitors that it drops before their end get one alert. */
export function watchMonitors(db: Db, config: Config, log: Context["log"]): Promise<void> {
  const kept = [
    ...config.monitors.map(({ id, surveillance }) => ({ id, lastLook: lastLookOf(surveillance) })),
    ...config.scans.map((scan) => ({ id: scan.id, lastLook: lastLookOf(scan) })),
  ];
  return db.transaction().execute(async (trx) => {
    const gone = await replaceWatched(trx, kept);
    const held = await heldFaults(trx, config.monitors);
    const running = stillRunning(gone).filter((monitor) => !isSeasonToCome(config, monitor));
    const cause = digest(running.map(({ id }) => id).join(" "));
    const configured = new Set([...config.monitors, ...config.screens, ...config.scans].map(({ id }) => id));
    const orphans = (await currentFaults(trx)).flatMap(({ monitor }) => (configured.has(monitor) ? [] : monitor));
    await report({ config, log }, trx, {
      monitors: [...gone.map(({ id }) => id), ...orphans],
      faults: FAULTS.filter((fault) => fault !== "dropped"),
      found: running.map(({ id, looks }) => ({
        monitor: id,
        fault: "dropped",
        cause,
        look: looks,
        facts: { kind: "monitor-dropped" },
      })),
      note: "Not mended: what it was about has left the configuration.",
    });
    await report({ config, log }, trx, {
      monitors: kept.map(({ id }) => id),
      faults: ["dropped", "held"],
      found: held,
    });
  });
}
