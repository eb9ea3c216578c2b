/** The monitors of the configuration that was last in force, so that the next one cannot drop any unnoticed. */
import { sql } from "kysely";
import type { Db, Sizes } from "./tables.js";

export interface Watched {
  readonly id: string;
  /** Null if it has no end. */
  readonly lastLook: number | null;
}

export interface Unwatched extends Watched {
  readonly looks: number;
}

/** Those that a configuration with these monitors leaves out, in order of id. */
export async function unwatchedBy(db: Db, ids: readonly string[]): Promise<Unwatched[]> {
  const { rows } = await sql<Unwatched>`select monitor as id, last_look as "lastLook",
      greatest(0, (select max(look) from casewatch.looks where monitor = w.monitor),
        (select max(look) from casewatch.scan_looks where scan = w.monitor)) as looks
    from casewatch.watched w where monitor <> all(${ids}::text[]) order by monitor`.execute(db);
  return rows;
}

/** Returns those that have left. Call it in a transaction. */
export async function replaceWatched(db: Db, monitors: readonly Watched[]): Promise<Unwatched[]> {
  const ids = monitors.map(({ id }) => id);
  await sql`select pg_advisory_xact_lock(hashtextextended('casewatch watched', 0))`.execute(db);
  await sql`insert into casewatch.watched (monitor, last_look)
    select * from unnest(${ids}::text[], ${monitors.map(({ lastLook }) => lastLook)}::integer[])
    on conflict (monitor) do update set last_look = excluded.last_look`.execute(db);
  const gone = await unwatchedBy(db, ids);
  await sql`delete from casewatch.watched where monitor <> all(${ids}::text[])`.execute(db);
  return gone;
}

export async function getSizes(db: Db, monitor: string): Promise<Sizes> {
  const query = db.selectFrom("watched").select("sizes").where("monitor", "=", monitor);
  return (await query.executeTakeFirst())?.sizes ?? {};
}

export async function putSizes(db: Db, monitor: string, sizes: Sizes): Promise<void> {
  await db
    .updateTable("watched")
    .set({ sizes: JSON.stringify(sizes) })
    .where("monitor", "=", monitor)
    .execute();
}
