/**
 * A signal is one question: does this product cause this outcome? So all the results of a monitor belong to one, and
 * so do a screen's findings of one drug. Each cluster of a scan is one.
 * Where it stands is read off its alerts and steps, which are never rewritten.
 */

import { isDeepStrictEqual } from "node:util";
import { sql } from "kysely";
import { type AlertKind, isUrgent } from "../config/alert-kinds.js";
import { InputError } from "../errors.js";
import { groupBy } from "../group-by.js";
import type { Named } from "../stats/scan/clusters.js";
import type { Days } from "../stats/scan/visits.js";
import { bringsSignal, type RestatedFacts } from "./alert-facts.js";
import { checkSignature } from "./alerts.js";
import { IS_JUST_NOW } from "./clock.js";
import { RESULT_KINDS, type Report, withdrawalsAmong } from "./reported.js";
import type { AlertState, Db, Outcome, Signature } from "./tables.js";

export const OUTCOMES = ["validated", "not-validated", "confirmed", "refuted", "reopened"] as const;

export const STATUSES = ["new", "reopened", "validated", "not-validated", "confirmed", "refuted", "closed"] as const;
export type SignalStatus = (typeof STATUSES)[number];

/** What may be decided next. */
export const NEXT: Readonly<Record<SignalStatus, readonly Outcome[]>> = {
  new: ["validated", "not-validated"],
  reopened: ["validated", "not-validated"],
  closed: ["validated", "not-validated"],
  validated: ["confirmed", "refuted", "reopened"],
  "not-validated": ["reopened"],
  confirmed: ["reopened"],
  refuted: ["reopened"],
};

const STORY_KINDS = [...RESULT_KINDS, "stands-out", "stands-out-withdrawn", "screen-finding", "scan-cluster"] as const;

/** Whether an alert tells what a monitor or a screen found, and not how it is working. */
export const isResult = (kind: string): boolean => STORY_KINDS.some((each) => each === kind);

export const MAX_OWNER_LENGTH = 200;
/** A date outside these is a slip, such as a year of two figures. */
const DUE_YEARS = [1970, 2099] as const;

export interface SignalStep extends Signature {
  readonly owner: string | null;
  readonly due: string | null;
  readonly outcome: Outcome | null;
  readonly cleared: readonly ("owner" | "due")[];
  readonly afterAlert: string;
  readonly at: Date;
}

export interface SignalAlert {
  readonly id: string;
  readonly kind: AlertKind;
  readonly state: AlertState;
  readonly createdAt: Date;
  /** Whether it adds to the evidence of harm, takes some back, or does neither. */
  readonly effect: "raises" | "withdraws" | null;
  /** The later alert that took back the last of what this one told. */
  readonly withdrawnBy: string | null;
}

export interface SignalProgress {
  readonly status: SignalStatus;
  readonly owner: string | null;
  readonly due: string | null;
  /** The alerts that went against an outcome. */
  readonly reopenedBy: readonly string[];
}

export interface Signal extends SignalProgress {
  /** A monitor's id, or the id of a screen's first alert of the drug, or of a cluster's alert. */
  readonly id: string;
  /** Or screen, or scan. */
  readonly monitor: string;
  /** Of a screen's finding. */
  readonly drugs: readonly string[] | null;
  readonly cluster: (Named & Days) | null;
  /** Oldest first, as are the steps. */
  readonly alerts: readonly SignalAlert[];
  readonly steps: readonly SignalStep[];
}

export function isOpen({ status }: Pick<SignalProgress, "status">): boolean {
  return status === "new" || status === "reopened" || status === "validated";
}

export function isOverdue(signal: SignalProgress, today: string): boolean {
  return isOpen(signal) && signal.due !== null && signal.due < today;
}

function effectOf(kind: string, facts: RestatedFacts | null): SignalAlert["effect"] {
  if (kind === "stands-out-withdrawn") return "withdraws";
  if (!facts) return isUrgent(kind) || kind === "screen-finding" ? "raises" : null;
  if (bringsSignal(facts)) return "raises";
  return facts.earlyWarnings || facts.reported === "signal" || facts.alarms?.withdrawn.length ? "withdraws" : null;
}

/** An outcome holds until an alert goes against it. Further alarms of a confirmed signal only agree with it. */
export function progressOf(alerts: readonly SignalAlert[], steps: readonly SignalStep[]): SignalProgress {
  const after = groupBy(steps, ({ afterAlert }) => afterAlert);
  const reopenedBy: string[] = [];
  let { status, owner, due }: Omit<SignalProgress, "reopenedBy"> = {
    status: "new" as SignalStatus,
    owner: null,
    due: null,
  };
  for (const { id, effect } of alerts) {
    if (!isOpen({ status }) && effect === (status === "confirmed" ? "withdraws" : "raises")) {
      status = "reopened";
      reopenedBy.push(id);
    }
    for (const step of after.get(id) ?? []) {
      status = step.outcome ?? status;
      owner = step.cleared.includes("owner") ? null : (step.owner ?? owner);
      // A due date is met by an outcome that ends the matter, and does not come back with a reopening.
      due = isOpen({ status }) && !step.cleared.includes("due") ? (step.due ?? due) : null;
    }
  }
  // Those who only acknowledge and close are not left with a signal that waits for ever.
  const untracked = steps.every((step) => !step.owner && !step.due && !step.outcome);
  if (untracked && alerts.every(({ effect, state }) => effect !== "raises" || state === "closed")) status = "closed";
  return { status, owner, due, reopenedBy };
}

/** In the order in which their monitors first gave a result. */
export async function listSignals(db: Db, monitor?: string): Promise<Signal[]> {
  // Steps first, so that the alert of each is among those read.
  const steps = await db
    .selectFrom("signal_steps")
    .innerJoin("alerts", "alerts.id", "after_alert")
    .select(["signal", "after_alert as afterAlert", "owner", "due", "outcome", "cleared", "actor", "note", "at"])
    .where((eb) => eb.and({ monitor }))
    .orderBy("signal_steps.id")
    .execute();
  const rows = await db
    .selectFrom("alerts")
    .select([
      ...(["id", "monitor", "look", "kind", "state", "created_at as createdAt"] as const),
      sql<RestatedFacts | null>`case kind when 'restated-decision' then facts end`.as("restated"),
      sql<Report["warned"]>`case kind when 'early-warning' then facts -> 'look' end`.as("warned"),
      sql<string[] | null>`case kind when 'screen-finding' then facts -> 'row' -> 'exposures' end`.as("drugs"),
      sql<
        Signal["cluster"]
      >`case kind when 'scan-cluster' then (facts::jsonb -> 'cluster') - 'detail' - 'monitor' end`.as("cluster"),
    ])
    .where("kind", "in", STORY_KINDS)
    .where((eb) => eb.and({ monitor }))
    .orderBy("position")
    .execute();
  const stepsOf = groupBy(steps, ({ signal }) => signal);
  return [...groupBy(rows, (row) => JSON.stringify([row.monitor, row.drugs, row.cluster && row.id])).values()].flatMap(
    (group): Signal[] => {
      const [first] = group;
      const id = first.drugs || first.cluster ? first.id : first.monitor;
      const withdrawals = withdrawalsAmong(group);
      const alerts = group.map(({ id, state, createdAt, kind, restated }) => ({
        ...{ id, kind, state, createdAt },
        withdrawnBy: withdrawals.get(id) ?? null,
        effect: effectOf(kind, restated),
      }));
      if (!alerts.some(({ effect }) => effect === "raises")) return [];
      const own = (stepsOf.get(id) ?? []).map(({ signal: _signal, ...step }) => step);
      return [
        {
          id,
          monitor: first.monitor,
          drugs: first.drugs,
          cluster: first.cluster,
          alerts,
          steps: own,
          ...progressOf(alerts, own),
        },
      ];
    },
  );
}

/** By its own id, or by that of any of its alerts. */
export async function findSignal(db: Db, id: string): Promise<Signal | undefined> {
  const signals = await listSignals(db, id.split(":")[0]);
  return signals.find((signal) => signal.id === id || signal.alerts.some((alert) => alert.id === id));
}

export async function withdrawalOf(db: Db, alert: string): Promise<string | null> {
  return (await findSignal(db, alert))?.alerts.find(({ id }) => id === alert)?.withdrawnBy ?? null;
}

export interface NewSignalStep extends Signature {
  /** Null takes it away, as it does the due date. */
  readonly owner?: string | null;
  readonly due?: string | null;
  readonly outcome?: Outcome;
  /** The latest alert that the person has seen. An outcome is refused if there is a later one. */
  readonly seen?: string;
  /** How many steps the person has seen. Anything but a note is refused if there are more. */
  readonly seenSteps?: number;
}

function checkStep({ id, status, alerts, steps }: Signal, step: NewSignalStep): void {
  const { owner, due, outcome, seen, seenSteps = steps.length, note } = step;
  if (!note.trim()) throw new InputError("each step needs a note that gives its reason");
  if (typeof owner === "string" && !(owner.trim() && owner.length <= MAX_OWNER_LENGTH && /^\P{Cc}*$/u.test(owner)))
    throw new InputError(`an owner is a name on one line, of at most ${MAX_OWNER_LENGTH} characters`);
  const [firstYear, lastYear] = DUE_YEARS;
  if (due && !(due >= `${firstYear}-01-01` && due <= `${lastYear}-12-31`))
    throw new InputError(`the year of the due date ${due} must be from ${firstYear} to ${lastYear}`);
  const latest = alerts[alerts.length - 1].id;
  if (outcome && seen !== undefined && seen !== latest)
    throw new InputError(`the alert "${latest}" has come meanwhile; read it before you decide`);
  const unseen = steps.slice(seenSteps).at(-1);
  if (unseen && [owner, due, outcome].some((change) => change !== undefined)) {
    throw new InputError(
      `${unseen.actor} has recorded a step meanwhile, and the signal stands as "${status}"; read it before you change anything`,
    );
  }
  if (outcome && !NEXT[status].includes(outcome)) {
    const next = NEXT[status].map((each) => `"${each}"`).join(" or ");
    throw new InputError(`signal "${id}" stands as "${status}", so next it can be ${next}, and not "${outcome}"`);
  }
  const then = outcome ?? status;
  if (due && then !== "closed" && !isOpen({ status: then }))
    throw new InputError(`nothing is due of a signal that is "${then}"`);
}

export async function takeStep(db: Db, id: string, step: NewSignalStep): Promise<Signal> {
  checkSignature(step);
  return db.transaction().execute(async (trx) => {
    await sql`select pg_advisory_xact_lock(hashtextextended(${`casewatch signal ${id.split(":")[0]}`}, 0))`.execute(
      trx,
    );
    const signal = await findSignal(trx, id);
    if (!signal) throw new InputError(`there is no signal "${id}"`);
    const { owner, due, outcome = null, actor, note } = step;
    const cleared = (["owner", "due"] as const).filter((key) => step[key] === null);
    const row = { owner: owner?.trim() ?? null, due: due ?? null, outcome, cleared, actor, note };
    const last = await trx
      .selectFrom("signal_steps")
      .select(["owner", "due", "outcome", "cleared", "actor", "note"])
      .where("id", "=", sql<number>`(select max(id) from casewatch.signal_steps where signal = ${signal.id})`)
      .where("after_alert", "=", signal.alerts[signal.alerts.length - 1].id)
      .where(IS_JUST_NOW)
      .executeTakeFirst();
    if (isDeepStrictEqual(last, row)) return signal;
    checkStep(signal, step);
    await trx
      .insertInto("signal_steps")
      .values({ signal: signal.id, after_alert: signal.alerts[signal.alerts.length - 1].id, ...row })
      .execute();
    return (await findSignal(trx, signal.id)) as Signal;
  });
}
