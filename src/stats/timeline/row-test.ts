import { InputError } from "../../errors.js";
import { type CodeSet, matchCodes } from "./code-set.js";
import type { Records } from "./records.js";
import { isRuledOut, STATUS } from "./ruled-out.js";

/** For each attribute, the values of which a row or a person must have one. */
export type Where = Readonly<Record<string, readonly string[]>>;

/** Rows of exposures or events, by their codes and their further columns. */
export interface RowSet extends CodeSet {
  readonly where?: Where;
}

/** The form in which a row's values are compared. A program that has met an empty cell writes the position 1 as 1.0. */
export function plainValue(text: string): string {
  return text
    .trim()
    .toLowerCase()
    .replace(/^(\d+)\.0+$/, "$1");
}

/** What stands between the words of a status. The pattern serves Postgres too. */
export const BETWEEN_WORDS = "(?<=[a-z])[ _/-]+(?=[a-z])";
const SPACING = new RegExp(BETWEEN_WORDS, "g");
const SAME_STATUSES = [
  ["ruledout", "ruleout", "ro", "refuted", "excluded"],
  ["completed", "complete", "cp", "done", "given", "administered", "vaccinated"],
];

/** The forms of an attribute's value that mean the same. The first stands for them all. */
export function formsOf(attribute: string, text: string): readonly string[] {
  if (attribute !== STATUS) return [plainValue(text)];
  const word = plainValue(text).replace(SPACING, "");
  return SAME_STATUSES.find((words) => words.includes(word)) ?? [word];
}

/** Gives the form in which a `where` compares the values of this attribute. */
export function comparedAs(attribute: string): (text: string) => string {
  return (text) => formsOf(attribute, text)[0];
}

/** Tells whether a row has the values, whatever its code. Undefined where every row passes. */
export function whereTest(
  records: Records,
  table: "exposures" | "events",
  where: Where = {},
): ((row: number) => boolean) | undefined {
  const { code, attributes } = records[table];
  // Attributes come with rows, so a table with no row has none.
  if (code.length === 0) return undefined;
  const columns = Object.entries(where).map(([name, values]) => {
    const attribute = attributes?.get(name);
    if (!attribute) throw new InputError(`a "where" of the study has "${name}", but the ${table} have no such column`);
    const plain = comparedAs(name);
    const wanted = new Set(values.map(plain));
    const isWanted = Uint8Array.from(attribute.values, (value) => Number(wanted.has(plain(value))));
    return { index: attribute.index, isWanted };
  });
  // The records hold such rows only where some other `where` asks for them.
  const status = table === "events" && !Object.hasOwn(where, STATUS) ? attributes?.get(STATUS) : undefined;
  if (status?.values.some(isRuledOut))
    columns.push({
      index: status.index,
      isWanted: Uint8Array.from(status.values, (value) => Number(!isRuledOut(value))),
    });
  if (columns.length === 0) return undefined;
  return (row) => {
    for (const { index, isWanted } of columns) if (isWanted[index[row]] === 0) return false;
    return true;
  };
}

/** Tells whether a row belongs to the set. */
export function rowTest(records: Records, table: "exposures" | "events", set: RowSet): (row: number) => boolean {
  const { code } = records[table];
  const [isListed, passes] = [matchCodes(records, set), whereTest(records, table, set.where)];
  return passes ? (row) => isListed[code[row]] === 1 && passes(row) : (row) => isListed[code[row]] === 1;
}
