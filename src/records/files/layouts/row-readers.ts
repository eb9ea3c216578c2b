import { InputError } from "../../../errors.js";
import {
  type DeclaredColumn,
  type DeclaredTable,
  EXPOSURES,
  isPlain,
  type Values,
} from "../../../stats/timeline/columns.js";
import type { AttributeValues } from "../../../stats/timeline/records.js";
import { codesIn, reportCodeLists } from "../../code-lists.js";
import type { CodedName } from "../../code-oddities.js";
import { endOfReversal, Supplies } from "../../days-supply.js";
import { POSITION } from "../../further-columns.js";
import { REVERSAL, STATUS_COLUMNS, Statuses, takesBack } from "../../not-doses.js";
import type { RecordTable } from "../../oddity.js";
import { type OwnNames, reportUnmapped } from "../../omop.js";
import { NO_PERIODS_ADVICE } from "../../one-period.js";
import type { Catalog } from "../formats/catalog.js";
import type { Table } from "../formats/table.js";
import { BadRow } from "../rows/bad-rows.js";
import { type CellReader, type Cells, checkOrder, type Row } from "../rows/cells.js";
import type { Output } from "../rows/output.js";
import type { RowReader, TableReader } from "../rows/run-plan.js";
import { type RowAttributes, rowAttributesReader } from "./row-attributes.js";

/** Undefined for a row whose code says only that it was not mapped. */
type CodeReader = (cells: Cells, column: string) => CellReader<string | undefined>;
const plainCode: CodeReader = (cells, column) => cells.code(column);

/** Reads attributes, given as pairs of name and column. */
export function attributesReader(
  cells: Cells,
  columns: readonly [string, string][],
): CellReader<Record<string, string>> {
  const readers = columns.map(([name, column]) => ({ name, read: cells.attribute(column) }));
  return (row) => {
    const attributes: Record<string, string> = {};
    for (const { name, read } of readers) attributes[name] = read(row);
    return attributes;
  };
}

/** Reads a table's person ids, and tells the user if none is a known person's: the sign of lost leading zeros. */
function personLink(
  output: Output,
  table: RecordTable,
  column: string,
): { reader(cells: Cells): CellReader<string>; finish(): void } {
  let linked = false;
  return {
    reader: (cells) => {
      const read = output.reference(cells, column, table);
      return (row) => {
        const id = read(row);
        linked ||= output.knows(id);
        return id;
      };
    },
    finish: () => {
      if (!linked) output.oddities.add("unlinked-table", table, `no ${column} here is among these files' persons`);
    },
  };
}

/** Plans the table of periods, unless one period is stated for everyone. */
export async function periodsStep(
  catalog: Catalog,
  name: string,
  output: Output,
  stepOf: (table: Table) => TableReader | Promise<TableReader>,
): Promise<TableReader[]> {
  if (output.everyoneFrom !== undefined) return [];
  try {
    return [await stepOf(await catalog.get(name))];
  } catch (error) {
    if (error instanceof InputError && !catalog.has(name))
      throw new InputError(`${error.message}; ${NO_PERIODS_ADVICE}`);
    throw error;
  }
}

/** Passes on a row for each code of its cell. Of several cells, each that is filled gives its position too. */
export function codedRow(
  output: Output,
  table: DeclaredTable,
  id: string,
  cell: string | readonly string[],
  values: Values,
  attributes?: AttributeValues,
): void {
  if (typeof cell !== "string") {
    for (let at = 0; at < cell.length; at++)
      if (cell[at]) codedRow(output, table, id, cell[at], values, { ...attributes, [POSITION]: String(at + 1) });
    return;
  }
  const codes = table.coded && codesIn(cell);
  if (codes) {
    reportCodeLists(table.name, output.oddities);
    for (const code of codes) output.row(table, id, code, values, attributes);
  } else output.row(table, id, cell, values, attributes);
}

/** The code of each of the columns, or the empty text where its cell is not filled. */
export function codesReader(cells: Cells, columns: readonly string[]): CellReader<string[]> {
  const readers = columns.map((column) => ({ textOf: cells.text(column), codeOf: cells.code(column) }));
  return (row) => readers.map(({ textOf, codeOf }) => (textOf(row) === "" ? "" : codeOf(row)));
}

function unlessBad<Value>(read: CellReader<Value>, row: Row): Value | undefined {
  try {
    return read(row);
  } catch (thrown) {
    if (thrown instanceof BadRow) return undefined;
    throw thrown;
  }
}

interface RowOptions {
  readonly codeOf?: CodeReader;
  /** In place of the one that `names` has. */
  readonly codeColumns?: readonly string[];
  readonly attributes?: RowAttributes;
}

/** Reads the periods, the exposures or the events. */
export function rowReader(
  table: Table,
  declared: DeclaredTable,
  names: OwnNames,
  output: Output,
  { codeOf = plainCode, codeColumns, attributes }: RowOptions = {},
): TableReader {
  const link = personLink(output, declared.name, names.person_id);
  const own = (has: (column: DeclaredColumn) => unknown): string[] =>
    declared.columns.filter(has).flatMap(({ name }) => names[name] ?? []);
  const end = declared.columns.find(({ kind }) => kind === "end");
  const [startColumn, endColumn = ""] = own(({ kind }) => kind === "start" || kind === "end");
  const supplyColumn = end?.lengthIn && names[end.lengthIn];
  const supplies = new Supplies();
  const statuses = new Statuses();
  const statusColumns =
    declared !== EXPOSURES || names.status === null ? [] : names.status ? [names.status] : STATUS_COLUMNS;
  let unmapped = 0;
  return {
    table,
    holds: declared.name,
    required: [
      names.person_id,
      ...(codeColumns ?? (names.code ? [names.code] : [])),
      ...own(({ required }) => required),
    ],
    dateColumns: own(({ kind }) => kind === "start" || kind === "end"),
    sideDateColumns: own(({ kind }) => kind === "date"),
    start(cells: Cells): RowReader {
      if (endColumn && !cells.header.has(endColumn) && !cells.header.has(supplyColumn ?? ""))
        cells.odd("no-end-column", `no column ${endColumn}, so each exposure ends on its first day`);
      const idOf = link.reader(cells);
      const codeIn: CellReader<string | string[] | undefined> | undefined = codeColumns
        ? codesReader(cells, codeColumns)
        : names.code
          ? codeOf(cells, names.code)
          : undefined;
      const startOf = cells.date(startColumn);
      const endOf = end && cells.optionalDate(endColumn);
      const plain = declared.columns.flatMap((column, at) => {
        const name = names[column.name];
        return name && isPlain(column) && cells.header.has(name) ? [{ at, read: cells.plain(column, name) }] : [];
      });
      const supplyOf = supplyColumn ? cells.raw(supplyColumn) : undefined;
      const statusColumn = statusColumns.find((name) => cells.header.has(name));
      const statusOf = statusColumn ? cells.raw(statusColumn) : undefined;
      const attributesOf = attributes && rowAttributesReader(table.name, declared.name as CodedName, cells, attributes);
      const pass = (id: string, code: string | string[], values: Values, row: Row): void =>
        codedRow(output, declared, id, code, values, attributesOf?.(row));

      const values = declared.columns.map((): number | undefined => undefined);
      return (row) => {
        const id = idOf(row);
        const code = codeIn ? codeIn(row) : "";
        if (code === undefined) return void unmapped++;
        const supply = supplyOf?.(row);
        if (endOfReversal(0, supply) !== undefined) {
          const day = startOf(row);
          return pass(id, code, [day, endOfReversal(day, supply), REVERSAL], row);
        }
        if (statusOf && !statuses.isDose(statusOf(row))) {
          // A dose that was not given may well have no date.
          const day = output.takeBack && takesBack(statusOf(row) as string) ? unlessBad(startOf, row) : undefined;
          if (day !== undefined) for (const each of [code].flat()) output.takeBack?.(id, each, day);
          return;
        }
        const start = startOf(row);
        const last = endOf?.(row);
        for (let each = 0; each < plain.length; each++) values[plain[each].at] = plain[each].read(row);
        if (last !== undefined) checkOrder(start, last, startColumn, endColumn);
        values[0] = start;
        if (endOf) values[1] = supplyOf ? supplies.endOf(start, last, supply) : last;
        pass(id, code, values, row);
      };
    },
    finish(): void {
      link.finish();
      supplies.report(output.oddities);
      statuses.report(output.oddities);
      reportUnmapped(declared.name, unmapped, output.oddities);
    },
  };
}
