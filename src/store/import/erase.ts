import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { InputError } from "../../errors.js";
import { discardWal } from "../embedded/discard-wal.js";
import type { Store } from "../open-store.js";
import { safeMessage, withoutValues } from "../postgres/safe-error.js";
import { type RemovedRows, withRemovedRows } from "../removal-files.js";
import { redoReviewsOfPeople } from "../reviews.js";
import type { Db, Signature } from "../tables.js";
import { type Erased, lockOutImports, logCorrection } from "./log.js";

export interface EraseOptions extends Signature {
  /** Go on when an id has no rows, as when an erasure is repeated. */
  readonly ignoreMissing?: boolean;
  /** How long to wait for each transaction that is in the way. */
  readonly waitSeconds?: number;
}

export interface Erasure extends Erased {
  /** Why the deleted rows may still lie in the server's files, or null when those were rewritten. */
  readonly unfinished: string | null;
  /** Whether the server let its dead statistics be removed, which can quote a few values of each column. */
  readonly statisticsCleared: boolean;
  readonly walCleared: boolean;
  /** The monitors whose reviews rested on their verdicts, and are queued again. */
  readonly reviewsOf: readonly string[];
  /** How many notes named one of them. */
  readonly notes: number;
  /** How many files of removed people could not be read, and so had their keys destroyed. */
  readonly filesLost: number;
}

const ERASED = "[erased]";

class StillInUse extends Error {}

/** Deletes these people from every table that has a `person_id` and from notes, and then from the files beneath the tables. */
export async function erasePeople(
  store: Pick<Store, "db" | "pool" | "embedded" | "undoDirectory">,
  ids: readonly string[],
  options: EraseOptions,
): Promise<Erasure> {
  if (ids.some((id) => id !== "" && patternOf(id).test(`${options.actor} ${options.note}`))) {
    throw new InputError("--note and --by are kept for good, so they may not hold an id that is being erased");
  }
  const { tables, transaction, ...erased } = await withRemovedRows(store, (client, removed) =>
    deleteRows(client, removed, store.db, ids, options),
  ).catch((error) => {
    throw withoutValues(error, "nobody was erased");
  });
  const client = await store.pool.connect();
  try {
    const statisticsCleared = await rewrite(client, tables, transaction, options.waitSeconds ?? 60);
    const walCleared = store.embedded && (await discardWal(client));
    const unfinished = store.embedded && !walCleared ? "the server kept some of its write-ahead log" : null;
    return { ...erased, unfinished, statisticsCleared, walCleared };
  } catch (error) {
    if (!(error instanceof StillInUse || error instanceof pg.DatabaseError)) throw error;
    const unfinished = error instanceof pg.DatabaseError ? safeMessage(error) : error.message;
    return { ...erased, unfinished, statisticsCleared: false, walCleared: false };
  } finally {
    // Its settings must not reach the pool's next user.
    client.release(true);
  }
}

async function deleteRows(
  client: pg.ClientBase,
  removed: RemovedRows,
  compiler: Db,
  ids: readonly string[],
  options: EraseOptions,
): Promise<Erased & Pick<Erasure, "reviewsOf" | "notes" | "filesLost"> & { tables: string[]; transaction: string }> {
  await lockOutImports(client);
  await removed.open("import", "source");
  await client.query("lock table casewatch.case_verdicts in share row exclusive mode");
  await removed.putBack("person_id = any($1)", [ids]);
  // They may be in a file that cannot be read here.
  await client.query(
    `with lost as (delete from casewatch.removal_files where name = any($1) returning imports)
     update casewatch.imports set no_undo = 'file-lost' where no_undo is null and id <= any(select unnest(imports) from lost)`,
    [removed.unread.map(({ name }) => name)],
  );
  const redo = redoReviewsOfPeople(ids).compile(compiler);
  const redone = await client.query(redo.sql, [...redo.parameters]);
  const listed = await client.query(`select format('casewatch.%I', relname) as name
    from pg_class c join pg_attribute on attrelid = c.oid
    where relnamespace = 'casewatch'::regnamespace and relkind = 'r' and attname = 'person_id' order by relname`);
  const tables: string[] = listed.rows.map(({ name }) => name);
  const found = new Set<string>();
  let rows = 0;
  for (const table of tables) {
    const deleted = await client.query(`delete from ${table} where person_id = any($1) returning person_id`, [ids]);
    for (const { person_id } of deleted.rows) found.add(person_id);
    rows += deleted.rows.length;
  }
  const scrubbed = await scrubNotes(client, ids, found);
  tables.push(...scrubbed.tables, "casewatch.removal_files");
  // By position, because errors end up in logs.
  const missing = ids.flatMap((id, index) => (found.has(id) ? [] : [String(index + 1)]));
  if (missing.length > 0 && !options.ignoreMissing) {
    throw new InputError(
      `nothing is stored under the ${missing.length > 1 ? "ids in positions" : "id in position"} ${missing.join(", ")} ` +
        "of those given, so nobody was erased. Ids must match exactly; add --ignore-missing to go on all the same." +
        (removed.unread.length > 0 ? " That also destroys the files of removed people that cannot be read here." : ""),
    );
  }
  for (const table of tables) await renewStatistics(client, table);
  const erased = { people: found.size, rows };
  await logCorrection(client, "erase", options, erased);
  const { transaction } = (await client.query("select pg_current_xact_id()::text as transaction")).rows[0];
  return {
    ...erased,
    notes: scrubbed.notes,
    filesLost: removed.unread.length,
    tables,
    transaction,
    reviewsOf: [...new Set<string>(redone.rows.map(({ monitor }) => monitor))],
  };
}

/** An id as a word of its own, in any capitals. Part of a date, a time or a decimal number is none. */
function patternOf(id: string): RegExp {
  const literal = id.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  const word = `(?<![\\p{L}\\p{N}])${literal}(?![\\p{L}\\p{N}])`;
  return new RegExp(/^\d{1,4}$/.test(id) ? `(?<!\\d[-./:])${word}(?![-./:]\\d)` : word, "giu");
}

/** Takes the ids out of all that staff have typed, which is the one change that the append-only tables allow. Adds to `found`. */
async function scrubNotes(
  client: pg.ClientBase,
  ids: readonly string[],
  found: Set<string>,
): Promise<{ tables: string[]; notes: number }> {
  const { rows: columns } = await client.query(`select format('casewatch.%I', relname) as table, attname as name,
      exists (select from pg_trigger where tgrelid = c.oid and tgname = 'append_only') as guarded
    from pg_class c join pg_attribute on attrelid = c.oid
    where relnamespace = 'casewatch'::regnamespace and relkind = 'r' and attname in ('note', 'owner') order by 1, 2`);
  // The longest first, since one id may be a word of another.
  const patterns = ids
    .filter(Boolean)
    .sort((a, b) => b.length - a.length)
    .map((id) => [id, patternOf(id)] as const);
  let notes = 0;
  for (const { table, name, guarded } of columns) {
    const { rows } = await client.query(`select distinct ${name} as text from ${table} where ${name} <> ''`);
    for (const { text } of rows) {
      let clean: string = text;
      for (const [id, pattern] of patterns) clean = clean.replace(pattern, () => found.add(id) && ERASED);
      if (clean === text) continue;
      if (guarded) await client.query(`alter table ${table} disable trigger append_only`);
      notes += (await client.query(`update ${table} set ${name} = $1 where ${name} = $2`, [clean, text])).rowCount ?? 0;
      if (guarded) await client.query(`alter table ${table} enable trigger append_only`);
    }
  }
  return { tables: [...new Set<string>(columns.map(({ table }) => table))], notes };
}

/** The planner's statistics quote values from each column. */
export async function renewStatistics(client: pg.ClientBase, table: string): Promise<void> {
  await client.query(`analyze ${table}`);
  if ((await client.query(`select from ${table} limit 1`)).rowCount) return;
  // ANALYZE leaves those of an empty table as they were. Giving a column the type that it has already drops them.
  const { rows } = await client.query(
    `select format('alter %I type %s %s', attname, format_type(atttypid, atttypmod),
       'collate ' || nullif(attcollation, 0)::regcollation) as change
     from pg_attribute a join pg_class c on c.oid = attrelid
     where attrelid = $1::regclass and pg_has_role(relowner, 'usage') and exists (select from pg_stats s
       where (s.schemaname, s.tablename, s.attname) = ('casewatch', c.relname, a.attname))`,
    [table],
  );
  if (rows.length > 0) await client.query(`alter table ${table} ${rows.map(({ change }) => change)}`);
}

/** Copies the live rows to new files. Says whether that could be done for the statistics too. */
async function rewrite(
  client: pg.ClientBase,
  tables: readonly string[],
  transaction: string,
  waitSeconds: number,
): Promise<boolean> {
  await client.query(`set statement_timeout = 0; set lock_timeout = ${Math.ceil(waitSeconds * 1000)}`);
  // VACUUM FULL would copy a deleted row that an older snapshot can still see.
  const older = `select pg_snapshot_xmin(pg_current_snapshot()) <= $1::xid8 or exists (select from pg_stat_activity
    where datname = current_database() and pid <> pg_backend_pid() and age(backend_xmin) >= age($1::xid8::xid)) as open`;
  const deadline = performance.now() + waitSeconds * 1000;
  while ((await client.query(older, [transaction])).rows[0].open) {
    if (performance.now() > deadline) {
      throw new StillInUse("a transaction from before the erasure, such as a backup, is still open");
    }
    await sleep(100);
  }
  for (const table of tables) await client.query(`vacuum full ${table}`);
  // A role that does not own the database gets only a warning.
  const file = async (): Promise<number> =>
    (await client.query("select pg_relation_filenode('pg_catalog.pg_statistic') as file")).rows[0].file;
  const before = await file();
  await client.query("vacuum full pg_catalog.pg_statistic");
  return (await file()) !== before;
}
