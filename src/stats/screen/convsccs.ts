import { bootstrapCalls, type CurveFit, curvesOf, fitCurves, type LagPoint } from "../convsccs/curves.js";
import { LagLikelihood } from "../convsccs/likelihood.js";
import { findPeaks, type Peak } from "../convsccs/peaks.js";
import { type LagProblem, lagWindow, screenProblem } from "../convsccs/problem.js";
import type { ConvSccsSettings } from "../convsccs/settings.js";
import type { Clip } from "../timeline/case-series.js";
import type { Records } from "../timeline/records.js";
import type { Study } from "../timeline/study.js";
import { batch, defineTasks, type Work } from "../work.js";
import type { ScreenResult, ScreenRow } from "./ranking.js";

export const tasks = defineTasks(import.meta.url, { screenProblem, findPeaks, resultOf });

/** Screens every drug by ConvSCCS. */
export function* screenConvSccs(
  records: Records,
  study: Study,
  clip: Clip,
  settings: ConvSccsSettings,
): Work<ScreenResult> {
  const [problem] = yield* batch("building the design", [tasks.screenProblem(records, study, clip, settings)]);
  const refit = yield* fitCurves(problem);
  const [peaks, ...samples] = yield* batch(
    `finding the intervals, with ${settings.bootstrapSamples} bootstrap samples`,
    [tasks.findPeaks(problem, refit), ...bootstrapCalls(refit, settings)],
  );
  const [result] = yield* batch("summing up", [tasks.resultOf(problem, refit, peaks, samples.flat())]);
  return result;
}

function resultOf(
  problem: LagProblem,
  refit: CurveFit,
  peaks: readonly Peak[],
  samples: readonly Float64Array[],
): ScreenResult {
  const { series, settings, design } = problem;
  const { lags, bootstrapSamples } = settings;
  const curves = curvesOf(problem, refit, samples);
  const { observed } = new LagLikelihood(design);
  const rows = problem.drugs.map(({ name, cases }, drug): ScreenRow => {
    const inLags = observed.subarray(drug * lags, (drug + 1) * lags).reduce((sum, count) => sum + count, 0);
    const flat = { from: 0, to: lags - 1, events: inLags, ri: 1, lower: null, upper: null };
    const { from, to, events, ri, lower, upper } = peaks.find((peak) => peak.drug === drug) ?? flat;
    const window = lagWindow(settings, from, to);
    return {
      term: `${name}:${window.name}`,
      exposures: [name],
      window,
      events,
      cases,
      ri,
      lower,
      upper,
      curve: (lower ?? 0) > 1 ? curves[drug] : curves[drug].map(downToOne),
    };
  });
  const bands = ` Bands are 95% limits for each lag's own rate, one lag at a time, from ${bootstrapSamples} bootstrap samples.`;
  return {
    method: "convsccs",
    cases: series.person.length,
    events: series.events.day.length,
    tuning: { ...refit.penalties },
    intervals: `Limits are 95% profile limits, widened for the search among windows.${bootstrapSamples > 0 ? bands : ""}`,
    rows,
  };
}

/** A harmless drug gets a curve just when chance raised some of its lags. Only the row's limit allows for that search. */
function downToOne(point: LagPoint): LagPoint {
  return point.lower === null ? point : { ...point, lower: Math.min(1, point.lower) };
}
