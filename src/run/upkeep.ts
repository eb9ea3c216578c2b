/** What keeps a store that runs for years from wedging on old work, or holding on to people who have gone. */
import { sql } from "kysely";
import { type Config, sourceNameOf } from "../config/config.js";
import { sitesOf } from "../config/sharing.js";
import { messageOf } from "../errors.js";
import { readSource } from "../review/run-review.js";
import { nextRun } from "../screen/screen.js";
import { hasReview, ITSELF, listAlerts, recordAction } from "../store/alerts.js";
import { pullBackTimes } from "../store/clock.js";
import { currentFaults } from "../store/faults.js";
import { monitorProgress } from "../store/monitors.js";
import { dropDeliveries } from "../store/outbox.js";
import { withRemovedRows } from "../store/removal-files.js";
import { type CasesInSource, followSources, monitorsWithVerdicts } from "../store/removed-people.js";
import { type ReviewKey, redoReviews } from "../store/reviews.js";
import { findMonitor } from "../store/stored-report.js";
import type { Db } from "../store/tables.js";
import type { Context } from "../work/context.js";

export async function mendFutureTimes({ config, db, log }: Context): Promise<void> {
  const nextRuns = new Map(config.screens.map(({ id, schedule }) => [id, nextRun(schedule, config.timeZone)]));
  if ((await pullBackTimes(db, nextRuns)) > 0)
    log.warn("some waiting work was dated in the future, and is due now; a clock has been wrong, or is");
}

interface QueuedReview extends ReviewKey {
  readonly attempts: number;
  readonly isUncovered: boolean | null;
}

async function obstacleTo(db: Db, config: Config, review: QueuedReview): Promise<string | undefined> {
  if (review.isUncovered) return "the records no longer reach that look";
  if (config.monitors.some(({ id }) => id === review.monitor)) return undefined;
  const monitor = await findMonitor(db, config, review.monitor);
  const hasCases = monitor && (!monitor.source || monitor.source in config.sources) && !sitesOf(config, monitor);
  if (!hasCases) return "its monitor and its source have left the configuration";
  return review.attempts > 0 ? "its monitor has left the configuration, and an attempt failed" : undefined;
}

/** Takes the reviews that can never be made off the queue, with a note on their alerts. Returns a sentence for each. */
export async function dropImpossibleReviews({ config, db }: Pick<Context, "config" | "db">): Promise<string[]> {
  const { rows } = await sql<QueuedReview>`select monitor, look, attempts,
      (select coalesce((latest ->> 'look')::integer, 0) < r.look from casewatch.restatements where monitor = r.monitor)
        as "isUncovered"
    from casewatch.reviews r where result is null order by monitor, look`.execute(db);
  const said: string[] = [];
  for (const review of rows) {
    const obstacle = await obstacleTo(db, config, review);
    if (!obstacle) continue;
    const { monitor, look } = review;
    const note = `The review of "${monitor}" at look ${look} is dropped: ${obstacle}.`;
    await db.transaction().execute(async (trx) => {
      const queued = trx.deleteFrom("reviews").where((eb) => eb.and({ monitor, look }));
      if (!(await queued.where("result", "is", null).returning("look").executeTakeFirst())) return;
      for (const alert of await listAlerts(trx, { monitor }))
        if (alert.look === look && hasReview(alert))
          await recordAction(trx, alert.id, { action: "noted", actor: ITSELF, note });
      said.push(note);
    });
  }
  return said;
}

export async function dropImpossibleWork(context: Context): Promise<void> {
  const { config, db, log } = context;
  for (const sentence of await dropImpossibleReviews(context)) log.warn(sentence);
  for (const channel of await dropDeliveries(db, config.notify))
    log.warn({ channel }, "the channel has left the configuration, so what waited for it is dropped");
}

/** Changes whenever a monitor with verdicts has read other records. */
export async function revisionOfReviewed(db: Db): Promise<string> {
  const progress = await monitorProgress(db, await monitorsWithVerdicts(db));
  return [...progress]
    .map(([id, { checkedRevision }]) => `${id} ${checkedRevision}`)
    .sort()
    .join();
}

export async function forgetRemovedPeople(context: Context): Promise<void> {
  const { config, db, pool, log, today } = context;
  const progress = await monitorProgress(db, await monitorsWithVerdicts(db));
  const sources: CasesInSource[] = [];
  for (const [id, { looks }] of progress) {
    const monitor = await findMonitor(db, config, id);
    if (!monitor || !(sourceNameOf(monitor) in config.sources)) continue;
    // Until someone accepts it, a sharp loss of rows is taken for a partial load.
    const faults = await currentFaults(db, [id]);
    const isInDoubt = faults.some(({ fault, state }) => fault === "table-shrank" && state !== "closed");
    try {
      const { ids } = await readSource(context, monitor, looks, looks, true);
      if (ids) sources.push({ monitor: id, ids, isInDoubt });
    } catch (error) {
      log.warn(
        { monitor: id, error: messageOf(error) },
        "could not check whether reviewed cases have left their source",
      );
    }
  }
  if (progress.size === 0) return;
  const { returned, deleted, kept } = await withRemovedRows({ pool, ...config.database }, (client, removed) =>
    followSources(client, removed, sources, today),
  );
  for (const monitor of returned) await redoReviews(db, { monitor, look: 0 }, true);
  for (const monitor of deleted) log.warn({ monitor }, "verdicts of people who have left the records are deleted");
  if (kept) log.warn(kept);
}
