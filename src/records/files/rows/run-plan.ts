import type { FileOptions } from "../../../config/mapping.js";
import { InputError } from "../../../errors.js";
import type { Day } from "../../../stats/day.js";
import type { RowAttributeNames } from "../../../stats/timeline/records.js";
import type { Oddities, OddityKind, RecordTable } from "../../oddity.js";
import { Header, type RowBatch, type Table } from "../formats/table.js";
import { BadRow, BadRows } from "./bad-rows.js";
import { Cells, type Row } from "./cells.js";
import { refuseCopies } from "./copies.js";
import { AmbiguousDate, DateEvidence, Dates, NeedsSurvey } from "./dates.js";
import { judgeSwaps } from "./swapped-dates.js";

/** Checks the whole row before it passes any of it on, so that a bad row leaves nothing behind. */
export type RowReader = (row: Row, line: number) => void;

/** How to read one table. */
export interface TableReader {
  readonly table: Table;
  /** What its oddities are filed under. */
  readonly holds?: RecordTable;
  /** The name of a table that the records can do without. What is wrong with it is reported, and fails nothing. */
  readonly extra?: string;
  readonly required: readonly string[];
  readonly dateColumns: readonly string[];
  /** Columns read by `Cells.sideDate`. */
  readonly sideDateColumns?: readonly string[];
  start(cells: Cells): RowReader;
  /** Called after the last row. */
  finish?(note: (text: string) => void): void;
}

export interface ReadOptions extends FileOptions {
  /** The further columns of exposures and events to keep. Each must be there. */
  readonly rowAttributes?: RowAttributeNames;
  /** These are kept if they are there. */
  readonly optionalAttributes?: RowAttributeNames;
  /** Also whatever else a study could use, for a reading that comes before the study. */
  readonly everyAttribute?: boolean;
  /** Told of a row whose status takes a dose back. */
  onTakenBack?(id: string, code: string, day: Day): void;
  /** A study lists the statuses of its doses, so it does no harm that one is not known. */
  readonly picksStatuses?: boolean;
  /** No study will use dose numbers, so the column `dose` may hold amounts or words. */
  readonly ignoresDoses?: boolean;
  /** Asks for the names of an OMOP export's concepts, which takes a pass over its CONCEPT table. */
  onConceptName?(concept: string, name: string): void;
  /** For a reading that only describes the files. It is told of a fault that leaves them readable, which is then not thrown. */
  onRefusal?(message: string): void;
}

export function unlessRefused<T>({ onRefusal }: ReadOptions, check: () => T): T | undefined {
  try {
    return check();
  } catch (error) {
    if (!(onRefusal && error instanceof InputError)) throw error;
    return void onRefusal(error.message);
  }
}

export interface RunHooks {
  note(text: string): void;
  /** Without it, oddities are plain notes. */
  readonly oddities?: Oddities;
  afterBatch(rowsSoFar: number): Promise<void>;
}

export async function* bodyOf({ table, required }: TableReader): AsyncGenerator<RowBatch & { header: Header }> {
  let header: Header | undefined;
  for await (const batch of table.batches(required)) {
    if (!header) {
      header = new Header(batch.rows.shift() ?? [], `${table.name}:${batch.lines.shift()}`);
      const absent = required.filter((name) => !header?.has(name));
      if (absent.length > 0) throw new InputError(`${table.name}: the header has no column ${absent.join(", ")}`);
    }
    yield { ...batch, header };
  }
}

export async function hasRows(reader: TableReader): Promise<boolean> {
  for await (const { rows } of bodyOf(reader)) if (rows.length > 0) return true;
  return false;
}

/** An extra pass over the date columns, made only when some date cannot be read on its own. */
async function survey(readers: readonly TableReader[]): Promise<[main: DateEvidence, all: DateEvidence]> {
  const [main, all] = [new DateEvidence(), new DateEvidence()];
  for (const reader of readers) {
    try {
      await surveyTable(reader, main, all);
    } catch (error) {
      // Reading the table will meet the same fault, and report it.
      if (!(reader.extra && error instanceof InputError)) throw error;
    }
  }
  return [main, all];
}

async function surveyTable(reader: TableReader, main: DateEvidence, all: DateEvidence): Promise<void> {
  const columns = [...reader.dateColumns, ...(reader.sideDateColumns ?? [])];
  if (columns.length === 0) return;
  for await (const { header, rows, lines, part } of bodyOf(reader)) {
    for (const column of columns) {
      const index = header.indexOf(column);
      if (index < 0) continue;
      const takers = reader.dateColumns.includes(column) ? [main, all] : [all];
      rows.forEach((row, at) => {
        if (!header.fits(row)) return;
        for (const evidence of takers) evidence.add(row[index], column, part ?? reader.table.name, lines[at]);
      });
    }
  }
}

/** Reads each table in turn, and returns the rows that could not be used. */
export async function runPlan(
  readers: readonly TableReader[],
  options: ReadOptions,
  hooks: RunHooks,
): Promise<BadRows> {
  const bad = new BadRows();
  const dates = new Dates(options, hooks.note);
  // Apart, so that what an optional column holds cannot make the other dates ambiguous.
  const sideDates = new Dates(options, hooks.note);
  let total = 0;
  for (const { table, required, dateColumns, holds = "persons", extra } of readers) {
    await table.checkNeighbours?.(required);
    // A person, or an entry of a vocabulary, counts once however often it is listed.
    if (holds !== "persons" && !extra) await refuseCopies(table, required, dateColumns, options.dateOrigin);
  }
  for (const reader of readers) {
    const { table, holds, extra } = reader;
    const note = (text: string): void => hooks.note(`${table.name}: ${text}`);
    const odd = (kind: OddityKind, message: string, count = 1): void => {
      if (hooks.oddities && holds) hooks.oddities.add(kind, holds, message, count);
      else if (count > 0) note(message);
    };
    const [refused, before] = extra ? [new BadRows(), 0] : [bad, bad.count];
    let reading: { cells: Cells; read: RowReader } | undefined;
    let rowCount = 0;
    try {
      for await (const batch of bodyOf(reader)) {
        if (!reading) {
          const cells = new Cells(
            batch.header,
            dates,
            sideDates,
            options.mapping?.missing,
            note,
            odd,
            options.ignoresDoses,
          );
          reading = { cells, read: reader.start(cells) };
        }
        for (const [line, cause] of batch.faults ?? []) refused.add(batch.part ?? table.name, line, cause);
        let stopped = readBatch(batch.part ?? table.name, batch, 0, reading.read, refused);
        if (stopped < batch.rows.length) {
          [dates.evidence, sideDates.evidence] = await survey(readers);
          stopped = readBatch(batch.part ?? table.name, batch, stopped, reading.read, refused);
        }
        rowCount += stopped;
        await hooks.afterBatch(total + rowCount);
      }
    } catch (error) {
      if (!(extra && error instanceof InputError)) throw error;
      note(error.message.replace(`${table.name}: `, ""));
      odd("unreadable-extra", `${extra} cannot be read in full`);
    }
    total += rowCount;
    if (holds) odd("bad-rows", `bad rows${extra ? ` of ${extra}` : ""}, left out`, refused.count - before);
    const swaps = unlessRefused(options, () => judgeSwaps(table.name, reading?.cells.swapWatches ?? []));
    if (swaps) odd("mixed-dates", swaps);
    if (rowCount > 0) reader.finish?.(note);
    else if (!extra) odd("empty-table", "has no rows");
  }
  return bad;
}

/** Returns the index of the first row that waits for a survey, or else the number of rows. */
function readBatch(
  table: string,
  { header, rows, lines, endsAbruptly }: RowBatch & { header: Header },
  from: number,
  read: RowReader,
  bad: BadRows,
): number {
  for (let at = from; at < rows.length; at++) {
    const row = rows[at];
    if (!header.fits(row)) {
      const expected = header.names.length;
      const cause =
        row.length === expected
          ? "a value stands past the header's last column"
          : `the row has ${row.length} ${row.length === 1 ? "cell" : "cells"} and the header ${expected}`;
      if (endsAbruptly && row.length < expected) {
        throw new InputError(`${table}:${lines[at]}: the file seems to be cut short: ${cause}`);
      }
      bad.add(table, lines[at], cause);
      continue;
    }
    try {
      read(row, lines[at]);
    } catch (thrown) {
      if (thrown instanceof NeedsSurvey) return at;
      if (thrown instanceof AmbiguousDate) throw new InputError(`${table}:${lines[at]}: ${thrown.message}`);
      if (!(thrown instanceof BadRow)) throw thrown;
      bad.add(table, lines[at], thrown.cause);
    }
  }
  return rows.length;
}
