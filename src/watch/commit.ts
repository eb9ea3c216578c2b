import type { ChannelConfig } from "../config/notify.js";
import { showsWarning } from "../stats/sequential/analyses.js";
import { testNamed } from "../stats/sequential/tests.js";
import type { NewAlert } from "../store/alert-facts.js";
import { hasReview, raiseAlerts, takesAlert } from "../store/alerts.js";
import { listLooks } from "../store/looks.js";
import { RESULT_KINDS } from "../store/reported.js";
import { getRestatement } from "../store/restatements.js";
import { queueReview, replaceReview } from "../store/reviews.js";
import type { Db } from "../store/tables.js";
import type { Context } from "../work/context.js";
import { withWarning } from "./changes.js";
import { placeInProgramme } from "./discoveries.js";
import { withOneOpen } from "./findings.js";

type Write = (trx: Db) => Promise<void>;

/**
 * A look and its alerts are stored together or not at all. Where the stored path is not that of today's records, its
 * results are left to `restateLooks`, which comes next and reports those that are true and new.
 */
export function commit(context: Context, db: Db, alerts: readonly NewAlert[], write: Write): Promise<void> {
  return transact(context, db, async (trx) => {
    await write(trx);
    const result = alerts.find(isResult);
    if (!result) return alerts;
    const isRestated =
      ("look" in result.facts && "afterChange" in result.facts.look) || (await getRestatement(trx, result.monitor));
    if (isRestated) return alerts.filter((alert) => !isResult(alert));
    if (!alerts.some(({ facts }) => "warnedEarly" in facts)) return alerts;
    const warned = (await listLooks(trx, result.monitor)).some(showsWarning);
    return alerts.map((alert) => withWarning(alert, warned));
  });
}

/** The same for a restatement. Its alerts get reviews of the records as they are now. */
export function commitRestatement(context: Context, db: Db, alerts: readonly NewAlert[], write: Write): Promise<void> {
  return transact(context, db, async (trx) => {
    await write(trx);
    for (const alert of alerts.filter(hasReview)) await replaceReview(trx, alert);
    return alerts;
  });
}

function isResult({ facts }: NewAlert): boolean {
  return (RESULT_KINDS as readonly string[]).includes(facts.kind);
}

/** A restated result also goes to the channels that take the alert which it stands in for, or takes back. */
function channelsFor({ facts }: NewAlert, channels: readonly ChannelConfig[]): readonly ChannelConfig[] {
  if (facts.kind !== "restated-decision") return channels;
  const { alerts, restarts } = testNamed(facts.test);
  const results = restarts ? ["signal"] : [facts.reported, facts.restated];
  const kinds = facts.earlyWarnings
    ? ["early-warning"]
    : Object.entries(alerts).flatMap(([result, { kind }]) => (results.includes(result) ? [kind] : []));
  return channels.map((channel) =>
    channel.kinds?.some((kind) => kinds.includes(kind)) ? { ...channel, kinds: [facts.kind] } : channel,
  );
}

async function transact(context: Context, db: Db, work: (trx: Db) => Promise<readonly NewAlert[]>): Promise<void> {
  const { config, log } = context;
  const raised = await db.transaction().execute(async (trx) => {
    const stored: NewAlert[] = [];
    const alerts = withOneOpen(await placeInProgramme(context, trx, await work(trx)));
    for (const alert of alerts) {
      const main = alerts.find(({ id }) => "beside" in alert.facts && id === alert.facts.beside);
      const told = main ? channelsFor(main, config.notify).map((channel) => takesAlert(channel, main)) : [];
      const channels = channelsFor(alert, config.notify).filter((_, at) => !told[at]);
      stored.push(...(await raiseAlerts(trx, [alert], channels)));
    }
    for (const alert of stored.filter(hasReview)) await queueReview(trx, alert);
    return stored;
  });
  for (const { id, monitor } of raised) log.warn({ monitor, alert: id }, "alert raised");
}
