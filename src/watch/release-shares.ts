/** Keeps a site's shares up with its monitors. It releases each new one, or says that a steward must. */
import { sourceNameOf } from "../config/config.js";
import type { Monitor } from "../config/monitor.js";
import { isShared, type SharingConfig } from "../config/sharing.js";
import { messageOf } from "../errors.js";
import { groupBy } from "../group-by.js";
import { monitorRequest } from "../records/case-request.js";
import { restatedPath } from "../stats/looks/current-state.js";
import { looksCovered } from "../stats/sequential/schedule.js";
import { currentFaults } from "../store/faults.js";
import { listLooks } from "../store/looks.js";
import { type MonitorProgress, monitorProgress } from "../store/monitors.js";
import {
  type DigestedSiteLook,
  getWorking,
  listMadeDates,
  listOffered,
  listWorking,
  type Made,
  madeShares,
  offeredShare,
  offerShare,
  putWorking,
  recordMade,
  type Working,
} from "../store/offered-shares.js";
import { getRestatement } from "../store/restatements.js";
import type { Db } from "../store/tables.js";
import type { Context } from "../work/context.js";
import { hasWork, revisionOf } from "./due-work.js";
import { recordsFault, report } from "./faults.js";
import { tasks } from "./network-tasks.js";
import { marksOf, revisionUnder } from "./rules.js";
import { dateAfter, latestDate, nextShare } from "./shares/next-share.js";
import { offerOf } from "./shares/offer.js";
import { isAhead } from "./shares/read-share.js";
import { privacyOf, type Share, signed } from "./shares/share.js";
import { canonical, digestOf, publicKeyOf } from "./shares/signing.js";
import { faultsInLooks, faultsToShare } from "./shares/site-faults.js";

const OUT_OF_DATE = "share-out-of-date";

interface Due {
  readonly monitor: Monitor;
  readonly progress: MonitorProgress;
  readonly faults: readonly string[];
  /** The share on offer was dated by a wrong clock, so a hub refuses it. */
  readonly isMisdated: boolean;
  readonly working: Working;
}

/** Returns what went wrong, if anything. With `wait` it waits for a replica that is at the same work. */
export async function releaseShares(context: Context, wait = false): Promise<string[]> {
  const { config, db, locks, log, stopping } = context;
  const { sharing } = config;
  const isApproved = sharing?.release === "approved";
  const unapproved = config.monitors.flatMap(({ id }) => (isApproved && isShared(sharing, id) ? [] : id));
  const note = "No approved share of it is offered any more.";
  await report(context, db, { monitors: unapproved, faults: [OUT_OF_DATE], found: [], note });
  if (!sharing) return [];
  const problems: string[] = [];
  for (const due of await sharesDue(context, sharing)) {
    const { id } = due.monitor;
    if (stopping.aborted) break;
    try {
      await locks.hold(`share ${id}`, wait, (held) => (isApproved ? judge : release)(context, held, sharing, due));
    } catch (error) {
      if (!stopping.aborted) log.error({ monitor: id, error: messageOf(error) }, "share failed");
      problems.push(`the share of "${id}" could not be made; the log says why`);
    }
  }
  return problems;
}

/** The monitors of which anything has changed that a share follows from. */
async function sharesDue({ config, db }: Context, sharing: SharingConfig): Promise<Due[]> {
  const isApproved = sharing.release === "approved";
  const monitors = config.monitors.filter(({ id, held }) => !held && isShared(sharing, id));
  const ids = monitors.map(({ id }) => id);
  const settings = digestOf([sharing.site, publicKeyOf(sharing.key), privacyOf(config), sharing.release]);
  const [known, offers] = [await listWorking(db), await listOffered(db, isApproved)];
  const progressOf = await monitorProgress(db, ids);
  const faultsOf = groupBy(await currentFaults(db, ids), ({ monitor }) => monitor);
  const madeOf = groupBy(isApproved ? [] : await listMadeDates(db), ({ monitor }) => monitor);
  return monitors.flatMap((monitor) => {
    const [progress, offer] = [progressOf.get(monitor.id), offers.get(monitor.id)];
    if (!progress || (!offer && (isApproved || progress.looks === 0 || progress.failing))) return [];
    // Its looks are still being taken, or checked under new settings.
    if (!progress.failing && !progress.checkedRevision?.endsWith(revisionUnder(monitor, ""))) return [];
    const faults = faultsToShare(faultsOf.get(monitor.id) ?? []).sort();
    const latest = latestDate(madeOf.get(monitor.id)?.map(({ madeAt }) => madeAt) ?? []);
    const isMisdated = offer !== undefined && (isAhead(offer.madeAt) || Number(offer.madeAt) < latest);
    const { looks, checkedRevision, failing } = progress;
    const approval = isApproved && [offer?.signature, isMisdated];
    const working = { progress: digestOf([looks, checkedRevision, failing, faults, approval]), settings };
    const isDone = digestOf(known.get(monitor.id) ?? {}) === digestOf(working) && (isApproved || !isMisdated);
    return isDone ? [] : [{ monitor, progress, faults, isMisdated, working }];
  });
}

/** The monitor's looks on today's records. Only those whose records have changed are fitted again. */
async function currentLooks(
  { sources, background, today }: Context,
  db: Db,
  { monitor, progress }: Due,
  known: readonly DigestedSiteLook[],
): Promise<readonly DigestedSiteLook[]> {
  const { id, surveillance } = monitor;
  const path = restatedPath({ stored: await listLooks(db, id), restated: (await getRestatement(db, id))?.looks });
  const changed = path.findIndex(({ dataDigest }, at) => dataDigest !== known[at]?.dataDigest);
  if (changed < 0) return known.slice(0, path.length);
  const extract = await sources.get(sourceNameOf(monitor)).read(monitorRequest(monitor, path.length));
  if (looksCovered({ ...surveillance, end: undefined }, extract.extractedThrough) < path.length)
    throw new Error("the source no longer reaches the looks' dates");
  const looks = await background.run(tasks.siteLooks(monitor, extract.records, path.length, known, changed));
  // A look that was restated in brief has a print for its digest, and would never match again.
  const isSameRead = revisionOf(monitor, today, extract) === progress.checkedRevision;
  return isSameRead ? looks.map((look, at) => ({ ...look, dataDigest: path[at].dataDigest })) : looks;
}

/** The share that would be made now. While looks fail there is no new evidence, and only the faults are news. */
async function todaysShare(
  context: Context,
  db: Db,
  sharing: SharingConfig,
  due: Due,
  last: Share | undefined,
): Promise<{ share: Share; made?: Made; looks: readonly DigestedSiteLook[] }> {
  const { monitor, progress, faults } = due;
  const known = (await getWorking(db, monitor.id))?.looks ?? [];
  const after = last && new Date(last.madeAt);
  if (progress.failing && last && after) {
    const all = [...faults, ...(last.faults ?? []).filter((fault) => fault !== "failing")];
    const madeAt = dateAfter([after]).toISOString();
    return { share: signed({ ...last, site: sharing.site, faults: all, madeAt }, sharing.key), looks: known };
  }
  const looks = await currentLooks(context, db, due, known);
  const found = { looks, faults: [...faults, ...faultsInLooks(monitor, looks)], after };
  // A steward may have chosen other ranges than the configuration's.
  const privacy = sharing.release === "approved" && last ? last.privacy : privacyOf(context.config);
  const before = await madeShares(db, monitor.id);
  return { ...nextShare(before, monitor, found, { signer: sharing, privacy, rules: marksOf(monitor) }), looks };
}

async function lastShare(db: Db, { id }: Monitor, approvedOnly: boolean): Promise<Share | undefined> {
  const offer = await offeredShare(db, id, approvedOnly);
  return offer && JSON.parse(offer.document);
}

const contentOf = (share: Share): string => canonical({ ...share, madeAt: undefined, signature: undefined });

async function release(context: Context, db: Db, sharing: SharingConfig, due: Due): Promise<void> {
  const { id } = due.monitor;
  const last = await lastShare(db, due.monitor, false);
  const { share, made, looks } = await todaysShare(context, db, sharing, due, last);
  const isNew = last ? due.isMisdated || contentOf(share) !== contentOf(last) : share.looks.length > 0;
  await db.transaction().execute(async (trx) => {
    await putWorking(trx, id, due.working, looks);
    if (isNew) await offerShare(trx, id, offerOf(share));
    const { signature, madeAt } = isNew || !last ? share : last;
    // The share on offer may be one that the store does not remember.
    if (made && (isNew || !(await madeShares(trx, id)).some((each) => each.signature === signature)))
      await recordMade(trx, id, { ...made, signature, madeAt: new Date(madeAt) });
  });
  if (isNew) context.log.info({ monitor: id, looks: share.looks.length }, "share released");
}

/** A clause, if the hub is told anything else than a new share would tell it. */
function whyOutOfDate(approved: Share, now: Share, covered: number, isMisdated: boolean): string | undefined {
  const differ = (pick: (share: Share) => unknown): boolean => canonical(pick(approved)) !== canonical(pick(now));
  // A steward may share looks that the records cover before the daemon finds them due.
  const isEarly = approved.looks.length > now.looks.length && approved.looks.length <= covered;
  const compared = isEarly ? now.looks.length : approved.looks.length;
  if (isMisdated) return "its date is in the future, so a hub refuses it";
  if (differ(({ site, publicKey }) => [site, publicKey])) return "the site's name or key has changed since";
  if (differ(({ looks }) => looks.slice(0, compared))) return "its looks have since been restated";
  if (isEarly) return undefined;
  if (differ(({ faults }) => faults)) return "a fault of the monitor has since begun or ended";
  if (differ(({ looks }) => looks.length)) return "the monitor has taken a look since";
  return differ(({ ended }) => ended) ? "it does not say rightly whether the monitor has ended" : undefined;
}

async function judge(context: Context, db: Db, sharing: SharingConfig, due: Due): Promise<void> {
  const { monitor, progress } = due;
  const state = progress.failing ? undefined : await context.sources.get(sourceNameOf(monitor)).state();
  // A draft may rest on records that the monitor has yet to read.
  if (state && hasWork(monitor, context.today, state, progress)) return;
  const approved = (await lastShare(db, monitor, true)) as Share;
  const { share, looks } = await todaysShare(context, db, sharing, due, approved);
  const why = whyOutOfDate(
    approved,
    share,
    looksCovered(monitor.surveillance, state?.extractedThrough),
    due.isMisdated,
  );
  const found = why ? [recordsFault(monitor, Math.max(1, looks.length), { fault: OUT_OF_DATE, why }, why)] : [];
  await db.transaction().execute(async (trx) => {
    await putWorking(trx, monitor.id, due.working, looks);
    await report(context, trx, { monitors: [monitor.id], faults: [OUT_OF_DATE], found });
  });
}
