import type { FastifyRequest } from "fastify";
import { z } from "zod";
import { InputError } from "../../errors.js";
import { readScanLook, readScanSummary, type ScanSummary, type ShownLook } from "../../scan/stored-scan.js";
import type { Branch } from "../../stats/scan/clusters.js";
import { MAX_DAY } from "../../stats/scan/statistic.js";
import { addMark, listMarks, marksInForce, type StoredMark } from "../../store/scans.js";
import { actionSchema, asReviewer, noteSchema } from "./act.js";
import { HttpError } from "./http-error.js";
import type { Service } from "./service.js";

const day = z.int().min(0).max(MAX_DAY).optional();

export const markSchema = z.strictObject({
  node: z
    .string()
    .trim()
    .min(1, "must not be empty")
    .max(255)
    .regex(/^\P{Cc}*$/u, "must be one line")
    .describe("A node of the tree, with all below it."),
  from: day.describe("The first day after a dose. Without it, the scan's first."),
  to: day.describe("The last day. Without it, the scan's last."),
  known: z.boolean().default(true).describe("False takes the mark of that node and those days away."),
  note: noteSchema.describe("The reason."),
  by: actionSchema.shape.by,
});

export const lookNumber = z.object({
  look: z.coerce.number().int().min(1).max(1e9).optional().describe("The look to show. By default it is the latest."),
});

export interface ScanDetail extends ScanSummary {
  readonly shown: ShownLook | null;
  /** Those of the configuration, and then staff's. */
  readonly known: readonly (Branch & Partial<StoredMark>)[];
  /** Oldest first, with those that were taken away. */
  readonly marks: readonly StoredMark[];
}

export async function scanDetail({ db, config, today }: Service, id: string, look?: number): Promise<ScanDetail> {
  const summary = await readScanSummary(db, config(), today(), id);
  const shown = await readScanLook(db, config(), id, look);
  if (!summary || (!shown && look !== undefined)) throw new HttpError(404, "There is no such scan or look.");
  const marks = await listMarks(db, id);
  const configured = config().scans.find((scan) => scan.id === id)?.known ?? [];
  return { ...summary, shown: shown ?? null, known: [...configured, ...marksInForce(marks)], marks };
}

/** Marks a branch as known, or takes the mark away, in the name of whoever is asking. */
export function markBranch(
  service: Service,
  request: FastifyRequest,
  id: string,
  { by, ...mark }: z.infer<typeof markSchema>,
): Promise<void> {
  return asReviewer(request, "mark a branch", by, async (actor) => {
    const scan = service.config().scans.find((each) => each.id === id);
    if (!scan) throw new HttpError(404, "There is no such scan in the configuration.");
    const { from = 0, to = MAX_DAY } = mark;
    if (Math.max(from, scan.days.from) > Math.min(to, scan.days.to))
      throw new InputError(`the mark holds none of the scan's days, which are ${scan.days.from} to ${scan.days.to}`);
    await addMark(service.db, id, { ...mark, actor });
    service.log.info({ scan: id, known: mark.known }, "branch marked");
  });
}
