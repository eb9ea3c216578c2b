/*
 * From cases to the design of ConvSCCS: the drugs that get a curve, their lags, and each case's time as steps.
 */
import { InputError } from "../../errors.js";
import type { Day } from "../day.js";
import { IntList } from "../numerics/int-list.js";
import type { CaseSeries } from "../timeline/case-series.js";
import type { TrackMaker } from "../timeline/design.js";
import { buildSegments } from "../timeline/design.js";
import type { Patterns } from "../timeline/patterns.js";
import type { Canvas, Track } from "../timeline/terms.js";
import { inSharedMemory } from "../work.js";
import type { ConvSccsSettings, Lags } from "./settings.js";

/** An exposure that gets a curve. */
export interface Drug {
  readonly name: string;
  /** Its place in the series' exposures. */
  readonly exposure: number;
  /** Cases observed on some day of its lags, and all their events. */
  readonly cases: number;
  readonly events: number;
}

/** Every exposure of the series. */
function countDrugs(series: CaseSeries, { periodDays, lags }: Lags): Drug[] {
  const { doses, observed, events } = series;
  const drugs = series.exposures.map(({ name }, exposure) => ({ name, exposure, cases: 0, events: 0 }));
  for (let index = 0; index < series.person.length; index++) {
    let counted = -1;
    for (let dose = doses.offsets[index]; dose < doses.offsets[index + 1]; dose++) {
      const from = doses.start[dose];
      const exposure = doses.exposure[dose];
      for (let span = observed.offsets[index]; span < observed.offsets[index + 1] && counted !== exposure; span++) {
        if (observed.end[span] < from || observed.start[span] >= from + periodDays * lags) continue;
        counted = exposure;
        drugs[exposure].cases++;
        drugs[exposure].events += events.offsets[index + 1] - events.offsets[index];
      }
    }
  }
  return drugs;
}

/** The exposures that the study names, and the other codes that enough cases took. */
export function drugsToScreen(series: CaseSeries, settings: ConvSccsSettings): Drug[] {
  const named = series.study.exposures.length;
  const drugs = countDrugs(series, settings).filter((drug) => drug.exposure < named || drug.cases >= settings.minCases);
  if (drugs.length <= settings.maxDrugs) return drugs;
  const others = drugs.slice(named).sort((a, b) => b.cases - a.cases);
  const advice =
    named > settings.maxDrugs ? "" : `, or raise minCases to ${others[settings.maxDrugs - named].cases + 1}`;
  throw new InputError(
    `ConvSCCS has ${drugs.length} drugs to screen, and maxDrugs is ${settings.maxDrugs}: raise maxDrugs${advice}`,
  );
}

/**
 * Paints each dose's lags, counted in days from its own start. A later dose of the same drug starts the count again.
 * `levels[drug * lags + lag]` is the level to paint, or -1 for none.
 */
export function lagTrack(series: CaseSeries, drugs: readonly Drug[], shape: Lags, levels: ArrayLike<number>): Track {
  const { periodDays, lags } = shape;
  const { offsets, exposure, start } = series.doses;
  const drugOf = new Int32Array(series.exposures.length).fill(-1);
  for (const [place, drug] of drugs.entries()) drugOf[drug.exposure] = place;
  return (index, canvas) => {
    for (let dose = offsets[index]; dose < offsets[index + 1]; dose++) {
      if (drugOf[exposure[dose]] < 0) continue;
      const at = drugOf[exposure[dose]] * lags;
      const isRepeated = dose + 1 < offsets[index + 1] && exposure[dose + 1] === exposure[dose];
      const last: Day = isRepeated ? Math.min(canvas.last, start[dose + 1] - 1) : canvas.last;
      for (let lag = Math.max(0, Math.floor((canvas.first - start[dose]) / periodDays)); lag < lags; ) {
        const from = Math.max(canvas.first, start[dose] + lag * periodDays);
        if (from > last) break;
        const level = levels[at + lag];
        while (lag < lags && levels[at + lag] === level) lag++;
        if (level >= 0) canvas.paint(level, from, Math.min(last, start[dose] + lag * periodDays - 1));
      }
    }
  };
}

// Twelve bytes each.
const MAX_STEPS = 40_000_000;
const MAX_BASELINE_TERMS = 500;

/**
 * Each case's time as a list of steps. At a step one state ends and another begins, and `days` observed days pass
 * before the next. So the size is that of the changes, whatever the length of observation or the number of drugs.
 * State `drug * lags + lag` is a lag; state `drugs * lags` is "none"; the states after it are the baseline's patterns.
 * Coefficients are those of the lags, then those of the baseline's terms.
 */
export interface LagDesign {
  readonly drugs: number;
  readonly lags: number;
  readonly baselineTerms: number;
  readonly patterns: Patterns;
  readonly steps: Readonly<Record<"offsets" | "ends" | "begins" | "days", Int32Array>>;
  /** By case, the states that hold on each of its events. */
  readonly atEvents: Readonly<Record<"offsets" | "state", Int32Array>>;
  /** How many each case has. */
  readonly events: Int32Array;
}

/** Collects one case's spells as changes of state. */
class Changes implements Canvas {
  first: Day = 0;
  last: Day = 0;
  eventDays: Int32Array = new Int32Array(0);
  readonly day = new IntList();
  readonly ends = new IntList();
  readonly begins = new IntList();
  readonly atEvents = new IntList();

  constructor(private readonly none: number) {}

  paint(state: number, from: Day, to: Day): void {
    const previous = this.day.length - 1;
    if (previous >= 0 && this.day.values[previous] === from) this.begins.values[previous] = state;
    else this.add(from, this.none, state);
    this.add(to + 1, state, this.none);
    for (let event = 0; event < this.eventDays.length && this.eventDays[event] <= to; event++) {
      if (this.eventDays[event] >= from) this.atEvents.push(state);
    }
  }

  /** Appends the changes in date order, and forgets them. */
  flush(ends: IntList, begins: IntList, days: IntList): void {
    const count = this.day.length;
    const order = new Float64Array(count);
    for (let i = 0; i < count; i++) order[i] = (this.day.values[i] - this.first) * count + i;
    order.sort();
    let isObserved = false;
    for (let i = 0; i < count; i++) {
      const change = order[i] % count;
      ends.push(this.ends.values[change]);
      begins.push(this.begins.values[change]);
      // One pattern of the baseline holds on every observed day, and none in a gap.
      if (this.ends.values[change] > this.none) isObserved = false;
      if (this.begins.values[change] > this.none) isObserved = true;
      days.push(isObserved ? this.day.values[order[i + 1] % count] - this.day.values[change] : 0);
    }
    this.day.length = this.ends.length = this.begins.length = 0;
  }

  private add(day: Day, ends: number, begins: number): void {
    this.day.push(day);
    this.ends.push(ends);
    this.begins.push(begins);
  }
}

/** `paintLags` paints states of the lags. */
export function buildLagDesign(
  series: CaseSeries,
  { drugs, lags }: Pick<LagDesign, "drugs" | "lags">,
  paintLags: Track,
  baseline: TrackMaker,
): LagDesign {
  const { observed, events } = series;
  const segments = buildSegments(series, baseline);
  if (segments.terms.length > MAX_BASELINE_TERMS) {
    throw new InputError(`the study has ${segments.terms.length} baseline terms; ConvSCCS takes ${MAX_BASELINE_TERMS}`);
  }
  const none = drugs * lags;
  const changes = new Changes(none);
  const [offsets, eventOffsets] = [new IntList(0), new IntList(0)];
  const [ends, begins, days] = [new IntList(), new IntList(), new IntList()];
  for (let index = 0; index < series.person.length; index++) {
    changes.first = observed.start[observed.offsets[index]];
    changes.last = observed.end[observed.offsets[index + 1] - 1];
    changes.eventDays = events.day.subarray(events.offsets[index], events.offsets[index + 1]);
    for (let at = segments.offsets[index]; at < segments.offsets[index + 1]; at++) {
      changes.paint(none + 1 + segments.pattern[at], segments.start[at], segments.start[at] + segments.days[at] - 1);
    }
    paintLags(index, changes);
    changes.flush(ends, begins, days);
    offsets.push(days.length);
    eventOffsets.push(changes.atEvents.length);
    if (days.length > MAX_STEPS) {
      throw new InputError(
        `the cases change lag or baseline group more than ${MAX_STEPS} times, the limit for ConvSCCS: ` +
          "use fewer and longer lags, fewer drugs or fewer years",
      );
    }
  }
  const { offsets: entries, term, value } = segments.patterns;
  return {
    drugs,
    lags,
    baselineTerms: segments.terms.length,
    patterns: { offsets: inSharedMemory(entries), term: inSharedMemory(term), value },
    steps: {
      offsets: inSharedMemory(offsets.view()),
      ends: inSharedMemory(ends.view()),
      begins: inSharedMemory(begins.view()),
      days: inSharedMemory(days.view()),
    },
    atEvents: { offsets: inSharedMemory(eventOffsets.view()), state: inSharedMemory(changes.atEvents.view()) },
    events: inSharedMemory(series.person.map((_, index) => events.offsets[index + 1] - events.offsets[index])),
  };
}
