import type { Monitor } from "../config/monitor.js";
import { restatedPath } from "../stats/looks/current-state.js";
import type { Reason } from "../store/alert-facts.js";
import { listLooks } from "../store/looks.js";
import { reportsOf } from "../store/reported.js";
import { getRestatement, putRestatement } from "../store/restatements.js";
import type { Db, DigestedLook } from "../store/tables.js";
import type { Context } from "../work/context.js";
import { changeAlerts, restatementOf } from "./changes.js";
import { commitRestatement } from "./commit.js";
import type { LookSource } from "./look-source.js";

/**
 * Checks the stored looks against the data as it is now, and reports what has changed. Only the looks from the first
 * changed one on are fitted again. Returns whether any look's data has changed since the last check.
 */
export async function restateLooks(context: Context, db: Db, monitor: Monitor, source: LookSource): Promise<boolean> {
  const earlier = await getRestatement(db, monitor.id);
  if ((source.isChecked && !earlier) || source.reach === undefined) return false;
  const stored = await listLooks(db, monitor.id);
  const covered = Math.min(stored.length, source.reach);
  const known = restatedPath<DigestedLook>({ stored, restated: earlier?.looks }).slice(0, covered);
  const path = known.slice(0, await source.countUnchanged(known));
  const changed = path.length < covered;
  // The records may be back as they were, as after an undo, and a look that is restated in brief could not show it.
  const isStored = (look?: DigestedLook): boolean =>
    look !== undefined && look.dataDigest === stored[look.look - 1].dataDigest;
  if (changed && path.every(isStored) && !isStored(known[path.length])) {
    const rest = stored.slice(path.length, covered);
    path.push(...rest.slice(0, await source.countUnchanged(rest)));
  }
  // A path that is cut short may now end at a look that was restated in brief.
  if (!changed && path.at(-1)?.diagnostics.length === 0) path.pop();
  if (path.length < covered) {
    if (source.refit)
      path.push(...(await source.refit(path.at(-1), covered, [...known, ...stored.slice(known.length)])));
    else for await (const look of source.looksAfter(path.at(-1), covered)) path.push(look);
  }

  const restatement = restatementOf(path, stored);
  const reports = await reportsOf(db, monitor.id);
  const comparison = { stored, restatement, reports };
  const hasNews = changeAlerts(monitor, { ...comparison, reasons: [] }).length > 0;
  if (!restatement && !earlier && !hasNews) return changed;

  const why = (reportedAt?: Date): Promise<Reason[]> => source.reasons({ stored, covered, restatement, reportedAt });
  const explained = restatement && { ...restatement, reasons: await why() };
  const alerts = hasNews ? changeAlerts(monitor, { ...comparison, reasons: await why(reports.at(-1)?.createdAt) }) : [];
  await commitRestatement(context, db, alerts, (trx) => putRestatement(trx, monitor.id, explained));
  context.log.info({ monitor: monitor.id, fromLook: restatement?.looks[0]?.look }, "looks restated");
  return changed;
}
