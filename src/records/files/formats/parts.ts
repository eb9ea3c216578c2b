/** A table in several files, such as events_1.csv and events_2.csv, or the folders that Spark and Hive write. */
import { InputError } from "../../../errors.js";
import type { DataFile, Folder } from "./data-file.js";
import { Header, MAX_COLUMNS, nameKey, type RowBatch, type Table } from "./table.js";

export const MAX_PARTS = 20_000;
export const MAX_DEPTH = 8;
// Hidden files and checksums, markers such as _SUCCESS, spreadsheets' lock files, and what desktops leave.
export const NOT_DATA = /^(\.|~\$|__MACOSX$|(Thumbs\.db|desktop\.ini)$)/i;
const BESIDE_PARTS = /^_[^=]*$|\.crc$|_\$folder\$$|^(readme|licen[cs]e|manifest)(\.|$)/i;
const VERSIONED = /^(_delta_log|\.hoodie|_spark_metadata)$|\.metadata\.json$/;
const HIVE_NULL = "__HIVE_DEFAULT_PARTITION__";

/** The columns that a part's folders give it, as in code=itp/part-0.parquet. */
export type Partition = readonly (readonly [column: string, value: string])[];

export interface Part {
  readonly table: Table;
  readonly partition: Partition;
}

/** Every file that may hold rows, at any depth. */
export async function filesUnder(top: Folder): Promise<{ file: DataFile; partition: Partition }[]> {
  const files: { file: DataFile; partition: Partition }[] = [];
  async function walk(folder: Folder, partition: Partition, depth: number): Promise<void> {
    if (depth > MAX_DEPTH) throw new InputError(`${top.path}: over the limit of ${MAX_DEPTH} folders deep`);
    for (const member of await folder.list()) {
      const { name } = member;
      if (VERSIONED.test(name)) {
        throw new InputError(
          `${top.path}: is a table with a log (${name}), as of Delta Lake, Iceberg or Hudi, so its files may hold ` +
            "rows that were since changed or deleted; export it as plain Parquet",
        );
      }
      if (name === "_temporary") throw new InputError(`${top.path}: holds _temporary, so its export has not finished`);
      if (NOT_DATA.test(name) || BESIDE_PARTS.test(name)) continue;
      const found = await member.open();
      if ("list" in found) await walk(found, [...partition, ...partitionOf(name)], depth + 1);
      else if (files.push({ file: found, partition }) > MAX_PARTS) {
        throw new InputError(`${top.path}: over the limit of ${MAX_PARTS} parts`);
      }
    }
  }
  await walk(top, [], 0);
  return files;
}

function partitionOf(folder: string): Partition {
  const [, column, value] = /^([^=]+)=(.*)$/s.exec(folder) ?? [];
  if (column === undefined) return [];
  // Unlike decodeURIComponent, this lets a lone % stand.
  const decoded = (text: string): string =>
    text.replace(/(%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString()).trim();
  return [[decoded(column), value === HIVE_NULL ? "" : decoded(value)]];
}

/** The parts' rows under all their columns, which are matched by name. */
export function joinParts(name: string, parts: readonly Part[], note: (text: string) => void): Table {
  if (parts.length === 1 && parts[0].partition.length === 0) return parts[0].table;
  return {
    name,
    async checkNeighbours(required: readonly string[]): Promise<void> {
      for (const { table } of parts) await table.checkNeighbours?.(required);
    },
    async *batches(required: readonly string[]): AsyncGenerator<RowBatch> {
      const batchesOf = ({ table, partition }: Part): AsyncIterable<RowBatch> =>
        table.batches(required.filter((column) => !partition.some(([given]) => nameKey(given) === nameKey(column))));
      const columns = new Map<string, string>();
      for (const part of parts) {
        for await (const { rows } of batchesOf(part)) {
          for (const column of [...rows[0], ...part.partition.map(([given]) => given)]) {
            if (nameKey(column) !== "" && !columns.has(nameKey(column))) columns.set(nameKey(column), column);
          }
          break;
        }
        if (columns.size > MAX_COLUMNS) throw new InputError(`${name}: more than the limit of ${MAX_COLUMNS} columns`);
      }
      const names = [...columns.values()];
      yield { rows: [[...names]], lines: [1] };

      const lacked = new Set<string>();
      for (const part of parts) {
        let arrange: ((row: string[]) => string[]) | undefined;
        for await (const batch of batchesOf(part)) {
          const place = batch.part ?? part.table.name;
          arrange ??= arranger(
            new Header(batch.rows.shift() ?? [], `${place}:${batch.lines.shift()}`),
            part.partition,
            names,
            (column) => {
              if (!lacked.has(column))
                note(`${place}: has no column ${column}, as other parts have; it is empty in each part that lacks it`);
              lacked.add(column);
            },
          );
          if (batch.rows.length > 0) yield { ...batch, rows: batch.rows.map(arrange), part: place };
        }
      }
    },
  };
}

function arranger(
  header: Header,
  partition: Partition,
  columns: readonly string[],
  onLacking: (column: string) => void,
): (row: string[]) => string[] {
  const indexes = columns.map((column) => header.indexOf(column));
  const constants = columns.map((column, at) => {
    const given = partition.findLast(([name]) => nameKey(name) === nameKey(column));
    if (!given && indexes[at] < 0) onLacking(column);
    return given?.[1] ?? "";
  });
  return (row) => {
    if (header.fits(row)) return indexes.map((index, at) => (index < 0 ? constants[at] : row[index]));
    // A row whose cells have shifted must not come to fit.
    const surplus = row.length - header.names.length || 1;
    return Array<string>(Math.max(0, columns.length + surplus)).fill("?");
  };
}
