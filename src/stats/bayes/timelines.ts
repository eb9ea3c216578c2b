/*
 * The cases of a fit with a prior, each kept apart so that it can be held out and weighted. With many drugs few days are
 * alike, so no patterns are sought. A case's observed days are cut into cells, in date order, wherever something changes,
 * and each level holds over ranges of consecutive cells.
 */
import type { Day } from "../day.js";
import { int32s } from "../numerics/allocate.js";
import { IntList } from "../numerics/int-list.js";
import type { CaseSeries } from "../timeline/case-series.js";
import { studyTracks } from "../timeline/design.js";
import { type Canvas, type Level, type Term, TermTable } from "../timeline/terms.js";

export interface Timelines {
  readonly terms: readonly Term[];
  readonly levels: readonly Level[];
  /** Case i has the cells `cellStart[i]` up to `cellStart[i + 1]`, and the ranges `rangeStart[i]` up to `rangeStart[i + 1]`. */
  readonly cellStart: Int32Array;
  readonly rangeStart: Int32Array;
  readonly days: Int32Array;
  /** Case i's events are `eventStart[i]` up to `eventStart[i + 1]`. Each has its cell, counted from the case's first. */
  readonly eventStart: Int32Array;
  readonly eventCell: Int32Array;
  /** A range is the cells `from` up to `to`, counted likewise. */
  readonly level: Int32Array;
  readonly from: Int32Array;
  readonly to: Int32Array;
}

export function timelinesOf(series: CaseSeries): Timelines {
  const table = new TermTable();
  const tracks = studyTracks(series, table);
  const cutter = new Cutter(series);
  const [cellStart, rangeStart] = [int32s(series.person.length + 1), int32s(series.person.length + 1)];
  for (let index = 0; index < series.person.length; index++) {
    cutter.begin(index);
    for (const track of tracks) track(index, cutter);
    cutter.cut(index);
    cellStart[index + 1] = cutter.days.length;
    rangeStart[index + 1] = cutter.level.length;
  }
  const timelines = {
    terms: table.terms,
    levels: table.levels,
    cellStart,
    rangeStart,
    days: cutter.days.view(),
    eventStart: series.events.offsets,
    eventCell: cutter.eventCell,
    level: cutter.level.view(),
    from: cutter.from.view(),
    to: cutter.to.view(),
  };
  return withProductRanges(timelines, table.products);
}

/** Marks the days of change in a set of bits, which puts them in order with no sorting. Days count from the case's first. */
class Cutter implements Canvas {
  first: Day = 0;
  last: Day = 0;
  readonly days = new IntList();
  readonly eventCell: Int32Array;
  /** The current case's ranges are in days until it is cut. */
  readonly level = new IntList();
  readonly from = new IntList();
  readonly to = new IntList();
  private firstRange = 0;
  private changes = int32s(0);
  /** By day of change: how many of the case's cells come before it. */
  private cellAt = int32s(0);

  constructor(private readonly series: CaseSeries) {
    this.eventCell = int32s(series.events.day.length);
    const [doses, spans] = [series.doses.start.length, series.observed.start.length];
    for (const list of [this.level, this.from, this.to]) list.reserve(doses);
    this.days.reserve(2 * doses + spans);
  }

  begin(index: number): void {
    const { offsets, start, end } = this.series.observed;
    this.first = start[offsets[index]];
    this.last = end[offsets[index + 1] - 1];
    this.firstRange = this.level.length;
    const length = this.last - this.first + 2;
    if (length <= this.cellAt.length) return;
    this.cellAt = int32s(2 * length);
    this.changes = int32s((length >> 4) + 1);
  }

  paint(level: number, from: Day, to: Day): void {
    if (to < this.first || from > this.last) return;
    this.level.push(level);
    this.from.push(Math.max(from, this.first) - this.first);
    this.to.push(Math.min(to, this.last) + 1 - this.first);
  }

  cut(index: number): void {
    const { changes, cellAt, firstRange } = this;
    const [level, from, to] = [this.level.values, this.from.values, this.to.values];
    const end = this.level.length;
    let ordered = true;
    for (let range = firstRange; range < end; range++) {
      changes[from[range] >> 5] |= 1 << from[range];
      changes[to[range] >> 5] |= 1 << to[range];
      if (range > firstRange && level[range] < level[range - 1]) ordered = false;
    }
    if (!ordered) this.sortByLevel();
    this.addCells(index, 2 * (end - firstRange));
    let kept = firstRange;
    for (let range = firstRange; range < end; range++) {
      const first = cellAt[from[range]];
      const stop = cellAt[to[range]];
      // One that lies in a gap of observation has no cell.
      if (first === stop) continue;
      level[kept] = level[range];
      from[kept] = first;
      to[kept++] = stop;
    }
    this.level.length = this.from.length = this.to.length = kept;
  }

  /** Also fills `cellAt`, places the events and clears the changes. */
  private addCells(index: number, marked: number): void {
    const { changes, cellAt, first, eventCell } = this;
    const { offsets, start, end } = this.series.observed;
    const { offsets: eventStart, day: eventDay } = this.series.events;
    const lastSpan = offsets[index + 1] - 1;
    for (let span = offsets[index]; span <= lastSpan; span++) {
      changes[(start[span] - first) >> 5] |= 1 << (start[span] - first);
      changes[(end[span] + 1 - first) >> 5] |= 1 << (end[span] + 1 - first);
    }
    const firstCell = this.days.length;
    const days = this.days.reserve(marked + lastSpan + 1 - offsets[index]);
    const lastEvent = eventStart[index + 1] - 1;
    let span = offsets[index];
    let opens = 0;
    let stops = end[span] + 1 - first;
    let event = eventStart[index];
    let nextEvent = eventDay[event] - first;
    let cells = 0;
    for (let word = 0, since = 0, lastWord = (this.last + 1 - first) >> 5; word <= lastWord; word++) {
      for (let bits = changes[word]; bits !== 0; bits &= bits - 1) {
        const day = (word << 5) + 31 - Math.clz32(bits & -bits);
        if (day > opens) {
          for (; nextEvent < day; nextEvent = event <= lastEvent ? eventDay[event] - first : cellAt.length) {
            eventCell[event++] = cells;
          }
          days[firstCell + cells++] = day - since;
        }
        if (day === stops && span < lastSpan) {
          opens = start[++span] - first;
          stops = end[span] + 1 - first;
        }
        cellAt[day] = cells;
        since = day;
      }
      changes[word] = 0;
    }
    this.days.length += cells;
  }

  private sortByLevel(): void {
    const columns = [this.level, this.from, this.to].map(({ values, length }) =>
      values.subarray(this.firstRange, length),
    );
    const [level] = columns;
    const order: number[] = [];
    for (let range = 0; range < level.length; range++) order.push(range);
    order.sort((a, b) => level[a] - level[b]);
    for (const column of columns) column.set(order.map((range) => column[range]));
  }
}

/** Visits each two of a case's ranges that share cells, both ways round. `termOfLevel` is -1 for a level to pass over. */
export function forEachOverlap(
  { rangeStart, level, from, to }: Timelines,
  index: number,
  termOfLevel: readonly number[],
  visit: (a: number, b: number, from: number, to: number) => void,
): void {
  const ranges: number[] = [];
  for (let range = rangeStart[index]; range < rangeStart[index + 1]; range++) {
    if (termOfLevel[level[range]] >= 0) ranges.push(range);
  }
  for (const a of ranges) {
    for (const b of ranges) {
      if (a === b || from[a] >= to[b] || from[b] >= to[a]) continue;
      visit(termOfLevel[level[a]], termOfLevel[level[b]], Math.max(from[a], from[b]), Math.min(to[a], to[b]));
    }
  }
}

/** For `forEachOverlap`. The wanted terms must be windows, which have a level each. */
export function windowOfLevel({ levels }: Timelines, wanted: (term: number) => boolean): number[] {
  return levels.map((level) => (level.length === 1 && wanted(level[0].term) ? level[0].term : -1));
}

/** Switches on each product of two windows, a term that the timelines already have, where both hold. */
export function withProductRanges(timelines: Timelines, products: TermTable["products"]): Timelines {
  if (products.size === 0) return timelines;
  const levels = [...timelines.levels];
  const levelOfProduct = new Map<number, number>();
  const sides = new Set(products.keys());
  for (const [side, product] of [...products.values()].flatMap((partners) => [...partners])) {
    sides.add(side);
    levelOfProduct.set(product, levels.push([{ term: product, value: 1 }]) - 1);
  }
  const termOfLevel = windowOfLevel(timelines, (term) => sides.has(term));
  const [rangeStart, level, from, to] = [new IntList(0), new IntList(), new IntList(), new IntList()];
  const add = (which: number, first: number, stop: number): void => {
    level.push(which);
    from.push(first);
    to.push(stop);
  };
  for (let index = 0; index < timelines.rangeStart.length - 1; index++) {
    for (let range = timelines.rangeStart[index]; range < timelines.rangeStart[index + 1]; range++) {
      add(timelines.level[range], timelines.from[range], timelines.to[range]);
    }
    forEachOverlap(timelines, index, termOfLevel, (a, b, first, stop) => {
      const product = products.get(a)?.get(b);
      if (product !== undefined) add(levelOfProduct.get(product) as number, first, stop);
    });
    rangeStart.push(level.length);
  }
  return { ...timelines, levels, rangeStart: rangeStart.view(), level: level.view(), from: from.view(), to: to.view() };
}

/** The events on the days when each term is on. */
export function eventsByTerm({
  terms,
  levels,
  rangeStart,
  eventStart,
  eventCell,
  level,
  from,
  to,
}: Timelines): number[] {
  const byLevel = int32s(levels.length);
  for (let index = 0; index < rangeStart.length - 1; index++) {
    for (let event = eventStart[index]; event < eventStart[index + 1]; event++) {
      const cell = eventCell[event];
      for (let range = rangeStart[index], end = rangeStart[index + 1]; range < end; range++) {
        if (((cell - from[range]) | (to[range] - 1 - cell)) >= 0) byLevel[level[range]]++;
      }
    }
  }
  const totals = terms.map(() => 0);
  for (const [at, entries] of levels.entries()) for (const { term } of entries) totals[term] += byLevel[at];
  return totals;
}
