/** What is odd in the records for one study. */

import { type Day, dateOf, FAR_FUTURE } from "../stats/day.js";
import { traitsOf } from "../stats/fit/models.js";
import { selectCases } from "../stats/timeline/case-series.js";
import { codeTest } from "../stats/timeline/code-set.js";
import { isOtherProduct } from "../stats/timeline/other-products.js";
import { outcomeRowTest } from "../stats/timeline/outcome.js";
import { type Records, UNKNOWN_PERSON } from "../stats/timeline/records.js";
import { whereTest } from "../stats/timeline/row-test.js";
import type { Exposure, ObservationLimits, Study } from "../stats/timeline/study.js";
import { CLOSE_DAYS, Tally } from "./census.js";
import type { Oddities } from "./oddity.js";
import type { CaseRequest } from "./source.js";

const MIN_CASES_FOR_SUBGROUP = 20;
const MIN_RECURRENCES = 5;
// The events that a washout would hide at the cases' own rate. This many take a few percent off a relative incidence of 4.
const MIN_HIDDEN_PER_WASHOUT = 0.02;
const MIN_BIRTHS_FOR_HEAP = 20;
const ON_RECORD = { cases: 5, share: 0.01, timesChance: 5 };

export function reportForStudy(
  records: Records,
  request: CaseRequest,
  lastDay: Day | undefined,
  oddities: Oddities,
): void {
  const { study, from } = request;
  if (!study || lastDay === undefined) return;
  const through = Math.min(request.through, lastDay);
  const { offsets, day } = records.events;
  const isOutcome = outcomeRowTest(records, study.outcome);
  const isCase = new Uint8Array(records.birth.length);
  for (let person = 0; person < isCase.length; person++) {
    for (let row = offsets[person]; row < offsets[person + 1]; row++) {
      if (isOutcome(row) && day[row] >= from && day[row] <= through) isCase[person] = 1;
    }
  }
  for (const exposure of study.exposures.filter((each) => !isOtherProduct(each)))
    reportCloseDoses(records, isCase, exposure, oddities);
  reportPeriodsFromRecords(records, isCase, study, lastDay, oddities);
  reportSubgroup(records, isCase, study.observation, oddities);
  reportWashout(records, study, from, through, oddities);
  if (study.age || study.semiparametric === "age") reportHeapedBirths(records, isCase, oddities);
  if (!records.death && traitsOf(study).readsDeaths) {
    oddities.add("no-deaths", "persons", "no date of death is known");
  }
}

/**
 * Periods made from each person's first and last record start or end on the day of an event or a dose far more often
 * than by chance. A study may start at the dose and a life end at the event, so those two alone show nothing.
 */
function reportPeriodsFromRecords(
  records: Records,
  isCase: Uint8Array,
  study: Study,
  lastDay: Day,
  oddities: Oddities,
): void {
  const { periods, events, exposures, birth, death } = records;
  const isOutcome = outcomeRowTest(records, study.outcome);
  const isDose = records.codes.map(codeTest(study.exposures, records.descendants));
  const [onEvent, onDose] = [0, 1].map(() => ({ starts: 0, ends: 0, byChance: 0 }));
  const isDoseRow = (row: number): boolean => isDose[exposures.code[row]];
  let [cases, onRecord] = [0, 0];
  let [person, first, last] = [0, 0, 0];
  const meets = (
    on: typeof onEvent,
    offsets: Int32Array,
    days: Int32Array,
    counts: (row: number) => boolean,
  ): boolean => {
    let starts = false;
    let ends = false;
    let rows = 0;
    for (let row = offsets[person]; row < offsets[person + 1]; row++) {
      if (days[row] < first || days[row] > last || !counts(row)) continue;
      rows++;
      starts ||= days[row] === first && first !== birth[person];
      ends ||= days[row] === last && last !== lastDay && last !== death?.[person];
    }
    on.starts += Number(starts);
    on.ends += Number(ends);
    // A period of a few days would be sure to meet its event, and is itself the sign.
    on.byChance += Math.min(1, rows / Math.max(last - first + 1, 30));
    return starts || ends;
  };
  for (; person < isCase.length; person++) {
    const from = periods.offsets[person];
    const to = periods.offsets[person + 1];
    if (!isCase[person] || from === to) continue;
    first = last = periods.start[from];
    for (let row = from; row < to; row++) last = Math.max(last, Math.min(periods.end[row], lastDay));
    const metEvent = meets(onEvent, events.offsets, events.day, isOutcome);
    if (meets(onDose, exposures.offsets, exposures.start, isDoseRow) || metEvent) onRecord++;
    cases++;
  }
  const isOften = (count: number, byChance: number): boolean =>
    count >= Math.max(ON_RECORD.cases, ON_RECORD.share * cases, ON_RECORD.timesChance * byChance);
  const [starts, ends] = (["starts", "ends"] as const).map((side) =>
    [onEvent, onDose].map((on) => isOften(on[side], on.byChance)),
  );
  if (!(starts[0] && ends.includes(true)) && !(ends[1] && starts.includes(true))) return;
  const message =
    "periods seem to run from each person's first record to their last. Cases with an event or a dose at an end";
  oddities.add("periods-from-records", "observation_periods", message, onRecord);
}

/** A misspelt value leaves a subgroup empty for ever, which looks like a rare outcome. */
function reportSubgroup(
  records: Records,
  isCase: Uint8Array,
  { where = {} }: ObservationLimits,
  oddities: Oddities,
): void {
  const plain = (value: string): string =>
    value
      .trim()
      .toLowerCase()
      .replace(/^0+(?=\d)/, "");
  for (const [name, wanted] of Object.entries(where)) {
    const { values = [], index = [] } = records.attributes.get(name) ?? {};
    const cases = new Int32Array(values.length);
    for (let person = 0; person < index.length; person++) {
      if (isCase[person] && records.birth[person] !== UNKNOWN_PERSON) cases[index[person]]++;
    }
    const count = (has: (value: string) => boolean): number =>
      values.reduce((sum, value, at) => sum + (has(value) ? cases[at] : 0), 0);
    for (const value of wanted) {
      const alike = count((other) => !wanted.includes(other) && plain(other) === plain(value));
      oddities.add("subgroup-look-alike", "persons", `cases whose ${name} only looks like "${value}"`, alike);
      if (alike > 0 || count((other) => other === value) > 0 || count(() => true) < MIN_CASES_FOR_SUBGROUP) continue;
      const isEmpty = count((other) => wanted.includes(other)) === 0;
      oddities.add(
        "subgroup-unmatched",
        "persons",
        `no case has the ${name} "${value}"`,
        1,
        isEmpty ? "serious" : "warning",
      );
    }
    if (!wanted.includes(""))
      oddities.add(
        "subgroup-unknown",
        "persons",
        `cases with no ${name}`,
        count((value) => value === ""),
      );
  }
}

/** A dose that both a clinic and a claim report counts twice, and shifts the numbers of later doses. */
function reportCloseDoses(records: Records, isCase: Uint8Array, exposure: Exposure, oddities: Oddities): void {
  const { offsets, code, start, end } = records.exposures;
  const isDose = records.codes.map(codeTest([exposure], records.descendants));
  const passes = whereTest(records, "exposures", exposure.where);
  const { gapDays = -Infinity } = exposure;
  let close = 0;
  for (let person = 0; person < isCase.length; person++) {
    let [lastStart, lastEnd] = [-Infinity, -Infinity];
    for (let row = offsets[person]; isCase[person] && row < offsets[person + 1]; row++) {
      if (!isDose[code[row]] || passes?.(row) === false) continue;
      const apart = start[row] - lastStart;
      if (apart > 0 && apart <= CLOSE_DAYS && start[row] > lastEnd + gapDays) close++;
      [lastStart, lastEnd] = [start[row], Math.max(lastEnd, end[row])];
    }
  }
  oddities.add("close-doses", "exposures", `the cases' doses of ${exposure.name} a day or two after another`, close);
}

/** No event can count in a washout, and a risk window has more of them than other days do. */
function reportWashout(records: Records, study: Study, from: Day, through: Day, oddities: Oddities): void {
  const { events: counted, washoutDays } = study.outcome;
  if (counted === "first" || washoutDays === 0) return;
  const bare: Study = { ...study, exposures: [], otherExposures: undefined, cases: "all" };
  const { person, observed, events } = selectCases(records, bare, { from, through, knownThrough: FAR_FUTURE });
  let daysAfterFirst = 0;
  for (let at = 0; at < person.length; at++) {
    const first = events.day[events.offsets[at]];
    for (let span = observed.offsets[at]; span < observed.offsets[at + 1]; span++) {
      daysAfterFirst += Math.max(0, observed.end[span] - Math.max(observed.start[span] - 1, first + washoutDays));
    }
  }
  const recurrences = events.day.length - person.length;
  if (recurrences < MIN_RECURRENCES || (recurrences / daysAfterFirst) * washoutDays < MIN_HIDDEN_PER_WASHOUT) return;
  const message = `repeat events, so frequent that washoutDays (${washoutDays}) can move a raised relative incidence by a few percent`;
  oddities.add("washout-bias", "events", message, recurrences);
}

/** Exports often fill a missing day with the 1st or the 15th, and the date then looks exact. */
function reportHeapedBirths({ birth, birthSpread }: Records, isCase: Uint8Array, oddities: Oddities): void {
  const exact = birth.filter((day, person) => isCase[person] && day !== UNKNOWN_PERSON && !birthSpread?.[person]);
  const births = new Tally();
  for (const day of exact) births.add(day);
  reportHeap(births, "cases", oddities);
}

export function reportHeap(births: Tally, who: string, oddities: Oddities): void {
  const byDay = new Int32Array(32);
  for (const [day, people] of births) byDay[dateOf(day).day] += people;
  const [most, all] = [Math.max(...byDay), births.count()];
  if (all < MIN_BIRTHS_FOR_HEAP || most < all / 2 || births.size < 3) return;
  oddities.add("heaped-births", "persons", `${who} born on day ${byDay.indexOf(most)} of a month`, most);
}
