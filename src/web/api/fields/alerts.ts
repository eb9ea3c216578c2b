/** Alerts, their reviews, and the signals that they make up. */
import { z } from "zod";
import { ALERT_KINDS } from "../../../config/alert-kinds.js";
import { OUTCOMES, STATUSES } from "../../../store/signals.js";
import { checks, effect, expectedEvents, soFar } from "./looks.js";
import { alike, cautions, count, day, days, named, number, object, signed, texts, time } from "./values.js";

const refits = z.array(
  object({
    analysis: z.string(),
    status: z.enum(["fitted", "not-applicable", "failed"]),
    reason: z.string().optional().describe("Why it was not fitted."),
    terms: z.array(effect),
    bearing: z
      .enum(["holds", "less-certain", "weakens", "uninformative"])
      .optional()
      .describe("How far it supports the main result."),
  }),
);

export const curve = z.array(object({ ...days, ri: z.number(), lower: number, upper: number }));

const verdicts = object({
  ...alike(["confirmed", "notACase", "uncertain", "unreviewed"], count, "The listed events, by verdict."),
  redated: count.describe("The confirmed events whose onset was corrected."),
});

const review = object({
  target: z.string().describe("The term that is reviewed."),
  stage: z.literal("early-warning").optional().describe("Present where an early warning is reviewed."),
  analysis: z.string().optional().describe("The analysis that raised that warning."),
  verdict: z.enum(["holds", "less-certain", "depends", "untested", "no-clear-excess"]),
  doubts: texts.optional().describe("What keeps the verdict from `holds`, beside the refits."),
  conclusion: texts.describe("The verdict and its reasons, in sentences."),
  cautions,
  outdated: z.enum(["replaced", "restated"]).optional().describe("What has overtaken a stored review."),
  first: object({ followedUp: z.boolean().describe("Whether the monitor still runs, and so will have another.") })
    .optional()
    .describe("Present in a monitor's first stored review."),
  main: effect.describe("The target's estimate under the study as it is written."),
  soFar: soFar
    .pick({ status: true, targetEvents: true, expectedEvents: true, doses: true, excessPerMillionDoses: true })
    .optional()
    .describe("From the look that is reviewed, by the analysis that decides."),
  sensitivity: refits.describe("The refits under other assumptions."),
  subgroups: refits.describe("The target by dose number and by `sex`. These do not enter the verdict."),
  designs: object({}).optional().describe("With comparators: each design's result, and the flaws that could fool it."),
  sameDayProducts: z
    .array(
      object({
        codes: texts,
        cases: count,
        inseparable: z.boolean().describe("It is so seldom given alone that no refit allows for it."),
        raised: z.boolean().describe("Its own interval lies above 1."),
      }),
    )
    .optional()
    .describe("Products that the study does not name, and that are often given with the target."),
  chartReview: object({
    inWindow: verdicts,
    outside: verdicts,
    refits,
    unmatched: count.describe("Verdicts of events that this analysis does not have."),
    lacking: z.array(z.enum(["inWindow", "outside"])).describe("The kinds with too few verdicts for a refit."),
  })
    .optional()
    .describe("Present once verdicts on charts have been loaded."),
  sinceDose: z
    .array(object({ ...days, events: count, expectedEvents }))
    .describe("The events on each day round a dose, or in each week with `minCellCount`."),
  lagCurve: curve.optional().describe("The points of the risk curve."),
  riskCurve: object({ notes: texts, reason: z.string().optional() })
    .optional()
    .describe("How `lagCurve` was made, or why there is none."),
  windowScan: object({
    days: object(days),
    cluster: object({ ...days, events: count, expectedEvents, p: z.number() }).optional(),
  })
    .optional()
    .describe("The days that were searched, and the window with the greatest excess. Its `p` allows for the search."),
  attributable: object({ events: number, lower: number, upper: number })
    .nullable()
    .describe("The window's excess events, or 0, with their 95% limits. It assumes that the effect is causal."),
  ...checks.shape,
});

const monitor = z.string().describe("The id of its monitor, screen or scan.");
const kind = z.enum(ALERT_KINDS);
const state = z.enum(["open", "acknowledged", "closed"]);
const config = z.string().optional().describe("For a screen's finding or a scan's cluster: a monitor, as YAML.");

export const alert = object({
  id: z.string(),
  monitor,
  look: z.int(),
  kind,
  createdAt: time,
  state,
  ...alike(["summary", "text", "url"], z.string(), "Its headline, its message, and the address of its page."),
  config,
  facts: object({}).describe("The numbers behind it, which differ by kind."),
});

const audited = object({
  ...signed,
  action: z.enum(["acknowledged", "closed", "noted", "cases-listed", "verdicts-loaded"]),
  details: z.record(z.string(), z.int()).optional().describe("A line list's counts. Left out with `minCellCount`."),
});

export const signal = object({
  ...named,
  monitor,
  origin: z.enum(["monitor", "scan", "screen"]),
  status: z.enum(STATUSES),
  owner: z.string().nullable(),
  due: day.nullable(),
  overdue: z.boolean().describe("It is open, and past its due date."),
  raisedAt: time,
  latestAlert: z.string().describe("The id of its newest alert."),
  openAlerts: z.int().describe("How many of its alerts nobody has acknowledged."),
  watched: z.boolean().describe("False once its monitor has left the configuration."),
});

export const alertDetail = alert.extend({
  deliveries: z.array(
    object({
      channel: z.string(),
      reminder: z.int().describe("0 for the alert itself, and then each reminder's number."),
      attempts: z.int(),
      error: z.string().nullable(),
      deliveredAt: time.nullable(),
      refusedAt: time.nullable().describe("When every recipient had refused it for good."),
    }),
  ),
  audit: z.array(audited),
  signal: signal.nullable().describe("The signal whose story it is part of."),
  reviewStatus: z.enum(["none", "queued", "failing", "done"]),
  review: review.nullable(),
  laterReview: review
    .pick({ verdict: true })
    .extend({ look: z.int(), headline: z.string() })
    .nullable()
    .describe("The monitor's newest review, if that is of a later look or has replaced this one."),
});

const entry = z.discriminatedUnion("entry", [
  object({
    entry: z.literal("alert").describe("An alert that belongs to the signal."),
    at: time,
    ...alike(["alert", "headline", "text"], z.string(), "The alert's id and words."),
    ...{ kind, look: z.int(), config, state },
    withdrawnBy: z.string().nullable().describe("The later alert that took it back."),
    reopens: z.boolean().describe("Whether it went against an outcome."),
  }),
  object({
    entry: z.literal("audit").describe("What was done with an alert."),
    ...audited.shape,
    alert: z.string().nullable().describe("Null for a line list of the monitor's latest look."),
  }),
  object({
    entry: z.literal("step").describe("What staff did about the signal."),
    ...signed,
    owner: z.string().nullable(),
    due: day.nullable(),
    outcome: z.enum(OUTCOMES).nullable(),
    cleared: z.array(z.enum(["owner", "due"])).describe("What the step took away."),
  }),
]);

export const signalDetail = signal.extend({
  reviewedAlert: z.string().nullable().describe("The latest of its alerts that has a review."),
  story: z.array(entry).describe("Oldest first. Each `entry` has the fields that are listed after it."),
});
