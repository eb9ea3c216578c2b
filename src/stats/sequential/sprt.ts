import { z } from "zod";
import { InputError } from "../../errors.js";
import { fixed, ratioText } from "../digits.js";
import { probability } from "../settings.js";
import {
  alternativeSchema,
  DECISIONS,
  decisionGauge,
  incrementOf,
  type SequentialTest,
  type Stopping,
} from "./sequential-test.js";

export interface SprtSettings {
  readonly relativeIncidence: number;
  readonly alpha: number;
  readonly beta: number;
}

export interface SprtState extends Stopping {
  readonly increment: number;
}

/** Wald's boundaries. */
export function sprtBoundaries({ alpha, beta }: SprtSettings): { lower: number; upper: number } {
  return { lower: Math.log(beta / (1 - alpha)), upper: Math.log((1 - beta) / alpha) };
}

// Its exponential must fit in a double.
const HIGHEST_BOUNDARY = 600;

function roundTo3Digits(value: number, round: (value: number) => number): number {
  const exponent = Math.floor(Math.log10(value)) - 2;
  return Number(`${round(value / 10 ** exponent)}e${exponent}`);
}

/**
 * The sequential probability ratio test (Whitaker, Hocine and Farrington 2009, section 6). The looks' log likelihood
 * ratios for one stated effect add up until the sum is above log((1 - beta) / alpha) or below log(beta / (1 - alpha)).
 */
export const sprt: SequentialTest<SprtSettings, SprtState, "sprt-signal" | "sprt-no-signal"> = {
  label: "SPRT",
  spelledOut: "sequential probability ratio test",
  settings: z
    .strictObject({
      relativeIncidence: alternativeSchema.describe("The effect that it is to detect or rule out."),
      alpha: probability.describe("The chance of a false signal."),
      beta: probability.describe("The chance of ruling that effect out when it is real."),
    })
    .refine(({ alpha, beta }) => alpha + beta < 1, "alpha and beta must add up to less than 1")
    .describe(
      "A test for an effect of a stated size, which can also rule it out. A monitor that states no test has an SPRT with a `relativeIncidence` of 2 and an `alpha` and `beta` of 0.05.",
    ),
  fields: {
    increment: z.number().describe("What this look adds to the evidence."),
    statistic: z.number().describe("What is compared with the boundaries. It freezes at the decision."),
    decision: z.enum(DECISIONS),
  },
  restarts: false,

  alternative: ({ relativeIncidence }) => relativeIncidence,

  falseSignals: ({ alpha }) => alpha,

  step(settings, previous, reading) {
    const { logLikelihoodRatio } = reading;
    const increment = incrementOf(previous, reading);
    if (previous && previous.decision !== "continue") return { ...previous, logLikelihoodRatio, increment };
    const statistic = (previous?.statistic ?? 0) + increment;
    const { lower, upper } = sprtBoundaries(settings);
    const decision = statistic > upper ? "signal" : statistic < lower ? "no-signal" : "continue";
    return { logLikelihoodRatio, increment, statistic, decision };
  },

  boundaries(settings) {
    const { lower, upper } = sprtBoundaries(settings);
    return { signal: { value: upper, words: "signal above" }, "no-signal": { value: lower, words: "no signal below" } };
  },

  alerts: {
    signal: {
      kind: "sprt-signal",
      headline: "SPRT signal",
      explain: ({ boundary, effect }) =>
        `, above its upper boundary of ${boundary}. The data favour ${effect} over no effect.`,
    },
    "no-signal": {
      kind: "sprt-no-signal",
      headline: "no signal from the SPRT",
      explain: ({ boundary, effect }) => `, below its lower boundary of ${boundary}. The test has ruled out ${effect}.`,
    },
  },

  gauges: [
    {
      name: "sprt_statistic",
      help: "The SPRT statistic, frozen at its decision.",
      read: (_, state) => state?.statistic ?? 0,
    },
    {
      name: "sprt_upper_boundary",
      help: "Above this the SPRT signals.",
      read: (settings) => sprtBoundaries(settings).upper,
    },
    {
      name: "sprt_lower_boundary",
      help: "Below this the SPRT decides on no signal.",
      read: (settings) => sprtBoundaries(settings).lower,
    },
    decisionGauge("sprt_decision"),
  ],

  summary(settings) {
    const { lower, upper } = sprtBoundaries(settings);
    return `SPRT for a relative incidence of ${ratioText(settings.relativeIncidence)}: signal above ${fixed(upper)}, no signal below ${fixed(lower)}`;
  },

  caption: ({ relativeIncidence }) =>
    `Adds up the evidence for a relative incidence of ${ratioText(relativeIncidence)} against none, and stops at a boundary. ` +
    '"No signal" rules out that effect; it does not show that the product is safe.',

  // Wald's boundaries, solved for alpha and beta. Rounding only raises the lower one, which ends more runs unsignalled.
  withBoundary(settings, upper) {
    const lower = Math.exp(sprtBoundaries(settings).lower);
    if (upper === Infinity) return { ...settings, alpha: Number.MIN_VALUE, beta: lower };
    if (upper > HIGHEST_BOUNDARY) {
      throw new InputError(
        "no SPRT boundary holds alpha here: the study lacks a term for a strong age or season effect",
      );
    }
    const alpha = roundTo3Digits((1 - lower) / (Math.exp(upper) - lower), Math.floor);
    const beta = roundTo3Digits(lower * (1 - alpha), Math.ceil);
    return alpha + beta < 1 ? { ...settings, alpha, beta } : undefined;
  },
};
