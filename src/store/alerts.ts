import { type RawBuilder, sql } from "kysely";
import { type AlertKind, isUrgent, SIGNAL_KINDS } from "../config/alert-kinds.js";
import { type ChannelConfig, routes } from "../config/notify.js";
import { InputError } from "../errors.js";
import { kindsOf } from "../stats/sequential/tests.js";
import type { NewAlert, RestatedFacts } from "./alert-facts.js";
import { IS_JUST_NOW } from "./clock.js";
import type { Affected } from "./health-facts.js";
import type { AlertAction, AlertState, CaseAction, Db, Signature } from "./tables.js";

export interface Alert extends NewAlert {
  readonly kind: AlertKind;
  readonly state: AlertState;
  readonly createdAt: Date;
}

export const ALERT_COLUMNS = [
  "alerts.id",
  "monitor",
  "look",
  "kind",
  "facts",
  "state",
  "alerts.created_at as createdAt",
] as const;

/** The monitors that an alert of a fault is about, and null for any other alert. */
export const AFFECTED: RawBuilder<Affected | null> = sql<Affected | null>`(
  select json_build_object('ended', bool_and(f.ended), 'monitors',
    coalesce(array_agg(f.monitor order by f.monitor) filter (where not f.ended), array_agg(f.monitor order by f.monitor)))
  from casewatch.faults f where f.alert = alerts.id having count(*) > 0)`;

export function withAffected({ affected, ...alert }: Alert & { readonly affected: Affected | null }): Alert {
  return affected ? { ...alert, facts: { ...alert.facts, ...affected } } : alert;
}

/** Whether it rests on the evidence of sites, whose cases a hub does not have. */
export function isPooled({ facts }: Pick<Alert, "facts">): boolean {
  return "look" in facts && "pooled" in facts.look;
}

/** A notice asks nothing of anyone, so it is stored closed and brings no reminder. An early warning makes a "no signal" more than that. */
export function isNotice(facts: { readonly kind: string }): boolean {
  const { kind, reported, restated, warnedEarly, beside } = facts as Partial<RestatedFacts>;
  const isNoSignal =
    kindsOf("no-signal").some((each) => each === facts.kind) ||
    (kind === "restated-decision" && reported === "continue" && restated === "no-signal");
  return facts.kind === "programme-digest" || beside !== undefined || (isNoSignal && !warnedEarly);
}

export function hasReview({ facts }: Pick<Alert, "facts">): boolean {
  return isUrgent(facts.kind) && facts.kind !== "scan-cluster" && !("uncovered" in facts) && !isPooled({ facts });
}

/** Whether a channel takes an alert of these monitors. `standsOut` is given for the findings of a programme. */
export function takes(
  channel: ChannelConfig,
  monitors: readonly string[],
  kind: AlertKind,
  standsOut?: boolean | null,
): boolean {
  if (channel.standsOutOnly && standsOut === false) return false;
  // A configuration cannot name a monitor that it has dropped.
  if (kind === "monitor-dropped") return routes({ kinds: channel.kinds }, "", kind);
  if (kind === "stands-out-withdrawn" && takes(channel, monitors, "stands-out")) return true;
  // It stands in for the signal that was held back.
  const kinds = kind === "stands-out" && channel.standsOutOnly ? [kind, ...SIGNAL_KINDS] : [kind];
  return monitors.some((monitor) => kinds.some((each) => routes(channel, monitor, each)));
}

export function takesAlert(channel: ChannelConfig, { monitor, facts }: NewAlert): boolean {
  return takes(channel, [monitor], facts.kind, "programme" in facts ? facts.programme?.standsOut : null);
}

/** Stores the alerts that are new, with a delivery for each channel that takes them. Call it in a transaction. */
export async function raiseAlerts(
  db: Db,
  alerts: readonly NewAlert[],
  channels: readonly ChannelConfig[],
): Promise<NewAlert[]> {
  const raised: NewAlert[] = [];
  for (const alert of alerts) {
    const { id, monitor, look, facts } = alert;
    const stored = await db
      .insertInto("alerts")
      .values({
        id,
        monitor,
        look,
        kind: facts.kind,
        facts: JSON.stringify(facts),
        state: isNotice(facts) ? "closed" : "open",
      })
      .onConflict((c) => c.doNothing())
      .returning("id")
      .executeTakeFirst();
    if (!stored) continue;
    raised.push(alert);
    const deliveries = channels
      .filter((channel) => takesAlert(channel, alert))
      .map(({ name }) => ({ alert: id, channel: name }));
    if (deliveries.length > 0) await db.insertInto("deliveries").values(deliveries).execute();
  }
  return raised;
}

/** For what can happen again under the same id, which then gets the next free suffix. */
export async function raiseAnew(db: Db, alert: NewAlert, channels: readonly ChannelConfig[]): Promise<NewAlert> {
  for (let time = 1; ; time++) {
    const [raised] = await raiseAlerts(db, [{ ...alert, id: time === 1 ? alert.id : `${alert.id}-${time}` }], channels);
    if (raised) return raised;
  }
}

/** Who acts, in the audit log, when nobody does. */
export const ITSELF = "casewatch";

export interface AlertFilter {
  readonly id?: string;
  readonly monitor?: string;
  readonly state?: AlertState;
  /** Only this many, the newest after `skip`. */
  readonly last?: number;
  readonly skip?: number;
}

/** Oldest first. */
export async function listAlerts(db: Db, filter: AlertFilter = {}): Promise<Alert[]> {
  const { id, monitor, state, last, skip = 0 } = filter;
  const rows = await db
    .selectFrom("alerts")
    .select(ALERT_COLUMNS)
    .select(AFFECTED.as("affected"))
    .where((eb) => eb.and({ id, state }))
    .$if(monitor !== undefined, (q) =>
      q.where(sql<boolean>`(monitor = ${monitor}
        or id = any(array(select alert from casewatch.faults f where f.monitor = ${monitor})))`),
    )
    .orderBy("position", "desc")
    .limit(last ?? null)
    .offset(skip)
    .execute();
  return rows.reverse().map(withAffected);
}

export function countOpenAlerts(db: Db): Promise<{ monitor: string; kind: AlertKind; count: number }[]> {
  return db
    .selectFrom("alerts")
    .select((eb) => ["monitor", "kind", eb.fn.countAll<number>().as("count")])
    .where("state", "=", "open")
    .groupBy(["monitor", "kind"])
    .execute();
}

export interface AuditEntry extends Signature {
  readonly action: AlertAction | CaseAction;
  /** How many rows a line list had, or what a load changed. */
  readonly details?: Readonly<Record<string, number>>;
  readonly at: Date;
}

export type Action = Signature & { readonly action: AlertAction };

/** An entry is an alert's, or for a line list a monitor's. Only an alert's id has a colon. */
const auditedAs = (id: string): "alert" | "monitor" => (id.includes(":") ? "alert" : "monitor");

/** Under a minimum the details are left out: a list's length is a total that its look may mask. */
export async function listAudit(db: Db, id: string, minCellCount = Infinity): Promise<AuditEntry[]> {
  const rows = await db
    .selectFrom("audit")
    .select(["action", "actor", "note", "at", "details"])
    .where(auditedAs(id), "=", id)
    .orderBy("id")
    .execute();
  return rows.map(({ details, ...entry }) => (details && minCellCount <= 1 ? { ...entry, details } : entry));
}

export const MAX_NOTE_LENGTH = 4000;

export function checkSignature({ actor, note }: Signature): void {
  if (!actor.trim()) throw new InputError("the name of who acts is empty");
  if (note.length > MAX_NOTE_LENGTH)
    throw new InputError(`a note may have at most ${MAX_NOTE_LENGTH} characters, and this one has ${note.length}`);
  if (note.includes("\0")) throw new InputError("a note may not contain a NUL character");
}

/** Whether a text has a person's id as a word of its own. */
export function mentions(text: string, id: string): boolean {
  if (id === "" || !text.includes(id)) return false;
  const literal = id.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  return new RegExp(`(?<![\\p{L}\\p{N}])${literal}(?![\\p{L}\\p{N}])`, "u").test(text);
}

/** Audits a line list that leaves or comes back. The alert's state stays, also if it is closed. */
export async function recordCaseEntry(
  db: Db,
  id: string,
  { details, ...entry }: Signature & { readonly action: CaseAction; readonly details: object },
): Promise<void> {
  await db
    .insertInto("audit")
    .values({ [auditedAs(id)]: id, ...entry, details: JSON.stringify(details) })
    .execute();
}

/** Acts on all the alerts or none. Where an alert needs no acknowledgement, or has one, only the note is kept. */
export async function actOnAlerts(db: Db, ids: readonly string[], { action, actor, note }: Action): Promise<void> {
  checkSignature({ actor, note });
  if (action === "closed" && !note.trim()) throw new InputError("closing an alert needs a note that says why");
  if (action === "noted" && !note.trim()) throw new InputError("the note is empty");
  await db.transaction().execute(async (trx) => {
    for (const id of new Set(ids.toSorted())) {
      const row = trx.selectFrom("alerts").select(["state", "facts"]).where("id", "=", id);
      const alert = await row.forUpdate().executeTakeFirst();
      if (!alert) throw new InputError(`there is no alert "${id}"; \`casewatch alerts list\` shows their ids`);
      const sameWords = await trx
        .selectFrom("audit")
        .select("action")
        .where((eb) => eb.and({ alert: id, actor, note }))
        .where(IS_JUST_NOW)
        .execute();
      const isSettled = alert.state === "closed" ? isNotice(alert.facts) : alert.state === action;
      const done = isSettled ? "noted" : action;
      if (sameWords.some((entry) => entry.action === action || entry.action === done)) continue;
      if (alert.state === "closed" && done !== "noted") throw new InputError(`alert "${id}" is already closed`);
      if (done !== "noted" || note.trim()) await recordAction(trx, id, { action: done, actor, note });
    }
  });
}

/** Closes any notice that is open, as an earlier release stored them. */
export async function closeNotices(db: Db): Promise<void> {
  const kinds = [...kindsOf("no-signal"), "restated-decision" as const];
  await db.transaction().execute(async (trx) => {
    const open = trx
      .selectFrom("alerts")
      .select(["id", "facts"])
      .where("state", "=", "open")
      .where("kind", "in", kinds);
    for (const { id, facts } of await open.orderBy("id").forUpdate().execute())
      if (isNotice(facts))
        await recordAction(trx, id, { action: "closed", actor: ITSELF, note: "A notice needs no acknowledgement." });
  });
}

/** For an alert whose row the transaction has locked. A change of its state drops the reminders that wait. */
export async function recordAction(trx: Db, id: string, entry: Action): Promise<void> {
  await trx
    .insertInto("audit")
    .values({ alert: id, ...entry })
    .execute();
  if (entry.action === "noted") return;
  await trx.updateTable("alerts").set({ state: entry.action }).where("id", "=", id).execute();
  await trx
    .deleteFrom("deliveries")
    .where("alert", "=", id)
    .where("reminder", ">", 0)
    .where("delivered_at", "is", null)
    .where("refused_at", "is", null)
    .execute();
}
