import { expect, test } from "vitest";
import { unguardedFlaws } from "../../../src/stats/checks/unguarded-flaws.js";
import { Target } from "../../../src/stats/fit/target.js";
import { replayLooks } from "../../../src/stats/looks/replay.js";
import { fitMixtures } from "../../../src/stats/models/time-to-death.js";
import { maximiseBounded } from "../../../src/stats/numerics/bfgs.js";
import { logGammaTail } from "../../../src/stats/numerics/distributions.js";
import { peakOf } from "../../../src/stats/numerics/golden-section.js";
import { Random } from "../../../src/stats/numerics/random.js";
import { checkSimulable } from "../../../src/stats/simulation/cases.js";
import { selectCases } from "../../../src/stats/timeline/case-series.js";
import { dataDigest } from "../../support/digest.js";
import { fitText } from "../../support/fit-text.js";
import { casesOf, fatalCase, inWindow } from "../../support/models.js";
import { fitOf, monitorOf, recordsOf, studyOf, termOf, WRITTEN_STUDY } from "../../support/records.js";

const model = "event-dependent-observation";
const random = new Random(2011);
const people = casesOf(80, () => fatalCase(random, 120, 10));
const endingOf = ({ periods, birth, death, events }) => {
  const end = periods.at(-1)[1];
  return { died: death === end, ageDays: end - birth, days: end - events[0] };
};

test("the gamma's log tail is right where the tail itself rounds to 0 or 1", () => {
  // Of shape 2 it is (1 + x) exp(-x).
  for (const x of [0.5, 5, 5000]) expect(logGammaTail(2)(x)).toBeCloseTo(Math.log1p(x) - x, 10);
  expect(logGammaTail(2)(1e-10) / -5e-21).toBeCloseTo(1, 6);
});

test("a climb follows a curved valley, and stops on a bound", () => {
  const f = ([x, y]) => -((1 - x) ** 2) - 10 * (y - x * x) ** 2;
  const within = (most) =>
    maximiseBounded(
      f,
      [-1, 1],
      [
        [-2, most],
        [-2, 2],
      ],
      1e-10,
    ).point;
  expect(within(2)).toEqual([expect.closeTo(1, 2), expect.closeTo(1, 2)]);
  expect(within(0.5)).toEqual([0.5, expect.closeTo(0.25, 3)]);
});

test("each mixture's chances add up to 1, and give its likelihood", () => {
  const endings = people.map(endingOf);
  for (const { chance, logLikelihood } of fitMixtures(endings)) {
    let total = chance({ died: false, ageDays: 20_050 }, 50);
    for (let days = 0; days <= 50; days++) total += chance({ died: true, ageDays: 20_000 + days }, days);
    expect(total).toBeCloseTo(1, 9);
    expect(endings.reduce((sum, each) => sum + Math.log(chance(each, each.days)), 0)).toBeCloseTo(logLikelihood, 6);
  }
});

test("a planted time to death is found, on the right clock", () => {
  // A fifth die after 5 days on average. The rest die at a rate that rises with the fourth power of age.
  const draw = new Random(7);
  const endings = Array.from({ length: 1200 }, () => {
    const age = 18_000 + draw.below(14_000) + 0.5;
    const later = 25_000 * ((age / 25_000) ** 5 + draw.exponential() / 20) ** 0.2 - age;
    const days = Math.round(draw.uniform() < 0.2 ? 5 * draw.exponential() : later);
    return { died: days <= 300, ageDays: age - 0.5 + Math.min(300, days), days: Math.min(300, days) };
  });
  const [best] = fitMixtures(endings).sort((a, b) => b.logLikelihood - a.logLikelihood);
  expect(best.clock).toBe("age");
  for (const age of [20_000, 30_000]) {
    const truth = 0.8 * Math.exp(-20 * (((age + 201) / 25_000) ** 5 - ((age + 0.5) / 25_000) ** 5));
    expect(Math.abs(best.chance({ died: false, ageDays: age + 200 }, 200) - truth)).toBeLessThan(0.05);
  }
});

test("the fit is the highest point of the likelihood written day by day, across a gap too", () => {
  const gapped = people.map((person) => {
    const [[, end]] = person.periods;
    return person.events[0] > 30
      ? {
          ...person,
          periods: [
            [0, 9],
            [25, end],
          ],
        }
      : person;
  });
  const [{ chance }] = fitMixtures(gapped.map(endingOf)).sort((a, b) => b.logLikelihood - a.logLikelihood);
  const logLikelihood = (beta) =>
    gapped.reduce((sum, person) => {
      const end = person.periods.at(-1)[1];
      const mass = (day) => chance(endingOf(person), end - day) * (inWindow(day, person.doses[0]) ? Math.exp(beta) : 1);
      let total = 0;
      for (const [from, to] of person.periods) for (let day = from; day <= to; day++) total += mass(day);
      return sum + Math.log(mass(person.events[0]) / total);
    }, 0);
  const { at, value } = peakOf(logLikelihood, -3, 3, 1e-6);
  const bend = (2 * value - logLikelihood(at - 0.001) - logLikelihood(at + 0.001)) / 0.001 ** 2;
  const fit = fitOf(gapped, { model });
  expect(termOf(fit)).toMatchObject({ logRi: expect.closeTo(at, 5), se: expect.closeTo(bend ** -0.5, 5) });
  expect(fit.logLikelihood).toBeCloseTo(value, 5);
  expect(fit.deaths.earlyEnds).toBe(people.filter(({ death }) => death !== undefined).length);
  expect(fitOf(gapped.toReversed(), { model }).deaths).toEqual(fit.deaths);
});

test("with no early end it is the standard model of first events, and says so", () => {
  const living = people.map((person) => ({ ...person, death: undefined, events: [...person.events, 119] }));
  const { deaths, ...fit } = fitOf(living, { model });
  expect(fit).toEqual(fitOf(living, { outcome: { codes: ["e"], events: "first" } }));
  expect(fitText({ ...fit, deaths })).toContain("this is the standard model's fit");
});

test("a death before or after the last observed day is no early end, and the first is pointed out", () => {
  const periods = [[0, 99]];
  const fit = fitOf(
    [98, 100].map((death) => ({ periods, death, doses: [5], events: [death - 90] })),
    { model },
  );
  expect(fit.deaths).toEqual({ earlyEnds: 0, observedAfterDeath: 1, mixtures: [] });
  expect(fitText(fit)).toContain("Observation goes on after the death of 1 case");
});

test.each([
  ["one case, who died", people.filter(({ death }) => death).slice(0, 1)],
  ["only deaths", people.filter(({ death }) => death)],
  [
    "only deaths on the day",
    people.map((each) => ({ ...each, death: each.events[0], periods: [[0, each.events[0]]] })),
  ],
])("%s gives finite numbers", (_, cases) => {
  JSON.stringify(fitOf(cases, { model }), (key, value) => {
    if (typeof value === "number") expect(Number.isFinite(value), key).toBe(true);
    return value;
  });
});

test.each([{ age: "auto", calendar: "auto" }, { calendar: { knots: ["1970-01-01", "1970-05-01"] } }])(
  "it takes the baseline %j",
  (baseline) => {
    const { logRi, se } = termOf(fitOf(people, { model, ...baseline }));
    expect(Math.abs(logRi - Math.log(2))).toBeLessThan(3 * se);
  },
);

test("deaths that it allows for fail no check, and other early ends still do", () => {
  const checks = (cases, changes) => fitOf(cases, changes).diagnostics?.map(({ check }) => check);
  const long = casesOf(60, () => fatalCase(random, 700, 10));
  expect(checks(long, {})).toEqual(["ends-at-event"]);
  expect(checks(long, { model })).toBeUndefined();
  expect(
    checks(
      long.map((person) => ({ ...person, death: undefined })),
      { model },
    ),
  ).toEqual(["ends-at-event"]);
});

test("a look knows no later death, and its digest covers those that it knows", () => {
  const monitor = monitorOf({ accumulate: "cumulative" }, { study: { ...WRITTEN_STUDY, model } });
  const [, look] = replayLooks(monitor, recordsOf(people), 2);
  const then = people
    .filter(({ events }) => events[0] < 80)
    .map((each) => (each.death < 80 ? each : { ...each, death: undefined, periods: [[0, 79]] }));
  const series = selectCases(recordsOf(then), monitor.study);
  expect(look.sprt.statistic).toBeCloseTo(new Target(series, "v:risk").logLikelihoodRatio(2), 6);
  const undying = selectCases(recordsOf(then.map((each) => ({ ...each, death: undefined }))), monitor.study);
  expect(dataDigest(series)).not.toBe(dataDigest(undying));
  expect(unguardedFlaws(monitor).join()).not.toContain("fatal");
});

test("a plan is refused, with the reason", () => {
  expect(() => checkSimulable(studyOf({ model }))).toThrow(/times of death/);
});
