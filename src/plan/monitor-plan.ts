/** A monitor's plan: how its tests behave as written, and the thresholds that meet the goals. */
import type { Oddity } from "../records/oddity.js";
import {
  type Blocks,
  caution,
  figures,
  hint,
  list,
  listing,
  paragraph,
  type Result,
  table,
} from "../results/blocks/blocks.js";
import { odditiesBlocks } from "../results/records.js";
import { countText, fixed, percent, plural } from "../results/words/numbers.js";
import { formatDay } from "../stats/day.js";
import type { Characteristics, Measured } from "../stats/planning/characteristics.js";
import type { ExactPlan } from "../stats/planning/exact-plan.js";
import type { FlawTable } from "../stats/planning/flaw-table.js";
import { type Plan, type PlannedDesign, soughtEffect, type Variant } from "../stats/planning/plan.js";
import { RISK } from "../stats/planning/thresholds.js";
import type { Surveillance } from "../stats/sequential/monitor.js";
import { type TestName, testNamed, testsOf } from "../stats/sequential/tests.js";
import { flawTableBlocks } from "./flaw-table.js";

type PlannedTest = PlannedDesign["tests"][number];

/** What a plan was made from. */
export interface PlanBasis {
  /** The monitor's or the programme's id. */
  readonly id: string;
  /** What is odd in the past cases, if the plan rests on any. */
  readonly oddities?: readonly Oddity[];
  readonly simulated?: boolean;
}

/** Every plan starts with the doubts about what it was made from. */
export function planResult({ id, oddities = [], simulated }: PlanBasis, blocks: Blocks): Result {
  return { title: `Plan: ${id}`, simulated, blocks: [odditiesBlocks(oddities), blocks] };
}

export const UNCALIBRATED: Blocks = caution(
  "These runs have no negative controls, so they show the tests without calibration.",
  ["Calibrated tests are slower, the more so where the controls are few, rare or scattered."],
);

const BEYOND = "not reached";

/** A test's settings as a YAML flow mapping. */
function settingsText(settings: Variant["settings"]): string {
  const pairs = Object.entries(settings).map(([key, value]) => `${key}: ${value}`);
  return `{${pairs.join(", ")}}`;
}

/** Indented to stand under `surveillance:` in a monitor's file. */
function pasteBlocks(lines: readonly string[]): Blocks {
  return [
    paragraph("To paste under surveillance, in place of the same keys:"),
    listing(lines.map((line) => `  ${line}`).join("\n")),
  ];
}

/** With no run on one side the standard error is 0, so the rule of three gives a 95% limit instead. */
export function shareText({ value, se }: Measured, runs: number): string {
  if (se > 0) return `${percent(value, value < 0.01 ? 2 : 1)} ± ${fixed(100 * se, se < 0.001 ? 2 : 1)}`;
  const limit = Number((300 / runs).toPrecision(2));
  return value === 0 ? `0% (under ${limit}%)` : `100% (over ${Number((100 - limit).toFixed(6))}%)`;
}

function measuredText(measured: Measured | null | undefined, otherwise: string): string {
  return measured ? `${fixed(measured.value, 1)} ± ${fixed(measured.se, 1)}` : otherwise;
}

export function medianText({ medianDays: { value, lower, upper } }: Pick<Characteristics, "medianDays">): string {
  return value === null ? BEYOND : `${value} (${lower} to ${upper ?? "beyond"})`;
}

function noEffect({ effects }: Variant): Characteristics {
  return effects.find(({ relativeIncidence }) => relativeIncidence === 1) as Characteristics;
}

function yearsText(variant: Variant): string {
  return measuredText(noEffect(variant).yearsBetweenAlarms, "no alarm in any run");
}

/** Few false signals are no merit in a test that could hardly signal at all. */
function weakCaution(test: TestName, planned: Variant): Blocks {
  const { label, boundaries } = testNamed(test);
  return (
    boundaries(planned.settings).signal.value < 1 &&
    caution(`The planned ${label} signals on slight evidence, a log likelihood ratio below 1.`)
  );
}

function testBlocks({ test, written, planned }: PlannedTest, runs: number): Blocks {
  const { label, restarts, setsBoundary } = testNamed(test);
  const setsItself = Boolean(setsBoundary?.(written.settings));
  const unchanged = setsItself && planned && settingsText(planned.settings) === settingsText(written.settings);
  const sides = Object.entries(planned && !unchanged ? { written, planned } : { written });
  const rows = sides.flatMap(([side, { effects }]) => effects.map((effect) => ({ side, ...effect })));
  return [
    figures(
      sides.map(([side, variant]) => [
        `${label}, ${side}`,
        [settingsText(variant.settings), restarts && `; years between false alarms: ${yearsText(variant)}`],
      ]),
    ),
    setsItself && hint(`${label}: it sets its own boundaries, so these runs measure it and choose nothing.`),
    planned
      ? weakCaution(test, planned)
      : caution(`${label}: too few runs to show that any threshold meets the goal; raise --runs.`),
    table<(typeof rows)[number]>(
      `${label}, at each true relative incidence`,
      [
        { label: "Settings", cell: ({ side }) => side },
        { label: "True RI", kind: "number", cell: ({ relativeIncidence }) => relativeIncidence },
        { label: restarts ? "Any alarm" : "Signals", cell: ({ signal }) => shareText(signal, runs) },
        { label: `Median days to ${restarts ? "first" : "signal"}`, cell: medianText },
        restarts
          ? { label: "Mean days to first", cell: ({ meanDays }) => measuredText(meanDays, "censored") }
          : { label: "Undecided at the end", cell: ({ undecided }) => shareText(undecided, runs) },
      ],
      rows,
    ),
  ];
}

/** At the effect nearest to the one that the monitor is meant to find. */
function comparisonBlocks({ designs, runs }: Plan, written: Surveillance): Blocks {
  const effects = designs[0].tests[0].written.effects.map(({ relativeIncidence }) => relativeIncidence);
  const effect = soughtEffect(written, effects);
  const falseText = (test: TestName, variant: Variant): string =>
    testNamed(test).restarts && noEffect(variant).yearsBetweenAlarms
      ? `1 in ${yearsText(variant)} y`
      : shareText(noEffect(variant).signal, runs);
  const rows = designs[0].tests.flatMap(({ test: name }) =>
    designs.flatMap(({ every, accumulate, tests }) =>
      tests
        .filter(({ test }) => test === name)
        .map((test) => ({
          ...test,
          every,
          accumulate,
          found: test.planned?.effects.find(({ relativeIncidence }) => relativeIncidence === effect),
        })),
    ),
  );
  return [
    paragraph(
      "Ways of looking, each with its own planned thresholds",
      effect !== undefined && `; power and days at a true RI of ${effect}`,
      ":",
    ),
    table<(typeof rows)[number]>(
      "Ways of looking",
      [
        { label: "Test", cell: ({ test }) => testNamed(test).label },
        { label: "Every", cell: ({ every }) => every },
        { label: "Accumulate", cell: ({ accumulate }) => accumulate },
        { label: "False, written", cell: (row) => falseText(row.test, row.written) },
        { label: "False, planned", cell: ({ test, planned }) => (planned ? falseText(test, planned) : "-") },
        { label: "Power", cell: ({ found }) => (found ? shareText(found.signal, runs) : "-") },
        { label: "Median days", cell: ({ found }) => (found ? medianText(found) : "-") },
      ],
      rows,
    ),
  ];
}

function configBlocks({ designs, through, alpha, yearsBetweenAlarms }: Plan, { end }: Surveillance): Blocks {
  const lines = designs[0].tests.flatMap(({ test, planned }) => {
    const goal = testNamed(test).restarts ? `--years-between-alarms ${yearsBetweenAlarms}` : `--alpha ${alpha}`;
    // Such a test has no goal to meet, and pasting the default would only stop it following the SPRT.
    const isKept = testNamed(test).restarts && planned && testNamed(test).setsBoundary?.(planned.settings);
    return planned && !isKept ? [`${test}: ${settingsText(planned.settings)}   # planned with ${goal}`] : [];
  });
  if (lines.length === 0) return [];
  const outlasts = end === undefined || formatDay(end) !== through;
  return pasteBlocks(outlasts ? [`end: ${through}   # later looks were not simulated`, ...lines] : lines);
}

export function monitorPlanResult(
  plan: Plan & { readonly population: string; readonly flaws?: FlawTable },
  written: Surveillance,
  basis: PlanBasis,
): Result {
  const { population, designs, runs, from, through, flaws } = plan;
  const [{ looks, every, accumulate, tests }] = designs;
  return planResult(basis, [
    figures([
      [
        "Population",
        `${population}. With no effect, about ${fixed(plan.events, 0)} events, ${fixed(plan.targetEvents, 1)} of them in the target window.`,
      ],
      ["Looks", `${looks} from ${from} to ${through}, every ${every}, ${accumulate}.`],
      ["Runs", `${countText(runs)} for each true relative incidence (RI), seed ${plan.seed}.`],
    ]),
    hint("Signals at a true RI of 1 are false; above it they are the power. ± is one Monte Carlo standard error."),
    written.calibrated && UNCALIBRATED,
    tests.map((test) => testBlocks(test, runs)),
    designs.length > 1 && comparisonBlocks(plan, written),
    list([
      `Days run from the start until a look is due. Brackets hold 95% limits. "${BEYOND}": under half the runs signal.`,
      testsOf(written).some(([test]) => test.restarts) &&
        '"censored": some runs have no alarm by the end, so the mean is not known.',
      `Each planned threshold meets its goal with ${percent(1 - RISK, 0)} confidence; more runs bring it closer to the goal.`,
      `No figure reaches beyond ${through}. Tests that run together add up their false signals.`,
    ]),
    flaws && flawTableBlocks(flaws),
    configBlocks(plan, written),
  ]);
}

export function exactPlanResult(plan: ExactPlan, basis: PlanBasis): Result {
  const rows = (["written", "planned"] as const).flatMap((side) => {
    const { settings, effects } = plan[side];
    const setting = `${"threshold" in settings ? settings.threshold : settings.alpha} (${side})`;
    return effects.map((effect) => ({ setting, ...effect }));
  });
  return planResult(basis, [
    plan.controlRatio === undefined
      ? [
          paragraph(
            `Exact Poisson MaxSPRT, with a look at every event until ${plan.written.settings.maxEvents} are expected.`,
          ),
          caution("It holds only for a comparator with rates, and only if those are right.", [
            "With fewer looks, signals are rarer, be they false or true.",
          ]),
        ]
      : [
          paragraph(
            `Exact binomial MaxSPRT: ${plan.controlRatio} control days for each risk day, ${plural(plan.eventsPerLook, "event")} a look.`,
          ),
          caution("It holds only if every case has that ratio at every look.", [
            "If cases are seen part-way through, simulate.",
          ]),
        ],
    table<(typeof rows)[number]>(
      "The MaxSPRT, at each true relative incidence",
      [
        { label: "threshold" in plan.written.settings ? "Threshold" : "Alpha", cell: ({ setting }) => setting },
        { label: "True RI", kind: "number", cell: ({ relativeIncidence }) => relativeIncidence },
        { label: "Signals", kind: "number", cell: ({ signal }) => percent(signal, 3) },
        { label: "Mean events at a signal", kind: "number", cell: (row) => fixed(row.meanEventsToSignal, 1) },
      ],
      rows,
    ),
    pasteBlocks([`maxSprt: ${settingsText(plan.planned.settings)}   # false signals at most ${plan.alpha}`]),
  ]);
}
