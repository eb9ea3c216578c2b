import { InputError } from "../../errors.js";
import { poissonOutcome, poissonThreshold } from "../comparators/poisson-maxsprt.js";
import { traitsOf } from "../fit/models.js";
import { MAX_ALPHA } from "../sequential/alpha-spending.js";
import {
  type BinomialOutcome,
  binomialOutcome,
  binomialThreshold,
  spendingOutcome,
} from "../sequential/binomial-maxsprt.js";
import type { MaxSprtSettings } from "../sequential/max-sprt.js";
import type { Protocol } from "../sequential/monitor.js";

export interface ExactQuestion {
  readonly controlRatio: number;
  readonly eventsPerLook: number;
  readonly alpha: number;
  readonly effects: readonly number[];
}

interface ExactVariant {
  readonly settings: MaxSprtSettings;
  readonly effects: readonly (BinomialOutcome & { readonly relativeIncidence: number })[];
}

/** Against known rates it has no control ratio, and looks at every event. */
export interface ExactPlan
  extends Pick<ExactQuestion, "eventsPerLook" | "alpha">,
    Partial<Pick<ExactQuestion, "controlRatio">> {
  readonly written: ExactVariant;
  readonly planned: ExactVariant;
}

const withNoEffect = (effects: readonly number[]): number[] => [...new Set([1, ...effects])].sort((a, b) => a - b);

/** A monitor's MaxSPRT on a comparator that has rates, which is the Poisson MaxSPRT. */
export function planAgainstRates(
  { surveillance }: Protocol,
  { alpha, effects }: Pick<ExactQuestion, "alpha" | "effects">,
): ExactPlan {
  const { maxSprt, comparators, calibrated } = surveillance;
  if (!comparators?.some((each) => "rates" in each)) throw new InputError("the monitor has no comparator with rates");
  if (!maxSprt || !("threshold" in maxSprt))
    throw new InputError(
      "the exact calculation is for a maxSprt with a threshold; one with alpha sets its own boundaries",
    );
  if (calibrated) throw new InputError("the exact calculation does not apply to calibrated tests");
  const variant = (threshold: number): ExactVariant => ({
    settings: { ...maxSprt, threshold },
    effects: withNoEffect(effects).map((ratio) => ({
      relativeIncidence: ratio,
      ...poissonOutcome(maxSprt, threshold, ratio),
    })),
  });
  return {
    eventsPerLook: 1,
    alpha,
    written: variant(maxSprt.threshold),
    planned: variant(poissonThreshold(maxSprt, alpha)),
  };
}

/** A monitor's MaxSPRT as the binomial MaxSPRT, which it is only when the target is the model's one term. */
export function planExactly({ study, surveillance }: Protocol, question: ExactQuestion): ExactPlan {
  const { controlRatio, eventsPerLook, alpha } = question;
  const { maxSprt } = surveillance;
  if (!maxSprt) throw new InputError("the exact calculation is for the MaxSPRT, and the monitor has no maxSprt");
  const [{ windows, byDose, by }, ...others] = study.exposures;
  const model = traitsOf(study);
  const obstacles = {
    "age groups": study.age?.cutsDays.length,
    "automatic steps": study.age?.auto ?? study.calendar?.auto,
    splines: study.age?.knotsDays ?? study.calendar?.knots ?? study.season?.knots,
    seasons: study.season,
    "calendar groups": study.calendar?.cuts.length,
    "other exposures": others.length > 0 || study.otherExposures,
    "other windows": windows.length > 1,
    "terms by dose or attribute": byDose || by,
    "calibrated tests": surveillance.calibrated,
    "a comparator that decides": surveillance.decidedBy,
    [`the ${model.name} model`]: !model.binomial,
  };
  const found = Object.keys(obstacles).filter((name) => obstacles[name as keyof typeof obstacles]);
  if (found.length > 0) {
    throw new InputError(`the exact calculation does not apply to a study with ${found.join(", ")}; simulate instead`);
  }
  const design = { ...maxSprt, controlRatio, eventsPerLook };
  const variant = (settings: MaxSprtSettings): ExactVariant => ({
    settings,
    effects: withNoEffect(question.effects).map((relativeIncidence) => ({
      relativeIncidence,
      ...("threshold" in settings
        ? binomialOutcome(design, settings.threshold, relativeIncidence)
        : spendingOutcome({ ...design, ...settings }, relativeIncidence)),
    })),
  });
  const planned = variant(
    "threshold" in maxSprt
      ? { ...maxSprt, threshold: binomialThreshold(design, alpha) }
      : { ...maxSprt, alpha: Math.min(alpha, MAX_ALPHA) },
  );
  return { controlRatio, eventsPerLook, alpha, written: variant(maxSprt), planned };
}
