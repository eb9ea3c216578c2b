import { refusalLines } from "../alerts/channel-findings.js";
import { deliver } from "../alerts/deliver.js";
import { plural } from "../results/words/numbers.js";
import { runReview } from "../review/run-review.js";
import { advanceScan } from "../scan/advance.js";
import { runScreen } from "../screen/screen.js";
import { WHY_HELD } from "../store/held.js";
import { outboxState, queueReminders } from "../store/outbox.js";
import { pendingReviews } from "../store/reviews.js";
import { advanceMonitor } from "../watch/advance.js";
import { updateProgramme } from "../watch/discoveries.js";
import { bySource, lanesOf, surveySource } from "../watch/due-work.js";
import { releaseShares } from "../watch/release-shares.js";
import { Round } from "../watch/round.js";
import type { Context } from "../work/context.js";
import { dropImpossibleWork, forgetRemovedPeople, mendFutureTimes } from "./upkeep.js";

/** Takes every due look, tries every waiting delivery once, then runs reviews, screens and scans. Returns what went wrong, if anything. */
export async function runOnce(given: Context): Promise<string[]> {
  // No look waits behind a review here, so the threads that are already warm do both.
  const context = { ...given, background: given.workers };
  const { config, db, log, stopping } = context;
  await mendFutureTimes(context);
  const held = config.monitors.filter((monitor) => monitor.held);
  const more = held.length > 1 ? ` (and ${held.length - 1} more)` : "";
  const problems = held.slice(0, 1).map(({ id }) => `monitor "${id}"${more} is held: ${WHY_HELD}`);
  await Promise.all(
    [...bySource(config.monitors)].map(async ([name, monitors]) => {
      const { work, waiting, error } = await surveySource(context, name, monitors);
      if (error) problems.push(error);
      for (const { id } of waiting) log.warn({ monitor: id, source: name }, "a look is due, and waits for newer data");
      const round = new Round(work.map(({ monitor }) => monitor));
      const lane = async (): Promise<void> => {
        for (let monitor = round.next(); monitor; monitor = round.next()) {
          if (stopping.aborted) return;
          if (!(await advanceMonitor(context, monitor, true, round)))
            problems.push(`monitor "${monitor.id}" failed; the log says why`);
        }
      };
      await Promise.all(Array.from({ length: lanesOf(config, name) }, lane));
    }),
  );
  for (const programme of config.programmes) if (!stopping.aborted) await updateProgramme(context, programme);
  problems.push(...(await releaseShares(context, true)));
  await deliverAll(context);
  await dropImpossibleWork(context);
  if (!stopping.aborted) await forgetRemovedPeople(context);
  const failed = new Set<string>();
  for (const key of await pendingReviews(db, true))
    if (!stopping.aborted && !(await runReview(context, key, true))) failed.add(JSON.stringify(key));
  if (failed.size > 0) await dropImpossibleWork(context);
  for (const key of await pendingReviews(db, true)) {
    if (failed.has(JSON.stringify(key)))
      problems.push(`the review of "${key.monitor}" at look ${key.look} failed; the log says why`);
  }
  for (const screen of config.screens) {
    if (!stopping.aborted && !(await runScreen(context, screen, true)))
      problems.push(`screen "${screen.id}" failed; the log says why`);
  }
  for (const scan of config.scans) {
    if (!stopping.aborted && !(await advanceScan(context, scan, true)))
      problems.push(`scan "${scan.id}" failed; the log says why`);
  }
  if (config.screens.length + config.scans.length > 0) await deliverAll(context);
  for (const row of await outboxState(db, config.notify)) {
    if (row.depth > 0)
      problems.push(`${plural(row.depth, "alert")} not yet delivered to "${row.channel}"; the next run tries again`);
    if (row.reachesNobody) problems.push(...refusalLines(row));
  }
  return stopping.aborted ? ["stopped before the end; the next run goes on from here"] : problems;
}

async function deliverAll(context: Context): Promise<void> {
  const { config, db } = context;
  await Promise.all(
    config.notify.map(async (channel) => {
      await queueReminders(db, channel, config.alerts.remindAfterHours);
      await deliver(context, channel, true);
    }),
  );
}
