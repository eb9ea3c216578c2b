import { type Conflict, declareModel } from "../models/declaration.js";
import { doseConflicts } from "../models/post-exposure.js";
import { integer } from "../settings.js";
import { withStepsByDefault } from "../timeline/auto-steps.js";
import type { CaseSeries } from "../timeline/case-series.js";
import { hasComparison } from "../timeline/comparison.js";
import { daysApart } from "../timeline/outcome.js";
import type { Study } from "../timeline/study.js";
import { onAllDays, onComparedDays } from "./compared.js";
import { episodesOf } from "./episodes.js";
import { GuardedModel } from "./equations.js";
import { toPlannedEnds } from "./planned-ends.js";
import { stratify } from "./strata.js";
import { afterFirstDoses } from "./vaccinees.js";

const NAME = "the guarded model";

/** For records in which the event may defer or cancel doses, end life or arrive late, and rates move with age and date. */
export const guarded = declareModel({
  kind: "guarded",
  options: ({ flag }) => ({
    fatalWithinDays: integer(0, 36_525)
      .default(30)
      .describe("A death within so many days of the event always counts as following from it."),
    vaccineesOnly: flag
      .optional()
      .describe(
        "Whether the records hold vaccinees alone, so that only days after a first dose are used. By default the records decide.",
      ),
  }),
  traits: ({ fatalWithinDays, vaccineesOnly }) => ({
    complete: (study) => ({
      ...withStepsByDefault(study),
      // Written or not, it is one analysis.
      strata: study.strata?.auto ? undefined : study.strata,
    }),
    conflicts,
    readsDeaths: true,
    guarded: true,
    digested,
    select(series) {
      if (series.strata) return series;
      const stratified = stratify(series);
      // Compared days all follow a dose, so it makes no difference whether the records hold vaccinees only.
      if (hasComparison(series.study))
        return onComparedDays(toPlannedEnds(onAllDays({ ...series, ...stratified }), fatalWithinDays));
      const cases = afterFirstDoses({ ...series, ...stratified }, stratified.stratumOf, vaccineesOnly);
      return toPlannedEnds(cases, fatalWithinDays);
    },
    bind: (series) => new GuardedModel(series),
    fit: (series, { fitModel }) => ({ ...fitModel(new GuardedModel(series)), logLikelihood: null }),
    simulable: true,
  }),
});

function* conflicts(study: Study): Generator<Conflict> {
  if (study.cases === "exposed") {
    yield { key: "cases", reason: `${NAME} needs all cases, since the event may be why a case is unexposed` };
  }
  if (study.otherExposures) yield { key: "otherExposures", reason: `${NAME} takes only exposures that are named` };
  if (study.interactions?.length) yield { key: "interactions", reason: `${NAME} has no interactions` };
  const splines = { age: study.age?.knotsDays, season: study.season?.knots, calendar: study.calendar?.knots };
  for (const [key, knots] of Object.entries(splines)) {
    if (knots) yield { key, reason: `${NAME} takes cuts, or chooses its own steps, and no spline` };
  }
  yield* doseConflicts(study, NAME, { endless: false });
}

/**
 * The cases with the attributes of their strata, and the days that washouts leave. Whether they are all vaccinees is left
 * out: it rests on doses after the look, and would restate an early look when the last of its few cases is vaccinated.
 */
function digested(series: CaseSeries): CaseSeries[] {
  const by = stratify(series).strata.by.map(({ name }) => name);
  const cases = { ...series, study: { ...series.study, strata: { by } } };
  const { outcome } = series.study;
  return [
    cases,
    ...(outcome.events === "all" && daysApart(outcome) > 0 ? [episodesOf(cases)] : []),
    ...(hasComparison(series.study) ? [onAllDays(cases)] : []),
  ];
}
