/**
 * Adding a corrected row would count it twice. In a feed of new rows it cannot be told from a late one, so a batch is
 * refused only where it shows that it sends stored rows again. In the SQL, `s` is a stored row that the batch lacks, and
 * `b` a new row of the batch.
 */
import type pg from "pg";
import { InputError } from "../../errors.js";
import type { Day } from "../../stats/day.js";
import { EVENTS, EXPOSURES } from "../../stats/timeline/columns.js";
import { RULED_OUT, STATUS } from "../../stats/timeline/ruled-out.js";
import { type RecordTable, TABLE_OF } from "../records-tables.js";

const NEAR_DAYS = 7;
const EPOCH = "date '1970-01-01'";

/** The conditions under which `b` may be a correction of `s`, and under which it seems to be one. */
export type CorrectionTests = Readonly<Record<"nearCopies" | "corrections", string>>;

/** `through` is the store's extraction date. A feed repeats the odd row by chance, so only many repeats count. */
export async function correctionTests(
  client: pg.ClientBase,
  through: Day,
): Promise<Partial<Record<RecordTable, CorrectionTests>>> {
  const count = async (rows: string): Promise<number> =>
    (await client.query(`select count(*) from ${rows}`)).rows[0].count;
  const repeats = [EXPOSURES, EVENTS].map(
    ({ name, index, columns: [day] }) => `select kind, id, v0 from incoming i where kind = '${index}' and exists (
      select from casewatch.${name} s where (s.person_id, s.code, s.${day.name}) = (i.id, i.value, ${EPOCH} + i.v0))`,
  );
  await client.query(
    `create temporary table repeats on commit drop as ${repeats.join(" union all ")}; analyze pg_temp.repeats`,
  );
  const old = await count(`incoming where kind in ('${EXPOSURES.index}', '${EVENTS.index}') and v0 <= ${through}`);
  const resendsPeople = 2 * (await count("pg_temp.repeats")) >= old;
  const ofResent = (condition: string): string =>
    `exists (select from pg_temp.repeats r where r.id = b.person_id and ${resendsPeople}) and ${condition}`;

  const ofRows = async (
    { name, index, columns }: typeof EXPOSURES | typeof EVENTS,
    may: string,
  ): Promise<CorrectionTests> => {
    const day = columns[0].name;
    const { first, repeated } = (
      await client.query(`select min(v0) as first, count(*) as repeated from pg_temp.repeats where kind = '${index}'`)
    ).rows[0];
    // An extract of the table from some day on lacks only those of the later rows that have changed at the source.
    const isExtract =
      repeated > 0 && 2 * repeated >= (await count(`casewatch.${name} where ${day} >= ${EPOCH} + ${first}`));
    const changed = isExtract
      ? `s.${day} >= ${EPOCH} + ${first} and (s.code = b.code or s.${day} = b.${day})`
      : undefined;
    const near = `s.code = b.code and abs(s.${day} - b.${day}) <= ${NEAR_DAYS}`;
    return {
      nearCopies: `s.person_id = b.person_id and ${may} and ${near}`,
      corrections: `s.person_id = b.person_id and ${may} and ${changed ?? ofResent(`${near} and b.${day} <= ${EPOCH} + ${through}`)}`,
    };
  };
  const end = (row: string): string => `coalesce(${row}.end_date, 'infinity')`;
  // Periods count as their union, so one that holds the stored one leaves no doubt.
  const narrower = `s.person_id = b.person_id and s.start_date <= ${end("b")} and b.start_date <= ${end("s")}
    and (b.start_date > s.start_date or ${end("b")} < ${end("s")})`;
  return {
    observationPeriods: { nearCopies: narrower, corrections: ofResent(narrower) },
    // A reversal, which is stored with a negative dose, and a ruled-out diagnosis are meant to stand beside the earlier row.
    exposures: await ofRows(EXPOSURES, "coalesce(b.dose, 0) >= 0"),
    events: await ofRows(EVENTS, `coalesce(b.attributes ->> '${STATUS}', '') !~* '${RULED_OUT}'`),
  };
}

export function refuseCorrections(counts: readonly (readonly [table: RecordTable, rows: number])[]): void {
  const found = counts.flatMap(([table, rows]) => (rows > 0 ? `${rows} in ${TABLE_OF[table]}` : []));
  if (found.length === 0) return;
  throw new InputError(
    "the batch seems to correct stored rows, and adding it would count them twice. It repeats stored rows, and some of its " +
      `new ones (${found.join(", ")}) resemble a stored row of the same person that it lacks. Nothing was imported. ` +
      "Give --replace if the batch is a whole extract, --replace-persons if it has all the rows of its people, " +
      "or --add if both rows are real.",
  );
}
