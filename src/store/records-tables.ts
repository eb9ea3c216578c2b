import type { Generated } from "kysely";
import { type DeclaredTable, EVENTS, EXPOSURES, PERIODS, PERSONS } from "../stats/timeline/columns.js";
import type { RowAttributeNames } from "../stats/timeline/records.js";

export type ImportMode = "add" | "replace" | "replace-persons";

/** The tables of records, by the names that users see. Each has a twin `undo_NAME`, which only raw SQL uses. */
export const TABLE_OF = {
  persons: PERSONS.name,
  observationPeriods: PERIODS.name,
  exposures: EXPOSURES.name,
  events: EVENTS.name,
  descendants: "code_descendants",
} as const;

export type RecordTable = keyof typeof TABLE_OF;

export const RECORD_TABLES = Object.keys(TABLE_OF) as RecordTable[];

/** The stored names of those that have a `person_id`. */
export const PERSON_TABLES: readonly string[] = Object.values(TABLE_OF).filter((name) => name !== TABLE_OF.descendants);

export interface TableChanges {
  readonly added: number;
  readonly updated: number;
  readonly removed: number;
}

export type ImportCounts = Readonly<Record<RecordTable, TableChanges & { readonly read: number }>>;

/** A table's rows before and after an import that shrank it sharply. */
export interface Shrink {
  readonly table: RecordTable;
  readonly before: number;
  readonly after: number;
}

export type NoUndo = "not-recorded" | "too-old" | "not-in-backup" | "file-lost";

interface Written {
  written_by: number | null;
}

/** Those that have a value. */
interface RowAttributes {
  attributes: Generated<Record<string, string>>;
}

/** A stored row of one of the four tables. */
type Stored<T extends DeclaredTable> = Written & { person_id: string } & (T["coded"] extends true
    ? { code: string }
    : unknown) & {
    [C in T["columns"][number] as C["name"]]:
      | (C["kind"] extends "number" ? number : string)
      | (C["kind"] extends "start" ? never : null);
  };

/** The tables of imported records. Dates are YYYY-MM-DD text. */
export interface RecordsTables {
  /** The imports in force. The latest describes the whole store. */
  imports: {
    id: Generated<number>;
    finished_at: Generated<Date>;
    imported_on: string;
    mode: ImportMode;
    extracted_from: Generated<string | null>;
    extracted_through: string;
    attributes: string[];
    row_attributes: Generated<RowAttributeNames>;
    revision: string;
    counts: ImportCounts;
    no_undo: Generated<NoUndo | null>;
    shrunk: Generated<Shrink[]>;
  };
  corrections: {
    id: Generated<number>;
    action: "undo" | "erase";
    actor: string;
    note: string;
    details: unknown;
    at: Generated<Date>;
  };
  persons: Stored<typeof PERSONS> & { attributes: Record<string, string> };
  /** `copy` numbers the rows that are otherwise the same. */
  observation_periods: Stored<typeof PERIODS> & { copy: number };
  exposures: Stored<typeof EXPOSURES> & RowAttributes & { copy: number };
  events: Stored<typeof EVENTS> & RowAttributes & { copy: number; first_import: number };
  code_descendants: Written & { ancestor: string; descendant: string };
}
