import { z } from "zod";
import { postgresUrl } from "./database.js";
import { OMOP_EVENT_TABLES, OMOP_EXPOSURE_TABLES } from "./files.js";
import { sitesSourceSchema } from "./sharing.js";
import { date, flag, integer, isTimeZone, text } from "./values.js";

// Postgres reads offsets with the opposite sign, and a name such as CET as an offset with no summer time.
const timeZone = text.refine(
  (name) => /^(UTC|[A-Za-z]+\/.+)$/.test(name) && isTimeZone(name),
  "must be UTC or the name of a time zone, such as Europe/Rome",
);

const extractedThrough = z.union([date, z.strictObject({ query: text })]);

const common = {
  url: postgresUrl,
  statementTimeoutSeconds: integer(1, 86_400).default(600),
  timeZone: timeZone.optional(),
  skipBadRows: flag.default(false),
};

const omop = z.strictObject({
  kind: z.literal("omop"),
  ...common,
  extractedThrough: extractedThrough.optional(),
  schema: text.optional(),
  vocabularySchema: text.optional(),
  cohortSchema: text.optional(),
  cohortTable: text.default("cohort"),
  // Left out, it is drug_era, and each read checks that the eras suit the study.
  exposures: z.enum(OMOP_EXPOSURE_TABLES).optional(),
  events: z.enum(OMOP_EVENT_TABLES).default("condition_era"),
});

function table<Columns extends z.ZodType>(
  columns: Columns,
): z.ZodOptional<z.ZodType<{ schema?: string; name?: string; columns?: z.output<Columns> }>> {
  return z.strictObject({ schema: text.optional(), name: text.optional(), columns: columns.optional() }).optional();
}

const column = text.optional();
const columnOrNone = text.nullable().optional();

const tables = z.strictObject({
  kind: z.literal("tables"),
  ...common,
  extractedThrough,
  schema: text.optional(),
  tables: z
    .strictObject({
      // Any key but person_id, the birth and death_date renames an attribute.
      persons: table(z.record(z.string(), text.nullable())),
      observation_periods: table(z.strictObject({ person_id: column, start_date: column, end_date: columnOrNone })),
      exposures: table(
        z.strictObject({
          person_id: column,
          code: column,
          start_date: column,
          end_date: columnOrNone,
          days_supply: columnOrNone,
          dose: columnOrNone,
        }),
      ),
      events: table(
        z.strictObject({ person_id: column, code: column, event_date: column, recorded_date: columnOrNone }),
      ),
    })
    .default({}),
});

const queries = z.strictObject({
  kind: z.literal("queries"),
  ...common,
  extractedThrough,
  queries: z.strictObject({ persons: text, observation_periods: text, exposures: text, events: text }),
});

export const sourceSchema = z.discriminatedUnion("kind", [omop, tables, queries, sitesSourceSchema]);

/** Of a source that holds records. */
export type SourceConfig = z.output<typeof omop | typeof tables | typeof queries>;
export type OmopSourceConfig = z.output<typeof omop>;
