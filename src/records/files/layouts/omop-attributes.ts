/** The attributes of an OMOP export's exposures and events. */
import { InputError } from "../../../errors.js";
import { isRuledOut, STATUS } from "../../../stats/timeline/ruled-out.js";
import { LOT, POSITION, SETTING } from "../../further-columns.js";
import { OMOP_COLUMNS, OMOP_POSITIONS, OMOP_SETTINGS, OMOP_STATUSES } from "../../omop.js";
import { plainWhole } from "../../whole-numbers.js";
import type { Table } from "../formats/table.js";
import { type CellReader, type Cells, detached } from "../rows/cells.js";
import type { RowReader, TableReader } from "../rows/run-plan.js";
import { type AttributeFinder, columnReader } from "./row-attributes.js";

// Just under what a Map can hold.
const MAX_VISITS = 16_000_000;

/** The empty text for an empty cell. */
function idReader(cells: Cells, column: string): CellReader<string> {
  const read = cells.raw(column);
  return (row) => plainWhole(read(row) ?? "");
}

/** Each visit's setting. */
export class Visits {
  /** A number takes less room than its text. */
  private readonly settings = new Map<number | string, string>();
  private wereRead = false;

  step(table: Table): TableReader {
    const required = [OMOP_COLUMNS.visit, OMOP_COLUMNS.visitConcept];
    const start = (cells: Cells): RowReader => {
      const [idOf, conceptOf] = required.map((column) => idReader(cells, column));
      this.wereRead = true;
      return (row) => {
        const [id, concept] = [idOf(row), conceptOf(row)];
        if (id === "") return;
        if (this.settings.set(keyOf(id), OMOP_SETTINGS.get(concept) ?? detached(concept)).size <= MAX_VISITS) return;
        this.wereRead = false;
        this.settings.clear();
        throw new InputError(`${table.name}: over the limit of ${MAX_VISITS} visits; read this CDM from Postgres`);
      };
    };
    return { table, required, dateColumns: [], start };
  }

  reader(cells: Cells): CellReader<string> | undefined {
    if (!this.wereRead || !cells.header.has(OMOP_COLUMNS.visit)) return undefined;
    const idOf = idReader(cells, OMOP_COLUMNS.visit);
    return (row) => this.settings.get(keyOf(idOf(row))) ?? "";
  }
}

function keyOf(id: string): number | string {
  return /^[1-9]\d{0,14}$/.test(id) ? Number(id) : detached(id);
}

export function omopAttributes(visits: Visits | undefined): AttributeFinder {
  return (cells, name) => {
    const { status, statusText, lot } = OMOP_COLUMNS;
    if (name === SETTING) return visits?.reader(cells);
    if (name === LOT) return columnReader(cells, lot);
    if (name !== POSITION && name !== STATUS) return columnReader(cells, name);
    if (!cells.header.has(status) && (name === POSITION || !cells.header.has(statusText))) return undefined;
    const [conceptOf, textOf] = [idReader(cells, status), cells.raw(statusText)];
    if (name === POSITION) return (row) => OMOP_POSITIONS.get(conceptOf(row)) ?? "";
    return (row) => {
      const [concept, text] = [conceptOf(row), textOf(row)];
      return text && isRuledOut(text) ? detached(text) : (OMOP_STATUSES.get(concept) ?? detached(concept));
    };
  };
}
