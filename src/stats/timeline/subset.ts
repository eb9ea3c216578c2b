/** Some people's records, cut out of many. Equal rows give equal arrays, whatever else the records held. */
import type { Day } from "../day.js";
import { ancestorsOf, type CodeSet } from "./code-set.js";
import { type DeclaredTable, EVENTS, EXPOSURES, PERIODS, PERSONS } from "./columns.js";
import type { Attributes, Records, RowAttributeNames, Rows } from "./records.js";
import { pick, pickPersons, pickRows, rowsOf, withoutEmptyColumns } from "./rows.js";

export interface Wanted {
  /** Places in the records, ascending. */
  readonly people: Int32Array;
  /** For each of the records' codes, 1 to keep its rows. */
  readonly events: Uint8Array;
  readonly exposures: Uint8Array;
  /** Of the persons. */
  readonly attributes: readonly string[];
  /** Without it, exposures and events keep all the attributes that they have. */
  readonly rowAttributes?: RowAttributeNames;
}

/** It has no hierarchy and no population. Its codes and its attributes' values are those in use, sorted. */
export function subsetOf(records: Records, { people, attributes, rowAttributes, ...wanted }: Wanted): Records {
  const cut = <T extends Rows>(
    declared: DeclaredTable,
    table: T,
    keep?: Uint8Array,
    asked: readonly string[] = [],
  ): T => {
    const picked = rowsOf(table, people, keep);
    const names = rowAttributes ? asked : [...(table.attributes?.keys() ?? [])].sort();
    const rows = withoutEmptyColumns(declared, pickRows({ ...table, attributes: undefined }, picked));
    return names.length > 0 ? { ...rows, attributes: attributesAt(table.attributes, names, picked.rows) } : rows;
  };
  const exposures = cut(EXPOSURES, records.exposures, wanted.exposures, rowAttributes?.exposures);
  const events = cut(EVENTS, records.events, wanted.events, rowAttributes?.events);
  return {
    ...withoutEmptyColumns(PERSONS, pickPersons({ ...records, attributes: new Map() }, people)),
    attributes: attributesAt(records.attributes, attributes, people),
    codes: renumber(records.codes, [exposures.code, events.code]),
    periods: cut(PERIODS, records.periods),
    exposures,
    events,
  };
}

/** The part of a hierarchy that the sets ask for. Undefined if none asks. */
export function descendantsFor(sets: readonly CodeSet[], all: Records["descendants"]): Records["descendants"] {
  const ancestors = [...ancestorsOf(sets)];
  if (!all || (ancestors.length === 0 && !sets.some((set) => set.descendants))) return undefined;
  return new Map(ancestors.map((code) => [code, all.get(code) ?? []]));
}

/** Returns the texts in use, and rewrites the columns to index them. `always` is in use whatever the columns hold. */
function renumber(texts: readonly string[], columns: readonly Int32Array[], always?: number): string[] {
  const place = new Int32Array(texts.length);
  if (always !== undefined) place[always] = 1;
  for (const column of columns) markUsed(column, place);
  const used: number[] = [];
  for (let text = 0; text < place.length; text++) if (place[text]) used.push(text);
  used.sort((a, b) => (texts[a] < texts[b] ? -1 : 1));
  for (const [at, text] of used.entries()) place[text] = at;
  for (const column of columns) rewrite(column, place);
  return used.map((text) => texts[text]);
}

// Apart from `renumber`, these loops are compiled once for all its calls.
function markUsed(column: Int32Array, marks: Int32Array): void {
  for (let at = 0; at < column.length; at++) marks[column[at]] = 1;
}

function rewrite(column: Int32Array, place: Int32Array): void {
  for (let at = 0; at < column.length; at++) column[at] = place[column[at]];
}

/** The missing value stays first. It is every row's, of an attribute that the table lacks. */
function attributesAt(all: Attributes | undefined, names: readonly string[], places: Int32Array): Attributes {
  return new Map(
    names.map((name) => {
      const attribute = all?.get(name);
      const index = attribute ? pick(attribute.index, places) : new Int32Array(places.length);
      return [name, { values: renumber(attribute?.values ?? [""], [index], 0), index }];
    }),
  );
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
