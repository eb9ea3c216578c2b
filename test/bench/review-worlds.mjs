// Reviews the standard model's signals in the shared worlds, each at the look that raised it. Build first, then:
//   node test/bench/review-worlds.mjs [first seed] [runs with no effect] [runs with one] [file for the reviews]
import { writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { monitorSchema } from "../../dist/config/monitor.js";
import { packagePath } from "../../dist/package.js";
import { FAR_FUTURE, parseDay } from "../../dist/stats/day.js";
import { replayTests } from "../../dist/stats/looks/replay.js";
import { reviewLook } from "../../dist/stats/review/review.js";
import { NO_DOSE } from "../../dist/stats/timeline/records.js";
import { RecordsBuilder } from "../../dist/stats/timeline/records-builder.js";

const { RISK, simulate, START, WORLDS } = await import(
  pathToFileURL(process.env.WORLDS ?? packagePath("../shared/worlds/worlds.mjs"))
);
const [firstSeed = 100_000, nullRuns = 300, effectRuns = 40] = process.argv.slice(2, 5).map(Number);
const ORIGIN = parseDay(START);

/** The standard model with a pre-exposure window, and age groups for children. */
function monitorOf({ programme, every, effect }) {
  const children = { observation: { minAgeDays: 366, maxAgeDays: 730 }, age: { cutsDays: [427, 488, 549, 610, 671] } };
  const windows = [
    { name: "before", from: -28, to: -1 },
    { name: "risk", ...RISK },
  ];
  return monitorSchema.parse({
    id: "world",
    study: {
      outcome: { codes: ["outcome"], events: "first" },
      exposures: [{ name: "vaccine", codes: ["vaccine"], windows }],
      ...(programme === "routine" && children),
    },
    surveillance: {
      start: START,
      every: `${every} days`,
      dataLagDays: 0,
      target: "vaccine:risk",
      accumulate: "cumulative",
      sprt: { relativeIncidence: effect, alpha: 0.05, beta: 0.05 },
    },
  });
}

function recordsOf(cases) {
  const builder = new RecordsBuilder();
  for (const [index, { birth, end, death, doses, event, recorded }] of cases.entries()) {
    const id = String(index);
    builder.person(id, ORIGIN + birth, {}, { death: death === undefined ? undefined : ORIGIN + death });
    builder.period(id, ORIGIN + Math.max(birth, -730), end === undefined ? FAR_FUTURE : ORIGIN + end);
    for (const dose of doses) builder.exposure(id, "vaccine", ORIGIN + dose, ORIGIN + dose, NO_DOSE);
    builder.event(id, "outcome", ORIGIN + event, ORIGIN + recorded);
  }
  return builder.build();
}

function reviewsIn(world, relativeIncidence, runs, seed) {
  const monitor = monitorOf(world);
  return Array.from({ length: runs }, (_, run) => {
    const records = recordsOf(simulate(world, relativeIncidence, seed + run));
    const looks = replayTests(monitor, records, Math.floor(world.days / world.every));
    const signal = looks.find(({ sprt }) => sprt.decision === "signal");
    return signal ? [reviewLook(monitor, records, signal)] : [];
  }).flat();
}

function tally(reviews) {
  const count = (wanted) => reviews.filter(({ verdict }) => verdict === wanted).length;
  const share = ((100 * count("holds")) / Math.max(1, reviews.length)).toFixed(1);
  return `${count("holds")} of ${reviews.length} hold (${share}%), ${count("less-certain")} less certain, ${count("depends")} depend`;
}

const results = Object.entries(WORLDS).map(([name, world], index) => {
  // Worlds would otherwise share their random numbers, and so their chance signals.
  const seed = firstSeed + index * (nullRuns + effectRuns);
  const [none, real] = [
    reviewsIn(world, 1, nullRuns, seed),
    reviewsIn(world, world.effect, effectRuns, seed + nullRuns),
  ];
  console.log(`${name}: false signals ${tally(none)}; true signals ${tally(real)}`);
  return { name, none, real };
});
const all = (kind) => results.flatMap((result) => result[kind]);
console.log(`all: false signals ${tally(all("none"))}; true signals ${tally(all("real"))}`);
if (process.argv[5]) writeFileSync(process.argv[5], JSON.stringify(results));
