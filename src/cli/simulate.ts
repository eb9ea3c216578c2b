import { Command, Option, type OptionValues } from "commander";
import { InputError } from "../errors.js";
import { loadDrugScenario } from "../plan/drug-scenario-file.js";
import { applyFlawFlags, checkFlawsFit } from "../plan/flaw-settings.js";
import { loadScenario } from "../plan/scenario-file.js";
import { writeRecords } from "../records/files/write-records.js";
import { plural } from "../results/words/numbers.js";
import { type Day, dayOf, formatDay } from "../stats/day.js";
import { Random } from "../stats/numerics/random.js";
import { CLAIMS_SCENARIOS, simulateClaims } from "../stats/simulation/claims.js";
import { DRUG_SCENARIOS, simulateDrugs } from "../stats/simulation/drug-scenario.js";
import { usualNames } from "../stats/simulation/flaws.js";
import { eventsDrawn, OTHER_CODE, simulateCases } from "../stats/simulation/scenario.js";
import type { RecordSink } from "../stats/timeline/records.js";
import { dateArgument, integerArgument, jsonOption } from "./options.js";
import { printResult } from "./output.js";
import { effectArgument, flawsOption, scenarioArgument, seedOption, VACCINE_SCENARIOS } from "./plan-arguments.js";

const MAX_EVENTS = 10_000_000;
const VACCINE_OPTIONS = ["start", "effect", "riskFrom", "riskTo", "exposure", "outcome", "flaws"];
const offset = integerArgument(0, 100_000);

export const command: Command = new Command("simulate")
  .description("Write the cases of a scenario as the four CSV tables.")
  .argument("<folder>", "where to write; no file is overwritten")
  .requiredOption(
    "--scenario <file>",
    `campaign or routine (a vaccine); morel-1 or morel-2 (many drugs); ${[...CLAIMS_SCENARIOS.keys()].join(", ")} (claims for the protocol of that name); or a YAML file`,
    scenarioArgument([...VACCINE_SCENARIOS, ...Object.keys(DRUG_SCENARIOS), ...CLAIMS_SCENARIOS.keys()]),
  )
  .addOption(
    new Option("--start <date>", "the first day").argParser(dateArgument).default(dayOf(2025, 1, 1), "2025-01-01"),
  )
  .option("--effect <ri>", "the true relative incidence in the risk window", effectArgument, 1)
  .option("--risk-from <day>", "the window's first day after each dose", offset, 0)
  .option("--risk-to <day>", "its last day", offset, 42)
  .option("--exposure <code>", "the code of the doses", "vaccine")
  .option("--outcome <code>", "the code of the events", "event")
  .addOption(flawsOption())
  .addOption(seedOption())
  .addOption(jsonOption())
  .addHelpText("after", "\nExample:\n  casewatch simulate records/ --scenario campaign --effect 2")
  .action(async (folder: string, options: OptionValues) => {
    const { start, days, fill } = await simulationOf(options);
    const rows = writeRecords(folder, fill);
    const result = { from: formatDay(start), through: formatDay(start + days - 1), rows };
    printResult(
      result,
      options.json,
      () => `Wrote ${plural(rows.events, "simulated event")} of ${result.from} to ${result.through} into ${folder}.`,
    );
  });

interface Simulation {
  readonly start: Day;
  readonly days: number;
  fill(sink: RecordSink): void;
}

async function simulationOf(options: OptionValues): Promise<Simulation> {
  const claims = CLAIMS_SCENARIOS.get(options.scenario);
  if (claims) {
    refuseVaccineOptions("a protocol's claims are fixed but for --seed");
    const fill = (sink: RecordSink): void => simulateClaims(claims, new Random(options.seed), sink);
    return { start: claims.from, days: claims.through - claims.from + 1, fill };
  }
  const drugs = await loadDrugScenario(options.scenario);
  if (!drugs) return ofVaccine(options);
  refuseVaccineOptions("a drug scenario's file says all that");
  return { ...drugs, fill: (sink) => simulateDrugs(drugs, options.seed, sink) };
}

function refuseVaccineOptions(reason: string): void {
  const given = VACCINE_OPTIONS.find((name) => command.getOptionValueSource(name) === "cli");
  const flag = command.options.find((option) => option.attributeName() === given)?.long;
  if (flag) throw new InputError(`${flag} is for a vaccine scenario; ${reason}`);
}

async function ofVaccine(options: OptionValues): Promise<Simulation> {
  const written = await loadScenario(options.scenario);
  const scenario = { ...written, flaws: applyFlawFlags(written.flaws, options.flaws, usualNames(written.programme)) };
  checkFlawsFit(scenario.flaws, scenario.days, scenario.programme);
  const { start, exposure, outcome, effect: relativeIncidence, riskFrom: from, riskTo: to } = options;
  const last = start + scenario.days - 1;
  if (to < from) throw new InputError("--risk-to is before --risk-from");
  if (![exposure, outcome].every((code) => /^[\p{L}\p{N}]\P{Cc}*$/u.test(code) && code === code.trim())) {
    throw new InputError("--exposure and --outcome must start with a letter or digit, and not end with a space");
  }
  const { givenTogether } = scenario.flaws;
  if (givenTogether && exposure === OTHER_CODE) {
    throw new InputError(`the flaw givenTogether writes its doses as ${OTHER_CODE}; choose another --exposure`);
  }
  if (start - scenario.maxAgeDays < dayOf(1000, 1, 1) || last > dayOf(9999, 12, 31)) {
    throw new InputError("with this --start, dates would fall outside the years 1000 to 9999");
  }
  if (eventsDrawn(scenario) * Math.max(1, relativeIncidence) * (givenTogether?.ratio ?? 1) > MAX_EVENTS) {
    throw new InputError(`the scenario's events times the effects planted must not exceed ${MAX_EVENTS}`);
  }
  const planted = { start, exposure, outcome, relativeIncidence, from, to };
  return {
    start,
    days: scenario.days,
    fill: (sink) => simulateCases(scenario, planted, new Random(options.seed), sink),
  };
}
