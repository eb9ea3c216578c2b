import { ConvergenceError, InputError } from "../../errors.js";
import type { Calibration } from "../checks/calibration.js";
import { diagnose } from "../checks/diagnose.js";
import type { Diagnostic } from "../checks/diagnostic.js";
import { underStandardModel } from "../checks/under-standard-model.js";
import type { LagPoint } from "../convsccs/curves.js";
import { modelSeries } from "../fit/fit.js";
import { traitsOf } from "../fit/models.js";
import type { CountsSoFar, Look, LookPart } from "../looks/look.js";
import { type FurtherName, type WithParts, warningAnalyses } from "../sequential/analyses.js";
import type { Protocol } from "../sequential/monitor.js";
import { clipSoFar } from "../sequential/schedule.js";
import { showsSignal } from "../sequential/tests.js";
import { type CaseSeries, type Choices, choicesOf, type Exclusions, selectCases } from "../timeline/case-series.js";
import { parseTarget, type TargetParts } from "../timeline/parse-target.js";
import type { Records } from "../timeline/records.js";
import type { Study } from "../timeline/study.js";
import { type CaseVerdict, type ChartReview, reviewCharts } from "./chart-review.js";
import { type Designs, designsOf } from "./designs.js";
import { type Doubt, doubtsOf } from "./doubts.js";
import { besideReference, fitTarget, fitWindow, type Reanalysis, refits, type TermResult } from "./refit.js";
import { type CurveNote, riskCurve } from "./risk-curve.js";
import { type RivalName, rivalsOf, type SameDayProduct } from "./rivals.js";
import { type DaysSinceDose, eventsSinceDose } from "./since-dose.js";
import {
  type Plan,
  SENSITIVITY,
  type SensitivityName,
  SUBGROUPS,
  type SubgroupName,
  type Variant,
} from "./variants.js";
import { attributableEvents, isVague, type Verdict, verdictOf } from "./verdict.js";
import { scanWindows, type WindowScan } from "./window-scan.js";

export type { Reanalysis, TermResult };

export interface Review extends Choices {
  readonly target: string;
  /** Present where it reviews an early warning. */
  readonly stage?: "early-warning";
  /** The further analysis that raised the early warning, which is then the main one unless it is a comparator. */
  readonly analysis?: FurtherName;
  /** Of a monitor that has comparators. All the rest is of the self-controlled analysis. */
  readonly designs?: Designs;
  /** Of the look that it reviews, and so by the analysis that decides. */
  readonly soFar?: CountsSoFar;
  readonly verdict: Verdict;
  /** What keeps the verdict from `holds`, beside what the refits found. */
  readonly doubts: readonly Doubt[];
  readonly main: TermResult;
  readonly sensitivity: readonly Reanalysis<SensitivityName | RivalName>[];
  /** Products that the study does not name, and that often share a day with the target's doses. Absent if none does. */
  readonly sameDayProducts?: readonly SameDayProduct[];
  /** Present once some event has a verdict. */
  readonly chartReview?: ChartReview;
  readonly subgroups: readonly Reanalysis<SubgroupName>[];
  readonly diagnostics: readonly Diagnostic[];
  readonly calibration?: Calibration;
  readonly exclusions: Exclusions;
  readonly sinceDose: readonly DaysSinceDose[];
  /** Absent where it could not be made. */
  readonly windowScan?: WindowScan;
  /** The points of the risk curve. */
  readonly lagCurve?: readonly LagPoint[];
  /** How `lagCurve` was made, or why there is none. */
  readonly riskCurve: { readonly notes: readonly CurveNote[]; readonly reason?: string };
  readonly attributable: ReturnType<typeof attributableEvents>;
}

/**
 * The checks that an epidemiologist would make of a signal. An early warning names the analysis that raised it, and the
 * study that decides. `unread` says why, if the records lack the exposures that the study does not name.
 */
export function reviewSignal(
  series: CaseSeries,
  target: string,
  calibration?: Calibration,
  warning?: { readonly analysis: FurtherName; readonly deciding: Study },
  verdicts: readonly CaseVerdict[] = [],
  unread?: string,
): Review {
  const parts = parseTarget(series.study.exposures, target) as TargetParts;
  const main = fitTarget(series, series.study, target);
  const used = modelSeries(series);
  // The refit that decides an early warning comes first.
  const variants: Readonly<Record<SensitivityName, Variant>> = warning
    ? Object.assign({ guarded: undefined }, SENSITIVITY, { guarded: () => ({ study: warning.deciding }) })
    : SENSITIVITY;
  const ofModel = sensitivityOf(variants, series, parts, main);
  const isGuardedFitted = ofModel.some(({ analysis, status }) => analysis === "guarded" && status === "fitted");
  const guarded = isGuardedFitted ? (variants.guarded(series, parts) as Plan) : undefined;
  const isWeakened = ofModel.some(({ bearing, reference }) => [bearing, reference?.bearing].includes("weakens"));
  const { refits: rivals, products } = rivalsOf(series, parts, main, { guarded, isWeakened, unread });
  const sensitivity = [...ofModel, ...rivals];
  const chartReview = verdicts.length > 0 ? reviewCharts(series, main, verdicts) : undefined;
  const diagnostics = diagnose(series, target, calibration);
  const doubts = doubtsOf(series, { sensitivity, diagnostics, calibration }, guarded);
  const supports = [...sensitivity, ...(chartReview?.refits ?? [])].flatMap(({ bearing, reference }) =>
    [bearing, reference?.bearing].filter((each) => each !== undefined),
  );
  return {
    target,
    ...(warning && { stage: "early-warning", analysis: warning.analysis }),
    verdict: verdictOf(main, supports, doubts.length > 0),
    doubts,
    main,
    ...choicesOf(used),
    sensitivity,
    ...(products.length > 0 && { sameDayProducts: products }),
    ...(chartReview && { chartReview }),
    subgroups: refits(SUBGROUPS, series, parts, ({ study }) => ({ terms: fitWindow(series, study, parts) })),
    diagnostics,
    calibration,
    exclusions: used.exclusions,
    sinceDose: eventsSinceDose(underStandardModel(traitsOf(series.study).guarded ? used : series), parts),
    ...curveOf(series, parts),
    ...windowScanOf(series, parts),
    attributable: traitsOf(series.study).estimand ? null : attributableEvents(main),
  };
}

function sensitivityOf(
  variants: Readonly<Record<SensitivityName, Variant>>,
  series: CaseSeries,
  parts: TargetParts,
  main: TermResult,
): Reanalysis<SensitivityName>[] {
  // A semiparametric refit with little to go on says nothing either way, and fine steps then test age in its place.
  let ageIsTested = false;
  const ageSteps: Variant = (...of) => (ageIsTested ? undefined : variants["age-steps"](...of));
  return refits({ ...variants, "age-steps": ageSteps }, series, parts, ({ study, reference, assumes }, analysis) => {
    const result = fitTarget(series, study, main.term);
    const refit = { ...besideReference(series, main, result, reference), ...(assumes && { assumes }) };
    if (analysis !== "semiparametric") return refit;
    ageIsTested = refit.bearing !== "uninformative" && !isVague(main, result);
    return ageIsTested ? refit : { ...refit, bearing: "uninformative" };
  });
}

function windowScanOf(series: CaseSeries, parts: TargetParts): Pick<Review, "windowScan"> {
  try {
    return { windowScan: scanWindows(series, parts) };
  } catch (error) {
    if (!(error instanceof ConvergenceError || error instanceof InputError)) throw error;
    return {};
  }
}

function curveOf(series: CaseSeries, { exposure }: TargetParts): Pick<Review, "lagCurve" | "riskCurve"> {
  try {
    const { points, notes } = riskCurve(series, exposure.name);
    return { lagCurve: points, riskCurve: { notes } };
  } catch (error) {
    if (!(error instanceof ConvergenceError || error instanceof InputError)) throw error;
    return { riskCurve: { notes: [], reason: error.message } };
  }
}

/**
 * The review of everything from a monitor's start through one of its looks. An early warning that stands alone is
 * reviewed on the analysis that raised it: the deciding one's "no clear excess" would read as reassurance.
 */
export function reviewLook(
  { study, surveillance }: Protocol,
  records: Records,
  look: Pick<Look, "look" | "calibration"> & Partial<Pick<Look, "soFar">> & LookPart & WithParts<LookPart>,
  verdicts: readonly CaseVerdict[] = [],
  unread?: string,
): Review {
  const casesOf = (fitted: Study): CaseSeries => selectCases(records, fitted, clipSoFar(surveillance, look.look));
  const [warner] = showsSignal(look) ? [] : warningAnalyses(look);
  const fitted = warner?.studyOf(study) ?? study;
  const warning = warner && fitted !== study ? { analysis: warner.name, deciding: study } : undefined;
  // The look's calibration is its deciding analysis's.
  const calibration = warning || surveillance.decidedBy ? undefined : look.calibration;
  const designs = designsOf(study, look);
  return {
    ...reviewSignal(casesOf(fitted), surveillance.target, calibration, warning, verdicts, unread),
    ...(warner && { stage: "early-warning", analysis: warner.name }),
    ...(designs && { designs }),
    ...(look.soFar && { soFar: countsSoFar(look.soFar) }),
  };
}

function countsSoFar({ status, targetEvents, expectedEvents, doses, excessPerMillionDoses }: CountsSoFar): CountsSoFar {
  return { status, targetEvents, expectedEvents, ...(doses !== undefined && { doses, excessPerMillionDoses }) };
}
