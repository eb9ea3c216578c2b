/** The values that a study's `where`s list, beside those that the rows have. */
import { codeTest } from "../stats/timeline/code-set.js";
import { type RowFilter, rowFiltersOf } from "../stats/timeline/needs.js";
import { isOtherProduct } from "../stats/timeline/other-products.js";
import type { Records } from "../stats/timeline/records.js";
import { comparedAs } from "../stats/timeline/row-test.js";
import { keepRows } from "../stats/timeline/rows.js";
import { isRuledOut, STATUS } from "../stats/timeline/ruled-out.js";
import { type CodedName, listedSets } from "./code-oddities.js";
import { withSpellings } from "./code-spellings.js";
import { SETTING } from "./further-columns.js";
import type { Oddities } from "./oddity.js";
import type { CaseRequest } from "./source.js";

/** Its own monitors speak of another product's values. */
export function filtersOf({ study }: CaseRequest): RowFilter[] {
  return study ? rowFiltersOf(study).filter(({ set }) => !isOtherProduct(set)) : [];
}

/** Keeps those whose status a `where` lists. The attribute stays only if the request names it. */
export function withoutRuledOut(records: Records, request: CaseRequest, oddities: Oddities): Records {
  const { attributes, ...columns } = records.events;
  const status = attributes?.get(STATUS);
  if (!attributes || !status) return records;
  const listed = filtersOf(request).flatMap(({ table, where }) => (table === "events" ? (where[STATUS] ?? []) : []));
  const plain = comparedAs(STATUS);
  const goes = status.values.map((value) => isRuledOut(value) && !listed.map(plain).includes(plain(value)));
  const isNamed = request.rowAttributes?.events?.includes(STATUS);
  const others = new Map([...attributes].filter(([name]) => isNamed || name !== STATUS));
  const events = { ...columns, ...(others.size > 0 && { attributes: others }) };
  if (!goes.includes(true)) return { ...records, events };

  const sets = listedSets(request, "events").map(withSpellings);
  const isListed = records.codes.map(sets.length > 0 ? codeTest(sets, records.descendants) : () => true);
  const count = columns.code.reduce((sum, code, row) => sum + Number(goes[status.index[row]] && isListed[code]), 0);
  oddities.add("ruled-out", "events", "rows whose status says that the diagnosis was ruled out, left out", count);
  return { ...records, events: keepRows(events, (row) => !goes[status.index[row]]) };
}

export function valuesIn(records: Records, table: CodedName, name: string): Set<string> {
  return new Set(records[table].attributes?.get(name)?.values.map(comparedAs(name)));
}

/** `present` gives the values that anyone in the source has, in their plain form. Others may be among them. */
export function reportValues(
  records: Records,
  request: CaseRequest,
  oddities: Oddities,
  present = (table: CodedName, name: string): ReadonlySet<string> | undefined => valuesIn(records, table, name),
): void {
  for (const { table, key, set, where } of filtersOf(request)) {
    const { code, attributes } = records[table];
    const isListed = records.codes.map(codeTest([set], records.descendants));
    for (const [name, written] of Object.entries(where)) {
      const [known, plain] = [present(table, name), comparedAs(name)];
      for (const value of written.filter((each) => each !== "" && !known?.has(plain(each))))
        oddities.add("value-unmatched", table, `no row has the ${name} "${value}", of ${key}`);

      const { values = [], index = [] } = attributes?.get(name) ?? {};
      const wanted = written.map(plain);
      // Among settings in words, a number is a concept for which casewatch has none.
      const isNumber = (value: string): boolean => name === SETTING && /^\d+$/.test(value);
      const isUnknown = values
        .map(plain)
        .map((value) => !wanted.includes(value) && (value === "" || (isNumber(value) && !wanted.every(isNumber))));
      let count = 0;
      for (let row = 0; row < index.length; row++) if (isUnknown[index[row]] && isListed[code[row]]) count++;
      oddities.add("value-unknown", table, `rows with no known ${name}, for ${key}`, count);
    }
  }
}
