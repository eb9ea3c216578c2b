import { z } from "zod";
import { integer, text } from "../../config/values.js";
import { STATES } from "../../results/monitor-state.js";
import { isOpen, STATUSES } from "../../store/signals.js";
import type { MonitorSummary } from "./views.js";

const STATE_NAMES = Object.keys(STATES) as (keyof typeof STATES)[];

/** A form sends an empty field for "any". */
function optional<T extends z.ZodType>(schema: T): z.ZodOptional<z.ZodType<z.output<T> | undefined>> {
  return z.preprocess((value) => (value === "" ? undefined : value), schema.optional()).optional();
}

export const idParameter = z.object({ id: text });

export const monitorFilter = z.object({
  q: optional(z.string().max(200)).describe(
    "Each word must begin a word of the id, title, target or source. Case, accents and punctuation are ignored.",
  ),
  state: optional(z.enum(["attention", ...STATE_NAMES])).describe(
    "`attention`: an open signal or alert, a fault, a failure or a wait for data.",
  ),
});

export const alertFilter = z.object({
  state: optional(z.enum(["open", "acknowledged", "closed"])),
  monitor: optional(text).describe("A monitor's or a screen's id."),
});

export const signalFilter = z.object({
  status: optional(z.enum(["open", "overdue", ...STATUSES])).describe("`open`: new, reopened or validated."),
  monitor: optional(text).describe("A monitor's or a screen's id."),
  owner: optional(text).describe("Only this person's signals."),
});

export const pageNumber = z.object({ page: integer(1, 1_000_000).default(1).describe("The page, from 1.") });
export const runNumber = z.object({
  run: integer(1, 1_000_000_000).optional().describe("The run to show. By default it is the latest."),
});

/** The same rule puts a monitor in the front page's list of work. */
function needsAttention({ openAlerts, troubles, signalStatus: status }: MonitorSummary): boolean {
  return openAlerts > 0 || troubles.some(({ accepted }) => !accepted) || (status !== null && isOpen({ status }));
}

/** Without case, accents or punctuation, and with a space before each word. Some scripts have no spaces, so a word may start anywhere. */
function searchable(text: string): string {
  return ` ${text}`
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[\p{M}'’]/gu, "")
    .replace(/[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]/gu, " $&")
    .replace(/[^\p{L}\p{N}]+/gu, " ")
    .trimEnd();
}

/** Those that match: signals first, then those needing attention, then the nearest to a boundary. */
export function filterMonitors(
  monitors: readonly MonitorSummary[],
  { q = "", state }: z.infer<typeof monitorFilter>,
): MonitorSummary[] {
  const words = q.split(/\s+/).map(searchable).filter(Boolean);
  const progress = ({ nearestBoundary: near }: MonitorSummary): number =>
    near ? near.statistic / near.boundary : -1e9;
  return monitors
    .filter((monitor) => (state === "attention" ? needsAttention(monitor) : monitor.state === (state ?? monitor.state)))
    .filter(({ id, title, target, source }) =>
      words.every((word) => searchable(`${id} ${title} ${target} ${source}`).includes(word)),
    )
    .sort(
      (a, b) =>
        Number(b.state === "signal") - Number(a.state === "signal") ||
        Number(b.state === "early-warning") - Number(a.state === "early-warning") ||
        Number(needsAttention(b)) - Number(needsAttention(a)) ||
        progress(b) - progress(a),
    );
}
