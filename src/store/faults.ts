/** Faults that keep monitors from seeing: one alert for each cause, which stands until its last monitor recovers. */
import { sql } from "kysely";
import type { ChannelConfig } from "../config/notify.js";
import { groupBy } from "../group-by.js";
import { ITSELF, raiseAnew, recordAction, takes } from "./alerts.js";
import type { Fault, FaultFacts } from "./health-facts.js";
import type { AlertState, Db } from "./tables.js";

export interface FoundFault {
  readonly monitor: string;
  readonly fault: Fault;
  /** Monitors with the same fault and cause share an alert, which bears the name and facts of the first. */
  readonly cause: string;
  readonly look: number;
  readonly facts: FaultFacts;
  /** It has the cause of a fault that stands, but is another spell of it, or has grown worse. */
  readonly anew?: boolean;
}

/** `state`, `facts` and `since` are its alert's. */
export interface CurrentFault extends Pick<FoundFault, "monitor" | "fault" | "cause" | "facts"> {
  readonly alert: string;
  readonly state: AlertState;
  readonly since: Date;
}

export interface Examination {
  readonly monitors: readonly string[];
  /** What they were examined for. Such a fault of theirs ends unless it is found again. */
  readonly faults: readonly Fault[];
  readonly found: readonly FoundFault[];
  /** For the audit log, where a fault ends otherwise than by recovery. */
  readonly note?: string;
}

export interface FaultChanges {
  readonly raised: readonly string[];
  readonly resolved: readonly string[];
}

const RECOVERED = "Resolved by itself: the fault has ended.";

const keyOf = ({ fault, cause }: Pick<FoundFault, "fault" | "cause">): string => `${fault} ${cause}`;
const memberOf = (one: FoundFault | CurrentFault): string => `${one.monitor} ${keyOf(one)}`;

export function currentFaults(db: Db, monitors?: readonly string[]): Promise<CurrentFault[]> {
  return db
    .selectFrom("faults")
    .innerJoin("alerts", "alerts.id", "faults.alert")
    .select(["alert", "faults.monitor", "fault", "cause", "state", "facts", "created_at as since"])
    .where("ended", "=", false)
    .$if(monitors !== undefined, (q) => q.where("faults.monitor", "=", sql<string>`any(${monitors})`))
    .orderBy("position")
    .$narrowType<{ facts: FaultFacts }>()
    .execute();
}

async function compare(
  db: Db,
  { monitors, faults, found }: Examination,
): Promise<{ begun: FoundFault[]; ended: CurrentFault[] }> {
  const current = await currentFaults(db, monitors);
  const [now, anew] = [new Set(found.map(memberOf)), new Set(found.filter((one) => one.anew).map(memberOf))];
  // Whoever answered an alert did not answer what came after it.
  const isOvertaken = (one: CurrentFault): boolean => one.state !== "open" && anew.has(memberOf(one));
  const before = new Set(current.filter((one) => !isOvertaken(one)).map(memberOf));
  return {
    begun: found.filter((one) => !before.has(memberOf(one))),
    ended: current.filter((one) => isOvertaken(one) || (faults.includes(one.fault) && !now.has(memberOf(one)))),
  };
}

/** Brings the alerts in line with what was found. It joins the caller's transaction, if there is one. */
export async function settleFaults(
  db: Db,
  examination: Examination,
  channels: readonly ChannelConfig[],
): Promise<FaultChanges> {
  // Nearly always nothing has changed, and that needs no lock.
  const first = await compare(db, examination);
  if (first.begun.length + first.ended.length === 0) return { raised: [], resolved: [] };
  const settle = async (trx: Db): Promise<FaultChanges> => {
    await sql`select pg_advisory_xact_lock(hashtextextended('casewatch faults', 0))`.execute(trx);
    const { begun, ended } = await compare(trx, examination);
    const raised: string[] = [];
    for (const group of groupBy(begun, keyOf).values()) raised.push(...(await begin(trx, group, channels)));
    const resolved: string[] = [];
    const byAlert = ended.toSorted((a, b) => (a.alert < b.alert ? -1 : 1));
    for (const group of groupBy(byAlert, ({ alert }) => alert).values()) {
      const goesOn = examination.found.some(({ fault, monitor }) =>
        group.some((old) => old.fault === fault && old.monitor === monitor),
      );
      const note = goesOn ? "The fault has changed, and another alert stands for what is left." : examination.note;
      if (await end(trx, group, note ?? RECOVERED)) resolved.push(group[0].alert);
    }
    return { raised, resolved };
  };
  return db.isTransaction ? settle(db) : db.transaction().execute(settle);
}

/** Adds monitors to the alert of their cause. Returns its id if it had to be raised. */
async function begin(db: Db, group: readonly FoundFault[], channels: readonly ChannelConfig[]): Promise<string[]> {
  const { fault, cause, facts } = group[0];
  // An alert that has been answered reminds nobody, so a monitor that goes blind later gets a new one.
  const current = await db
    .selectFrom("faults")
    .innerJoin("alerts", "alerts.id", "faults.alert")
    .select("alert")
    .where((eb) => eb.and({ fault, cause, ended: false }))
    .where("state", "=", "open")
    .forShare("alerts")
    .executeTakeFirst();
  const alert = current?.alert ?? (await raise(db, group[0]));
  const monitors = [...new Set(group.map(({ monitor }) => monitor))];
  await sql`insert into casewatch.faults (alert, monitor, fault, cause)
    select ${alert}, unnest(${monitors}::text[]), ${fault}, ${cause}
    on conflict (alert, monitor) do update set ended = false`.execute(db);
  const deliveries = channels
    .filter((channel) => takes(channel, monitors, facts.kind))
    .map(({ name }) => ({ alert, channel: name }));
  if (deliveries.length > 0) {
    await db
      .insertInto("deliveries")
      .values(deliveries)
      .onConflict((c) => c.doNothing())
      .execute();
  }
  return current ? [] : [alert];
}

async function raise(db: Db, { monitor, fault, look, facts }: FoundFault): Promise<string> {
  const id = `${monitor}:${facts.kind}:${facts.kind === "data-quality" ? `${fault}-` : ""}${look}`;
  return (await raiseAnew(db, { id, monitor, look, facts }, [])).id;
}

/** The imports whose loss of rows someone has accepted, by closing its alert. */
export async function acceptedShrinks(db: Db): Promise<Set<number>> {
  const rows = await db
    .selectFrom("alerts")
    .innerJoin("audit", "audit.alert", "alerts.id")
    .select(sql<number>`(facts ->> 'importId')::integer`.as("importId"))
    .where((eb) => eb.and({ kind: "data-quality", action: "closed" }))
    .where("actor", "<>", ITSELF)
    .execute();
  return new Set(rows.map(({ importId }) => importId));
}

/** Takes monitors off one alert. Returns whether that closed it. */
async function end(db: Db, group: readonly CurrentFault[], note: string): Promise<boolean> {
  const { alert } = group[0];
  await db
    .updateTable("faults")
    .set({ ended: true })
    .where("alert", "=", alert)
    .where("monitor", "=", sql<string>`any(${group.map(({ monitor }) => monitor)})`)
    .execute();
  const left = db.selectFrom("faults").select("monitor").where("alert", "=", alert).where("ended", "=", false);
  if (await left.limit(1).executeTakeFirst()) return false;
  const row = db.selectFrom("alerts").select("state").where("id", "=", alert).forUpdate();
  if ((await row.executeTakeFirstOrThrow()).state === "closed") return false;
  await recordAction(db, alert, { action: "closed", actor: ITSELF, note });
  return true;
}
