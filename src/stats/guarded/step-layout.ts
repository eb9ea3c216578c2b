import { dateOf } from "../day.js";
import { int32s } from "../numerics/allocate.js";
import type { CaseSeries } from "../timeline/case-series.js";
import type { Study } from "../timeline/study.js";
import { type Cohorts, cohortsOf } from "./cohorts.js";

export const WEEK = 7;

/** Doses and diagnoses both fall on working days. Only a study that allows for no date at all goes without weekdays. */
export function hasWeekdays({ calendar, season }: Study): boolean {
  return Boolean(calendar?.auto || calendar?.cuts.length || season?.cuts.length);
}

/**
 * Which steps each day and each case falls in, for cases of one event each. The parameters are the log rates of the calendar
 * steps, the seasons, the ages, then the weekdays.
 */
export interface StepLayout {
  readonly cohorts: Cohorts;
  /** By day: the parameters of its calendar step, its season and its weekday. */
  readonly calendar: Int32Array;
  readonly season: Int32Array;
  readonly weekday: Int32Array;
  readonly firstAge: number;
  readonly ageSteps: number;
  /** By parameter: 1 if it is fitted. */
  readonly free: Uint8Array;
  /** How many rates are free, beside the first of each axis. */
  readonly cuts: number;
  /** Case i's spans of observed days have the ends `offsets[i]` up to `offsets[i + 1]`: a first day, then the day after the last. */
  readonly ends: Readonly<Record<"offsets" | "day" | "age" | "slot", Int32Array>>;
  /** By case: the day and age step of its event. */
  readonly eventDay: Int32Array;
  readonly eventAge: Int32Array;
}

export function layOutSteps(series: CaseSeries): StepLayout {
  const { study, person, observed, events } = series;
  const [cuts, seasons, ages] = [study.calendar?.cuts ?? [], study.season?.cuts ?? [], study.age?.cutsDays ?? []];
  const cohorts = cohortsOf(series, ages);
  const { origin, days, stepOfAge, ageShift, slotShift } = cohorts;
  const calendar = int32s(days);
  const season = int32s(days).fill(cuts.length + 1);
  for (let day = 0, step = 0; day < days; day++) {
    while (step < cuts.length && cuts[step] <= origin + day) step++;
    calendar[day] = step;
    if (seasons.length === 0) continue;
    const date = dateOf(origin + day);
    const begun = seasons.findLastIndex((cut) => (date.month - cut.month || date.day - cut.day) >= 0);
    season[day] += (begun + seasons.length) % seasons.length;
  }
  const firstAge = cuts.length + 1 + Math.max(1, seasons.length);
  const firstWeekday = firstAge + ages.length + 1;
  const weekday = int32s(days);
  for (let day = 0; day < days; day++) weekday[day] = firstWeekday + (day % WEEK);

  const [day, age, slot] = [0, 0, 0].map(() => int32s(2 * observed.start.length));
  const offsets = int32s(person.length + 1);
  const eventDay = int32s(person.length);
  const eventAge = int32s(person.length);
  for (let index = 0; index < person.length; index++) {
    offsets[index + 1] = 2 * observed.offsets[index + 1];
    for (let end = offsets[index]; end < offsets[index + 1]; end++) {
      day[end] = (end & 1 ? observed.end[end >> 1] + 1 : observed.start[end >> 1]) - origin;
      age[end] = stepOfAge[day[end] + ageShift[index]];
      slot[end] = age[end] + slotShift[index];
    }
    eventDay[index] = events.day[index] - origin;
    eventAge[index] = stepOfAge[eventDay[index] + ageShift[index]];
  }

  // An axis with one step would only multiply every rate alike.
  const free = new Uint8Array(firstWeekday + WEEK)
    .fill(Number(cuts.length > 0))
    .fill(Number(seasons.length > 0), cuts.length + 1)
    .fill(Number(ages.length > 0), firstAge)
    .fill(Number(hasWeekdays(study)), firstWeekday);
  return {
    ...{ cohorts, calendar, season, weekday, firstAge, free, eventDay, eventAge },
    ageSteps: ages.length + 1,
    cuts: cuts.length + Math.max(0, seasons.length - 1) + ages.length + (hasWeekdays(study) ? WEEK - 1 : 0),
    ends: { offsets, day, age, slot },
  };
}
