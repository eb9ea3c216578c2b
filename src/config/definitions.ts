/** The keys that say which rows are an outcome's events, or an exposure's doses. */
import { z } from "zod";
import type { CodeSet } from "../stats/timeline/code-set.js";
import type { Where } from "../stats/timeline/row-test.js";
import { attributeName, flag, integer, text } from "./values.js";

// Some 270 years: beyond any life, and far inside 32 bits.
export const MAX_DAYS = 100_000;
export const MAX_ATTRIBUTES = 20;
export const MAX_CODES = 100_000;
const MAX_RULES = 50;

export const days = integer(0, MAX_DAYS);
export const offset = integer(-MAX_DAYS, MAX_DAYS);

const codes = z
  .array(text)
  .max(MAX_CODES)
  .transform((written) => [...new Set(written)].sort());

/** `codeList` is not among these keys, since `withCodeLists` has replaced it with the list's codes and `fromList`. */
export const codeSetShape = {
  codes: codes.default([]).describe("Exact codes. They are text, so `00042` is not `42`."),
  codePrefixes: codes.default([]).describe("The beginnings of codes, as in ICD or ATC."),
  descendants: flag.default(false).describe("Also takes every code below `codes` in OMOP's `concept_ancestor`."),
  descendantsOf: codes.optional().describe("These codes, and every code below them."),
  excludeCodes: codes.optional().describe("Codes to take out again. An ICD code matches with or without its dot."),
  excludeCodePrefixes: codes.optional().describe("The beginnings of codes to take out again."),
  excludeDescendantsOf: codes.optional().describe("Codes to take out again, with every code below them."),
  fromList: z.literal(true).optional(),
};

function hasCodes({ codes, codePrefixes, descendantsOf = [] }: CodeSet, context: z.RefinementCtx): void {
  if (codes.length + codePrefixes.length + descendantsOf.length > 0) return;
  context.addIssue({ code: "custom", path: ["codes"], message: "needs at least one code, codePrefixes or a codeList" });
}

/** Sources fetch rows by `codes` and `descendants` alone, so those two are widened to take in `descendantsOf`. */
function coveringDescendants<Set extends CodeSet>(set: Set): Set {
  if (!set.descendantsOf?.length) return set;
  const { descendantsOf = [], ...rest } = set;
  const all = [...new Set([...set.codes, ...descendantsOf])].sort();
  const isEach = set.descendants || all.length === descendantsOf.length;
  return { ...rest, codes: all, descendants: true, ...(!isEach && { descendantsOf }) } as unknown as Set;
}

/** A mapping of a set of codes and these further keys. */
export function codeSetSchema<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<typeof codeSetShape & Shape> {
  const schema = z.strictObject({ ...codeSetShape, ...shape }) as z.ZodObject<typeof codeSetShape>;
  return schema.superRefine(hasCodes).overwrite(coveringDescendants) as never;
}

/** One item needs no brackets. */
function oneOrMore<T>(item: z.ZodType<T>, most: number): z.ZodType<T[]> {
  return z.preprocess(
    (values) => (Array.isArray(values) || values === null ? values : [values]),
    z.array(item).min(1).max(most),
  );
}

/** In one order, so that two spellings of a subgroup are one analysis. */
const anyWhere: z.ZodType<Where> = z
  .record(z.string(), oneOrMore(z.union([z.literal(""), text]), 10_000))
  .transform((written, context) => {
    const entries = Object.entries(written).map(
      ([name, values]) => [attributeName.parse(name || " "), [...new Set(values)].sort()] as const,
    );
    const names = new Set(entries.map(([name]) => name));
    if (names.has("")) context.addIssue(NO_ATTRIBUTE);
    else if (names.size < entries.length) context.addIssue("names one attribute twice");
    else if (names.size > MAX_ATTRIBUTES) context.addIssue(`may name at most ${MAX_ATTRIBUTES} attributes`);
    return Object.fromEntries(entries.sort(([a], [b]) => (a < b ? -1 : 1)));
  });

const NO_ATTRIBUTE = "must name an attribute, as in {sex: [male]}";

export const whereSchema: z.ZodType<Where> = anyWhere.refine((where) => Object.keys(where).length > 0, NO_ATTRIBUTE);

const where = whereSchema
  .optional()
  .describe(
    'Only rows with one of these values in each column named, as in `{ setting: [inpatient] }`. Capitals are ignored, and `""` is an empty cell.',
  );
const NO_DAYS = { path: ["to"], message: "is before from, so the window has no days" };

const nearby = z
  .array(
    codeSetSchema({
      where,
      from: offset.describe(
        "The first day on which a row is looked for, counted from the event. A negative day is before it.",
      ),
      to: offset.describe("The last day on which a row is looked for."),
    }).refine(({ from, to }) => from <= to, NO_DAYS),
  )
  .max(MAX_RULES)
  .optional();

export const outcomeRulesShape = {
  where,
  cleanWindowDays: days
    .transform((count) => count || undefined)
    .optional()
    .describe(
      "A row counts only if no other lies in so many days before it. That many first days of each enrolment are not observed.",
    ),
  exclude: nearby.describe("An event is dropped if any of these entries has a row near it."),
  require: nearby.describe("An event is dropped unless each of these entries has a row near it."),
  onset: codeSetSchema({
    where,
    withinDays: integer(1, MAX_DAYS).describe("How many days before the event that row may lie."),
  })
    .optional()
    .describe("Dates an event by the earliest such row before it, such as a first symptom."),
};

export const doseNumbers = oneOrMore(integer(0, 1000), 1000).transform((numbers) =>
  [...new Set(numbers)].sort((a, b) => a - b),
);

export const doseRulesShape = {
  where,
  doseAmong: codeSetSchema({
    where: anyWhere
      .optional()
      .describe("Which of those rows count. It is the exposure's own `where` by default, and `{}` takes every row."),
  })
    .optional()
    .describe("Numbers the doses among these codes' rows and the exposure's own, as when brands are mixed."),
  doses: doseNumbers.optional().describe("Only the doses with these numbers have windows."),
  exceptDoses: doseNumbers.optional().describe("Only the doses with other numbers than these have windows."),
};

export const gapDays = days
  .optional()
  .describe(
    "Joins prescriptions into eras: a row that starts at most this many days after a dose's end extends that dose.",
  );
export const minIntervalDays = days
  .optional()
  .describe(
    "A row closer than this to a dose is the same dose. The default is 0, or 8 for unnumbered one-day rows where the study goes by dose and has no `gapDays`.",
  );

export const comparisonSchema = z
  .strictObject({
    from: offset.describe("The first day of comparison, counted from the dose's start."),
    to: offset.describe("The last day of comparison."),
  })
  .refine(({ from, to }) => from <= to, NO_DAYS);
