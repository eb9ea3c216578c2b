// The campaign that the benchmarks simulate: a year of two doses for adults, with 300 events.
import { scenarioSchema } from "../../dist/plan/scenario-file.js";
import { Random } from "../../dist/stats/numerics/random.js";
import { drawRecords } from "../../dist/stats/simulation/population.js";
import { scenarioPopulation } from "../../dist/stats/simulation/scenario-population.js";

export const START = "2024-01-01";
export const RISK = { name: "risk", from: 1, to: 28 };
export const SPRT = { relativeIncidence: 2, alpha: 0.05, beta: 0.05 };
export const CAMPAIGN = {
  ...{ programme: "campaign", days: 364, eventsPerYear: 300, coverage: 0.85, laterDosesDays: [35] },
  ...{ uptake: { shape: 2, scaleDays: 45 }, minAgeDays: 6575, maxAgeDays: 29_220 },
};

/** A look every four weeks of the year. */
export const SURVEILLANCE = { start: START, end: "2024-12-29", every: "28 days", accumulate: "cumulative", sprt: SPRT };

/** Gives a function that draws the records of one run, with a relative incidence in the monitor's target. */
export function campaignOf(monitor, flaws, changes = {}) {
  const population = scenarioPopulation(
    scenarioSchema.parse({ ...CAMPAIGN, flaws, ...changes }),
    monitor,
    monitor.surveillance.end,
  );
  return (relativeIncidence, run) => drawRecords(population, relativeIncidence, new Random(1, run));
}
