/** A programme's `seasons`: its monitors start afresh each year. */
import { z } from "zod";
import { type Day, dateOf, dayOf, FAR_FUTURE } from "../stats/day.js";
import type { MonthDay } from "../stats/timeline/study.js";
import { monthDay } from "./study.js";
import { date } from "./values.js";

export const seasonsSchema = z.strictObject({
  start: monthDay.describe("The day on which each season starts."),
  end: monthDay.optional().describe("A season's last day. By default it lasts until the next starts."),
});

export interface Season {
  /** The year in which its `seasons.start` falls. */
  readonly year: number;
  readonly title: string;
  readonly start: Day;
  readonly end: Day;
}

/** Today where it is latest, at UTC+14, so that a season is there before any time zone reaches it. */
export function latestToday(): Day {
  return Math.floor((Date.now() / 3_600_000 + 14) / 24);
}

/**
 * The seasons' days between two dates. With no last date they are those that have begun, or else the first, and `next` is
 * the day on which there will be one more.
 */
export function seasonsOf(
  seasons: z.output<typeof seasonsSchema>,
  { start: first, end: last = FAR_FUTURE }: { readonly start: Day; readonly end?: Day },
  today: Day,
): { list: Season[]; next?: Day } {
  const on = (year: number, { month, day }: MonthDay): Day => dayOf(year, month, day);
  const list: Season[] = [];
  for (let year = dateOf(first).year - 1; on(year, seasons.start) <= last; year++) {
    const start = on(year, seasons.start);
    if (last === FAR_FUTURE && start > today && list.length > 0) return { list, next: start };
    const end = seasons.end
      ? on(on(year, seasons.end) < start ? year + 1 : year, seasons.end)
      : on(year + 1, seasons.start) - 1;
    const title = dateOf(end).year === year ? `${year}` : `${year}-${String(year + 1).slice(-2)}`;
    if (end >= first) list.push({ year, title, start: Math.max(start, first), end: Math.min(end, last) });
  }
  return { list };
}

export const datesSchema = z.object({ start: date, end: date.optional() });

/** How many seasons a written programme has. It is 1 if the programme has none, or if its dates cannot be read. */
export function seasonCountOf({ seasons, surveillance }: Readonly<Record<string, unknown>>): number {
  const [own, dates] = [seasonsSchema.safeParse(seasons).data, datesSchema.safeParse(surveillance).data];
  return own && dates ? seasonsOf(own, dates, latestToday()).list.length : 1;
}
