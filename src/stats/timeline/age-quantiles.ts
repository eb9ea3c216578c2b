import { int32s } from "../numerics/allocate.js";
import type { Records } from "./records.js";

interface Events {
  readonly records: Pick<Records, "birth">;
  readonly person: Int32Array;
  readonly events: Readonly<Record<"offsets" | "day", Int32Array>>;
}

/**
 * Cuts for so many age groups with about equal numbers of events. Each is a quantile of the ages at event, read linearly
 * between the two nearest and rounded down. Ties give fewer groups, and the first group always has an event.
 */
export function quantileCuts({ records, person, events }: Events, groups: number): number[] {
  const ages = int32s(events.day.length);
  for (const [index, each] of person.entries()) {
    for (let row = events.offsets[index]; row < events.offsets[index + 1]; row++) {
      ages[row] = events.day[row] - records.birth[each];
    }
  }
  ages.sort();
  const cuts: number[] = [];
  for (let group = 1; group < groups && ages.length > 1; group++) {
    // In whole numbers, so that rounding cannot take a day off.
    const place = (ages.length - 1) * group;
    const below = Math.floor(place / groups);
    const cut = ages[below] + Math.floor(((ages[below + 1] - ages[below]) * (place % groups)) / groups);
    if (cut > (cuts.at(-1) ?? ages[0])) cuts.push(cut);
  }
  return cuts;
}
