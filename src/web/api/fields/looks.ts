/** A look, and the share in which a site sends its looks to a hub. */
import { z } from "zod";
import { DESIGNS } from "../../../stats/comparators/settings.js";
import { type Analysis, SWITCHED_ANALYSES } from "../../../stats/sequential/analyses.js";
import { byTest } from "../../../stats/sequential/tests.js";
import { FORMAT } from "../../../watch/shares/share.js";
import { alike, count, day, number, object, texts, time } from "./values.js";

function byFurtherAnalysis(schemaOf: (analysis: Analysis) => z.ZodType): Record<string, z.ZodType> {
  return Object.fromEntries(SWITCHED_ANALYSES.map((analysis) => [analysis.name, schemaOf(analysis)]));
}

const estimate = object({
  status: z
    .enum(["ok", "zero", "infinite", "unidentified"])
    .describe(
      "`zero` or `infinite` when the estimate runs off that way, and `unidentified` when the data cannot tell.",
    ),
  ...alike(["logRi", "se"], number, "The log relative incidence and its standard error."),
  ...alike(["ri", "lower", "upper"], number, "The relative incidence and its 95% Wald limits."),
  ...alike(["profileLower", "profileUpper"], number, "The 95% profile limits. Prefer them where they are given."),
});
const limits = alike(["ri", "lower", "upper"], number, "The relative incidence and its 95% limits.");

const targetEvents = count.describe("The events in the window that is tested.");
const counts = { cases: count, events: count, targetEvents };
export const expectedEvents = number.describe("The events that those days would have with no effect.");
export const effect = estimate.extend(counts);

export const testStates = object(
  byTest(({ fields }) =>
    object({
      logLikelihoodRatio: z.number().describe("This look's own, which goes on moving after a decision."),
      ...fields,
    }).optional(),
  ),
);

export const checks = object({
  exclusions: z
    .record(z.string(), count)
    .describe("The events that were left out, each under the first rule that applied, as in a fit."),
  diagnostics: z
    .array(
      object({
        check: z.string(),
        result: z.enum(["pass", "fail", "not-evaluable"]),
        ...alike(["value", "lower", "upper", "p"], number.optional(), "What it measured, with any limits and p-value."),
        reason: z.string().optional().describe("Why it could not be evaluated, or what it found."),
      }),
    )
    .describe("The checks of the method's assumptions. They change no decision."),
  calibration: object({
    status: z.enum(["ok", "too-few-controls"]),
    ...alike(["controls", "usableControls"], z.int(), "All the controls, and those with a finite estimate."),
    bias: object(alike(["mean", "sd"], z.number(), "The bias's mean and spread, on the log scale.")).optional(),
    ...alike(["ri", "lower", "upper", "p"], number.optional(), "The target's result, with the bias allowed for."),
  })
    .optional()
    .describe("The bias that the negative controls show."),
  strata: object({
    by: z
      .array(object({ name: z.string(), p: z.number().optional() }))
      .describe("`age` or attributes. A low `p` shows that an attribute's groups have their doses at different times."),
    count: z.int().describe("How many groups there are."),
    chosen: z.boolean().describe("Whether the records chose them, and not the study."),
  })
    .optional()
    .describe("The groups that have background rates of their own, under the guarded model."),
  afterFirstDose: z.boolean().optional().describe("The cases are vaccinees, so only days after a first dose count."),
  inseparableFrom: texts.optional().describe("Exposures that cannot be told apart from the target's."),
});

const range = z.array(z.int()).length(2).nullable();

const pooled = object({
  sites: z.array(
    object({
      name: z.string(),
      standing: z
        .enum(["in", "late", "ended", "withheld", "not-evaluated"])
        .describe("`in` if it has given this look. A `withheld` site has too few new cases."),
      asOfLook: z.int().describe("The look that its estimate is from, or 0 if it has given none."),
      own: estimate,
      without: estimate.describe("The estimate of all the other sites."),
      failedChecks: texts.describe("Its diagnostics that failed."),
      strata: texts.optional().describe("What it chose its strata by."),
    }),
  ),
  fixed: object(limits).describe("One effect for all sites."),
  random: object({ ...limits, tau: z.number().describe("The spread between sites, on the log scale.") })
    .nullable()
    .describe("The mean of effects that vary between sites."),
  heterogeneity: object({
    df: z.int(),
    statistic: z.number(),
    p: z.number(),
    iSquared: z.number().describe("The share of the sites' scatter that is beyond chance."),
  })
    .nullable()
    .describe("The test that all sites have one effect. It needs two sites that can inform."),
  denominators: object({
    sites: texts.describe("The sites that the look's doses and excess are of."),
    rounded: z.boolean().optional().describe("The doses are the middles of the sites' ranges."),
    notEstimable: z.boolean().optional().describe("Those sites' cases say nothing of the excess yet."),
  }).optional(),
  smallSites: z.boolean().optional().describe("Many sites are too small for the error rates to be sure."),
  rounded: object(alike(["events", "targetEvents"], range, "The least and the most."))
    .optional()
    .describe("Where sites give counts as ranges. The look's own counts are then null."),
});

const comparator = object({ name: z.string(), design: z.enum(DESIGNS) });
const decidedBy = z.string().optional().describe("The comparator whose results are the look's own.");
const notEvaluated = z.boolean().optional().describe("The fit did not converge, so the tests stay as they were.");
const stored = (description: string): z.ZodType => z.string().optional().describe(`In a stored look: ${description}`);

export const soFar = effect.extend({
  expectedEvents,
  doses: count.optional().describe("The doses given, with denominators."),
  excessPerMillionDoses: object(alike(["estimate", "lower", "upper"], z.number(), "With 95% limits."))
    .nullable()
    .optional()
    .describe("With denominators. Null when masked, or while the relative incidence cannot be estimated."),
});

export const look = object({
  look: z.int().describe("Its number, from 1."),
  ...alike(["from", "through"], day, "The first and last day that it analyses, which its counts are of."),
  ...counts,
  newEvents: count.describe("The events on the days that this look adds."),
  ...testStates.shape,
  soFar: soFar.describe("Everything from the monitor's `start`."),
  awaitingControls: z.boolean().optional().describe("The tests are calibrated, and wait for enough usable controls."),
  notEvaluated,
  logEValue: z.number().optional().describe("The log of the e-value, where no test's own ratio is that."),
  afterChange: z.boolean().optional().describe("Its tests went on from a stored look whose records had changed."),
  ...byFurtherAnalysis(({ words }) =>
    object({ ...testStates.shape, notEvaluated, soFar: estimate.optional() })
      .optional()
      .describe(`The same tests on ${words.basis}, beside those that decide.`),
  ),
  comparators: z
    .array(
      comparator.extend({
        ...testStates.shape,
        soFar: estimate.extend({ targetEvents, expectedEvents }).optional().describe("Its `ri` is the rate ratio."),
        matchedBy: texts.optional().describe("The strata within which people are compared."),
        uncompared: z.number().optional().describe("The share of the window's days with nothing to compare with."),
      }),
    )
    .optional(),
  decidedBy,
  ...checks.shape,
  pooled: pooled.optional().describe("At a hub."),
  takenAt: time.optional().describe("In a stored look: when it was taken."),
  version: stored("the version of casewatch that took it."),
  definitionDigest: stored("a digest of the monitor's definition."),
  dataDigest: stored("a digest of the data that it read."),
  extractedThrough: day.optional().describe("In a stored look: how far its source then went."),
  skippedRows: count.optional().describe("In a stored look: the bad rows that were left out."),
});

const evidence = z.union([object({}), z.enum(["withheld", "not-evaluated"])]);
export const sharedAnalysis = object({
  soFar: evidence.describe("A likelihood profile or guarded scores, with counts that are each a number or a range."),
  interval: evidence.optional().describe("The same for the look's own days, under `accumulate: intervals`."),
  controls: z.array(evidence).optional().describe("The same for each negative control, with no counts."),
  diagnostics: z.record(z.string(), z.enum(["pass", "fail", "not-evaluable"])),
});

export const share = object({
  format: z.literal(FORMAT),
  site: z.string(),
  monitor: z.string(),
  madeAt: time.describe("A hub takes only a share that was made after its last."),
  analysis: object({ study: object({}), surveillance: object({}), negativeControls: z.int() }).describe(
    "What all the sites must have in common.",
  ),
  analysisDigest: z.string(),
  privacy: object({ minCellCount: z.int(), withholdBelow: z.int() }).describe("The site's settings."),
  logRelativeIncidences: object({ target: z.array(z.number()), controls: z.array(z.number()) }).describe(
    "The points at which profiles are given.",
  ),
  looks: z.array(
    sharedAnalysis.extend({
      look: z.int(),
      through: day,
      doses: object({})
        .optional()
        .describe("`given` so far, and `observed` by their windows' share. Each is a number or a range."),
      ...byFurtherAnalysis(() => sharedAnalysis.optional()),
      comparators: z.array(comparator.extend(sharedAnalysis.shape)).optional(),
      decidedBy,
    }),
  ),
  ended: z.literal(true).optional().describe("The site's monitor has no look after these."),
  faults: texts.optional().describe("What keeps the site's monitor from seeing."),
  publicKey: z.string(),
  signature: z.string().describe("Ed25519, over all the rest with keys sorted and no white space."),
});
