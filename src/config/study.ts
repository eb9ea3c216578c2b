import { z } from "zod";
import { checkedDayOf } from "../stats/day.js";
import { modelConflict } from "../stats/fit/conflicts.js";
import { MAX_TERMS } from "../stats/models/standard.js";
import { parseTarget } from "../stats/timeline/parse-target.js";
import type { MonthDay, Outcome, Study, Window } from "../stats/timeline/study.js";
import { type Age, ageLimitsShape, daysOf, withAgeLimits, youngestAge } from "./ages.js";
import {
  codeSetSchema,
  comparisonSchema,
  days,
  doseRulesShape,
  gapDays,
  MAX_ATTRIBUTES,
  MAX_DAYS,
  minIntervalDays,
  offset,
  outcomeRulesShape,
  whereSchema,
} from "./definitions.js";
import { completeStudy, modelSchema, overriddenKey, separateBaseline } from "./model.js";
import { priorSchema } from "./prior.js";
import { attributeName, date, flag, integer, text, uniqueBy } from "./values.js";

const MAX_CUTS = 500;

export { days };

const anchor = z.enum(["start", "end"]).default("start");

/** Term names are built from these, so they may not hold the characters that part a term's name. */
const termPart = text.pipe(
  z
    .string()
    .max(100)
    .regex(/^[^:#[\]*\p{Cc}]+$/u, "must not contain : # * [ or ]"),
);

const windowSchema: z.ZodType<Window> = z
  .strictObject({
    name: termPart.describe("The window's name in its term, as `risk` in `mmr:risk`."),
    from: offset.describe("Its first day. The day of the dose is 0, and a negative day is before the dose."),
    to: z
      .union([offset, z.literal("indefinite").transform(() => Infinity)])
      .describe("Its last day. An `indefinite` window never ends."),
    fromAnchor: anchor.describe("Whether `from` counts from the dose's start or from its end."),
    toAnchor: anchor.describe("Whether `to` counts from the dose's start or from its end."),
  })
  .refine(({ from, to, fromAnchor, toAnchor }) => from <= to || (fromAnchor === "start" && toAnchor === "end"), {
    path: ["to"],
    message: "is before from, so the window has no days",
  });

const windows = z.array(windowSchema).min(1).max(100).superRefine(uniqueBy("name"));

const exposureSchema = codeSetSchema({
  name: termPart
    .refine((name) => !["age", "season", "calendar"].includes(name), "is taken by the baseline terms")
    .describe("The exposure's name in its terms, as `mmr` in `mmr:risk`."),
  ...doseRulesShape,
  windows: windows.describe("The days round each dose whose rate is estimated. Each window gives a term."),
  comparison: comparisonSchema
    .optional()
    .describe("Only the windows and these days are observed, as in a self-controlled risk interval."),
  byDose: flag.default(false).describe("Gives a term for each dose number, as in `mmr#2:risk`."),
  by: attributeName
    .optional()
    .describe(
      "Gives a term for each value of this attribute, as in `mmr:risk[sex=female]`. It is the person's attribute if there is one of that name, and otherwise the dose's.",
    ),
  gapDays,
  minIntervalDays,
  cumulativeDays: integer(1, MAX_DAYS)
    .optional()
    .describe(
      "Adds the term `NAME:cumulative`: the relative incidence for each so many days of exposure completed so far.",
    ),
})
  .superRefine(({ windows, comparison }, context) => {
    const shared = windows.find(
      ({ from, to, fromAnchor, toAnchor }) =>
        comparison && fromAnchor === "start" && toAnchor === "start" && from <= comparison.to && to >= comparison.from,
    );
    if (shared)
      context.addIssue({
        code: "custom",
        path: ["comparison"],
        message: `shares days with the window "${shared.name}"`,
      });
  })
  .refine(({ doses, exceptDoses }) => !doses || !exceptDoses, {
    path: ["exceptDoses"],
    message: "cannot stand beside doses",
  })
  .refine(({ cumulativeDays, windows }) => !cumulativeDays || windows.every(({ name }) => name !== "cumulative"), {
    path: ["cumulativeDays"],
    message: 'adds a term named "cumulative", so no window may have that name',
  });

export const monthDay: z.ZodType<MonthDay> = text.transform((value, context) => {
  const [month, day] = /^\d\d-\d\d$/.test(value) ? value.split("-").map(Number) : [0, 0];
  if (checkedDayOf(2001, month, day) === undefined) {
    context.addIssue(`"${value}" is not a day that every year has; write MM-DD`);
  }
  return { month, day };
});

function cuts<T>(item: z.ZodType<T>, least: number, rank: (cut: T) => number): z.ZodType<T[]> {
  return z
    .array(item)
    .min(least)
    .max(MAX_CUTS)
    .superRefine((list, context) => {
      const index = list.findIndex((cut, i) => i > 0 && rank(cut) <= rank(list[i - 1]));
      if (index >= 0) context.addIssue({ code: "custom", path: [index], message: "must come after the cut before it" });
    });
}

/** `auto`, or the mapping. */
function orAuto<Auto, Steps>(auto: Auto, steps: z.ZodType<Steps>): z.ZodType<Auto | Steps> {
  return z.union([z.literal("auto").transform(() => auto), steps]);
}

const NOT_BOTH = "takes cuts or knots, not both";
const dayRank = ({ month, day }: MonthDay): number => month * 100 + day;

function checkInteractions({ interactions = [], exposures, otherExposures }: Study, context: z.RefinementCtx): void {
  const exposureOf = (side: string): string | undefined =>
    exposures.find(({ name }) => name === side)?.name ??
    parseTarget(exposures, side)?.exposure.name ??
    (otherExposures && side);
  interactions.forEach((pair, index) => {
    const unknown = pair.find((side) => !exposureOf(side));
    if (!unknown && exposureOf(pair[0]) !== exposureOf(pair[1])) return;
    const message = unknown
      ? `"${unknown}" is neither an exposure nor a term of the study`
      : "must name two different exposures";
    context.addIssue({ code: "custom", path: ["interactions", index], message });
  });
}

const observationSchema = z
  .strictObject({
    from: date.optional().describe("The first date that is observed."),
    to: date.optional().describe("The last date that is observed."),
    ...ageLimitsShape,
    minPriorDays: days.optional().describe("So many first days of each unbroken enrolment are not observed."),
    where: whereSchema
      .optional()
      .describe("Only people with one of these values of each attribute, as in `{ sex: [male] }`."),
  })
  .refine(({ from = -Infinity, to = Infinity }) => from <= to, { path: ["to"], message: "is before from" })
  .transform(withAgeLimits);

const ageSchema = z
  .strictObject({
    cuts: cuts(youngestAge, 1, daysOf)
      .optional()
      .describe("The ages at which groups start, in rising order. The group before the first cut is the reference."),
    knots: cuts(youngestAge, 2, daysOf).optional().describe("In place of cuts: the knots of a cubic spline."),
    cutsDays: cuts(days, 0, Number).default([]).describe("The cuts as numbers of days."),
    knotsDays: cuts(days, 2, Number).optional().describe("The knots as numbers of days."),
    quantiles: z
      .unknown()
      .refine((value) => !Array.isArray(value), "is the number of groups, as 4 for quartiles, and not a list")
      .pipe(integer(2, MAX_CUTS))
      .optional()
      .describe(
        "In place of cuts: this many groups, cut at quantiles of the ages at event. A monitor refuses it, since the cuts would move at each look.",
      ),
  })
  .refine(({ cuts, cutsDays }) => !cuts || cutsDays.length === 0, "takes cuts or cutsDays, not both")
  .refine(({ knots, knotsDays }) => !knots || !knotsDays, "takes knots or knotsDays, not both")
  .transform(({ cuts, knots, ...inDays }) => {
    const cutsMonths = cuts?.flatMap(({ months }: Age) => months ?? []);
    return {
      ...inDays,
      ...(cuts && { cutsDays: cuts.map(daysOf) }),
      ...(cutsMonths?.length && { cutsMonths }),
      ...(knots && { knotsDays: knots.map(daysOf) }),
    };
  })
  .refine(({ cutsDays, knotsDays }) => !knotsDays || cutsDays.length === 0, NOT_BOTH)
  .refine(({ cutsDays, knotsDays, quantiles }) => !quantiles || (!knotsDays && cutsDays.length === 0), {
    path: ["quantiles"],
    message: "chooses the cuts, so it takes no cutsDays or knotsDays",
  });

const counted = z.enum(["all", "first"]);
const outcomeShape = {
  events: counted.default("all").describe("Whether every event of a person counts, or only the first."),
  washoutDays: days.default(0).describe("An event within so many days after the last counted one is not counted."),
};
const outcomeSchema = codeSetSchema(outcomeShape);
// `completeStudy` fills in `events`, whose default depends on the model.
const ownOutcome = codeSetSchema({
  ...outcomeRulesShape,
  ...outcomeShape,
  events: counted
    .optional()
    .describe(
      "Whether every event of a person counts, or only the first. The default is `all`, but it is `first` under the event-dependent models, and under `guarded` unless there is a washout or a clean window.",
    ),
}) as z.ZodType<Outcome>;

const strataSchema = z
  .array(attributeName)
  .max(MAX_ATTRIBUTES)
  .transform((names) => ({ by: [...new Set(names)] }));

const drugClass = codeSetSchema({ name: termPart.describe("The name of the class.") });

export const studySchema: z.ZodType<Study> = z
  .strictObject({
    outcome: ownOutcome.describe("Which rows are events."),
    observation: observationSchema.default({}).describe("Which people and days are observed."),
    exposures: z
      .array(exposureSchema)
      .max(200)
      .superRefine(uniqueBy("name"))
      .default([])
      .describe("The products and their windows. A study needs one, unless it has `otherExposures`."),
    interactions: z
      .array(z.tuple([text, text], "must be a pair, as in [mmr, hib]"))
      .max(200)
      .optional()
      .describe(
        "Pairs of exposures or of terms, as in `[[mmr, hib]]`. The term `mmr:risk*hib:risk` multiplies the rate further on days that are in both.",
      ),
    age: orAuto({ auto: true as const, cutsDays: [] }, ageSchema)
      .optional()
      .describe(
        "How the background rate varies with age. `auto` chooses steps from the data, and is the default under `guarded`.",
      ),
    season: z
      .strictObject({
        cuts: cuts(monthDay, 2, dayRank)
          .default([])
          .describe(
            "The days on which groups start, in rising order. The first group is the reference, and the last wraps round the new year.",
          ),
        knots: cuts(monthDay, 4, dayRank).optional().describe("In place of cuts: the knots of a cubic spline."),
      })
      .refine(({ cuts, knots }) => !knots !== (cuts.length === 0), "needs either cuts or knots")
      .optional()
      .describe("How the background rate varies over the year."),
    calendar: orAuto(
      { auto: true as const, cuts: [] },
      z
        .strictObject({
          cuts: cuts(date, 0, Number)
            .default([])
            .describe(
              "The dates on which groups start, in rising order. The group before the first cut is the reference.",
            ),
          knots: cuts(date, 2, Number).optional().describe("In place of cuts: the knots of a cubic spline."),
        })
        .refine(({ cuts, knots }) => !knots || cuts.length === 0, NOT_BOTH),
    )
      .optional()
      .describe(
        "How the background rate varies with the date. `auto` chooses steps from the data, and is the default under `guarded`.",
      ),
    strata: orAuto({ auto: true as const, by: [] }, strataSchema)
      .optional()
      .describe(
        "Under `guarded`: the attributes, or `age`, whose groups get background rates of their own. The default, `auto`, chooses them from the data, and `[]` declines them.",
      ),
    cases: z
      .enum(["all", "exposed"])
      .default("all")
      .describe("`exposed` keeps only the cases that have an observed day in some window."),
    model: modelSchema(outcomeSchema).meta({
      description: "A model's name, or a mapping of its name and options.",
      default: "`guarded` in a monitor, otherwise `standard`",
    }),
    otherExposures: z
      .strictObject({ windows: windows.describe("The windows that each of them has."), gapDays })
      .optional()
      .describe("Makes every other exposure code an exposure of its own, with the terms `CODE:WINDOW`."),
    prior: priorSchema(outcomeSchema, drugClass)
      .optional()
      .describe("Shrinks the terms of `otherExposures` towards no effect. It needs the standard model."),
  })
  .overwrite(separateBaseline)
  .overwrite(completeStudy)
  // Records can only add terms, and a design of so many takes long to build.
  .refine(({ exposures }) => exposures.reduce((sum, { windows }) => sum + (windows?.length ?? 0), 0) <= MAX_TERMS, {
    path: ["exposures"],
    message: `their windows would be more than the limit of ${MAX_TERMS} terms`,
  })
  .superRefine(checkInteractions)
  .refine((study) => study.exposures.length > 0 || study.otherExposures, {
    path: ["exposures"],
    message: "needs at least one exposure",
  })
  .superRefine((study, context) => {
    const conflict = context.issues.length === 0 && (overriddenKey(study) ?? modelConflict(study));
    if (!conflict) return;
    const path = conflict.key.split(/\W+/).map((step) => (/^\d/.test(step) ? Number(step) : step));
    context.addIssue({ code: "custom", path, message: conflict.reason });
  });
