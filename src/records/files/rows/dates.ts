import type { DateOrder } from "../../../config/files.js";
import type { FileOptions } from "../../../config/mapping.js";
import { InputError } from "../../../errors.js";
import { checkedDayOf, type Day, dayOf } from "../../../stats/day.js";
import { MONTH_NAMES, partialBirth } from "../../birth.js";
import { BadRow, quoted } from "./bad-rows.js";

export type Spelling =
  | { readonly kind: "day"; readonly day: Day }
  /** Day and month in figures before the year. Each reading is undefined when no such date exists. */
  | { readonly kind: "either-order"; readonly separator: string; readonly dmy?: Day; readonly mdy?: Day }
  /** A count of days from some origin. */
  | { readonly kind: "number"; readonly days: number }
  | { readonly kind: "invalid"; readonly reason: string };

const MAX_LENGTH = 64;

// The zone is ignored: a timestamp means the calendar day written in it.
const CLOCK = String.raw`(?:[01]?\d|2[0-3])[:.][0-5]\d(?:[:.][0-6]\d(?:[.,:]\d+)?)?(?: ?[AP]\.?M\.?)?`;
const ZONE = String.raw`(?: ?[A-Z]{1,5})?(?: ?[+-]\d\d?(?::?\d\d)?)?(?: [A-Z]{3,5}|[ []\w+/[\w/+-]+\]?)?`;
const TIME = new RegExp(
  String.raw`(?<=(?:\d{4}|\d[-/.] ?\d\d?)\.?|[日일])(?:T|,?\s+|:|(?<=-\d\d)-)${CLOCK}${ZONE}$`,
  "i",
);
const IN_UTC = /[\dM] ?(?:Z|UTC|GMT|(?:UTC|GMT)? ?[+-]00(?::?00)?(?: UTC)?)$/i;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? /i;
// With dashes both figures are required, or a file cut short at 2024-01-3 would pass.
const YEAR_FIRST = /^(\d{4})(?:-(\d\d)-(\d\d)|[/.] ?(\d\d?)[/.] ?(\d\d?)\.?|[年년] ?(\d\d?)[月월] ?(\d\d?)[日일])$/;
// A data frame adds ".0" to a column with gaps. HL7 adds the time, whose minutes tell it from a count of seconds.
const COMPACT =
  /^([1-9]\d{3})(\d\d)(\d\d)(?:\.0+|(T?(?:[01]\d|2[0-3])[0-5]\d(?:[0-6]\d(?:\.\d+)?)?(?:Z|[+-]\d{4})?))?$/;
const YEAR_LAST = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})\.?$/;
const YEAR_NAME_DAY = /^(?<year>\d{4})[-/. ]?(?<name>[a-z]{3,9})[-/. ]?(?<day>\d\d)$/i;
const DAY_MONTH_NAME = /^(?<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?<name>[a-z]{3,9})[-/., ]*(?<year>\d{4})$/i;
const MONTH_NAME_DAY = /^(?<name>[a-z]{3,9})[-/. ]*(?<day>\d\d?)(?:st|nd|rd|th)?[-/., ]+(?<year>\d{4})$/i;
const SHORT_YEAR = /^\d\d?[-/. ]?(\d\d?[-/.]|[a-z]{3,9}[-/. ]?)\d\d( |$)/i;
// Seven figures are the far-future ends, such as 9999-12-31, from any of the usual origins.
const NUMBER = /^(-?\d{1,5}|29[3-5]\d{4})(\.\d+)?$/;

const NO_SUCH_DATE: Spelling = { kind: "invalid", reason: "is not a date that exists" };
const NOT_A_DATE: Spelling = { kind: "invalid", reason: "is not a date; write YYYY-MM-DD" };

/** Reads exactly YYYY-MM-DD, several times faster than a regular expression. */
export function isoDay(text: string): Day | undefined {
  if (text.length !== 10 || text.charCodeAt(4) !== 45 || text.charCodeAt(7) !== 45) return undefined;
  const year = figures(text, 0, 4);
  return year < 1 ? undefined : checkedDayOf(year, figures(text, 5, 7), figures(text, 8, 10));
}

function figures(text: string, from: number, to: number): number {
  let value = 0;
  for (let at = from; at < to; at++) {
    const digit = text.charCodeAt(at) - 48;
    if (digit < 0 || digit > 9) return -1;
    value = value * 10 + digit;
  }
  return value;
}

function existing(year: number, month: number, date: number): Day | undefined {
  return year < 1 ? undefined : checkedDayOf(year, month, date);
}

function exact(year: number, month: number, date: number): Spelling {
  const day = existing(year, month, date);
  return day === undefined ? NO_SUCH_DATE : { kind: "day", day };
}

export function spellingOf(cell: string): Spelling {
  if (cell.length > MAX_LENGTH) return NOT_A_DATE;
  const text = cell.length > 12 ? cell.replace(TIME, "").replace(WEEKDAY, "") : cell;
  const iso = isoDay(text);
  if (iso !== undefined) return { kind: "day", day: iso };

  const yearFirst = YEAR_FIRST.exec(text) ?? COMPACT.exec(text);
  if (yearFirst) {
    const [year, month, day] = yearFirst.slice(1).filter(Boolean).map(Number);
    return exact(year, month, day);
  }
  const yearLast = YEAR_LAST.exec(text);
  if (yearLast) {
    const [first, second, year] = [Number(yearLast[1]), Number(yearLast[3]), Number(yearLast[4])];
    const [dmy, mdy] = [existing(year, second, first), existing(year, first, second)];
    return (dmy ?? mdy) === undefined ? NO_SUCH_DATE : { kind: "either-order", separator: yearLast[2], dmy, mdy };
  }
  const named = (DAY_MONTH_NAME.exec(text) ?? MONTH_NAME_DAY.exec(text) ?? YEAR_NAME_DAY.exec(text))?.groups;
  if (named) {
    const month = MONTH_NAMES.findIndex((name) => name.startsWith(named.name.toLowerCase())) + 1;
    return month === 0 ? NOT_A_DATE : exact(Number(named.year), month, Number(named.day));
  }
  if (NUMBER.test(text)) return { kind: "number", days: Math.floor(Number(text)) };
  if (SHORT_YEAR.test(text)) return { kind: "invalid", reason: "does not say its century; write the year in full" };
  return NOT_A_DATE;
}

/** Whether a date has a time in UTC other than midnight. Where it happened, the day may have been another. */
export function hasUtcTime(cell: string): boolean {
  if (!IN_UTC.test(cell)) return false;
  const time = TIME.exec(cell)?.[0] ?? COMPACT.exec(cell)?.[4] ?? "";
  return /[1-9]/.test(time.replace(/12(?=.*A\.?M)/i, ""));
}

export const SPREADSHEET_ORIGIN = dayOf(1899, 12, 30);
// 2000 to 2063 in a spreadsheet. Counted from 1960 (SAS, Stata) or 1970 (R), such a date is far in the future.
const SPREADSHEET_ONLY = { from: 36_526, to: 59_900 };
const FIRST_DAY = dayOf(1, 1, 1);
export const LAST_DAY = dayOf(9999, 12, 31);
const ORDER_NAMES = { dmy: "day first", mdy: "month first" };

/** Thrown for a date that only the rest of the data can settle. The row is tried again after a survey. */
export class NeedsSurvey {}

/** Thrown when the data does not settle a date. Skipping such rows would bias a study, so they stop the read. */
export class AmbiguousDate extends InputError {}

/** What a survey of all the date columns found. */
export class DateEvidence {
  /** By separator, since 01.02.2024 and 01/02/2024 seldom come from one system: where each order was first proved. */
  readonly orders = new Map<string, Partial<Record<DateOrder, string>>>();
  /** The columns that hold numbers of five figures, and so neither years nor a child's ages. */
  readonly serialColumns = new Set<string>();
  /** For each column, how many more of its numbers could be years than could not. */
  readonly yearsLead = new Map<string, number>();
  spreadsheet = false;

  add(cell: string, column: string, table: string, line: number): void {
    if (cell === "" || isoDay(cell) !== undefined) return;
    const spelling = spellingOf(cell);
    if (spelling.kind === "number") {
      if (spelling.days >= 10_000) this.serialColumns.add(column);
      this.yearsLead.set(column, (this.yearsLead.get(column) ?? 0) + (partialBirth(cell) ? 1 : -1));
      this.spreadsheet ||= SPREADSHEET_ORIGIN + spelling.days === LAST_DAY;
      this.spreadsheet ||= spelling.days >= SPREADSHEET_ONLY.from && spelling.days <= SPREADSHEET_ONLY.to;
    } else if (spelling.kind === "either-order" && (spelling.dmy === undefined || spelling.mdy === undefined)) {
      const proofs = this.orders.get(spelling.separator) ?? {};
      proofs[spelling.dmy === undefined ? "mdy" : "dmy"] ??= `${table}:${line}`;
      this.orders.set(spelling.separator, proofs);
    }
  }
}

export class Dates {
  evidence: DateEvidence | undefined;
  private readonly orders = new Map<string, DateOrder>();
  // Few distinct dates recur in many rows. Only other spellings than YYYY-MM-DD come here.
  private readonly known = new Map<string, Day>();

  constructor(
    private readonly options: FileOptions,
    private readonly note: (text: string) => void,
  ) {}

  read(cell: string, column: string): Day {
    const known = this.known.get(cell);
    if (known !== undefined) return known;
    const spelling = spellingOf(cell);
    if (spelling.kind === "invalid") throw new BadRow(`${column} ${quoted(cell)} ${spelling.reason}`);
    if (spelling.kind === "number") return this.fromNumber(spelling.days, cell, column);
    let day: Day | undefined;
    if (spelling.kind === "day") day = spelling.day;
    else if (spelling.dmy === spelling.mdy) day = spelling.dmy;
    else day = spelling[this.options.dateOrder ?? this.order(spelling.separator, cell, column)];
    if (day === undefined) {
      throw new BadRow(`${column} ${quoted(cell)} is not a date with --date-order ${this.options.dateOrder}`);
    }
    if (cell.length <= 12 && this.known.size < 100_000) this.known.set(cell, day);
    return day;
  }

  /** Whether --date-origin makes days of numbers that could also be years. */
  get countsDays(): boolean {
    return this.options.dateOrigin !== undefined;
  }

  holdsYears(column: string): boolean {
    if (!this.evidence) throw new NeedsSurvey();
    return (this.evidence.yearsLead.get(column) ?? 0) > 0;
  }

  private order(separator: string, cell: string, column: string): DateOrder {
    const settled = this.orders.get(separator);
    if (settled) return settled;
    if (!this.evidence) throw new NeedsSurvey();
    const { dmy, mdy } = this.evidence.orders.get(separator) ?? {};
    if (!dmy === !mdy) {
      const why = dmy ? `${dmy} has the day first, but ${mdy} the month` : "no other date shows which comes first";
      throw new AmbiguousDate(
        `day and month are ambiguous in ${column} ${quoted(cell)}: ${why}; give --date-order dmy or --date-order mdy`,
      );
    }
    const order = dmy ? "dmy" : "mdy";
    this.note(`dates with "${separator}" were read ${ORDER_NAMES[order]}, as ${dmy ?? mdy} shows them to be`);
    this.orders.set(separator, order);
    return order;
  }

  private fromNumber(days: number, cell: string, column: string): Day {
    const { dateOrigin } = this.options;
    if (dateOrigin !== undefined && dateOrigin + days >= FIRST_DAY && dateOrigin + days <= LAST_DAY) {
      return dateOrigin + days;
    }
    if (!this.evidence) throw new NeedsSurvey();
    // Below 2200 a number is more likely a year, or a stand-in such as 0, than a day before 1906.
    const plausible = days >= 2200 && days !== 9999 && days !== 99_999 && SPREADSHEET_ORIGIN + days <= LAST_DAY;
    if (this.evidence.spreadsheet && this.evidence.serialColumns.has(column) && plausible) {
      this.note("numbers in date columns were read as spreadsheet dates, from 1899-12-30; if not, give --date-origin");
      return SPREADSHEET_ORIGIN + days;
    }
    throw new BadRow(
      `${column} ${quoted(cell)} is a number, not a date; if it counts days, give --date-origin ` +
        "(1899-12-30 for spreadsheets, 1960-01-01 for SAS and Stata, 1970-01-01 for R)",
    );
  }
}
