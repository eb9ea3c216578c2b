/** Cells that hold several codes. The patterns serve Postgres too. */
import type { Oddities, RecordTable } from "./oddity.js";

const CODE = "[A-Za-z]{0,2}[0-9][A-Za-z0-9.†*+!-]+";
const ICD = "[A-Z][0-9]{2}[A-Z0-9.†*+!-]*";

export const CODE_SEPARATOR = "[ |;,]";
/** Names have commas and spaces too, so every part must look like a code. Spaces alone divide only ICD codes. */
export const CODE_LIST = `^([ |;,]*${CODE}( *[|;,][ |;,]*${CODE})*[ |;,]*|${ICD}( +${ICD})+)$`;
/** A comma may be a decimal point, or set off thousands. */
export const ONE_NUMBER = "^([A-Za-z]?[0-9]+,[0-9]{1,2}|[0-9]{1,3}(,[0-9]{3})+)$";

/** Spaces around one code do not make it a list. */
export const DIVIDED = "[|;,]|[^ ] +[^ ]";

const [SEPARATOR, IS_DIVIDED, IS_LIST, IS_NUMBER] = [CODE_SEPARATOR, DIVIDED, CODE_LIST, ONE_NUMBER].map(
  (pattern) => new RegExp(pattern),
);

/** Undefined for a cell that is one code. */
export function codesIn(cell: string): string[] | undefined {
  if (!IS_DIVIDED.test(cell) || !IS_LIST.test(cell) || IS_NUMBER.test(cell)) return undefined;
  return [...new Set(cell.split(SEPARATOR).filter(Boolean))];
}

export function reportCodeLists(table: RecordTable, oddities: Oddities): void {
  oddities.add("code-lists", table, "some rows have several codes in one cell");
}

/** `codes` are those of a whole table, as it is read. */
export function reportUndivided(
  table: RecordTable,
  codes: readonly { code: string; rows: number }[],
  oddities: Oddities,
): void {
  const count = codes.reduce((sum, { code, rows }) => sum + (codesIn(code) ? rows : 0), 0);
  oddities.add("code-lists-missed", table, "rows with several codes in one cell, which are not divided", count);
}
