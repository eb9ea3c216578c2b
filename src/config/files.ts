import { z } from "zod";
import { columnNames, type DeclaredTable } from "../stats/timeline/columns.js";
import { attributeName, text } from "./values.js";

export const DATE_ORDERS = ["dmy", "mdy"] as const;
export const OMOP_EXPOSURE_TABLES = ["drug_era", "drug_exposure", "procedure_occurrence", "cohort"] as const;
export const OMOP_EVENT_TABLES = ["condition_era", "condition_occurrence", "observation", "cohort"] as const;

export type DateOrder = (typeof DATE_ORDERS)[number];

export const MAX_ITEMS = 1000;
export const MAX_AGE_DAYS = 55_000;

/** One column of codes, or several where a row has a code in each. */
export const codeColumns = z.union([text, z.array(text).min(1).max(MAX_ITEMS)]);

export type Renames = Readonly<Record<string, string | null | undefined>>;
/** Only `code` can be a list. */
export type RowRenames = Readonly<Record<string, string | readonly string[] | null | undefined>>;

const COLUMNS: Readonly<Record<string, string>> = {
  person_id: "The column of the person's id.",
  code: "The column of the code, or several columns, which give each code its `position`.",
  start_date: "The column of the first day.",
  "observation_periods.end_date": "The column of the last day. An empty cell means that the person is still observed.",
  "exposures.end_date": "The column of the last day. With none, a row lasts its supply, or else one day.",
  days_supply: "The column of the days that a row lasts, where it has no end.",
  dose: "The column of the dose's number. Write `null` if yours holds amounts.",
  event_date: "The column of the event's date.",
  recorded_date: "The column of the day on which the event reached the database.",
};

/** Null says that a column which may be empty is not to be read. In a table with codes, any other key names an attribute. */
export function renames(declared: DeclaredTable): z.ZodType<RowRenames> {
  const names = columnNames(declared);
  const keys = names.map(({ name, mayBeEmpty }): [string, z.ZodType<RowRenames[string]>] => [
    name,
    (name === "code" ? codeColumns : mayBeEmpty ? text.nullable() : text)
      .optional()
      .describe(COLUMNS[`${declared.name}.${name}`] ?? COLUMNS[name]),
  ]);
  const standard = z.strictObject(Object.fromEntries(keys));
  if (!declared.coded) return standard;
  const known = [...names.map(({ name }) => name), "status"];
  return standard.catchall(text.nullable()).superRefine((columns, context) => {
    for (const key of Object.keys(columns).filter((each) => !known.includes(each))) {
      const refuse = (message: string): void => context.addIssue({ code: "custom", path: [key], message });
      if (isMisspelt(key, known)) refuse(`unknown key; the keys here are ${known.join(", ")}, and attributes' names`);
      else if (attributeName.safeParse(key).data !== key)
        refuse("write an attribute's name in lower case, with underscores");
      else if (key === "position" && Array.isArray(columns.code))
        refuse("comes from the order of the columns under code");
    }
  });
}

/** A misspelt name of an optional column would pass for an attribute, and that column would go unread. */
function isMisspelt(key: string, known: readonly string[]): boolean {
  const letters = (name: string): string => name.toLowerCase().replace(/[^a-z]/g, "");
  const written = letters(key);
  const isStart = written.length >= 3 && known.some((name) => letters(name).startsWith(written));
  return isStart || /^end(da|dt)|suppl|^recor|^dose(s|n|no|nr|num|number)$/.test(written) || /(^|_)date$/i.test(key);
}

/** With a list of code columns, `code` is the first of them. */
export function splitRenames({ code, ...others }: RowRenames = {}): { renames: Renames; codes?: readonly string[] } {
  const codes = typeof code === "object" && code !== null ? code : undefined;
  return { renames: { ...others, ...(code && { code: codes?.[0] ?? code }) } as Renames, codes };
}
