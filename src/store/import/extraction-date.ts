import type pg from "pg";
import { InputError } from "../../errors.js";
import { type Day, FAR_PAST, formatDay } from "../../stats/day.js";
import type { Surveillance } from "../../stats/sequential/monitor.js";
import { dueOn, looksDue } from "../../stats/sequential/schedule.js";
import { type ImportCounts, type ImportMode, RECORD_TABLES } from "../records-tables.js";

const FINISHED_AFTER_DAYS = 365;

export interface DateOptions {
  readonly mode: ImportMode;
  /** Given by the user, and so always taken. */
  readonly extractedThrough?: Day;
  /**
   * The monitors that read the store. With them, a batch that has no date ends with its records. Without them it runs
   * through today, which suits only records that were just generated.
   */
  readonly monitors?: readonly Surveillance[];
  readonly today: Day;
}

export interface DatedBatch {
  /** The date that the batch itself states. */
  readonly stated?: Day;
  readonly latest: Day;
  readonly tables: ImportCounts;
  readonly changed: boolean;
}

/** The import that moved the store's date to where it is. */
interface Setter {
  readonly id: number;
  readonly through: Day;
  readonly wasFuture: boolean;
  readonly counts: Partial<ImportCounts>;
}

export function refuseFuture(day: Day | undefined, today: Day, what: string, remedy = ""): void {
  if (day === undefined || day <= today) return;
  throw new InputError(`${what}, ${formatDay(day)}, is after today, ${formatDay(today)}${remedy}`);
}

/** The store's extraction date after a batch, and what the user should know about how it was chosen. */
export async function extractionDate(
  client: pg.ClientBase,
  options: DateOptions,
  batch: DatedBatch,
): Promise<{ through: Day; notes: string[] }> {
  if (options.extractedThrough !== undefined) return { through: options.extractedThrough, notes: [] };
  const notes: string[] = [];
  const { monitors, today } = options;
  const own = batch.stated ?? (monitors ? await endOfRecords(client, batch.latest, monitors, today) : today);
  let kept = options.mode === "replace" ? undefined : await setterOf(client);
  if (kept && kept.through > own && isMistaken(kept, batch)) {
    notes.push(`the stored extraction date, ${formatDay(kept.through)}, was a mistake, and this batch corrects it`);
    kept = undefined;
  }
  if (kept && kept.through > own) {
    notes.push(
      `the extraction date stays at ${formatDay(kept.through)}, from import ${kept.id}, as this batch goes no further; ` +
        "give --extracted-through to change it",
    );
    return { through: kept.through, notes };
  }
  if (own === FAR_PAST) return { through: today, notes };
  if (batch.stated === undefined && monitors) {
    notes.push(
      `no extraction date was given, so the records are taken to end with the latest of them, on ${formatDay(batch.latest)}, ` +
        "and later looks will wait; give --extracted-through if they cover more or less",
    );
  }
  return { through: own, notes };
}

/**
 * The day of the latest record, so that a stalled feed is not taken for a quiet one. A series whose periods all ended over
 * a year ago is finished, and runs on just far enough for the look that holds its last day.
 */
async function endOfRecords(
  client: pg.ClientBase,
  latest: Day,
  monitors: readonly Surveillance[],
  today: Day,
): Promise<Day> {
  if (latest >= today - FINISHED_AFTER_DAYS) return latest;
  const open = "select from casewatch.observation_periods where end_date is null or end_date > $1 limit 1";
  if ((await client.query(open, [formatDay(today)])).rows.length > 0) return latest;
  const lastLooks = monitors.flatMap((schedule) => {
    const due = dueOn(schedule, looksDue({ ...schedule, dataLagDays: 0 }, latest) + 1);
    return schedule.start <= latest && due !== undefined ? due - 1 : [];
  });
  return lastLooks.length > 0 ? lastLooks.reduce((a, b) => Math.min(a, b), today) : latest;
}

/** An earlier date usually means an older batch. Not so when the batch that set the date comes again with another. */
function isMistaken({ wasFuture, counts }: Setter, { stated, changed, tables }: DatedBatch): boolean {
  const repeated = !changed && RECORD_TABLES.every((name) => counts[name]?.read === tables[name].read);
  return wasFuture || (stated !== undefined && repeated);
}

async function setterOf(client: pg.ClientBase): Promise<Setter | undefined> {
  // Until a dated record has come, an import had only its own day to go by, so it sets nothing.
  const { rows } = await client.query<Setter>(`
    select id, extracted_through - date '1970-01-01' as through, extracted_through > imported_on as "wasFuture", counts
    from (
      select *, lag(extracted_through) over (order by id) as earlier from casewatch.imports
      where id >= (select min(id) from casewatch.imports
        where not counts @> '{"observationPeriods": {"read": 0}, "exposures": {"read": 0}, "events": {"read": 0}}')
    ) i
    where extracted_through is distinct from earlier or mode = 'replace' order by id desc limit 1`);
  return rows[0];
}
