/** The daemon's job: take a scan's due looks, raise its clusters, and say when it cannot see. */
import { createHash } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { STORED, sourceNameOf } from "../config/config.js";
import { type ScheduledScan, scanSchema } from "../config/scan.js";
import { InputError } from "../errors.js";
import type { Oddity } from "../records/oddity.js";
import type { Extract } from "../records/source.js";
import { blindness } from "../results/scan.js";
import { formatDay } from "../stats/day.js";
import { type Branch, showsTraceOf } from "../stats/scan/clusters.js";
import { type ScanResult, scanTree } from "../stats/scan/scan.js";
import { alphaBy } from "../stats/scan/spending.js";
import type { Hierarchy } from "../stats/scan/tree.js";
import { clipOfInterval, clipSoFar, dueOn, looksCovered, looksDue, lookThrough } from "../stats/sequential/schedule.js";
import type { NewAlert } from "../store/alert-facts.js";
import { raiseAlerts } from "../store/alerts.js";
import { currentFaults, type FoundFault, settleFaults } from "../store/faults.js";
import type { Fault, FaultFacts, RecordsFault } from "../store/health-facts.js";
import { keepingOddities } from "../store/kept-oddities.js";
import {
  clearScanFailure,
  getScanLook,
  insertScanLook,
  listMarks,
  marksInForce,
  recordScanFailure,
  type ScanLook,
  scanState,
  signalledClusters,
} from "../store/scans.js";
import type { Db } from "../store/tables.js";
import { attempt } from "../work/attempt.js";
import type { Context } from "../work/context.js";
import { omopTree, ownTree, scanRequest, withMonitors } from "./run-scan.js";
import { sourceVocabulary, storedVocabulary } from "./vocabulary.js";

/** The alpha that stored looks have spent rests on these. */
const FIXED = ["start", "end", "every", "alpha", "replicates", "seed", "days", "adjust"] as const;
/** A source may be away for a restart. With the waits between them, so many take a few minutes. */
const FAILURES_BEFORE_ALERT = 5;

export async function refuseChangedScans(db: Db, scans: readonly ScheduledScan[]): Promise<void> {
  for (const scan of scans) {
    const stored = await getScanLook(db, scan.id);
    const before = stored && scanSchema.parse(stored.definition);
    const changed = before ? FIXED.filter((key) => !isDeepStrictEqual(before[key], scan[key])) : [];
    if (changed.length === 0) continue;
    throw new InputError(
      `scan "${scan.id}" has taken looks, so its ${changed.join(" and ")} cannot change; put that back, or give the scan a new id`,
    );
  }
}

/** With `once` it waits for another replica, and does not wait to retry. Returns false if it failed, which is recorded. */
export function advanceScan(context: Context, scan: ScheduledScan, once = false): Promise<boolean> {
  return attempt(context, {
    kind: "scan",
    key: { scan: scan.id },
    wait: once,
    work: (db) => takeDueLooks(context, scan, db, once),
    async recordFailure(db, message) {
      if ((await recordScanFailure(db, scan.id, message)) < FAILURES_BEFORE_ALERT && !once) return;
      // An alert that has been answered covers only the error that it was about, whatever its numbers.
      if ((await currentFaults(db, [scan.id])).some(({ fault, state }) => fault === "failing" && state === "open"))
        return;
      const { looks } = await scanState(db, scan.id);
      const found = [faultOf(scan, "failing", looks + 1, { kind: "look-failing" }, message.replace(/\d[\d,]*/g, ""))];
      await settleFaults(db, { monitors: [scan.id], faults: [], found }, context.config.notify);
    },
  });
}

/** Each scan has its own alerts, as its faults are seldom a monitor's. */
function faultOf(scan: ScheduledScan, fault: Fault, look: number, facts: Partial<FaultFacts>, cause = ""): FoundFault {
  const about = { scan: true, title: scan.title, target: "", start: formatDay(scan.start), source: sourceNameOf(scan) };
  return {
    ...{ monitor: scan.id, fault, look },
    cause: `scan ${scan.id} ${createHash("sha256").update(cause).digest("hex").slice(0, 32)}`,
    facts: { ...facts, ...about } as FaultFacts,
  };
}

async function takeDueLooks(context: Context, scan: ScheduledScan, db: Db, once: boolean): Promise<void> {
  const { config, sources, today, stopping } = context;
  const { looks, error, backingOff } = await scanState(db, scan.id);
  if (backingOff && !once) return;
  const source = sources.get(sourceNameOf(scan));
  const due = looksDue(scan, today);
  let extractedThrough = due > looks ? (await source.state()).extractedThrough : undefined;
  const ready = (): number => Math.min(due, looksCovered(scan, extractedThrough));
  let taken = looks;
  if (ready() > taken) {
    const [own, asked] = [await ownTree(scan), ready()];
    const extract = await source.read(scanRequest(scan, lookThrough(scan, asked)));
    extractedThrough = extract.extractedThrough;
    const hierarchy = own ?? (await vocabularyTree(context, scan, extract));
    while (taken < Math.min(asked, ready()) && !stopping.aborted)
      await takeLook(context, scan, db, ++taken, extract, hierarchy);
  }
  if (error !== null) await clearScanFailure(db, scan.id);
  const dueDay = dueOn(scan, taken + 1) ?? Infinity;
  const isOverdue = ready() <= taken && dueDay + config.alerts.overdueAfterDays <= today;
  const overdue = (): FoundFault => {
    const [dueOn, neededThrough] = [formatDay(dueDay), formatDay(dueDay - 1)];
    const reached = extractedThrough === undefined ? null : formatDay(extractedThrough);
    return faultOf(
      scan,
      "overdue",
      taken + 1,
      { kind: "source-overdue", dueOn, neededThrough, extractedThrough: reached },
      dueOn,
    );
  };
  const found = isOverdue ? [overdue()] : [];
  await settleFaults(db, { monitors: [scan.id], faults: ["failing", "overdue"], found }, config.notify);
}

export async function vocabularyTree(
  { config, db }: Pick<Context, "config" | "db">,
  scan: ScheduledScan,
  { records }: Extract,
): Promise<Hierarchy> {
  const name = sourceNameOf(scan);
  const vocabulary =
    name === STORED ? storedVocabulary(db, records.codes) : sourceVocabulary(name, config.sources[name], records.codes);
  return omopTree(await vocabulary, records);
}

function faultsOfLook(
  scan: ScheduledScan,
  look: number,
  result: ScanResult,
  oddities: readonly Oddity[],
): FoundFault[] {
  const { from, through } = clipOfInterval(scan, look);
  const days = { look, from: formatDay(from), through: formatDay(through) };
  const ofRecords = (found: RecordsFault, cause: string): FoundFault =>
    faultOf(scan, found.fault, look, { kind: "data-quality", ...found, look: days, usualEvents: null }, cause);
  const serious = oddities.flatMap(({ level, kind, table, message, remedy }) =>
    level === "serious"
      ? ofRecords({ fault: "odd-records", oddity: kind, message: `${table}: ${message}`, remedy }, message)
      : [],
  );
  const why = blindness(result);
  return why === undefined ? serious : [...serious, ofRecords({ fault: "scan-blind", why }, why)];
}

/** The clusters that have alerted, less those that a look since has found no trace of, as after an import is undone. */
async function standingClusters(db: Db, id: string, look: number): Promise<Branch[]> {
  let standing = await signalledClusters(db, id);
  for (let since = look - 1; standing.some((cluster) => cluster.look < since); since--) {
    const { result } = (await getScanLook(db, id, since)) as ScanLook;
    standing = standing.filter((cluster) => cluster.look >= since || showsTraceOf(result.clusters, cluster.node));
  }
  return standing;
}

async function takeLook(
  { config, background, log }: Context,
  scan: ScheduledScan,
  db: Db,
  look: number,
  { records, oddities = [] }: Extract,
  hierarchy: Hierarchy,
): Promise<void> {
  const { id, title, days, definition } = scan;
  const clip = clipSoFar(scan, look);
  const earlier = {
    lookEnds: Array.from({ length: look - 1 }, (_, at) => lookThrough(scan, at + 1)),
    crossed: (await getScanLook(db, id))?.crossed ?? [],
    signalled: await standingClusters(db, id, look),
  };
  const known = [...scan.known, ...marksInForce(await listMarks(db, id))];
  const settings = { ...scan, known, alpha: alphaBy(scan, look) };
  const { result: bare, crossed } = await background.finish(scanTree(records, settings, hierarchy, clip, earlier));
  const result = keepingOddities(withMonitors(bare, scan, hierarchy, clip.through), oddities);
  const through = formatDay(clip.through);
  const alerts = result.clusters
    .filter(({ standing }) => standing === "signal")
    .map(
      (cluster, at): NewAlert => ({
        ...{ id: `${id}:scan-cluster:${look}-${at + 1}`, monitor: id, look },
        facts: {
          kind: "scan-cluster",
          title,
          through,
          days,
          adjust: scan.adjust,
          critical: result.critical as number,
          cluster,
          blindness: blindness(result),
        },
      }),
    );
  await db.transaction().execute(async (trx) => {
    await insertScanLook(trx, id, { look, through, definition, result, crossed });
    await raiseAlerts(trx, alerts, config.notify);
    const found = faultsOfLook(scan, look, result, oddities);
    await settleFaults(trx, { monitors: [id], faults: ["odd-records", "scan-blind"], found }, config.notify);
  });
  log.info({ scan: id, look, through, clusters: alerts.length }, "scan look stored");
}
