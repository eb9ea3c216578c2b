import { STORED, sourceNameOf } from "../config/config.js";
import type { Monitor } from "../config/monitor.js";
import type { CaseRequest } from "../records/source.js";
import type { Day } from "../stats/day.js";
import { looksCovered } from "../stats/sequential/schedule.js";
import { getSeals, putSeals } from "../store/looks.js";
import type { MonitorProgress } from "../store/monitors.js";
import type { Db } from "../store/tables.js";
import type { Context } from "../work/context.js";
import { hasWork, lastLookWanted, looksReady, revisionOf } from "./due-work.js";
import { Fitting } from "./fitting.js";
import type { LookSource } from "./look-source.js";
import { examineRecords, stallSeeker } from "./record-faults.js";
import { reasonsInRecords } from "./record-reasons.js";
import type { Round } from "./round.js";
import { Seals } from "./seals.js";

/** One snapshot of the monitor's source. Undefined, with nothing read, if it has no look to take and none to check. */
export async function fromRecords(
  context: Context,
  db: Db,
  monitor: Monitor,
  progress: MonitorProgress,
  round: Round,
): Promise<LookSource | undefined> {
  const { today } = context;
  const isImported = sourceNameOf(monitor) === STORED;
  const state = await context.sources.get(sourceNameOf(monitor)).state();
  if (!hasWork(monitor, today, state, progress)) return undefined;
  const wanted = lastLookWanted(monitor, today, state, progress);
  const extract = await round.readCases(context, monitor, state, progress);
  const { extractedThrough, skippedRows = 0 } = extract;
  const fitting = new Fitting(context.workers, round.fits, monitor, extract.records, wanted);
  const doses = { read: (request: CaseRequest) => round.readDoses(context, monitor, extract, request) };
  const seekStall = stallSeeker(doses, monitor, extract, wanted);
  // A check that was cut short, or failed, may have left the latest look unexamined.
  const isNew = wanted > progress.looks || progress.checkedRevision === null;
  const printing = fitting.prints(wanted);
  // Its read goes on while the threads fit the look. `examineRecords` deals with a failure.
  if (isNew) seekStall().catch(() => {});
  const [printOf, sealed] = await Promise.all([printing, getSeals(db, monitor.id)]);
  const seals = new Seals(printOf, wanted, sealed);
  const revision = revisionOf(monitor, today, extract);
  // Someone else's database is empty in the middle of a reload. The store is empty only if every import was undone.
  const isReloading = extractedThrough === undefined && !isImported;
  return {
    revision,
    // The snapshot's own date decides, in case the source changed since it was asked.
    ready: Math.min(wanted, looksReady(monitor, today, extract)),
    reach: isReloading ? undefined : looksCovered({ ...monitor.surveillance, end: undefined }, extractedThrough),
    isChecked: isImported && revision === progress.checkedRevision,
    async *looksAfter(previous, last) {
      for await (const look of fitting.looksAfter(previous, last)) {
        seals.add(look);
        yield look;
      }
    },
    async refit(previous, last, known) {
      const looks = await fitting.refit(previous, last, known, printOf);
      for (const look of looks) seals.add(look);
      return looks;
    },
    async countUnchanged(looks) {
      const unproved = looks.filter((look) => !seals.proves(look));
      const same = await fitting.countUnchanged(unproved);
      for (const look of unproved.slice(0, same)) seals.add(look);
      return same < unproved.length ? looks.indexOf(unproved[same]) : looks.length;
    },
    async remember() {
      if (!sealed?.equals(seals.bytes)) await putSeals(db, monitor.id, seals.bytes);
    },
    provenance: () => ({ extractedThrough: extractedThrough as Day, skippedRows }),
    reasons: (difference) => reasonsInRecords(db, monitor, extract, difference),
    examine: (changed) =>
      examineRecords(context, db, monitor, seekStall, extract, {
        look: wanted,
        isNew,
        changed: changed || progress.failing,
      }),
  };
}
