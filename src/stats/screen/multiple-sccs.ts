import { InputError } from "../../errors.js";
import { type CrossValidation, tasks as modes, varianceOf } from "../bayes/cross-validation.js";
import { termLabels } from "../bayes/drug-terms.js";
import { PenalisedModel } from "../bayes/penalised-model.js";
import { type Prior, priorOf } from "../bayes/prior.js";
import { buildProblem, coefficientOf, type PenalisedProblem } from "../bayes/problem.js";
import { traitsOf } from "../fit/models.js";
import { profileInterval } from "../models/intervals.js";
import type { Estimate } from "../models/model.js";
import { percentileLimits } from "../numerics/resampling.js";
import { type CaseSeries, type Clip, selectCases } from "../timeline/case-series.js";
import type { Records } from "../timeline/records.js";
import type { Study } from "../timeline/study.js";
import { batch, defineTasks, inSharedMemory, runHere, type Work } from "../work.js";
import type { ScreenResult, ScreenRow } from "./ranking.js";

export interface MultipleSettings extends CrossValidation {
  /** With 0, the drugs get no intervals. */
  readonly bootstrapSamples: number;
  /** Whether each two drugs that overlap in at least `minOverlapCases` cases get a product term. */
  readonly interactions: boolean;
  readonly minOverlapCases: number;
}

/** A screen before its fits. Plain data: it can be sent to a worker thread. */
interface PreparedScreen {
  readonly problem: PenalisedProblem;
  readonly events: number;
  /** By term. Terms that are about no window have no row. */
  readonly rows: readonly (Omit<ScreenRow, "ri" | "lower" | "upper"> | undefined)[];
}

interface ScreenFits {
  readonly variance: number;
  readonly mode: Float64Array;
  readonly draws: readonly Float64Array[];
}

export const tasks = defineTasks(import.meta.url, { prepareShared, summariseScreen });

/** Screens every drug by the Bayesian multiple SCCS. */
export function* screenMultiple(
  records: Records,
  study: Study,
  clip: Clip,
  settings: MultipleSettings,
): Work<ScreenResult> {
  const [prepared] = yield* batch("building the design", [tasks.prepareShared(records, study, clip, settings)]);
  return yield* fitScreen(prepared, priorOf(study), settings);
}

/** The same on this thread, for cases that are already selected. */
export function screenSeries(
  series: CaseSeries,
  settings: MultipleSettings,
  prior: Prior = priorOf(series.study),
): ScreenResult {
  return runHere(fitScreen(prepareScreen(series, settings, prior), prior, settings));
}

function prepareShared(records: Records, study: Study, clip: Clip, settings: MultipleSettings): PreparedScreen {
  const prepared = prepareScreen(selectCases(records, study, clip), settings, priorOf(study));
  const { posterior, unpenalised } = prepared.problem;
  return { ...prepared, problem: { ...prepared.problem, ...inSharedMemory({ posterior, unpenalised }) } };
}

function prepareScreen(series: CaseSeries, settings: MultipleSettings, prior: Prior): PreparedScreen {
  if (!series.study.otherExposures || !traitsOf(series.study).screenable) {
    throw new InputError("a multiple SCCS screen needs a study with otherExposures and the standard model");
  }
  const problem = buildProblem(series, prior, settings.interactions ? settings.minOverlapCases : undefined);
  const takers = takersOf(series);
  const { runStart } = problem.posterior.columns;
  const rows = termLabels(series, problem.terms).map((label, term) => {
    if (!label) return undefined;
    const { name, kind, group } = problem.terms[term];
    const [own] = problem.parametersOfTerm[term];
    const cases = takers[kind === "other" ? "other" : "named"].get(group) ?? runStart[own + 1] - runStart[own];
    return { term: name, ...label, events: problem.termEvents[term], cases };
  });
  return { problem, events: series.events.day.length, rows };
}

function* fitScreen(prepared: PreparedScreen, prior: Prior, settings: MultipleSettings): Work<ScreenResult> {
  const { posterior } = prepared.problem;
  const { seed, bootstrapSamples } = settings;
  const variance = yield* varianceOf(posterior, prior.variance, settings);
  const [{ point: mode, factor }] = yield* batch("fitting", [modes.fitMode(posterior, { variance, seed })]);
  const samples = yield* batch(
    "bootstrapping",
    Array.from({ length: bootstrapSamples }, (_, sample) =>
      modes.fitMode(posterior, { variance, seed, start: mode, factor, sample }),
    ),
  );
  const draws = samples.map(({ point }) => point);
  const [result] = yield* batch("finding the intervals", [tasks.summariseScreen(prepared, { variance, mode, draws })]);
  return result;
}

function summariseScreen(prepared: PreparedScreen, { variance, mode, draws }: ScreenFits): ScreenResult {
  const { problem, events } = prepared;
  const { classVariance } = problem.posterior;
  const model = new PenalisedModel(problem, variance);
  let estimates: Estimate[] | undefined;
  const rows = prepared.rows.flatMap((row, term): ScreenRow[] => {
    if (!row) return [];
    const ri = Math.exp(coefficientOf(problem, term, mode));
    if (problem.terms[term].kind === "other") {
      if (draws.length === 0) return [{ ...row, ri, lower: null, upper: null }];
      const logs = draws.map((draw) => coefficientOf(problem, term, draw));
      const [lower, upper] = percentileLimits(logs).map(Math.exp);
      return [{ ...row, ri, lower, upper }];
    }
    // With no prior to hold it, a bootstrap of a few events would be far too sure.
    estimates ??= model.estimate().estimates;
    const estimate = estimates[term];
    const { profileLower, profileUpper: upper } = profileInterval(model, term, estimate);
    if (estimate.status === "zero") return [{ ...row, ri: 0, lower: 0, upper }];
    if (estimate.status === "unidentified") return [{ ...row, ri: 1, lower: null, upper }];
    return [{ ...row, ri: estimate.status === "ok" ? Math.exp(estimate.logRi) : ri, lower: profileLower, upper }];
  });
  const ofDrugs =
    draws.length === 0
      ? "The drugs have no intervals, since no bootstrap samples were drawn."
      : `Approximate 95% posterior intervals, from ${draws.length} Bayesian bootstrap samples of the cases and the ` +
        "prior. They are shrunk towards 1, so a low upper limit does not show that a drug is safe.";
  return {
    method: "multiple-sccs",
    cases: problem.cases,
    events,
    tuning: { variance, ...(classVariance === undefined ? {} : { classVariance }) },
    intervals: estimates ? `${ofDrugs} Named exposures are not shrunk, and have profile likelihood limits.` : ofDrugs,
    rows,
  };
}

/** How many cases took each exposure. A code may be spelled like a named exposure, so they are kept apart. */
function takersOf({ study, exposures, doses }: CaseSeries): Record<"named" | "other", Map<string, number>> {
  const counts = new Int32Array(exposures.length);
  for (let index = 0; index < doses.offsets.length - 1; index++) {
    for (let dose = doses.offsets[index]; dose < doses.offsets[index + 1]; dose++) {
      const isFirst = dose === doses.offsets[index] || doses.exposure[dose] !== doses.exposure[dose - 1];
      if (isFirst) counts[doses.exposure[dose]]++;
    }
  }
  const all = exposures.map(({ name }, e) => [name, counts[e]] as const);
  return { named: new Map(all.slice(0, study.exposures.length)), other: new Map(all.slice(study.exposures.length)) };
}
