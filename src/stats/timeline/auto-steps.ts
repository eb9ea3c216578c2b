import { type Day, FAR_FUTURE, FAR_PAST } from "../day.js";
import { int32s } from "../numerics/allocate.js";
import { sortInts } from "../numerics/sorted.js";
import { quantileCuts } from "./age-quantiles.js";
import type { Records } from "./records.js";
import type { Study } from "./study.js";

/** All that the rule may see of a case series, which leaves out the doses. */
interface Cases {
  readonly study: Study;
  readonly records: Pick<Records, "birth">;
  readonly clip: { readonly from: Day };
  readonly person: Int32Array;
  readonly observed: Readonly<Record<"offsets" | "start" | "end", Int32Array>>;
  readonly events: Readonly<Record<"offsets" | "day", Int32Array>>;
}

const SHORTEST_STEP = 14;
const MAX_CALENDAR_STEPS = 80;
// Longer steps could not follow a season, so months are added beside them.
const LONGEST_WITHOUT_MONTHS = 56;
const MONTHS = Array.from({ length: 12 }, (_, month) => ({ month: month + 1, day: 1 }));
// Rates change fastest in the youngest, so a step lasts this share of the age at which it starts.
const AGE_STEP_SHARE = 1 / 12;
const ENOUGH_CASES = 20;

/** The study with automatic steps of age and of calendar time, wherever it says nothing of them. */
export function withStepsByDefault<Given extends Study>(study: Given): Given {
  return {
    ...study,
    age: study.age ?? { auto: true, cutsDays: [] },
    calendar: study.calendar ?? { auto: true, cuts: [] },
  };
}

/**
 * The study with cuts for `age: auto`, `age.quantiles` and `calendar: auto` (docs/methods.md). They follow from when cases
 * were observed and had their events, and never from a dose, so they cannot be chosen to favour an effect.
 */
export function withAutoSteps(series: Cases): Study {
  let { study } = series;
  if (study.calendar?.auto) {
    const { cuts, width } = calendarCuts(series);
    const season = study.season ?? (width > LONGEST_WITHOUT_MONTHS ? { cuts: MONTHS } : undefined);
    study = { ...study, calendar: { auto: true, cuts }, season };
  }
  const quantiles = study.age?.quantiles;
  if (quantiles) return { ...study, age: { quantiles, cutsDays: quantileCuts(series, quantiles) } };
  return study.age?.auto ? { ...study, age: { auto: true, cutsDays: ageCuts(series) } } : study;
}

/** Counted from the start of the analysis, so that one look's steps are the next one's too. */
function calendarCuts({ clip, observed, events }: Cases): { cuts: Day[]; width: number } {
  const first = observed.start.reduce((a, b) => Math.min(a, b), FAR_FUTURE);
  const last = observed.end.reduce((a, b) => Math.max(a, b), FAR_PAST);
  let width = SHORTEST_STEP;
  while (last - first >= width * MAX_CALENDAR_STEPS) width *= 2;
  const origin = clip.from > FAR_PAST ? clip.from : first;
  const cuts: Day[] = [];
  for (let cut = first + width - ((first - origin) % width); cut <= last; cut += width) cuts.push(cut);
  return { cuts: joinEmptySteps(cuts, events.day), width };
}

/** A cut is estimated from the cases who pass that age while observed, so it is kept only where enough do. */
function ageCuts({ records, person, observed, events }: Cases): number[] {
  const [youngest, oldest, ages] = [int32s(person.length), int32s(person.length), int32s(events.day.length)];
  for (let index = 0; index < person.length; index++) {
    const birth = records.birth[person[index]];
    youngest[index] = observed.start[observed.offsets[index]] - birth;
    oldest[index] = observed.end[observed.offsets[index + 1] - 1] - birth;
    for (let row = events.offsets[index]; row < events.offsets[index + 1]; row++) ages[row] = events.day[row] - birth;
  }
  sortInts(youngest);
  sortInts(oldest);
  const enough = Math.min(ENOUGH_CASES, Math.max(2, person.length / 4));
  const cuts: number[] = [];
  for (let cut = SHORTEST_STEP, entered = 0, left = 0; cut <= oldest[oldest.length - 1]; ) {
    while (youngest[entered] < cut) entered++;
    while (oldest[left] < cut) left++;
    if (entered - left >= enough) cuts.push(cut);
    cut += Math.max(SHORTEST_STEP, Math.floor(cut * AGE_STEP_SHARE));
  }
  return joinEmptySteps(cuts, ages);
}

/** Neighbours with no event both get a rate of 0. Joining any others would leave a trend within the step, which biases. */
function joinEmptySteps(cuts: readonly number[], times: Int32Array): number[] {
  const sorted = sortInts(times.slice());
  let next = 0;
  const hasEvent = [...cuts, Infinity].map((cut) => {
    const from = next;
    while (sorted[next] < cut) next++;
    return next > from;
  });
  return cuts.filter((_, at) => hasEvent[at] || hasEvent[at + 1]);
}
