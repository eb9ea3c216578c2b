/** What the attributes of a database's exposures and events hold. */
import { type SqlBool, sql } from "kysely";
import type { Records } from "../../stats/timeline/records.js";
import { BETWEEN_WORDS, formsOf } from "../../stats/timeline/row-test.js";
import { STATUS } from "../../stats/timeline/ruled-out.js";
import type { CodedName } from "../code-oddities.js";
import { ColumnSample } from "../further-columns.js";
import { filtersOf, valuesIn } from "../row-values.js";
import type { CaseRequest } from "../source.js";
import { asText } from "./column.js";
import type { Layout } from "./layout.js";

const SAMPLE_ROWS = 20_000;

export type PresentValues = Readonly<Record<CodedName, ReadonlyMap<string, ReadonlySet<string>>>>;

/** Only a listed value that none of the cases' rows has is looked for among everyone's, and only until it is met. */
export async function presentValues(
  layout: Layout,
  records: Records,
  requests: readonly CaseRequest[],
): Promise<PresentValues> {
  const present = { exposures: new Map<string, Set<string>>(), events: new Map<string, Set<string>>() };
  const sought = new Set<string>();
  for (const { table, where } of requests.flatMap(filtersOf)) {
    for (const [name, values] of Object.entries(where)) {
      const found = present[table].get(name) ?? valuesIn(records, table, name);
      present[table].set(name, found);
      for (const value of values) {
        const forms = formsOf(name, value);
        const [plain] = forms;
        const key = `${table}\0${name}\0${plain}`;
        if (plain === "" || found.has(plain) || sought.has(key)) continue;
        sought.add(key);
        const cell = layout[table].attribute(name);
        const asPlain = sql`regexp_replace(lower(btrim(${cell})), '^([0-9]+)[.]0+$', '\\1')`;
        const form = name === STATUS ? sql`regexp_replace(${asPlain}, ${BETWEEN_WORDS}, '', 'g')` : asPlain;
        const has = sql<SqlBool>`${form} in (${sql.join(forms)}, lower(${value.trim()}))`;
        if ((await layout[table].relation.first([sql`1`], 1, has)).length > 0) found.add(plain);
      }
    }
  }
  return present;
}

/** The table's attributes, and those of its further columns whose first rows hold labels. */
export async function labelledAttributes(table: Layout[CodedName]): Promise<string[]> {
  const { attributes, columns } = await table.further();
  const samples = columns.map((name) => new ColumnSample(name));
  const open = samples.filter(({ isSettled }) => !isSettled);
  const cells = [asText(table.person), ...open.map(({ name }) => table.attribute(name))];
  for (const [person, ...values] of open.length > 0 ? await table.relation.first<string[]>(cells, SAMPLE_ROWS) : [])
    for (const [at, sample] of open.entries()) sample.see(person, values[at] ?? "");
  return [...attributes, ...samples.flatMap(({ name, holdsLabels }) => (holdsLabels ? name : []))];
}
