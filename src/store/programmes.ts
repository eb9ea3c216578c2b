/** What the alerts say of programmes. They are append-only, so they are the record of what staff were told. */
import { type RawBuilder, sql } from "kysely";
import type { DigestFacts } from "./programme-facts.js";
import type { Db } from "./tables.js";

/** Null for an alert that is no finding of a programme. */
export const STANDS_OUT: RawBuilder<boolean | null> = sql<
  boolean | null
>`(facts -> 'programme' ->> 'standsOut')::boolean`;

/** Keeps replicas from telling the same thing twice, until the transaction ends. */
export async function lockProgramme(trx: Db, id: string): Promise<void> {
  await sql`select pg_advisory_xact_lock(hashtextextended(${`casewatch programme ${id}`}, 0))`.execute(trx);
}

/** Of these monitors, those whose latest signal was said to stand out, and has not been taken back. */
export async function toldToStandOut(db: Db, monitors: readonly string[]): Promise<Set<string>> {
  const isWithdrawal = sql<boolean>`(facts ->> 'reported' = 'signal' or facts -> 'alarms' -> 'withdrawn' ->> 0 is not null)`;
  const rows = await db
    .selectFrom("alerts")
    .distinctOn("monitor")
    .select(["monitor", STANDS_OUT.as("standsOut")])
    .where("monitor", "=", sql<string>`any(${monitors})`)
    .where("kind", "<>", "early-warning")
    .where(sql<boolean>`(${STANDS_OUT} is not null or (${isWithdrawal} and facts -> 'earlyWarnings' is null))`)
    .orderBy("monitor")
    .orderBy("position", "desc")
    .execute();
  return new Set(rows.flatMap(({ monitor, standsOut }) => (standsOut ? monitor : [])));
}

export interface Digest {
  readonly number: number;
  readonly position: number;
  readonly facts: DigestFacts;
}

export function lastDigest(db: Db, programme: string): Promise<Digest | undefined> {
  return db
    .selectFrom("alerts")
    .select(["look as number", "position", "facts"])
    .where("monitor", "=", programme)
    .where("kind", "=", "programme-digest")
    .orderBy("position", "desc")
    .limit(1)
    .$castTo<Digest>()
    .executeTakeFirst();
}

export function alertsAfter(
  db: Db,
  monitors: readonly string[],
  position: number,
): Promise<{ id: string; monitor: string; kind: string }[]> {
  return db
    .selectFrom("alerts")
    .select(["id", "monitor", "kind"])
    .where("monitor", "=", sql<string>`any(${monitors})`)
    .where("position", ">", position)
    .orderBy("position")
    .execute();
}

/** A digest asks nothing of anyone, so it is stored closed, and brings no reminder. */
export async function storeDigest(
  trx: Db,
  programme: string,
  number: number,
  facts: DigestFacts,
  channels: readonly string[],
): Promise<string> {
  const id = `${programme}:${facts.kind}:${facts.on}`;
  await trx
    .insertInto("alerts")
    .values({ id, monitor: programme, look: number, kind: facts.kind, facts: JSON.stringify(facts), state: "closed" })
    .execute();
  if (channels.length > 0) {
    await trx
      .insertInto("deliveries")
      .values(channels.map((channel) => ({ alert: id, channel })))
      .execute();
  }
  return id;
}
