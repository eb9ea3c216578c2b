import { unlessUnconverged } from "../../errors.js";
import { CalibratedLikelihood } from "../fit/calibrated-likelihood.js";
import type { Bias, ControlSummary } from "../fit/systematic-error.js";
import type { TargetEvidence, TargetSummary } from "../fit/target.js";
import { normalCdf, Z_95 } from "../numerics/distributions.js";
import type { Surveillance } from "../sequential/monitor.js";
import type { LookTests } from "../sequential/test-look.js";

interface ControlCounts {
  readonly controls: number;
  /** Those with a finite estimate. */
  readonly usableControls: number;
  /** Whether the tests allow for the bias. If not, all this stands beside them and changes no decision. */
  readonly decides?: true;
}

export interface Calibrated extends ControlCounts {
  readonly status: "ok";
  readonly bias: Bias;
  /** The target's relative incidence, 95% limits and two-sided p-value, allowing for the bias. */
  readonly ri: number | null;
  readonly lower: number | null;
  readonly upper: number | null;
  readonly p: number | null;
  readonly plainP: number | null;
  /** What the plain statistic must reach at this look, allowing for the bias. */
  readonly maxSprt?: {
    readonly threshold: number;
    readonly reached: boolean;
    /** The MaxSPRT ended at an earlier look, so nothing is reached any more. */
    readonly ended?: true;
  };
}

export type Calibration = Calibrated | (ControlCounts & { readonly status: "too-few-controls" });

export interface CalibrationInput {
  readonly surveillance: Surveillance;
  /** On everything so far. */
  readonly target: Pick<TargetEvidence, "tabledProfile" | "information">;
  readonly soFar: Pick<TargetSummary, "logRi" | "se">;
  readonly tests: LookTests;
  readonly previous?: LookTests;
}

const twoSided = (z: number): number => 2 * normalCdf(-Math.abs(z));

export function calibrate(controls: ControlSummary, input: CalibrationInput): Calibration {
  const counts: ControlCounts = {
    controls: controls.count,
    usableControls: controls.usable,
    ...(input.surveillance.calibrated && { decides: true }),
  };
  if (!controls.suffice) return { status: "too-few-controls", ...counts };
  const bias = controls.likeliestBias();
  const maxSprt = unlessUnconverged(
    () => threshold(controls, input),
    () => undefined,
  );
  return { status: "ok", ...counts, bias, ...calibratedInterval(input.soFar, bias), maxSprt };
}

export function calibratedInterval(
  { logRi, se }: Pick<TargetSummary, "logRi" | "se">,
  { mean, sd, meanSe }: Bias,
): Pick<Calibrated, "ri" | "lower" | "upper" | "p" | "plainP"> {
  if (logRi === null || se === null) return { ri: null, lower: null, upper: null, p: null, plainP: null };
  // With few controls the mean bias is itself uncertain, and that counts as spread too.
  const total = Math.hypot(se, sd, meanSe);
  const [lower, ri, upper] = [-Z_95, 0, Z_95].map((z) => Math.exp(logRi - mean + z * total));
  return { ri, lower, upper, p: twoSided((logRi - mean) / total), plainP: twoSided(logRi / se) };
}

/** It rests on the data so far alone, and so not on how long the monitor is to run. */
function threshold(
  controls: ControlSummary,
  { surveillance, target, tests, previous }: CalibrationInput,
): Calibrated["maxSprt"] {
  const [settings, state] = [surveillance.maxSprt, tests.maxSprt];
  if (!settings || !state || tests.notEvaluated) return undefined;
  const decided = (previous?.maxSprt?.decision ?? "continue") !== "continue";
  // A flat threshold that was crossed may have been crossed by bias, so the comparison goes on to the last event.
  const goesOn =
    "threshold" in settings &&
    !surveillance.calibrated &&
    previous?.maxSprt?.decision === "signal" &&
    previous.events < settings.maxEvents;
  const boundary = "threshold" in settings ? settings.threshold : state.boundary;
  if (!boundary) return undefined;
  const likelihood = new CalibratedLikelihood(target.tabledProfile(), controls.predictedBias());
  const value = likelihood.plainThreshold(boundary, () => target.information());
  if (value === undefined) return undefined;
  if (decided && !goesOn) return { threshold: value, reached: false, ended: true };
  return {
    threshold: value,
    reached: tests.events >= settings.minEvents && likelihood.maxLogLikelihoodRatio() >= boundary,
  };
}
