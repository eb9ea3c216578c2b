import type { FastifyRequest } from "fastify";
import { z } from "zod";
import type { Result } from "../../results/blocks/blocks.js";
import { signalRecord } from "../../review/signals/record.js";
import { readStory, type Story } from "../../review/signals/story.js";
import { parseDay } from "../../stats/day.js";
import { findSignal, MAX_OWNER_LENGTH, OUTCOMES, takeStep } from "../../store/signals.js";
import { actionSchema, asReviewer, noteSchema } from "./act.js";
import { HttpError } from "./http-error.js";
import type { Service } from "./service.js";

const NO_SIGNAL = "There is no such signal.";

export const stepSchema = z.strictObject({
  note: noteSchema.describe("The reason. On its own it is a note along the way."),
  owner: z.string().max(MAX_OWNER_LENGTH).nullish().describe("Null takes it away."),
  due: z
    .string()
    .refine((value) => parseDay(value) !== undefined, "write a date as YYYY-MM-DD")
    .meta({ format: "date" })
    .nullish()
    .describe("Null takes it away."),
  outcome: z.enum(OUTCOMES).optional(),
  seen: z
    .string()
    .max(2000)
    .optional()
    .describe("The `latestAlert` that was read. An outcome is refused if another has come since."),
  seenSteps: z
    .int()
    .min(0)
    .optional()
    .describe("How many steps the story had when it was read. Anything but a note is refused if more have come since."),
  by: actionSchema.shape.by,
});

export async function signalDetail({ db, config, today }: Service, id: string): Promise<Story> {
  const signal = await findSignal(db, id);
  if (!signal) throw new HttpError(404, NO_SIGNAL);
  return readStory(db, config(), today(), signal);
}

export async function recordOf({ db, config, today }: Service, id: string): Promise<Result> {
  const record = await signalRecord(db, config(), today(), id);
  if (!record) throw new HttpError(404, NO_SIGNAL);
  return record;
}

/** Records a step in the name of whoever is asking, and gives the signal's own id. */
export function takeSignalStep(
  service: Service,
  request: FastifyRequest,
  id: string,
  { by, ...rest }: z.infer<typeof stepSchema>,
): Promise<string> {
  return asReviewer(request, "record a step", by, async (actor) => {
    if (!(await findSignal(service.db, id))) throw new HttpError(404, NO_SIGNAL);
    const signal = await takeStep(service.db, id, { ...rest, actor });
    service.log.info({ signal: signal.id, status: signal.status }, "signal updated");
    return signal.id;
  });
}
