import { sql } from "kysely";
import type pg from "pg";
import type { ImportCounts, ImportMode, Shrink } from "../records-tables.js";
import type { Db, Signature } from "../tables.js";

export interface Signed extends Signature {
  readonly at: string;
}

export interface LoggedImport {
  readonly id: number;
  readonly at: string;
  readonly mode: ImportMode;
  /** The store's date after it. */
  readonly extractedThrough: string;
  readonly tables: ImportCounts;
  readonly shrunk: readonly Shrink[];
}

export interface Erased {
  readonly people: number;
  readonly rows: number;
}

export interface ImportLog {
  /** Oldest first. One that is `undoable` can be undone once all later ones have been. */
  readonly imports: readonly (LoggedImport & { readonly undoable: boolean; readonly undone: Signed | null })[];
  readonly erasures: readonly (Erased & Signed)[];
}

/** Keeps other imports, undos and erasures out until the transaction ends, and lets readers in. */
export async function lockOutImports(client: pg.ClientBase): Promise<void> {
  await client.query("set local statement_timeout = 0; lock table casewatch.imports in exclusive mode");
}

/** Audits an undo or an erasure, and gives the records a revision that no monitor has seen, so that all restate. */
export async function logCorrection(
  client: pg.ClientBase,
  action: "undo" | "erase",
  { actor, note }: Signature,
  details: LoggedImport | Erased,
): Promise<void> {
  const entry = "insert into casewatch.corrections (action, actor, note, details) values ($1, $2, $3, $4)";
  await client.query(entry, [action, actor, note, details]);
  await client.query(`update casewatch.imports set revision = gen_random_uuid()
    where id = (select max(id) from casewatch.imports)`);
}

export function readImportLog(db: Db): Promise<ImportLog> {
  return db
    .transaction()
    .setIsolationLevel("repeatable read")
    .execute(async (trx) => {
      const inForce = await trx
        .selectFrom("imports")
        .select(["id", "finished_at", "mode", "extracted_through as extractedThrough", "counts as tables", "shrunk"])
        .select("no_undo")
        .orderBy("id")
        .execute();
      const blocked = inForce.findLast(({ no_undo }) => no_undo !== null)?.id ?? 0;
      const imports: ImportLog["imports"][number][] = inForce.map(({ finished_at, no_undo, ...row }) => ({
        ...row,
        at: finished_at.toISOString(),
        undoable: row.id > blocked,
        undone: null,
      }));
      const erasures: (Erased & Signed)[] = [];
      for (const row of await trx.selectFrom("corrections").selectAll().orderBy("id").execute()) {
        const signed = { at: row.at.toISOString(), actor: row.actor, note: row.note };
        if (row.action === "erase") erasures.push({ ...(row.details as Erased), ...signed });
        else imports.push({ ...(row.details as LoggedImport), undoable: false, undone: signed });
      }
      return { imports: imports.sort((a, b) => a.id - b.id), erasures };
    });
}

export interface ImportShrink extends Shrink {
  /** Never used twice, so that with `table` it can name an alert. */
  readonly importId: number;
  /** Whether later imports have brought back enough rows that the table would not count as shrunk. */
  readonly recovered: boolean;
}

/** A table shrinks sharply when it is emptied, or loses a fifth of its rows and at least ten. */
export function shrankSharply(before: number, after: number): boolean {
  const lost = before - after;
  return lost > 0 && (after === 0 || (lost >= 10 && 5 * lost >= before));
}

/** The sharp shrinks of the imports in force, oldest first. One whose import is undone leaves the list. */
export async function listShrinks(db: Db): Promise<ImportShrink[]> {
  const rows = await db
    .selectFrom("imports")
    .select(["id", "shrunk", "counts"])
    .where("id", ">=", sql<number>`(select min(id) from casewatch.imports where shrunk <> '[]')`)
    .orderBy("id")
    .execute();
  return rows.flatMap(({ id, shrunk }, index) =>
    shrunk.map(({ table, before, after }) => {
      let size = after;
      const recovered = rows.slice(index + 1).some(({ counts }) => {
        size += counts[table].added - counts[table].removed;
        return !shrankSharply(before, size);
      });
      return { importId: id, table, before, after, recovered };
    }),
  );
}
