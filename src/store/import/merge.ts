import type pg from "pg";
import { RULED_OUT, STATUS } from "../../stats/timeline/ruled-out.js";
import { type ImportMode, type RecordTable, TABLE_OF, type TableChanges } from "../records-tables.js";
import { TAKEN_BACK } from "./copy-sink.js";
import type { CorrectionTests } from "./corrections.js";
import { SHAPES } from "./shapes.js";

// Every mode writes only the difference between the batch and the store. That keeps each event's first import, tells
// whether anything changed, is all that an undo needs, and spares a TRUNCATE, which would empty the tables under a
// reader's snapshot. In the SQL, `s` is a stored row and `b` a row of the batch.

export interface Merged extends TableChanges {
  /** Added rows that look like corrections of a stored row, which stays. */
  readonly corrections: number;
  /** Added rows that lie close to such a row, and so may count twice. */
  readonly nearCopies: number;
  /** The rows that the table had. Counted only where it lost more than it gained. */
  readonly before?: number;
}

/** How a batch of exposures or events stands to the stored ones. */
export interface Revising {
  readonly hasAttributes: boolean;
  /** The stored attributes for which it has no column. */
  readonly lacks: readonly string[];
  readonly takesBack: boolean;
}

// Two rows of one day with other attributes are two rows, as a clinic's claim and a hospital's are. So a row of the batch
// replaces a stored one only if it just fills in what that lacked, or says that the same diagnosis was ruled out.
const REVISES = `b.attributes <> s.attributes and (b.attributes @> s.attributes
  or b.attributes ->> '${STATUS}' ~* '${RULED_OUT}' and b.attributes @> (s.attributes - '${STATUS}'))`;
const IS_TAKEN_BACK = `exists (select from incoming i where kind = '${TAKEN_BACK}'
  and (i.id, i.value, date '1970-01-01' + i.v0) = (s.person_id, s.code, s.start_date))`;

/** Which stored rows go when the batch lacks them. Any of the conditions is enough. */
function scopesOf(name: RecordTable, mode: ImportMode, revising: Revising | undefined): string[] {
  if (mode === "replace") return ["true"];
  if (mode === "replace-persons" && name !== "descendants") {
    return ["exists (select from pg_temp.people p where p.id = s.person_id)"];
  }
  if (name === "observationPeriods")
    return ["exists (select from pg_temp.batch b where (s.person_id, s.start_date) = (b.person_id, b.start_date))"];
  return [
    ...(revising?.hasAttributes
      ? [`exists (select from pg_temp.batch b where ${SHAPES[name].twin} and ${REVISES})`]
      : []),
    ...(revising?.takesBack ? [IS_TAKEN_BACK] : []),
  ];
}

/**
 * Brings one stored table in line with the rows in `incoming`, and keeps what it displaces. Without an import's id it
 * only counts: the three steps touch different rows, so none depends on another having been written.
 */
export async function mergeTable(
  client: pg.ClientBase,
  name: RecordTable,
  mode: ImportMode,
  importId: number | undefined,
  revising: Revising | undefined,
  tests: CorrectionTests | undefined,
): Promise<Merged> {
  const { batch, columns, same, twin, update } = SHAPES[name];
  const table = TABLE_OF[name];
  const stored = `casewatch.${table} s`;
  const run = async (statement: string): Promise<number> => (await client.query(statement)).rowCount ?? 0;
  const count = async (rows: string): Promise<number> => (await client.query(`select count(*) ${rows}`)).rows[0].count;
  const keep = `insert into casewatch.undo_${table} select ${importId}, s.*`;
  const writes = importId !== undefined;
  const dropped = `not exists (select from pg_temp.batch b where ${same})`;
  const fresh = `not exists (select from ${stored} where ${same})`;
  await run(`create temporary table batch as ${batch}`);
  await run("analyze pg_temp.batch");
  const hasRows = (await run(`select from ${stored} limit 1`)) > 0;

  let [removed, updated] = [0, 0];
  if (hasRows && mode === "add" && revising?.lacks.length) {
    // A batch that lacks a column says nothing about it.
    await client.query(
      `delete from pg_temp.batch b where ${fresh} and exists (select from ${stored}
         where ${twin} and s.attributes ?| $1 and s.attributes - $1::text[] = b.attributes)`,
      [revising.lacks],
    );
  }
  if (hasRows && mode === "add" && revising?.hasAttributes) {
    for (const column of update?.columns ?? []) {
      await run(`update pg_temp.batch b set ${column} = s.${column} from ${stored}
        where ${twin} and ${REVISES} and b.${column} is null and s.${column} is not null and ${fresh} and ${dropped}`);
    }
  }
  const scopes = scopesOf(name, mode, revising);
  // Each stands by itself in its statement, since Postgres makes no join of a subquery under an `or`.
  const outside = (some: readonly string[]): string => some.map((scope) => `and not ${scope}`).join(" ");
  const beside = async (test: string | undefined): Promise<number> =>
    hasRows && test
      ? count(
          `from pg_temp.batch b where ${fresh} and exists (select from ${stored} where ${test} and ${dropped} ${outside(scopes)})`,
        )
      : 0;
  const [corrections, nearCopies] = [await beside(tests?.corrections), await beside(tests?.nearCopies)];
  for (const [at, scope] of hasRows ? scopes.entries() : []) {
    const rows = `from ${stored} where ${dropped} and ${scope} ${outside(scopes.slice(0, at))}`;
    removed += await (writes ? run(`with gone as (delete ${rows} returning s.*) ${keep} from gone s`) : count(rows));
  }
  if (hasRows && update) {
    const newer = mode === "add" ? update.adding : update.columns.map((column) => `b.${column}`);
    const differs = `${same} and row(${update.columns.map((column) => `s.${column}`)}) is distinct from row(${newer})`;
    const rows = `from ${stored}, pg_temp.batch b where ${differs}`;
    updated = await (writes ? run(`${keep} ${rows}`) : count(rows));
    if (writes && updated > 0) {
      await run(`update ${stored} set (${update.columns}, written_by) = (${newer}, ${importId})
        from pg_temp.batch b where ${differs}`);
    }
  }

  // An event that comes back keeps the import in which it first arrived.
  const [firstColumn, firstValue, returning] =
    name === "events"
      ? [
          ", first_import",
          `, coalesce(w.first_import, ${importId})`,
          `left join (select person_id, code, event_date, min(first_import) as first_import from casewatch.undo_events
            group by 1, 2, 3) w using (person_id, code, event_date)`,
        ]
      : ["", "", ""];
  const added = await (writes
    ? run(`insert into casewatch.${table} (${columns}, written_by ${firstColumn})
        select ${columns}, ${importId} ${firstValue} from pg_temp.batch b ${returning} where ${fresh}`)
    : count(`from pg_temp.batch b where ${fresh}`));
  await run("drop table pg_temp.batch");
  if (writes && added + updated + removed > 0) await run(`analyze casewatch.${table}, casewatch.undo_${table}`);
  const before = removed > added ? (await count(`from ${stored}`)) + (writes ? removed - added : 0) : undefined;
  return { added, updated, removed, corrections, nearCopies, before };
}
