/**
 * The strata of a self-controlled risk interval. An event may cancel later doses, so which days a case has must not depend
 * on them: each dose has its own windows and comparison days, as if no later dose were given.
 */
import type { Day } from "../day.js";
import { IntList } from "../numerics/int-list.js";
import type { CaseSeries } from "./case-series.js";
import { addDaysOfDose, forEachRun, type Span } from "./comparison.js";
import { buildSegments } from "./design.js";
import type { DoseStrata } from "./dose-strata.js";
import { pick } from "./rows.js";

export interface Intervals {
  /** Each of its cases is one event on the days of one dose. An event's are consecutive, in the order of their doses. */
  readonly series: CaseSeries;
  /** For each, its case and its event's row in the series that it came from. */
  readonly caseIndex: Int32Array;
  readonly event: Int32Array;
  /** Whether some event is on the days of two doses. */
  readonly overlap: boolean;
}

/** An exposure with no comparison is only allowed for, so every interval has all its doses. */
export function intervalsOf(cases: CaseSeries): Intervals {
  const { person, observed, events, exposures, doses } = cases;
  const [caseIndex, event, start, end, known] = [0, 0, 0, 0, 0].map(() => new IntList());
  const [spanOffsets, doseOffsets] = [new IntList(0), new IntList(0)];
  const addSpan = (from: Day, to: Day): void => {
    start.push(from);
    end.push(to);
  };
  let overlap = false;
  const add = (index: number, row: number, days: Span[], dosesThrough: Day): void => {
    overlap ||= event.length > 0 && event.values[event.length - 1] === row;
    caseIndex.push(index);
    event.push(row);
    for (let span = observed.offsets[index]; span < observed.offsets[index + 1]; span++)
      forEachRun(days, observed.start[span], observed.end[span], addSpan);
    for (let dose = doses.offsets[index]; dose < doses.offsets[index + 1]; dose++)
      if (doses.start[dose] <= dosesThrough || !exposures[doses.exposure[dose]].comparison) known.push(dose);
    spanOffsets.push(start.length);
    doseOffsets.push(known.length);
  };
  for (let index = 0; index < person.length; index++) {
    const own: { from: Day; days: Span[] }[] = [];
    for (let dose = doses.offsets[index]; dose < doses.offsets[index + 1]; dose++) {
      const days: Span[] = [];
      addDaysOfDose(exposures[doses.exposure[dose]], doses.start[dose], doses.end[dose], days);
      if (days.length > 0) own.push({ from: doses.start[dose], days });
    }
    own.sort((a, b) => a.from - b.from);
    for (let row = events.offsets[index]; row < events.offsets[index + 1]; row++) {
      const day = events.day[row];
      for (const { from, days } of own)
        if (days.some(([first, last]) => first <= day && day <= last)) add(index, row, days, from);
    }
  }
  const [exposure, doseStart, doseEnd, number] = [doses.exposure, doses.start, doses.end, doses.number].map((column) =>
    pick(column, known.view()),
  );
  const series: CaseSeries = {
    ...cases,
    person: pick(person, caseIndex.view()),
    observed: { offsets: spanOffsets.view(), start: start.view(), end: end.view() },
    events: {
      offsets: Int32Array.from({ length: event.length + 1 }, (_, at) => at),
      day: pick(events.day, event.view()),
    },
    doses: { offsets: doseOffsets.view(), exposure, start: doseStart, end: doseEnd, number },
    stratumOf: cases.stratumOf && pick(cases.stratumOf, caseIndex.view()),
  };
  return { series, caseIndex: caseIndex.view(), event: event.view(), overlap };
}

/** With the event as their `caseIndex`. The latest dose whose days hold an event sees it as it was. */
export function intervalStrata({ series, event }: Intervals): DoseStrata {
  const segments = buildSegments(series);
  const seen = segments.pattern.filter((_, cell) => segments.events[cell] > 0);
  const actual = seen.slice();
  for (let s = event.length - 2; s >= 0; s--) if (event[s] === event[s + 1]) actual[s] = actual[s + 1];
  return { ...segments, caseIndex: event, seen, actual };
}
