/**
 * Adding a corrected row would count it twice, and replacing the stored row would lose a real one if it is no correction.
 * Only the user knows which it is. In the SQL, `s` is a stored row that the batch lacks and `b` a new row of the batch.
 */
import type pg from "pg";
import { InputError } from "../../errors.js";
import { type Day, FAR_FUTURE } from "../../stats/day.js";
import { EVENTS, EXPOSURES } from "../../stats/timeline/columns.js";
import { RULED_OUT, STATUS } from "../../stats/timeline/ruled-out.js";
import { type RecordTable, TABLE_OF } from "../records-tables.js";

const NEAR_DAYS = 7;

/** For each table, the condition under which `b` looks like a correction of `s`. `through` is the store's extraction date. */
export async function correctionTests(
  client: pg.ClientBase,
  through: Day,
): Promise<Partial<Record<RecordTable, string>>> {
  const repeated = [EXPOSURES, EVENTS].map(
    ({ name, index, columns: [day] }) => `(select min(v0) from incoming i join casewatch.${name} s
      on (s.person_id, s.code, s.${day.name}) = (i.id, i.value, date '1970-01-01' + i.v0) where kind = '${index}')`,
  );
  // A batch that sends stored rows again is an extract from that day on, so a later row that it lacks has changed at the source.
  const resentFrom: Day = (await client.query(`select least(${repeated}, ${FAR_FUTURE}) as day`)).rows[0].day;
  const changed = (day: string): string => `s.person_id = b.person_id and (
    s.code = b.code and abs(s.${day} - b.${day}) <= ${NEAR_DAYS} and b.${day} - date '1970-01-01' <= ${through}
    or s.${day} - date '1970-01-01' >= ${resentFrom} and (s.code = b.code or s.${day} = b.${day}))`;
  const end = (row: string): string => `coalesce(${row}.end_date, 'infinity')`;
  return {
    // Periods count as their union, so one that holds the stored one leaves no doubt.
    observationPeriods: `s.person_id = b.person_id and s.start_date <= ${end("b")} and b.start_date <= ${end("s")}
      and (b.start_date > s.start_date or ${end("b")} < ${end("s")})`,
    // A reversal, which is stored with a negative dose, and a ruled-out diagnosis are meant to stand beside the earlier row.
    exposures: `${changed("start_date")} and coalesce(b.dose, 0) >= 0`,
    events: `${changed("event_date")} and coalesce(b.attributes ->> '${STATUS}', '') !~* '${RULED_OUT}'`,
  };
}

export function refuseCorrections(counts: readonly (readonly [table: RecordTable, rows: number])[]): void {
  const found = counts.flatMap(([table, rows]) => (rows > 0 ? `${rows} in ${TABLE_OF[table]}` : []));
  if (found.length === 0) return;
  throw new InputError(
    "the batch seems to correct stored rows, and adding it would count them twice. Some of its new rows " +
      `(${found.join(", ")}) resemble a stored row of the same person that it lacks. Nothing was imported. ` +
      "Give --replace if the batch is a whole extract, --replace-persons if it has all the rows of its people, " +
      "or --add if both rows are real.",
  );
}
