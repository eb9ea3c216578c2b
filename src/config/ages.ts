/** Ages as protocols write them. */
import type { z } from "zod";
import { type AgeLimits, usualAgeRange, usualDays } from "../stats/timeline/ages.js";
import { days, MAX_DAYS } from "./definitions.js";
import { text } from "./values.js";

export type Age =
  { readonly days: number; readonly months?: never } | { readonly months: number; readonly days?: never };

function ageSchema(end: "first" | "last"): z.ZodType<Age> {
  return text.transform((value, context): Age => {
    const [, count, unit] = /^(\d{1,6})\s*(day|week|month|year)s?$/.exec(value.trim().toLowerCase()) ?? [];
    const size = unit === "year" ? 12 : unit === "week" ? 7 : 1;
    const whole = Number(count) * size + (end === "last" ? size - 1 : 0);
    const age = unit === "year" || unit === "month" ? { months: whole } : { days: whole };
    if (!unit)
      context.addIssue(
        `"${value}" is not an age; write a whole number of days, weeks, months or years, as in "12 years"`,
      );
    else if (daysOf(age) > MAX_DAYS) context.addIssue(`"${value}" is older than anyone`);
    return age;
  });
}

/** An age as a lower limit, which is its first day. */
export const youngestAge = ageSchema("first");
/** An age as an upper limit, which is its last day: 39 years lasts until the day before the fortieth birthday. */
export const oldestAge = ageSchema("last");

export function daysOf(age: Age): number {
  return age.days ?? usualDays(age.months);
}

export const ageLimitsShape = {
  minAge: youngestAge.optional().describe("The youngest age that is included."),
  maxAge: oldestAge
    .optional()
    .describe("The oldest age that is included. `39 years` ends on the day before the fortieth birthday."),
  minAgeDays: days.optional().describe("The youngest age, as a number of days."),
  maxAgeDays: days.optional().describe("The oldest age, as a number of days."),
};

type WrittenLimits = z.output<z.ZodObject<typeof ageLimitsShape>>;

/** Unlike `Omit`, it keeps the named keys of a mapping that takes any others too. */
type Without<T, Keys> = { [Key in keyof T as Key extends Keys ? never : Key]: T[Key] };

/** Puts the limits in one form however they were written, so that 6 weeks and 42 days are one analysis. */
export function withAgeLimits<Rest extends object>(
  written: Rest & WrittenLimits,
  context: z.RefinementCtx,
): Without<Rest, keyof WrittenLimits> & AgeLimits {
  const { minAge, maxAge, minAgeDays, maxAgeDays, ...rest } = written;
  const both = (pick: (...all: number[]) => number, a?: number, b?: number): number | undefined =>
    a === undefined || b === undefined ? (a ?? b) : pick(a, b);
  const limits = {
    minAgeDays: both(Math.max, minAgeDays, minAge?.days),
    maxAgeDays: both(Math.min, maxAgeDays, maxAge?.days),
    minAgeMonths: minAge?.months,
    maxAgeMonths: maxAge?.months,
  };
  const [youngest, oldest] = usualAgeRange(limits);
  if (youngest > oldest) {
    const message = `is below ${minAge ? "minAge" : "minAgeDays"}`;
    context.addIssue({ code: "custom", path: [maxAge ? "maxAge" : "maxAgeDays"], message, continue: true });
  }
  const given = Object.entries(limits).filter(([, value]) => value !== undefined);
  return { ...rest, ...Object.fromEntries(given) } as unknown as Without<Rest, keyof WrittenLimits> & AgeLimits;
}
