import { Command, type OptionValues } from "commander";
import { countText, plural } from "../results/words/numbers.js";
import { runReviewsHere } from "../review/run-review.js";
import { dropImpossibleReviews } from "../run/upkeep.js";
import { erasePeople } from "../store/import/erase.js";
import { configOption, jsonOption } from "./options.js";
import { note, printResult } from "./output.js";
import { addSignatureOptions, signatureOf } from "./signature.js";
import { withSources } from "./with-store.js";

export const command: Command = addSignatureOptions(
  new Command("erase")
    .description("Remove people from the store for good. It cannot be undone, and is audited without their ids.")
    .argument("<person-id...>", "exactly as imported, or as their source has it")
    .addOption(configOption())
    .option("--ignore-missing", "go on when nothing is stored under an id"),
)
  .addOption(jsonOption())
  .addHelpText("after", '\nExample:\n  casewatch erase 10442 10971 --note "request 2024/17"')
  .action(async (ids: string[], options: OptionValues) => {
    const result = await withSources(options.config, async (reach, store) => {
      const erasure = await erasePeople(store, ids, { ...signatureOf(options), ignoreMissing: options.ignoreMissing });
      if (erasure.filesLost > 0) {
        note(
          `warning: ${plural(erasure.filesLost, "file")} of removed people could not be read in ${store.undoDirectory}. ` +
            "The keys are destroyed, so `casewatch imports list` may show more imports as final.",
        );
      }
      for (const sentence of await dropImpossibleReviews(reach)) note(sentence);
      const failures = await runReviewsHere(reach, ({ monitor }) => erasure.reviewsOf.includes(monitor));
      for (const failure of failures) note(`warning: ${failure}`);
      const sources = Object.keys(reach.config.sources);
      const outOfReach = [
        "Earlier backups still hold them, and restoring one brings them back.",
        "A later import that holds them stores them again, as no list of the erased is kept. Take them out of the feed.",
        `The files that were imported${sources.length > 0 ? `, and the sources ${sources.join(", ")},` : ""} are untouched.`,
        "Signal records that were exported keep their notes as they were.",
        "Line lists that `casewatch cases` wrote still hold them.",
        "Stored looks, alerts, replaced reviews and shares already sent keep the totals in which they were counted. Monitors restate at their next run.",
        store.embedded
          ? "Freed disk blocks and snapshots of the disk are not overwritten."
          : "Your server's write-ahead log, archives, replicas, logs and disks are for its administrator to clear.",
        ...(erasure.unfinished || erasure.statisticsCleared
          ? []
          : ["Old statistics may quote them until the database's owner runs VACUUM FULL pg_statistic."]),
        "Your shell's history may hold the ids.",
      ];
      return {
        people: erasure.people,
        rows: erasure.rows,
        notes: erasure.notes,
        complete: !erasure.unfinished,
        outOfReach,
        why: erasure.unfinished,
      };
    });
    const { why, ...shown } = result;
    printResult(shown, options.json, ({ people, rows, notes, outOfReach }) =>
      [
        `Erased ${plural(rows, "row")} of ${people === 1 ? "1 person" : `${countText(people)} people`}${notes > 0 ? `, and took their ids out of ${plural(notes, "note")}` : ""}.\n\nOut of casewatch's reach:`,
        ...outOfReach.map((line) => `- ${line}`),
      ].join("\n"),
    );
    if (why) {
      note(`casewatch: the rows are deleted, but may still lie in the server's files: ${why}.`);
      note("Run the same command again with --ignore-missing to finish.");
      process.exitCode = 1;
    }
  });
