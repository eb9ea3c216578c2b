/**
 * The event must not set the end of observation. A case who died or left the records because of it is observed for as long
 * as they would have been, and the steps absorb those who would have left anyway. An end that was planned stays.
 */
import { type Day, FAR_FUTURE } from "../day.js";
import { int32s } from "../numerics/allocate.js";
import { lastDayOfAge } from "../timeline/ages.js";
import { type CaseSeries, lastDayOf } from "../timeline/case-series.js";
import type { Doses } from "../timeline/doses.js";
import { limitsOf } from "../timeline/observation.js";
import { targetExposureOf } from "../timeline/parse-target.js";
import { keepRows } from "../timeline/rows.js";

const ANY = -1;
// A limit in months or years falls on slightly different numbers of days.
const SLACK_DAYS = 3;
const FEWEST_AT_A_LIMIT = 3;
const FEWEST_ON_A_LAST_DAY = 5;
// Wide enough to hold the month ends on either side, on which many registers put every leaver.
const NEARBY_DAYS = 45;
// Extending an end that depends on a dose would make a false signal, and keeping one that follows the event only costs power.
const CROWDED_BEYOND_Z = 2.5;
const CROWDED_BELOW = 0.45;

export function toPlannedEnds(given: CaseSeries, fatalWithinDays: number): CaseSeries {
  const series = untilDeaths(given);
  const { records, clip, person, observed, events } = series;
  const ends = int32s(person.length);
  for (let index = 0; index < ends.length; index++) ends[index] = observed.end[observed.offsets[index + 1] - 1];
  const deathOf = (index: number): Day => records.death?.[person[index]] ?? FAR_FUTURE;
  const died = (index: number): boolean => deathOf(index) < FAR_FUTURE && deathOf(index) <= clip.knownThrough;
  const { planned, early } = plannedEnds(series, ends, died);
  const lastDays = lastDaysOfSites(early.map((index) => ends[index]));
  const [dead, leavers] = [early.filter(died), early.filter((index) => !died(index) && !lastDays.has(ends[index]))];
  const extended = [
    ...(crowdAtEnds(series, ends, dead)
      ? dead
      : dead.filter((index) => deathOf(index) <= events.day[events.offsets[index + 1] - 1] + fatalWithinDays)),
    ...(crowdAtEnds(series, ends, leavers) ? leavers : []),
  ];
  if (extended.length === 0) return series;
  const end = observed.end.slice();
  for (const index of extended) end[observed.offsets[index + 1] - 1] = planned[index];
  return { ...series, observed: { ...observed, end } };
}

/** A period may run past a death, and days that can hold no event must not pass for quiet ones. An event after a death stays. */
function untilDeaths(series: CaseSeries): CaseSeries {
  const { records, person, observed, events } = series;
  const { death } = records;
  if (!death?.some((day) => day < FAR_FUTURE)) return series;
  const lastDays = person.map((each, index) => Math.max(death[each], events.day[events.offsets[index + 1] - 1]));
  const end = observed.end.slice();
  for (const [index, last] of lastDays.entries())
    for (let span = observed.offsets[index]; span < observed.offsets[index + 1]; span++)
      end[span] = Math.min(end[span], last);
  return { ...series, observed: keepRows({ ...observed, end }, (span) => observed.start[span] <= end[span]) };
}

/**
 * Each case's planned end, and the cases who fall short of theirs. Records may stop at a limit that the study does not state:
 * an age, a length of enrolment, or so many days after a dose. It shows as several cases ending there, and none later.
 */
function plannedEnds(
  series: CaseSeries,
  ends: Int32Array,
  died: (index: number) => boolean,
): { planned: Int32Array; early: number[] } {
  const { records, study, person, doses } = series;
  const { to = FAR_FUTURE } = limitsOf(records, study);
  const lastDay = Math.min(lastDayOf(series), to);
  const planned = int32s(person.length);
  let early: number[] = [];
  for (let index = 0; index < person.length; index++) {
    planned[index] = Math.min(lastDay, lastDayOfAge(study.observation, records.birth[person[index]]));
    if (ends[index] < planned[index]) early.push(index);
  }
  const target = targetExposureOf(study);
  // NaN for a case who has no such day.
  const origins = [
    (index: number): Day => records.birth[person[index]],
    (index: number): Day => records.periods.start[records.periods.offsets[person[index]]],
    ...[...new Set([target, ANY])].flatMap((exposure) =>
      [Math.min, Math.max].map((pick) => (index: number) => dayOfDose(doses, index, exposure, pick)),
    ),
  ];
  for (const originOf of origins) {
    if (early.length < FEWEST_AT_A_LIMIT) break;
    let limit = -Infinity;
    for (let index = 0; index < ends.length; index++) {
      const days = ends[index] - originOf(index);
      if (days > limit) limit = days;
    }
    const isAtLimit = (index: number): boolean => !died(index) && ends[index] - originOf(index) >= limit - SLACK_DAYS;
    if (early.filter(isAtLimit).length < FEWEST_AT_A_LIMIT) continue;
    early = early.filter((index) => !isAtLimit(index));
    for (const index of early) if (originOf(index) + limit < planned[index]) planned[index] = originOf(index) + limit;
  }
  return { planned, early };
}

/** A case's first or last dose of an exposure, or of ANY. NaN if there is none. */
function dayOfDose(doses: Doses, index: number, exposure: number, pick: (a: Day, b: Day) => Day): Day {
  let day = Number.NaN;
  for (let dose = doses.offsets[index]; dose < doses.offsets[index + 1]; dose++) {
    if (exposure !== ANY && doses.exposure[dose] !== exposure) continue;
    day = Number.isNaN(day) ? doses.start[dose] : pick(day, doses.start[dose]);
  }
  return day;
}

/** The days on which more cases end than on all the days around. */
function lastDaysOfSites(ends: readonly Day[]): Set<Day> {
  const counts = new Map<Day, number>();
  for (const day of ends) counts.set(day, (counts.get(day) ?? 0) + 1);
  const isLastDay = ([day, count]: [Day, number]): boolean => {
    if (count < FEWEST_ON_A_LAST_DAY) return false;
    let around = -count;
    for (let other = day - NEARBY_DAYS; other <= day + NEARBY_DAYS; other++) around += counts.get(other) ?? 0;
    return count > around;
  };
  return new Set([...counts].filter(isLastDay).map(([day]) => day));
}

/**
 * Whether these cases' events lie too close to their ends for chance. The share of a case's days that follow the event is
 * uniform if the end was fixed beforehand. Days before a first dose are left out once it is given, as they may lack events.
 */
function crowdAtEnds(
  { study, observed, events, doses }: CaseSeries,
  ends: Int32Array,
  cases: readonly number[],
): boolean {
  const target = targetExposureOf(study);
  let sum = 0;
  for (const index of cases) {
    const dosed = dayOfDose(doses, index, target, Math.min);
    const [entry, first, stop] = [
      observed.start[observed.offsets[index]],
      events.offsets[index],
      events.offsets[index + 1],
    ];
    for (let row = first; row < stop; row++) {
      const from = dosed < events.day[row] ? Math.max(entry, dosed + 1) : entry;
      sum += (ends[index] - events.day[row] + 0.5) / (ends[index] - from + 1) / (stop - first);
    }
  }
  const mean = sum / cases.length;
  return mean < CROWDED_BELOW && (0.5 - mean) * Math.sqrt(12 * cases.length) > CROWDED_BEYOND_Z;
}
