import { InputError } from "../../errors.js";
import { varianceOf } from "../bayes/cross-validation.js";
import { PenalisedModel } from "../bayes/penalised-model.js";
import { buildProblem } from "../bayes/problem.js";
import type { Clustering } from "../models/clustered.js";
import type { ExposureTest, FittedTerm, ModelFit } from "../models/declaration.js";
import type { BootstrapInterval } from "../models/event-dependent-exposure.js";
import type { Deaths } from "../models/event-dependent-observation.js";
import { NO_PROFILE, profileInterval, waldInterval } from "../models/intervals.js";
import type { Model } from "../models/model.js";
import type { Dependence } from "../models/positive-dependence.js";
import { traitsOf } from "../models/table.js";
import { chiSquareUpperTail } from "../numerics/distributions.js";
import type { CaseSeries, Exclusions } from "../timeline/case-series.js";
import { type Records, UNKNOWN_PERSON } from "../timeline/records.js";
import type { Prior, Study } from "../timeline/study.js";
import { runHere } from "../work.js";
import { modelConflict } from "./conflicts.js";
import { type RecordCheck, recordChecks } from "./record-checks.js";

export interface Fit extends ModelFit {
  readonly cases: number;
  readonly events: number;
  readonly terms: readonly (FittedTerm & { readonly bootstrap?: BootstrapInterval })[];
  readonly exclusions: Exclusions;
  /** In any of the tables that were read. */
  readonly rowsOfUnknownPersons: number;
  /** Those that failed. Absent when none did. */
  readonly diagnostics?: readonly RecordCheck[];
  /** The rest are each one model's own (docs/models.md). */
  readonly dependence?: Dependence;
  readonly clustering?: Clustering;
  readonly deaths?: Deaths;
  readonly strataLeftOut?: number;
  readonly outcome?: Fit;
  readonly comparator?: Fit;
  /** With the variance that was used. */
  readonly prior?: { readonly kind: Prior["kind"]; readonly variance: number };
}

export interface FitOptions {
  /** Profile limits take most of a fit's time. Without them they are null. */
  readonly profile?: boolean;
  /** The study's model, where it is already bound to these cases. */
  readonly model?: Model;
}

export function fitSeries(selected: CaseSeries, { profile = true, model }: FitOptions = {}): Fit {
  const conflict = modelConflict(selected.study);
  if (conflict) throw new InputError(`${conflict.key}: ${conflict.reason}`);
  const series = modelSeries(selected);
  const { study } = series;
  const own = traitsOf(study).fit?.(series, {
    fitModel: (bound) => fitModel(bound, study, profile),
    fitSeries: (other) => fitSeries(other, { profile }),
  });
  const failed = recordChecks(series).filter(({ result }) => result === "fail");
  return {
    cases: series.person.length,
    events: series.events.day.length,
    ...(own ?? fitModel(model ?? modelOf(series), study, profile)),
    exclusions: series.exclusions,
    rowsOfUnknownPersons: rowsOfUnknownPersons(series.records),
    ...(failed.length > 0 && { diagnostics: failed }),
  };
}

function fitModel(model: Model, study: Study, profile: boolean): ModelFit & Pick<Fit, "prior"> {
  const { logLikelihood, estimates } = model.estimate();
  const terms = model.terms.map(({ name, kind }, term) => ({
    term: name,
    events: model.termEvents[term],
    ...waldInterval(estimates[term]),
    ...(profile && kind === "exposure" ? profileInterval(model, term, estimates[term]) : NO_PROFILE),
  }));
  const fit = { logLikelihood, terms, tests: study.exposures.map(({ name }) => testExposure(model, name)) };
  if (study.prior && model instanceof PenalisedModel) {
    return { ...fit, prior: { kind: study.prior.kind, variance: model.variance } };
  }
  return fit;
}

function testExposure(model: Model, exposure: string): ExposureTest {
  const terms = model.terms.flatMap(({ kind, group }, term) =>
    kind === "exposure" && group === exposure ? [term] : [],
  );
  const df = model.degreesOfFreedom(terms);
  if (df === 0) return { exposure, statistic: 0, df, p: null };
  const statistic = Math.max(
    0,
    2 * (model.supremum(new Map()) - model.supremum(new Map(terms.map((term) => [term, 0])))),
  );
  return { exposure, statistic, df, p: chiSquareUpperTail(statistic, df) };
}

function rowsOfUnknownPersons({ birth, periods, exposures, events }: Records): number {
  let rows = 0;
  for (let person = birth.indexOf(UNKNOWN_PERSON); person >= 0; person = birth.indexOf(UNKNOWN_PERSON, person + 1)) {
    for (const { offsets } of [periods, exposures, events]) rows += offsets[person + 1] - offsets[person];
  }
  return rows;
}

/** The cases, days and events that the study's model uses. Applying it twice changes nothing. */
export function modelSeries(series: CaseSeries): CaseSeries {
  return traitsOf(series.study).select?.(series) ?? series;
}

/** The study's model, bound to the cases from `modelSeries`. */
export function modelOf(series: CaseSeries): Model {
  const { prior } = series.study;
  if (prior) {
    const problem = buildProblem(series, prior);
    return new PenalisedModel(problem, runHere(varianceOf(problem.posterior, prior.variance)));
  }
  const { bind } = traitsOf(series.study);
  if ("refusal" in bind) throw new InputError(bind.refusal);
  return bind(series);
}
