import { dirname, isAbsolute, join } from "node:path";
import { z } from "zod";
import type { ScanSettings } from "../stats/scan/scan.js";
import { replicatesNeeded, type ScanSchedule } from "../stats/scan/spending.js";
import { MAX_DAY, windowsOf } from "../stats/scan/statistic.js";
import { dueOn } from "../stats/sequential/schedule.js";
import type { Study } from "../stats/timeline/study.js";
import {
  codeSetSchema,
  codeSetShape,
  days,
  doseRulesShape,
  gapDays,
  minIntervalDays,
  whereSchema,
} from "./definitions.js";
import { describeIssue, flattenIssues } from "./issues.js";
import { periodSchema } from "./monitor.js";
import { studySchema } from "./study.js";
import { date, identifier, integer, numeric, text, title } from "./values.js";
import { keepingWritten, type Written } from "./written.js";

const MAX_REPLICATES = 99_999;

const day = integer(0, MAX_DAY);
const BACKWARDS = { path: ["to"], message: "is before from" };

const first = day.describe("The first day after a dose, whose own day is 0.");
const last = day.describe("The last day.");

const branchSchema = z
  .strictObject({
    node: text.pipe(z.string().max(255)).describe("A node of the tree, which takes all below it too."),
    from: first.optional(),
    to: last.optional(),
  })
  .refine(({ from = 0, to = MAX_DAY }) => from <= to, BACKWARDS);

const shape = {
  id: identifier.describe("Its name in alerts, addresses and metrics."),
  title: title.optional().describe("Its name for people."),
  source: identifier.optional().describe("A name from `sources`. Without one, the scan reads the imported records."),
  exposure: codeSetSchema({ ...doseRulesShape, gapDays, minIntervalDays }).describe(
    "The product, written as a study's exposure is, with no name or windows.",
  ),
  outcome: z
    .strictObject({
      ...codeSetShape,
      where: whereSchema.optional().describe("The values that a diagnosis's row must have."),
    })
    .optional()
    .describe("Narrows the diagnoses that count. Without codes, it takes all that it does not exclude."),
  // The study's schema reads it.
  observation: z.unknown().optional().describe("Limits the people and the days, as in a study."),
  tree: text.describe("`icd10`, `omop`, or a file with the columns `code`, `parent` and optionally `title`."),
  days: z
    .strictObject({ from: first, to: last })
    .refine(({ from, to }) => from <= to, { ...BACKWARDS, abort: true })
    .refine((span) => {
      const { shortest, longest } = windowsOf(span);
      return shortest.some((least, end) => least <= Math.min(longest, end + 1));
    }, "hold no window: one has 2 days or more, at least a fifth of its last day's number, and at most half of the days")
    .describe("The days after a dose within which windows are sought."),
  cleanWindowDays: days
    .default(365)
    .describe("A diagnosis counts only if the person has not had it in so many days before."),
  replicates: integer(99, MAX_REPLICATES)
    .default(999)
    .describe("How often the days are permuted. More are run if `alpha` needs them."),
  adjust: z
    .enum(["calendar", "none"])
    .default("calendar")
    .describe("With `calendar`, days are permuted only within a calendar week and an age band."),
  seed: integer(0, 2 ** 31 - 1)
    .default(1)
    .describe("The same seed gives the same result."),
  alpha: numeric(z.number().min(0.001).max(0.2))
    .default(0.05)
    .describe("The chance of any false cluster by `end`, or in each year if there is no `end`."),
  known: z
    .array(branchSchema)
    .max(500)
    .default([])
    .describe("Branches that raise no alert, on all days or on those given."),
  start: date.describe("The first day whose diagnoses count."),
  end: date.optional().describe("No look goes past this day."),
  every: periodSchema.describe("The time between looks."),
  dataLagDays: days.default(0).describe("How long after a look's last day its records are complete."),
};

const onDemand = z.strictObject({
  ...shape,
  id: shape.id.default("scan"),
  start: shape.start.optional(),
  every: shape.every.optional(),
});

export interface Scan extends ScanSettings, Partial<Omit<ScanSchedule, "alpha">> {
  readonly id: string;
  readonly title?: string;
  readonly source?: string;
  /** `icd10`, `omop`, or the path of a file. */
  readonly tree: string;
  readonly definition: Written;
}

export type ScheduledScan = Scan & ScanSchedule;

function completed(stated: z.infer<typeof onDemand>, context: z.RefinementCtx): Omit<Scan, "definition"> {
  const { exposure, outcome, observation, ...rest } = stated;
  const refuse = (path: PropertyKey[], message: string): never => {
    context.addIssue({ code: "custom", path, message });
    return z.NEVER;
  };
  const read = studySchema.safeParse(
    {
      outcome: { codes: ["any"] },
      observation,
      exposures: [{ ...exposure, name: "product", windows: [{ name: "days", ...rest.days }] }],
      model: "standard",
    },
    { error: describeIssue },
  );
  if (!read.success) {
    const [{ path, message }] = flattenIssues(read.error.issues);
    return refuse(path[0] === "exposures" ? ["exposure", ...path.slice(2)] : [...path], message);
  }
  const { codes = [], codePrefixes = [], descendantsOf = [] } = outcome ?? {};
  const isNarrowed = codes.length + codePrefixes.length + descendantsOf.length > 0;
  const diagnoses = isNarrowed
    ? codeSetSchema({ where: whereSchema.optional() }).parse(outcome)
    : { ...outcome, codes: [], codePrefixes: [""], descendants: false };
  const study: Study = { ...read.data, outcome: { ...read.data.outcome, ...diagnoses } };

  const { start, every } = rest;
  // With fewer, not even the strongest cluster could reach alpha.
  let needed = Math.ceil(1 / rest.alpha) - 1;
  if (start !== undefined && every) {
    const schedule = { ...rest, start, every };
    if (dueOn(schedule, 1) === undefined) return refuse(["end"], "is before the end of the first look");
    needed = replicatesNeeded(schedule);
  }
  if (needed > MAX_REPLICATES)
    return refuse(["every"], "gives so many looks that none has enough of alpha to spend; look less often");
  return { ...rest, study, replicates: Math.max(rest.replicates, needed) };
}

/** In a file of its own, a scan needs no id or schedule. */
export const scanFileSchema: z.ZodType<Scan> = keepingWritten(onDemand.transform(completed));
export const scanSchema = keepingWritten(z.strictObject(shape).transform(completed)) as z.ZodType<ScheduledScan>;

export const isTreeFile = (tree: string): boolean => tree !== "icd10" && tree !== "omop";

/** A tree's path starts from the folder of the file that names it. */
export function withTreePath<Any extends Scan>(scan: Any, file: string): Any {
  return isTreeFile(scan.tree) && !isAbsolute(scan.tree) ? { ...scan, tree: join(dirname(file), scan.tree) } : scan;
}
