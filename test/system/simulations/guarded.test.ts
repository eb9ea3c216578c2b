import { expect, test } from "vitest";
import { Random } from "../../../src/stats/numerics/random.js";
import { casesOf } from "../../support/models.js";
import { fitOf, termOf } from "../../support/records.js";

const RUNS = 400;
const TRUTHS = { "v#1:risk": 1, "v#2:risk": 3, "w:risk": 2 };
const windows = [{ name: "risk", from: 1, to: 21 }];
const STUDY = {
  model: "guarded",
  exposures: [
    { name: "v", codes: ["v"], windows, byDose: true },
    { name: "w", codes: ["w"], windows },
  ],
};

/** Two vaccines given close together, in a season. Most events cancel later doses, and a fifth are fatal. */
function draw(random: Random) {
  const first = Math.floor(25 * random.gamma(2));
  const plan = [
    { code: "v", start: first },
    { code: "v", start: first + 28 + random.below(21) },
  ];
  if (random.uniform() < 0.6) plan.push({ code: "w", start: first + random.below(40) });
  const day = random.below(240);
  const effects = plan.map(({ start }, at) => (day > start && day <= start + 21 ? Object.values(TRUTHS)[at] : 1));
  const rate = effects.reduce((a, b) => a * b) * (1 + Math.cos((day - 60) / 58) / 2);
  const death = random.uniform() < 0.2 ? day + random.below(10) : undefined;
  const cancels = death !== undefined || random.uniform() < 0.6;
  const doses = plan.filter(({ start }) => !cancels || start <= day);
  return {
    birth: -10_000,
    periods: [[0, Math.min(239, death ?? 239)]],
    doses,
    death,
    events: 9 * random.uniform() < rate ? [day] : [],
  };
}

test.each([60, 150, 400])(
  "with %d cases, the guarded model's limits cover each term's effect",
  { timeout: 600_000 },
  (cases) => {
    const fits = Array.from({ length: RUNS }, (_, run) => {
      const random = new Random(1, run);
      return fitOf(
        casesOf(cases, () => draw(random)),
        STUDY,
      );
    });
    for (const [name, truth] of Object.entries(TRUTHS)) {
      const terms = fits.map((fit) => termOf(fit, name));
      const covered =
        terms.filter(
          ({ profileLower, profileUpper }) => (profileLower ?? 0) < truth && truth < (profileUpper ?? Infinity),
        ).length / RUNS;
      const above = terms.filter(({ status, ri }) => status === "infinite" || ri > truth).length / RUNS;
      console.log(`${cases} cases, ${name}: covered ${covered}, above the truth ${above}`);
      // Three Monte Carlo standard errors.
      expect.soft(Math.abs(covered - 0.95)).toBeLessThan(3 * Math.sqrt((0.95 * 0.05) / RUNS));
      expect.soft(Math.abs(above - 0.5)).toBeLessThan(3 * Math.sqrt(0.25 / RUNS));
    }
  },
);
