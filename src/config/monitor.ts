import { z } from "zod";
import { monitorAgeConflict, monitorConflict, monitorPriorConflict } from "../stats/fit/conflicts.js";
import { MIN_USABLE_CONTROLS } from "../stats/fit/systematic-error.js";
import { guarded } from "../stats/guarded/guarded.js";
import { standard } from "../stats/models/standard.js";
import { SWITCHED_ANALYSES } from "../stats/sequential/analyses.js";
import { cusum, defaultCusum } from "../stats/sequential/cusum.js";
import type { Period, Protocol, Surveillance } from "../stats/sequential/monitor.js";
import { byTest, chosenTests, TESTS, testsOf } from "../stats/sequential/tests.js";
import { repeatsAmong } from "../stats/timeline/code-set.js";
import { parseTarget } from "../stats/timeline/parse-target.js";
import type { Exposure, Study } from "../stats/timeline/study.js";
import { windowTermName } from "../stats/timeline/terms.js";
import { comparatorProblems, comparatorsSchema } from "./comparators.js";
import { isMapping } from "./defaults.js";
import { codeSetSchema, days } from "./definitions.js";
import { describeIssue, flattenIssues, pathText } from "./issues.js";
import { otherProductsConflict, otherProductsSchema, withOtherProducts } from "./other-products.js";
import { studySchema } from "./study.js";
import { date, flag, identifier, text, title } from "./values.js";
import { keepingWritten, readBy, type Written } from "./written.js";

export interface Monitor extends Protocol {
  readonly id: string;
  readonly title?: string;
  /** A name from `sources`. Without one, the monitor reads what `import` stored. */
  readonly source?: string;
  readonly definition: Written;
  /** Why the guarded model cannot take its study, which names no model. It may then stay in a configuration only if `held`. */
  readonly refusal?: string;
  /** It ran under the standard model, and waits for its study to name a model (`store/held.ts`). */
  readonly held?: true;
}

const UNITS = { day: [1, "day"], week: [7, "day"], month: [1, "month"], year: [12, "month"] } as const;

export const periodSchema: z.ZodType<Period> = text.transform((value, context) => {
  const match = /^([1-9]\d{0,3})\s*(day|week|month|year)s?$/.exec(value.trim());
  if (!match) {
    context.addIssue(
      `"${value}" is not a period; write a whole number of days, weeks, months or years, as in "6 months"`,
    );
    return z.NEVER;
  }
  const [size, unit] = UNITS[match[2] as keyof typeof UNITS];
  return { count: Number(match[1]) * size, unit };
});

// Absent unless true, so that a definition with and without `false` is the same.
const switchSchema = flag.transform((on) => on || undefined).optional();

/** Surveillance as it is written, where `cusum` and each further analysis may be true or false. */
type Stated = Omit<Surveillance, "cusum"> & { readonly cusum?: Surveillance["cusum"] | boolean };

/** Only the tests and analyses that are spelt out or turned on, with none of the defaults. */
function asStated(stated: Stated): Surveillance {
  const on = Object.entries(stated).filter(([key, value]) => value !== false && !(key === "cusum" && value === true));
  return Object.fromEntries(on) as unknown as Surveillance;
}

/** With a CUSUM, and each further analysis that the study allows, unless they are declined. */
function withDefaults(stated: Stated, study: Study): Surveillance {
  const unasked = SWITCHED_ANALYSES.filter(
    ({ name, conflict }) => stated[name] === undefined && !conflict({ ...stated, study }),
  );
  const implied = [...unasked.map(({ name }) => name), ...(stated.comparators?.length ? ["denominators"] : [])];
  const surveillance = { ...asStated(stated), ...Object.fromEntries(implied.map((name) => [name, true])) };
  return stated.cusum === false ? surveillance : { cusum: defaultCusum(surveillance), ...surveillance };
}

/** Less a CUSUM that it would have had anyway, whether or not that was spelt out. */
export function withoutDefaultCusum(surveillance: Surveillance): Surveillance {
  const isChosen = chosenTests(surveillance).some(([{ name }]) => name === "cusum");
  return isChosen ? surveillance : { ...surveillance, cusum: undefined };
}

const surveillanceKeys = z.strictObject({
  start: date.describe("The first day that is watched."),
  end: date.optional().describe("The last day that a look may run through."),
  every: periodSchema.describe("The time between looks, counted from `start`."),
  dataLagDays: days
    .default(0)
    .describe("How long records get to arrive before a look is due. `casewatch inspect` suggests it."),
  target: text
    .optional()
    .describe("The term that is tested, such as `mmr:risk`. It may be left out if the study has only one window."),
  accumulate: z.enum(["intervals", "cumulative"]).optional().meta({
    description:
      "With `cumulative`, each look sees everything from `start`. With `intervals` it sees only its own days, which costs power.",
    default: "`cumulative`",
  }),
  ...Object.fromEntries(
    SWITCHED_ANALYSES.map(({ name, words }) => [
      name,
      flag.optional().meta({
        description: `Whether ${words.basis} raises early warnings beside the tests that decide.`,
        default: "`true` where it can run",
      }),
    ]),
  ),
  calibrated: switchSchema.describe(
    "Makes the tests allow for the bias that the negative controls show. They wait until five controls are usable. It needs `cumulative`.",
  ),
  denominators: flag
    .optional()
    .describe("The records hold the whole population, so looks give doses and excess events per million."),
  comparators: comparatorsSchema
    .optional()
    .describe("Further analyses, which compare people in the window with other people."),
  decidedBy: text.optional().describe("The comparator whose tests decide, in place of those of the study's model."),
  ...(byTest(({ settings }) => settings.optional()) as object),
  cusum: z
    .union([cusum.settings, flag])
    .optional()
    .describe(
      "A test for an effect that starts at any time. Every monitor has one unless this is `false`, for the SPRT's relative incidence or else for 2.",
    ),
});

function checkStated(surveillance: Stated, context: z.RefinementCtx): void {
  if (surveillance.start > (surveillance.end ?? Infinity))
    context.addIssue({ code: "custom", path: ["end"], message: "is before start" });
  const tests = testsOf(asStated(surveillance));
  const names = TESTS.map(({ name }) => name);
  if (tests.length === 0)
    context.addIssue(`needs at least one test: ${names.slice(0, -1).join(", ")} or ${names.at(-1)}`);
  for (const [{ name, cumulativeOnly }] of tests) {
    if (cumulativeOnly && surveillance.accumulate !== "cumulative")
      context.addIssue({ code: "custom", path: [name], message: "needs accumulate: cumulative" });
  }
}

const USUAL_SPRT = { relativeIncidence: 2, alpha: 0.05, beta: 0.05 };

/** These defaults are kept out of the schema, so that a digest holds their values whether or not they were written. */
function withUsualTest({ accumulate = "cumulative", ...stated }: Stated): Stated {
  const isTested = testsOf(asStated({ ...stated, accumulate })).length > 0;
  return { ...stated, accumulate, ...(!isTested && { sprt: USUAL_SPRT }) };
}

// `withOnlyTarget` fills in `target`, for which it needs the study.
const statedSchema = (surveillanceKeys as z.ZodType<Stated>).overwrite(withUsualTest).superRefine(checkStated);

/** Without a monitor's defaults, as a share has it. */
export const surveillanceSchema: z.ZodType<Surveillance> = (
  surveillanceKeys.required({ target: true, accumulate: true }) as z.ZodType<Stated>
)
  .superRefine(checkStated)
  .transform(asStated);

const NO_MODEL_NAMED =
  "A monitor is guarded unless its study names a model, so either change this or write `model: standard` in the study";

export function namesModel(study: unknown): boolean {
  return !isMapping(study) || study.model !== undefined;
}

const monitorStudySchema = readBy(studySchema, (written) => {
  const under = (model: string): z.ZodSafeParseResult<Study> =>
    studySchema.safeParse(namesModel(written) ? written : { ...(written as object), model }, { error: describeIssue });
  const result = under(guarded.kind);
  if (result.success) return result.data;
  const other = under(standard.kind);
  if (!other.success) return other.error.issues;
  return result.error.issues.map((issue) => ({ ...issue, message: `${issue.message}. ${NO_MODEL_NAMED}` }));
});

function termExamples(exposures: readonly Exposure[]): string {
  return exposures
    .flatMap(({ name, windows, byDose, by }) =>
      windows.map((window) =>
        windowTermName(name, window.name, byDose ? 1 : undefined, by ? [by, "VALUE"] : undefined),
      ),
    )
    .join(", ");
}

/** A study with one window needs no `target`, unless that window has a term for each dose or value. */
function withOnlyTarget<Parts extends { study: Study; surveillance: Stated }>(monitor: Parts): Parts {
  const { study, surveillance } = monitor;
  const [only, ...others] = study.exposures.flatMap(({ name, windows }) =>
    windows.map((window) => windowTermName(name, window.name)),
  );
  const isImplied =
    surveillance.target === undefined && only && others.length === 0 && parseTarget(study.exposures, only);
  return isImplied ? { ...monitor, surveillance: { ...surveillance, target: only } } : monitor;
}

const monitorKeys = z
  .strictObject({
    id: identifier.describe("Its name in alerts, addresses and metrics."),
    title: title.optional().describe("Its name for people."),
    source: identifier
      .optional()
      .describe("A name from `sources`. Without one, the monitor reads the imported records."),
    study: monitorStudySchema.describe("What is compared."),
    surveillance: statedSchema.describe("When looks are taken, and how they are tested."),
    negativeControls: z
      .array(codeSetSchema({}))
      .max(500)
      .default([])
      .describe(
        "Outcomes that the product cannot cause, which show the bias. They follow the outcome's `where`, `cleanWindowDays`, `washoutDays` and `events`.",
      ),
    otherProducts: otherProductsSchema.default([]),
  })
  .overwrite(withOnlyTarget)
  .superRefine(({ study, surveillance, negativeControls, otherProducts }, context) => {
    // The outcome itself would explain its own effect away, and a repeat would count its evidence twice.
    for (const place of negativeControls.length > 0 ? repeatsAmong([study.outcome, ...negativeControls]) : []) {
      context.addIssue({
        code: "custom",
        path: ["negativeControls", place - 1],
        message: "shares a code with the outcome or an earlier control",
      });
    }
    const refuse = (key: string, message: string): void =>
      context.addIssue({ code: "custom", path: ["surveillance", key], message });
    if (surveillance.target === undefined)
      return refuse("target", `is required, to choose among the study's terms: ${termExamples(study.exposures)}`);
    if (!parseTarget(study.exposures, surveillance.target)) {
      refuse(
        "target",
        `"${surveillance.target}" is not a term of the study, which has ${termExamples(study.exposures)}`,
      );
    }
    for (const { name, conflict } of SWITCHED_ANALYSES) {
      const reason = surveillance[name] && conflict({ ...surveillance, study });
      if (reason) refuse(name, reason);
    }
    for (const { path, message } of comparatorProblems(
      withOtherProducts(study, surveillance.target, otherProducts),
      surveillance,
    ))
      context.addIssue({ code: "custom", path: ["surveillance", ...path], message });
    if (surveillance.calibrated && negativeControls.length < MIN_USABLE_CONTROLS) {
      refuse("calibrated", `needs at least ${MIN_USABLE_CONTROLS} negativeControls, or its tests could never start`);
    }
    if (surveillance.calibrated && surveillance.accumulate !== "cumulative") {
      refuse("calibrated", "needs accumulate: cumulative, since all the looks share one bias");
    }
    const unfit = monitorConflict(study.model);
    if (unfit) context.addIssue({ code: "custom", path: ["study", "model"], message: unfit });
    const unfitAge = monitorAgeConflict(study);
    if (unfitAge) context.addIssue({ code: "custom", path: ["study", "age", "quantiles"], message: unfitAge });
    const unfitPrior = monitorPriorConflict(study);
    if (unfitPrior)
      context.addIssue({ code: "custom", path: ["study", "prior", unfitPrior.key], message: unfitPrior.reason });
    const unfitProducts = otherProductsConflict(study, surveillance.target, otherProducts);
    if (unfitProducts) context.addIssue({ code: "custom", path: ["otherProducts"], message: unfitProducts });
    if (surveillance.start > (study.observation.to ?? Infinity)) {
      refuse("start", "is after study.observation.to, so no look could have a case");
    }
  })
  .transform(({ study, surveillance, otherProducts, ...rest }) => ({
    ...rest,
    study: { ...withOtherProducts(study, surveillance.target, otherProducts), target: surveillance.target },
    surveillance: withDefaults(surveillance, study),
  }));

export const monitorSchema: z.ZodType<Monitor> = keepingWritten(monitorKeys);

/** A monitor that names no model, as it would be if it named the standard one. Undefined if it could not. */
export function underStandardModel(definition: Written): Monitor | undefined {
  const study = { ...(definition.study as object), model: standard.kind };
  const { data } = monitorSchema.safeParse({ ...definition, study });
  return data && { ...data, definition };
}

/**
 * In a configuration, a monitor that has yet to name its model may be a running one, which must not stop the others.
 * Only the store can tell, so it is given with its `refusal`.
 */
export const configuredMonitorSchema: z.ZodType<Monitor> = readBy(monitorSchema, (written) => {
  const result = monitorSchema.safeParse(written);
  if (result.success) return result.data;
  const asItRan = isMapping(written) && !namesModel(written.study) && underStandardModel(written);
  if (!asItRan) return result.error.issues;
  const [{ path, message }] = flattenIssues(result.error.issues);
  return { ...asItRan, refusal: `${pathText(path)}: ${message}` };
});
