/** Takes people through a question's rules into runs of days. The population and each look's cases both go this way. */
import { type Day, FAR_FUTURE } from "../day.js";
import { IntList } from "../numerics/int-list.js";
import { doseAttributeOf } from "../timeline/dose-values.js";
import { forEachObservedSpan } from "../timeline/observation.js";
import type { TargetParts } from "../timeline/parse-target.js";
import { type Records, UNKNOWN_PERSON } from "../timeline/records.js";
import type { ObservationLimits } from "../timeline/study.js";
import { subgroupTest } from "../timeline/subgroup.js";
import { type Courses, partsOfTerm, type Ranges, windowsOf, without } from "./courses.js";
import { type Question, WINDOW } from "./question.js";

/** The observed days of the i-th of some people are the runs `offsets[i]` up to `offsets[i + 1]`, each in one age band. */
export interface Observed {
  readonly offsets: Int32Array;
  readonly from: Int32Array;
  readonly to: Int32Array;
  readonly band: Int32Array;
}

/** A term for one value of the persons' attribute concerns only the people who have that value. */
function limitsIn(records: Records, { limits, target: { exposure, value } }: Question): ObservationLimits {
  const { by } = exposure;
  if (by === undefined || value === undefined || doseAttributeOf(records, exposure)) return limits;
  const isWanted = limits.where?.[by]?.includes(value) ?? true;
  return { ...limits, where: { ...limits.where, [by]: isWanted ? [value] : [] } };
}

export function observedOf(records: Records, people: Int32Array, question: Question): Observed {
  const { ageCuts } = question;
  const limits = limitsIn(records, question);
  const isInSubgroup = subgroupTest(records, limits);
  const [offsets, from, to, band] = [new IntList(0), new IntList(), new IntList(), new IntList()];
  let [birth, death] = [0, 0];
  const add = (first: Day, observed: Day): void => {
    // A period may run past a death, but the dead are not at risk.
    const last = Math.min(observed, death);
    let reached = ageCuts.length;
    while (reached > 0 && birth + ageCuts[reached - 1] > first) reached--;
    for (let day = first; day <= last; reached++) {
      const end = reached < ageCuts.length ? Math.min(last, birth + ageCuts[reached] - 1) : last;
      from.push(day);
      to.push(end);
      band.push(reached);
      day = end + 1;
    }
  };
  for (let at = 0; at < people.length; at++) {
    const person = people[at];
    birth = records.birth[person];
    death = records.death?.[person] ?? question.through;
    if (birth !== UNKNOWN_PERSON && isInSubgroup(person)) forEachObservedSpan(records, limits, question, person, add);
    offsets.push(from.length);
  }
  return { offsets: offsets.view(), from: from.view(), to: to.view(), band: band.view() };
}

/** Takes a person's place among the people, a series, and some days, whether or not they are observed. */
export type RunSink = (at: number, series: number, from: Day, to: Day) => void;

/** Triples of a series and two days since a dose's start. */
function patternOf({ target, comparisons }: Question, length: number, isTarget: boolean): Int32Array {
  const { own, any } = windowsOf(target, length);
  const ofSeries = comparisons.map(({ against }): Ranges => {
    if (against === "everyone") return isTarget ? without(any, own) : any;
    return isTarget && typeof against === "object" ? without([[Math.max(0, against.from), against.to]], any) : [];
  });
  const all = [isTarget ? own : [], ...ofSeries];
  return Int32Array.from(all.flatMap((ranges, at) => ranges.flatMap((range) => [WINDOW + at, ...range])));
}

function byLength<Value>(make: (length: number) => Value): (length: number) => Value {
  const known = new Map<number, Value>();
  return (length) => {
    if (!known.has(length)) known.set(length, make(length));
    return known.get(length) as Value;
  };
}

/** The series of `everyone` gets the days of the product's other windows, which are few. */
export function forEachRun(question: Question, coursesFor: (term: TargetParts) => Courses, take: RunSink): void {
  const courses = coursesFor(question.target);
  const { who, offsets, from, start, end } = courses;
  const isTarget = partsOfTerm(courses, question.target);
  const [ofOthers, ofTarget] = [false, true].map((is) => byLength((length) => patternOf(question, length, is)));
  const usual = ofTarget(0);
  for (let index = 0; index < who.length; index++) {
    for (let part = offsets[index], stop = offsets[index + 1]; part < stop; part++) {
      const length = end[part] - start[part];
      const pattern = !isTarget[part] ? ofOthers(length) : length === 0 ? usual : ofTarget(length);
      const until = part + 1 < stop ? from[part + 1] - 1 : FAR_FUTURE;
      for (let at = 0; at < pattern.length; at += 3) {
        const first = Math.max(from[part], start[part] + pattern[at + 1]);
        const last = Math.min(until, start[part] + pattern[at + 2]);
        if (first <= last) take(who[index], pattern[at], first, last);
      }
    }
  }
  for (const [at, { other }] of question.comparisons.entries()) {
    if (other) forEachRunOfOther(question.target, other, coursesFor, WINDOW + 1 + at, take);
  }
}

/** Another product's window, less the days that are in any window of the target's exposure. */
function forEachRunOfOther(
  target: TargetParts,
  other: TargetParts,
  coursesFor: (term: TargetParts) => Courses,
  series: number,
  take: RunSink,
): void {
  const [ours, theirs] = [coursesFor(target), coursesFor(other)];
  const isTerm = partsOfTerm(theirs, other);
  const [anyOurs, ownTheirs] = [
    byLength((length) => windowsOf(target, length).any),
    byLength((length) => windowsOf(other, length).own),
  ];
  const daysOf = (
    { offsets, from, start, end }: Courses,
    index: number,
    rangesOf: typeof anyOurs,
    kept?: Uint8Array,
  ): Ranges => {
    const days: [Day, Day][] = [];
    for (let part = offsets[index], stop = offsets[index + 1]; part < stop; part++) {
      const until = part + 1 < stop ? from[part + 1] - 1 : FAR_FUTURE;
      for (const [first, last] of kept?.[part] !== 0 ? rangesOf(end[part] - start[part]) : [])
        days.push([Math.max(from[part], start[part] + first), Math.min(until, start[part] + last)]);
    }
    return days;
  };
  for (let index = 0, our = 0; index < theirs.who.length; index++) {
    const at = theirs.who[index];
    while (our < ours.who.length && ours.who[our] < at) our++;
    const days = daysOf(theirs, index, ownTheirs, isTerm);
    for (const [first, last] of ours.who[our] === at ? without(days, daysOf(ours, our, anyOurs)) : days)
      if (first <= last) take(at, series, first, last);
  }
}
