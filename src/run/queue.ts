import { createHash } from "node:crypto";
import PgBoss from "pg-boss";
import type { Store } from "../store/open-store.js";

const SCHEMA = "casewatch_queue";

/**
 * Shares work out among replicas. A job only says "look at this": it is removed when it is taken, and the next tick
 * queues it again if the work is still to do. Doing it once is the business of the locks and of the store's keys.
 */
export class Queue {
  private readonly created = new Set<string>();

  private constructor(
    private readonly boss: PgBoss,
    private readonly pool: Store["pool"],
  ) {}

  static async start({ pool }: Store, onError: (error: Error) => void): Promise<Queue> {
    const open = (): Promise<PgBoss> =>
      new PgBoss({
        db: { executeSql: (text, values) => pool.query(text, values) },
        schema: SCHEMA,
        schedule: false,
        deleteAfterHours: 1,
      })
        .on("error", onError)
        .start();
    // pg-boss can fail when it loses the race to install its schema. By then the winner has finished.
    return new Queue(await open().catch(open), pool);
  }

  /** A key that is already waiting is not added again. */
  async offer(queue: string, keys: readonly string[]): Promise<void> {
    if (keys.length === 0) return;
    const name = await this.nameOf(queue);
    // In one order, so that replicas offering the same keys cannot deadlock.
    await this.boss.insert(keys.toSorted().map((key) => ({ name, singletonKey: key, data: { key } })));
  }

  async take(queue: string): Promise<string | undefined> {
    return (await this.takeMany(queue, 1))[0];
  }

  async takeMany(queue: string, most: number): Promise<string[]> {
    // pg-boss's own `fetch` takes any error of the database for an empty queue, and never gives a job that a wrong clock dated ahead.
    const { rows } = await this.pool.query<{ key: string }>(
      `with next as materialized (select id from ${SCHEMA}.job where name = $1 and state = 'created'
         order by created_on, id limit $2 for update skip locked)
       delete from ${SCHEMA}.job where name = $1 and id in (table next) returning data ->> 'key' as key`,
      [await this.nameOf(queue), most],
    );
    return rows.map(({ key }) => key);
  }

  stop(): Promise<void> {
    return this.boss.stop({ graceful: false });
  }

  // pg-boss allows few characters in a name.
  private async nameOf(queue: string): Promise<string> {
    const name = createHash("sha256").update(queue).digest("hex").slice(0, 16);
    if (this.created.has(name)) return name;
    // Two at once can deadlock, and pg-boss's own `createQueue` takes no lock.
    await this.pool.query(
      `select ${SCHEMA}.create_queue($1, $2) from pg_advisory_xact_lock(hashtextextended('casewatch queues', 0))`,
      [name, { policy: "short", retryLimit: 0, retentionMinutes: 60 }],
    );
    this.created.add(name);
    return name;
  }
}
