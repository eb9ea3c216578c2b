// What the simulations of the risk curve and of chart review share.
import { studySchema } from "../../dist/config/study.js";
import { selectCases } from "../../dist/stats/timeline/case-series.js";
import { NO_DOSE } from "../../dist/stats/timeline/records.js";
import { RecordsBuilder } from "../../dist/stats/timeline/records-builder.js";

export const DAYS = 300;

export const sinceDose = (day, doses) => day - (doses.findLast((dose) => dose <= day) ?? -Infinity);

/** A case whose event falls in proportion to `rate(day, doses)`, which is at most `highest`. Four in five are vaccinated. */
export function drawCase(random, rate, highest, doseCount = 1) {
  for (;;) {
    const doses = random.uniform() < 0.8 ? [20 + random.below(150)] : [];
    while (doses.length > 0 && doses.length < doseCount) doses.push(doses.at(-1) + 42 + random.below(28));
    const day = random.below(DAYS);
    if (random.uniform() * highest < rate(day, doses)) return { doses, day };
  }
}

/** Everyone is observed throughout, and the window is days 1 to 28. */
export function seriesOf(cases, study = {}) {
  const builder = new RecordsBuilder();
  for (const [index, { doses, day }] of cases.entries()) {
    const id = String(index);
    builder.person(id, -10_000, {});
    builder.period(id, 0, DAYS - 1);
    for (const dose of doses) builder.exposure(id, "v", dose, dose, NO_DOSE);
    builder.event(id, "e", day);
  }
  const exposures = [{ name: "v", codes: ["v"], windows: [{ name: "risk", from: 1, to: 28 }] }];
  return selectCases(builder.build(), studySchema.parse({ outcome: { codes: ["e"] }, exposures, ...study }));
}

export const percent = (count, of) => `${((100 * count) / of).toFixed(1)}%`;
