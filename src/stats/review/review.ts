import { ConvergenceError, InputError } from "../../errors.js";
import type { Calibration } from "../checks/calibration.js";
import { diagnose } from "../checks/diagnose.js";
import type { Diagnostic } from "../checks/diagnostic.js";
import { standardStandIn } from "../checks/stand-in.js";
import type { LagPoint } from "../convsccs/curves.js";
import { lagCurve } from "../convsccs/lag-curve.js";
import { modelConflict } from "../fit/conflicts.js";
import { fitSeries } from "../fit/fit.js";
import type { Look } from "../looks/look.js";
import { NO_PROFILE, waldInterval } from "../models/intervals.js";
import { traitsOf } from "../models/table.js";
import { type Analysis, earlyWarningOf } from "../sequential/monitor.js";
import { clipSoFar } from "../sequential/schedule.js";
import { showsSignal, type TestStates } from "../sequential/tests.js";
import { type CaseSeries, type Exclusions, selectCases } from "../timeline/case-series.js";
import { parseTarget, type TargetParts } from "../timeline/parse-target.js";
import type { Records } from "../timeline/records.js";
import type { Study } from "../timeline/study.js";
import type { CaseVerdict } from "./chart-review.js";
import { type DaysSinceDose, eventsSinceDose } from "./since-dose.js";
import {
  GUARDED_SENSITIVITY,
  SENSITIVITY,
  type SensitivityName,
  SUBGROUPS,
  type SubgroupName,
  type Variant,
} from "./variants.js";
import { attributableEvents, type Bearing, bearingOf, type Effect, type Verdict, verdictOf } from "./verdict.js";

export interface TermResult extends Effect {
  readonly term: string;
  readonly cases: number;
  readonly events: number;
  readonly targetEvents: number;
}

/** The target's window under one variant of the study. */
export interface Reanalysis<Name> {
  readonly analysis: Name;
  readonly status: "fitted" | "not-applicable" | "failed";
  /** Why it was not fitted. */
  readonly reason?: string;
  readonly terms: readonly TermResult[];
  /** For a sensitivity analysis that was fitted. */
  readonly bearing?: Bearing;
}

export interface Review {
  readonly target: string;
  /** Present where the main analysis is the standard model of an early warning. */
  readonly stage?: "early-warning";
  readonly verdict: Verdict;
  readonly main: TermResult;
  readonly sensitivity: readonly Reanalysis<SensitivityName>[];
  readonly subgroups: readonly Reanalysis<SubgroupName>[];
  readonly diagnostics: readonly Diagnostic[];
  readonly calibration?: Calibration;
  readonly exclusions: Exclusions;
  readonly sinceDose: readonly DaysSinceDose[];
  /** By ConvSCCS, when there are events enough. */
  readonly lagCurve?: readonly LagPoint[];
  readonly attributable: ReturnType<typeof attributableEvents>;
}

/** The checks that an epidemiologist would make of a signal. For an early warning, `guarded` is the study that decides. */
export function reviewSignal(series: CaseSeries, target: string, calibration?: Calibration, guarded?: Study): Review {
  const parts = parseTarget(series.study.exposures, target) as TargetParts;
  const justTarget = (study: Study): TermResult[] => {
    const { counts, terms } = fitWindow(series, study, parts);
    const absent = {
      ...counts,
      term: target,
      targetEvents: 0,
      ...waldInterval({ status: "unidentified" }),
      ...NO_PROFILE,
    };
    return [terms.find(({ term }) => term === target) ?? absent];
  };
  const [main] = justTarget(series.study);
  const usual = traitsOf(series.study).guarded ? GUARDED_SENSITIVITY : SENSITIVITY;
  const sensitivity = refits<SensitivityName>(
    { ...(guarded && { guarded: () => guarded }), ...usual },
    series,
    parts,
    justTarget,
  ).map((refit) => (refit.status === "fitted" ? { ...refit, bearing: bearingOf(main, refit.terms[0]) } : refit));
  return {
    target,
    ...(guarded && { stage: "early-warning" }),
    verdict: verdictOf(
      main,
      sensitivity.flatMap(({ bearing }) => bearing ?? []),
    ),
    main,
    sensitivity,
    subgroups: refits(SUBGROUPS, series, parts, (study) => fitWindow(series, study, parts).terms),
    diagnostics: diagnose(series, target, calibration),
    calibration,
    exclusions: series.exclusions,
    sinceDose: eventsSinceDose(standardStandIn(series), parts),
    lagCurve: curveOf(standardStandIn(series), parts),
    attributable: traitsOf(series.study).estimand ? null : attributableEvents(main, main.targetEvents),
  };
}

/** Fits a study on the same records and dates, and keeps the terms of the target's window. */
function fitWindow(
  { records, clip }: CaseSeries,
  study: Study,
  { exposure, window }: TargetParts,
): { counts: { cases: number; events: number }; terms: TermResult[] } {
  const { cases, events, terms } = fitSeries(selectCases(records, study, clip));
  const inWindow = terms.filter(({ term }) => {
    const parts = parseTarget(study.exposures, term);
    return parts?.exposure.name === exposure.name && parts.window.name === window.name;
  });
  return {
    counts: { cases, events },
    terms: inWindow.map((term) => ({ ...term, cases, events, targetEvents: term.events })),
  };
}

function curveOf(series: CaseSeries, { exposure }: TargetParts): LagPoint[] | undefined {
  try {
    return lagCurve(series, exposure.name);
  } catch (error) {
    if (error instanceof ConvergenceError || error instanceof InputError) return undefined;
    throw error;
  }
}

function objectionTo(variant: Study, main: Study): string | undefined {
  const { estimand } = traitsOf(main);
  if (estimand && traitsOf(variant).estimand !== estimand) return `it does not estimate ${estimand}`;
  return modelConflict(variant)?.reason;
}

function refits<Name extends string>(
  variants: Readonly<Partial<Record<Name, Variant>>>,
  series: CaseSeries,
  parts: TargetParts,
  fit: (study: Study) => TermResult[],
): Reanalysis<Name>[] {
  return (Object.entries(variants) as [Name, Variant][]).map(([analysis, variant]): Reanalysis<Name> => {
    try {
      const study = variant(series, parts);
      const reason = typeof study === "string" ? study : objectionTo(study, series.study);
      return reason
        ? { analysis, status: "not-applicable", reason, terms: [] }
        : { analysis, status: "fitted", terms: fit(study as Study) };
    } catch (error) {
      if (!(error instanceof ConvergenceError || error instanceof InputError)) throw error;
      return {
        analysis,
        status: error instanceof InputError ? "not-applicable" : "failed",
        reason: error.message,
        terms: [],
      };
    }
  });
}

/**
 * The review of everything from a monitor's start through one of its looks. An early warning that stands alone is
 * reviewed on the standard model that raised it: the guarded one's "no clear excess" would read as reassurance.
 */
export function reviewLook(
  analysis: Analysis,
  records: Records,
  look: Pick<Look, "look" | "calibration" | "earlyWarning"> & TestStates,
  _verdicts: readonly CaseVerdict[] = [],
): Review {
  const { target } = analysis.surveillance;
  const clip = clipSoFar(analysis.surveillance, look.look);
  if (!showsSignal(look.earlyWarning) || showsSignal(look))
    return reviewSignal(selectCases(records, analysis.study, clip), target, look.calibration);
  return reviewSignal(selectCases(records, earlyWarningOf(analysis).study, clip), target, undefined, analysis.study);
}
