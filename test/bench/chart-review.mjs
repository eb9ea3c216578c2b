// How often chart review confirms an excess, beside two naive analyses. Build first, then:
//   node test/bench/chart-review.mjs [runs with no effect] [runs with one] [seed]
import { limitsOf } from "../../dist/stats/models/intervals.js";
import { Random } from "../../dist/stats/numerics/random.js";
import { reviewCharts } from "../../dist/stats/review/chart-review.js";
import { drawSample, listEvents } from "../../dist/stats/review/line-list.js";
import { fitTarget } from "../../dist/stats/review/refit.js";
import { DAYS, drawCase, percent, seriesOf, sinceDose } from "./review-cases.mjs";

const [nullRuns = 120, effectRuns = 25, seed = 2] = process.argv.slice(2).map(Number);
const UNCERTAIN = 0.05;
const atRisk = (day, doses) => sinceDose(day, doses) >= 1 && sinceDose(day, doses) <= 28;
const drawn = (random, count, ratio) =>
  Array.from({ length: count }, () => drawCase(random, (day, doses) => (atRisk(day, doses) ? ratio : 1), ratio));

/** Each gives 300 or so cases, with the truth about them. */
const FLAWS = {
  // False cases are five times as common in the window.
  "false cases": (random, effect) => [
    ...drawn(random, 200, effect),
    ...drawn(random, 100, 5).map((one) => ({ ...one, isFalse: true })),
  ],
  // Half of the illnesses that began in the 60 days before a dose are recorded only in its window.
  "late dates": (random, effect) =>
    drawn(random, 300, effect).map(({ doses, day }) => {
      const late = day < doses[0] && day >= doses[0] - 60 && random.uniform() < 0.5;
      return late ? { doses, day: Math.min(DAYS - 1, doses[0] + 1 + random.below(28)), onset: day } : { doses, day };
    }),
};

const showsExcess = (result) => (limitsOf(result)[0] ?? 0) > 1;
const fit = (series) => fitTarget(series, series.study, "v:risk");

function run(flaw, effect, size, random) {
  const cases = flaw(random, effect);
  const series = seriesOf(cases);
  const verdicts = drawSample(listEvents(series, "v:risk"), size, () => random.uniform()).map(({ person, day }) => {
    const { isFalse, onset } = cases[person];
    if (random.uniform() < UNCERTAIN) return { person, day, verdict: "uncertain" };
    return { person, day, verdict: isFalse ? "not-a-case" : "confirmed", onset };
  });
  const main = fit(series);
  const { lacking, refits } = reviewCharts(series, main, verdicts);
  const made = refits.filter(({ status }) => status !== "not-applicable");
  const found = new Map(verdicts.map((verdict) => [verdict.person, verdict]));
  const corrected = (keeps) =>
    fit(
      seriesOf(
        cases.flatMap((one, at) => (keeps(found.get(at)) ? [{ ...one, day: found.get(at)?.onset ?? one.day }] : [])),
      ),
    );
  return {
    refused: lacking.length > 0,
    records: showsExcess(main),
    "unreviewed kept": showsExcess(corrected((verdict) => verdict?.verdict !== "not-a-case")),
    "unreviewed dropped": showsExcess(corrected((verdict) => verdict?.verdict === "confirmed")),
    imputed:
      made.length > 0 &&
      showsExcess((made.find(({ analysis }) => analysis === "confirmed-and-corrected") ?? made[0]).terms[0]),
    confirms: made.length > 0 && made.every(({ bearing }) => bearing === "holds"),
  };
}

for (const [name, flaw] of Object.entries(FLAWS)) {
  for (const [effect, runs] of [
    [1, nullRuns],
    [3, effectRuns],
  ]) {
    for (const size of [24, 50, 100]) {
      const results = Array.from({ length: runs }, (_, at) => run(flaw, effect, size, new Random(seed + size, at)));
      const shares = Object.keys(results[0]).map(
        (key) => `${key} ${percent(results.filter((result) => result[key]).length, runs)}`,
      );
      console.log(`${name}, effect ${effect}, ${size} charts: ${shares.join(", ")}`);
    }
  }
}
