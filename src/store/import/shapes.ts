/** The SQL that lays a batch beside each stored table, made from its columns. `s` is a stored row and `b` the batch's. */
import { FAR_FUTURE } from "../../stats/day.js";
import {
  BIRTH_SPREAD_DAYS,
  type DeclaredColumn,
  type DeclaredTable,
  EVENTS,
  EXPOSURES,
  holdsDates,
  isPlain,
  PERIODS,
  PERSONS,
} from "../../stats/timeline/columns.js";
import type { RecordTable } from "../records-tables.js";
import { DESCENDANT } from "./copy-sink.js";

interface Shape {
  /** The batch's rows, from `incoming`. */
  readonly batch: string;
  readonly columns: readonly string[];
  /** Whether `s` is `b`. Equalities only, so that the join can be hashed. */
  readonly same: string;
  /** Of exposures and events: the same, whatever their attributes and copies. */
  readonly twin?: string;
  /** The columns that can change in a row that stays, and their new values in an import that adds. */
  readonly update?: { readonly columns: readonly string[]; readonly adding: readonly string[] };
}

/** Each of a table's columns, from `incoming`, as it is stored. */
function storedValues({ columns }: DeclaredTable): string[] {
  return columns.map((column, at) => `${storedValue(column, at)} as ${column.name}`);
}

function storedValue(column: DeclaredColumn, at: number): string {
  if (column.kind === "precision") {
    const words = Object.entries(BIRTH_SPREAD_DAYS).map(([word, days]) => `when ${days} then '${word}'`);
    return `case v${at} ${words.join(" ")} end`;
  }
  if (!holdsDates(column)) return `v${at}`;
  if (!endsAtStart(column)) return `date '1970-01-01' + v${at}`;
  return `case when v${at} = ${FAR_FUTURE} then 'infinity' else date '1970-01-01' + coalesce(v${at}, v0) end`;
}

/** Such an end is stored as the start, and never as null. */
function endsAtStart({ kind, empty }: DeclaredColumn): boolean {
  return kind === "end" && empty === "start";
}

/** Null equals nothing, so it is compared as a value that no row has. */
function comparable(row: string, column: DeclaredColumn): string {
  const value = `${row}.${column.name}`;
  if (column.kind === "start" || endsAtStart(column)) return value;
  return `coalesce(${value}, ${holdsDates(column) ? "'infinity'" : -1})`;
}

function personShape(): Shape {
  const changing = [...PERSONS.columns.map(({ name }) => name), "attributes"];
  return {
    batch: `select distinct on (id) id as person_id, ${storedValues(PERSONS)}, value::jsonb as attributes
      from incoming where kind = '${PERSONS.index}' order by id, place desc`,
    columns: ["person_id", ...changing],
    same: "s.person_id = b.person_id",
    update: {
      columns: changing,
      // A batch that lacks a death, or an attribute's column, says nothing about it.
      adding: [
        ...PERSONS.columns.map((column) =>
          isPlain(column) ? `coalesce(b.${column.name}, s.${column.name})` : `b.${column.name}`,
        ),
        "s.attributes || b.attributes",
      ],
    },
  };
}

/** Rows that nothing tells apart are numbered as copies. */
function rowShape(table: DeclaredTable): Shape {
  const keys = table.coded ? ["person_id", "code"] : ["person_id"];
  const identifying = table.columns.filter(({ identifies }) => identifies);
  const changing = table.columns.filter(({ identifies }) => !identifies).map(({ name }) => name);
  const attributes = table.coded ? ["attributes"] : [];
  const values = (row: string): string[] => [
    ...keys.map((key) => `${row}.${key}`),
    ...identifying.map((column) => comparable(row, column)),
  ];
  const identity = (row: string, copy = `${row}.copy`): string =>
    `(${[...values(row), ...attributes.map((name) => `${row}.${name}`), copy]})`;
  const numbered =
    changing.length === 0
      ? "(row_number() over twins)::integer as copy"
      : `(row_number() over (twins order by ${changing}))::integer as copy, count(*) over twins as copies`;
  // A batch with only some of a row's copies does not say which it means, so their values stand.
  const adding = (name: string): string => `case when b.${name} is null or b.${name} = s.${name} then s.${name}
    when s.${name} is not null and exists (select from casewatch.${table.name} o
      where ${identity("o")} = ${identity("b", "b.copies + 1")})
    then s.${name} else b.${name} end`;
  return {
    batch: `select *, ${numbered} from (
        select id as person_id, texts, ${storedValues(table)}
          ${table.coded ? ", value as code, coalesce(texts::jsonb, '{}') as attributes" : ""}
        from incoming where kind = '${table.index}'
      ) r window twins as (partition by ${[...keys, ...identifying.map(({ name }) => name)]}, texts)`,
    columns: [...keys, ...table.columns.map(({ name }) => name), ...attributes, "copy"],
    twin: table.coded ? `(${values("s")}) = (${values("b")})` : undefined,
    same: `${identity("s")} = ${identity("b")}`,
    update: changing.length > 0 ? { columns: changing, adding: changing.map(adding) } : undefined,
  };
}

export const SHAPES: Readonly<Record<RecordTable, Shape>> = {
  persons: personShape(),
  observationPeriods: rowShape(PERIODS),
  exposures: rowShape(EXPOSURES),
  events: rowShape(EVENTS),
  descendants: {
    batch: `select distinct id as ancestor, value as descendant from incoming where kind = '${DESCENDANT}'`,
    columns: ["ancestor", "descendant"],
    same: "(s.ancestor, s.descendant) = (b.ancestor, b.descendant)",
  },
};
