/** A numbered file, such as events_2.csv, may be a further part of a table or an older copy. Only its rows can tell. */
import { InputError } from "../../../errors.js";
import { type Day, dateOf } from "../../../stats/day.js";
import { plainWhole } from "../../whole-numbers.js";
import { Header, type Table } from "../formats/table.js";
import { SPREADSHEET_ORIGIN, spellingOf } from "./dates.js";

/** A copy shares the first rows of one of the two, even if the original has since grown or lost its oldest rows. */
const SAMPLE_ROWS = 200;

/** The same however a copy was saved. The order of day and month is not yet known, so it plays no part. */
function dateKey(cell: string, origin: Day): string {
  const spelling = spellingOf(cell);
  if (spelling.kind === "invalid") return cell;
  const { year, month, day } = dateOf(
    spelling.kind === "either-order"
      ? ((spelling.dmy ?? spelling.mdy) as Day)
      : spelling.kind === "day"
        ? spelling.day
        : origin + spelling.days,
  );
  return `${year} ${Math.min(month, day)} ${Math.max(month, day)}`;
}

/** Throws if most of one numbered part's first rows are in another too. It takes a pass over them all. */
export async function refuseCopies(
  { numbered }: Table,
  required: readonly string[],
  dateColumns: readonly string[],
  origin = SPREADSHEET_ORIGIN,
): Promise<void> {
  if (!numbered) return;
  const { name, parts } = numbered;
  const forms = required.map((column) =>
    dateColumns.includes(column) ? (cell: string) => dateKey(cell, origin) : plainWhole,
  );
  /** Each row's required cells, as one text. */
  async function* keysOf(part: Table): AsyncGenerator<string[]> {
    let cells: number[] = [];
    for await (const { rows, lines } of part.batches(required)) {
      if (cells.length === 0) {
        const header = new Header(rows.shift() ?? [], `${part.name}:${lines[0]}`);
        cells = required.map((column) => header.indexOf(column));
      }
      yield rows.map((row) => cells.map((cell, at) => forms[at](row[cell] ?? "")).join("\0"));
    }
  }
  const firstIn = new Map<string, Table[]>();
  const sizes = new Map<Table, number>();
  for (const part of parts) {
    const first = new Set<string>();
    for await (const keys of keysOf(part)) {
      for (const key of keys.slice(0, SAMPLE_ROWS - first.size)) first.add(key);
      if (first.size === SAMPLE_ROWS) break;
    }
    for (const key of first) firstIn.set(key, [...(firstIn.get(key) ?? []), part]);
    sizes.set(part, first.size);
  }
  for (const part of parts) {
    const met = new Set<string>();
    for await (const keys of keysOf(part)) for (const key of keys) if (firstIn.has(key)) met.add(key);
    const shared = new Map<Table, number>();
    for (const other of [...met].flatMap((key) => firstIn.get(key) ?? []))
      shared.set(other, (shared.get(other) ?? 0) + 1);
    for (const [other, rows] of shared) {
      if (other === part || 2 * rows <= (sizes.get(other) as number)) continue;
      throw new InputError(
        `${other.name}: repeats rows of ${part.name}, so one of them may be an older copy. Move a copy away or, ` +
          `to read both as parts, put the table's files in a folder named ${name}`,
      );
    }
  }
}
