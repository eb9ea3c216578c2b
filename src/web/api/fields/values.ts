/** The values that several answers have. */
import { z } from "zod";

/** Objects are open, because later releases may add fields. */
export const object = z.looseObject;
/** Null when it is masked. */
export const count = z.int().nullable();
/** Null when it does not exist, or is masked. */
export const number = z.number().nullable();
export const day = z.iso.date();
export const time = z.iso.datetime();
export const texts = z.array(z.string());

/** Fields of one type, which one sentence describes together. */
export function alike<const Name extends string, Schema extends z.ZodType>(
  names: readonly Name[],
  schema: Schema,
  description: string,
): Record<Name, Schema> {
  return Object.fromEntries(names.map((name) => [name, schema.describe(description)])) as Record<Name, Schema>;
}

export const named = { id: z.string(), title: z.string() };
export const days = alike(["from", "to"], z.int(), "The first and last day after a dose.");
export const signed = { ...alike(["actor", "note"], z.string(), "Who did it, and why."), at: time };
export const cautions = texts.describe("Every reason to doubt the result, in sentences.");
export const error = z.string().nullable().describe("Why its last attempt failed, if it did.");
export const nextDue = day.nullable().describe("When the next look is due. Null once it has ended.");

export const troubleKind = z.enum(["failing", "waiting for data", "fault"]);
export const troubles = z
  .array(
    object({
      kind: troubleKind,
      text: z.string(),
      since: day.nullable(),
      alert: z.string().nullable().describe("The id of its alert, if it has one."),
      accepted: z.boolean().describe("Staff closed its alert, and it is of a kind that may be intended."),
    }),
  )
  .describe("Why it may miss a signal.");
