/**
 * Streams everyone's periods and doses, some people at a time. Postgres merges the tables in order of the person, by their
 * indexes or by a sort, so memory here does not grow with the population. Events are left to the read of the cases.
 */
import { type RawBuilder, type SqlBool, sql } from "kysely";
import pg from "pg";
import type { Day } from "../../stats/day.js";
import { BIRTH_SPREAD_DAYS, EXPOSURES, PERIODS, PERSONS } from "../../stats/timeline/columns.js";
import type { Records } from "../../stats/timeline/records.js";
import { RecordsBuilder } from "../../stats/timeline/records-builder.js";
import { Statuses } from "../not-doses.js";
import type { RecordTable } from "../oddity.js";
import { periodFrom } from "../one-period.js";
import { plainId } from "./checked-rows.js";
import { asDay, isDay, ref } from "./column.js";
import { type Layout, type PersonTable, withJoins } from "./layout.js";
import { SqlRowReader } from "./row-reader.js";
import { builder } from "./snapshot.js";

const { INT2, INT4, INT8, UUID } = pg.types.builtins;
const PEOPLE_A_LOT = 20_000;
const DEATH = PERSONS.columns.findIndex(({ key }) => key === "death");

export interface Wanted {
  /** Of the persons. Rows of one person must agree on those that are `named`. */
  readonly attributes: readonly string[];
  readonly named: readonly string[];
  readonly doseAttributes: readonly string[];
  readonly doses: RawBuilder<SqlBool>;
  /** Nobody is observed after it. */
  readonly lastDay: Day;
}

export interface Taker {
  /** As fetched, and not mended. */
  lot(records: Records): void;
  /** `code` is that of a dose. */
  bad(table: RecordTable, cause: string, rows: number, code?: string): void;
}

interface Part {
  readonly table: PersonTable;
  readonly values: readonly RawBuilder<unknown>[];
  readonly where?: RawBuilder<SqlBool>;
  /** The row is reused. Its first cell, where a reader expects the id, is empty. */
  take(row: unknown[]): void;
}

/** One query over all the parts. They share its columns, whole numbers first, since each column costs time in every row. */
async function merge(layout: Layout, parts: readonly Part[], onPerson: () => void): Promise<void> {
  const { snapshot } = layout.persons.relation;
  const [{ type }] = parts.map(({ table }) => table.person);
  // An index gives the order only of the column as it is.
  const isNative = parts.every(({ table }) => table.person.type === type) && [INT2, INT4, INT8, UUID].includes(type);
  const keyOf = (table: PersonTable): RawBuilder<unknown> =>
    isNative || layout.idsAsWritten ? ref(table.person) : plainId(layout, table);
  const typed = [];
  for (const { table, values } of parts) {
    const fields = await snapshot.each(table.relation.label, table.relation.select(values, undefined, 0), () => {});
    const those = (whole: boolean): number[] =>
      [...values.keys()].filter((at) => (fields[at].dataTypeID === INT4) === whole);
    typed.push({ wholes: those(true), texts: those(false) });
  }
  const [wholes, texts] = [
    Math.max(...typed.map((each) => each.wholes.length)),
    Math.max(...typed.map((each) => each.texts.length)),
  ];
  const cells = typed.map((own, at) => {
    const places = new Int32Array(parts[at].values.length);
    for (const [slot, value] of own.wholes.entries()) places[value] = 2 + slot;
    for (const [slot, value] of own.texts.entries()) places[value] = 2 + wholes + slot;
    return places;
  });
  const selects = parts.map(({ table, values, where = sql`true` }, at) => {
    const slots = Array.from({ length: wholes + texts }, (_, slot) => {
      const value = values[cells[at].indexOf(2 + slot)] ?? sql`null`;
      return slot < wholes ? sql`(${value})::integer` : sql`(${value})::text collate "C"`;
    });
    return sql`(${table.relation.select([keyOf(table), sql.lit(at), ...slots], where)} order by 1)`;
  });
  const columns = Array.from({ length: 1 + wholes + texts }, (_, at) => sql.id(`c${at + 1}`));
  const query = sql`select c0::text as id, ${sql.join(columns)} from (${sql.join(selects, sql` union all `)}) u order by u.c0`;

  const rows = parts.map(({ values }) => new Array<unknown>(1 + values.length));
  let person: unknown;
  await snapshot.each("the whole population", { compile: () => query.compile(builder) }, (fetched) => {
    if (fetched[0] === null) return;
    if (fetched[0] !== person) {
      onPerson();
      person = fetched[0];
    }
    const part = fetched[1] as number;
    const row = rows[part];
    const places = cells[part];
    for (let at = 0; at < places.length; at++) row[at + 1] = fetched[places[at]];
    parts[part].take(row);
  });
  onPerson();
}

export async function readEveryone(unjoined: Layout, wanted: Wanted, taker: Taker): Promise<void> {
  const layout = withJoins(unjoined, { exposures: wanted.doseAttributes, events: [] });
  const { persons, periods, exposures, deaths } = layout;
  const readers = {
    persons: new SqlRowReader(PERSONS, persons, wanted.attributes),
    periods: new SqlRowReader(PERIODS, periods),
    exposures: new SqlRowReader(EXPOSURES, exposures, wanted.doseAttributes),
  };
  const statuses = new Statuses();
  // People are known by their place in the lot, so that no id is held.
  const ids = Array.from({ length: PEOPLE_A_LOT }, (_, at) => String(at));
  let [lot, met, size] = [new RecordsBuilder(), 0, 0];
  // The current person, whose rows come in no order.
  let listed:
    | { values: (number | undefined)[]; attributes: Record<string, string>; rows: number; differs?: string }
    | undefined;
  let death: Day | undefined;

  const addDeath = (day: Day | null): void => {
    if (isDay(day)) death = Math.min(day, death ?? day);
  };
  const addPeriod = (period: readonly (Day | undefined)[]): void => {
    const start = period[0] as Day;
    if (start <= wanted.lastDay)
      lot.row(PERIODS, ids[met], "", [start, Math.min(period[1] ?? wanted.lastDay, wanted.lastDay)]);
  };
  const addPerson = (row: unknown[]): void => {
    const reader = readers.persons;
    const birth = persons.birthOf(row.slice(1 + reader.selected.length));
    if (!birth) return void taker.bad("persons", "the birth date is missing or impossible", 1);
    reader.read(row);
    addDeath(reader.values[DEATH] ?? null);
    const attributes = (reader.attributesOf(row) ?? {}) as Record<string, string>;
    if (!listed) {
      const values = [birth.day, birth.knownTo && BIRTH_SPREAD_DAYS[birth.knownTo]];
      listed = { values, attributes, rows: 1 };
      return;
    }
    listed.rows++;
    if (listed.values[0] !== birth.day) listed.differs = "birth dates";
    for (const name of wanted.attributes) {
      if (attributes[name] === listed.attributes[name]) continue;
      listed.attributes[name] = "";
      if (wanted.named.includes(name)) listed.differs ??= "attributes";
    }
  };
  const addDose = (row: unknown[]): void => {
    const reader = readers.exposures;
    const code = row[1] as string;
    if (code === exposures.unmapped || !statuses.isDose(reader.statusOf(row))) return;
    const fault = reader.read(row);
    if (fault) taker.bad("exposures", fault, 1, code);
    else lot.row(EXPOSURES, ids[met], code, reader.values, reader.attributesOf(row));
  };
  const endLot = (): void => {
    // A lot in which nobody is listed has nobody to count, and no attributes.
    if (size > 0) taker.lot(lot.build());
    [lot, met, size] = [new RecordsBuilder(), 0, 0];
  };
  const endPerson = (): void => {
    if (listed?.differs) taker.bad("persons", `a person is listed with different ${listed.differs}`, listed.rows);
    else if (listed) {
      listed.values[DEATH] = death;
      lot.personRow(ids[met], listed.values, listed.attributes);
      const period = "everyoneFrom" in periods && periodFrom(periods.everyoneFrom, listed.values[0] as Day, death);
      if (period) addPeriod(period);
      size++;
    }
    listed = death = undefined;
    if (++met === PEOPLE_A_LOT) endLot();
  };

  const parts: Part[] = [
    { table: persons, values: [...readers.persons.selected, ...persons.birthParts], take: addPerson },
    { table: exposures, values: readers.exposures.selected, where: wanted.doses, take: addDose },
  ];
  if (!("everyoneFrom" in periods)) {
    const take = (row: unknown[]): void => {
      const fault = readers.periods.read(row);
      if (fault) taker.bad("observation_periods", fault, 1);
      else addPeriod(readers.periods.values);
    };
    parts.push({ table: periods, values: readers.periods.selected, take });
  }
  if (deaths)
    parts.push({ table: deaths, values: [asDay(deaths.date)], take: (row) => addDeath(row[1] as Day | null) });
  await merge(layout, parts, endPerson);
  endLot();
}
