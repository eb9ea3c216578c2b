import { type Expression, type RawBuilder, sql } from "kysely";
import type { Db } from "./tables.js";

/** Times come from the database's clock, the one that all replicas share. */
export const NOW: RawBuilder<Date> = sql<Date>`clock_timestamp()`;

export function secondsFromNow(seconds: number | Expression<number>): RawBuilder<Date> {
  return sql<Date>`clock_timestamp() + make_interval(secs => ${seconds})`;
}

/** Waits that double from `first` up to `longest` seconds. */
export function backoff(failures: Expression<number>, first: number, longest: number): RawBuilder<Date> {
  return secondsFromNow(sql<number>`least(${longest}::float8, ${first}::float8 * 2 ^ least(${failures}, 30))`);
}

/** Whether an entry is so recent that the same request again is a double click or a retry, and not a second act. */
export const IS_JUST_NOW: RawBuilder<boolean> = sql<boolean>`at between ${secondsFromNow(-60)} and ${NOW}`;

/** No wait is longer than an hour. The rest is slack for a clock that is only a little out. */
const [PAST, WAIT] = [60, 3660];

/** The times that hold up work, and how many seconds ahead of now each can rightly be. */
const LATEST: Readonly<Record<string, Readonly<Record<string, number>>>> = {
  deliveries: {
    ...{ created_at: PAST, delivered_at: PAST, reached_at: PAST, refused_at: PAST },
    ...{ retry_at: WAIT, leased_until: WAIT, paused_until: WAIT },
  },
  monitors: { catching_up_at: PAST, retry_at: WAIT },
  reviews: { retry_at: WAIT },
  scans: { retry_at: WAIT },
};

/**
 * Brings back to now the times that only a clock which ran ahead can have written, and returns how many there were.
 * `nextRuns` has each screen's next run by its schedule. Times that are part of the record stay as they are.
 */
export async function pullBackTimes(db: Db, nextRuns: ReadonlyMap<string, Date>): Promise<number> {
  const updates = [
    ...Object.entries(LATEST).flatMap(([table, columns]) =>
      Object.entries(columns).map(
        ([column, seconds]) => sql`update ${sql.id("casewatch", table)} set ${sql.id(column)} = now()
          where ${sql.id(column)} > now() + make_interval(secs => ${seconds})`,
      ),
    ),
    ...[...nextRuns].map(
      ([id, next]) => sql`update casewatch.screens set next_run_at = now()
        where id = ${id} and next_run_at > greatest(${next}, ${secondsFromNow(WAIT)})`,
    ),
  ];
  let count = 0;
  for (const update of updates) count += Number((await update.execute(db)).numAffectedRows);
  return count;
}
