import { validate as isCron } from "node-cron";
import { z } from "zod";
import { DEFAULT_FOLDS } from "../stats/bayes/cross-validation.js";
import { type ConvSccsSettings, DEFAULT_SETTINGS } from "../stats/convsccs/settings.js";
import { traitsOf } from "../stats/fit/models.js";
import type { MultipleSettings } from "../stats/screen/multiple-sccs.js";
import { withStepsByDefault } from "../stats/timeline/auto-steps.js";
import { days, studySchema } from "./study.js";
import { flag, identifier, integer, numeric, text, title } from "./values.js";
import { keepingWritten } from "./written.js";

const penalty = numeric(z.number().min(0.01).max(1000));

export const convSccsSchema: z.ZodType<ConvSccsSettings> = z.strictObject({
  periodDays: integer(1, 366).default(DEFAULT_SETTINGS.periodDays).describe("The days in one lag."),
  lags: integer(1, 200)
    .default(DEFAULT_SETTINGS.lags)
    .describe("The lags in each drug's curve. Leave much of a case's time outside them, since that is the comparison."),
  folds: integer(2, 20)
    .default(DEFAULT_SETTINGS.folds)
    .describe("The folds of the cross-validation that chooses the penalties."),
  bootstrapSamples: integer(0, 10_000)
    .refine((samples) => samples === 0 || samples >= 40, "must be at least 40 for a 95% band, or 0 for no bands")
    .default(DEFAULT_SETTINGS.bootstrapSamples)
    .describe("The samples behind the 95% bands: at least 40, or 0 for curves with no bands."),
  seed: integer(0, 2 ** 31 - 1)
    .default(DEFAULT_SETTINGS.seed)
    .describe("The same seed gives the same result."),
  penalties: z
    .strictObject({
      totalVariation: penalty.describe("The penalty on a curve's steps, such as 0.5."),
      groupLasso: penalty.describe("The penalty on a whole curve, which drops drugs with no effect, such as 4."),
    })
    .optional()
    .describe("Fixed penalties, in place of the cross-validation."),
  minCases: integer(1, 1_000_000)
    .default(DEFAULT_SETTINGS.minCases)
    .describe("A code with fewer exposed cases is neither screened nor allowed for. Named `exposures` always are."),
  maxDrugs: integer(1, 5000)
    .default(DEFAULT_SETTINGS.maxDrugs)
    .describe("With more drugs than this the screen is refused, and says which `minCases` would do."),
});

export const multipleSettingsSchema = z.strictObject({
  folds: integer(2, 100)
    .default(DEFAULT_FOLDS.folds)
    .describe("The folds of the cross-validation that chooses the prior's variance."),
  seed: integer(0, 2 ** 31 - 1)
    .default(DEFAULT_FOLDS.seed)
    .describe("The same seed gives the same result."),
  // With fewer, the 2.5% limit would rest on the one or two lowest draws.
  bootstrapSamples: integer(100, 2000).default(200).describe("The samples behind each drug's 95% interval."),
  interactions: flag
    .default(false)
    .describe("Adds a term for each two drugs that overlap in enough cases, up to 20,000 pairs."),
  minOverlapCases: integer(1, 1_000_000).default(50).describe("How many cases are enough for such a term."),
}) satisfies z.ZodType<MultipleSettings>;

const ratio = numeric(z.number().min(1).max(1000));

const shape = {
  id: identifier.describe("Its name in alerts, addresses and metrics. No monitor or programme may have the same."),
  title: title.optional().describe("Its name for people."),
  source: identifier.optional().describe("A name from `sources`. Without one, the screen reads the imported records."),
  schedule: text
    .refine(isCron, 'is not a cron expression, such as "0 3 * * 0"')
    .describe(
      "When it runs, as a cron expression in the configuration's `timeZone`. It also runs when it is new or changed, and once after missed runs.",
    ),
  dataLagDays: days.default(0).describe("The records are screened up to this many days before their extraction date."),
  study: studySchema
    .overwrite(withStepsByDefault)
    .describe(
      "The outcome and the drugs, under the standard model. With `otherExposures`, every code is a drug. Here `age` and `calendar` are `auto` by default.",
    ),
  method: z
    .enum(["multiple-sccs", "convsccs"])
    .default("multiple-sccs")
    .describe(
      "`multiple-sccs` gives an estimate for each drug and window, and needs `study.prior`. `convsccs` gives each drug a curve over lags, and ignores the windows.",
    ),
  multipleSccs: multipleSettingsSchema.optional().describe("The settings of `multiple-sccs`."),
  convSccs: convSccsSchema.optional().describe("The settings of `convsccs`."),
  rule: z
    .strictObject({
      minRelativeIncidence: ratio.default(1.5).describe("Its relative incidence must be at least this."),
      lowerAbove: ratio.default(1).describe("Its lower 95% limit must be above this."),
      minEvents: integer(0, 1e9).default(5).describe("Its window must have at least this many events."),
    })
    .prefault({})
    .describe("What a drug must meet to be a finding."),
};

const onDemand = z.strictObject({ ...shape, id: shape.id.default("screen"), schedule: shape.schedule.optional() });

function checkMethod(
  { method, study, schedule, multipleSccs, convSccs }: z.infer<typeof onDemand>,
  context: z.RefinementCtx,
): void {
  const refuse = (path: string[], message: string): void => context.addIssue({ code: "custom", path, message });
  if (!traitsOf(study).screenable) refuse(["study", "model"], "must be standard in a screen");
  if (method === "convsccs") {
    if (multipleSccs) refuse(["multipleSccs"], "has no use with method: convsccs");
    if (study.prior) refuse(["study", "prior"], "has no use with method: convsccs, which has its own penalties");
    if (convSccs?.bootstrapSamples === 0 && schedule) {
      refuse(
        ["convSccs", "bootstrapSamples"],
        "must not be 0 in a scheduled screen: with no interval, nothing could pass the rule",
      );
    }
  } else {
    if (convSccs) refuse(["convSccs"], "needs method: convsccs");
    if (!study.prior) refuse(["study", "prior"], "is required, as in {kind: laplace, variance: cross-validate}");
  }
}

/** In a file of its own, a screen needs no id or schedule. */
export const screenFileSchema = keepingWritten(onDemand.superRefine(checkMethod));
export const screenSchema = keepingWritten(z.strictObject(shape).superRefine(checkMethod));

export type Screen = z.infer<typeof screenFileSchema>;
export type ScheduledScreen = z.infer<typeof screenSchema>;

/** Given both a day of the month and a weekday, crontab runs on either, and node-cron only when they coincide. */
export function scheduleWarning(schedule: string): string | undefined {
  const fields = schedule.trim().split(/\s+/);
  const [day, , weekday] = fields.slice(-3);
  if (fields.length < 5 || /^[*?]/.test(day) || /^[*?]/.test(weekday)) return undefined;
  return (
    `the schedule "${schedule}" names both a day of the month and a weekday, so it runs only on days that match both, ` +
    "where crontab would run on either; write * for one of them unless you mean that"
  );
}
