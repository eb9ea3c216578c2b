import { unlessUnconverged } from "../../errors.js";
import { formatDay } from "../day.js";
import { CalibratedLikelihood } from "../fit/calibrated-likelihood.js";
import type { ControlEvidence, ControlSummary } from "../fit/systematic-error.js";
import { Target, type TargetEvidence } from "../fit/target.js";
import type { Evidence, Information } from "../models/model.js";
import { type CaseSeries, selectCases } from "../timeline/case-series.js";
import type { Records } from "../timeline/records.js";
import { type Analysis, earlyWarningOf, fitControls, type Surveillance } from "./monitor.js";
import { clipOfInterval, clipSoFar } from "./schedule.js";
import { type TestStates, testsOf } from "./tests.js";

/** The part of a look that its decisions rest on, and all that the next look needs. */
export interface LookTests extends Tested {
  readonly look: number;
  readonly from: string;
  readonly through: string;
  readonly cases: number;
  readonly events: number;
  readonly targetEvents: number;
  readonly earlyWarning?: Tested;
}

export interface Tested extends TestStates {
  /** The fit did not converge, so the tests stand as they did at the look before. */
  readonly notEvaluated?: true;
  /** The tests are calibrated and too few controls are usable, so they stand likewise. */
  readonly awaitingControls?: true;
}

export interface TestedLook {
  readonly tests: LookTests;
  /** The stage that decides. */
  readonly own: Stage;
  readonly selected: CaseSeries;
  readonly target: Target;
  readonly earlyTarget?: Target;
  /** Where the tests are calibrated. */
  readonly controls?: ControlSummary;
  /** What each stage's tests were given, if one of them sets its own boundary. */
  readonly information: { readonly own?: Information; readonly early?: Information };
}

export interface Stage {
  readonly tested: Tested;
  readonly information?: Information;
  /** What the tests read. Absent where they stood still. */
  readonly evidence?: Evidence;
}

function stepTests(
  surveillance: Surveillance,
  previous: TestStates | undefined,
  target: TargetEvidence,
  controls: ControlEvidence | undefined,
): Stage {
  const { accumulate } = surveillance;
  const tests = testsOf(surveillance);
  const { events } = target.counts();
  const calibrated = controls && new CalibratedLikelihood(target.tabledProfile(), controls.predictedBias());
  const evidence: Evidence = calibrated ?? target;
  const plain = tests.some(([test, settings]) => test.spends?.(settings)) ? target.information() : undefined;
  const information = plain && calibrated ? calibrated.dilute(plain) : plain;
  const states = tests.map(([test, settings]) => {
    const alternative = test.alternative(settings);
    const logLikelihoodRatio =
      alternative === undefined ? evidence.maxLogLikelihoodRatio() : evidence.logLikelihoodRatio(alternative);
    const reading = { logLikelihoodRatio, events, accumulate, information };
    return [test.name, test.step(settings, previous?.[test.name], reading)];
  });
  return { tested: Object.fromEntries(states), information, evidence };
}

/** The states of a look that adds nothing. An alarm is not raised twice. */
function standStill(surveillance: Surveillance, previous: TestStates | undefined): TestStates {
  const { accumulate } = surveillance;
  const states = testsOf(surveillance).map(([test, settings]) => {
    const state = previous?.[test.name];
    const logLikelihoodRatio = accumulate === "cumulative" ? (state?.logLikelihoodRatio ?? 0) : 0;
    return [test.name, test.step(settings, state, { logLikelihoodRatio, events: 0, accumulate })];
  });
  return Object.fromEntries(states);
}

/** Moves the tests on by one look. They are calibrated if `controls` are given. */
export function testStage(
  surveillance: Surveillance,
  target: TargetEvidence,
  previous: TestStates | undefined,
  controls?: ControlEvidence,
): Stage {
  if (controls && !controls.suffice)
    return { tested: { ...standStill(surveillance, previous), awaitingControls: true } };
  return unlessUnconverged(
    () => stepTests(surveillance, previous, target, controls),
    () => ({ tested: { ...standStill(surveillance, previous), notEvaluated: true } }),
  );
}

/** The same cases under the standard model. */
export function earlyTargetOf(cases: CaseSeries, surveillance: Surveillance): Target {
  return new Target(
    { ...cases, study: earlyWarningOf({ study: cases.study, surveillance }).study },
    surveillance.target,
  );
}

/**
 * The look after `previous`. Replays, the daemon and simulations all decide through this. `fitted` are its controls, if
 * they have been fitted already.
 */
export function testLook(
  analysis: Analysis,
  records: Records,
  previous?: LookTests,
  fitted?: ControlSummary,
): TestedLook {
  const { study, surveillance } = analysis;
  const look = (previous?.look ?? 0) + 1;
  const clip = (surveillance.accumulate === "intervals" ? clipOfInterval : clipSoFar)(surveillance, look);
  const selected = selectCases(records, study, clip);
  const target = new Target(selected, surveillance.target);
  const earlyTarget = surveillance.earlyWarning ? earlyTargetOf(selected, surveillance) : undefined;
  const controls = surveillance.calibrated ? (fitted ?? fitControls(analysis, records, clip)) : undefined;
  const own = testStage(surveillance, target, previous, controls);
  const early = earlyTarget && testStage(surveillance, earlyTarget, previous?.earlyWarning);
  const tests: LookTests = {
    look,
    from: formatDay(clip.from),
    through: formatDay(clip.through),
    ...target.counts(),
    ...own.tested,
    ...(early && { earlyWarning: early.tested }),
  };
  return {
    tests,
    own,
    selected,
    target,
    earlyTarget,
    controls,
    information: { own: own.information, early: early?.information },
  };
}
