import { type RawBuilder, type SqlBool, sql } from "kysely";
import { CODE_LIST, CODE_SEPARATOR, DIVIDED, ONE_NUMBER, reportCodeLists } from "../code-lists.js";
import { asText, isText } from "./column.js";
import type { CodedTable, Layout } from "./layout.js";

function isList(code: RawBuilder<unknown>): RawBuilder<SqlBool> {
  const cell = sql`(${code} collate "C")`;
  return sql`(${cell} ~ ${DIVIDED} and ${cell} ~ ${CODE_LIST} and ${cell} !~ ${ONE_NUMBER})`;
}

/**
 * The layout with a row for each code of a cell that holds several. No index serves a search within cells, so only a table
 * that has such a cell is read that way. The manual gives a partial index for the first condition here.
 */
export async function withCodesSplit(layout: Layout): Promise<Layout> {
  const split = async <Table extends CodedTable>(name: "exposures" | "events", table: Table): Promise<Table> => {
    const { relation, code } = table;
    if (!isText(code)) return table;
    const { snapshot, label } = relation;
    const hasSeparator = sql<SqlBool>`${asText(code)} collate "C" ~ ${sql.lit(CODE_SEPARATOR)}`;
    const divided = sql`select distinct c0 as code from ${relation.select([asText(code)], hasSeparator)} r offset 0`;
    const query = sql`select from (${divided}) d where ${isList(sql`code`)} limit 1`;
    const found = await snapshot.orRefusal(() => snapshot.raw(label, query));
    if (typeof found === "string" || found.length === 0) return table;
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
