import { type RawBuilder, type SqlBool, sql } from "kysely";
import { CODE_LIST, CODE_SEPARATOR, DIVIDED, ONE_NUMBER, reportCodeLists } from "../code-lists.js";
import type { CodedName } from "../code-oddities.js";
import { asText, isAnyOf, isText } from "./column.js";
import type { CodedTable, Layout } from "./layout.js";

// No index serves a search within cells, so only a table that shows lists in a sample is read that way.
const SAMPLE = { rows: 10_000, people: 1000 };

function isList(code: RawBuilder<unknown>): RawBuilder<SqlBool> {
  const cell = sql`(${code} collate "C")`;
  return sql`(${cell} ~ ${DIVIDED} and ${cell} ~ ${CODE_LIST} and ${cell} !~ ${ONE_NUMBER})`;
}

/** A table's first rows may all be old ones, but a person's rows span its years. */
async function showsLists({ persons }: Layout, { relation, person, code }: CodedTable): Promise<boolean> {
  const people = await persons.relation.first<[string | null]>([asText(persons.person)], SAMPLE.people);
  const samples = [
    relation.select([asText(code)], undefined, SAMPLE.rows),
    relation.select(
      [asText(code)],
      isAnyOf(
        person,
        people.flatMap(([id]) => id ?? []),
      ),
    ),
  ];
  const query = sql`select from (${sql.join(samples, sql` union `)} offset 0) d where ${isList(sql`c0`)} limit 1`;
  const found = await relation.snapshot.orRefusal(() => relation.snapshot.raw(relation.label, query));
  return typeof found !== "string" && found.length > 0;
}

/**
 * The layout with a row for each code of a cell that holds several. `known` has the tables that have shown such a cell
 * before, so that a sample which changes cannot take their cases away again.
 */
export async function withCodesSplit(layout: Layout, known: Set<CodedName>): Promise<Layout> {
  const split = async <Table extends CodedTable>(name: CodedName, table: Table): Promise<Table> => {
    const { relation, code } = table;
    if (!isText(code) || !(known.has(name) || (await showsLists(layout, table)))) return table;
    known.add(name);
    reportCodeLists(name, layout.oddities);
    const cell = asText(code);
    const parts = sql`array(select distinct part from regexp_split_to_table(${cell}, ${CODE_SEPARATOR}) part where part <> '')`;
    const each = sql`cross join unnest(case when ${isList(cell)} then ${parts} else array[${cell}] end) as parts(part)`;
    const expanded = relation.withColumn(code.name, sql`parts.part`, each);
    return { ...table, relation: expanded, code: expanded.column(code.name) };
  };
  return {
    ...layout,
    exposures: await split("exposures", layout.exposures),
    events: await split("events", layout.events),
  };
}
