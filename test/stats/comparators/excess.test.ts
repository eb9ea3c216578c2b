import { expect, test } from "vitest";
import { excessEvents } from "../../../src/stats/comparators/excess.js";
import { ComparedTarget } from "../../../src/stats/comparators/likelihood.js";
import { maskLook } from "../../../src/stats/masking/looks.js";
import { Random } from "../../../src/stats/numerics/random.js";
import { campaign, EVERYONE, looksOf, monitorWith, some } from "../../support/population.js";

function summaryOf(inside: number, outside: number, controlRatio: number) {
  const events = inside + outside;
  const counts = { cases: events, events, targetEvents: inside };
  return new ComparedTarget({ counts, inside, tosses: [[1 / (1 + controlRatio), events]], mean: 0 }).summary();
}

test.each(["standard", "guarded"])(
  "Medicare's counts of 2018-19 give the published excess and its limits, under the %s model",
  (model) => {
    // 16 events on days 8 to 21 and 26 on days 43 to 84, after 7,453,690 doses (J Infect Dis 223:416).
    const exposures = [
      { name: "v", codes: ["v"], windows: [{ name: "risk", from: 8, to: 21 }], comparison: { from: 43, to: 84 } },
    ];
    const people = [
      ...some(16, { doses: [0], events: [10] }),
      ...some(26, { doses: [0], events: [50] }),
      ...some(58, { doses: [0] }),
    ];
    const study = { exposures, model, age: { cutsDays: [] }, calendar: { cuts: [] } };
    const [{ soFar }] = looksOf(monitorWith({ denominators: true, every: "100 days" }, study), people);
    expect(soFar.doses).toBe(100);
    const { estimate, lower, upper } = soFar.excessPerMillionDoses;
    expect([estimate, lower, upper].map((each) => ((each * 100) / 7_453_690).toFixed(2))).toEqual([
      "0.98",
      "-0.02",
      "1.82",
    ]);
  },
);

/** The counts that a Poisson variable is at all likely to take, with their chances. */
function poisson(mean: number) {
  const chances = [];
  for (let count = 0, log = -mean; count < mean || log > -9; log += Math.log(mean / ++count))
    if (log > -9) chances.push([count, Math.exp(log)]);
  return chances;
}

// Summed over the counts, so there is no sampling error. Counts are whole numbers, so no interval holds 95% everywhere.
// The published limits are held to their figures above. They cover less, so their misses are printed and not counted here.
test.each([1, 3, 8])("the limits cover the true excess, with %d times the days to compare", (controlRatio) => {
  const known = new Map();
  const limitsAt = (inside: number, outside: number) => {
    const key = `${inside} ${outside}`;
    if (!known.has(key)) known.set(key, excessEvents(summaryOf(inside, outside, controlRatio)));
    return known.get(key);
  };
  for (const ratio of [0.3, 0.5, 1, 1.5, 2, 3, 8]) {
    const covered = [0.3, 3, 6, 10, 30].map((usual) => {
      const truth = usual * (ratio - 1);
      const missed = { own: 0, published: 0 };
      for (const [inside, p] of poisson(ratio * usual)) {
        for (const [outside, q] of poisson(usual * controlRatio)) {
          const excess = limitsAt(inside, outside);
          if (!excess || (truth >= excess.lower && truth <= excess.upper)) continue;
          missed[inside >= 10 && excess.estimate > 0 && excess.lower <= 0 ? "published" : "own"] += p * q;
        }
      }
      return { own: 1 - missed.own, all: 1 - missed.own - missed.published };
    });
    if (process.env.SHOW) console.log(controlRatio, ratio, covered.map(({ all }) => (100 * all).toFixed(1)).join(" "));
    expect(Math.min(...covered.map(({ own }) => own))).toBeGreaterThan(ratio > 1 ? 0.95 : 0.93);
    if (ratio >= 1) expect(covered.at(-1).all).toBeLessThan(0.975);
  }
});

test("no event after few doses rules out little", () => {
  // The exact Poisson limit for a count of 0 is 3.69.
  expect(excessEvents(summaryOf(0, 1, 999)).upper).toBeCloseTo(3.69, 1);
});

test("it is bounded where the ratio has no estimate, and agrees with the interval shown about an effect", () => {
  expect(excessEvents(summaryOf(6, 0, 3))).toMatchObject({ estimate: 6, upper: expect.closeTo(13.06, 1) });
  expect(excessEvents(summaryOf(0, 8, 3))).toMatchObject({ estimate: expect.closeTo(-8 / 3, 9) });
  for (let inside = 1; inside < 12; inside++) {
    for (let outside = 1; outside < 30; outside++) {
      const summary = summaryOf(inside, outside, 5);
      expect(excessEvents(summary).lower > 0).toBe(summary.profileLower > 1);
    }
  }
});

test("a dose counts by the share of its window that has been seen", () => {
  const cases = [...some(6, { doses: [0], events: [5] }), ...some(6, { events: [5] })];
  const people = [...cases, ...some(94, { doses: [0] }), ...some(200, { doses: [22] }), ...some(194)];
  const [{ soFar }] = looksOf(monitorWith({ comparators: [EVERYONE], decidedBy: "all" }), people);
  // 6 of 100 against 6 of 400, and 200 doses with half their windows.
  expect(soFar.doses).toBe(300);
  expect(soFar.excessPerMillionDoses.estimate).toBeCloseTo((4.5 / 200) * 1e6, 3);
});

test("the excess and a comparator's counts are hidden with the counts that they would give away", () => {
  const monitor = monitorWith({ comparators: [EVERYONE] });
  const [few] = looksOf(monitor, [
    ...some(2, { doses: [0], events: [5] }),
    ...some(9, { doses: [3], events: [20] }),
    ...some(50),
  ]);
  expect(few.soFar.excessPerMillionDoses).not.toBeNull();
  expect(maskLook(few, 5).soFar).toMatchObject({ doses: 11, targetEvents: null, excessPerMillionDoses: null });
  expect(maskLook(few, 5).comparators[0].soFar).toMatchObject({ targetEvents: null, expectedEvents: null });

  const people = campaign(new Random(1), 3000, 8);
  const looks = looksOf(
    monitorWith({ comparators: [EVERYONE], every: "120 days" }),
    [...people, ...some(2, { doses: [150] })],
    2,
  );
  const [first, second] = looks.map((look) => maskLook(look, 5));
  expect(first.soFar).toEqual(looks[0].soFar);
  expect(first.comparators[0].soFar).toEqual(looks[0].comparators[0].soFar);
  expect(second.soFar).toMatchObject({ doses: null, excessPerMillionDoses: null });
});
