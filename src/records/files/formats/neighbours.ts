/** The files and sheets beside a table that are not read, and may hold more of its rows. */
import { InputError } from "../../../errors.js";
import { hasColumns, nameKey, type Table } from "./table.js";

/** What marks a copy, as in "events (2)" and events_v2. */
const COPY = /(?: ?\(\d+\)|[-_. ]v\d+)$/i;

export interface Neighbour {
  readonly label: string;
  /** Its name without the endings of its format. */
  readonly stem: string;
  /** Opens it without a word to the user. Undefined if it is not worth opening for the table of this name. */
  peek(name: string): Promise<Table | undefined>;
}

/** hospital_events is named after events, but table12 is not named after table1. */
export function isNamedAfter(stem: string, name: string): boolean {
  const key = nameKey(name);
  return new RegExp(/\d$/.test(key) ? `${key}(?!\\d)` : key).test(nameKey(stem));
}

/**
 * A neighbour with both the table's name and its columns may be another provider's rows or an old copy. Reading it and
 * leaving it out could each give a wrong result, so it is refused, unless the user has `chosen` the table's one file.
 */
export function withNeighbours(
  table: Table,
  name: string,
  neighbours: () => readonly Neighbour[],
  note: (text: string) => void,
  chosen = false,
): Table {
  return {
    name: table.name,
    batches: (required) => table.batches(required),
    async checkNeighbours(required: readonly string[]): Promise<void> {
      await table.checkNeighbours?.(required);
      for (const { label, stem, peek } of neighbours()) {
        const other = await peek(name).catch((error) =>
          error instanceof InputError ? undefined : Promise.reject(error),
        );
        const fits = other !== undefined && (await hasColumns(other, required));
        const named = isNamedAfter(stem, name);
        if (fits && named && !chosen && nameKey(stem.replace(COPY, "")) !== nameKey(name)) {
          throw new InputError(
            `${other.name}: has the name and the columns of the table ${name}, but would not be read. ` +
              `To read it as a part, put all the table's files in a folder named ${name}, or number them ` +
              `(${name}_1, ${name}_2); to leave it out, move it away`,
          );
        }
        if (fits || named)
          note(`${label} was not read, though it has the ${fits ? "columns" : "name"} of the table ${name}`);
      }
    },
  };
}
