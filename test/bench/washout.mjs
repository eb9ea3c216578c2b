// How far a washout moves the estimate of a tripled rate, where events recur.
import { studySchema } from "../../dist/config/study.js";
import { fitSeries } from "../../dist/stats/fit/fit.js";
import { Random } from "../../dist/stats/numerics/random.js";
import { selectCases } from "../../dist/stats/timeline/case-series.js";
import { NO_DOSE } from "../../dist/stats/timeline/records.js";
import { RecordsBuilder } from "../../dist/stats/timeline/records-builder.js";

const [DAYS, EVENTS, EFFECT] = [730, 100_000, 3];
const RISK = { name: "risk", from: 1, to: 28 };

/** Everyone has one dose and the same rate, and is observed for two years after one more of records. */
function recordsAt(eventsPerYear, random) {
  const builder = new RecordsBuilder();
  for (let person = 0; person < (EVENTS * 365) / (DAYS * eventsPerYear); person++) {
    const dose = random.below(DAYS - RISK.to);
    const days = Array.from(
      { length: random.poisson((EFFECT * eventsPerYear * (DAYS + 365)) / 365) },
      () => random.below(DAYS + 365) - 365,
    ).filter((day) => (day - dose >= RISK.from && day - dose <= RISK.to) || random.uniform() * EFFECT < 1);
    if (days.length === 0) continue;
    const id = String(person);
    builder.person(id, -10_000, {});
    builder.period(id, 0, DAYS - 1);
    builder.exposure(id, "v", dose, dose, NO_DOSE);
    for (const day of days) builder.event(id, "e", day);
  }
  return builder.build();
}

function estimate(records, washoutDays, model) {
  const study = studySchema.parse({
    ...{
      outcome: { codes: ["e"], events: "all", washoutDays },
      exposures: [{ name: "v", codes: ["v"], windows: [RISK] }],
    },
    ...{ model, age: { cutsDays: [] }, calendar: { cuts: [] } },
  });
  return Number(fitSeries(selectCases(records, study), { profile: false }).terms[0].ri.toFixed(2));
}

console.table(
  [0.02, 0.2, 1].flatMap((eventsPerYear) => {
    const records = recordsAt(eventsPerYear, new Random(1));
    return [0, 30, 90, 365].map((washoutDays) => ({
      "a person's events a year": eventsPerYear,
      washoutDays,
      standard: estimate(records, washoutDays, "standard"),
      guarded: estimate(records, washoutDays, { kind: "guarded", vaccineesOnly: false }),
    }));
  }),
);
