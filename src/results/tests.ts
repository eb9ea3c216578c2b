/** The sequential tests of each analysis, in words and charts. */

import { pathOfAnalysis } from "../stats/looks/current-state.js";
import type { Look } from "../stats/looks/look.js";
import type { Masked } from "../stats/masking/counts.js";
import { type Analysis, decidingOf, showsWarning, type WithParts } from "../stats/sequential/analyses.js";
import type { Surveillance } from "../stats/sequential/monitor.js";
import { decisionOf, outcomeWord } from "../stats/sequential/sequential-test.js";
import type { Tested } from "../stats/sequential/test-look.js";
import { showsSignal, statesOf, type TestName, type TestStates, testsOf } from "../stats/sequential/tests.js";
import type { Chart } from "./blocks/blocks.js";
import { fixed } from "./words/numbers.js";

export interface TestPaths {
  readonly surveillance: Surveillance;
  readonly looks: readonly Masked<Look>[];
  readonly restated?: readonly Masked<Look>[];
}

/** A chart for each test of one analysis, or for `only` one. */
export function testCharts({ surveillance, looks, restated }: TestPaths, analysis: Analysis, only?: TestName): Chart[] {
  const { title, basis } = analysis.words;
  const { decides = false } = analysis;
  const [stored, revised] = [looks, restated ?? []].map((path) => pathOfAnalysis(path, analysis));
  const key = ` A diamond marks a decision or alarm.${restated ? " The dashed line is the path restated on today's records." : ""}`;
  return testsOf(surveillance)
    .filter(([{ name }]) => name === (only ?? name))
    .map(([test, settings]) => ({
      title: decides ? `${test.label} (${test.spelledOut})` : `${title}: ${test.label}`,
      explanation: decides
        ? test.caption(settings) + key
        : `The same test on ${basis}. Crossing its upper line raises an early warning, and not a signal.`,
      draw: ({ sequentialChart }) => sequentialChart(surveillance, test.name, stored, revised, !decides),
    }));
}

const AWAITING_CONTROLS = "waiting for negative controls";

/** Each test's statistic and outcome at a look, on one line. */
export function testsLine(look: Tested & WithParts<TestStates>, warningCounts = true): string {
  const tests = statesOf(look)
    .map(([{ label }, state]) =>
      `${label} ${fixed(state.statistic)} ${"decision" in state ? state.decision : outcomeWord(state)}`.trimEnd(),
    )
    .join(", ");
  const line = look.awaitingControls ? `${tests} (${AWAITING_CONTROLS})` : tests;
  return warningCounts && showsWarning(look) && !showsSignal(look)
    ? `EARLY WARNING; ${decidingOf(look).words.short} ${line}`
    : line;
}

/** How far each of an analysis's tests has got, as in "SPRT at 1.20 of 2.94". */
export function testsProgressText(surveillance: Surveillance, states: Tested, signal = "signal"): string {
  return testsOf(surveillance)
    .map(([test, settings]) => {
      const state = states[test.name];
      const decision = state ? decisionOf(state) : "continue";
      if (decision === "no-signal") return `${test.label} ended with no ${signal}`;
      if (decision === "continue" && states.awaitingControls) return `${test.label} ${AWAITING_CONTROLS}`;
      const boundary = test.boundaries(settings, state).signal.value;
      const goal = boundary < Infinity ? ` of ${fixed(boundary)}` : ", with too few informative events to cross";
      const progress = `${test.label} at ${fixed(state?.statistic ?? 0)}${goal}`;
      return decision === "signal" ? `${progress} (${signal})` : progress;
    })
    .join("; ");
}
