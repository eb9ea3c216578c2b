import { Option } from "commander";
import { z } from "zod";
import { describeIssue } from "../config/issues.js";
import { loadYaml } from "../config/load-yaml.js";
import { type Monitor, monitorSchema } from "../config/monitor.js";
import { monitorsOf, type Programme, programmeSchema } from "../config/programme.js";
import { InputError } from "../errors.js";

const configured = z
  .looseObject({
    programmes: z
      .array(programmeSchema)
      .length(1, "must hold one programme here; put the one you want in a file of its own"),
  })
  .transform(({ programmes }) => programmes[0]);

// Not a union, which would report the faults of the form that the user did not mean.
const subjectSchema = z.unknown().transform((written, context) => {
  const has = (key: string): boolean => typeof written === "object" && written !== null && key in written;
  const schema = has("programmes") ? configured : has("outcomes") || has("exposures") ? programmeSchema : monitorSchema;
  const result = schema.safeParse(written, { error: describeIssue });
  for (const issue of result.error?.issues ?? []) context.addIssue({ ...issue, continue: false });
  return result.data ?? z.NEVER;
});

export function monitorOption(): Option {
  return new Option("--monitor <id>", "of a programme, this monitor alone");
}

/** A file that holds a monitor or a programme; with `id`, that monitor of it. */
export async function loadSubject(file: string, id?: string): Promise<Monitor | Programme> {
  const subject = await loadYaml(file, subjectSchema);
  if (id === undefined) return subject;
  const monitors = "cells" in subject ? monitorsOf(subject) : [subject];
  const found = monitors.find((monitor) => monitor.id === id);
  if (!found) throw new InputError(`${file} has no monitor "${id}"; its first is "${monitors[0].id}"`);
  return found;
}
