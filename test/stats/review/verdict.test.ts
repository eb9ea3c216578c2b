import { expect, test } from "vitest";
import {
  attributableEvents,
  isVague,
  supportBesideReference,
  supportOf,
  verdictOf,
} from "../../../src/stats/review/verdict.js";

const NOTHING = { logRi: null, se: null, ri: null, lower: null, upper: null, profileLower: null, profileUpper: null };
const effect = (ri: number, profileLower: number, profileUpper = 100) => ({
  ...NOTHING,
  status: "ok",
  ri,
  logRi: Math.log(ri),
  profileLower,
  profileUpper,
});
const infinite = (profileLower: number) => ({ ...NOTHING, status: "infinite", profileLower });
const ZERO = { ...NOTHING, status: "zero", profileUpper: 3 };
const UNIDENTIFIED = { ...NOTHING, status: "unidentified" };

// Half of 4 on the log scale is 2.
test.each([
  ["a small estimate whose interval is just above 1", effect(1.1, 1.001), "holds"],
  ["an interval that starts at 1", effect(4, 1), "less-certain"],
  ["exactly half the main estimate", effect(2, 0.9), "less-certain"],
  ["just under half", effect(1.99, 0.9), "weakens"],
  ["no event in the window", ZERO, "weakens"],
  ["every event in the window, of many", infinite(1.5), "holds"],
  ["every event in the window, of few", infinite(0.5), "less-certain"],
  ["no estimate", UNIDENTIFIED, "uninformative"],
])("beside a relative incidence of 4, a refit with %s", (_, refit, bearing) => {
  expect(supportOf(effect(4, 2.5), refit)).toBe(bearing);
});

test("an infinite main estimate is measured by its lower limit", () => {
  expect([3.01, 2.99].map((ri) => supportOf(infinite(9), effect(ri, 0.9)))).toEqual(["less-certain", "weakens"]);
});

test.each([
  ["keeps the excess", effect(4, 2), effect(1.9, 0.9), "weakens"],
  ["has lost it already", effect(1.9, 0.9), effect(1, 0.5), "uninformative"],
  ["has no estimate", UNIDENTIFIED, effect(1, 0.5), "uninformative"],
  ["has lost most of what the refit loses", effect(2.25, 0.9), effect(1.51, 0.8), "less-certain"],
  ["has lost less than the refit then does", effect(2.25, 0.9), effect(1.49, 0.8), "weakens"],
  ["is far higher than the main estimate", effect(30, 9), effect(3, 0.9), "less-certain"],
])("beside 4, a refit whose reference %s", (_, reference, refit, bearing) => {
  expect(supportBesideReference(effect(4, 2.5), reference, refit)).toBe(bearing);
});

// The main interval spans a factor of 4, so twice its width is a factor of 16.
test.each([
  [effect(2, 0.5, 8.1), true],
  [effect(2, 0.5, 7.9), false],
  [effect(0.5, 0.05, 3.9), false],
  [effect(9, 1.1, 90), false],
  [infinite(0.5), true],
])("only a wide interval that holds both 1 and the main estimate is vague: %#", (refit, vague) => {
  expect(isVague(effect(4, 2, 8), refit)).toBe(vague);
});

test("a doubt keeps an excess from holding, and hides no worse verdict", () => {
  const verdicts = [["holds"], ["weakens"], []].map((bearings) => verdictOf(effect(4, 2.5), bearings, true));
  expect(verdicts).toEqual(["less-certain", "depends", "untested"]);
});

test("profile limits decide, and Wald's only where there are none", () => {
  const wald = { ...effect(3, 0.9), lower: 1.2, upper: 7.5 };
  expect(verdictOf(wald, ["holds"])).toBe("no-clear-excess");
  expect(verdictOf({ ...wald, profileLower: null, profileUpper: null }, ["holds"])).toBe("holds");
});

test.each([
  [["holds", "less-certain", "weakens"], "depends"],
  [["holds", "less-certain", "uninformative"], "less-certain"],
  [["uninformative", "holds"], "holds"],
  [["uninformative"], "untested"],
  [[], "untested"],
])("the worst of %j gives the verdict %s", (bearings, verdict) => {
  expect(verdictOf(effect(4, 2.5), bearings)).toBe(verdict);
});

test("without a clear excess, no refit changes the verdict", () => {
  for (const main of [effect(4, 1), effect(0.2, 0.1, 0.4), infinite(0.5), ZERO, UNIDENTIFIED]) {
    expect(verdictOf(main, ["holds", "weakens"])).toBe("no-clear-excess");
  }
});

const counted = (main) => attributableEvents({ ...main, events: 60, targetEvents: 20 });

test("of 20 events in the window, those attributable are the excess, with its limits", () => {
  // 20 has the exact Poisson limits 12.22 and 30.89. The 5 usual events rest on 40 others, and so lie between 3.67 and 6.82.
  const raised = counted({ ...effect(4, 2.4, 6.8), se: Math.sqrt(1 / 20 + 1 / 40) });
  expect(raised.events).toBeCloseTo(15, 10);
  expect(raised.lower).toBeCloseTo(15 - Math.hypot(20 - 12.22, 6.82 - 5), 1);
  expect(raised.upper).toBeCloseTo(15 + Math.hypot(30.89 - 20, 5 - 3.67), 1);
  expect(counted(infinite(5))).toEqual({
    events: 20,
    lower: expect.closeTo(12.22, 1),
    upper: expect.closeTo(30.89, 1),
  });
});

test("no fewer than none are attributable, and nothing without an estimate", () => {
  expect(counted(effect(2, 0.5, 5))).toMatchObject({ events: 10, lower: 0 });
  expect(counted(effect(0.5, 0.2, 0.8))).toEqual({ events: 0, lower: 0, upper: 0 });
  expect(counted(UNIDENTIFIED)).toBeNull();
});
