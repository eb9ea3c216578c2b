/** A programme's weekly mail. It goes when nothing has happened too, so that silence means that something is broken. */

import { troublesOf } from "../alerts/troubles.js";
import { isUrgent } from "../config/alert-kinds.js";
import { type ChannelConfig, routes } from "../config/notify.js";
import { monitorsOf, type Programme } from "../config/programme.js";
import { WEEKDAYS } from "../config/programme-keys.js";
import { type CellView, tallyOf } from "../config/programme-view.js";
import { eventsText, excessSentence, hasDoses, noDosesText } from "../results/excess.js";
import { STATES } from "../results/monitor-state.js";
import { distanceText } from "../results/programme.js";
import { intervalText } from "../results/words/numbers.js";
import { type Day, formatDay } from "../stats/day.js";
import type { DigestFacts, DigestRow } from "../store/programme-facts.js";
import type { StoredProgramme } from "../store/programme-overview.js";
import { alertsAfter, type Digest, lastDigests, lockProgramme, storeDigest } from "../store/programmes.js";
import type { Db } from "../store/tables.js";
import type { Context } from "../work/context.js";

const NEAREST_SHOWN = 3;
// Day 0 was a Thursday.
const FIRST_WEEKDAY = WEEKDAYS.indexOf("thursday");

/** Mail channels take it unless their `kinds` leave it out, and webhooks only if they name it. It tells of every monitor, so a channel must take them all. */
export function digestChannels(channels: readonly ChannelConfig[], programme: Programme): string[] {
  return channels
    .filter(({ kind, kinds }) => kind === "email" || kinds)
    .filter((channel) => monitorsOf(programme).every(({ id }) => routes(channel, id, "programme-digest")))
    .map(({ name }) => name);
}

function latestOn(weekday: (typeof WEEKDAYS)[number], today: Day): Day {
  return today - ((((today + FIRST_WEEKDAY - WEEKDAYS.indexOf(weekday)) % 7) + 7) % 7);
}

export async function queueDigest(
  { config, db, log, today }: Context,
  programme: Programme,
  stored: StoredProgramme,
): Promise<void> {
  const channels = digestChannels(config.notify, programme);
  if (programme.digest === "none" || channels.length === 0) return;
  const due = latestOn(programme.digest, today);
  // A wrong clock leaves a digest dated ahead, which stands for no week. One day's slack is for replicas around midnight.
  const lastOf = (digests: readonly Digest[]): Digest | undefined =>
    digests
      .filter(({ facts }) => facts.on <= formatDay(today + 1))
      .sort((a, b) => b.facts.on.localeCompare(a.facts.on))[0];
  const isSent = (last: Digest | undefined): boolean => last !== undefined && last.facts.on >= formatDay(due);
  // Two, so that a replica whose clock stays wrong does not take turns with the others.
  const recent = (from: Db): Promise<Digest[]> => lastDigests(from, programme.id, 2);
  const before = lastOf(await recent(db));
  if (isSent(before)) return;
  // It waits for the looks that are about to be taken, but not beyond its day.
  const isBusy = stored.overviews.some(
    ({ nextDue = Infinity, error, source, waitingForData }) =>
      nextDue <= today && !error && !source.error && !waitingForData,
  );
  if (isBusy && (!before || today === due)) return;
  const alert = await db.transaction().execute(async (trx) => {
    await lockProgramme(trx, programme.id);
    const digests = await recent(trx);
    const last = lastOf(digests);
    if (isSent(last)) return undefined;
    const facts = { ...(await factsOf(trx, stored, last, today)), maskedBelow: config.minCellCount };
    return storeDigest(trx, programme.id, (digests[0]?.number ?? 0) + 1, facts, channels);
  });
  if (alert) log.info({ programme: programme.id, alert }, "digest queued");
}

function rowOf(cell: CellView): DigestRow {
  const { title, state, standsOut, latest, givenWith } = cell;
  const estimate = latest ? intervalText(latest.soFar, "95% interval ") : "";
  return {
    title,
    state: STATES[state].label.toLowerCase(),
    standsOut,
    estimate,
    distance: distanceText(cell),
    ...(latest && {
      counts: `The window had ${eventsText(latest)}.${hasDoses(latest) ? ` ${excessSentence(latest)}` : ""}`,
    }),
    givenWith,
  };
}

async function factsOf(
  db: Db,
  { view, overviews }: StoredProgramme,
  last: Digest | undefined,
  today: Day,
): Promise<DigestFacts> {
  const { title, falseDiscoveryRate, byChance, monitors } = view;
  const titles = new Map(monitors.map((cell) => [cell.id, cell.title]));
  const alerts = await alertsAfter(db, [...titles.keys()], last?.position ?? 0);
  const isFinding = ({ state, standsOut }: CellView): boolean =>
    standsOut || state === "signal" || state === "early-warning";
  const progress = ({ nearestBoundary: near }: CellView): number => (near ? near.statistic / near.boundary : 0);
  const latestLooks = monitors.flatMap(({ latest }) => latest ?? []);
  const looks = overviews.reduce((sum, { storedLooks }) => sum + storedLooks, 0);
  return {
    ...{ kind: "programme-digest" as const, title, falseDiscoveryRate, byChance },
    on: formatDay(today),
    since: last?.facts.on ?? null,
    tally: tallyOf(view),
    looks,
    // Monitors may have left the programme.
    newLooks: Math.max(0, looks - (last?.facts.looks ?? 0)),
    dataThrough: monitors.flatMap(({ latest }) => latest?.through ?? []).sort()[0] ?? null,
    newAlerts: alerts
      .sort((a, b) => Number(isUrgent(b.kind)) - Number(isUrgent(a.kind)))
      .map(({ id, monitor, kind }) => ({ id, title: titles.get(monitor) as string, kind })),
    openAlerts: overviews.flatMap(({ openAlerts }) => [...openAlerts.values()]).reduce((sum, count) => sum + count, 0),
    findings: monitors
      .filter(isFinding)
      .sort((a, b) => b.logEValue - a.logEValue)
      .map(rowOf),
    nearest: monitors
      .filter((cell) => !isFinding(cell) && progress(cell) > 0)
      .sort((a, b) => progress(b) - progress(a))
      .slice(0, NEAREST_SHOWN)
      .map(rowOf),
    ...(latestLooks.length > 0 && !latestLooks.some(hasDoses) && { noDoses: noDosesText(latestLooks[0]) }),
    troubles: monitors.flatMap(({ title }, at) => {
      // An error's text may count rows, so only its kind is told.
      const whys = troublesOf(overviews[at]).map(({ kind, text }) =>
        kind === "fault" ? text.replace(/\.$/, "") : kind,
      );
      return whys.length > 0 ? { title, trouble: whys.join("; ") } : [];
    }),
  };
}
