/**
 * A look's view of the population. The counts hold everyone who is observed, so the days on which someone could not have had
 * an event are taken out here, from the records of those who have the outcome, as they were known at the look.
 */
import { type Day, FAR_PAST } from "../day.js";
import type { CaseSeries, Strata } from "../timeline/case-series.js";
import { limitsOf } from "../timeline/observation.js";
import { EventCounter, outcomeRowTest } from "../timeline/outcome.js";
import type { Records } from "../timeline/records.js";
import { AGE_STRATA } from "../timeline/study.js";
import { coursesIn } from "./count.js";
import { type Ranges, without } from "./courses.js";
import { Cells, strataChosenBy } from "./grain.js";
import { type Against, type Denominators, daysOf, seriesOf, WINDOW } from "./question.js";
import { forEachRun, type Observed, observedOf } from "./runs.js";

/** Records with the counts of their population. They hold everyone who has ever had the outcome, or a control. */
export type Counted = Records & { readonly denominators?: Denominators };

export interface InState {
  /** Those at risk, at `stratum * days + day - from`. A case is among them on the day of the event. */
  readonly people: Int32Array;
  /** By event: 1 if the case was in this state. */
  readonly holds: Uint8Array;
}

export interface AtRisk {
  /** The first day of any history, or else the monitor's own. */
  readonly from: Day;
  readonly through: Day;
  readonly days: number;
  /** In order of age, and then of the values, which follow the strata's attributes. Ages are in days, on the day. */
  readonly strata: readonly {
    readonly ages: readonly [from: number, to: number];
    readonly values: readonly string[];
  }[];
  /** By day, and then by stratum. */
  readonly events: { readonly day: Int32Array; readonly recorded: Int32Array; readonly stratum: Int32Array };
  readonly window: InState;
  /** It has no day of the window. */
  against(against: Against): InState;
}

/** The look's last day whose events are settled. */
function lastDayOf({ records, study, clip }: CaseSeries, { question }: Denominators): Day {
  if (clip.through > question.through) throw new Error("people were not counted up to the look's last day");
  return Math.max(question.from - 1, Math.min(clip.through, limitsOf(records, study).to ?? clip.through));
}

/** Of the look's days. `observedDoses` weights each by the share of its window that has been observed. */
export function dosesOf(cases: CaseSeries): { doses: number; observedDoses: number } | undefined {
  const { denominators } = cases.records as Counted;
  if (!denominators) return undefined;
  const { from } = denominators.question;
  let [doses, doseDays, inWindow] = [0, 0, 0];
  for (let day = from, last = lastDayOf(cases, denominators); day <= last; day++) {
    inWindow += denominators.doseDays[day - from];
    if (day < cases.clip.from) continue;
    doses += denominators.doses[day - from];
    doseDays += inWindow;
  }
  return { doses, observedDoses: doseDays / denominators.daysOfDose };
}

/** Age, with the attributes that the study or a file of rates names, or that the guarded model's rule chooses. */
export function comparatorStrata(cases: CaseSeries): Strata {
  const { denominators } = cases.records as Counted;
  const { by, chosen } = strataChosenBy(cases);
  const required = denominators?.question.attributes.filter((name) => !by.some((each) => each.name === name)) ?? [];
  const all = [...by, ...required.map((name) => ({ name }))];
  return { by: all, count: denominators ? strataOf(cases, all).strata.length : 0, chosen };
}

export function strataNamesOf(cases: CaseSeries): string[] {
  return strataChosenBy(cases).by.map(({ name }) => name);
}

/** A negative control is compared within the outcome's strata, since it is there to show the bias that those leave. */
export function withStrata(control: CaseSeries, by: readonly string[]): CaseSeries {
  return { ...control, study: { ...control.study, strata: { by } } };
}

/** The strata that have anyone by the look's last day, and each group's place among them, or -1. */
function strataOf(cases: CaseSeries, by: Strata["by"]) {
  const denominators = (cases.records as Counted).denominators as Denominators;
  const { question, groups, observed } = denominators;
  const names = by.map(({ name }) => name).filter((name) => name !== AGE_STRATA);
  const columns = names.map((name) => denominators.attributes.indexOf(name));
  if (columns.includes(-1)) throw new Error(`people were not counted by ${names[columns.indexOf(-1)]}`);
  const [width, days] = [daysOf(question) + 1, lastDayOf(cases, denominators) + 1 - question.from];
  const keys = groups.map(({ band, values }, group) =>
    observed.subarray(group * width, group * width + days).some(Boolean)
      ? keyOf(
          band,
          columns.map((column) => values[column]),
        )
      : undefined,
  );
  const sorted = [...new Set(keys)].filter((key) => key !== undefined).sort();
  const places = new Map(sorted.map((key, at) => [key, at]));
  const strata = sorted.map((key): AtRisk["strata"][number] => {
    const [band, ...values] = key.split("\0");
    return {
      ages: [question.ageCuts[Number(band) - 1] ?? 0, (question.ageCuts[Number(band)] ?? Infinity) - 1],
      values,
    };
  });
  return { names, strata, places, ofGroup: keys.map((key) => places.get(key as string) ?? -1) };
}

const keyOf = (band: number, values: readonly string[]): string =>
  [String(band).padStart(4, "0"), ...values].join("\0");

/** Those who have a row of the outcome, with their events from the first day on and the days that could hold none. */
function historiesOf(cases: CaseSeries): { person: number; events: Day[]; recorded: Day[]; gaps: Ranges }[] {
  const { records, study, clip } = cases;
  const denominators = (records as Counted).denominators as Denominators;
  const { outcome } = study;
  const { washoutDays, cleanWindowDays = 0, onset } = outcome;
  const [from, through] = [denominators.question.from, lastDayOf(cases, denominators)];
  const { offsets, day, recorded = day } = records.events;
  const isOutcome = outcomeRowTest(records, outcome);
  const counter = new EventCounter(records, outcome, { ...clip, from: FAR_PAST, start: undefined });
  const histories: ReturnType<typeof historiesOf> = [];
  for (let person = 0; person < records.birth.length; person++) {
    const rows: number[] = [];
    for (let row = offsets[person]; row < offsets[person + 1]; row++)
      if (isOutcome(row) && (!records.events.recorded || recorded[row] <= clip.knownThrough)) rows.push(row);
    if (rows.length === 0 || day[rows[0]] > through + (onset?.withinDays ?? 0)) continue;
    const all = [...counter.eventsOf(person).view()];
    const events = all.filter((each) => each >= from && each <= through);
    const closed: Ranges = [
      ...all.map((each) => [each + 1, each + washoutDays] as const),
      ...rows.map((row) => [day[row] + 1, day[row] + cleanWindowDays] as const),
      [counter.atRiskThrough + 1, through],
    ];
    // An onset can date an event to a day that a clean window covers.
    const open: Ranges = [...without([[from, through]], closed), ...events.map((each) => [each, each] as const)];
    const recordedOf = (event: Day): Day => {
      const first = day[rows.find((row) => day[row] >= event) as number];
      return Math.min(...rows.filter((row) => day[row] === first).map((row) => recorded[row]));
    };
    histories.push({ person, events, recorded: events.map(recordedOf), gaps: without([[from, through]], open) });
  }
  return histories;
}

export function atRiskOf(cases: CaseSeries, { by }: Pick<Strata, "by"> = comparatorStrata(cases)): AtRisk {
  const { records } = cases;
  const { denominators } = records as Counted;
  if (!denominators) throw new Error("a comparator needs records with denominators");
  const { question } = denominators;
  const [from, through] = [question.from, lastDayOf(cases, denominators)];
  const days = through + 1 - from;
  const { names, strata, places, ofGroup } = strataOf(cases, by);

  const histories = historiesOf(cases);
  const people = Int32Array.from(histories, ({ person }) => person);
  const observed = observedOf(records, people, { ...question, through });
  const cells = new Cells(names);
  const cellOf = cells.of(records, people);
  // -1 for someone who came into the source after it was counted, in a stratum that had nobody.
  const stratumOf = new Int32Array(observed.from.length);
  const found: { at: number; day: Day; recorded: Day; stratum: number }[] = [];
  for (const [at, { events, recorded }] of histories.entries()) {
    for (let run = observed.offsets[at]; run < observed.offsets[at + 1]; run++) {
      const stratum = places.get(keyOf(observed.band[run], cells.values[cellOf[at]])) ?? -1;
      stratumOf[run] = stratum;
      for (const [event, day] of events.entries())
        if (stratum >= 0 && observed.from[run] <= day && day <= observed.to[run])
          found.push({ at, day, recorded: recorded[event], stratum });
    }
  }

  // By series, then by person: their days in it, as pairs.
  const runs = Array.from({ length: question.comparisons.length + 1 }, () => new Map<number, [Day, Day][]>());
  forEachRun(question, coursesIn(records, people), (at, series, first, last) => {
    runs[series].set(at, [...(runs[series].get(at) ?? []), [first, last]]);
  });
  const isEveryone = (series: number): boolean => question.comparisons[series - WINDOW - 1]?.against === "everyone";
  const daysIn = (series: number, at: number): Ranges =>
    isEveryone(series)
      ? without(
          [[from, through]],
          [WINDOW, series].flatMap((each) => runs[each].get(at) ?? []),
        )
      : (runs[series].get(at) ?? []);
  const holds = (series: number, { at, day }: (typeof found)[number]): number =>
    Number(daysIn(series, at).some(([first, last]) => first <= day && day <= last));
  // The order of the records must not matter, even to a sum's rounding.
  const statesOf = (event: (typeof found)[number]): number =>
    runs.reduce((bits, _, series) => 2 * bits + holds(series, event), 0);
  found.sort((a, b) => a.day - b.day || a.stratum - b.stratum || a.recorded - b.recorded || statesOf(a) - statesOf(b));

  const count = (series: number): InState => {
    const counts = new Int32Array(strata.length * days);
    const addUp = (changes: Int32Array, sign: number): void => {
      for (const [group, stratum] of ofGroup.entries()) {
        const [source, sink] = [group * (daysOf(question) + 1), stratum * days];
        for (let day = 0; stratum >= 0 && day < days; day++) counts[sink + day] += sign * changes[source + day];
      }
    };
    if (isEveryone(series)) {
      addUp(denominators.observed, 1);
      for (const each of [WINDOW, series]) addUp(denominators.changes[each], -1);
    } else addUp(denominators.changes[series], 1);
    for (const [at, { gaps }] of histories.entries()) {
      if (gaps.length === 0) continue;
      forEachShared(observed, at, gaps, daysIn(series, at), (run, first, last) => {
        if (stratumOf[run] < 0) return;
        counts[stratumOf[run] * days + first - from]--;
        if (last < through) counts[stratumOf[run] * days + last + 1 - from]++;
      });
    }
    for (let stratum = 0; stratum < strata.length; stratum++) {
      for (let at = stratum * days, stop = at + days, sum = 0; at < stop; at++) {
        sum += counts[at];
        counts[at] = Math.max(0, sum);
      }
    }
    // Rows may have changed between the count and the read of the cases. A case was there, whatever the count says.
    const held = Uint8Array.from(found, (event) => holds(series, event));
    for (const [event, { day, stratum }] of found.entries()) if (held[event]) counts[stratum * days + day - from] ||= 1;
    return { people: counts, holds: held };
  };
  const known: InState[] = [];
  const inState = (series: number): InState => {
    known[series] ??= count(series);
    return known[series];
  };
  const column = (key: "day" | "recorded" | "stratum"): Int32Array => Int32Array.from(found, (event) => event[key]);
  return {
    ...{ from, through, days, strata },
    events: { day: column("day"), recorded: column("recorded"), stratum: column("stratum") },
    window: inState(WINDOW),
    against: (against) => inState(seriesOf(question, against)),
  };
}

/** The days that someone has observed, and that are in both lists. */
function forEachShared(
  { offsets, from, to }: Observed,
  at: number,
  some: Ranges,
  others: Ranges,
  take: (run: number, first: Day, last: Day) => void,
): void {
  for (let run = offsets[at]; run < offsets[at + 1]; run++) {
    for (const [start, end] of some) {
      for (const other of others) {
        const [first, last] = [Math.max(from[run], start, other[0]), Math.min(to[run], end, other[1])];
        if (first <= last) take(run, first, last);
      }
    }
  }
}
