import { randomUUID } from "node:crypto";
import type pg from "pg";
import { from as copyFrom } from "pg-copy-streams";
import { InputError } from "../../errors.js";
import { type Day, formatDay } from "../../stats/day.js";
import { PERSONS } from "../../stats/timeline/columns.js";
import type { RowAttributeNames } from "../../stats/timeline/records.js";
import type { Store } from "../open-store.js";
import { withoutValues } from "../postgres/safe-error.js";
import { type ImportCounts, type ImportMode, RECORD_TABLES, type RecordTable, type Shrink } from "../records-tables.js";
import { type RemovedRows, withRemovedRows } from "../removal-files.js";
import { takeOutThoseWhoLeft } from "../removed-people.js";
import { CopySink, CREATE_INCOMING, DESCENDANT } from "./copy-sink.js";
import { correctionTests, refuseCorrections } from "./corrections.js";
import { type DateOptions, extractionDate, refuseFuture } from "./extraction-date.js";
import { lockOutImports, shrankSharply } from "./log.js";
import { mergeTable, type Revising } from "./merge.js";
import { forgetOldUndoData } from "./undo.js";

export interface ImportOptions extends DateOptions {
  /** The first day that the stored records cover. It stands until another import states one. */
  readonly extractedFrom?: Day;
  /** Nobody has said how to take the batch, so it is added only if no row looks like a correction. */
  readonly unlessCorrecting?: boolean;
  /** Only says what the import would do. */
  readonly dryRun?: boolean;
}

export interface ImportSummary {
  /** Absent in a dry run. */
  readonly id?: number;
  readonly mode: ImportMode;
  /** The store's date after this import. */
  readonly extractedThrough: Day;
  /** Whether any row was added, updated or removed. */
  readonly changed: boolean;
  readonly tables: ImportCounts;
  readonly shrunk: readonly Shrink[];
  /** Added rows that may be corrections of stored ones, which stay. */
  readonly nearCopies: Readonly<Partial<Record<RecordTable, number>>>;
  /** How the extraction date was chosen, where that needs saying. */
  readonly notes: readonly string[];
}

interface LastImport {
  readonly first: Day | null;
  readonly through: Day;
  readonly attributes: string[];
  readonly rowAttributes: RowAttributeNames;
  readonly revision: string;
}

const LAST_IMPORT = `select extracted_through - date '1970-01-01' as through, extracted_from - date '1970-01-01' as first,
  attributes, row_attributes as "rowAttributes", revision from casewatch.imports order by id desc limit 1`;

/** Stores all the rows that `read` gives its sink, or none. `stored` are the attributes that the store's rows have. */
export async function importRecords(
  store: Pick<Store, "pool" | "undoDirectory">,
  options: ImportOptions,
  read: (sink: CopySink, stored: RowAttributeNames) => Promise<{ readonly extractedThrough?: Day }>,
): Promise<ImportSummary> {
  const { today } = options;
  refuseFuture(options.extractedThrough, today, "--extracted-through");
  try {
    const { kept, ...summary } = await withRemovedRows(store, async (client, removed) => {
      // A table that was empty when last analysed would get a nested loop, which rescans it as it grows.
      await client.query(`set local statement_timeout = 0; set local enable_nestloop = off; set local jit = off;
        set local work_mem = '32MB'; ${CREATE_INCOMING}`);
      const stored = (await client.query<LastImport>(LAST_IMPORT)).rows[0]?.rowAttributes ?? {};
      const sink = new CopySink(client.query(copyFrom("copy incoming from stdin")), today);
      const stated = (await read(sink, stored)).extractedThrough;
      const remedy = "; correct it in the export, or give --extracted-through";
      refuseFuture(options.extractedThrough ?? stated, today, "the batch's extraction date", remedy);
      await sink.end();
      return await merge(client, removed, sink, options, stated);
    });
    return kept ? { ...summary, notes: [...summary.notes, kept] } : summary;
  } catch (error) {
    throw withoutValues(error, "the import failed");
  }
}

async function merge(
  client: pg.ClientBase,
  removed: RemovedRows,
  sink: CopySink,
  options: ImportOptions,
  stated: Day | undefined,
): Promise<ImportSummary> {
  const { mode } = options;
  await lockOutImports(client);
  const last: LastImport | undefined = (await client.query<LastImport>(LAST_IMPORT)).rows[0];
  if (mode === "replace" && last && RECORD_TABLES.every((name) => sink.rows[name] === 0)) {
    throw new InputError("the batch has no rows, so the stored records were not replaced");
  }
  if (mode === "replace-persons") await listPeople(client);
  const nextId = "select nextval(pg_get_serial_sequence('casewatch.imports', 'id')) as id";
  const id: number | undefined = options.dryRun ? undefined : (await client.query(nextId)).rows[0].id;
  if (id !== undefined) {
    await removed.open("import");
    await removed.putBack("person_id in (select id from incoming)");
  }

  const tables = {} as Record<RecordTable, ImportCounts[RecordTable]>;
  const corrects = options.unlessCorrecting && last ? await correctionTests(client, last.through) : {};
  const nearCopies: Partial<Record<RecordTable, number>> = {};
  const corrected: [RecordTable, number][] = [];
  const shrunk: Shrink[] = [];
  for (const table of RECORD_TABLES) {
    const revising = table === "exposures" || table === "events" ? revisingOf(table, sink, last) : undefined;
    const {
      before,
      corrections,
      nearCopies: near,
      ...changes
    } = await mergeTable(client, table, mode, id, revising, corrects[table]);
    tables[table] = { read: sink.rows[table], ...changes };
    if (near > 0) nearCopies[table] = near;
    corrected.push([table, corrections]);
    if (before === undefined) continue;
    const after = before + changes.added - changes.removed;
    if (shrankSharply(before, after)) shrunk.push({ table, before, after });
  }
  refuseCorrections(corrected);
  const changed = Object.values(tables).some(({ added, updated, removed }) => added + updated + removed > 0);
  const { through, notes } = await extractionDate(client, options, { stated, latest: sink.latest, tables, changed });
  const first = options.extractedFrom ?? last?.first ?? null;
  if (first !== null && first > through) {
    throw new InputError(
      `the first day, ${formatDay(first)}, is after the extraction date, ${formatDay(through)}; give an earlier --extracted-from`,
    );
  }
  if (first !== null && options.extractedFrom === undefined && mode === "replace")
    notes.push(`the first day stays at ${formatDay(first)}; give --extracted-from to change it`);
  if (id !== undefined) {
    const attributes = [...new Set([...(mode === "replace" ? [] : (last?.attributes ?? [])), ...sink.attributes])];
    const rowAttributes = Object.fromEntries(
      Object.entries(sink.rowAttributes).map(([table, names]) => {
        const stored = last?.rowAttributes[table as keyof RowAttributeNames] ?? [];
        // A table with no rows shows no columns.
        const stay = mode !== "replace" || sink.rows[table as RecordTable] === 0;
        return [table, [...new Set([...(stay ? stored : []), ...names])].sort()];
      }),
    );
    const revision =
      last && !changed && last.through === through && last.first === first ? last.revision : randomUUID();
    await client.query(
      `insert into casewatch.imports
         (id, imported_on, mode, extracted_through, attributes, revision, counts, shrunk, no_undo, extracted_from, row_attributes)
       overriding system value values ($1, $2, $3, $4, $5, $6, $7, $8, null, $9, $10)`,
      [
        id,
        formatDay(options.today),
        mode,
        formatDay(through),
        attributes,
        revision,
        tables,
        JSON.stringify(shrunk),
        first === null ? null : formatDay(first),
        rowAttributes,
      ],
    );
    await forgetOldUndoData(client);
    await takeOutThoseWhoLeft(client, removed);
  }
  return { id, mode, extractedThrough: through, changed, tables, shrunk, nearCopies, notes };
}

function revisingOf(table: "exposures" | "events", sink: CopySink, last: LastImport | undefined): Revising {
  const names = sink.rowAttributes[table];
  return {
    hasAttributes: names.size > 0,
    lacks: last?.rowAttributes[table]?.filter((name) => !names.has(name)) ?? [],
    takesBack: table === "exposures" && sink.takenBack > 0,
  };
}

/** Fills the table `people` with everyone whose rows the batch replaces. */
async function listPeople(client: pg.ClientBase): Promise<void> {
  await client.query(`create temporary table people on commit drop as
    select id, bool_or(kind = '${PERSONS.index}') as listed from incoming where kind < '${DESCENDANT}' group by id;
    analyze pg_temp.people`);
  const { rows } = await client.query(
    "select count(*) from pg_temp.people join casewatch.persons on person_id = id where not listed",
  );
  // Replacing them would delete all that the batch does not repeat, and adding their rows would double corrections.
  if (rows[0].count > 0) {
    throw new InputError(
      `the batch has rows of stored people (${rows[0].count}) whom its table of persons lacks; ` +
        "--replace-persons needs each person's own row, and all their other rows. Nothing was imported.",
    );
  }
}
