/** A FHIR bulk export as the four tables. */

import { InputError } from "../../../../errors.js";
import { EVENTS, EXPOSURES, PERIODS, type TableName } from "../../../../stats/timeline/columns.js";
import { STATUS } from "../../../../stats/timeline/ruled-out.js";
import { LOT, POSITION, SETTING } from "../../../further-columns.js";
import { Oddities } from "../../../oddity.js";
import type { OwnNames } from "../../../omop.js";
import type { RowBatch, Table } from "../../formats/table.js";
import { BadRow, quoted } from "../../rows/bad-rows.js";
import type { Cells } from "../../rows/cells.js";
import type { Output } from "../../rows/output.js";
import type { ReadOptions, RowReader, TableReader } from "../../rows/run-plan.js";
import { columnReader, isWished, wishesOf } from "../row-attributes.js";
import { attributesReader, rowReader } from "../row-readers.js";
import { BulkExport, checkRoom, type ResourceType, TYPES } from "./bulk-export.js";
import { element, elements, logicalId, text } from "./elements.js";
import { Encounters } from "./encounters.js";
import type { FhirFiles } from "./find-files.js";
import { listsErrors } from "./manifest.js";
import { Patients } from "./patients.js";
import {
  conditionRows,
  coverageRows,
  immunizationRows,
  lacksOnset,
  patientRows,
  type RowContext,
  type RowMaker,
} from "./resource-rows.js";

const MAX_WATCHED_CODES = 200_000;
/** The element that says whose each resource is. */
const OWNERS = {
  Patient: "",
  Coverage: "beneficiary",
  Immunization: "patient",
  Condition: "subject",
  Encounter: "subject",
};

// Columns are named as FHIR's elements are, for the sake of messages, and are in the order of the rows' cells.
const PATIENT = ["id", "birthDate", "deceasedDateTime", "gender", "state"];
const COVERAGE = { person_id: "beneficiary", start_date: "period.start", end_date: "period.end" };
const IMMUNIZATION = {
  person_id: "patient",
  code: "vaccineCode",
  start_date: "occurrenceDateTime",
  dose: "doseNumber",
};
const CONDITION = { person_id: "subject", code: "code", event_date: "onset", recorded_date: "recordedDate" };
const ATTRIBUTES = { exposures: [STATUS, LOT], events: [STATUS, SETTING, POSITION] };

interface Surveyed {
  readonly source: BulkExport;
  readonly patients: Patients;
  readonly encounters: Encounters;
  readonly hasPeriods: boolean;
}

/** With no Coverage that has a period, there is no step for the observation periods. */
export async function planFhir(files: FhirFiles, options: ReadOptions, output: Output): Promise<TableReader[]> {
  const ofEvents = wishesOf(options, "events", ATTRIBUTES.events);
  const surveyed = await survey(files, isWished(ofEvents, SETTING) || isWished(ofEvents, POSITION));
  const { source, patients, hasPeriods } = surveyed;
  output.oddities.add("merged-persons", "persons", "Patient resources linked to another", patients.merged);
  output.oddities.add("export-errors", "persons", "errors that the server wrote into the export", source.errors);
  const unread = source.hasOutcomes ? 0 : files.manifests.filter(listsErrors).length;
  output.oddities.add("export-errors", "persons", "manifests that list a file of errors which is not here", unread);
  const table = (
    type: ResourceType,
    holds: TableName,
    names: Record<string, string> | string[],
    rowsOf: RowMaker,
  ): Table =>
    resourceTable(surveyed, type, Object.values(names), rowsOf, files.settings.note, (found) => {
      for (const { kind, message, count } of found.list()) output.oddities.add(kind, holds, message, count);
    });
  const coded = (
    type: ResourceType,
    declared: typeof EXPOSURES | typeof EVENTS,
    names: OwnNames,
    rowsOf: RowMaker,
  ): TableReader => {
    const offered = ATTRIBUTES[declared.name];
    const columns = [...(Object.values(names) as string[]), ...offered];
    return rowReader(table(type, declared.name, columns, rowsOf), declared, names, output, {
      attributes: {
        ...wishesOf(options, declared.name, offered),
        find: (cells, name) => columnReader(cells, offered.includes(name) ? name : undefined),
        advice: `FHIR gives ${offered.join(", ")}`,
      },
    });
  };
  return [
    patientReader(table("Patient", "persons", PATIENT, patientRows), output),
    ...(hasPeriods
      ? [rowReader(table("Coverage", PERIODS.name, COVERAGE, coverageRows), PERIODS, COVERAGE, output)]
      : []),
    coded("Immunization", EXPOSURES, IMMUNIZATION, immunizationRows),
    coded("Condition", EVENTS, CONDITION, conditionRows),
  ];
}

/** One pass over everything, and then others only for what the export turns out to need. */
async function survey(files: FhirFiles, wantsEveryEncounter: boolean): Promise<Surveyed> {
  const { path, settings } = files;
  const source = new BulkExport(files);
  const [patients, encounters] = [new Patients(source), new Encounters(source)];
  const identifiers = new Set<string>();
  let [hasLinks, hasPeriods] = [false, false];
  await source.survey((type, resource) => {
    const links = type === "Patient" ? elements(resource.link).map(({ other }) => other) : [];
    for (const key of [resource[OWNERS[type]], ...links].map(logicalId)) {
      if (key !== undefined) checkRoom(identifiers.add(key), path, "identifiers in references");
    }
    hasLinks ||= links.length > 0;
    hasPeriods ||= type === "Coverage" && text(element(resource.period).start) !== "";
    if (type === "Condition" && (wantsEveryEncounter || lacksOnset(resource))) encounters.want(resource);
  });
  const absent = (["Patient", "Immunization", "Condition"] as const).filter((type) => !source.has(type));
  if (absent.length > 0) {
    throw new InputError(
      `${path}: the FHIR export has no ${absent.join(" or ")} resources; export ${TYPES.join(", ")}, and give their folder (an empty ${absent[0]}.ndjson says that there are none)`,
    );
  }
  if (source.otherTypes.size > 0)
    settings.note(`these FHIR resources were not read: ${[...source.otherTypes].sort().slice(0, 150).join(", ")}`);
  if (source.has("Coverage") && !hasPeriods) settings.note("no Coverage has a period.start, so none was read");

  let repeats = await source.chooseVersions("Patient", ({ birthDate }) => text(birthDate));
  if (identifiers.size > 0) await patients.findIdentifiers(identifiers);
  if (hasLinks) await patients.followLinks();
  // Patients that shared an identifier may since have proved to be one.
  if (hasLinks && identifiers.size > 0) await patients.findIdentifiers(identifiers);
  for (const type of TYPES.slice(1)) {
    repeats += await source.chooseVersions(type, (resource) => patients.find(resource[OWNERS[type]]) ?? "");
  }
  if (repeats > 0) settings.note("some resources are in the export more than once; the last to be updated was read");
  await encounters.read();
  return { source, patients, encounters, hasPeriods };
}

function resourceTable(
  { source, patients, encounters }: Surveyed,
  type: ResourceType,
  columns: readonly string[],
  rowsOf: RowMaker,
  note: (text: string) => void,
  report: (found: Oddities) => void,
): Table {
  const name = `${source.path} (${type})`;
  let reported = false;
  return {
    name,
    async *batches(): AsyncGenerator<RowBatch> {
      const found = new Oddities();
      const odd: RowContext["odd"] = (kind, message) => found.add(kind, "persons", message);
      const context = { patients, encounters, odd, seeCode: watchSystems((text) => note(`${name}: ${text}`)) };
      yield { rows: [[...columns]], lines: [0] };
      for await (const { file, entries } of source.resources(type)) {
        const [rows, lines, faults]: [string[][], number[], [number, string][]] = [[], [], []];
        for (const { line, resource, conflict } of entries) {
          try {
            if (conflict) throw new BadRow(conflict);
            for (const row of rowsOf(resource, context)) {
              rows.push(row);
              lines.push(line);
            }
          } catch (thrown) {
            if (!(thrown instanceof BadRow)) throw thrown;
            faults.push([line, thrown.cause]);
          }
        }
        if (rows.length + faults.length > 0) yield { rows, lines, faults, part: file };
      }
      // A table may be read more than once.
      if (!reported) report(found);
      reported = true;
    },
  };
}

/** A study names codes without their systems. This tells of the first code that two systems share. */
function watchSystems(note: (text: string) => void): RowContext["seeCode"] {
  const systems = new Map<string, string>();
  let watching = true;
  return (system, code) => {
    if (!watching || system === "") return;
    const other = systems.get(code) ?? system;
    if (other !== system)
      note(
        `the code ${quoted(code)} is in two systems, ${quoted(other)} and ${quoted(system)}, and counts as one code`,
      );
    watching = other === system && systems.set(code, system).size < MAX_WATCHED_CODES;
  };
}

function patientReader(table: Table, output: Output): TableReader {
  const [id, birth, death, gender, state] = PATIENT;
  return {
    table,
    holds: "persons",
    required: PATIENT,
    dateColumns: [birth],
    sideDateColumns: [death],
    start(cells: Cells): RowReader {
      const [idOf, birthOf, deathOf] = [cells.key(id), cells.birth(birth), cells.sideDate(death)];
      const attributesOf = attributesReader(cells, [
        ["sex", gender],
        ["state", state],
      ]);
      return (row, line) => output.person(idOf(row), birthOf(row), attributesOf(row), line, [deathOf(row)]);
    },
  };
}
