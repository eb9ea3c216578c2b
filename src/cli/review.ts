import { existsSync } from "node:fs";
import { basename } from "node:path";
import { Command, type OptionValues } from "commander";
import type { Monitor } from "../config/monitor.js";
import { InputError } from "../errors.js";
import { caseRequest } from "../records/case-request.js";
import { withOddities } from "../records/oddity.js";
import type { Blocks } from "../results/blocks/blocks.js";
import { conclusionOf } from "../review/conclusion.js";
import { readWidely, type Widen } from "../review/read-widely.js";
import { outlookCaution, type ReviewReport, reviewResult } from "../review/review.js";
import { atSitesText, reviewNow } from "../review/run-review.js";
import { reviewLook, reviewSignal } from "../stats/review/review.js";
import { selectCases } from "../stats/timeline/case-series.js";
import { parseTarget } from "../stats/timeline/parse-target.js";
import type { Study } from "../stats/timeline/study.js";
import { windowTermName } from "../stats/timeline/terms.js";
import { isPooled, listAlerts } from "../store/alerts.js";
import { getReview } from "../store/reviews.js";
import { readLaterReport, readStoredReport } from "../store/stored-report.js";
import { addDataOptions, loadData } from "./data-options.js";
import { load, monitorOption } from "./load.js";
import { asOfOption, configFileOf, jsonOption } from "./options.js";
import { show } from "./output.js";
import { replayFile } from "./replay-file.js";
import { withSources, withStore } from "./with-store.js";

type Reviewed = ReviewReport & { readonly outlook?: Blocks };

/** Files are read whole, whatever is asked of them. */
function readFor<Read extends object>(
  options: OptionValues,
  read: (widen: Widen) => Promise<Read>,
): Promise<Read & { readonly unread?: string }> {
  return options.data ? read((request) => request) : readWidely(read);
}

async function ofMonitor(monitor: Monitor, options: OptionValues): Promise<Reviewed> {
  if (options.target) throw new InputError("--target goes with a study; a monitor names its own");
  const { records, looks, oddities, simulated, recordsEnd, unread } = await readFor(options, (widen) =>
    replayFile(monitor, options, widen),
  );
  if (looks.length === 0) throw new InputError("no look is due by then, so there is nothing to review");
  return {
    ...monitor,
    name: monitor.title ?? monitor.id,
    looks,
    recordsEnd,
    simulated,
    oddities,
    review: reviewLook(monitor, records, looks[looks.length - 1], [], unread),
  };
}

async function ofStudy(study: Study, file: string, options: OptionValues): Promise<Reviewed> {
  if (options.asOf !== undefined) throw new InputError("--as-of goes with a monitor; a study has observation.to");
  const afterDose = study.exposures.flatMap(({ name, windows }) =>
    windows
      .filter(({ to, toAnchor }) => to >= 0 || toAnchor === "end")
      .map((window) => windowTermName(name, window.name)),
  );
  const target: string = options.target ?? (afterDose.length === 1 ? afterDose[0] : "");
  if (!parseTarget(study.exposures, target))
    throw new InputError(
      `name the term to review with --target, as \`fit\` prints it; the windows are ${afterDose.join(", ")}`,
    );
  const { records, oddities, simulated, unread } = await readFor(options, (widen) =>
    loadData(options, { study, request: widen(caseRequest(study)) }),
  );
  return {
    name: `${target} (${basename(file)})`,
    study,
    looks: [],
    simulated,
    oddities,
    review: reviewSignal(selectCases(records, { ...study, target }), target, undefined, undefined, [], unread),
  };
}

function ofAlert(id: string, options: OptionValues): Promise<Reviewed> {
  return withStore(configFileOf(options), async ({ db }, config) => {
    const [alert] = await listAlerts(db, { id });
    if (!alert) throw new InputError(`there is neither a file nor an alert "${id}"`);
    if (isPooled(alert)) throw new InputError(`alert "${id}" ${atSitesText(alert.monitor)}`);
    const report = await readStoredReport(db, config, alert);
    if (report) {
      const later = await readLaterReport(db, config, alert);
      if (options.latest && later) return later;
      return { ...report, outlook: outlookCaution(report.review, later, later && "--latest prints that review.") };
    }
    const queued = await getReview(db, alert);
    if (!queued) throw new InputError(`alert "${id}" is not a signal, so it has no review`);
    throw new Error(
      `the review of "${id}" is not ready${queued.error ? `; the last attempt failed: ${queued.error}` : ""}`,
    );
  });
}

function ofConfigured(monitor: Monitor, options: OptionValues): Promise<ReviewReport> {
  if (options.asOf !== undefined || options.target || options.source)
    throw new InputError(
      "--as-of, --target and --source go with a file; a configured monitor is reviewed at its latest look",
    );
  return withSources(configFileOf(options), (context) => reviewNow(context, monitor));
}

async function reportOn(name: string, options: OptionValues): Promise<Reviewed> {
  if (!existsSync(name) && name.includes(":")) return ofAlert(name, options);
  const { kind, value, configured } = await load(name, { command: "review", takes: ["study", "monitor"] }, options);
  if (kind === "study") return ofStudy(value, name, options);
  return configured && !options.data ? ofConfigured(value, options) : ofMonitor(value, options);
}

export const command: Command = addDataOptions(new Command("review"))
  .description("Check whether an excess holds up under other assumptions, or print the review stored with an alert.")
  .argument("<subject>", "a monitor or a study, as a YAML file; an alert's id; or a configured monitor's")
  .addOption(asOfOption())
  .addOption(monitorOption())
  .option("--target <term>", "for a study: the term to review, if it has several")
  .option("--latest", "with an alert: its monitor's newest review, if that is of a later look")
  .option("--html <file>", "also write the report, as one printable file")
  .addOption(jsonOption())
  .addHelpText(
    "after",
    "\nExamples:\n  casewatch review monitor.yaml --data records/ --html review.html\n  casewatch review mmr-itp:sprt-signal:8\n  casewatch review mmr-itp",
  )
  .action(async (name: string, options: OptionValues) => {
    const report = await reportOn(name, options);
    const { review, oddities = [] } = report;
    const json = withOddities({ ...review, conclusion: conclusionOf(review) }, oddities);
    await show(options, json, reviewResult(report, report.outlook));
  });
