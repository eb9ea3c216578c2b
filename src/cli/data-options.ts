import { type Command, Option, type OptionValues } from "commander";
import { DATE_ORDERS, OMOP_EVENT_TABLES, OMOP_EXPOSURE_TABLES } from "../config/files.js";
import { loadYaml } from "../config/load-yaml.js";
import type { FileOptions } from "../config/mapping.js";
import { InputError } from "../errors.js";
import { attributesToRead, usesDoseNumbers } from "../records/case-request.js";
import { readRecords } from "../records/files/read-files.js";
import { oddityNote } from "../records/oddity.js";
import { type Data, prepareExtract, prepareWhole } from "../records/prepare.js";
import type { CaseRequest } from "../records/source.js";
import { plural } from "../results/words/numbers.js";
import { parseDay } from "../stats/day.js";
import type { Study } from "../stats/timeline/study.js";
import { configFileOf, dateArgument } from "./options.js";
import { note, withProgress } from "./output.js";

/** The flags of every command that reads record files. */
export function addFileOptions(command: Command): Command {
  return command
    .option(
      "--mapping <file>",
      "YAML that names your files' tables and columns, or describes a file with one line per event",
    )
    .addOption(new Option("--date-order <order>", "how to read dates such as 01/02/2024").choices(DATE_ORDERS))
    .option(
      "--date-origin <date>",
      "day 0 of dates written as numbers (spreadsheets: 1899-12-30; SAS and Stata: 1960-01-01)",
    )
    .option("--encoding <name>", "the encoding of text files that are not Unicode, such as windows-1252")
    .option("--extracted-from <date>", "the first day that the data covers; nobody is observed before it", dateArgument)
    .option(
      "--observe-everyone-from <date>",
      "in place of a table of periods: observe everyone from this day on",
      dateArgument,
    )
    .option("--skip-bad-rows", "leave out rows that cannot be read, and count them")
    .addOption(
      new Option("--omop-exposures <table>", "the OMOP table of exposures, if not drug_exposure").choices(
        OMOP_EXPOSURE_TABLES,
      ),
    )
    .addOption(
      new Option("--omop-events <table>", "the OMOP table of events, if not condition_occurrence").choices(
        OMOP_EVENT_TABLES,
      ),
    );
}

export async function fileOptionsOf(parsed: OptionValues): Promise<FileOptions> {
  const { dateOrder, encoding, skipBadRows, extractedThrough, omopExposures, omopEvents } = parsed;
  const dateOrigin = parsed.dateOrigin === undefined ? undefined : parseDay(parsed.dateOrigin);
  if (parsed.dateOrigin !== undefined && dateOrigin === undefined) {
    throw new InputError(`--date-origin: "${parsed.dateOrigin}" is not a date; write YYYY-MM-DD`);
  }
  const mapping =
    parsed.mapping === undefined
      ? undefined
      : await loadYaml(parsed.mapping, (await import("../config/mapping.js")).fileMappingSchema);
  const { extractedFrom, observeEveryoneFrom } = parsed;
  return {
    mapping,
    extractedFrom,
    observeEveryoneFrom,
    dateOrder,
    dateOrigin,
    encoding,
    skipBadRows,
    extractedThrough,
    omopExposures,
    omopEvents,
  };
}

/** The flags of every command that analyses records, from files or from a database. */
export function addDataOptions(command: Command): Command {
  return addFileOptions(
    command
      .option("--data <path>", "read records from this folder or file")
      .option(
        "--extracted-through <date>",
        "with --data: the last day that it covers (default: its latest record)",
        dateArgument,
      )
      .option("-c, --config <file>", "instead of --data: read what `import` stored under this configuration")
      .option("--source <name>", "read this source of the configuration instead"),
  );
}

/** What an analysis wants of the data. */
export interface Wanted {
  readonly study: Study;
  readonly request: CaseRequest;
  /** Set by analyses that go by the calendar whatever the study says. */
  readonly needsDates?: boolean;
  /** The source to read when --config comes without --source. */
  readonly source?: string;
}

/** Only a configuration can say that its records are simulated. */
export type LoadedData = Data & { readonly simulated?: boolean };

/** The options, with the usual configuration where --source comes alone. */
export function checkedDataOptions(given: OptionValues): OptionValues {
  const options: OptionValues = given.source && !given.data ? { ...given, config: configFileOf(given) } : given;
  if (options.data && (options.config || options.source)) throw new InputError("give --data or --config, not both");
  if (!options.data && !options.config)
    throw new InputError(
      "say where the records are: --data PATH for files, or --config FILE for what was imported or a source",
    );
  if (options.config && options.extractedThrough !== undefined)
    throw new InputError("--extracted-through goes with --data; a source has its own extraction date");
  if (options.config && (options.extractedFrom ?? options.observeEveryoneFrom) !== undefined) {
    throw new InputError(
      "--extracted-from and --observe-everyone-from go with --data or `import`; a source has extractedFrom and observeEveryoneFrom",
    );
  }
  return options;
}

export async function loadData(options: OptionValues, wanted: Wanted): Promise<LoadedData> {
  return (await loadEach(options, [wanted]))[0];
}

/** For analyses of one source. Files are read once for them all, and each note is given once. */
export async function loadEach(given: OptionValues, all: readonly Wanted[]): Promise<LoadedData[]> {
  const options = checkedDataOptions(given);
  const told = new Set<string>();
  const tell = (text: string): void => {
    if (!told.has(text)) note(text);
    told.add(text);
  };
  return (options.data ? readData : readSource)(options, all, tell);
}

type Tell = (text: string) => void;

async function readData(options: OptionValues, all: readonly Wanted[], tell: Tell): Promise<LoadedData[]> {
  const attributes = attributesToRead(all.map(({ request }) => request));
  const ignoresDoses = !all.some(({ request }) => usesDoseNumbers(request));
  const fileOptions = {
    ...(await fileOptionsOf(options)),
    ...attributes,
    ignoresDoses,
    onConceptName: options.onConceptName,
  };
  const whole = await withProgress((progress) =>
    readRecords(options.data, fileOptions, (rows) => progress(`read ${plural(rows, "row")}`)),
  );
  whole.report.notes.forEach(note);
  return all.map(({ study, request, needsDates }) => {
    const { from, to } = study.observation;
    // Automatic calendar steps are then only further steps in age.
    const dated = study.season || (study.calendar && !study.calendar.auto);
    if (whole.datesAreAges && (needsDates || dated || from !== undefined || to !== undefined)) {
      throw new InputError(
        `${options.data} gives ages, not dates, so it cannot be analysed by season or calendar time`,
      );
    }
    const data = prepareWhole(whole, request, needsDates ? undefined : to);
    for (const oddity of data.oddities) if (!whole.oddities.includes(oddity)) tell(oddityNote(oddity));
    return data;
  });
}

async function readSource(options: OptionValues, all: readonly Wanted[], tell: Tell): Promise<LoadedData[]> {
  // Loaded here, so that reading files does not wait for the database's libraries.
  const { withSource } = await import("./with-store.js");
  return withSource(options.config, options.source ?? all[0].source, async (source, { simulated }) => {
    const shared = all.length > 1 ? await source.readShared(all.map(({ request }) => request)) : undefined;
    const prepared: LoadedData[] = [];
    for (const { request } of all) {
      const extract = shared?.requests.includes(request) ? shared.extractFor(request) : await source.read(request);
      if (extract.skippedRows) tell(`skipped ${plural(extract.skippedRows, "bad row")}`);
      const data = prepareExtract(extract);
      data.oddities.map(oddityNote).forEach(tell);
      prepared.push({ ...data, simulated });
    }
    return prepared;
  });
}
