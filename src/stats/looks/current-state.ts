import { type Analysis, partOf, showsWarning, type WithParts } from "../sequential/analyses.js";
import type { Surveillance } from "../sequential/monitor.js";
import { dueOn } from "../sequential/schedule.js";
import { decisionOf } from "../sequential/sequential-test.js";
import {
  byTest,
  type NamedTest,
  newSignals,
  showsNoSignal,
  showsSignal,
  statesOf,
  type TestName,
  type TestSettings,
  type TestStates,
  testsOf,
} from "../sequential/tests.js";

export type MonitorState = "signal" | "early-warning" | "watching" | "no-signal" | "ended" | "not-started";

/** Without its schedule, a monitor never ends. */
type Settings = TestSettings | Surveillance;

type Numbered = TestStates & WithParts<TestStates> & { readonly look: number };

/** Where only the latest look matters, each may hold it alone. */
export interface Paths<Look> {
  readonly stored: readonly Look[];
  /**
   * From the first look whose records have changed since, to the last that the records cover. Absent while they agree
   * with the stored looks, and empty when they cover none.
   */
  readonly restated?: readonly Look[];
}

export interface Distance {
  readonly test: TestName;
  readonly statistic: number;
  readonly boundary: number;
}

/** A test's decision, or for one that restarts its number of alarms. */
export type TestResult = string | number;

export interface CurrentState<Look> {
  /** The latest look, as today's records give it. */
  readonly latest: Look | null;
  readonly state: MonitorState;
  /** The test that has gone furthest towards its signal boundary, of those that have one and have not ended short of it. */
  readonly nearestBoundary: Distance | null;
}

/**
 * Where a monitor stands. Alerts, pages, the API and metrics all ask this. A test that restarts shows an alarm at one
 * look only, so `open` holds the kinds of earlier alert that still count. `warned` is for paths that hold only their
 * latest look: whether an early warning stands at any other. A warning that reviewers have set aside stays in the
 * looks, since its test has ended, and then counts only through `open`.
 */
export function currentStateOf<Look extends Numbered>(
  tests: Settings,
  paths: Paths<Look>,
  open: readonly string[] = [],
  warned: boolean | "set-aside" = false,
): CurrentState<Look> {
  const today = restatedPath(paths);
  const latest = today.at(-1) ?? null;
  const counts = warned !== "set-aside";
  const everWarned = counts && (warned || today.some(showsWarning));
  const standing = counts && showsWarning(latest) ? [...open, "early-warning"] : open;
  const taken = Math.max(latest?.look ?? 0, paths.stored.at(-1)?.look ?? 0);
  const ended = "every" in tests && dueOn(tests, taken + 1) === undefined;
  return {
    latest,
    state: latest ? stateOf(latest, standing, everWarned, ended) : "not-started",
    // With no look to come, there is no way left to go.
    nearestBoundary: latest && (!ended || showsSignal(latest)) ? nearestBoundary(tests, latest) : null,
  };
}

/** Every look, as today's records give it. */
export function restatedPath<Look extends Numbered>({ stored, restated }: Paths<Look>): Look[] {
  if (!restated) return [...stored];
  return [...stored.filter(({ look }) => look < (restated[0]?.look ?? 0)), ...restated];
}

/** The looks with this analysis's tests in place of their own. */
export function pathOfAnalysis<Look extends Numbered>(looks: readonly Look[], analysis: Analysis): Look[] {
  return looks.map((look) => ({ ...look, ...byTest(({ name }) => partOf(look, analysis)?.[name]) }));
}

/** Where a replay's looks leave a monitor. Nobody has acknowledged anything, so every alarm and warning still counts. */
export function stateOfReplay<Look extends Numbered>(tests: Settings, looks: readonly Look[]): CurrentState<Look> {
  const raised = looks.flatMap((look) => [
    ...newSignals(look, undefined).map(({ alerts }) => alerts.signal.kind),
    ...(showsWarning(look) ? ["early-warning"] : []),
  ]);
  return currentStateOf(tests, { stored: looks }, raised);
}

/** Of a monitor that has left the configuration. */
export function stateOfDropped<Look extends Numbered>(tests: Settings, paths: Paths<Look>): MonitorState {
  const { state } = stateOfReplay(tests, restatedPath(paths));
  return state === "watching" ? "ended" : state;
}

export function resultOf({ name, restarts }: NamedTest, path: readonly TestStates[]): TestResult {
  const decisions = path.flatMap((look) => look[name] ?? []).map(decisionOf);
  return restarts ? decisions.filter((decision) => decision === "signal").length : (decisions.at(-1) ?? "continue");
}

function stateOf(latest: Numbered, open: readonly string[], everWarned: boolean, ended: boolean): MonitorState {
  const states = statesOf(latest);
  if (showsSignal(latest) || states.some(([test]) => test.restarts && open.includes(test.alerts.signal.kind)))
    return "signal";
  // Before "no signal", which must not read as reassurance while another analysis disagrees.
  if (open.includes("early-warning")) return "early-warning";
  const undecided = !showsNoSignal(latest);
  if (undecided && !ended) return "watching";
  return everWarned ? "early-warning" : undecided ? "ended" : "no-signal";
}

function nearestBoundary(tests: TestSettings, latest: TestStates): Distance | null {
  const distances = testsOf(tests).flatMap(([test, settings]) => {
    const state = latest[test.name];
    if (!state || decisionOf(state) === "no-signal") return [];
    const boundary = test.boundaries(settings, state).signal.value;
    return boundary < Infinity ? [{ test: test.name, statistic: state.statistic, boundary }] : [];
  });
  return distances.sort((a, b) => b.statistic / b.boundary - a.statistic / a.boundary)[0] ?? null;
}
