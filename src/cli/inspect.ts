import { statSync } from "node:fs";
import { Command, type OptionValues } from "commander";
import { loadConfig, STORED } from "../config/config.js";
import { InputError } from "../errors.js";
import { caseRequest, monitorRequest, withoutEveryone } from "../records/case-request.js";
import { type FollowedStudy, inspectionOf, type SurveyedSource } from "../records/inspect/inspection.js";
import { inspectionResult } from "../records/inspect/inspection-result.js";
import { surveyFiles } from "../records/inspect/survey-files.js";
import type { CaseRequest } from "../records/source.js";
import { plural } from "../results/words/numbers.js";
import { clipSoFar, looksDue } from "../stats/sequential/schedule.js";
import { WHOLE_RECORD } from "../stats/timeline/case-series.js";
import { todayIn } from "../work/today.js";
import { addDataOptions, checkedDataOptions, fileOptionsOf } from "./data-options.js";
import { load, monitorOption } from "./load.js";
import { asOfOption, integerArgument, jsonOption } from "./options.js";
import { note, show, withProgress } from "./output.js";

interface AskedStudy extends FollowedStudy {
  readonly request: CaseRequest;
  readonly source?: string;
  /** A study's own last day. A monitor's is a plan, and says nothing of the data. */
  readonly claimed?: number;
}

export const command: Command = addDataOptions(new Command("inspect"))
  .description("Show what the records hold, and what is odd in them. Nothing is stored.")
  .argument(
    "[study]",
    "a study or a monitor, as for fit or replay: also follow the people from the source to its cases",
  )
  .addOption(asOfOption())
  .addOption(monitorOption())
  .option("--top <n>", "how many codes of each table to list", integerArgument(1, 10_000), 10)
  .option(
    "--min-cell-count <n>",
    "mask smaller counts (never less than the configuration's)",
    integerArgument(0, 1000),
    0,
  )
  .option("--html <file>", "also write a page with charts, as one file")
  .addOption(jsonOption())
  .addHelpText(
    "after",
    "\nExamples:\n  casewatch inspect --data records/ --html records.html\n  casewatch inspect study.yaml --source claims",
  )
  .action(async (file: string | undefined, given: OptionValues) => {
    if (file !== undefined && statSync(file, { throwIfNoEntry: false })?.isDirectory())
      throw new InputError(`${file} is a folder, not a study; to inspect its records, write --data ${file}`);
    const options = checkedDataOptions(given);
    const asked = await askedStudyOf(file, options);
    const config = options.config ? await loadConfig(options.config) : undefined;
    const found = await (config ? ofDatabase(options, asked) : ofFiles(options, asked));
    const minCellCount = Math.max(options.minCellCount, config?.minCellCount ?? 0);
    // The readers' notes count and locate single rows, so they stay out of a result that is masked to be passed on.
    if (minCellCount > 1) found.notes?.forEach(note);
    const shown = minCellCount > 1 ? { ...found, notes: [] } : found;
    const inspection = inspectionOf(shown, { minCellCount, top: options.top }, asked);
    await show(options, inspection, inspectionResult(inspection, config?.simulated));
  });

async function askedStudyOf(file: string | undefined, options: OptionValues): Promise<AskedStudy | undefined> {
  const { asOf } = options;
  const loaded =
    file === undefined ? undefined : await load(file, { command: "inspect", takes: ["study", "monitor"] }, options);
  if (asOf !== undefined && loaded?.kind !== "monitor") throw new InputError("--as-of goes with a monitor");
  if (options.monitor !== undefined && !loaded) throw new InputError("--monitor goes with a programme");
  if (!loaded) return undefined;
  if (loaded.kind === "study") {
    const study = loaded.value;
    return { study, request: caseRequest(study), clip: WHOLE_RECORD, claimed: study.observation.to };
  }
  const monitor = loaded.value;
  const { study, surveillance, source } = monitor;
  const { dataLagDays } = surveillance;
  const look = Math.max(1, looksDue(surveillance, asOf ?? todayIn("UTC")));
  return {
    study,
    request: withoutEveryone(monitorRequest(monitor, look)),
    source,
    dataLagDays,
    clip: clipSoFar(surveillance, look),
  };
}

async function ofFiles(options: OptionValues, asked: AskedStudy | undefined): Promise<SurveyedSource> {
  const fileOptions = await fileOptionsOf(options);
  return withProgress((progress) =>
    surveyFiles(options.data, fileOptions, asked?.request, asked?.claimed, (rows) =>
      progress(`read ${plural(rows, "row")}`),
    ),
  );
}

async function ofDatabase(options: OptionValues, asked: AskedStudy | undefined): Promise<SurveyedSource> {
  // Loaded here, so that reading files does not wait for the database's libraries.
  const { surveyNamed, surveyStored } = await import("../records/inspect/survey-database.js");
  const name = options.source ?? asked?.source ?? STORED;
  if (name !== STORED) return surveyNamed((await loadConfig(options.config)).sources, name, asked?.request);
  const { withStore } = await import("./with-store.js");
  return withStore(options.config, (store) => surveyStored(store, asked?.request));
}
