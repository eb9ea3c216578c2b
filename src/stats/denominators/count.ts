/** Counts everyone in one pass, some people at a time, into difference arrays. What questions have in common is done once. */
import { InputError } from "../../errors.js";
import type { Day } from "../day.js";
import type { TargetParts } from "../timeline/parse-target.js";
import type { Records } from "../timeline/records.js";
import { inParts } from "../work.js";
import { type Courses, courseRulesOf, coursesOf, partsOfTerm, windowsOf } from "./courses.js";
import { Cells } from "./grain.js";
import { type Denominators, daysOf, type Question } from "./question.js";
import { forEachRun, type Observed, observedOf } from "./runs.js";

const MAX_BYTES = 2 ** 30;

export class TooManyGroups extends InputError {}

function memo<Value>(): (key: unknown, make: () => Value) => Value {
  const known = new Map<string, Value>();
  return (key, make) => {
    const text = JSON.stringify(key, (_, value) => (value === Infinity ? "endless" : value));
    if (!known.has(text)) known.set(text, make());
    return known.get(text) as Value;
  };
}

export function coursesIn(records: Records, people: Int32Array): (term: TargetParts) => Courses {
  const courses = memo<Courses>();
  return ({ exposure }) => {
    const rules = courseRulesOf(exposure);
    return courses(rules, () => coursesOf(records, people, rules));
  };
}

function withRoom(counts: Int32Array, length: number): Int32Array {
  if (length <= counts.length) return counts;
  // Rare groups keep coming, each of which would otherwise cost a copy.
  const grown = new Int32Array(Math.ceil(length * 1.2));
  grown.set(counts);
  return grown;
}

/** Some people's observed runs, each with where its group's days begin in a series of counts. */
interface Placed extends Observed {
  readonly base: Int32Array;
}

/** The people whom one set of limits keeps, with their observed days by group. */
class Cohort {
  readonly groups: { band: number; values: readonly string[] }[] = [];
  observed: Int32Array = new Int32Array();
  people = 0;
  /** By cell and band: 1 more than the group's number, or 0. */
  private places: Int32Array = new Int32Array();

  constructor(
    private readonly question: Question,
    readonly cells: Cells,
  ) {}

  /** The length of one series of counts. */
  get size(): number {
    return this.groups.length * (daysOf(this.question) + 1);
  }

  place(records: Records, people: Int32Array, cellOf: Int32Array): Placed {
    const { question, groups, cells } = this;
    const runs = observedOf(records, people, question);
    const { offsets, band } = runs;
    const [bands, width] = [question.ageCuts.length + 1, daysOf(question) + 1];
    for (let at = 0; at < people.length; at++) if (offsets[at] < offsets[at + 1]) this.people++;
    if (question.comparisons.length === 0) return { ...runs, base: new Int32Array() };
    this.places = withRoom(this.places, cells.values.length * bands);
    const base = new Int32Array(band.length);
    for (let at = 0, { places } = this; at < people.length; at++) {
      for (let run = offsets[at]; run < offsets[at + 1]; run++) {
        const key = cellOf[at] * bands + band[run];
        places[key] ||= groups.push({ band: band[run], values: cells.values[cellOf[at]] });
        base[run] = (places[key] - 1) * width - question.from;
      }
    }
    return { ...runs, base };
  }

  add({ base, from, to }: Placed): void {
    this.observed = withRoom(this.observed, this.size);
    for (let run = 0, { observed } = this; run < base.length; run++) {
      observed[base[run] + from[run]]++;
      observed[base[run] + to[run] + 1]--;
    }
  }
}

/** The answer to one question, so far. */
class Tally {
  private readonly changes: Int32Array[];
  private readonly doses: Int32Array;
  private readonly doseDays: Int32Array;
  /** Whether the window has a fixed length. */
  private readonly isFixed: boolean;
  private vaccinees = 0;

  constructor(
    readonly question: Question,
    private readonly cohort: Cohort,
  ) {
    const { comparisons, target } = question;
    this.changes = Array.from({ length: comparisons.length && comparisons.length + 1 }, () => new Int32Array());
    this.doses = new Int32Array(daysOf(question));
    this.doseDays = new Int32Array(daysOf(question) + 1);
    const { fromAnchor, toAnchor, to } = target.window;
    this.isFixed = fromAnchor === "start" && toAnchor === "start" && to < Infinity;
  }

  add(placed: Placed, coursesFor: (term: TargetParts) => Courses): void {
    const { changes, question } = this;
    const { offsets, from, to, base } = placed;
    this.addDoses(placed, coursesFor(question.target));
    if (changes.length === 0) return;
    for (const [at, counts] of changes.entries()) changes[at] = withRoom(counts, this.cohort.size);
    forEachRun(question, coursesFor, (at, series, start, end) => {
      const counts = changes[series];
      for (let run = offsets[at]; run < offsets[at + 1]; run++) {
        const first = Math.max(start, from[run]);
        const last = Math.min(end, to[run]);
        if (first > last) continue;
        counts[base[run] + first]++;
        counts[base[run] + last + 1]--;
      }
    });
  }

  finish(observed: Int32Array, trimmed: (counts: Int32Array) => Int32Array): Denominators {
    const { question, changes, doses, doseDays, vaccinees } = this;
    const { groups, cells, people } = this.cohort;
    const daysOfDose = this.watchedDays().reduce((days, [from, to]) => days + to + 1 - from, 0);
    return {
      question,
      attributes: cells.attributes,
      groups,
      changes: changes.map(trimmed),
      observed,
      doses,
      doseDays,
      daysOfDose,
      people,
      vaccinees,
    };
  }

  /** The days after a dose by which it counts as observed: its window, or the first day of one with no fixed length. */
  private watchedDays(): readonly (readonly [number, number])[] {
    const { own } = windowsOf(this.question.target, 0);
    const first = own[0]?.[0] ?? 0;
    return this.isFixed && own.length > 0 ? own : [[first, first]];
  }

  /** A window that the next dose cuts short has still been observed. */
  private addDoses({ offsets, from, to }: Observed, courses: Courses): void {
    const { doses, doseDays, question } = this;
    const { who, start } = courses;
    const isTarget = partsOfTerm(courses, question.target);
    const watched = Int32Array.from(this.watchedDays().flat());
    const origin: Day = question.from;
    for (let index = 0; index < who.length; index++) {
      const firstRun = offsets[who[index]];
      const stop = offsets[who[index] + 1];
      if (firstRun === stop) continue;
      this.vaccinees++;
      for (let part = courses.offsets[index]; part < courses.offsets[index + 1]; part++) {
        const day = start[part];
        if (courses.from[part] > day || !isTarget[part]) continue;
        for (let run = firstRun; run < stop; run++) {
          if (from[run] <= day && day <= to[run]) doses[day - origin]++;
          for (let at = 0; at < watched.length; at += 2) {
            const first = Math.max(from[run], day + watched[at]);
            const last = Math.min(to[run], day + watched[at + 1]);
            if (first > last) continue;
            doseDays[first - origin]++;
            doseDays[last + 1 - origin]--;
          }
        }
      }
    }
  }
}

/** A question, and the attributes that its groups are crossed by. */
export interface Asked {
  readonly question: Question;
  readonly attributes: readonly string[];
}

/** People are counted in batches, which bounds the memory that their runs and courses take. */
const PEOPLE_PER_BATCH = 20_000;

export class PopulationCounter {
  /** In the order of the questions. Equal questions share a tally. */
  private readonly tallies: readonly Tally[];
  private readonly byCohort = new Map<Cohort, Set<Tally>>();

  /** Past `maxBytes` of counts, `add` throws TooManyGroups. */
  constructor(
    asked: readonly Asked[],
    private readonly maxBytes = MAX_BYTES,
  ) {
    const [cells, cohorts, tallies] = [memo<Cells>(), memo<Cohort>(), memo<Tally>()];
    this.tallies = asked.map(({ question, attributes }) => {
      const { from, through, limits, ageCuts, comparisons, target } = question;
      const who = [
        attributes,
        from,
        through,
        limits,
        ageCuts,
        comparisons.length > 0,
        target.exposure.by,
        target.value,
      ];
      const cohort = cohorts(
        who,
        () =>
          new Cohort(
            question,
            cells(attributes, () => new Cells(attributes)),
          ),
      );
      const tally = tallies([question, attributes], () => new Tally(question, cohort));
      this.byCohort.set(cohort, (this.byCohort.get(cohort) ?? new Set<Tally>()).add(tally));
      return tally;
    });
  }

  /** Each person comes once, with all their periods and doses. */
  add(records: Records): void {
    for (const { from, to } of inParts(records.birth.length, PEOPLE_PER_BATCH)) {
      const people = new Int32Array(to - from).map((_, at) => from + at);
      const coursesFor = coursesIn(records, people);
      const cellsOf = new Map<Cells, Int32Array>();
      for (const [cohort, tallies] of this.byCohort) {
        const cellOf = cellsOf.get(cohort.cells) ?? cohort.cells.of(records, people);
        cellsOf.set(cohort.cells, cellOf);
        const placed = cohort.place(records, people, cellOf);
        this.refuseTooMany(cohort);
        cohort.add(placed);
        for (const tally of tallies) tally.add(placed, coursesFor);
      }
    }
  }

  /** `keep` makes the copy of each array that the results hold. */
  finish(keep = (counts: Int32Array): Int32Array => counts): Denominators[] {
    const results = new Map<Tally, Denominators>();
    for (const [cohort, tallies] of this.byCohort) {
      const trimmed = (counts: Int32Array): Int32Array => keep(counts.subarray(0, cohort.size));
      const observed = trimmed(cohort.observed);
      for (const tally of tallies) results.set(tally, tally.finish(observed, trimmed));
    }
    return this.tallies.map((tally) => results.get(tally) as Denominators);
  }

  private refuseTooMany({ cells }: Cohort): void {
    let bytes = 0;
    for (const [{ size }, tallies] of this.byCohort)
      for (const { question } of tallies) bytes += 4 * size * (question.comparisons.length + 2);
    if (bytes <= this.maxBytes) return;
    throw new TooManyGroups(
      `counting everyone by day, ${["age", ...cells.attributes].join(" and ")} would take over ${this.maxBytes / 2 ** 20} MB; ` +
        "name attributes with fewer values in study.strata, or shorten the comparators' history",
    );
  }
}
