// Seeded simulations of bias and coverage. docs/models.md reports them at FUZZ=4, which runs four times as many.
import { expect, test } from "vitest";
import { fitSeries } from "../../../src/stats/fit/fit.js";
import { Random } from "../../../src/stats/numerics/random.js";
import { selectCases } from "../../../src/stats/timeline/case-series.js";
import { runs } from "../../support/arbitrary.js";
import { casesOf, eventDays, fatalCase, inWindow } from "../../support/models.js";
import { type Person, recordsOf, studyOf, termOf } from "../../support/records.js";

const mean = (values) => values.reduce((sum, value) => sum + Number(value), 0) / values.length;
const riskWindow = (window) => ({
  exposures: [{ name: "v", codes: ["v"], windows: [{ name: "risk", from: 0, ...window }] }],
});

/** Fits the standard model and another to each simulated study. */
function compare(label: string, count: number, truth: number, changes, draw: (random: Random) => Person[]) {
  const studies = [studyOf({ ...changes, model: "standard" }), studyOf(changes)];
  const fits = Array.from({ length: runs(count).numRuns }, (_, run) => {
    const records = recordsOf(draw(new Random(2011, run)));
    return studies.map((study) => fitSeries(selectCases(records, study), { profile: false }));
  });
  const [standard, model] = [0, 1].map((which) => {
    const terms = fits.map((pair) => termOf(pair[which]));
    expect(new Set(terms.map(({ status }) => status))).toEqual(new Set(["ok"]));
    return {
      ri: Math.exp(mean(terms.map(({ logRi }) => logRi))),
      coverage: mean(terms.map(({ lower, upper }) => lower <= truth && truth <= upper)),
      se: Math.sqrt(mean(terms.map(({ se }) => se ** 2))),
    };
  });
  console.info(label, fits.length, JSON.stringify({ standard, model }));
  return { standard, model, fits: fits.map((pair) => pair[1]) };
}

function expectRecovery({ standard, model }, truth: number) {
  expect(Math.abs(Math.log(standard.ri / truth))).toBeGreaterThan(0.15);
  expect(Math.abs(Math.log(model.ri / truth))).toBeLessThan(0.05);
  expect(standard.coverage).toBeLessThan(0.8);
  expect(model.coverage).toBeGreaterThanOrEqual(0.9);
}

test("Simpson's Table 4.2, at relative rate 1.25 and with baseline and delta 0.001", () => {
  const draw = (random: Random): Person => {
    const cuts = Array.from({ length: 2 + random.below(6) }, () => 1 + random.below(2499));
    const edges = [0, ...new Set(cuts.sort((a, b) => a - b)), 2500];
    const person = { periods: [[0, 2499]], doses: [], events: [] };
    for (let i = 0, exposed = random.below(2); i + 1 < edges.length; i++, exposed = 1 - exposed) {
      if (exposed) person.doses.push({ start: edges[i], end: edges[i + 1] - 1 });
      const wait = () => random.exponential() / (0.001 * (1 + person.events.length) * (exposed ? 1.25 : 1));
      for (let time = edges[i] + wait(); time < edges[i + 1]; time += wait()) person.events.push(Math.floor(time));
    }
    return person;
  };
  const changes = { ...riskWindow({ to: 0, toAnchor: "end" }), model: "positive-dependence" };
  const { standard, model, fits } = compare("Simpson", 250, 1.25, changes, (random) =>
    Array.from({ length: 1000 }, () => draw(random)),
  );
  // Within three standard errors of the table's 57.65% and 94.40%, and 5% of its standard errors.
  // Those run a little high here, where events on one day count once.
  expect(Math.abs(standard.coverage - 0.5765)).toBeLessThan(0.095);
  expect(Math.abs(model.coverage - 0.944)).toBeLessThan(0.045);
  expect(Math.abs(standard.se / 0.0174 - 1)).toBeLessThan(0.05);
  expect(Math.abs(model.se / 0.0166 - 1)).toBeLessThan(0.05);
  expect(mean(fits.map(({ dependence }) => dependence.perYear / 365.25))).toBeCloseTo(0.001, 4);
  expect(fits.every(({ dependence }) => dependence.bic < dependence.standard.bic)).toBe(true);
});

const PLANTED = {
  // A peak of risk at the usual age, or date, of the dose.
  ...Object.fromEntries(
    ["age", "calendar"].map((axis) => [
      `semiparametric, ${axis}`,
      {
        changes: { model: { kind: "semiparametric", axis } },
        draw(random: Random): Person {
          const dose = 20 + random.below(40);
          const rate = (day) => 0.003 * (1 + 4 * Math.exp(-(((day - 45) / 15) ** 2))) * (inWindow(day, dose) ? 2 : 1);
          const birth = -random.below(300);
          const origin = axis === "age" ? birth : 0;
          const events = eventDays(random, 120, rate).map((day) => origin + day);
          return { birth, periods: [[origin, origin + 119]], doses: [origin + dose], events };
        },
      },
    ]),
  ),
  // The event cancels the doses still to come. The windows of close doses overlap.
  ...Object.fromEntries(
    Object.entries({ "event-dependent-exposure": 3, "post-exposure": 1 }).map(([model, count]) => [
      model,
      {
        changes: { model },
        draw(random: Random): Person {
          const planned = Array.from({ length: count }, (_, i) => 30 + 20 * i + random.below(18));
          // A rare event: its day is drawn in proportion to the rate, had every dose been given.
          const day = random.below(140);
          const events = planned.some((dose) => inWindow(day, dose)) || random.below(2) ? [day] : [];
          return { periods: [[0, 139]], doses: planned.filter((dose) => dose <= day), events };
        },
      },
    ]),
  ),
  // Doses come early, so a death cuts away control time alone.
  "event-dependent-observation": {
    changes: { model: "event-dependent-observation", ...riskWindow({ to: 29 }) },
    draw: (random: Random) => fatalCase(random, 365, 30, 30),
  },
  // Each event raises the rate, and doses come late.
  "positive-dependence": {
    changes: { model: "positive-dependence", ...riskWindow({ to: 99 }) },
    draw(random: Random): Person {
      const dose = 500 + random.below(400);
      const rate = (day, earlier) => (0.0005 + 0.001 * earlier.length) * (inWindow(day, dose, 100) ? 2 : 1);
      return { periods: [[0, 999]], doses: [dose], events: eventDays(random, 1000, rate) };
    },
  },
  // Independent events, kept with a chance in proportion to H, at theta 20.
  clustered: {
    changes: { model: { kind: "clustered", withinDays: 14 }, ...riskWindow({ to: 59 }) },
    draw(random: Random): Person {
      const dose = random.below(300);
      const day = () => (random.below(425) < 60 ? dose + random.below(60) : random.below(365));
      for (const count = 1 + random.below(3); ; ) {
        const events = Array.from({ length: count }, day);
        const close = events.flatMap((a, i) => events.slice(0, i).map((b) => Math.abs(a - b) <= 14));
        if (count === 1 || random.uniform() * 21 < 1 + 20 * mean(close))
          return { periods: [[0, 364]], doses: [dose], events };
      }
    },
  },
  // Visits after a dose raise the recording of both outcomes by half.
  "outcome-ratio": {
    changes: { model: { kind: "outcome-ratio", comparator: { codes: ["c"] } } },
    draw(random: Random): Person {
      const dose = random.below(50);
      const events = Object.entries({ e: 3, c: 1.5 }).flatMap(([code, ri]) =>
        eventDays(random, 60, (day) => 0.004 * (inWindow(day, dose) ? ri : 1)).map((day) => ({ code, day })),
      );
      return { periods: [[0, 59]], doses: [dose], events };
    },
  },
};

test.each(Object.keys(PLANTED))("%s recovers a planted doubling where the standard model is biased", (name) => {
  const { changes, draw } = PLANTED[name];
  expectRecovery(
    compare(name, 100, 2, changes, (random) => casesOf(500, () => draw(random))),
    2,
  );
});

test.each([
  ["dependence", "positive-dependence"],
  ["clustering", { kind: "clustered", withinDays: 14 }],
])("the boundary test of %s holds its level when events are independent", (field, model) => {
  const { fits } = compare(field, 200, 2, { model }, (random) =>
    casesOf(300, () => {
      const dose = random.below(190);
      return {
        periods: [[0, 199]],
        doses: [dose],
        events: eventDays(random, 200, (day) => (inWindow(day, dose) ? 0.01 : 0.005)),
      };
    }),
  );
  const level = mean(fits.map((fit) => fit[field].test.p < 0.05));
  console.info(field, "level", level);
  expect(level).toBeGreaterThan(0.005);
  expect(level).toBeLessThan(0.09);
});

test.each([
  ["independent", 0, 30],
  ["independent, in a short window", 0, 4],
  ["dependent", 0.6, 30],
])("two outcomes that are %s: the test, and the limits of their ratio", (label, together, days) => {
  const study = studyOf({
    ...riskWindow({ to: days - 1 }),
    model: { kind: "outcome-ratio", comparator: { codes: ["c"] } },
  });
  const fits = Array.from({ length: runs(1000).numRuns }, (_, run) => {
    const random = new Random(2011, run);
    const people = Array.from({ length: 300 }, (): Person => {
      const dose = random.below(120 - days);
      const draw = () => (random.below(120 + days) < days ? dose + random.below(days) : random.below(120));
      // Both have a doubled rate. With the chance `together`, one illness gives both on one day.
      const day = draw();
      const events = [day, { code: "c", day: random.uniform() < together ? day : draw() }];
      return { periods: [[0, 119]], doses: [dose], events: random.below(4) ? events : [events[random.below(2)]] };
    });
    return fitSeries(selectCases(recordsOf(people), study), { profile: false });
  });
  const covers = ({ lower, upper }) => lower <= 1 && 1 <= upper;
  const found = {
    rejected: mean(fits.map(({ independence }) => independence.p < 0.05)),
    plain: mean(fits.map(({ terms }) => covers(terms[0]))),
    robust: mean(fits.map(({ terms }) => covers(terms[0].robust))),
  };
  console.info(label, fits.length, JSON.stringify(found));
  // Three standard errors of 1,000 runs are 0.021.
  expect(Math.abs(found.robust - 0.95)).toBeLessThan(0.021);
  if (together === 0) expect(found.rejected).toBeLessThan(0.071);
  else expect([found.rejected > 0.95, found.plain > 0.98]).toEqual([true, true]);
});

test.each(["guarded", "event-dependent-exposure"])(
  "the sandwich covariance of %s is that of its estimates",
  (model) => {
    const study = studyOf({
      model,
      exposures: [{ ...riskWindow({ to: 9 }).exposures[0], byDose: true }],
      age: {},
      calendar: {},
    });
    const fits = Array.from({ length: runs(250).numRuns }, (_, run) => {
      const random = new Random(2011, run);
      const people = casesOf(400, () => {
        const [planned, day] = [[5 + random.below(10), 25 + random.below(10)], random.below(60)];
        const events = planned.some((dose) => inWindow(day, dose)) || random.below(2) ? [day] : [];
        return { periods: [[0, 59]], doses: planned.filter((dose) => dose <= day), events };
      });
      return fitSeries(selectCases(recordsOf(people), study), { profile: false, questions: { covariance: true } });
    });
    const [a, b] = [0, 1].map((term) => {
      const logs = fits.map(({ terms }) => terms[term].logRi);
      return logs.map((log) => log - mean(logs));
    });
    const product = (x, y) => mean(x.map((value, run) => value * y[run]));
    const found = {
      seen: product(a, b) / Math.sqrt(product(a, a) * product(b, b)),
      stated: mean(fits.map(({ covariance: { matrix: m } }) => m[0][1] / Math.sqrt(m[0][0] * m[1][1]))),
      rejected: mean(fits.map(({ comparisons }) => comparisons[0].p < 0.05)),
    };
    console.info(model, fits.length, JSON.stringify(found));
    expect(Math.abs(found.seen - found.stated)).toBeLessThan(3 / Math.sqrt(fits.length));
    expect(Math.abs(found.rejected - 0.05)).toBeLessThan(0.04);
  },
);
