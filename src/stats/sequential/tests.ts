import { cusum, defaultCusum } from "./cusum.js";
import { maxSprt } from "./max-sprt.js";
import { type Crossing, decisionOf, type SequentialTest, type TestState } from "./sequential-test.js";
import { sprt } from "./sprt.js";

const REGISTERED = { sprt, cusum, maxSprt } as const;

type Registered = typeof REGISTERED;
export type TestName = keyof Registered;
export type CrossingKind = Registered[TestName]["alerts"]["signal"]["kind"];

/** Of the tests that a monitor runs. */
export type TestSettings = { readonly [Name in TestName]?: Parameters<Registered[Name]["step"]>[0] };
export type TestStates = { readonly [Name in TestName]?: ReturnType<Registered[Name]["step"]> };

export type NamedTest = SequentialTest<object, TestState, CrossingKind> & { readonly name: TestName };

/** Every test, in the order in which they are shown. */
export const TESTS: readonly NamedTest[] = Object.entries(REGISTERED).map(([name, test]) => ({
  ...test,
  name: name as TestName,
}));

export function testNamed(name: TestName): NamedTest {
  return TESTS.find((test) => test.name === name) as NamedTest;
}

/** The tests that a monitor runs, each with its settings. */
export function testsOf(surveillance: TestSettings): [NamedTest, object][] {
  return TESTS.flatMap((test) => {
    const settings = surveillance[test.name];
    return settings ? [[test, settings]] : [];
  });
}

/** The tests that a look holds, each with its state. */
export function statesOf(look: TestStates): [NamedTest, TestState][] {
  return testsOf(look as TestSettings) as [NamedTest, TestState][];
}

/** The tests that reach a decision, or raise an alarm, at this look. */
export function newCrossings(
  look: TestStates,
  previous: TestStates | undefined,
): { test: NamedTest; state: TestState; crossing: Crossing }[] {
  return statesOf(look).flatMap(([test, state]) => {
    const [before, crossing] = [previous?.[test.name], decisionOf(state)];
    const stands = !test.restarts && before && decisionOf(before) === crossing;
    return crossing === "continue" || stands ? [] : [{ test, state, crossing }];
  });
}

export function newSignals(look: TestStates, previous: TestStates | undefined): NamedTest[] {
  return newCrossings(look, previous).flatMap(({ test, crossing }) => (crossing === "signal" ? [test] : []));
}

export function showsSignal(look: TestStates | undefined): boolean {
  return statesOf(look ?? {}).some(([, state]) => decisionOf(state) === "signal");
}

/** Whether every test that stops has stopped with no signal. False where there is no such test. */
export function showsNoSignal(look: TestStates): boolean {
  const stopping = statesOf(look).filter(([test]) => !test.restarts);
  return stopping.length > 0 && stopping.every(([, state]) => decisionOf(state) === "no-signal");
}

/** The tests that say what a monitor looks for. The default CUSUM only follows the others. */
export function chosenTests(surveillance: TestSettings): [NamedTest, object][] {
  const { cusum: own, ...others } = surveillance;
  const follows =
    own?.threshold === undefined &&
    own?.relativeIncidence === defaultCusum(others).relativeIncidence &&
    testsOf(others).length > 0;
  return testsOf(follows ? others : surveillance);
}

/** The relative incidences that a monitor's tests are set to detect. */
export function alternativesOf(surveillance: TestSettings): number[] {
  return chosenTests(surveillance).flatMap(([test, settings]) => test.alternative(settings) ?? []);
}

/** A value for each test, under its name. */
export function byTest<Value>(value: (test: NamedTest) => Value): Record<TestName, Value> {
  return Object.fromEntries(TESTS.map((test) => [test.name, value(test)])) as Record<TestName, Value>;
}

export function kindsOf(crossing: Crossing): CrossingKind[] {
  return TESTS.flatMap(({ alerts }) => alerts[crossing]?.kind ?? []);
}

/** The test and the decision behind an alert of this kind, if a test raises it. */
export function crossingOf(kind: string): { test: NamedTest; crossing: Crossing } | undefined {
  for (const crossing of ["signal", "no-signal"] as const) {
    const test = TESTS.find(({ alerts }) => alerts[crossing]?.kind === kind);
    if (test) return { test, crossing };
  }
  return undefined;
}
