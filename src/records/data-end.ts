/** Every set of records has one last day, and nobody is observed past it. */
import { latestToday } from "../config/seasons.js";
import { InputError } from "../errors.js";
import { type Day, dayOf, FAR_FUTURE, FAR_PAST, formatDay } from "../stats/day.js";
import type { Records } from "../stats/timeline/records.js";
import { keepRows } from "../stats/timeline/rows.js";
import type { Oddities } from "./oddity.js";

const YEAR = 365;
// Later dates are stand-ins, such as 2999-12-31, even in data whose dates were shifted.
const LAST_REAL_DAY = dayOf(2500, 1, 1);
// A stretch with no event in it is believable while fewer than this were to be expected: e^-7 is one in a thousand.
const MAX_EXPECTED_IN_GAP = 7;

/** Looks would run ahead of the data, and take the missing days for quiet ones. */
export function refuseFutureExtraction(day: Day | undefined, what: string, remedy: string): void {
  if (day === undefined || day <= latestToday()) return;
  throw new InputError(`${what}: the extraction date ${formatDay(day)} is in the future; ${remedy}`);
}

function countIn(days: Int32Array, from: Day, through: Day): number {
  let count = 0;
  for (let row = 0; row < days.length; row++) if (days[row] >= from && days[row] <= through) count++;
  return count;
}

function latestBy(limit: Day, ...columns: Int32Array[]): Day {
  let latest = FAR_PAST;
  for (const days of columns) {
    for (let row = 0; row < days.length; row++) if (days[row] > latest && days[row] <= limit) latest = days[row];
  }
  return latest;
}

/** The last day that can have happened: today, unless so many events lie ahead that the dates are simulated or shifted. */
export function horizonOf({ events }: Records): Day {
  return horizonBy(
    (from, through) => countIn(events.day, from, through),
    (limit) => latestBy(limit, events.day),
  );
}

/** The same, from the number of events between two days and the latest up to a day. */
export function horizonBy(count: (from: Day, through: Day) => number, latest: (limit: Day) => Day): Day {
  const today = latestToday();
  const ahead = count(today + 1, LAST_REAL_DAY);
  return ahead >= 3 && ahead > count(FAR_PAST, FAR_FUTURE) / 10 ? latest(LAST_REAL_DAY) + YEAR : today;
}

export interface Ended {
  readonly records: Records;
  /** Undefined when there is no dated record at all. */
  readonly lastDay?: Day;
}

/**
 * Ends the periods at the extraction date, or else at the latest record. `claimed` is a study's own last day, which
 * stands in for a missing extraction date if the records could well have run on to it.
 */
export function endRecords(
  records: Records,
  extractedThrough: Day | undefined,
  oddities: Oddities,
  claimed?: Day,
): Ended {
  const { periods, exposures, events, death } = records;
  const horizon = horizonOf(records);
  const latest = extractedThrough ?? latestBy(horizon, periods.start, periods.end, exposures.start, events.day);
  if (latest === FAR_PAST) return { records };
  const isClaimed =
    extractedThrough === undefined && claimed !== undefined && isBelievable(events.day, latest, claimed, horizon);
  const lastDay = isClaimed ? claimed : latest;
  const date = formatDay(lastDay);

  const past = countIn(periods.end, lastDay + 1, FAR_FUTURE);
  if (extractedThrough !== undefined) {
    const dated = past - countIn(periods.end, FAR_FUTURE, FAR_FUTURE);
    reportCutPeriods(dated, lastDay, oddities);
  } else if (past > 0 && (claimed === undefined || claimed > latest)) {
    const where = isClaimed
      ? `observation.to, ${date}, though the latest record is of ${formatDay(latest)}`
      : `the latest record, ${date}`;
    oddities.add(
      "end-inferred",
      "observation_periods",
      `periods that are open or end in the future, ended at ${where}`,
      past,
    );
  }
  if (extractedThrough === undefined && (claimed === undefined || claimed > latest - YEAR))
    doubtEnd(records, latest, oddities);
  reportAfterEnd(countIn(events.day, lastDay + 1, FAR_FUTURE), extractedThrough, oddities);

  let ended = periods;
  if (past > 0) ended = { ...periods, end: periods.end.map((day) => Math.min(day, lastDay)) };
  if (countIn(periods.start, lastDay + 1, FAR_FUTURE) > 0)
    ended = keepRows(ended, (row) => periods.start[row] <= lastDay);
  if (death) reportObservedDead(observedDead(ended, death), oddities);
  return { records: { ...records, periods: ended, lastDay }, lastDay };
}

function isBelievable(events: Int32Array, latest: Day, claimed: Day, horizon: Day): boolean {
  const gap = claimed - latest;
  const expected = (countIn(events, latest - YEAR + 1, latest) * gap) / YEAR;
  return gap > 0 && gap <= YEAR && claimed <= horizon && expected < MAX_EXPECTED_IN_GAP;
}

/** One mistyped year, or a stand-in end that has since passed, would add years in which nothing can happen. */
function doubtEnd({ periods, events }: Records, latest: Day, oddities: Oddities): void {
  const from = latest - YEAR + 1;
  const recent = countIn(events.day, from, latest);
  if (recent > Math.max(1, events.day.length / 100)) return;
  let [all, lastYear] = [0, 0];
  for (let row = 0; row < periods.end.length; row++) {
    const end = Math.min(periods.end[row], latest);
    all += Math.max(0, end - periods.start[row] + 1);
    lastYear += Math.max(0, end - Math.max(periods.start[row], from) + 1);
  }
  // Only where many are observed in that year, which spares a series whose cases simply thin out.
  const stillObserved = countIn(periods.end, latest, FAR_FUTURE) > periods.end.length / 2;
  if (!stillObserved || events.day.length < 10 || recent > (events.day.length * lastYear) / all / 2) return;
  const message = `most periods run to ${formatDay(latest)}, yet the year before has almost no events`;
  oddities.add("end-doubtful", "observation_periods", message);
}

function observedDead({ offsets, end }: Records["periods"], death: Int32Array): number {
  return death.filter(
    (day, person) => day < FAR_FUTURE && end.subarray(offsets[person], offsets[person + 1]).some((last) => last > day),
  ).length;
}

export function reportObservedDead(count: number, oddities: Oddities): void {
  oddities.add("observed-after-death", "observation_periods", "people observed after their death", count);
}

export function reportCutPeriods(count: number, extractedThrough: Day, oddities: Oddities): void {
  const message = `periods cut at the extraction date, ${formatDay(extractedThrough)}`;
  oddities.add("periods-cut", "observation_periods", message, count);
}

export function reportAfterEnd(count: number, extractedThrough: Day | undefined, oddities: Oddities): void {
  const after =
    extractedThrough === undefined ? "in the future" : `after the extraction date, ${formatDay(extractedThrough)}`;
  oddities.add("after-end", "events", `rows dated ${after}, and not counted`, count);
}
