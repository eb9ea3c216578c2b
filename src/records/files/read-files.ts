import type { FileOptions } from "../../config/mapping.js";
import { InputError } from "../../errors.js";
import type { Day } from "../../stats/day.js";
import { type Records, type TableSink, UNKNOWN_PERSON } from "../../stats/timeline/records.js";
import { RecordsBuilder } from "../../stats/timeline/records-builder.js";
import { reportGuessedBirths } from "../birth.js";
import { refuseFutureExtraction } from "../data-end.js";
import { refuseLateStart } from "../data-start.js";
import { checkAgainstBirthAndDeath } from "../lives.js";
import { unknownStatusRefusal, withDosesOnly } from "../not-doses.js";
import { Oddities, type Oddity, oddityNote } from "../oddity.js";
import { NO_PERIODS_ADVICE, reportOnePeriod } from "../one-period.js";
import type { WholeRecords } from "../prepare.js";
import { openCatalog, openTable } from "./formats/catalog.js";
import { checkEncoding, type TextSettings } from "./formats/text.js";
import { TYPES } from "./layouts/fhir/bulk-export.js";
import { findFhir } from "./layouts/fhir/find-files.js";
import { lastDayOf } from "./layouts/fhir/manifest.js";
import { planFhir } from "./layouts/fhir/plan-fhir.js";
import { planFourTables } from "./layouts/four-tables.js";
import { linePerEventReader } from "./layouts/line-per-event.js";
import { isOmop, type OmopHooks, planOmop } from "./layouts/omop.js";
import { Output, type RowCounts } from "./rows/output.js";
import { type ReadOptions, runPlan, type TableReader, unlessRefused } from "./rows/run-plan.js";

export type { FileOptions };

export interface ReadReport {
  readonly layout: "four-tables" | "omop" | "fhir" | "line-per-event";
  /** What the sink was given. */
  readonly rows: RowCounts;
  readonly skipped: number;
  /** What the user should be told: how the files were read, and each oddity. A note may quote a cell. */
  readonly notes: string[];
  readonly oddities: readonly Oddity[];
  readonly extractedThrough?: Day;
  /** Everyone was given the same birth date, so no analysis by calendar time means anything. */
  readonly datesAreAges: boolean;
}

interface ReadingPlan {
  readonly layout: ReadReport["layout"];
  readonly steps: readonly TableReader[];
}

/**
 * Streams the checked rows of a folder, a workbook or a file into `sink`. Bad rows are thrown together at the end,
 * so after an error the caller must discard what the sink was given.
 */
export async function readFiles(
  path: string,
  options: ReadOptions,
  sink: TableSink,
  onProgress?: (rows: number) => void,
): Promise<ReadReport> {
  refuseFutureExtraction(options.extractedThrough, "--extracted-through", "give the last day that the data covers");
  checkEncoding(options.encoding);
  const notes = new Set<string>();
  const note = (text: string): void => void notes.add(text);
  const oddities = new Oddities();
  const output = new Output(sink, oddities, options.observeEveryoneFrom, options.onTakenBack);
  let { extractedThrough } = options;
  const hooks: OmopHooks = {
    note,
    onRelease(day, table) {
      if (options.extractedThrough !== undefined) return;
      unlessRefused(options, () => {
        refuseFutureExtraction(day, table, "correct it there, or give --extracted-through");
        // Data pooled from several sources is complete only as far as the earliest.
        extractedThrough = Math.min(day, extractedThrough ?? day);
      });
    },
  };
  const datesAreAges =
    options.mapping?.linePerEvent !== undefined && options.mapping.linePerEvent.birthDate === undefined;
  const firstDays = {
    "--extracted-from": options.extractedFrom,
    "--observe-everyone-from": options.observeEveryoneFrom,
  };
  for (const [flag, day] of Object.entries({ "--extracted-through": extractedThrough, ...firstDays })) {
    if (datesAreAges && day !== undefined)
      throw new InputError(`${path} gives ages, not dates, so ${flag} has no meaning for it`);
  }

  const { layout, steps } = await plan(path, options, output, { encoding: options.encoding, note }, hooks);
  const others = steps.filter(({ holds }) => holds !== "observation_periods");
  const readers = output.everyoneFrom === undefined ? steps : others;
  if (output.everyoneFrom !== undefined) reportOnePeriod(output.everyoneFrom, oddities);
  else if (layout !== "line-per-event" && others.length === steps.length)
    throw new InputError(`${path}: nothing says when people were observed; ${NO_PERIODS_ADVICE}`);
  if (layout !== "omop" && (options.omopExposures || options.omopEvents)) {
    throw new InputError(`${path}: --omop-exposures and --omop-events are for an OMOP export, and this is not one`);
  }
  const bad = await runPlan(readers, options, {
    note,
    oddities,
    afterBatch: async (rows) => {
      onProgress?.(rows);
      await sink.drain?.();
    },
  });
  if (bad.count > 0 && !options.skipBadRows) throw bad.error();
  const doubt =
    !options.picksStatuses && unknownStatusRefusal(oddities.list(), output.rows.exposures, options.rowAttributes);
  if (doubt && !options.skipBadRows) throw new InputError(`${path}: ${doubt}`);
  for (const [flag, day] of Object.entries(firstDays)) refuseLateStart(day, extractedThrough, flag);
  reportGuessedBirths(output.guessedBirths, oddities);
  return {
    layout,
    rows: output.rows,
    skipped: bad.count,
    notes: [...notes, ...oddities.list().map(oddityNote), ...bad.notes()],
    oddities: oddities.list(),
    extractedThrough,
    datesAreAges,
  };
}

async function plan(
  path: string,
  options: ReadOptions,
  output: Output,
  settings: TextSettings,
  hooks: OmopHooks,
): Promise<ReadingPlan> {
  const { linePerEvent, tables } = options.mapping ?? {};
  if (linePerEvent) {
    const table = await openTable(path, linePerEvent.sheet, settings);
    return {
      layout: "line-per-event",
      steps: [linePerEventReader(table, linePerEvent, output, options.rowAttributes)],
    };
  }
  const fhir = tables ? undefined : await findFhir(path, settings);
  if (fhir) {
    const lastDay = lastDayOf(fhir.manifests, TYPES);
    if (lastDay !== undefined) hooks.onRelease(lastDay, fhir.manifests[0].path);
    return { layout: "fhir", steps: await planFhir(fhir, options, output) };
  }
  const catalog = await openCatalog(path, settings);
  if (tables || !isOmop(catalog)) {
    return { layout: "four-tables", steps: await planFourTables(catalog, options, output, hooks.note) };
  }
  if (catalog.has("persons")) {
    throw new InputError(`${path}: holds both an OMOP export and a table of persons; keep each in its own folder`);
  }
  return { layout: "omop", steps: await planOmop(catalog, options, output, hooks) };
}

/** Reads record files into memory. `prepareWhole` then makes them ready for a study. */
export async function readRecords(
  path: string,
  options: ReadOptions = {},
  onProgress?: (rows: number) => void,
  onRead?: (unmended: Records) => void,
): Promise<WholeRecords & { report: ReadReport }> {
  const builder = new RecordsBuilder();
  const read = await readFiles(path, options, builder, onProgress);
  const built = builder.build();
  onRead?.(built);
  const { offsets } = built.events;
  const hasNonCases = built.birth.some(
    (birth, person) => birth !== UNKNOWN_PERSON && offsets[person] === offsets[person + 1],
  );
  const { extractedThrough, datesAreAges } = read;
  const found = new Oddities();
  const records = withDosesOnly(datesAreAges ? built : checkAgainstBirthAndDeath(built, found), found, datesAreAges);
  const oddities = [...read.oddities, ...found.list()];
  return {
    records: { ...records, population: hasNonCases ? read.rows.persons : undefined },
    extractedThrough,
    datesAreAges,
    extractedFrom: options.extractedFrom,
    oddities,
    report: { ...read, oddities, notes: [...read.notes, ...found.list().map(oddityNote)] },
  };
}
