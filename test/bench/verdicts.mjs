// The verdicts that reviews give a default monitor's first alert, in campaigns with one flaw each or none.
//   node test/bench/verdicts.mjs [RUNS]     RUNS with no effect for each flaw, and a quarter as many with a doubled rate
import { monitorSchema } from "../../dist/config/monitor.js";
import { reviewLook } from "../../dist/stats/review/review.js";
import { FOLLOW_UP_DAYS } from "../../dist/stats/review/verdict.js";
import { testLook } from "../../dist/stats/sequential/test-look.js";
import { showsSignal } from "../../dist/stats/sequential/tests.js";
import { campaignOf, RISK, SURVEILLANCE } from "./campaign.mjs";

const runs = Number(process.argv[2] ?? 60);
const FLAWS = ["season", "outbreak", "deferral", "cancellation", "deaths", "leaving", "regions", "weekdays"];
const VERDICTS = ["holds", "less-certain", "depends", "untested", "no-clear-excess"];
const [LOOKS, LATER] = [13, FOLLOW_UP_DAYS / 28];
const monitor = monitorSchema.parse({
  id: "m",
  study: { outcome: { codes: ["e"] }, exposures: [{ name: "v", codes: ["v"], windows: [RISK] }] },
  surveillance: { ...SURVEILLANCE, target: "v:risk" },
});

/** The first look with a signal or an early warning, and the look of its second review. None if that would come after the year. */
function reviewedLooks(records) {
  const looks = [];
  const next = () => looks[looks.push(testLook(monitor, records, looks.at(-1)).tests) - 1];
  while (looks.length < LOOKS - LATER) {
    const look = next();
    if (showsSignal(look) || showsSignal(look.earlyWarning)) return [look, Array.from({ length: LATER }, next).at(-1)];
  }
  return [];
}

const verdicts = { false: [[], []], true: [[], []] };
let run = 0;
for (const flaws of [{}, ...FLAWS.map((flaw) => ({ [flaw]: {} }))]) {
  const draw = campaignOf(monitor, flaws);
  for (const isReal of [false, true]) {
    for (let left = isReal ? runs / 4 : runs; left > 0; left--) {
      const records = draw(isReal ? 2 : 1, run++);
      for (const [turn, look] of reviewedLooks(records).entries())
        verdicts[isReal][turn].push(reviewLook(monitor, records, look).verdict);
    }
  }
}
console.table(
  Object.entries(verdicts).flatMap(([isReal, turns]) =>
    turns.map((given, turn) => ({
      alerts: `${given.length} ${isReal}`,
      reviewed: turn === 0 ? "at once" : "8 weeks later",
      ...Object.fromEntries(
        VERDICTS.map((verdict) => [
          verdict,
          `${Math.round((100 * given.filter((each) => each === verdict).length) / given.length)}%`,
        ]),
      ),
    })),
  ),
);
