import { z } from "zod";
import { fixed, ratioText } from "../digits.js";
import { positive } from "../settings.js";
import { alternativeSchema, incrementOf, type Restarting, type SequentialTest } from "./sequential-test.js";

export interface CusumSettings {
  readonly relativeIncidence: number;
  readonly threshold: number;
}

export interface CusumState extends Restarting {
  readonly increment: number;
}

/**
 * The cumulative sum (Whitaker, Hocine and Farrington 2009, section 6): S = max(0, previous S + the look's log
 * likelihood ratio). The floor lets it notice an effect that begins after years without one.
 */
export const cusum: SequentialTest<CusumSettings, CusumState, "cusum-alarm"> = {
  label: "CUSUM",
  spelledOut: "cumulative sum",
  settings: z.strictObject({ relativeIncidence: alternativeSchema, threshold: positive }),
  fields: { increment: z.number(), statistic: z.number(), alarm: z.boolean() },
  restarts: true,

  alternative: ({ relativeIncidence }) => relativeIncidence,

  // Watched without a break, it alarms once in exp(h) - h - 1 of downward drift. And no look starts more than exp(-h) alarms.
  falseSignals({ relativeIncidence, threshold }, { looks, information }) {
    const drift = (Math.log(relativeIncidence) ** 2 * information) / 2;
    return Math.min(drift / (Math.expm1(threshold) - threshold), looks * Math.exp(-threshold));
  },

  step({ threshold }, previous, reading) {
    const increment = incrementOf(previous, reading);
    const statistic = Math.max(0, (previous && !previous.alarm ? previous.statistic : 0) + increment);
    return { logLikelihoodRatio: reading.logLikelihoodRatio, increment, statistic, alarm: statistic > threshold };
  },

  boundaries: ({ threshold }) => ({ signal: { value: threshold, words: "alarm above" } }),

  alerts: {
    signal: {
      kind: "cusum-alarm",
      headline: "CUSUM alarm",
      explain: ({ boundary, effect }) =>
        `, above its threshold of ${boundary}. Recent data favour ${effect} over no effect. The CUSUM starts again from 0.`,
    },
  },

  gauges: [
    {
      name: "cusum_statistic",
      help: "The CUSUM statistic at the latest look.",
      read: (_, state) => state?.statistic ?? 0,
    },
    { name: "cusum_threshold", help: "Above this the CUSUM alarms.", read: ({ threshold }) => threshold },
    {
      name: "cusum_alarm",
      help: "1 if the CUSUM alarmed at the latest look.",
      read: (_, state) => state?.alarm ?? false,
    },
  ],

  summary: ({ relativeIncidence, threshold }) =>
    `CUSUM for a relative incidence of ${ratioText(relativeIncidence)}: alarm above ${fixed(threshold)}`,

  caption: ({ relativeIncidence }) =>
    `Adds up recent evidence for a relative incidence of ${ratioText(relativeIncidence)}. It never falls below 0, and starts again after an alarm.`,

  withBoundary: (settings, threshold) => ({ ...settings, threshold }),
};
