/** The keys of a programme, as it is written. Those that it hands on to its monitors are checked as part of each monitor. */
import { z } from "zod";
import { ageLimitsShape, withAgeLimits } from "./ages.js";
import { doseNumbers, whereSchema } from "./definitions.js";
import { seasonsSchema } from "./seasons.js";
import { flag, identifier, numeric, text, title, uniqueBy } from "./values.js";

export const WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"] as const;

// A monitor's id joins the names with dots.
const name = identifier.refine((value) => !value.includes("."), "must not contain '.'");
const keys = z.record(z.string(), z.unknown());
const part = z.looseObject({
  name: name.describe("Its part of each monitor's id. It holds no dot."),
  title: title.optional().describe("Its name for people."),
  surveillance: keys
    .default({})
    .describe(
      "Keys that replace those of the programme's `surveillance` in its monitors. An outcome's keys win over a product's.",
    ),
});

const subgroupSchema = z
  .strictObject({
    name: name.describe("Its part of each monitor's id. It holds no dot."),
    title: title.optional().describe("Its name for people."),
    where: whereSchema
      .optional()
      .describe("Only people with one of these values of each attribute, as in `{ sex: [male] }`."),
    doses: doseNumbers
      .optional()
      .describe("Only the doses with these numbers are watched. The product's other doses are allowed for."),
    ...ageLimitsShape,
  })
  .transform(withAgeLimits);

const sharedLimits = z.looseObject({ where: whereSchema.optional(), ...ageLimitsShape }).transform(withAgeLimits);

export const programmeKeys = z.strictObject({
  id: identifier.describe("It starts each monitor's id, as in `ID.PRODUCT.OUTCOME.SUBGROUP`."),
  title: title.optional().describe("Its name for people."),
  source: identifier.optional().describe("A name from `sources`. Without one, the monitors read the imported records."),
  exposures: z
    .array(part.extend({ windows: z.never("belong to each outcome").optional() }))
    .min(1)
    .superRefine(uniqueBy("name"))
    .describe("The products. Each also takes the keys of an exposure, except `windows`."),
  outcomes: z
    .array(part)
    .min(1)
    .superRefine(uniqueBy("name"))
    .describe(
      "The outcomes. Each also takes the keys of an outcome, and the `windows` and any `comparison` that every product's doses have for it.",
    ),
  subgroups: z
    .array(subgroupSchema)
    .min(1)
    .superRefine(uniqueBy("name"))
    .optional()
    .describe("The groups that are watched apart. Each narrows `study.observation`."),
  seasons: seasonsSchema.optional().describe("Gives each cell a monitor for each year, whose tests start afresh."),
  study: z
    .looseObject({
      outcome: z.never("is given by outcomes").optional(),
      observation: sharedLimits.optional(),
      exposures: z.array(z.looseObject({ name: text })).default([]),
    })
    .prefault({})
    .describe(
      "The keys of a study that all the monitors share, which are all but `outcome`. Its `exposures` are allowed for, and get no monitors.",
    ),
  surveillance: keys.describe(
    "The keys of a monitor's `surveillance`. Here `target` names a window alone. By default it is the outcome's only window, or else `risk`.",
  ),
  negativeControls: z.unknown().optional().describe("As in a monitor. All the monitors have them."),
  adjustForOtherProducts: flag
    .optional()
    .describe("Each monitor allows for the other products, of which there may then be 200, unless this is `false`."),
  falseDiscoveryRate: numeric(z.number().gt(0).max(0.5))
    .default(0.1)
    .describe("The expected share of false ones among the signals that stand out from chance."),
  digest: z
    .enum([...WEEKDAYS, "none"])
    .default("monday")
    .describe("The day on which the weekly digest is sent."),
});

export type WrittenProgramme = z.output<typeof programmeKeys>;
export type Subgroup = z.output<typeof subgroupSchema>;
