import { fixed, ratioText } from "../../stats/digits.js";
import { limitsOf, type ProfileInterval, type WaldInterval } from "../../stats/models/intervals.js";

export { fixed, ratioText };

export function pText(p: number | null): string {
  return p === null ? "-" : p < 0.0001 ? "<0.0001" : p.toFixed(4);
}

export function percent(share: number, digits = 1): string {
  return `${(100 * share).toFixed(digits)}%`;
}

export function plural(count: number, noun: string): string {
  return `${countText(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function estimateText({ status, ri }: Pick<WaldInterval, "status" | "ri">): string {
  if (status === "ok" && ri !== null) return ratioText(ri);
  return status === "zero" ? "0" : status === "unidentified" ? "not estimable" : "infinite";
}

export function rangeText(lower: number | null, upper: number | null): string {
  if (lower === null && upper === null) return "-";
  return `${lower === null ? "0" : ratioText(lower)} to ${upper === null ? "infinity" : ratioText(upper)}`;
}

/** As in "2.50 (1.37 to 4.55)". */
export function intervalText(term: WaldInterval & Partial<ProfileInterval>, label = ""): string {
  const range = rangeText(...limitsOf(term));
  return range === "-" ? estimateText(term) : `${estimateText(term)} (${label}${range})`;
}

/** A masked count is null. */
export function countText(count: number | null): string {
  return count === null ? "masked" : String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** As in "a, b and c". */
export function listText(items: readonly string[]): string {
  return items.length > 1 ? `${items.slice(0, -1).join(", ")} and ${items.at(-1)}` : items.join("");
}

export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** No scale of relative incidence goes higher. */
export const HIGHEST_RATIO = 200;
