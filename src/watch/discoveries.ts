/** Sets each finding of a programme among its other monitors. */
import { SIGNAL_KINDS } from "../config/alert-kinds.js";
import { type Programme, programmeOf, retiredOf } from "../config/programme.js";
import { type CellView, type ProgrammeView, tallyOf } from "../config/programme-view.js";
import { unguardedFlaws } from "../stats/checks/unguarded-flaws.js";
import { restatedPath } from "../stats/looks/current-state.js";
import { eBH, peakLogEValue } from "../stats/looks/discoveries.js";
import type { Look } from "../stats/looks/look.js";
import { showsSignal } from "../stats/sequential/tests.js";
import { type AlertFacts, bringsSignal, type NewAlert } from "../store/alert-facts.js";
import { hasReview, raiseAnew } from "../store/alerts.js";
import { listLooks } from "../store/looks.js";
import { listMonitors, monitorProgress } from "../store/monitors.js";
import type { MonitorOverview } from "../store/overview.js";
import type { InProgramme } from "../store/programme-facts.js";
import { readProgramme, type StoredProgramme } from "../store/programme-overview.js";
import { lockProgramme, type Told, toldToStandOut } from "../store/programmes.js";
import { getRestatement } from "../store/restatements.js";
import { queueReview, replaceReview } from "../store/reviews.js";
import type { Db } from "../store/tables.js";
import type { Context } from "../work/context.js";
import { alertOf } from "./findings.js";
import { queueDigest } from "./programme-digest.js";
import { revisionUnder } from "./rules.js";

function placeOf(
  programme: Programme,
  view: ProgrammeView,
  { logEValue, logEValueNeeded, standsOut, season }: CellView,
): InProgramme {
  const { id, title, falseDiscoveryRate, byChance } = view;
  const { monitors, signals } = tallyOf(view);
  const ofSeason = (members: readonly { season?: number }[]): number =>
    members.filter((each) => each.season === season).length;
  return {
    ...{ id, title, falseDiscoveryRate, monitors, signals, byChance, standsOut, logEValue, logEValueNeeded },
    inSeason: season && ofSeason(view.monitors),
    retired: ofSeason(retiredOf(programme)) || undefined,
  };
}

function isFinding(facts: AlertFacts): boolean {
  if (facts.kind === "restated-decision") return bringsSignal(facts);
  return ["early-warning", ...SIGNAL_KINDS].includes(facts.kind);
}

/** One monitor's alerts, each finding with its place in the programme. `trx` has stored what they tell of. */
export async function placeInProgramme(
  { config, today }: Pick<Context, "config" | "today">,
  trx: Db,
  alerts: readonly NewAlert[],
): Promise<readonly NewAlert[]> {
  const finding = alerts.find(({ facts }) => isFinding(facts));
  const programme = finding && programmeOf(config.programmes, finding.monitor);
  if (!programme) return alerts;
  const { view } = await readProgramme(trx, programme, config, today);
  const cell = view.monitors.find(({ id }) => id === finding.monitor) as CellView;
  const place = placeOf(programme, view, cell);
  return alerts.map((alert) => {
    if (!isFinding(alert.facts)) return alert;
    // The e-value is the guarded test's, and says nothing for the standard model.
    const standsOut = place.standsOut && alert.facts.kind !== "early-warning";
    // An alarm shows in a monitor's state only once its alert is stored.
    const signals = place.signals + Number(cell.state !== "signal" && alert.facts.kind !== "early-warning");
    return { ...alert, facts: { ...alert.facts, programme: { ...place, standsOut, signals } } as AlertFacts };
  });
}

/**
 * Of the monitors that staff were told stand out, those that today's records could not have made to. Each is given its
 * best look, and so is every other that was ever told of, against the bar of the day. So neither a later look nor a
 * change to the programme takes a finding back.
 */
async function unsupported(
  db: Db,
  programme: Programme,
  told: ReadonlyMap<string, Told>,
  doubted: readonly string[],
): Promise<string[]> {
  if (doubted.length === 0) return [];
  const progress = await monitorProgress(db, [...told.keys()]);
  const configured = programme.cells.map(({ monitor, season }) => ({
    id: monitor.id,
    monitor,
    season,
    surveillance: monitor.surveillance,
  }));
  const members = [...configured, ...retiredOf(programme)].filter(({ id }) => told.has(id));
  const peaks: number[] = [];
  for (const member of members) {
    // One whose looks have yet to be checked under today's settings has the benefit of the doubt.
    const revision = progress.get(member.id)?.checkedRevision;
    if ("monitor" in member && !revision?.endsWith(revisionUnder(member.monitor, ""))) peaks.push(Infinity);
    else {
      const [stored, restatement] = [await listLooks(db, member.id), await getRestatement(db, member.id)];
      const path = restatedPath<Look>({ stored, restated: restatement?.looks });
      peaks.push(peakLogEValue(member.surveillance, path));
    }
  }
  return doubted.filter((id) => {
    const { monitors, inSeason = monitors, retired = 0, falseDiscoveryRate } = (told.get(id) as Told).place;
    const own = members.findIndex((each) => each.id === id);
    const ofSeason = peaks.map((peak, at) => (members[at].season === members[own].season ? peak : -Infinity));
    return !eBH(ofSeason, falseDiscoveryRate, inSeason + retired)[own].flagged;
  });
}

/** Evidence goes on growing after a signal, and other signals lower the bar. So a monitor can come to stand out at any time. */
async function discoveryAlerts(
  db: Db,
  programme: Programme,
  { view, overviews }: StoredProgramme,
): Promise<NewAlert[]> {
  const told = await toldToStandOut(
    db,
    [...view.monitors, ...retiredOf(programme)].map(({ id }) => id),
  );
  const alerts: NewAlert[] = [];
  const doubted = new Map<string, MonitorOverview>();
  for (const [at, cell] of view.monitors.entries()) {
    const { monitor, latest: look, restated, state } = overviews[at];
    const last = told.get(cell.id);
    // A look that went on from changed records is about to be restated.
    if (look && "afterChange" in look && !restated) continue;
    if (cell.standsOut && look && (!last || last.withdrawn || last.lostSignal)) {
      alerts.push(
        alertOf(monitor, look.look, {
          kind: "stands-out",
          look,
          restated: restated !== null,
          signalled: showsSignal(look) || state === "signal",
          programme: placeOf(programme, view, cell),
          openTo: unguardedFlaws(monitor),
        }),
      );
    }
    // Where a signal's own alert said that it stands out, the signal's withdrawal has taken that back too.
    if (!cell.standsOut && last && !last.withdrawn && !(last.lostSignal && last.kind !== "stands-out"))
      doubted.set(cell.id, overviews[at]);
  }
  for (const id of await unsupported(db, programme, told, [...doubted.keys()])) {
    const { monitor, latest, restated } = doubted.get(id) as MonitorOverview;
    const look = latest ?? ((await listMonitors(db, id)).get(id)?.latest as Look);
    alerts.push(
      alertOf(monitor, look.look, {
        kind: "stands-out-withdrawn",
        look,
        ...(!latest && { uncovered: true }),
        withdraws: (told.get(id) as Told).alert,
        reasons: restated?.reasons ?? [],
      }),
    );
  }
  return alerts;
}

async function reportDiscoveries(
  { config, db, log, today }: Context,
  programme: Programme,
  stored: StoredProgramme,
): Promise<void> {
  // Nearly always there is nothing to tell, and that needs no lock.
  if ((await discoveryAlerts(db, programme, stored)).length === 0) return;
  const raised = await db.transaction().execute(async (trx) => {
    await lockProgramme(trx, programme.id);
    const alerts: NewAlert[] = [];
    for (const alert of await discoveryAlerts(trx, programme, await readProgramme(trx, programme, config, today))) {
      if (hasReview(alert)) {
        // A review that this look has already may be of other records.
        if (!("restated" in alert.facts) || alert.facts.restated) await replaceReview(trx, alert);
        await queueReview(trx, alert);
      }
      alerts.push(await raiseAnew(trx, alert, config.notify));
    }
    return alerts;
  });
  for (const { id, monitor } of raised) log.warn({ monitor, alert: id }, "alert raised");
}

/** All that a programme does beyond its monitors' looks. */
export async function updateProgramme(context: Context, programme: Programme): Promise<void> {
  const stored = await readProgramme(context.db, programme, context.config, context.today);
  await reportDiscoveries(context, programme, stored);
  await queueDigest(context, programme, stored);
}
