/** Who has left the records, and for how long what is kept of them can come back. */
import { sql } from "kysely";
import pg from "pg";
import { type Day, formatDay } from "../stats/day.js";
import { PERSON_TABLES, TABLE_OF } from "./records-tables.js";
import type { RemovedRows } from "./removal-files.js";
import type { Db } from "./tables.js";

/** An outside source has no undo, and may have been loaded in part. */
const DAYS_KEPT = 14;

const ON_IMPORTED_RECORDS = `monitor in (select l.monitor from casewatch.looks l
  join casewatch.definitions d on d.digest = l.definition where look = 1 and d.definition ->> 'source' is null)`;

const notIn = (table: string): string => `not exists (select from casewatch.${table} where person_id = s.person_id)`;
const HAS_LEFT = PERSON_TABLES.map(notIn).join(" and ");
const ORPHANED = `${ON_IMPORTED_RECORDS} and ${notIn("persons")}`;

/** Ends an import or an undo. A verdict goes and comes with its person, and lasts as long as that import's undo data. */
export async function takeOutThoseWhoLeft(client: pg.ClientBase, removed: RemovedRows): Promise<void> {
  await removed.putBack(
    "source = 'case_verdicts' and exists (select from casewatch.persons where person_id = r.person_id)",
  );
  for (const table of PERSON_TABLES) await removed.takeOut(`undo_${table}`, HAS_LEFT, "displaced_by");
  const thisImport = "pg_sequence_last_value(pg_get_serial_sequence('casewatch.imports', 'id'))";
  await removed.takeOut("case_verdicts", ORPHANED, `coalesce(${thisImport}, 0)`);
  const final = "(select max(id) from casewatch.imports where no_undo is not null)";
  await client.query(`delete from pg_temp.removed where import <= ${final};
    delete from casewatch.removal_files where imports <> '{}' and ${final} >= all(imports)`);
}

/** Those that have verdicts, in the store or outside it. */
export async function monitorsWithVerdicts(db: Db): Promise<string[]> {
  const { rows } = await sql<{ monitor: string }>`select monitor from casewatch.case_verdicts
    union select unnest(monitors) from casewatch.removal_files`.execute(db);
  return rows.map(({ monitor }) => monitor);
}

export interface CasesInSource {
  readonly monitor: string;
  readonly ids: readonly string[];
  /** The source may have been loaded in part. */
  readonly isInDoubt: boolean;
}

/**
 * Takes out the verdicts of people whom an outside source no longer has as cases, and deletes them once they have been
 * missing long enough. Those of people who are back are put back. Returns the monitors of each.
 */
export async function followSources(
  client: pg.ClientBase,
  removed: RemovedRows,
  sources: readonly CasesInSource[],
  today: Day,
): Promise<{ returned: string[]; deleted: string[] }> {
  await removed.open("source");
  await client.query("lock table casewatch.case_verdicts in share row exclusive mode");
  const returned: string[] = [];
  for (const { monitor, ids, isInDoubt } of sources) {
    const isOwn = "row ->> 'monitor' = $1";
    if (await removed.putBack(`${isOwn} and person_id in (select unnest($2::text[]))`, [monitor, ids]))
      returned.push(monitor);
    await client.query(
      `update casewatch.case_verdicts set missing_since = case when person_id not in (select unnest($2::text[]))
         then least(missing_since, $3) end where monitor = $1`,
      [monitor, ids, formatDay(today)],
    );
    // The days count from when the loss is accepted, and from today if a clock was ahead.
    await client.query(
      `update pg_temp.removed set row = row || jsonb_build_object('missing_since', $2::text)
       where ${isOwn} and ($3 or row ->> 'missing_since' > $2)`,
      [monitor, formatDay(today), isInDoubt],
    );
  }
  await removed.takeOut("case_verdicts", "missing_since is not null", "null");
  const { rows } = await client.query(
    "delete from pg_temp.removed where row ->> 'missing_since' <= $1 returning row ->> 'monitor' as monitor",
    [formatDay(today - DAYS_KEPT)],
  );
  await client.query(`delete from casewatch.removal_files 
    where coalesce(imports, '{}') = '{}' and written_on <= current_date - ${DAYS_KEPT}`);
  return { returned, deleted: [...new Set<string>(rows.map(({ monitor }) => monitor))] };
}

/**
 * Queries that stand in for whole tables in a backup, which may be of an earlier schema. It holds no key of a file, and
 * nothing of removed people that had to stay in the store. The imports that cannot be undone without them are marked.
 */
export async function withoutRemovedPeople(
  client: pg.ClientBase,
  tables: readonly { readonly name: string; readonly columns: readonly string[] }[],
): Promise<Map<string, string>> {
  const columnsOf = new Map(tables.map(({ name, columns }) => [name, columns]));
  const queries = new Map([["removal_files", "select * from casewatch.removal_files limit 0"]]);
  const present = columnsOf.get("case_verdicts")?.includes("missing_since") ? "missing_since is null" : "true";
  queries.set("case_verdicts", `select * from casewatch.case_verdicts s where ${present} and not (${ORPHANED})`);
  const columns = columnsOf.get("imports");
  if (!columns?.includes("no_undo")) return queries;
  const lost = PERSON_TABLES.map((name) => `select displaced_by from casewatch.undo_${name} s where ${HAS_LEFT}`);
  if (columnsOf.has("removal_files")) lost.push("select unnest(imports) from casewatch.removal_files");
  // Undo goes latest first, so every import before such a one is out of reach too.
  const { rows } = await client.query(
    `select coalesce(max(id), 0) as last from (${lost.join(" union all ")}) lost (id)`,
  );
  const marked = `case when id <= ${rows[0].last} then coalesce(no_undo, 'not-in-backup') else no_undo end`;
  const selected = columns.map((name) => (name === "no_undo" ? marked : pg.escapeIdentifier(name)));
  queries.set("imports", `select ${selected} from casewatch.imports`);
  for (const name of Object.values(TABLE_OF))
    queries.set(`undo_${name}`, `select * from casewatch.undo_${name} where displaced_by > ${rows[0].last}`);
  return queries;
}
