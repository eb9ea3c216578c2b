import { z } from "zod";
import { fixed, ratioText } from "../digits.js";
import { positive } from "../settings.js";
import {
  alternativeSchema,
  incrementOf,
  type Reading,
  type Restarting,
  type SequentialTest,
} from "./sequential-test.js";

export interface CusumSettings {
  readonly relativeIncidence: number;
  /** Without one, the boundary grows with the log of the information. */
  readonly threshold?: number;
}

export interface CusumState extends Restarting {
  readonly increment: number;
  /** Both are there only without a threshold. The drift is that of all the looks so far. */
  readonly boundary?: number;
  readonly drift?: number;
}

/** What a monitor runs unless it says otherwise, since its other tests end. */
export function defaultCusum({ sprt }: { readonly sprt?: { readonly relativeIncidence: number } }): CusumSettings {
  return { relativeIncidence: sprt?.relativeIncidence ?? 2 };
}

/** False alarms come at about exp(-boundary) for each unit of drift, so in all they are this times log(1 + drift). */
const ALARMS_PER_LOG_DRIFT = 0.005;

const boundaryAt = (drift: number): number => Math.log((1 + drift) / ALARMS_PER_LOG_DRIFT);

function boundaryOf({ threshold }: CusumSettings, state?: { readonly boundary?: number | null }): number {
  return threshold ?? state?.boundary ?? boundaryAt(0);
}

/**
 * A refit can lose information, as when it takes on strata. The ratio then rises by the drift that it sheds, though
 * nothing has happened. So that is taken back, and the loss is charged as a gain would be, for it brings as much noise.
 */
function withGrowingBoundary(
  previous: CusumState | undefined,
  reading: Reading,
): Required<Pick<CusumState, "increment" | "boundary" | "drift">> {
  const before = previous?.drift ?? 0;
  const drift = reading.accumulate === "cumulative" ? (reading.drift ?? before) : before + (reading.drift ?? 0);
  return {
    increment: incrementOf(previous, reading) - 2 * Math.max(0, before - drift),
    boundary: Math.max(previous?.boundary ?? 0, boundaryAt(drift)),
    drift,
  };
}

/**
 * The cumulative sum (Whitaker, Hocine and Farrington 2009, section 6): S = max(0, previous S + the look's log
 * likelihood ratio). The floor lets it notice an effect that begins after years without one.
 */
export const cusum: SequentialTest<CusumSettings, CusumState, "cusum-alarm"> = {
  label: "CUSUM",
  spelledOut: "cumulative sum",
  settings: z.strictObject({
    relativeIncidence: alternativeSchema.describe("The effect that it is to detect."),
    threshold: positive
      .optional()
      .describe(
        "A fixed boundary. Without one the boundary rises as information gathers, so that false alarms stay rare.",
      ),
  }),
  fields: {
    increment: z.number().describe("What this look adds to the evidence."),
    statistic: z.number().describe("What is compared with the boundary. It starts again after an alarm."),
    alarm: z.boolean().describe("Whether it alarms at this look."),
    boundary: z.number().optional().describe("This look's boundary, where no `threshold` is set."),
    drift: z.number().optional().describe("With that boundary: how far the ratio should have fallen with no effect."),
  },
  restarts: true,

  alternative: ({ relativeIncidence }) => relativeIncidence,

  setsBoundary: ({ threshold }) => threshold === undefined,

  reads: ({ threshold }) => (threshold === undefined ? "drift" : undefined),

  // Watched without a break, it alarms once in exp(h) - h - 1 of downward drift. And no look starts more than exp(-h) alarms.
  falseSignals({ relativeIncidence, threshold }, { looks, information }) {
    const drift = (Math.log(relativeIncidence) ** 2 * information) / 2;
    if (threshold === undefined) return ALARMS_PER_LOG_DRIFT * Math.min(Math.log1p(drift), looks);
    return Math.min(drift / (Math.expm1(threshold) - threshold), looks * Math.exp(-threshold));
  },

  step(settings, previous, reading) {
    const moved: Pick<CusumState, "increment" | "boundary"> =
      settings.threshold === undefined
        ? withGrowingBoundary(previous, reading)
        : { increment: incrementOf(previous, reading) };
    const statistic = Math.max(0, (previous && !previous.alarm ? previous.statistic : 0) + moved.increment);
    return {
      logLikelihoodRatio: reading.logLikelihoodRatio,
      ...moved,
      statistic,
      alarm: statistic > boundaryOf(settings, moved),
    };
  },

  boundaries: (settings, state) => ({ signal: { value: boundaryOf(settings, state), words: "alarm above" } }),

  alerts: {
    signal: {
      kind: "cusum-alarm",
      headline: "CUSUM alarm",
      explain: ({ boundary, effect, moving }) =>
        `, above ${moving ? "that look's boundary" : "its threshold"} of ${boundary}. Recent data favour ${effect} over no effect. The CUSUM starts again from 0.`,
    },
  },

  gauges: [
    {
      name: "cusum_statistic",
      help: "The CUSUM statistic at the latest look.",
      read: (_, state) => state?.statistic ?? 0,
    },
    { name: "cusum_threshold", help: "Above this the CUSUM alarms.", read: boundaryOf },
    {
      name: "cusum_alarm",
      help: "1 if the CUSUM alarmed at the latest look.",
      read: (_, state) => state?.alarm ?? false,
    },
  ],

  summary: ({ relativeIncidence, threshold }) =>
    `CUSUM for a relative incidence of ${ratioText(relativeIncidence)}: alarm above ` +
    (threshold === undefined
      ? `a boundary that starts at ${fixed(boundaryAt(0))} and rises as information gathers`
      : fixed(threshold)),

  caption: ({ relativeIncidence, threshold }) =>
    `Adds up recent evidence for a relative incidence of ${ratioText(relativeIncidence)}. It never falls below 0, and starts again after an alarm.` +
    (threshold === undefined
      ? " Its boundary rises slowly, so that false alarms stay rare however long it watches."
      : ""),

  withBoundary: (settings, threshold) => ({ ...settings, threshold }),
};
