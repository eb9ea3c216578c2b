import { type Day, FAR_FUTURE } from "../day.js";
import { IntList } from "../numerics/int-list.js";
import {
  type Attribute,
  BIRTH_SPREAD_DAYS,
  type Life,
  type RecordSink,
  type Records,
  UNKNOWN_PERSON,
} from "./records.js";

class Interner {
  private readonly indexes = new Map<string, number>();
  readonly values: string[] = [];
  private last = 0;

  indexOf(text: string): number {
    const known = this.find(text);
    if (known !== undefined) return known;
    this.last = this.values.push(text) - 1;
    this.indexes.set(text, this.last);
    return this.last;
  }

  /** Tables list a person's rows together, and people mostly in one order, which saves most lookups. */
  find(text: string): number | undefined {
    const { values, last } = this;
    if (last + 1 < values.length && text === values[last + 1]) return ++this.last;
    if (last < values.length && text === values[last]) return last;
    const index = this.indexes.get(text);
    this.last = index ?? last;
    return index;
  }
}

class Table<Column extends string> {
  readonly person = new IntList();
  constructor(readonly columns: Record<Column, IntList>) {}

  /** A counting sort by person, then a sort of each person's rows by date. */
  grouped(persons: number, dateColumn: Column): Record<Column | "offsets", Int32Array> {
    const owner = this.person.view();
    const offsets = new Int32Array(persons + 1);
    for (let row = 0; row < owner.length; row++) offsets[owner[row] + 1]++;
    for (let p = 0; p < persons; p++) offsets[p + 1] += offsets[p];
    const next = offsets.slice(0, persons);
    const order = new Int32Array(owner.length);
    for (let row = 0; row < owner.length; row++) order[next[owner[row]]++] = row;

    const date = this.columns[dateColumn].values;
    for (let p = 0; p < persons; p++) {
      let at = offsets[p] + 1;
      while (at < offsets[p + 1] && date[order[at - 1]] <= date[order[at]]) at++;
      if (at < offsets[p + 1]) order.subarray(offsets[p], offsets[p + 1]).sort((a, b) => date[a] - date[b]);
    }
    const columns = Object.entries<IntList>(this.columns).map(([name, { values }]) => {
      const sorted = new Int32Array(order.length);
      for (let at = 0; at < order.length; at++) sorted[at] = values[order[at]];
      return [name, sorted];
    });
    return { offsets, ...Object.fromEntries(columns) };
  }
}

/** Undefined when nobody has a value. */
function sparseColumn(values: ReadonlyMap<number, number>, persons: number, otherwise: number): Int32Array | undefined {
  if (values.size === 0) return undefined;
  const column = new Int32Array(persons).fill(otherwise);
  for (const [person, value] of values) column[person] = value;
  return column;
}

/** Collects rows into `Records`. A person given twice keeps the later row, so readers must catch conflicts. */
export class RecordsBuilder implements RecordSink {
  private readonly ids = new Interner();
  private readonly codes = new Interner();
  private readonly birth = new IntList();
  private readonly birthSpread = new Map<number, number>();
  private readonly death = new Map<number, Day>();
  private readonly attributes = new Map<string, { values: Interner; index: IntList }>();
  private readonly periods = new Table({ start: new IntList(), end: new IntList() });
  private readonly exposures = new Table({
    code: new IntList(),
    start: new IntList(),
    end: new IntList(),
    dose: new IntList(),
  });
  private readonly events = new Table({ code: new IntList(), day: new IntList(), recorded: new IntList() });
  private someLate = false;
  private descendants: Map<string, string[]> | undefined;

  person(id: string, birth: Day, attributes: Readonly<Record<string, string>>, life?: Life): void {
    const person = this.personIndex(id);
    this.birth.values[person] = birth;
    if (life?.birthKnownTo) this.birthSpread.set(person, BIRTH_SPREAD_DAYS[life.birthKnownTo]);
    else this.birthSpread.delete(person);
    if (life?.death !== undefined) this.death.set(person, life.death);
    else this.death.delete(person);
    for (const name in attributes) {
      const { values, index } = this.attribute(name);
      while (index.length <= person) index.push(0);
      index.values[person] = values.indexOf(attributes[name]);
    }
  }

  period(id: string, start: Day, end: Day): void {
    const { person, columns } = this.periods;
    person.push(this.personIndex(id));
    columns.start.push(start);
    columns.end.push(end);
  }

  exposure(id: string, code: string, start: Day, end: Day, dose: number): void {
    const { person, columns } = this.exposures;
    person.push(this.personIndex(id));
    columns.code.push(this.codes.indexOf(code));
    columns.start.push(start);
    columns.end.push(end);
    columns.dose.push(dose);
  }

  event(id: string, code: string, day: Day, recorded: Day = day): void {
    const { person, columns } = this.events;
    person.push(this.personIndex(id));
    columns.code.push(this.codes.indexOf(code));
    columns.day.push(day);
    columns.recorded.push(recorded);
    if (recorded > day) this.someLate = true;
  }

  descendant(ancestor: string, descendant: string): void {
    this.descendants ??= new Map();
    const known = this.descendants.get(ancestor);
    if (known) known.push(descendant);
    else this.descendants.set(ancestor, [descendant]);
  }

  /** The place in the records of someone who has been given. */
  placeOf(id: string): number | undefined {
    return this.ids.find(id);
  }

  build(population?: number): Records {
    const persons = this.birth.length;
    const attributes = new Map<string, Attribute>();
    for (const [name, { values, index }] of this.attributes) {
      while (index.length < persons) index.push(0);
      attributes.set(name, { values: [...values.values], index: index.view().slice() });
    }
    const { recorded, ...events } = this.events.grouped(persons, "day");
    return {
      birth: this.birth.view().slice(),
      birthSpread: sparseColumn(this.birthSpread, persons, 0),
      death: sparseColumn(this.death, persons, FAR_FUTURE),
      attributes,
      codes: [...this.codes.values],
      periods: this.periods.grouped(persons, "start"),
      exposures: this.exposures.grouped(persons, "start"),
      events: this.someLate ? { ...events, recorded } : events,
      descendants: this.descendants,
      population,
    };
  }

  private personIndex(id: string): number {
    const person = this.ids.indexOf(id);
    if (person === this.birth.length) this.birth.push(UNKNOWN_PERSON);
    return person;
  }

  private attribute(name: string): { values: Interner; index: IntList } {
    let column = this.attributes.get(name);
    if (!column) {
      column = { values: new Interner(), index: new IntList() };
      column.values.indexOf("");
      this.attributes.set(name, column);
    }
    return column;
  }
}
