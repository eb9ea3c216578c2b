import type { FastifyRequest } from "fastify";
import { z } from "zod";
import { InputError } from "../../errors.js";
import { actOnAlerts, MAX_NOTE_LENGTH } from "../../store/alerts.js";
import type { AlertAction } from "../../store/tables.js";
import { identityOf } from "./guard.js";
import { HttpError } from "./http-error.js";
import type { Service } from "./service.js";
import { alertDetail } from "./views.js";

export const NOT_CHANGED = "Nothing was changed: ";

export const noteSchema = z.string().max(MAX_NOTE_LENGTH, {
  error: ({ input }) => `may have at most ${MAX_NOTE_LENGTH} characters, and has ${String(input).length}`,
});

export const actionSchema = z.strictObject({
  note: noteSchema.default("").describe("For the audit log. Closing needs one."),
  by: z
    .string()
    .max(200)
    .regex(/^\P{Cc}*$/u, "must be one line")
    .optional()
    .describe("Who is acting. Required where nobody signs in, and ignored elsewhere."),
});

/** Makes a change that only a reviewer may make, in their name. Where nobody signs in, that name is `by`. */
export async function asReviewer<T>(
  request: FastifyRequest,
  what: string,
  by: string | undefined,
  change: (actor: string) => Promise<T>,
): Promise<T> {
  const { role, name } = identityOf(request);
  if (role !== "reviewer") throw new HttpError(403, `Only a reviewer can ${what}.`);
  try {
    return await change(name ?? by?.trim() ?? "");
  } catch (error) {
    throw error instanceof InputError ? new HttpError(400, `${NOT_CHANGED}${error.message}.`) : error;
  }
}

export function act(
  service: Service,
  request: FastifyRequest,
  id: string,
  action: AlertAction,
  { note, by }: z.infer<typeof actionSchema>,
): Promise<void> {
  return asReviewer(request, "act on an alert", by, async (actor) => {
    await alertDetail(service, id);
    await actOnAlerts(service.db, [id], { action, actor, note });
    service.log.info({ alert: id, action }, "alert updated");
  });
}
