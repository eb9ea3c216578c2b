import type { TroubleKind } from "../config/programme-view.js";
import type { MonitorState } from "../stats/looks/current-state.js";
import { type Blocks, badge, hint, type Span, strong, type Tone, type Words } from "./blocks/blocks.js";

export const STATES = {
  signal: {
    tone: "danger",
    label: "Signal",
    meaning:
      "A test has crossed its boundary, or the pair stands out from chance in its programme. That needs review, and is not proof of cause.",
  },
  "early-warning": {
    tone: "warning",
    label: "Early warning",
    meaning: `A test on the standard model or a comparator has crossed its boundary, at this look or an earlier one, and the test that decides has not. That needs review: the effect may be real, or a flaw in the records.`,
  },
  watching: { tone: "plain", label: "Watching", meaning: "Its tests go on, and no signal stands." },
  "no-signal": {
    tone: "plain",
    label: "No signal",
    meaning:
      "An SPRT ruled out its stated effect, or a MaxSPRT ran out of events, which alone is no evidence against an effect. This does not show that the product is safe.",
  },
  ended: {
    tone: "plain",
    label: "Ended undecided",
    meaning: "It takes no more looks, and its tests reached no decision. This does not show that the product is safe.",
  },
  "not-started": {
    tone: "plain",
    label: "No look yet",
    meaning: "No look has been taken, or the records no longer cover one.",
  },
} as const satisfies Record<MonitorState, { tone: Tone; label: string; meaning: string }>;

export function monitorBadge(state: MonitorState): Span {
  return badge(STATES[state].tone, STATES[state].label);
}

export function troubleBadges(troubles: readonly TroubleKind[] = [], separator = " "): Words {
  return [...new Set(troubles)].map((kind) => [separator, badge("warning", kind)]);
}

/** One entry of the key under a table of monitors. */
export const keyEntry = (term: string, meaning: string): Blocks => hint(strong(`${term}.`), ` ${meaning}`);

export const STATES_KEY: Blocks = (["signal", "early-warning", "watching", "no-signal", "ended"] as const).map(
  (state) => keyEntry(STATES[state].label, STATES[state].meaning),
);
