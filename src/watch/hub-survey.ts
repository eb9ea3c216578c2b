/** A hub's tick: it asks its sites for their shares, stores those that pass, and says who is late, refused or at fault. */
import type { Monitor } from "../config/monitor.js";
import type { SiteConfig, SitesSource } from "../config/sharing.js";
import { type Day, formatDay } from "../stats/day.js";
import { dueOn } from "../stats/sequential/schedule.js";
import type { FoundFault } from "../store/faults.js";
import { type MonitorProgress, monitorProgress, recordSource } from "../store/monitors.js";
import { acceptShare, listReceived, recordAsked, setRevoked } from "../store/shares.js";
import type { Context } from "../work/context.js";
import { recordsFault, report } from "./faults.js";
import { revisionOfSites } from "./from-sites.js";
import { collect } from "./shares/collect.js";
import { meaningOf } from "./shares/site-faults.js";
import { pooledLooksReady, type SiteState, siteStates } from "./shares/site-states.js";

export interface HubSurvey {
  readonly work: { readonly monitor: Monitor; readonly backingOff: boolean }[];
  readonly waiting: Monitor[];
}

async function askSites(
  { db, log, stopping }: Context,
  source: SitesSource,
  monitors: readonly Monitor[],
  atOnce: boolean,
): Promise<void> {
  const received = await listReceived(db);
  const ask = async (site: SiteConfig): Promise<void> => {
    const waited = monitors.map(({ id }) => received.get(id)?.get(site.name)?.secondsSinceAsked ?? Infinity);
    // Less than no time has passed if a clock was wrong.
    if (!atOnce && waited.every((seconds) => seconds >= 0 && seconds < source.pollSeconds)) return;
    for await (const { monitor, last, share, problem, refusal, stray = null } of collect(
      site,
      source,
      monitors,
      received,
    )) {
      const key = { monitor: monitor.id, site: site.name };
      // Together, so that no look finds the site asked and its share not there yet.
      await db.transaction().execute(async (trx) => {
        await recordAsked(trx, key, { problem, refusal, stray });
        if (share) await acceptShare(trx, share, last?.signature ?? null);
      });
      if (share) log.info({ ...key, looks: share.looks.length }, "share accepted");
      if (problem && problem !== last?.problem) log.warn({ ...key, problem }, "site gave no share");
      if (refusal && refusal !== last?.refusal) log.warn({ ...key, refusal }, "share refused");
      if (stopping.aborted) return;
    }
  };
  await Promise.all(source.sites.map(ask));
}

/** A site's monitors share one alert while it is late, however many looks that lasts, and one for each reason of refusal. */
function faultsOf(monitor: Monitor, state: SiteState): FoundFault[] {
  const { name: site, looks, late, problem, refusal, stray, asked } = state;
  const next = looks + 1;
  const found: FoundFault[] = [];
  if (refusal) found.push(recordsFault(monitor, next, { fault: "share-refused", site, refusal }, `${site} ${refusal}`));
  if (stray) found.push(recordsFault(monitor, next, { fault: "stray-file", refusal: stray }, stray));
  for (const siteFault of state.left ? [] : state.faults) {
    const fault = { fault: "site-fault", site, siteFault, meaning: meaningOf(siteFault) } as const;
    found.push(recordsFault(monitor, Math.max(1, looks), fault, `${site} ${siteFault}`));
  }
  if (late && asked) {
    const due = formatDay(dueOn(monitor.surveillance, next) as Day);
    found.push(recordsFault(monitor, next, { fault: "site-late", site, dueOn: due, problem }, site));
  }
  return found;
}

/** With `atOnce` every site is asked, however lately it was. */
export async function surveyHub(
  context: Context,
  name: string,
  source: SitesSource,
  monitors: readonly Monitor[],
  atOnce: boolean,
): Promise<HubSurvey> {
  const { db, today } = context;
  const ids = monitors.map(({ id }) => id);
  await setRevoked(db, ids, source.revokedKeys ?? []);
  await askSites(context, source, monitors, atOnce);
  const [received, progress] = [await listReceived(db, ids), await monitorProgress(db, ids)];
  const survey: HubSurvey = { work: [], waiting: [] };
  const found: FoundFault[] = [];
  const reach: Record<"waiting" | "all", Day[]> = { waiting: [], all: [] };
  for (const monitor of monitors) {
    const states = siteStates(monitor, source, received.get(monitor.id), today);
    const { looks, failing, backingOff, checkedRevision } = progress.get(monitor.id) as MonitorProgress;
    const ready = Math.max(looks, pooledLooksReady(monitor, source, states, today));
    const mayHaveChanged = looks > 0 && checkedRevision !== revisionOfSites(monitor, states);
    if (!monitor.held && (failing || looks < ready || mayHaveChanged)) survey.work.push({ monitor, backingOff });
    const covered = ready > 0 ? (dueOn({ ...monitor.surveillance, end: undefined }, ready) as Day) - 1 : -Infinity;
    reach.all.push(covered);
    if ((dueOn(monitor.surveillance, ready + 1) ?? Infinity) <= today) {
      survey.waiting.push(monitor);
      reach.waiting.push(covered);
    }
    found.push(...states.flatMap((state) => faultsOf(monitor, state)));
  }
  // Pages and metrics tell from this one date whether a look waits for its data.
  const through = reach.waiting.length > 0 ? Math.min(...reach.waiting) : Math.max(...reach.all);
  await recordSource(db, name, { extractedThrough: through > -Infinity ? through : undefined });
  await report(context, db, {
    monitors: ids,
    faults: ["site-late", "share-refused", "site-fault", "stray-file"],
    found,
  });
  return survey;
}
