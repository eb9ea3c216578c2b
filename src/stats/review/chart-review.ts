import type { Day } from "../day.js";

/** What a reviewer found in the chart of one event. */
export interface CaseVerdict {
  /** The person's place in the records. */
  readonly person: number;
  /** The event's day as the records have it. */
  readonly day: Day;
  readonly verdict: "confirmed" | "not-a-case" | "uncertain";
  /** Of certainty, as the Brighton Collaboration grades it: from 1, the surest, to 5. */
  readonly level?: number;
  /** The corrected day of onset. */
  readonly onset?: Day;
}
