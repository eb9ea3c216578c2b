/** Some people's records, cut out of many. Equal rows give equal arrays, whatever else the records held. */
import { type Day, FAR_FUTURE } from "../day.js";
import { type CodeSet, codesOf } from "./code-set.js";
import type { Attribute, Records } from "./records.js";

export interface Wanted {
  /** Places in the records, ascending. */
  readonly people: Int32Array;
  /** For each of the records' codes, 1 to keep its rows. */
  readonly events: Uint8Array;
  readonly exposures: Uint8Array;
  readonly attributes: readonly string[];
}

/** It has no hierarchy and no population. Its codes and its attributes' values are those in use, sorted. */
export function subsetOf(records: Records, { people, attributes, ...wanted }: Wanted): Records {
  const periods = rowsOf(records.periods.offsets, people);
  const exposures = rowsOf(records.exposures.offsets, people, records.exposures.code, wanted.exposures);
  const events = rowsOf(records.events.offsets, people, records.events.code, wanted.events);
  const exposureCodes = pick(records.exposures.code, exposures.rows);
  const eventCodes = pick(records.events.code, events.rows);
  const codes = renumber(records.codes, [exposureCodes, eventCodes]);
  const day = pick(records.events.day, events.rows);
  const recorded = records.events.recorded && pick(records.events.recorded, events.rows);
  const unlessAll = (usual: number, column?: Int32Array): Int32Array | undefined => {
    const values = column && pick(column, people);
    return values?.some((value) => value !== usual) ? values : undefined;
  };
  return {
    birth: pick(records.birth, people),
    birthSpread: unlessAll(0, records.birthSpread),
    death: unlessAll(FAR_FUTURE, records.death),
    attributes: new Map(attributes.map((name) => [name, attributeOf(records.attributes.get(name), people)])),
    codes,
    periods: {
      offsets: periods.offsets,
      start: pick(records.periods.start, periods.rows),
      end: pick(records.periods.end, periods.rows),
    },
    exposures: {
      offsets: exposures.offsets,
      code: exposureCodes,
      start: pick(records.exposures.start, exposures.rows),
      end: pick(records.exposures.end, exposures.rows),
      dose: pick(records.exposures.dose, exposures.rows),
    },
    events: {
      offsets: events.offsets,
      code: eventCodes,
      day,
      ...(recorded?.some((value, row) => value > day[row]) && { recorded }),
    },
  };
}

/** The part of a hierarchy that the sets ask for. Undefined if none asks. */
export function descendantsFor(sets: readonly CodeSet[], all: Records["descendants"]): Records["descendants"] {
  const asking = sets.filter((set) => set.descendants);
  if (!all || asking.length === 0) return undefined;
  return new Map([...codesOf(asking)].map((code) => [code, all.get(code) ?? []]));
}

function rowsOf(
  before: Int32Array,
  people: Int32Array,
  code?: Int32Array,
  keep?: Uint8Array,
): { offsets: Int32Array; rows: Int32Array } {
  const offsets = new Int32Array(people.length + 1);
  const rows = new Int32Array(countRows(before, people));
  const count = listRows(before, people, code, keep, offsets, rows);
  return { offsets, rows: rows.subarray(0, count) };
}

function countRows(offsets: Int32Array, people: Int32Array): number {
  let count = 0;
  for (let at = 0; at < people.length; at++) count += offsets[people[at] + 1] - offsets[people[at]];
  return count;
}

function listRows(
  before: Int32Array,
  people: Int32Array,
  code: Int32Array | undefined,
  keep: Uint8Array | undefined,
  offsets: Int32Array,
  rows: Int32Array,
): number {
  let count = 0;
  for (let at = 0; at < people.length; at++) {
    const end = before[people[at] + 1];
    for (let row = before[people[at]]; row < end; row++) {
      if (code === undefined || keep === undefined || keep[code[row]] === 1) rows[count++] = row;
    }
    offsets[at + 1] = count;
  }
  return count;
}

function pick(column: Int32Array, places: Int32Array): Int32Array {
  const values = new Int32Array(places.length);
  for (let at = 0; at < places.length; at++) values[at] = column[places[at]];
  return values;
}

/** Returns the texts in use, and rewrites the columns to index them. `always` is in use whatever the columns hold. */
function renumber(texts: readonly string[], columns: readonly Int32Array[], always?: number): string[] {
  const place = new Int32Array(texts.length);
  if (always !== undefined) place[always] = 1;
  for (const column of columns) for (let at = 0; at < column.length; at++) place[column[at]] = 1;
  const used: number[] = [];
  for (let text = 0; text < place.length; text++) if (place[text]) used.push(text);
  used.sort((a, b) => (texts[a] < texts[b] ? -1 : 1));
  for (const [at, text] of used.entries()) place[text] = at;
  for (const column of columns) for (let at = 0; at < column.length; at++) column[at] = place[column[at]];
  return used.map((text) => texts[text]);
}

/** The missing value stays first. */
function attributeOf(attribute: Attribute | undefined, people: Int32Array): Attribute {
  if (!attribute) return { values: [""], index: new Int32Array(people.length) };
  const index = pick(attribute.index, people);
  return { values: renumber(attribute.values, [index], 0), index };
}

/** For each code, the owners of its events between two days, ascending. */
export function peopleByEventCode(
  { codes, events: { offsets, code, day } }: Records,
  from: Day,
  through: Day,
): Int32Array[] {
  const starts = new Int32Array(codes.length + 1);
  for (let row = 0; row < code.length; row++) starts[code[row] + 1]++;
  for (let at = 0; at < codes.length; at++) starts[at + 1] += starts[at];
  const [next, owners] = [starts.slice(), new Int32Array(code.length)];
  for (let person = 0; person + 1 < offsets.length; person++) {
    for (let row = offsets[person]; row < offsets[person + 1]; row++)
      if (day[row] >= from && day[row] <= through) owners[next[code[row]]++] = person;
  }
  return codes.map((_, at) => owners.subarray(starts[at], next[at]));
}

/** Everyone in any of the lists, once, ascending. The places are below `count`. */
export function distinctPeople(lists: readonly Int32Array[], count: number): Int32Array {
  const marks = new Int32Array((count + 31) >>> 5);
  let most = 0;
  for (const list of lists) {
    for (let at = 0; at < list.length; at++) marks[list[at] >>> 5] |= 1 << (list[at] & 31);
    most += list.length;
  }
  const people = new Int32Array(most);
  let found = 0;
  for (let word = 0; word < marks.length; word++) {
    for (let bits = marks[word]; bits !== 0; bits &= bits - 1)
      people[found++] = 32 * word + 31 - Math.clz32(bits & -bits);
  }
  return people.subarray(0, found);
}
