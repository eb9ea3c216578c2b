import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { fitSeries } from "../../../src/stats/fit/fit.js";
import { Target } from "../../../src/stats/fit/target.js";
import { StepRates } from "../../../src/stats/guarded/step-rates.js";
import { maximiseLarge } from "../../../src/stats/numerics/newton-cg.js";
import { Random } from "../../../src/stats/numerics/random.js";
import { selectCases, WHOLE_RECORD } from "../../../src/stats/timeline/case-series.js";
import * as arbitrary from "../../support/arbitrary.js";
import { fitText } from "../../support/fit-text.js";
import { suited } from "../../support/models.js";
import { fitOf, type Person, recordsOf, studyOf, termOf } from "../../support/records.js";

const NO_STEPS = { model: "guarded", age: {}, calendar: {} };
const windowOf = (from: number, to: number, name = "risk") => ({ name, from, to });
const vaccine = (windows, rest = {}) => ({ name: "v", codes: ["v"], windows, ...rest });
const targetOf = (people: Person[], study, term = "v:risk") =>
  new Target(selectCases(recordsOf(people), studyOf(study)), term);
const after = (day: number, dose: number, from = 1, to = 10) => day - dose >= from && day - dose <= to;

/** For each plan of doses and each day, as many cases as the rate says. The event cancels every later dose. */
function everyDay(
  plans: Person["doses"][],
  rate: (day: number, doses, plan: number) => number,
  rest = (_plan: number) => ({}),
): Person[] {
  return plans.flatMap((plan, at) =>
    Array.from({ length: 84 }, (_, day) => day).flatMap((day) => {
      const doses = plan.filter((dose) => (dose.start ?? dose) < day);
      return Array.from({ length: rate(day, doses, at) }, () => ({
        periods: [[0, 83]],
        doses,
        events: [day],
        ...rest(at),
      }));
    }),
  );
}

const PLANS = [[], [3], [5, 30], [12, 19], [20, 45, 70], [33, 60], [50, 78], [-4, 25], [-40, -20, 8]];
const ONE_WINDOW = { exposures: [vaccine([windowOf(1, 10)])] };

describe("records that hold exactly the expected number of cases", () => {
  test.each([1, 3])("give a relative incidence of %d, though events cancel doses", (truth) => {
    const people = everyDay(PLANS, (day, doses) => (doses.some((dose) => after(day, dose)) ? truth : 1));
    expect(termOf(fitOf(people, { ...ONE_WINDOW, ...NO_STEPS })).ri).toBeCloseTo(truth, 9);
    expect(termOf(fitOf(people, ONE_WINDOW)).ri).toBeGreaterThan(1.2 * truth);
  });

  test("give it through an outbreak, by the automatic steps alone", () => {
    const outbreak = (day: number) => (day >= 14 && day < 42 ? 4 : 1);
    const people = everyDay(PLANS, (day, doses) => outbreak(day) * (doses.some((dose) => after(day, dose)) ? 2 : 1));
    expect(termOf(fitOf(people, { ...ONE_WINDOW, model: "guarded" })).ri).toBeCloseTo(2, 2);
    expect(termOf(fitOf(people, { ...ONE_WINDOW, ...NO_STEPS })).ri).toBeGreaterThan(2.2);
  });

  test("give it beside age groups and seasons", () => {
    const birth = (plan: number) => -400 - 7 * plan;
    const rate = (day, doses, plan) =>
      (day - birth(plan) < 460 ? 3 : 1) * (day < 31 ? 1 : 2) * (doses.some((dose) => after(day, dose)) ? 2 : 1);
    const people = everyDay(PLANS, rate, (plan) => ({ birth: birth(plan) }));
    const study = { ...ONE_WINDOW, ...NO_STEPS, age: { cutsDays: [460] }, season: { cuts: ["02-01", "12-01"] } };
    expect(termOf(fitOf(people, study)).ri).toBeCloseTo(2, 2);
  });

  // Other terms are shrunk by half an event, which moves these by under 1%.
  const near = (fit, truths) => {
    for (const [name, truth] of Object.entries<number>(truths)) expect(termOf(fit, name).ri / truth).toBeCloseTo(1, 2);
  };

  test("give each window and each exposure its own, and no evidence against a harmless one", () => {
    const plans = PLANS.map((doses, at) => [...doses, { code: "w", start: (doses[0] ?? 40) + 2 + at }]);
    const people = everyDay(plans, (day, doses) => {
      const last = doses.findLast((dose) => typeof dose === "number") ?? -99;
      return (after(day, last, 1, 4) ? 4 : after(day, last, 5, 10) ? 2 : 1) * 2;
    });
    const exposures = [
      vaccine([windowOf(1, 4, "early"), windowOf(5, 10, "late")]),
      { name: "w", codes: ["w"], windows: [windowOf(1, 10)] },
    ];
    const fit = fitOf(people, { exposures, ...NO_STEPS });
    near(fit, { "v:early": 4, "v:late": 2, "w:risk": 1 });
    expect(fit.tests).toMatchObject([
      { df: 2, p: expect.closeTo(0, 6) },
      { df: 1, statistic: expect.closeTo(0, 2) },
    ]);
    expect(targetOf(people, { exposures, ...NO_STEPS }, "w:risk").maxLogLikelihoodRatio()).toBeLessThan(0.01);
  });

  test("give each dose and each sex its own", () => {
    const plans = [
      [5, 30],
      [12, 40],
      [20, 45],
      [33, 60],
      [50, 70],
      [2, 22],
    ];
    const rate = (day, doses, plan) => 3 * (plan % 2 === 0 && after(day, doses[1]) ? 5 : 1);
    const people = everyDay(plans, rate, (plan) => ({ sex: plan % 2 ? "f" : "m" }));
    const fit = fitOf(people, { exposures: [vaccine([windowOf(1, 10)], { byDose: true, by: "sex" })], ...NO_STEPS });
    near(fit, { "v#1:risk[sex=m]": 1, "v#2:risk[sex=m]": 5, "v#1:risk[sex=f]": 1, "v#2:risk[sex=f]": 1 });
  });

  test("give 1 when those who die, or leave with no death recorded, are observed to the planned end", () => {
    const living = everyDay(PLANS, () => 1);
    const dead = living.map((person) => ({
      ...person,
      periods: [[0, Math.min(83, person.events[0] + 2)]],
      death: person.events[0] + 2,
    }));
    const study = { ...ONE_WINDOW, ...NO_STEPS };
    const known = fitOf([...living, ...dead], study);
    expect([termOf(known).ri, known.diagnostics]).toEqual([expect.closeTo(1, 9), undefined]);
    const left = dead.map((person) => ({ ...person, death: undefined }));
    expect(termOf(fitOf([...living, ...left], study)).ri).toBeCloseTo(1, 2);
    const standard = fitOf([...living, ...left], ONE_WINDOW);
    expect(standard.diagnostics).toMatchObject([{ check: "ends-at-event", result: "fail" }]);
  });

  test("give 1 when periods run past deaths that have nothing to do with the event", () => {
    const dead = everyDay(
      [[3], [12]],
      (day) => Number(day <= 40),
      () => ({
        death: 40,
        periods: [
          [0, 50],
          [60, 83],
        ],
      }),
    );
    const study = { ...ONE_WINDOW, ...NO_STEPS, model: { kind: "guarded", fatalWithinDays: 0 } };
    const people = [...everyDay(PLANS, () => 1), ...dead.filter(({ events }) => events[0] < 40)];
    const ended = people.map((person) => (person.death ? { ...person, periods: [[0, 40]] } : person));
    expect(fitOf(people, study).terms).toEqual(fitOf(ended, study).terms);
    expect(termOf(fitOf(people, study)).ri).toBeCloseTo(1, 1);
  });
});

describe("cases dosed on their first day, with half their days in the window", () => {
  const cases = (inside: number, outside: number): Person[] =>
    Array.from({ length: inside + outside }, (_, i) => ({
      periods: [[0, 19]],
      doses: [0],
      events: [i < inside ? 4 : 15],
    }));

  test("have the binomial likelihood", () => {
    const target = targetOf(cases(9, 3), NO_STEPS);
    expect(target.logLikelihoodRatio(2)).toBeCloseTo(9 * Math.log(4 / 3) + 3 * Math.log(2 / 3), 9);
    expect(target.maxLogLikelihoodRatio()).toBeCloseTo(9 * Math.log(1.5) + 3 * Math.log(0.5), 9);
    const [summary, standard] = [target.summary(), termOf(fitOf(cases(9, 3)))];
    expect(summary).toMatchObject({
      ri: expect.closeTo(3, 9),
      se: expect.closeTo(Math.sqrt(1 / 9 + 1 / 3), 9),
      expectedEvents: expect.closeTo(6, 9),
    });
    expect([summary.profileLower, summary.profileUpper]).toEqual([
      expect.closeTo(standard.profileLower, 4),
      expect.closeTo(standard.profileUpper, 3),
    ]);
  });

  test("count in full where the estimate does not exist", () => {
    const [all, none] = [targetOf(cases(6, 0), NO_STEPS), targetOf(cases(0, 6), NO_STEPS)];
    expect([all.summary().status, all.maxLogLikelihoodRatio()]).toEqual([
      "infinite",
      expect.closeTo(6 * Math.log(2), 9),
    ]);
    expect([none.summary().status, none.logLikelihoodRatio(3)]).toEqual(["zero", expect.closeTo(6 * Math.log(0.5), 9)]);
    expect(none.maxLogLikelihoodRatio()).toBe(0);
  });

  test("say nothing until there are days after the window", () => {
    const target = targetOf(
      cases(8, 0).map((person) => ({ ...person, periods: [[0, 9]] })),
      NO_STEPS,
    );
    expect([target.summary().status, target.logLikelihoodRatio(2)]).toEqual(["unidentified", 0]);
  });
});

const randomCases = (count: number, random = new Random(1)): Person[] =>
  Array.from({ length: count }, () => {
    const [start, dose] = [random.below(20), random.below(70)];
    const periods = [
      [start, 50],
      [56, 80 + random.below(40)],
    ];
    return {
      birth: -300 - random.below(100),
      periods,
      doses: [dose, dose + 15 + random.below(20)],
      events: [random.uniform() < 0.5 ? 20 + random.below(31) : 56 + random.below(25)],
    };
  });

test("the dead are not observed past the age at which the records of the living stop", () => {
  const children = randomCases(60).map((person) => ({ ...person, periods: [[0, person.birth + 500]] }));
  const died = children.map((person, i) =>
    i % 4 ? person : { ...person, periods: [[0, person.events[0]]], death: person.events[0] },
  );
  const latest = { birth: -200, periods: [[0, 300]], events: [50] };
  expect(fitOf([...died, latest], NO_STEPS).terms).toEqual(fitOf([...children, latest], NO_STEPS).terms);
});

test("nothing that happens after a case's event changes a result", () => {
  const people = randomCases(80);
  const changed = people.map((person, i) => {
    const [event] = person.events;
    return {
      ...person,
      doses: [...person.doses.filter((dose) => dose <= event), ...(i % 2 ? [event + 1] : [])],
      events: [event, event + 1],
    };
  });
  const study = { model: { kind: "guarded", vaccineesOnly: false } };
  expect(fitOf(changed, study).terms).toEqual(fitOf(people, study).terms);
});

test("the steps' rates are the standard model's, and a case's influence is the slope of a refit", () => {
  const people = randomCases(300).map((person) => ({ ...person, doses: [] }));
  const study = { age: { cutsDays: [380, 420] }, calendar: { cuts: ["1970-02-05", "1970-03-05"] } };
  const rates = new StepRates(selectCases(recordsOf(people), studyOf(study)));
  // The standard model has no weekdays.
  rates.layout.free.fill(0, -7);
  const weights = new Float64Array(people.length).fill(1);
  // Finite differences need a closer fit than scores do.
  const fit = (weights) => {
    rates.fit(weights);
    maximiseLarge(rates, rates.layout.free, rates.point);
  };
  fit(weights);
  const mass = (index, from, to, sums?, multiple?) => {
    const masses = [];
    rates.measure(index, { count: 1, from: [from], to: [to], sum: [1] }, masses, sums, [multiple]);
    return masses[0];
  };
  const young = people.findIndex(({ birth }) => 40 - birth < 380);
  expect(mass(young, 35, 35) / mass(young, 34, 34)).toBeCloseTo(
    termOf(fitOf(people, study), "calendar:1970-02-05").ri,
    2,
  );

  const share = () => mass(0, 30, 65) / mass(0, -999, 999);
  const [sum, whole] = [rates.newSums(2), mass(0, -999, 999)];
  mass(0, 30, 65, sum, 1 / whole);
  mass(0, -999, 999, sum, -share() / whole);
  const influence = rates.influenceOn(sum, 1);
  for (const index of [1, 2, 3]) {
    const [up, down] = [1.1, 0.9].map((weight) => {
      fit(weights.with(index, weight));
      return share();
    });
    expect((up - down) / 0.2 / influence[index]).toBeCloseTo(1, 2);
  }
});

test("cases who share a birth, with gaps and several age steps, have the likelihood of a day-by-day sum", () => {
  const random = new Random(5);
  const people = Array.from({ length: 40 }, () => {
    const start = random.below(40);
    const gap = start + 1 + random.below(30);
    const periods = [
      [start, gap],
      [gap + 2 + random.below(9), gap + 11 + random.below(30)],
    ];
    return { birth: -7 * random.below(3), periods, events: [periods[random.below(2)][random.below(2)]] };
  });
  const cutsDays = [10, 25, 26, 50, 80, 400];
  const study = studyOf({ age: { cutsDays }, calendar: { cuts: ["1970-02-05"] } });
  const rates = new StepRates(selectCases(recordsOf(people), study));
  const weights = Float64Array.from(people, () => random.exponential());
  rates.fit(weights);
  // Two calendar steps, one season, seven ages, then the weekdays from the first observed day on.
  const first = Math.min(...people.map(({ periods }) => periods[0][0]));
  const byDays = (point) =>
    people.reduce((sum, { birth, periods, events }, index) => {
      const log = (day) =>
        point[Number(day >= 35)] +
        point[2] +
        point[10 + ((day - first) % 7)] +
        point[3 + cutsDays.filter((cut) => day - birth >= cut).length];
      const days = periods.flatMap(([from, to]) => Array.from({ length: to - from + 1 }, (_, at) => from + at));
      return sum + weights[index] * (log(events[0]) - Math.log(days.reduce((all, day) => all + Math.exp(log(day)), 0)));
    }, 0) - point.reduce((sum, each) => sum + 0.005 * each ** 2, 0);
  const [point, direction, product] = [0, 0, 0].map(() => rates.gradient.map(() => random.normal()));
  const moved = (by) => point.map((each, at) => each + by * direction[at]);
  const [up, down] = [1e-5, -1e-5].map((by) => {
    rates.evaluate(moved(by));
    return rates.gradient.slice();
  });
  expect(rates.evaluate(point)).toBeCloseTo(byDays(point), 9);
  rates.multiply(direction, product);
  for (const [at, each] of point.entries()) {
    const slope = (byDays(point.with(at, each + 1e-5)) - byDays(point.with(at, each - 1e-5))) / 2e-5;
    expect(rates.gradient[at]).toBeCloseTo(slope, 6);
    expect(product[at]).toBeCloseTo((down[at] - up[at]) / 2e-5, 6);
  }
});

test("untidy, sparse records never fail, and every number is finite", () => {
  const chosen = studyOf({ model: "guarded" });
  const clips = fc.constantFrom(WHOLE_RECORD, { from: -10, through: 25, knownThrough: 30 });
  const property = fc.property(
    fc.array(arbitrary.person, { maxLength: 20, size: "max" }),
    arbitrary.study,
    clips,
    fc.boolean(),
    (people, study, clip, auto) => {
      const steps = auto ? { age: chosen.age, calendar: chosen.calendar } : {};
      const series = selectCases(recordsOf(people), suited({ ...study, ...steps }, chosen), clip);
      const fit = fitSeries(series);
      const looks = fit.terms
        .map(({ term }) => new Target(series, term))
        .map((target) => [target.summary(), target.logLikelihoodRatio(2), target.maxLogLikelihoodRatio()]);
      JSON.stringify([fit, looks], (key, value) => {
        if (typeof value === "number" && !Number.isFinite(value)) throw new Error(`${key} is ${value}`);
        return value;
      });
      expect(fitText(fit)).not.toMatch(/NaN|undefined/);
      for (const { status, profileLower, ri, profileUpper } of fit.terms) {
        if (status === "ok") expect((profileLower ?? 0) < ri && ri < (profileUpper ?? Infinity)).toBe(true);
      }
    },
  );
  fc.assert(property, arbitrary.runs(60));
});

test.each([
  [{ exposures: [vaccine([windowOf(-28, -1, "pre"), windowOf(1, 10)])] }, /no pre-exposure window/],
  [{ cases: "exposed" }, /needs all cases/],
  [{ age: { knotsDays: [0, 100] } }, /no spline/],
  [{ calendar: "automatic" }, /auto/],
])("%j is refused", (study, words) => {
  expect(() => studyOf({ model: "guarded", ...study })).toThrow(words);
});
