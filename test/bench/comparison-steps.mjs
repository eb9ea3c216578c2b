// What the guarded model's steps cost and buy under a comparison window: days 1 to 21 against 22 to 42, after one dose.
//   node test/bench/comparison-steps.mjs [RUNS]
import { monitorSchema } from "../../dist/config/monitor.js";
import { formatDay, parseDay } from "../../dist/stats/day.js";
import { fitSeries } from "../../dist/stats/fit/fit.js";
import { selectCases } from "../../dist/stats/timeline/case-series.js";
import { campaignOf, START, SURVEILLANCE } from "./campaign.mjs";

const runs = Number(process.argv[2] ?? 300);
const NO_AGE = { age: { cutsDays: [] } };
const every = (days) => ({
  ...NO_AGE,
  calendar: {
    cuts: Array.from({ length: Math.floor(363 / days) }, (_, at) => formatDay(parseDay(START) + days * (at + 1))),
  },
});
const STEPS = { automatic: {}, "calendar alone": NO_AGE, "28 days": every(28), "56 days": every(56), none: every(364) };
const exposures = [
  { name: "v", codes: ["v"], windows: [{ name: "risk", from: 1, to: 21 }], comparison: { from: 22, to: 42 } },
];
const monitorOf = (steps) =>
  monitorSchema.parse({
    id: "m",
    study: { outcome: { codes: ["e"] }, exposures, ...steps },
    surveillance: { ...SURVEILLANCE, target: "v:risk" },
  });

const rows = Object.fromEntries(Object.keys(STEPS).map((name) => [name, {}]));
const WORLDS = [
  ["no flaw", {}, 1],
  ["a season", { season: { peakDay: 0 } }, 1],
  ["an outbreak", { outbreak: { ratio: 5, peakDay: 30 } }, 1],
  ["a doubled rate", {}, 2],
];
for (const [world, flaws, relativeIncidence] of WORLDS) {
  // In a quick campaign, most windows fall on earlier dates than most comparison days.
  const draw = campaignOf(monitorOf(), flaws, {
    eventsPerYear: 1500,
    laterDosesDays: undefined,
    uptake: { shape: 2, scaleDays: 15 },
  });
  const drawn = Array.from({ length: runs }, (_, run) => draw(relativeIncidence, run));
  for (const [name, steps] of Object.entries(STEPS)) {
    const { study } = monitorOf(steps);
    const raised = drawn.filter((records) => fitSeries(selectCases(records, study)).terms[0].profileLower > 1);
    rows[name][world] = `${((100 * raised.length) / runs).toFixed(1)}%`;
  }
}
console.log("The runs whose lower 95% limit is above 1");
console.table(rows);
