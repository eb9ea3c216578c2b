/** Monitors, and the programmes that they belong to. */
import { z } from "zod";
import { STATES } from "../../../results/monitor-state.js";
import { TESTS } from "../../../stats/sequential/tests.js";
import { CAUSES } from "../../../store/alert-facts.js";
import { STATUSES } from "../../../store/signals.js";
import { look } from "./looks.js";
import {
  alike,
  cautions,
  count,
  day,
  error,
  named,
  nextDue,
  number,
  object,
  signed,
  texts,
  troubleKind,
  troubles,
} from "./values.js";

const state = z.enum(Object.keys(STATES));
const test = z.enum(TESTS.map(({ name }) => name));
const reasons = z.array(object({ cause: z.enum(CAUSES), text: z.string() })).describe("Why the looks were restated.");
const standsOut = z.boolean().describe("Whether it stands out from chance in its programme.");

export const monitorState = object({
  ...named,
  state: state.describe("On today's records, as are `nearestBoundary` and `latest`."),
  nearestBoundary: object({ test, statistic: z.number(), boundary: z.number() })
    .nullable()
    .describe("The test that has gone furthest towards a signal."),
  latest: look.nullable(),
  cautions,
});

export const monitor = monitorState.extend({
  source: z.string(),
  target: z.string().describe("The term that is tested."),
  restated: object({ storedState: state, storedLatest: look.nullable(), reasons })
    .nullable()
    .describe("What the stored looks say. Null while the records agree with them."),
  extractedThrough: day.nullable().describe("The last day that its source covers."),
  nextDue,
  waitingForData: z.boolean().describe("The next look is due, and the source does not reach far enough for it."),
  error,
  openAlerts: z.int().describe("How many of its alerts nobody has acknowledged."),
  faults: texts.describe("The ids of the alerts of its present faults, closed or not."),
  troubles,
  signalStatus: z.enum(STATUSES).nullable().describe("The status of its signal, if it has had one."),
  programme: object({ ...named, standsOut, logEValue: number }).nullable(),
});

export const monitorDetail = object({
  id: z.string(),
  summary: monitor.nullable().describe("Null for a monitor that has left the configuration."),
  definition: object({}).describe("The monitor as it was written."),
  looks: z.array(look).describe("The stored looks, which never change."),
  restated: object({
    ...alike(["lateEvents", "withdrawnEvents"], count, "The events that have come or gone since their look."),
    looks: z.array(look).describe("From the first look that differs to the last that the records cover, if any."),
    reasons,
  })
    .nullable()
    .describe("The looks on today's records. Null while those agree with the stored looks."),
  addedCodes: z
    .array(
      object({
        codes: z.array(object({ exposure: z.string(), code: z.string(), isPrefix: z.boolean() })),
        afterLook: z.int(),
        ...signed,
      }),
    )
    .describe("What `casewatch add-code` has accepted."),
});

export const programme = object({
  ...named,
  falseDiscoveryRate: z.number(),
  byChance: z
    .array(object({ test, monitors: z.int().describe("How many monitors run the test."), signals: z.number() }))
    .describe("Roughly the most signals that each test would give with no effect: in all, or for the CUSUM so far."),
});

export const programmeSummary = programme.extend(
  alike(
    ["monitors", "signals", "standingOut", "earlyWarnings"],
    z.int(),
    "How many monitors it has, and how many of them signal, stand out from chance or warn.",
  ),
);

const heading = object({ name: z.string(), title: z.string() });

export const programmeDetail = programme.extend({
  monitors: z.array(
    monitorState.extend({
      exposure: heading,
      outcome: heading,
      subgroup: heading.optional().describe("With the season, if the programme has seasons."),
      season: z.int().optional().describe("The year in which its season starts."),
      givenWith: texts.optional().describe("The titles of the latest look's `inseparableFrom`."),
      troubles: z.array(troubleKind).describe("Why it may miss a signal, the gravest first."),
      trouble: troubleKind.optional().describe("The first of those."),
      restated: z.boolean().describe("Whether today's records differ from those of its stored looks."),
      standsOut,
      ...alike(["logEValue", "logEValueNeeded"], z.number(), "Its log e-value, and the least that would stand out."),
    }),
  ),
});
