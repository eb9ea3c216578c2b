/*
 * The sparse design matrix of the multiple SCCS, by row. A stratum is one case of one outcome, and its cells are runs of days
 * that share a row of the matrix. An entry is a range of consecutive cells in which one column has one value other than 0.
 */
import { float64s, int32s } from "../numerics/allocate.js";
import { IntList } from "../numerics/int-list.js";
import type { Timelines } from "./timelines.js";

/** One outcome's cases, and the order to take them in. Each term's coefficient is the sum of some parameters. */
export interface OutcomeDesign {
  readonly timelines: Timelines;
  readonly order: Int32Array;
  readonly parametersOfTerm: readonly (readonly number[])[];
}

export interface Rows {
  /** Stratum s has the cells `cellStart[s]` up to `cellStart[s + 1]`, and likewise its events and its entries. */
  readonly cellStart: Int32Array;
  readonly eventStart: Int32Array;
  readonly start: Int32Array;
  readonly days: Int32Array;
  readonly eventCell: Int32Array;
  /** An entry is the cells `from` up to `to`. Those of one column never overlap. */
  readonly from: Int32Array;
  readonly to: Int32Array;
  readonly column: Int32Array;
  /** The entry's value is `values[value]`, since few differ. The first of them is 1. */
  readonly value: Int32Array;
  readonly values: Float64Array;
}

/** Stacks the outcomes' strata, in order, with one column a parameter. */
export function buildRows(outcomes: readonly OutcomeDesign[], size: number): Rows {
  const total = (part: keyof Timelines): number =>
    outcomes.reduce((sum, { timelines }) => sum + timelines[part].length, 0);
  const strata = total("cellStart") - outcomes.length;
  const [cellStart, eventStart, start] = [0, 0, 0].map(() => int32s(strata + 1));
  const [days, eventCell] = [int32s(total("days")), int32s(total("eventCell"))];
  const entries = new Entries(size, total("level"));
  let s = 0;
  for (const { timelines, order, parametersOfTerm } of outcomes) {
    const levels = entries.ofLevels(timelines, parametersOfTerm);
    const stack = (index: number): void => {
      const first = cellStart[s];
      cellStart[s + 1] = copy(timelines.days, timelines.cellStart, index, days, first, 0);
      eventStart[s + 1] = copy(timelines.eventCell, timelines.eventStart, index, eventCell, eventStart[s], first);
      start[++s] = entries.add(timelines, index, levels, first);
    };
    for (let place = 0; place < order.length; place++) stack(order[place]);
  }
  return { cellStart, eventStart, start, days, eventCell, ...entries.view() };
}

/** Copies one case's rows, each plus `shift`, and returns where they end. */
function copy(
  source: Int32Array,
  offsets: Int32Array,
  index: number,
  target: Int32Array,
  at: number,
  shift: number,
): number {
  let next = at;
  for (let row = offsets[index], end = offsets[index + 1]; row < end; row++) target[next++] = source[row] + shift;
  return next;
}

/** Level l sets the columns `start[l]` up to `start[l + 1]`, and none sets more than `most`. */
interface LevelColumns extends Readonly<Record<"start" | "column" | "value", Int32Array>> {
  readonly most: number;
}

class Entries {
  private readonly from = new IntList();
  private readonly to = new IntList();
  private readonly column = new IntList();
  private readonly value = new IntList();
  private readonly numberOfValue = new Map([[1, 0]]);
  private readonly values = [1];
  /** By column: the cell at which its latest entry ends. */
  private readonly reached: Int32Array;
  private readonly tangled = new Set<number>();

  constructor(size: number, expected: number) {
    this.reached = int32s(size);
    for (const list of [this.from, this.to, this.column, this.value]) list.reserve(expected);
  }

  ofLevels({ levels }: Timelines, parametersOfTerm: OutcomeDesign["parametersOfTerm"]): LevelColumns {
    const [start, columns, values] = [new IntList(0), new IntList(), new IntList()];
    let most = 0;
    for (const level of levels) {
      const first = columns.length;
      for (const { term, value } of level) {
        for (const parameter of parametersOfTerm[term]) {
          columns.push(parameter);
          values.push(this.numbered(value));
        }
      }
      start.push(columns.length);
      most = Math.max(most, columns.length - first);
    }
    return { start: start.view(), column: columns.view(), value: values.view(), most };
  }

  /** Adds a case whose cells start at `firstCell`, and returns how many entries there are then. */
  add(timelines: Timelines, index: number, levels: LevelColumns, firstCell: number): number {
    const { reached } = this;
    const { rangeStart, level, from: firsts, to: stops } = timelines;
    const { start, column: columnOf, value: numbered } = levels;
    const end = rangeStart[index + 1];
    const room = (end - rangeStart[index]) * levels.most;
    const from = this.from.reserve(room);
    const to = this.to.reserve(room);
    const column = this.column.reserve(room);
    const value = this.value.reserve(room);
    const firstEntry = this.column.length;
    let entry = firstEntry;
    for (let range = rangeStart[index]; range < end; range++) {
      const first = firstCell + firsts[range];
      const stop = firstCell + stops[range];
      for (let at = start[level[range]], last = start[level[range] + 1]; at < last; at++, entry++) {
        const j = columnOf[at];
        if (first < reached[j]) this.tangled.add(j);
        reached[j] = stop;
        from[entry] = first;
        to[entry] = stop;
        column[entry] = j;
        // Zeros that are never written take no memory.
        if (numbered[at] !== 0) value[entry] = numbered[at];
      }
    }
    this.resize(entry);
    if (this.tangled.size > 0)
      this.untangle(firstEntry, firstCell, timelines.cellStart[index + 1] - timelines.cellStart[index]);
    return this.column.length;
  }

  view(): Pick<Rows, "from" | "to" | "column" | "value" | "values"> {
    const [from, to, column, value] = [this.from, this.to, this.column, this.value].map((list) => list.view());
    return { from, to, column, value, values: Float64Array.from(this.values) };
  }

  /** Two drugs of a class, taken at once, add up in the class's column. */
  private untangle(firstEntry: number, firstCell: number, cells: number): void {
    const lists = [this.from, this.to, this.column, this.value];
    const [from, to, column, value] = lists.map(({ values }) => values);
    const sums = new Map([...this.tangled].map((j) => [j, float64s(cells)]));
    this.tangled.clear();
    let kept = firstEntry;
    for (let entry = firstEntry; entry < this.column.length; entry++) {
      const sum = sums.get(column[entry]);
      if (sum) for (let c = from[entry]; c < to[entry]; c++) sum[c - firstCell] += this.values[value[entry]];
      else {
        for (const { values } of lists) values[kept] = values[entry];
        kept++;
      }
    }
    value.fill(0, kept, this.column.length);
    this.resize(kept);
    for (const [j, sum] of sums) {
      for (let first = 0, stop = 1; first < cells; first = stop++) {
        while (stop < cells && sum[stop] === sum[first]) stop++;
        if (sum[first] === 0) continue;
        this.from.push(firstCell + first);
        this.to.push(firstCell + stop);
        this.column.push(j);
        this.value.push(this.numbered(sum[first]));
      }
    }
  }

  private resize(length: number): void {
    this.from.length = this.to.length = this.column.length = this.value.length = length;
  }

  private numbered(value: number): number {
    if (!this.numberOfValue.has(value)) this.numberOfValue.set(value, this.values.push(value) - 1);
    return this.numberOfValue.get(value) as number;
  }
}
