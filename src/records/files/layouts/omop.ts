import { InputError, messageOf } from "../../../errors.js";
import type { Day } from "../../../stats/day.js";
import { EVENTS, EXPOSURES, PERIODS } from "../../../stats/timeline/columns.js";
import { BIRTH_PART_COLUMNS } from "../../birth.js";
import type { CodedName } from "../../code-oddities.js";
import { SETTING } from "../../further-columns.js";
import {
  type DefaultTables,
  defaultTable,
  OMOP_ANCESTRY,
  OMOP_ATTRIBUTE_ADVICE,
  OMOP_ATTRIBUTES,
  OMOP_DEFAULTS,
  OMOP_EVENTS,
  OMOP_EXPOSURES,
  OMOP_GROUPS,
  OMOP_PERIODS,
  OMOP_SEXES,
  OMOP_VISITS,
  unmappedCode,
} from "../../omop.js";
import { plainWhole } from "../../whole-numbers.js";
import type { Catalog } from "../formats/catalog.js";
import type { Table } from "../formats/table.js";
import { BadRow, quoted } from "../rows/bad-rows.js";
import { type CellReader, type Cells, detached } from "../rows/cells.js";
import type { Output } from "../rows/output.js";
import { hasRows, type ReadOptions, type RowReader, type TableReader } from "../rows/run-plan.js";
import { omopAttributes, Visits } from "./omop-attributes.js";
import { isWished, type RowAttributes, wishesOf } from "./row-attributes.js";
import { periodsStep, rowReader } from "./row-readers.js";

export interface OmopHooks {
  note(text: string): void;
  onRelease(day: Day, table: string): void;
}

export function isOmop(catalog: Catalog): boolean {
  const others = ["observation_period", OMOP_DEFAULTS.events.source, OMOP_DEFAULTS.events.eras];
  return catalog.has("person") && others.some((name) => catalog.has(name));
}

export async function planOmop(
  catalog: Catalog,
  options: ReadOptions,
  output: Output,
  { note, onRelease }: OmopHooks,
): Promise<TableReader[]> {
  const concepts = new Set<string>();
  const codeOf =
    (name: string) =>
    (cells: Cells, column: string): CellReader<string | undefined> => {
      const [read, unmapped] = [conceptId(cells, column, name === "cohort" ? undefined : concepts), unmappedCode(name)];
      return (row) => {
        const code = read(row);
        return code === unmapped ? undefined : code;
      };
    };

  const wishes = [wishesOf(options, "exposures", OMOP_ATTRIBUTES), wishesOf(options, "events", OMOP_ATTRIBUTES)];
  const visits = catalog.has(OMOP_VISITS) && wishes.some((each) => isWished(each, SETTING)) ? new Visits() : undefined;
  const attributesOf = (table: CodedName): RowAttributes => ({
    ...wishesOf(options, table, OMOP_ATTRIBUTES),
    find: omopAttributes(visits),
    advice: OMOP_ATTRIBUTE_ADVICE,
  });

  const exposuresOf = async (name: keyof typeof OMOP_EXPOSURES): Promise<TableReader> =>
    rowReader(await catalog.get(name), EXPOSURES, { ...OMOP_EXPOSURES[name], status: null }, output, {
      codeOf: codeOf(name),
      attributes: attributesOf("exposures"),
    });
  const eventsOf = async (name: keyof typeof OMOP_EVENTS): Promise<TableReader> =>
    rowReader(await catalog.get(name), EVENTS, OMOP_EVENTS[name], output, {
      codeOf: codeOf(name),
      attributes: attributesOf("events"),
    });

  const usual = async <Source extends string, Eras extends string>(
    tables: DefaultTables<Source, Eras>,
    plan: (name: NoInfer<Source | Eras>) => Promise<TableReader>,
  ): Promise<TableReader> => {
    const { table: holds, source, eras } = tables;
    if (!catalog.has(eras) && !catalog.has(source)) {
      throw new InputError(
        `${catalog.path}: the OMOP export has neither ${source} nor ${eras}; add one, or give --omop-${holds} cohort`,
      );
    }
    const isFilled = async (name: Source | Eras): Promise<boolean | undefined> => {
      try {
        return catalog.has(name) ? await hasRows(await plan(name)) : undefined;
      } catch (error) {
        // Eras that cannot be read matter only where nothing else is there.
        if (error instanceof InputError && name === eras && catalog.has(source)) return undefined;
        throw error;
      }
    };
    const name = await defaultTable(tables, isFilled, output.oddities);
    note(`read ${name}; --omop-${holds} chooses another table`);
    return plan(name);
  };

  /** A table that the records can do without. */
  const extra = async (
    name: string,
    stepOf: (table: Table) => TableReader,
    holds: "persons" | "events" = "persons",
  ): Promise<TableReader[]> => {
    try {
      return catalog.has(name) ? [{ ...stepOf(await catalog.get(name)), holds, extra: name }] : [];
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      note(error.message);
      output.oddities.add("unreadable-extra", holds, `${name} cannot be read`);
      return [];
    }
  };

  const deaths = new Map<string, Day>();
  const states = new Map<string, string>();
  const visitsStep = async (into: Visits): Promise<TableReader[]> =>
    wishes.some(({ named }) => named.includes(SETTING))
      ? [into.step(await catalog.get(OMOP_VISITS))]
      : extra(OMOP_VISITS, (table) => into.step(table), "events");
  const readers = [
    ...(visits ? await visitsStep(visits) : []),
    ...(await extra("location", (table) => locationStep(table, states))),
    ...(await extra("death", (table) => deathStep(table, deaths))),
    omopPersonStep(await catalog.get("person"), deaths, states, output),
    ...(await periodsStep(catalog, "observation_period", output, (table) =>
      rowReader(table, PERIODS, OMOP_PERIODS, output),
    )),
    await (options.omopExposures ? exposuresOf(options.omopExposures) : usual(OMOP_DEFAULTS.exposures, exposuresOf)),
    await (options.omopEvents ? eventsOf(options.omopEvents) : usual(OMOP_DEFAULTS.events, eventsOf)),
  ];
  const ancestors = new Set<string>();
  if (catalog.has("concept_ancestor"))
    readers.push(ancestorStep(await catalog.get("concept_ancestor"), concepts, ancestors, output));
  const { onConceptName } = options;
  if (onConceptName && catalog.has("concept")) {
    const take = (concept: string, name: string): unknown =>
      (concepts.has(concept) || ancestors.has(concept)) && onConceptName(detached(concept), detached(name));
    await catalog.get("concept").then(
      (table) => readers.push(nameStep(table, take)),
      (error: unknown) => note(messageOf(error)),
    );
  }
  if (catalog.has("cdm_source")) readers.push(sourceStep(await catalog.get("cdm_source"), onRelease));
  return readers;
}

/** Concept ids are integers, so the ".0" that a data frame adds can safely go. */
function conceptId(cells: Cells, column: string, seen?: Set<string>): CellReader<string> {
  const read = cells.key(column);
  return (row) => {
    const cell = read(row);
    const concept = cell.endsWith(".0") ? cell.slice(0, -2) : cell;
    if (!/^-?\d+$/.test(concept)) throw new BadRow(`${column} ${quoted(cell)} is not a whole number`);
    seen?.add(concept);
    return concept;
  };
}

/** The table has tens of millions of rows, and only the descendants that occur in the data matter. */
function ancestorStep(
  table: Table,
  concepts: ReadonlySet<string>,
  ancestors: Set<string>,
  output: Output,
): TableReader {
  let someUsed = false;
  let spare: [ancestor: string, descendant: string] | undefined;
  return {
    table,
    required: OMOP_ANCESTRY,
    dateColumns: [],
    finish(): void {
      // A hierarchy that lacks the data's codes is still a hierarchy, and one row says so.
      if (!someUsed && spare && concepts.size > 0) output.sink.descendant(...spare);
    },
    start(cells: Cells): RowReader {
      const [ancestor, descendant] = this.required.map((column) => conceptId(cells, column));
      return (row) => {
        const concept = descendant(row);
        if (concepts.has(concept)) {
          output.sink.descendant(ancestor(row), concept);
          ancestors.add(ancestor(row));
          someUsed = true;
        } else spare ??= [ancestor(row), concept];
      };
    },
  };
}

/** No result rests on the names, so what is wrong with their table is no oddity of the records. */
function nameStep(table: Table, take: (concept: string, name: string) => unknown): TableReader {
  return {
    table: { name: table.name, batches: (required) => table.batches(required) },
    extra: "concept",
    required: ["concept_id", "concept_name"],
    dateColumns: [],
    start(cells: Cells): RowReader {
      const [conceptOf, nameOf] = [conceptId(cells, "concept_id"), cells.raw("concept_name")];
      return (row) => void take(conceptOf(row), nameOf(row)?.replaceAll("\0", "") ?? "");
    },
  };
}

function sourceStep(table: Table, onRelease: OmopHooks["onRelease"]): TableReader {
  return {
    table,
    required: ["cdm_source_name", "source_release_date"],
    dateColumns: ["source_release_date"],
    start(cells: Cells): RowReader {
      const release = cells.optionalDate("source_release_date");
      return (row) => {
        const day = release(row);
        if (day !== undefined) onRelease(day, table.name);
      };
    },
  };
}

/** Of several deaths, the earliest stands. */
function deathStep(table: Table, deaths: Map<string, Day>): TableReader {
  return {
    table,
    required: ["person_id", "death_date"],
    dateColumns: [],
    sideDateColumns: ["death_date"],
    start(cells: Cells): RowReader {
      const [idOf, dayOf] = [cells.key("person_id"), cells.sideDate("death_date")];
      return (row) => {
        const [id, day] = [plainWhole(idOf(row)), dayOf(row)];
        if (day !== undefined) deaths.set(id, Math.min(day, deaths.get(id) ?? day));
      };
    },
  };
}

function locationStep(table: Table, states: Map<string, string>): TableReader {
  return {
    table,
    required: ["location_id"],
    dateColumns: [],
    start(cells: Cells): RowReader {
      if (!cells.header.has("state")) return () => {};
      const [idOf, stateOf] = [cells.key("location_id"), cells.attribute("state")];
      return (row) => void states.set(plainWhole(idOf(row)), stateOf(row));
    },
  };
}

function omopPersonStep(
  table: Table,
  deaths: ReadonlyMap<string, Day>,
  states: ReadonlyMap<string, string>,
  output: Output,
): TableReader {
  return {
    table,
    holds: "persons",
    required: ["person_id", "year_of_birth"],
    dateColumns: ["birth_datetime"],
    start(cells: Cells): RowReader {
      const id = cells.key("person_id");
      const gender = cells.optionalInteger("gender_concept_id", -(2 ** 31), 2 ** 31);
      const birth = cells.birthInParts(BIRTH_PART_COLUMNS[0], cells.optionalDate("birth_datetime"));
      const groups = Object.entries(OMOP_GROUPS).flatMap(([name, column]) =>
        cells.header.has(column) ? [{ name, read: cells.raw(column) }] : [],
      );
      const location = states.size > 0 && cells.header.has("location_id") && cells.raw("location_id");
      return (row, line) => {
        const person = id(row);
        const attributes: Record<string, string> = { sex: OMOP_SEXES.get(String(gender(row))) ?? "" };
        for (const { name, read } of groups) {
          const group = plainWhole(read(row) ?? "0");
          attributes[name] = group === "0" ? "" : detached(group);
        }
        if (location) attributes.state = states.get(plainWhole(location(row) ?? "")) ?? "";
        output.person(person, birth(row), attributes, line, [deaths.get(plainWhole(person))]);
      };
    },
  };
}
