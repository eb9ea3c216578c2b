import { countText } from "../results/words/numbers.js";
import type { TableName } from "../stats/timeline/columns.js";

/**
 * - `note`: handled, and the result stands.
 * - `warning`: the rows counted can make a result wrong.
 * - `serious`: the study does not see what it asks for, or the records do not end where they seem to.
 */
export type OddityLevel = "note" | "warning" | "serious";
export type RecordTable = TableName;

interface Kind {
  readonly level: OddityLevel;
  readonly remedy: string;
  /** The thing is there or not, and its count is always 1. */
  readonly once?: true;
}

const GIVE_DATE = "give the last day that the data covers with --extracted-through";
const GIVE_FIRST = "give the first day that the data covers with --extracted-from, or a source's extractedFrom";

const KINDS = {
  "bad-rows": { level: "warning", remedy: "mend them in the source" },
  "empty-table": { level: "warning", once: true, remedy: "check the export" },
  "missing-text": {
    level: "note",
    once: true,
    remedy: "if it is a real value, set `missing: []` in a --mapping file",
  },
  "unreadable-values": { level: "warning", remedy: "write dates as YYYY-MM-DD, and days as whole numbers" },
  "unreadable-extra": { level: "warning", once: true, remedy: "the analysis goes on without it" },
  "unknown-persons": { level: "warning", remedy: "ids are text, so 00042 is not 42" },
  "unlinked-table": { level: "serious", once: true, remedy: "ids are text, so 00042 is not 42" },
  "number-ids": { level: "note", remedy: "store ids as text or as integers" },
  "mixed-dates": { level: "warning", once: true, remedy: "export the column again, with every date as YYYY-MM-DD" },
  "birth-years": { level: "warning", once: true, remedy: "if they count days, write the births as YYYY-MM-DD" },
  "guessed-births": {
    level: "note",
    remedy: "a missing day is the 15th, a missing month June, and both 1 July",
  },
  "births-moved": { level: "note", remedy: "give whole birth dates if age matters" },
  "heaped-births": {
    level: "warning",
    remedy: "if these are guesses, give only the known part, such as 1960 or 1960-03",
  },
  "before-birth": { level: "warning", remedy: "such a date often stands for an unknown one; mend it, or the birth" },
  "just-before-birth": { level: "warning", remedy: "they still count as first events and as doses; check the births" },
  "after-death": { level: "warning", remedy: "check the dates of death" },
  "observed-after-death": {
    level: "warning",
    remedy: "the guarded model and comparators allow for it; for another model, end each period where that model asks",
  },
  "impossible-dates": { level: "warning", remedy: "mend them in the source" },
  "no-deaths": {
    level: "note",
    once: true,
    remedy: "if the event can be fatal, give death_date, or OMOP's DEATH table",
  },
  "late-records": { level: "note", remedy: "a look sees only the events that were recorded by its day" },
  "start-cut": { level: "note", remedy: "nobody is observed before that day" },
  "start-inferred": { level: "warning", remedy: GIVE_FIRST },
  "start-doubtful": { level: "warning", once: true, remedy: `see whether the coding changed, or ${GIVE_FIRST}` },
  "periods-from-records": {
    level: "serious",
    remedy:
      "such periods bias a relative incidence, most often downwards; take them from enrolment, or observe everyone from " +
      "one day with --observe-everyone-from or a source's observeEveryoneFrom",
  },
  "one-period": {
    level: "warning",
    once: true,
    remedy: "this assumes that nobody joined or left; days on which someone was away pass for days without an event",
  },
  "end-inferred": { level: "warning", remedy: GIVE_DATE },
  "end-doubtful": { level: "serious", once: true, remedy: `look for a mistyped year, or ${GIVE_DATE}` },
  "periods-cut": { level: "note", remedy: "nobody is observed past that day" },
  "after-end": { level: "warning", remedy: "check their dates, and the extraction date" },
  "looks-past-data": { level: "warning", remedy: "they lack records that may yet come, so do not rely on them" },
  "days-supply": { level: "note", remedy: "the supply starts on the first day" },
  "no-end-column": { level: "note", once: true, remedy: "if yours has another name, give it with --mapping" },
  "unmapped-concept": { level: "note", remedy: "concept 0 stands for any code that was not mapped" },
  "eras-read": {
    level: "warning",
    once: true,
    remedy: "supply the table that they are made from, or name the era table",
  },
  "eras-passed-over": {
    level: "note",
    once: true,
    remedy: "an ingredient then needs `descendants: true`; to read the eras, name their table",
  },
  "not-given": {
    level: "note",
    remedy: "to count them in your own tables, set `status: null` among the exposures' columns",
  },
  "unknown-status": {
    level: "warning",
    remedy: "write not-done for a dose that was not given, or set `status: null` among the exposures' columns",
  },
  "reversed-doses": { level: "note", remedy: "neither the row nor the dose that it reverses counts" },
  "unmatched-reversals": {
    level: "warning",
    remedy: "check that a reversal has its dose's code, and its date or supply",
  },
  "far-ends": { level: "note", remedy: "such an end stands for an unknown one" },
  "future-doses": { level: "warning", remedy: "leave bookings out, and look for a mistyped year or another calendar" },
  "code-lists": { level: "note", once: true, remedy: "each code counts as a row of its own" },
  "code-lists-missed": {
    level: "serious",
    remedy: "they match no code; give each code its own row in a view, or import again with --replace",
  },
  "code-spellings": {
    level: "note",
    remedy: "a filler, a trailing mark or a drug code's hyphens do not change a code",
  },
  "code-has-descendants": { level: "serious", remedy: "they do not count; to take them, set `descendants: true`" },
  "code-has-subcodes": { level: "warning", remedy: "they do not count; to take them, list it under `codePrefixes`" },
  "code-unmatched": { level: "serious", once: true, remedy: "check the spelling, and the table that is read" },
  "code-look-alike": { level: "serious", remedy: "if they mean the same, list both" },
  "values-look-alike": { level: "note", once: true, remedy: "a study matches each exactly as it is written" },
  "code-not-in-hierarchy": { level: "warning", once: true, remedy: "list the codes below it yourself" },
  "value-unmatched": {
    level: "serious",
    once: true,
    remedy: "check the spelling; `casewatch inspect` lists each column's values",
  },
  "value-unknown": {
    level: "warning",
    remedy: 'they do not pass it, unless it lists their value; write an empty one as ""',
  },
  "ruled-out": { level: "note", remedy: "to count them, list their status in a `where`" },
  "free-text": {
    level: "warning",
    remedy: "an attribute is a short label; set the column to null in a --mapping file",
  },
  "subgroup-unmatched": {
    level: "serious",
    once: true,
    remedy: "values match exactly as written; see how the persons table writes them",
  },
  "subgroup-look-alike": { level: "serious", remedy: "if they mean the same, list both" },
  "subgroup-unknown": { level: "warning", remedy: 'they are left out, unless you list the value ""' },
  "voided-resources": { level: "note", remedy: "their status says that they are not to be counted" },
  "unusable-resources": { level: "warning", remedy: "ask the export's maker to fill in what they lack" },
  "stand-in-dates": {
    level: "warning",
    remedy: "such a day may be later than the onset; ask for onsets or encounters",
  },
  "merged-persons": { level: "note", remedy: "their records count as those of the Patient that replaced them" },
  "export-errors": { level: "warning", remedy: "records may be missing, so read the server's errors and export again" },
  "doses-unread": { level: "note", once: true, remedy: "this study does not use dose numbers" },
  "close-doses": { level: "warning", remedy: "if each pair is one dose recorded twice, set `gapDays: 2`" },
  "washout-bias": {
    level: "warning",
    remedy:
      "the standard model then gives a little too low an estimate, and the guarded one a little too high; compare the two",
  },
} as const satisfies Record<string, Kind>;

export type OddityKind = keyof typeof KINDS;

/** Something odd in a set of records. It holds no id, and no value of one person's. */
export interface Oddity {
  readonly kind: OddityKind;
  readonly level: OddityLevel;
  readonly table: RecordTable;
  /** Of what the message names. It stands apart from the words, so that a small one can be masked. */
  readonly count: number;
  readonly message: string;
  readonly remedy: string;
}

/** Adds up oddities that have the same kind, table and words. */
export class Oddities {
  private readonly found = new Map<string, Oddity>();

  add(kind: OddityKind, table: RecordTable, message: string, count = 1, level?: OddityLevel): void {
    if (count === 0) return;
    const { remedy, once, ...usual }: Kind = KINDS[kind];
    const key = `${kind} ${table} ${message}`;
    const total = once ? 1 : count + (this.found.get(key)?.count ?? 0);
    this.found.set(key, { kind, level: level ?? usual.level, table, count: total, message, remedy });
  }

  addAll(others: Oddities): void {
    for (const { kind, table, message, count, level } of others.list()) this.add(kind, table, message, count, level);
  }

  list(): Oddity[] {
    return [...this.found.values()];
  }
}

/** The thing is there or not, so its count says nothing. */
export function isOnce(kind: OddityKind): boolean {
  return "once" in KINDS[kind];
}

/** One line. A masked count is null. */
export function oddityText(oddity: Omit<Oddity, "count"> & { readonly count: number | null }): string {
  const { kind, table, message, count, remedy } = oddity;
  return `${table}: ${message}${isOnce(kind) ? "" : `: ${countText(count)}`}; ${remedy}`;
}

/** As a command prints it. */
export function oddityNote(oddity: Oddity): string {
  return `${oddity.level === "note" ? "note" : "warning"}: ${oddityText(oddity)}`;
}

/** A result with its oddities, if there are any. */
export function withOddities<Result extends object>(
  result: Result,
  oddities: readonly Oddity[],
): Result & { readonly oddities?: readonly Oddity[] } {
  return oddities.length > 0 ? { ...result, oddities } : result;
}
