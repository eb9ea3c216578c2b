import { z } from "zod";
import { fixed } from "../digits.js";
import { normalCdf } from "../numerics/distributions.js";
import { integer, numeric, positive } from "../settings.js";
import { MAX_ALPHA, type SpendingSettings, type SpendingState, spendAtLook } from "./alpha-spending.js";
import { DECISIONS, decisionGauge, type SequentialTest, type Stopping } from "./sequential-test.js";

export interface ThresholdSettings {
  readonly threshold: number;
  /** Both count informative events. */
  readonly minEvents: number;
  readonly maxEvents: number;
}

export type MaxSprtSettings = ThresholdSettings | SpendingSettings;

/** With a threshold it has only the count. Null is a masked value, which never reaches a step. */
export interface MaxSprtState extends Stopping, Partial<Pick<SpendingState, "boundary" | "carried">> {
  readonly informativeEvents?: number | null;
  readonly alphaSpent?: number | null;
}

const DEFAULT_SPENDING = 0.5;

const settings: z.ZodType<MaxSprtSettings> = z
  .strictObject({
    threshold: positive.optional().describe("In place of `alpha`: one boundary for every look."),
    alpha: numeric(z.number().min(1e-9).max(MAX_ALPHA))
      .optional()
      .describe("The chance of a false signal over the whole test. Each look's boundary is set to keep to it."),
    spending: numeric(z.number().min(0.1).max(10))
      .optional()
      .describe(
        "With `alpha`: a low value signals a large effect sooner, and a high one keeps more power for the end. The default is 0.5.",
      ),
    minEvents: integer(1, 1e9).default(1).describe("There is no signal before this many informative events."),
    maxEvents: integer(1, 1e9).describe(
      "The test ends with no signal at the first look that has this many informative events.",
    ),
  })
  .transform(({ threshold, alpha, spending, minEvents, maxEvents }, context) => {
    const refuse = (key: string, message: string): never => {
      context.addIssue({ code: "custom", path: [key], message });
      return z.NEVER;
    };
    if (minEvents > maxEvents) return refuse("maxEvents", "is below minEvents");
    if (threshold === undefined) {
      if (alpha === undefined) return refuse("alpha", "is required, unless there is a threshold");
      return { alpha, spending: spending ?? DEFAULT_SPENDING, minEvents, maxEvents };
    }
    if (alpha === undefined && spending === undefined) return { threshold, minEvents, maxEvents };
    return refuse("threshold", "cannot stand beside alpha or spending, which set a boundary for each look");
  })
  .describe("A test for any raised rate, with no guess at its size. It needs `cumulative`.");

function boundaryOf(settings: MaxSprtSettings, state?: { readonly boundary?: number | null }): number {
  return "threshold" in settings ? settings.threshold : (state?.boundary ?? Infinity);
}

/**
 * Were there a look at every event, and the signed root z of the statistic normal: z is over b at the first look, or
 * comes up through it at the rate b phi(b) / 2 for each unit of log events. Fewer looks cross less often.
 */
function chanceOfCrossing({ threshold, minEvents, maxEvents }: ThresholdSettings): number {
  const b = Math.sqrt(2 * threshold);
  const density = Math.exp(-threshold) / Math.sqrt(2 * Math.PI);
  return Math.min(1, normalCdf(-b) + ((b * density) / 2) * Math.log(maxEvents / minEvents));
}

// A threshold may equal an attainable value exactly, and rounding must not then decide the test.
const ROUNDING = 1e-9;

/**
 * The maximised SPRT: the log likelihood ratio of everything so far, at its highest over relative incidences of at
 * least 1, between a least and a greatest number of informative events. Its boundary is set at each look by spending alpha, or is a
 * flat threshold (docs/methods.md).
 */
export const maxSprt: SequentialTest<MaxSprtSettings, MaxSprtState, "maxsprt-signal" | "maxsprt-no-signal"> = {
  label: "MaxSPRT",
  spelledOut: "maximised SPRT",
  settings,
  fields: {
    statistic: z.number().describe("What is compared with the boundary. It freezes at the decision, as do the rest."),
    decision: z.enum(DECISIONS),
    boundary: z
      .number()
      .nullable()
      .optional()
      .describe("With `alpha`: this look's boundary. Null where nothing could signal."),
    informativeEvents: z.int().nullable().optional().describe("The events so far that can inform."),
    alphaSpent: z.number().nullable().optional().describe("With `alpha`: the chance of a false signal by this look."),
  },
  restarts: false,
  cumulativeOnly: true,

  alternative: () => undefined,

  setsBoundary: (settings) => "alpha" in settings,

  reads: () => "information",

  falseSignals: (settings) => ("alpha" in settings ? settings.alpha : chanceOfCrossing(settings)),

  step(settings, previous, reading) {
    if ("alpha" in settings) return spendAtLook(settings, previous as SpendingState | undefined, reading);
    const { threshold, minEvents, maxEvents } = settings;
    const { logLikelihoodRatio, information } = reading;
    if (previous && previous.decision !== "continue") return { ...previous, logLikelihoodRatio };
    if (!information) return { statistic: 0, decision: "continue", ...previous, logLikelihoodRatio };
    const { events, expected = events } = information;
    const crossed = events >= minEvents && logLikelihoodRatio >= threshold - ROUNDING;
    const decision = crossed ? "signal" : expected >= maxEvents ? "no-signal" : "continue";
    return { logLikelihoodRatio, statistic: logLikelihoodRatio, decision, informativeEvents: events };
  },

  boundaries: (settings, state) => ({ signal: { value: boundaryOf(settings, state), words: "signal from" } }),

  alerts: {
    signal: {
      kind: "maxsprt-signal",
      headline: "MaxSPRT signal",
      explain: ({ boundary, target, moving }) =>
        `, reaching ${moving ? "that look's boundary" : "its threshold"} of ${boundary}. The data favour a raised rate in ${target} over no effect.`,
    },
    "no-signal": {
      kind: "maxsprt-no-signal",
      headline: "MaxSPRT ended with no signal",
      explain: ({ boundary, moving }) =>
        moving
          ? ". It has reached its maximum number of informative events, and ends without crossing its boundary at any look."
          : `. It has reached its maximum number of events, and ends without crossing its threshold of ${boundary}.`,
    },
  },

  gauges: [
    {
      name: "maxsprt_statistic",
      help: "The MaxSPRT statistic, frozen at its decision.",
      read: (_, state) => state?.statistic ?? 0,
    },
    { name: "maxsprt_threshold", help: "At or above this the MaxSPRT signals.", read: boundaryOf },
    decisionGauge("maxsprt_decision"),
  ],

  summary(settings) {
    const { minEvents, maxEvents } = settings;
    return "threshold" in settings
      ? `MaxSPRT: signal from ${fixed(settings.threshold)}, with ${minEvents} informative events or more; ends at ${maxEvents}`
      : `MaxSPRT: spends an alpha of ${settings.alpha} over ${maxEvents} informative events (spending ${settings.spending}), ` +
          `and can signal from ${minEvents}; each look has its own boundary`;
  },

  caption: (settings) =>
    "The evidence for any raised rate, with no guess at its size. " +
    ("threshold" in settings
      ? `It stops at the threshold, or with no signal at ${settings.maxEvents} informative events.`
      : `Each look's boundary keeps the chance of a false signal within ${settings.alpha} in all, and is missing where nothing could signal. It ends with no signal at ${settings.maxEvents} informative events.`),

  withBoundary(settings, threshold) {
    if ("threshold" in settings) return { ...settings, threshold };
    return threshold === Infinity ? { ...settings, alpha: 0 } : undefined;
  },
};
