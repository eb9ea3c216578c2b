import { Command, Option, type OptionValues } from "commander";
import { InputError } from "../errors.js";
import { attributesToRead, caseRequest, joinedNames } from "../records/case-request.js";
import { type ReadReport, readFiles } from "../records/files/read-files.js";
import type { ReadOptions } from "../records/files/rows/run-plan.js";
import { countText, plural } from "../results/words/numbers.js";
import { formatTable } from "../results/words/table.js";
import { formatDay } from "../stats/day.js";
import { STATUS } from "../stats/timeline/ruled-out.js";
import { putConceptNames } from "../store/concept-names.js";
import { type ImportSummary, importRecords } from "../store/import/import-records.js";
import { RECORD_TABLES, TABLE_OF } from "../store/records-tables.js";
import { todayIn } from "../work/today.js";
import { addFileOptions, fileOptionsOf } from "./data-options.js";
import { configOption, dateArgument, jsonOption } from "./options.js";
import { note, printResult, withProgress } from "./output.js";
import { withStore } from "./with-store.js";

function warnings({ mode, tables, shrunk, nearCopies }: ImportSummary): string[] {
  return RECORD_TABLES.flatMap((table) => {
    const name = TABLE_OF[table];
    const { read, removed } = tables[table];
    const shrink = shrunk.find((entry) => entry.table === table);
    if (shrink)
      return `${name} shrinks from ${plural(shrink.before, "row")} to ${countText(shrink.after)}; is the batch whole?`;
    if (mode === "replace-persons" && read === 0 && removed > 0) {
      return `the batch has no ${name}, so its people lose the ${plural(removed, "row")} that they had; is it whole?`;
    }
    const near = nearCopies[table];
    return near
      ? `${name} gains ${plural(near, "row")} close in time to a stored row of the same person that the batch lacks. ` +
          "Both count. If these are corrections, import them with --replace-persons instead."
      : [];
  });
}

export const command: Command = addFileOptions(
  new Command("import")
    .description("Store records for the daemon, all or nothing. Repeating an import changes nothing.")
    .argument("<path>", "a folder of tables, an OMOP export, a workbook or a mapped file")
    .addOption(configOption())
    .option("--replace", "replace all stored records, instead of adding these to them")
    .addOption(
      new Option("--replace-persons", "replace every row of the batch's people, and nobody else's").conflicts(
        "replace",
      ),
    )
    .addOption(
      new Option("--add", "add the rows even if some look like corrections of stored ones").conflicts([
        "replace",
        "replacePersons",
      ]),
    )
    .option("--dry-run", "say what would change, and store nothing")
    .option(
      "--extracted-through <date>",
      "the last day that the data covers (default: its latest record)",
      dateArgument,
    ),
)
  .addOption(jsonOption())
  .addHelpText("after", "\nExample:\n  casewatch import records/ --extracted-through 2024-06-30")
  .action(async (path: string, options: OptionValues) => {
    const names = new Map<string, string>();
    const fileOptions = { ...(await fileOptionsOf(options)), onConceptName: names.set.bind(names) };
    let report: ReadReport | undefined;
    const summary = await withStore(options.config, async (store, config) => {
      const today = todayIn(config.timeZone);
      const { extractedFrom, extractedThrough, dryRun } = options;
      const mode = options.replace ? "replace" : options.replacePersons ? "replace-persons" : "add";
      const monitors = config.monitors.flatMap(({ source, surveillance }) => (source ? [] : surveillance));
      const imported = await withProgress((progress) =>
        importRecords(
          store,
          {
            mode,
            extractedFrom,
            extractedThrough,
            monitors,
            unlessCorrecting: mode === "add" && !options.add,
            today,
            dryRun,
          },
          async (sink, stored) => {
            const named = attributesToRead(
              [...config.monitors, ...config.screens, ...config.scans].map(({ study }) => caseRequest(study)),
            );
            const reading: ReadOptions = {
              ...fileOptions,
              everyAttribute: true,
              optionalAttributes: joinedNames([stored, named.rowAttributes, named.optionalAttributes]),
              picksStatuses: joinedNames([named.rowAttributes]).exposures.includes(STATUS),
              onTakenBack: (...dose) => sink.takeBack(...dose),
            };
            report = await readFiles(path, reading, sink, (rows) => progress(`read ${plural(rows, "row")}`));
            if (report.datesAreAges) {
              throw new InputError(
                `${path} gives ages, not dates; \`fit\` can use it, but monitors go by the calendar`,
              );
            }
            return report;
          },
        ),
      );
      if (!dryRun) await putConceptNames(store.db, names, mode === "replace");
      return imported;
    });
    report?.notes.forEach(note);
    const { id, tables, changed, shrunk } = summary;
    summary.notes.forEach(note);
    const doubts = warnings(summary);
    for (const doubt of doubts) note(`warning: ${doubt}`);
    if (doubts.length > 0 && id) note(`\`casewatch imports undo ${id}\` takes this import back.`);
    const result = {
      id: id ?? null,
      dryRun: id === undefined,
      shrunk,
      tables,
      changed,
      skippedRows: report?.skipped ?? 0,
      extractedThrough: formatDay(summary.extractedThrough),
    };
    printResult(result, options.json, ({ skippedRows, extractedThrough }) =>
      [
        formatTable(
          ["table", "read", "added", "updated", "removed"],
          RECORD_TABLES.flatMap((name) => {
            const { read, added, updated, removed } = tables[name];
            return name === "descendants" && read + removed === 0
              ? []
              : [[TABLE_OF[name], read, added, updated, removed]];
          }),
        ),
        `${skippedRows > 0 ? `Skipped ${plural(skippedRows, "bad row")}. ` : ""}${id === undefined ? "Dry run: nothing was stored. The records would be" : "The stored records are"} extracted through ${extractedThrough}.`,
      ].join("\n\n"),
    );
  });
