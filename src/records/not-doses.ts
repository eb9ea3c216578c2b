/** Rows of exposures that stand for no dose: refused, entered in error, reversed, or still to come. */
import { type Day, FAR_FUTURE } from "../stats/day.js";
import { NO_DOSE, type Records, type RowAttributeNames } from "../stats/timeline/records.js";
import { keepRows } from "../stats/timeline/rows.js";
import { STATUS } from "../stats/timeline/ruled-out.js";
import { horizonOf } from "./data-end.js";
import type { Oddities, Oddity } from "./oddity.js";

/** The first of these that the exposures have says whether a row's dose was given. */
export const STATUS_COLUMNS: readonly string[] = [
  "status",
  ...["completion", "dose", "immunization", "vaccination", "administration"].map((what) => `${what}_status`),
];

// FHIR's and HL7 v2's codes, and the usual words, by their letters and digits alone.
export const NOT_GIVEN: readonly string[] =
  `notdone enteredinerror nottaken intended re refused refusal declined notgiven
  notadministered notdispensed notcollected notvaccinated contraindicated cancelled canceled void voided deleted error
  inerror reversed planned scheduled booked noshow no n false`.split(/\s+/);
const GIVEN =
  `completed complete done cp pa given administered partiallyadministered vaccinated dispensed collected paid
  active inprogress onhold stopped recorded final valid historical confirmed verified filled ok yes y true na null`.split(
    /\s+/,
  );

const STILL_TO_COME = /^(intended|planned|scheduled|booked)$/i;

/** Of a row that is no dose: whether it says so of one that an earlier import may have had as given. */
export function takesBack(status: string): boolean {
  return !STILL_TO_COME.test(status);
}

/** Judges rows by their status, and counts what it did. */
export class Statuses {
  private notGiven = 0;
  private unknown = 0;

  isDose(status: string | null | undefined, rows = 1): boolean {
    const word = status?.replace(/[^a-z\d]/gi, "").toLowerCase();
    if (!status || GIVEN.includes(word as string)) return true;
    const isDose = !NOT_GIVEN.includes(word as string);
    this[isDose ? "unknown" : "notGiven"] += rows;
    return isDose;
  }

  report(oddities: Oddities): void {
    oddities.add("not-given", "exposures", "rows whose status says that no dose was given, left out", this.notGiven);
    oddities.add("unknown-status", "exposures", "rows with a status that is not known, taken as given", this.unknown);
  }
}

// A stray word must not stop a monitor.
const TOO_MANY_UNKNOWN = { rows: 3, share: 0.01 };

/** A status that is not known may mean "refused", so a study must say which count. `named` are the attributes that it names. */
export function unknownStatusRefusal(
  oddities: readonly Oddity[],
  doses: number,
  named?: RowAttributeNames,
): string | undefined {
  const unknown = oddities.find(({ kind }) => kind === "unknown-status")?.count ?? 0;
  if (named?.exposures?.includes(STATUS) || unknown < Math.max(TOO_MANY_UNKNOWN.rows, TOO_MANY_UNKNOWN.share * doses))
    return undefined;
  return (
    "many exposures have a status that does not say whether the dose was given; `casewatch inspect` lists the statuses. " +
    "Write completed or not-done, list those that count in the exposure's `where`, or set `status: null` among the " +
    "exposures' columns if every row is a dose"
  );
}

/** The `dose` of a row with a negative supply. It is stored so, since the dose may have come in an earlier import. */
export const REVERSAL = -2;
const MAX_DAYS_TO_REVERSAL = 30;
// As a supply, minus one of these may only mean that it is unknown.
const UNKNOWN_SUPPLIES = [1, 9, 99, 999, 9999];
const YEAR = 365;

/** Where dates are only ages, none is in the future. */
export function withDosesOnly(records: Records, oddities: Oddities, datesAreAges = false): Records {
  const exposures = withoutReversed(records.exposures, oddities);
  const horizon = datesAreAges ? FAR_FUTURE : horizonOf(records);
  const future = exposures.start.filter((day) => day > horizon);
  reportFutureDoses((from) => future.filter((day) => day >= from).length, horizon, oddities);
  return {
    ...records,
    exposures: future.length > 0 ? keepRows(exposures, (row) => exposures.start[row] <= horizon) : exposures,
  };
}

function withoutReversed(exposures: Records["exposures"], oddities: Oddities): Records["exposures"] {
  const { offsets, code, start, end, dose } = exposures;
  if (!dose.includes(REVERSAL)) return exposures;
  const gone = new Uint8Array(dose.length);
  let [reversals, unmatched] = [0, 0];
  for (let person = 0; person + 1 < offsets.length; person++) {
    for (let row = offsets[person]; row < offsets[person + 1]; row++) {
      if (dose[row] !== REVERSAL) continue;
      const days = end[row] - start[row] + 1;
      const latest = (within: number, sameSupply: boolean): number | undefined => {
        for (let other = offsets[person + 1] - 1; other >= offsets[person]; other--) {
          if (gone[other] || dose[other] === REVERSAL || code[other] !== code[row] || start[other] > start[row])
            continue;
          if (start[other] < start[row] - within) break;
          if (!sameSupply || end[other] - start[other] + 1 === days) return other;
        }
        return undefined;
      };
      const isSure = !UNKNOWN_SUPPLIES.includes(days);
      const reversed = isSure ? (latest(MAX_DAYS_TO_REVERSAL, true) ?? latest(0, false)) : latest(0, true);
      reversals++;
      if (reversed === undefined) unmatched++;
      else gone[reversed] = 1;
      if (reversed !== undefined || isSure) gone[row] = 1;
    }
  }
  reportReversals(reversals, oddities);
  oddities.add("unmatched-reversals", "exposures", "rows with a negative supply and no dose to reverse", unmatched);
  const oneDay = {
    end: end.map((day, row) => (dose[row] === REVERSAL ? start[row] : day)),
    dose: dose.map((number) => (number === REVERSAL ? NO_DOSE : number)),
  };
  return keepRows({ ...exposures, ...oneDay }, (row) => !gone[row]);
}

export function reportReversals(count: number, oddities: Oddities): void {
  oddities.add("reversed-doses", "exposures", "rows with a negative supply, taken as reversals", count);
}

/** Bookings lie within a year. Later dates are mistakes, and stand for doses that the study does not see. */
export function reportFutureDoses(countFrom: (day: Day) => number, horizon: Day, oddities: Oddities): void {
  const far = countFrom(horizon + YEAR + 1);
  oddities.add("future-doses", "exposures", "rows dated in the future, left out", countFrom(horizon + 1) - far);
  oddities.add("future-doses", "exposures", "rows dated over a year in the future, left out", far, "serious");
}
