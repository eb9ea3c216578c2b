/**
 * Nothing of a person who has left the records stays in the store. Their removal may be a mistake, so what would mend it
 * goes to an encrypted file, of which the store has only the key. A transaction reads the files into a temporary table,
 * moves rows between that and the store, and writes one new file under a new key.
 */
import { createCipheriv, createDecipheriv, randomBytes, randomUUID } from "node:crypto";
import { createReadStream, createWriteStream } from "node:fs";
import { mkdir, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGunzip, createGzip } from "node:zlib";
import type pg from "pg";
import { from as copyFrom, to as copyTo } from "pg-copy-streams";
import { giveToOwnerOf } from "./embedded/account.js";
import type { Store } from "./open-store.js";
import { inTransaction } from "./postgres/pool.js";

/** Imports and the daemon may run on different machines, so neither touches the other's files. */
export type Removal = "import" | "source";

export interface RemovalFile {
  readonly name: string;
  readonly imports: readonly number[] | null;
}

// A key is used once, and gzip's checksum finds damage.
const [CIPHER, COUNTER] = ["aes-256-ctr", Buffer.alloc(16)];

/** In its conditions `r` is a row of `removed`, and `s` a row in the store. */
export class RemovedRows {
  /** The files that are not on this machine, or are damaged. */
  readonly unread: RemovalFile[] = [];
  /** Why the rows had to stay in the store, if they did. */
  kept: string | undefined;
  private readonly read: string[] = [];
  private readonly removals: Removal[] = [];

  constructor(
    private readonly client: pg.ClientBase,
    private readonly folder: string | undefined,
  ) {}

  async open(...removals: Removal[]): Promise<void> {
    const { client, folder = "" } = this;
    this.removals.push(...removals);
    for (const removal of removals)
      await client.query(`select pg_advisory_xact_lock(hashtextextended('casewatch removals by ${removal}', 0))`);
    await client.query(
      "create temporary table removed (source text, person_id text, import integer, row jsonb) on commit drop",
    );
    const { rows } = await client.query<RemovalFile & { key: Buffer }>("select * from casewatch.removal_files");
    for (const { name, key, imports } of rows) {
      if (!removals.includes(imports ? "import" : "source")) continue;
      const unpack = (to: NodeJS.WritableStream): Promise<void> =>
        pipeline(createReadStream(join(folder, name)), createDecipheriv(CIPHER, key, COUNTER), createGunzip(), to);
      // A COPY that fails would end the transaction, so the file is tried first.
      try {
        await unpack(new Writable({ write: (_chunk, _encoding, done) => done() }));
      } catch {
        this.unread.push({ name, imports });
        continue;
      }
      await unpack(client.query(copyFrom("copy pg_temp.removed from stdin")));
      this.read.push(name);
    }
    await client.query("analyze pg_temp.removed");
  }

  /** `importId` is that of the import with whose undo data the row expires. */
  async takeOut(table: string, condition: string, importId: string): Promise<void> {
    await this.client.query(`with gone as (delete from casewatch.${table} s where ${condition} returning s.*)
      insert into pg_temp.removed select '${table}', person_id, ${importId}, to_jsonb(s) from gone s`);
  }

  async putBack(condition: string, values: unknown[] = []): Promise<number> {
    const { client } = this;
    // The condition may rest on rows that are about to move.
    await client.query("create temporary table back (like pg_temp.removed)");
    const moved = await client.query(
      `with taken as (delete from pg_temp.removed r where ${condition} returning r.*) insert into pg_temp.back table taken`,
      values,
    );
    for (const { source } of (await client.query("select distinct source from pg_temp.back")).rows) {
      await client.query(`insert into casewatch.${source} select s.*
        from pg_temp.back, jsonb_populate_record(null::casewatch.${source}, row) s
        where source = '${source}' on conflict do nothing`);
    }
    await client.query("drop table pg_temp.back");
    return moved.rowCount ?? 0;
  }

  /** Returns the files that the commit will leave without a key. */
  async save(): Promise<string[]> {
    const { client } = this;
    if (this.read.length > 0)
      await client.query("delete from casewatch.removal_files where name = any($1)", [this.read]);
    for (const removal of this.removals) {
      const own = `import is ${removal === "import" ? "not" : ""} null`;
      if (!(await client.query(`select from pg_temp.removed where ${own} limit 1`)).rowCount) continue;
      const [name, key] = [`${randomUUID()}.undo`, randomBytes(32)];
      const path = await this.create(name);
      if (!path) {
        await this.putBack(own);
        continue;
      }
      await pipeline(
        client.query(copyTo(`copy (select * from pg_temp.removed where ${own}) to stdout`)),
        createGzip(),
        createCipheriv(CIPHER, key, COUNTER),
        createWriteStream(path, { flush: true }),
      );
      const imports = "array(select distinct import from pg_temp.removed where source ^@ 'undo_')";
      const monitors = `array(select distinct row ->> 'monitor' from pg_temp.removed where ${own} and row ? 'monitor')`;
      await client.query(
        `insert into casewatch.removal_files values ($1, $2, ${removal === "import" ? imports : "null"}, ${monitors})`,
        [name, key],
      );
    }
    return this.read.map((name) => join(this.folder ?? "", name));
  }

  /** To lose the rows would be worse than to keep them, and so would be to stop the feed. */
  private async create(name: string): Promise<string | undefined> {
    if (!this.folder) return undefined;
    try {
      if (await mkdir(this.folder, { recursive: true })) giveToOwnerOf(dirname(this.folder), this.folder);
      await writeFile(join(this.folder, name), "");
      return join(this.folder, name);
    } catch (error) {
      this.kept =
        `what was kept of removed people stays in the store, since ${this.folder} cannot be written ` +
        `(${(error as NodeJS.ErrnoException).code}); name a folder that lasts as database.undoDirectory`;
      return undefined;
    }
  }
}

/** One transaction. `work` opens the removed rows, if it needs them, before it locks the verdicts. */
export async function withRemovedRows<T>(
  { pool, undoDirectory }: Pick<Store, "pool" | "undoDirectory">,
  work: (client: pg.PoolClient, removed: RemovedRows) => Promise<T>,
): Promise<T & { readonly kept?: string }> {
  let spent: string[] = [];
  const result = await inTransaction(pool, "read committed", async (client) => {
    const removed = new RemovedRows(client, undoDirectory);
    const done = await work(client, removed);
    spent = await removed.save();
    return { ...done, ...(removed.kept && { kept: removed.kept }) };
  });
  // Without its key a file is only litter.
  await Promise.allSettled(spent.map((path) => rm(path)));
  return result;
}
