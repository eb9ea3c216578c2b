import { expect, test } from "vitest";
import { replayTests } from "../../../src/stats/looks/replay.js";
import { Random } from "../../../src/stats/numerics/random.js";
import { simulateCases } from "../../../src/stats/simulation/scenario.js";
import { RecordsBuilder } from "../../../src/stats/timeline/records-builder.js";
import { monitorOf } from "../../support/records.js";

const RUNS = Number(process.env.RUNS ?? 600);
const ALPHA = 0.05;
const CAMPAIGN = {
  programme: "campaign",
  days: 364,
  eventsPerYear: 200,
  coverage: 0.9,
  uptake: { shape: 2, scaleDays: 40 },
  minAgeDays: 366,
  maxAgeDays: 730,
};
const ageEffect = { cutsDays: [488, 610, 732, 854], rates: [1, 0.85, 0.7, 0.6, 0.5] };
const AGE = { age: { cutsDays: ageEffect.cutsDays } };
const GUARDED = { model: "guarded" };
const flaws = { cancellation: { share: 0.5 } };

test.each([
  ["no other term, and cases seen part-way through", {}, {}, 42, 100],
  ["age groups", AGE, { ageEffect }, 42, 100],
  ["age groups, a short window and rare events", AGE, { ageEffect, eventsPerYear: 40 }, 7, 20],
  ["the guarded model and cancelled doses", GUARDED, { ageEffect, flaws }, 42, 80],
  ["the guarded model and rare events", GUARDED, { ageEffect, flaws, eventsPerYear: 50 }, 21, 20],
])("spending holds alpha with %s", { timeout: 900_000 }, (name, study, changes, to, maxEvents) => {
  const exposures = [{ name: "v", codes: ["v"], windows: [{ name: "risk", from: 1, to }] }];
  const monitor = monitorOf(
    {
      every: "4 weeks",
      accumulate: "cumulative",
      sprt: undefined,
      cusum: undefined,
      maxSprt: { alpha: ALPHA, maxEvents },
    },
    { study: { outcome: { codes: ["e"] }, exposures, ...study } },
  );
  const endsAt = (relativeIncidence: number, runs: number) =>
    Array.from({ length: runs }, (_, run) => {
      const builder = new RecordsBuilder();
      const planted = { start: 0, exposure: "v", outcome: "e", relativeIncidence, from: 1, to };
      simulateCases({ ...CAMPAIGN, ...changes }, planted, new Random(relativeIncidence, run), builder);
      return replayTests(monitor, builder.build(), 13).at(-1).maxSprt.decision;
    });
  const share = (ends: string[], wanted: string) => ends.filter((end) => end === wanted).length / ends.length;
  const harmless = endsAt(1, RUNS);
  const [falseSignals, undecided] = [share(harmless, "signal"), share(harmless, "continue")];
  const power = share(endsAt(3, RUNS / 10), "signal");
  console.log(`${name}: false signals ${falseSignals}, undecided ${undecided}, power at 3 ${power}`);
  // Nearly every run must have spent all its alpha, or the rate would show little.
  expect(undecided).toBeLessThan(0.1);
  expect(falseSignals).toBeLessThan(ALPHA + 2 * Math.sqrt((ALPHA * (1 - ALPHA)) / RUNS));
  expect(power).toBeGreaterThan(3 * ALPHA);
});
