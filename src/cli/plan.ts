import { availableParallelism } from "node:os";
import { Command, Option, type OptionValues } from "commander";
import type { Monitor } from "../config/monitor.js";
import { monitorsOf, type Programme } from "../config/programme.js";
import { InputError } from "../errors.js";
import { exactPlanResult, monitorPlanResult, type PlanBasis } from "../plan/monitor-plan.js";
import { threadedSimulator } from "../plan/plan-threads.js";
import { programmePlanResult } from "../plan/programme-plan.js";
import { caution } from "../results/blocks/blocks.js";
import { monitorRuns, programmeRuns } from "../stats/planning/default-runs.js";
import { planAgainstRates, planExactly } from "../stats/planning/exact-plan.js";
import { flawTable } from "../stats/planning/flaw-table.js";
import { checkKeptLooks, planMonitor, type Simulator } from "../stats/planning/plan.js";
import { withPlannedComparators } from "../stats/planning/planned-comparators.js";
import { planProgramme } from "../stats/planning/programme-plan.js";
import { lookCount } from "../stats/planning/runs.js";
import { MAX_BINOMIAL_EVENTS } from "../stats/sequential/binomial-maxsprt.js";
import { alternativesOf } from "../stats/sequential/tests.js";
import { Workers } from "../work/workers.js";
import { addDataOptions } from "./data-options.js";
import { load, monitorOption } from "./load.js";
import { integerArgument, jsonOption } from "./options.js";
import { show, withProgress } from "./output.js";
import {
  effectArgument,
  flawsOption,
  listArgument,
  numberArgument,
  periodArgument,
  scenarioOption,
  seedOption,
} from "./plan-arguments.js";
import { loadSettings, type Setting } from "./plan-population.js";

const DATA = ["data", "config", "source"];
const SIMULATION = [
  ...DATA,
  "scenario",
  "for",
  "compare",
  "yearsBetweenAlarms",
  "runs",
  "seed",
  "threads",
  "flaws",
  "flawRuns",
];
const ONE_MONITOR = [
  "compare",
  "alpha",
  "yearsBetweenAlarms",
  "flawRuns",
  "controlRatio",
  "eventsPerLook",
  "knownRates",
];
const periods = listArgument(periodArgument, 10);
const COMPARE = "1 month,6 months";

export const command: Command = addDataOptions(new Command("plan").addOption(scenarioOption().conflicts(DATA)))
  .description(
    "Simulate a monitor or a programme: false signals, power and time to signal, and thresholds that meet your goals.",
  )
  .argument("<monitor>", "the monitor or programme: a YAML file, or its id in the configuration")
  .addOption(monitorOption())
  .option(
    "--for <period>",
    "how long to simulate (default: to the monitor's end, else the scenario's days or up to three years of past cases)",
    periodArgument,
  )
  .option(
    "--effects <list>",
    "true relative incidences, or none (default: 1.5, 2, 3 and the tests' own)",
    listArgument(effectArgument, 10),
  )
  .addOption(
    new Option("--compare <list>", "other times between looks, or none")
      .argParser(periods)
      .default(periods(COMPARE), COMPARE),
  )
  .option(
    "--alpha <chance>",
    "the goal for false signals (default: 0.05, or a test's own alpha if lower)",
    numberArgument(1e-6, 0.5),
  )
  .option("--years-between-alarms <years>", "the goal for the CUSUM's false alarms", numberArgument(0.01, 1e4), 10)
  .option(
    "--runs <count>",
    "simulated runs for each true effect (default: 2000, or fewer where runs are slow)",
    integerArgument(10, 1_000_000),
  )
  .addOption(flawsOption())
  .option("--no-flaw-table", "leave out how the monitor fares under each flaw")
  .addOption(
    new Option("--flaw-runs <count>", "for each flaw's false signals in that table (default: a fifth of --runs)")
      .argParser(integerArgument(10, 100_000))
      .conflicts("flawTable"),
  )
  .addOption(seedOption())
  .option(
    "--threads <count>",
    "the threads to use, which alter no result (default: one for each core)",
    integerArgument(1, 256),
  )
  .addOption(
    new Option("--control-ratio <z>", "calculate the MaxSPRT exactly: every case has z control days for each risk day")
      .argParser(numberArgument(0.001, 10_000))
      .conflicts(SIMULATION),
  )
  .option(
    "--events-per-look <count>",
    "with --control-ratio: the events that each look adds (default: 1)",
    integerArgument(1, MAX_BINOMIAL_EVENTS),
  )
  .addOption(
    new Option("--known-rates", "calculate the MaxSPRT of a comparator with rates exactly").conflicts([
      ...SIMULATION,
      "controlRatio",
      "eventsPerLook",
    ]),
  )
  .addOption(jsonOption())
  .addHelpText(
    "after",
    "\nExamples:\n  casewatch plan monitor.yaml --scenario campaign\n" +
      '  casewatch plan monitor.yaml --data records/ --for "2 years" --alpha 0.01 --runs 10000',
  )
  .action(async (file: string, options: OptionValues) => {
    const loaded = await load(file, { command: "plan", takes: ["monitor", "programme"] }, options);
    const basis = { id: loaded.value.id };
    if (loaded.kind === "programme") return simulateProgramme(loaded.value, basis, options);
    const monitor = loaded.value;
    const { sprt, maxSprt } = monitor.surveillance;
    const alpha: number =
      options.alpha ?? Math.min(0.05, sprt?.alpha ?? 1, maxSprt && "alpha" in maxSprt ? maxSprt.alpha : 1);
    const effects: number[] = options.effects ?? [1.5, 2, 3, ...alternativesOf(monitor.surveillance)];
    const { controlRatio, eventsPerLook } = options;
    if (options.knownRates || controlRatio !== undefined) {
      const plan = options.knownRates
        ? planAgainstRates(monitor, { alpha, effects })
        : planExactly(monitor, { controlRatio, eventsPerLook: eventsPerLook ?? 1, alpha, effects });
      await show(options, plan, exactPlanResult(plan, basis));
    } else if (eventsPerLook !== undefined) throw new InputError("--events-per-look needs --control-ratio");
    else await simulate(monitor, basis, { ...options, alpha, effects });
  });

function withPastCases(basis: PlanBasis, settings: readonly Setting[]): PlanBasis {
  return { ...basis, oddities: settings.flatMap(({ oddities }) => oddities ?? []), simulated: settings[0].simulated };
}

async function simulate(monitor: Monitor, basis: PlanBasis, options: OptionValues): Promise<void> {
  const settings = await loadSettings([monitor], options);
  const [{ population, end, description }] = settings;
  const { effects, compare, alpha, yearsBetweenAlarms, seed } = options;
  const { surveillance, notes } = withPlannedComparators({ ...monitor.surveillance, end }, population);
  const runs: number = options.runs ?? monitorRuns(monitor.study, surveillance);
  const question = {
    study: monitor.study,
    surveillance,
    population,
    effects,
    compare,
    alpha,
    yearsBetweenAlarms,
    runs,
    seed,
  };
  const flawRuns = options.flawTable ? (options.flawRuns ?? Math.max(10, Math.ceil(runs / 5))) : 0;
  checkKeptLooks(flawRuns, lookCount(surveillance));
  const workers = new Workers(options.threads ?? availableParallelism());
  try {
    const { plan, flaws } = await withProgress(async (progress) => {
      const simulator = (prefix: string): Simulator =>
        threadedSimulator(workers, (effect, done, of) =>
          progress(`${prefix}relative incidence ${effect}: run ${done} of ${of}`),
        );
      return {
        plan: await planMonitor(question, simulator("")),
        flaws: flawRuns > 0 ? await flawTable(question, flawRuns, simulator("flaws, ")) : undefined,
      };
    });
    const whole = { population: description, ...plan, flaws, ...(notes.length > 0 && { notes }) };
    const result = monitorPlanResult(whole, monitor.surveillance, withPastCases(basis, settings));
    await show(options, whole, { ...result, blocks: [result.blocks, notes.map((note) => caution(note))] });
  } finally {
    await workers.close();
  }
}

async function simulateProgramme(programme: Programme, basis: PlanBasis, options: OptionValues): Promise<void> {
  const isGiven = (name: string): boolean => command.getOptionValueSource(name) === "cli";
  const stray = command.options.find(
    (option) => ONE_MONITOR.includes(option.attributeName()) && isGiven(option.attributeName()),
  );
  if (stray) throw new InputError(`${stray.long} is for one monitor; name it with --monitor`);
  if (options.effects && (options.effects.length !== 1 || options.effects[0] === 1))
    throw new InputError("--effects takes one relative incidence other than 1 for a programme");
  const monitors = monitorsOf(programme);
  const settings = await loadSettings(monitors, options);
  const question = {
    members: monitors.map(({ id, study, surveillance }, at) => {
      const { population, end } = settings[at];
      return {
        id,
        season: programme.cells[at].season,
        study,
        surveillance: withPlannedComparators({ ...surveillance, end }, population).surveillance,
        population,
      };
    }),
    falseDiscoveryRate: programme.falseDiscoveryRate,
    effect: options.effects?.[0],
    runs: options.runs ?? programmeRuns(monitors.map(({ study }) => study)),
    seed: options.seed,
  };
  const workers = new Workers(options.threads ?? availableParallelism());
  try {
    const plan = await withProgress((progress) => workers.finish(planProgramme(question), progress));
    const population = options.scenario
      ? settings[0].description
      : settings[0].description.replace(/^[\d,]+ past cases? of [\d-]+ to [\d-]+/, "their past cases");
    const calibrated = monitors.some(({ surveillance }) => surveillance.calibrated);
    const whole = { population, ...plan };
    await show(options, whole, programmePlanResult(whole, calibrated, withPastCases(basis, settings)));
  } finally {
    await workers.close();
  }
}
