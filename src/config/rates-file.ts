/** A comparator's `rates` may name a CSV file. Its rows take the name's place, so that they are stored and compared with the rest. */
import { InputError } from "../errors.js";
import type { Rate } from "../stats/comparators/settings.js";
import { MAX_RATES, overlapping, rateSchema } from "./comparators.js";
import { csvRows, readTextOf } from "./csv-file.js";
import { describeIssue } from "./issues.js";
import { attributeName } from "./values.js";

/** The unit is in the column's name, since rates are published in many. */
const RATE = "rate_per_100000_person_years";
const KEYS: Readonly<Record<string, keyof Rate>> = {
  age_from: "ageFrom",
  age_to: "ageTo",
  month: "month",
  [RATE]: "per100000",
};

const letters = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
const known = (header: string): string | undefined =>
  Object.keys(KEYS).find((name) => letters(name) === letters(header));

/** A comma is the decimal mark, unless it could part thousands. */
function numberOf(cell: string): number | undefined {
  const isNumber = /^\+?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?$/i.test(cell) && !/^[1-9]\d{0,2},\d{3}$/.test(cell);
  return isNumber ? Number(cell.replace(",", ".")) : undefined;
}

export function readRates(file: string): Rate[] {
  const limit = `must have from 1 to ${MAX_RATES} rates`;
  const { fault, ...table } = csvRows(readTextOf(file), file, limit);
  // A published table often has a title above its header.
  const headed = table.rows.findIndex(([, cells]) => cells.some((cell) => known(cell) === RATE));
  const [header, rows] = [table.rows[headed]?.[1] ?? table.header, table.rows.slice(headed + 1)];
  const columns = header.map((name) => known(name) ?? attributeName.safeParse(name).data ?? "");
  if (!columns.includes(RATE)) throw new InputError(`${file}: its header must have a column "${RATE}"`);
  const twice = columns.find((name, at) => name && columns.indexOf(name) < at);
  if (twice) throw new InputError(`${file}: two columns are headed "${twice}"`);
  const age = columns.find((name) => /^age(_|$)/.test(name) && !(name in KEYS));
  if (age) throw new InputError(`${file}: give ages as the columns age_from and age_to, in years, and not as "${age}"`);
  if (rows.length === 0 || rows.length > MAX_RATES) throw new InputError(`${file}: ${limit}`);
  const rates = rows.map(([row, cells]): Rate => {
    const [numbers, attributes]: [Record<string, number>, Record<string, string>] = [{}, {}];
    for (const [at, cell] of cells.entries()) {
      const name = columns[at];
      if (!cell) continue;
      if (!name) throw fault(row, "it has a cell under no header; quote any cell with a comma");
      if (cell.includes("\uFFFD")) throw fault(row, "a character is not UTF-8 text; save the file as UTF-8");
      const value = numberOf(cell);
      if (!Object.hasOwn(KEYS, name)) attributes[name] = cell;
      else if (value === undefined) throw fault(row, `${name} is "${cell}"; write a plain number, as in 1250 or 1.25`);
      else numbers[KEYS[name]] = value;
    }
    const written = { ...numbers, ...(Object.keys(attributes).length > 0 && { attributes }) };
    const { data, error } = rateSchema.safeParse(written, { error: describeIssue });
    if (data) return data;
    const [{ path, message }] = error.issues;
    throw fault(
      row,
      `${Object.keys(KEYS).find((name) => KEYS[name] === path[0]) ?? path.at(-1)?.toString()} ${message}`,
    );
  });
  const [earlier, later] = overlapping(rates) ?? [];
  if (earlier !== undefined && later !== undefined)
    throw fault(rows[later][0], `it holds for some of the same people and days as row ${rows[earlier][0] + 1}`);
  return rates;
}
