import pg from "pg";
import { InputError } from "../../errors.js";
import type { Store } from "../open-store.js";
import { withoutValues } from "../postgres/safe-error.js";
import { type NoUndo, TABLE_OF } from "../records-tables.js";
import { withRemovedRows } from "../removal-files.js";
import { takeOutThoseWhoLeft } from "../removed-people.js";
import type { Signature } from "../tables.js";
import { renewStatistics } from "./erase.js";
import { type LoggedImport, lockOutImports, logCorrection } from "./log.js";

/** How many of the latest imports can be undone. It bounds how long removed rows are kept, too. */
export const UNDO_LIMIT = 10;

const WHY_NOT: Readonly<Record<NoUndo, string>> = {
  "not-recorded": "it was made by an earlier release of casewatch, which kept no record of the rows that it changed",
  "too-old": `what an import changed is kept only until ${UNDO_LIMIT} more have been made`,
  "not-in-backup": "this store was restored from a backup, which leaves out the people whom imports have removed",
  "file-lost": "an erasure could not read the file of the people whom it removed, and so destroyed that file's key",
};

export interface Undone {
  readonly undone: LoggedImport;
  /** The store's date now, or null when no import is left. */
  readonly extractedThrough: string | null;
}

/** Puts the records back as they were before the latest import, less anyone erased since. */
export async function undoImport(
  store: Pick<Store, "pool" | "undoDirectory">,
  by: Signature,
  expectedId?: number,
): Promise<Undone> {
  try {
    return await withRemovedRows(store, async (client, removed) => {
      await lockOutImports(client);
      const { rows } = await client.query(`select id, finished_at as at, mode, extracted_through as "extractedThrough",
        counts as tables, shrunk, no_undo from casewatch.imports order by id desc limit 2`);
      if (rows.length === 0) throw new InputError("there is no import to undo");
      const { no_undo, at, ...latest } = rows[0];
      const undone: LoggedImport = { ...latest, at: at.toISOString() };
      const { id } = undone;
      if (expectedId !== undefined && expectedId !== id) {
        throw new InputError(`the latest import is ${id}, not ${expectedId}, and imports are undone latest first`);
      }
      if (no_undo) {
        throw new InputError(
          `import ${id} cannot be undone: ${WHY_NOT[no_undo as NoUndo]}. ` +
            "Import the right records with --replace, or restore a backup from before it.",
        );
      }
      await removed.open("import");
      const needed = removed.unread.find(({ imports }) => imports?.includes(id));
      if (needed) {
        throw new InputError(
          `import ${id} removed people, and their file ${needed.name} is not in ${store.undoDirectory}, or is damaged. ` +
            "Undo it where it was made, copy the file here, or import the right records with --replace.",
        );
      }
      await removed.putBack(`person_id in (select person_id from pg_temp.removed where import = ${id})`);
      for (const table of Object.values(TABLE_OF)) {
        const { fields } = await client.query(`select * from casewatch.${table} limit 0`);
        const columns = fields.map(({ name }) => pg.escapeIdentifier(name));
        await client.query(`delete from casewatch.${table} where written_by = ${id};
          with back as (delete from casewatch.undo_${table} where displaced_by = ${id} returning *)
          insert into casewatch.${table} select ${columns} from back`);
        // With no import left, the statistics would go on quoting people.
        await (rows[1] ? client.query(`analyze casewatch.${table}`) : renewStatistics(client, `casewatch.${table}`));
      }
      await client.query("delete from casewatch.imports where id = $1", [id]);
      await takeOutThoseWhoLeft(client, removed);
      await logCorrection(client, "undo", by, undone);
      return { undone, extractedThrough: rows[1]?.extractedThrough ?? null };
    });
  } catch (error) {
    throw withoutValues(error, "nothing was undone");
  }
}

export async function forgetOldUndoData(client: pg.ClientBase): Promise<void> {
  const { rows } = await client.query(`update casewatch.imports set no_undo = 'too-old' where no_undo is null
    and id <= (select id from casewatch.imports order by id desc offset ${UNDO_LIMIT} limit 1) returning id`);
  if (rows.length === 0) return;
  const last = Math.max(...rows.map(({ id }) => id));
  for (const table of Object.values(TABLE_OF)) {
    await client.query(`delete from casewatch.undo_${table} where displaced_by <= $1`, [last]);
  }
}
