import { z } from "zod";
import { isMapping } from "../../config/defaults.js";
import { describeIssue } from "../../config/issues.js";
import { convSccsSchema } from "../../config/screen.js";
import { studySchema } from "../../config/study.js";
import { InputError } from "../../errors.js";
import type { Template } from "../../stats/evaluation/template.js";
import { traitsOf } from "../../stats/fit/models.js";
import { withStepsByDefault } from "../../stats/timeline/auto-steps.js";
import { relatedSetsOf } from "../../stats/timeline/needs.js";
import type { Study, Window } from "../../stats/timeline/study.js";

const DEFAULT_WINDOW = { name: "risk", from: 0, to: 30, toAnchor: "end" };

type Written = Record<string, unknown>;

/** Fills in what a study must have and a template need not. */
function asStudy({ outcome = {}, ...rest }: Written): Written {
  return {
    ...(rest.exposures ? {} : { otherExposures: { windows: [DEFAULT_WINDOW] } }),
    ...rest,
    outcome: isMapping(outcome) ? { ...outcome, codes: ["each pair's"] } : outcome,
  };
}

/** A study of one exposure lends its windows to every pair. */
function asTemplate(study: Study, context: z.RefinementCtx): Template["study"] {
  const refuse = (key: string, message: string): never => {
    context.addIssue({ code: "custom", path: [key], message });
    return z.NEVER;
  };
  if (!traitsOf(study).screenable) return refuse("model", "must be standard, which all the methods share");
  if (study.interactions?.length) return refuse("interactions", "cannot be evaluated");
  if (study.prior?.relatedOutcomes?.length)
    return refuse("prior", "takes no relatedOutcomes, since the outcome varies");
  if (relatedSetsOf(study.outcome).length > 0)
    return refuse("outcome", "takes no exclude, require or onset, since the outcome varies");
  if (study.otherExposures) return { ...study, otherExposures: study.otherExposures };
  const [{ windows, gapDays, by, byDose, cumulativeDays, ...rules }, ...others] = study.exposures;
  const selects = [rules.where, rules.doseAmong, rules.doses, rules.exceptDoses, rules.comparison].some(Boolean);
  if (others.length > 0 || by || byDose || cumulativeDays || selects) {
    return refuse("otherExposures", "is needed, to give the windows of the pairs' exposures");
  }
  return { ...study, exposures: [], otherExposures: { windows, gapDays } };
}

/** A study whose outcome needs no codes, with ConvSCCS's settings beside its keys. */
export const templateSchema: z.ZodType<Pick<Template, "study" | "convSccs">> = z
  .looseObject({
    convSccs: convSccsSchema
      .prefault({})
      .describe("The settings of `convsccs`, which uses its lags in place of the window. `--seed` replaces its seed."),
  })
  .transform(({ convSccs, ...written }, context) => {
    const parsed = studySchema.safeParse(asStudy(written), { error: describeIssue });
    if (parsed.success) return { study: asTemplate(withStepsByDefault(parsed.data), context), convSccs };
    context.issues.push(...(parsed.error.issues as z.core.$ZodRawIssue[]));
    return z.NEVER;
  });

export function scoredWindow({ otherExposures: { windows } }: Template["study"], name: string | undefined): Window {
  const chosen = windows.filter((window) => name === undefined || window.name === name);
  if (chosen.length === 1) return chosen[0];
  throw new InputError(`say with --window which window to score: ${windows.map((each) => each.name).join(" or ")}`);
}
