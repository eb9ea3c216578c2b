import { InputError } from "../../../errors.js";

export const MAX_COLUMNS = 2000;
/** How far down a header is looked for. */
export const MAX_HEADER_LINE = 50;
/** What is said of a column, in any format. */
export const UTC_DAYS =
  "has times in UTC, and names no local time zone, so days are UTC's and may be one off; export it as a date";

export interface RowBatch {
  /** Trimmed cells. Blank rows are left out. */
  readonly rows: string[][];
  /** The line on which each row starts. */
  readonly lines: number[];
  /** The file stops in the last row, with no line end. */
  endsAbruptly?: boolean;
  /** The file or sheet that `lines` count in, where that is not the table's name. */
  readonly part?: string;
  /** Records that could not be made into rows. They are bad rows. */
  readonly faults?: readonly (readonly [line: number, cause: string])[];
}

/** A file, a sheet, or several of them. It can be read more than once. */
export interface Table {
  readonly name: string;
  /** The first row given is the header: the first that has the `required` columns. No batch is empty. */
  batches(required: readonly string[]): AsyncIterable<RowBatch>;
  /** Refuses, or tells of, files beside it that may hold more of its rows. Called once every table has been chosen. */
  checkNeighbours?(required: readonly string[]): Promise<void>;
  /** Its files, where only their numbers say that they are parts of the table of this name. */
  readonly numbered?: { readonly name: string; readonly parts: readonly Table[] };
}

export async function hasColumns(table: Table, required: readonly string[]): Promise<boolean> {
  try {
    for await (const _ of table.batches(required)) break;
    return true;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

/** "Birth Date" becomes birth_date. */
export function normalName(header: string): string {
  const words = header.normalize("NFKC").toLowerCase();
  return (words.match(/[\p{L}\p{M}\p{N}]+/gu) ?? []).join("_");
}

/** Names of columns and tables are the same when their keys are: BirthDate, "Birth date" and birth_date. */
export function nameKey(name: string): string {
  return normalName(name).replaceAll("_", "");
}

/** The index of the first candidate that has every required column. */
export function findHeader(table: string, candidates: readonly string[][], required: readonly string[]): number {
  let fewest = required;
  for (const [index, cells] of candidates.entries()) {
    const keys = new Set(cells.map(nameKey));
    const absent = required.filter((name) => !keys.has(nameKey(name)));
    if (absent.length === 0) return index;
    if (absent.length < fewest.length) fewest = absent;
  }
  if (candidates.every((cells) => cells.every((cell) => cell.trim() === ""))) {
    throw new InputError(`${table}: is empty; a table with no rows still needs its header`);
  }
  // The columns found are not listed: in a file with no header they would be someone's record.
  const problem =
    fewest === required
      ? `no header with the columns ${required.join(", ")} in the first ${MAX_HEADER_LINE} lines ` +
        "(separated by commas, semicolons, tabs or bars)"
      : `the header has no column ${fewest.join(", ")}`;
  throw new InputError(`${table}: ${problem}; if your columns have other names, give them with --mapping`);
}

export class Header {
  /** Normal names; the empty text for a column that has none. */
  readonly names: readonly string[];
  private readonly indexes = new Map<string, number>();
  private readonly namedWidth: number;

  constructor(cells: readonly string[], place: string) {
    this.names = cells.map(normalName);
    this.namedWidth = cells.findLastIndex((cell) => cell !== "") + 1;
    this.names.forEach((name, index) => {
      if (name === "") return;
      if (this.has(name)) throw new InputError(`${place}: the header has the column ${name} twice`);
      this.indexes.set(nameKey(name), index);
    });
  }

  has(name: string): boolean {
    return this.indexOf(name) >= 0;
  }

  /** -1 when there is no such column. */
  indexOf(name: string): number {
    return this.indexes.get(nameKey(name)) ?? -1;
  }

  /** A value past the last named column means that the row's cells have shifted. */
  fits(row: readonly string[]): boolean {
    if (row.length < this.namedWidth || row.length > this.names.length) return false;
    for (let at = this.namedWidth; at < row.length; at++) if (row[at] !== "") return false;
    return true;
  }
}
