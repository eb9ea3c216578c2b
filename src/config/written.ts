import { z } from "zod";
import { describeIssue, flattenIssues } from "./issues.js";

/** What the user wrote. It is the form that is stored, because every later release can read it. */
export type Written = Readonly<Record<string, unknown>>;

// Keyed by a schema's `def` and not by the schema, since `describe` gives a copy of the schema.
const wrapped = new WeakMap<z.core.$ZodTypeDef, z.ZodType>();

/** A schema with the keys of `schema`, for which `read` does the parsing. It gives a value, or the issues. */
export function readBy<T extends object>(
  schema: z.ZodType,
  read: (written: unknown) => T | z.core.$ZodIssue[],
): z.ZodType<T> {
  const reading = z.unknown().transform((written, context) => {
    const result = read(written);
    if (!Array.isArray(result)) return result;
    // As custom issues, since zod goes on past an unknown key, and would refine a value that is not there.
    for (const { path, message } of flattenIssues(result))
      context.addIssue({ code: "custom", path: [...path], message, continue: false });
    return z.NEVER;
  });
  wrapped.set(reading._zod.def, schema);
  return reading;
}

/** Parses as the schema does, and keeps the input beside the result. */
export function keepingWritten<T extends object>(
  schema: z.ZodType<T>,
): z.ZodType<T & { readonly definition: Written }> {
  return readBy(schema, (written) => {
    const result = schema.safeParse(written, { error: describeIssue });
    return result.success ? { ...result.data, definition: written as Written } : result.error.issues;
  });
}

/** The schema that `readBy` was given to make this one, if it made this one. */
export function schemaOfWritten(reading: z.core.$ZodType): z.ZodType | undefined {
  return wrapped.get(reading._zod.def);
}
