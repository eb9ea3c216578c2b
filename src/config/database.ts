import { z } from "zod";
import { text } from "./values.js";

export type DatabaseConfig = ({ readonly url: string } | { readonly directory: string }) & {
  readonly undoDirectory?: string;
};

// The message never repeats the value, which may hold a password.
export const postgresUrl = text.refine(
  (value) => /^postgres(ql)?:\/\//.test(value),
  "must start with postgres:// or postgresql://",
);

export const databaseSchema: z.ZodType<DatabaseConfig> = z
  .strictObject({
    url: postgresUrl.optional().describe("A Postgres server of yours, as `postgres://...`. Give this or `directory`."),
    directory: text
      .optional()
      .describe("The folder of the embedded Postgres. With neither key it is `./casewatch-data`."),
    undoDirectory: text
      .optional()
      .describe(
        "Where [removed people](data.md#erasing-people) are kept for undo, encrypted. By default it is `directory` with `-undo` added, or with a `url` `./casewatch-undo`.",
      ),
  })
  .refine(({ url, directory }) => !(url && directory), "give either url or directory, not both")
  .transform(({ url, directory, ...rest }) => ({
    ...(url ? { url } : { directory: directory ?? "./casewatch-data" }),
    ...rest,
  }));
