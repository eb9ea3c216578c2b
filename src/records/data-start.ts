/** Records have a first day as they have a last. Days before it can hold no event, and must not pass for quiet ones. */

import { InputError } from "../errors.js";
import { type Day, dateOf, dayOf, FAR_FUTURE, FAR_PAST, formatDay } from "../stats/day.js";
import { IntList } from "../stats/numerics/int-list.js";
import { forEachObservedSpan } from "../stats/timeline/case-series.js";
import { codeTest } from "../stats/timeline/code-set.js";
import { type Records, UNKNOWN_PERSON } from "../stats/timeline/records.js";
import { whereTest } from "../stats/timeline/row-test.js";
import { keepRows } from "../stats/timeline/rows.js";
import type { Study } from "../stats/timeline/study.js";
import { type Census, Tally } from "./census.js";
import { withSpellings } from "./code-spellings.js";
import type { Oddities } from "./oddity.js";
import type { CaseRequest } from "./source.js";

const YEAR = 365;
// Earlier dates stand for unknown ones. So do the days that programs count from, where the events begin much later.
const FIRST_REAL_DAY = dayOf(1910, 1, 1);
const ZERO_DAYS = [dayOf(1960, 1, 1), dayOf(1970, 1, 1)];
// Evidence is minus the log of a chance, so 7 is one in a thousand. No season explains a gap of over a year.
const LONG_GAP = { days: YEAR, evidence: 7 };
const SHORT_GAP = { days: 14, evidence: 20 };
const FEWEST_STEADY_DAYS = 60;
// Rows of medical history, dated before the table begins, may be this share of it, at this share of its rate.
const STRAY = { share: 0.1, rate: 0.05 };
const MAX_DAYS_AFTER_DOSE = 90;

/** `placeholders` is for those periods alone. `doubtful` cuts nothing: the outcome begins then, and the table earlier. */
export interface DataStart {
  readonly day: Day;
  readonly kind: "stated" | "evident" | "placeholders" | "doubtful";
}

export function statedStart(day: Day | undefined): DataStart | undefined {
  return day === undefined ? undefined : { day, kind: "stated" };
}

export function refuseLateStart(first: Day | undefined, last: Day | undefined, what: string): void {
  if (first === undefined || last === undefined || first <= last) return;
  throw new InputError(`${what}: the first day, ${formatDay(first)}, is after the extraction date, ${formatDay(last)}`);
}

/**
 * Undefined when the study's own events give no reason to look further, as is usual. Otherwise a function of the days
 * of all the source's events, which cost a database a pass over its table. The records may hold other people too.
 */
export function startFinder(
  records: Records,
  request: CaseRequest,
  lastDay: Day | undefined,
): ((eventDays: Tally) => DataStart | undefined) | undefined {
  const { study } = request;
  if (!study || lastDay === undefined) return undefined;
  // A study's or a monitor's own first day stands as soon as any event is near it.
  const from = Math.max(request.from, study.observation.from ?? FAR_PAST);
  const isNearFrom = (day: Day): boolean => day >= from && day < from + SHORT_GAP.days;
  if (from > FAR_PAST && records.events.day.some(isNearFrom)) return undefined;

  const cases = new Cases(records, study, { from, through: Math.min(request.through, lastDay) });
  const own = beginningOf(cases.eventDays, lastDay);
  if (own === undefined) return undefined;
  const hasPlaceholders = from === FAR_PAST && cases.hasPlaceholders(own);
  const isLate = cases.lackEventsBefore(own, LONG_GAP);
  if (!hasPlaceholders && !isLate && !cases.lackEventsBefore(own, SHORT_GAP)) return undefined;
  return (eventDays) => {
    if (from > FAR_PAST && [...eventDays.keys()].some(isNearFrom)) return undefined;
    const first = beginningOf(eventDays, lastDay) ?? own;
    const day = rounded(first, eventDays, lastDay, cases.usualStart());
    if (cases.lackEventsBefore(first, LONG_GAP)) return { day, kind: "evident" };
    if (isSteady(eventDays, first, lastDay) && cases.lackEventsBefore(first, SHORT_GAP))
      return { day, kind: "evident" };
    if (hasPlaceholders) return { day, kind: "placeholders" };
    return isLate ? { day: own, kind: "doubtful" } : undefined;
  };
}

/** Cuts the periods at the first day. Earlier events and doses stay, as history. */
export function startRecords(records: Records, start: DataStart | undefined, oddities: Oddities): Records {
  if (!start) return records;
  const { day, kind } = start;
  if (kind === "doubtful") {
    const message = `the outcome's events begin in ${monthOf(day)}, long after its cases' periods and other events do`;
    oddities.add("start-doubtful", "events", message);
    return records;
  }
  const { periods, birth } = records;
  const cut = periods.start.slice();
  let count = 0;
  for (let person = 0; person < birth.length; person++) {
    for (let row = periods.offsets[person]; row < periods.offsets[person + 1]; row++) {
      if (cut[row] >= day || (kind === "placeholders" && !isPlaceholder(cut[row], birth[person], day))) continue;
      cut[row] = day;
      count++;
    }
  }
  if (count === 0) return records;
  const date = formatDay(day);
  if (kind === "stated") reportCutStarts(count, day, oddities);
  else {
    const which = kind === "evident" ? "that start before the first events" : "with a placeholder for a start";
    oddities.add("start-inferred", "observation_periods", `periods ${which}, taken to start on ${date}`, count);
  }
  const kept = keepRows({ ...periods, start: cut }, (row) => periods.end[row] >= cut[row]);
  return { ...records, periods: kind === "placeholders" ? inOrder(kept) : kept };
}

export function reportCutStarts(count: number, day: Day, oddities: Oddities): void {
  oddities.add("start-cut", "observation_periods", `periods cut at the data's first day, ${formatDay(day)}`, count);
}

/** With no study there are no cases to judge by, so an inspection only points at it. */
export function doubtStart({ periods: { starts }, events: { days }, horizon }: Census, oddities: Oddities): void {
  const first = beginningOf(days, horizon);
  if (first === undefined || days.count() < 20 || starts.count(-Infinity, first - YEAR) < starts.count() / 10) return;
  oddities.add("start-doubtful", "events", `events begin in ${monthOf(first)}, over a year after many periods do`);
}

function monthOf(day: Day): string {
  return formatDay(day).slice(0, -3);
}

/** A start that moves alone may pass the person's next. Periods count as their union, which sorting each column keeps. */
function inOrder(periods: Records["periods"]): Records["periods"] {
  const { offsets, start, end } = periods;
  for (let person = 0; person + 1 < offsets.length; person++)
    for (const days of [start, end]) days.subarray(offsets[person], offsets[person + 1]).sort();
  return periods;
}

function isPlaceholder(start: Day, birth: Day, first: Day): boolean {
  return start < FIRST_REAL_DAY ? start < birth : ZERO_DAYS.includes(start) && first - start > 10 * YEAR;
}

/** The first day with an event, or the likeliest day on which a trickle of stray ones gives way to the rest. */
function beginningOf(eventDays: Tally, lastDay: Day): Day | undefined {
  const days = [...eventDays].filter(([day]) => day >= FIRST_REAL_DAY && day <= lastDay).sort(([a], [b]) => a - b);
  if (days.length === 0) return undefined;
  const [first, all] = [days[0][0], eventDays.count(FIRST_REAL_DAY, lastDay)];
  const logLikelihood = (events: number, span: number): number => events * Math.log(events / span);
  let best = { day: first, fit: logLikelihood(all, lastDay - first + 1) + LONG_GAP.evidence, isSharp: true };
  let before = 0;
  for (const [day, rows] of days) {
    if (before > all * STRAY.share) break;
    const [early, late] = [day - first, lastDay - day + 1];
    const fit = before > 0 ? logLikelihood(before, early) + logLikelihood(all - before, late) : -Infinity;
    if (fit > best.fit) best = { day, fit, isSharp: before / early <= (STRAY.rate * (all - before)) / late };
    before += rows;
  }
  return best.isSharp ? best.day : first;
}

/** A table is at its usual rate from its first weeks on, and stays there. A season or an outbreak rises and falls. */
function isSteady(eventDays: Tally, first: Day, lastDay: Day): boolean {
  const span = Math.min(YEAR, lastDay - first + 1);
  const [part, last] = [Math.ceil(span / 6), first + span - 1];
  const usual = (eventDays.count(first, last) * part) / span;
  const ends = [eventDays.count(first, first + part - 1), eventDays.count(last - part + 1, last)];
  return span >= FEWEST_STEADY_DAYS && ends.every((count) => count >= usual / 2 && count <= usual * 2);
}

/**
 * The first event comes a little after the first day, so a round day before it stands in, if few events were due in
 * between. Only the first year's events count, so that later loads do not move it.
 */
function rounded(first: Day, eventDays: Tally, lastDay: Day, usualStart: Day | undefined): Day {
  const span = Math.min(YEAR, lastDay - first + 1);
  const rate = eventDays.count(first, first + span - 1) / span;
  const { year, month } = dateOf(first);
  const candidates = [
    [usualStart ?? FAR_FUTURE, LONG_GAP.evidence],
    [dayOf(year, 1, 1), 3],
    [dayOf(year, month, 1), LONG_GAP.evidence],
  ];
  return candidates.find(([day, due]) => day <= first && (first - day) * rate < due)?.[0] ?? first;
}

/** Those who have an event of the study's outcome on an observed day. */
class Cases {
  readonly eventDays = new Tally();
  private readonly person = new IntList();
  private readonly spans = { offsets: new IntList(0), start: new IntList(), end: new IntList() };
  private readonly firstEvent = new IntList();
  /** 1 or 0. An outcome that only a dose causes has no events before the doses begin, and that says nothing of the data. */
  private readonly followsDoses = new IntList();
  private earliest = FAR_FUTURE;

  constructor(
    private readonly records: Records,
    study: Study,
    within: { readonly from: Day; readonly through: Day },
  ) {
    const { birth, codes, descendants, events, exposures } = records;
    const isOutcome = codes.map(codeTest([withSpellings(study.outcome)], descendants));
    const passes = whereTest(records, "events", study.outcome.where) ?? (() => true);
    const isDose = codes.map(codeTest(study.exposures.map(withSpellings), descendants));
    const ends = study.exposures.flatMap(({ windows }) => windows.map(({ to }) => to));
    const reach = Math.min(MAX_DAYS_AFTER_DOSE, Math.max(0, ...ends));
    const followsDose = (person: number, day: Day): boolean => {
      for (let row = exposures.offsets[person]; row < exposures.offsets[person + 1]; row++)
        if (isDose[exposures.code[row]] && exposures.start[row] <= day && day <= exposures.end[row] + reach)
          return true;
      return false;
    };
    const { offsets, start, end } = this.spans;
    const addSpan = (first: Day, last: Day): void => {
      start.push(first);
      end.push(last);
    };
    for (let person = 0; person < birth.length; person++) {
      const firstSpan = start.length;
      let span = -1;
      let firstEvent = FAR_FUTURE;
      let followsDoses = true;
      for (let row = events.offsets[person]; row < events.offsets[person + 1]; row++) {
        if (!isOutcome[events.code[row]] || !passes(row) || birth[person] === UNKNOWN_PERSON) continue;
        if (span < 0) forEachObservedSpan(records, study.observation, within, person, addSpan);
        const day = events.day[row];
        for (span = Math.max(span, firstSpan); span < end.length && end.values[span] < day; ) span++;
        if (span === end.length || day < start.values[span]) continue;
        this.eventDays.add(day);
        firstEvent = Math.min(firstEvent, day);
        followsDoses &&= followsDose(person, day);
      }
      if (firstEvent === FAR_FUTURE) {
        start.length = end.length = firstSpan;
        continue;
      }
      this.person.push(person);
      offsets.push(start.length);
      this.firstEvent.push(firstEvent);
      this.followsDoses.push(Number(followsDoses));
      this.earliest = Math.min(this.earliest, start.values[firstSpan]);
    }
  }

  /** A case's event could have fallen on any of their days. Is it beyond chance that next to none fell well before `first`? */
  lackEventsBefore(first: Day, gap: typeof LONG_GAP): boolean {
    const { offsets, start, end } = this.spans;
    const [cases, limit] = [this.person.length, first - gap.days];
    if (this.earliest >= limit) return false;
    let [evidence, expected, seen] = [0, 0, 0];
    for (let at = 0; at < cases; at++) {
      let [all, early] = [0, 0];
      for (let span = offsets.values[at]; span < offsets.values[at + 1]; span++) {
        all += end.values[span] - start.values[span] + 1;
        early += Math.max(0, Math.min(end.values[span] + 1, limit) - start.values[span]);
      }
      expected += early / all;
      if (this.firstEvent.values[at] < limit) seen++;
      else if (!this.followsDoses.values[at]) evidence -= Math.log(1 - early / all);
    }
    // Each stray event could have been any of the cases'.
    const allowance = seen > 0 ? seen * (1 + Math.log(cases / seen)) : 0;
    return seen <= expected / 5 && evidence - allowance >= gap.evidence;
  }

  hasPlaceholders(first: Day): boolean {
    const { periods, birth } = this.records;
    return this.person
      .view()
      .some((person) => isPlaceholder(periods.start[periods.offsets[person]], birth[person], first));
  }

  /** The day on which most of the cases' periods start, if there is one. */
  usualStart(): Day | undefined {
    const { offsets, start } = this.records.periods;
    const starts = new Tally();
    for (const person of this.person.view()) starts.add(start[offsets[person]]);
    return [...starts].find(([, cases]) => cases > this.person.length / 2)?.[0];
  }
}
