/** Screens, which search all drugs, and scans, which search all diagnoses. */
import { z } from "zod";
import { curve } from "./alerts.js";
import {
  alike,
  cautions,
  count,
  day,
  days,
  error,
  named,
  nextDue,
  number,
  object,
  signed,
  texts,
  time,
  troubles,
} from "./values.js";

const run = object({
  run: z.int().describe("Its number."),
  through: day,
  findings: z.int().describe("How many rows pass the rule."),
});

export const screen = object({
  ...named,
  latest: run.nullable(),
  changed: z.boolean().describe("The latest run is of an earlier definition."),
  troubles,
  nextRunAt: time.nullable(),
  error,
});

const rankedRow = object({
  rank: z.int(),
  term: z.string(),
  exposures: texts.describe("The drug, or the two drugs of an interaction."),
  names: z.array(z.string().nullable()).optional().describe("What OMOP's vocabulary calls them."),
  cases: count.describe("The cases who took the drug."),
  events: count.describe("The events in its window."),
  ri: z.number(),
  lower: number,
  upper: number,
  passes: z.boolean().describe("Whether it meets the screen's `rule`, and so is a finding."),
  curve: curve.optional().describe("Under `convsccs`."),
});

export const screenDetail = screen.extend({
  runs: z.array(run.extend({ ranAt: time })),
  shown: object({
    run: z.int(),
    through: day,
    outcome: z.string(),
    method: z.enum(["multiple-sccs", "convsccs"]),
    cases: count,
    events: count,
    cautions,
    rows: z.array(rankedRow),
  })
    .nullable()
    .describe("The run that was asked for, or the latest."),
});

const node = z.string().describe("A node of the tree, with all below it.");

export const scan = object({
  ...named,
  configured: z.boolean().describe("False once it has left the configuration."),
  looks: z.int().describe("How many it has taken."),
  through: day.nullable().describe("The last day of its latest look."),
  ...{ nextDue, error, troubles },
  clusters: z
    .array(object({ alert: z.string(), look: z.int(), node, title: z.string().nullable(), ...days }))
    .describe("Those that have signalled. The id of each one's signal is its alert's."),
});

const branch = object({ node, ...alike(["from", "to"], z.int().optional(), "Its days, if not all.") });

const cluster = object({
  node,
  title: z.string().optional(),
  ...days,
  events: count,
  expected: number,
  logLikelihoodRatio: number,
  p: z.number().describe("Of this look alone. It allows for the search."),
  standing: z
    .enum(["signal", "chance", "known", "signalled", "echo"])
    .describe(
      "A `signal` is above the critical value by itself, and `chance` is not above it. The rest are above it only with the events of `partOf`.",
    ),
  partOf: z.string().optional().describe("A known branch, a cluster that has signalled, or a stronger cluster."),
  monitor: z.string().optional().describe("For a signal: a monitor to test it with, as YAML."),
});

export const scanDetail = scan.extend({
  known: z.array(branch).describe("The branches that raise no alert, by the configuration or by a mark."),
  marks: z
    .array(branch.extend({ ...signed, known: z.boolean().describe("False where it took a mark away.") }))
    .describe("Staff's marks, oldest first."),
  shown: object({
    look: z.int(),
    through: day,
    events: count,
    critical: number.describe("The critical value of the log likelihood ratio."),
    alpha: z.number().describe("The alpha spent so far."),
    cautions,
    clusters: z.array(cluster).describe("The strongest first."),
  })
    .nullable()
    .describe("The look that was asked for, or the latest."),
});
