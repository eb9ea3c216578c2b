/** The small tables that a configuration names: lists of codes, and rates. */
import { readFileSync, statSync } from "node:fs";
import Papa from "papaparse";
import { InputError, messageOf } from "../errors.js";
import { noteInput } from "../inputs.js";
import { markedEncoding } from "./read-text-file.js";

const MAX_MEGABYTES = 64;

/** A spreadsheet may have saved it in any encoding, which matters only in the cells that are read. */
export function readTextOf(file: string): string {
  noteInput(file);
  let bytes: Buffer;
  try {
    const stats = statSync(file, { throwIfNoEntry: false });
    if (!stats?.isFile()) throw new Error(stats ? "is not a file" : "no such file");
    if (stats.size > MAX_MEGABYTES * 2 ** 20) throw new Error(`larger than the limit of ${MAX_MEGABYTES} MB`);
    bytes = readFileSync(file);
  } catch (error) {
    throw new InputError(`${file}: ${messageOf(error)}`);
  }
  if (bytes.toString("latin1", 0, 4) === "PK\x03\x04")
    throw new InputError(`${file}: is a workbook or an archive; save the list as CSV`);
  return new TextDecoder(markedEncoding(bytes)).decode(bytes).replace(/\r\n?/g, "\n");
}

interface Table {
  readonly header: readonly string[];
  /** Those that are not empty, each with its place in the file from 0. */
  readonly rows: readonly [row: number, cells: string[]][];
  fault(row: number, message: string): InputError;
}

const trimmed = (cell: string): string =>
  cell.replace(/^[\s\u200b\ufeff]+|[\s\u200b]+$/g, "").replace(/^="(.*)"$/, "$1");

/** Far more than any list may have. It only spares the reading of the rest. */
const MAX_ROWS = 250_000;

export function csvRows(text: string, file: string, tooLong: string): Table {
  const [, declared] = /^sep=(.)\n/.exec(text) ?? [];
  const body = declared ? text.slice(text.indexOf("\n")) : text;
  const head = /\S.*/.exec(body)?.[0] ?? "";
  const delimiter =
    declared ?? [",", ";", "\t", "|"].reduce((a, b) => (head.split(b).length > head.split(a).length ? b : a));
  const fault = (row: number, message: string): InputError => new InputError(`${file}, row ${row + 1}: ${message}`);
  const rows: [number, string[]][] = [];
  let row = 0;
  Papa.parse<string[]>(body, {
    ...{ delimiter, newline: "\n", fastMode: false },
    step({ data, errors }) {
      if (errors.length > 0) throw fault(row, "a quote is not closed where its cell ends");
      const cells = data.map(trimmed);
      if (cells.some(Boolean) && rows.push([row, cells]) > MAX_ROWS) throw new InputError(`${file}: ${tooLong}`);
      row++;
    },
  });
  const header = rows.shift()?.[1] ?? [];
  // Files that were joined repeat their header.
  return { header, rows: rows.filter(([, cells]) => cells.join() !== header.join()), fault };
}
