import { existsSync } from "node:fs";
import { availableParallelism } from "node:os";
import { dirname, resolve } from "node:path";
import { z } from "zod";
import { InputError } from "../errors.js";
import { noteInputsAt } from "../inputs.js";
import { databaseSchema } from "./database.js";
import { isMapping } from "./defaults.js";
import { httpSchema } from "./http.js";
import { loadYaml } from "./load-yaml.js";
import { configuredMonitorSchema } from "./monitor.js";
import { matchesId, notifySchema } from "./notify.js";
import { configuredProgrammeSchema, monitorsOf } from "./programme.js";
import { scanSchema, withTreePath } from "./scan.js";
import { screenSchema } from "./screen.js";
import { seasonCountOf } from "./seasons.js";
import { checkNetwork, sharingSchema, withSitePaths } from "./sharing.js";
import { sourceSchema } from "./source.js";
import { flag, identifier, integer, isTimeZone, numeric, text, uniqueBy } from "./values.js";

/** The name under which the records of `casewatch import` appear among the sources. */
export const STORED = "stored";

const MAX_MONITORS = 20_000;

const timeZone = text.refine(isTimeZone, "is not a time zone name, such as Europe/Rome");

/** A key with nothing under it, as when every entry is commented out, is the same as no key. */
function section<T extends z.ZodType>(schema: T, empty: object): z.ZodType<z.output<T>> {
  return z.preprocess((value) => value ?? empty, schema) as z.ZodType<z.output<T>>;
}

/** Counts the items before it reads any. */
function listOf<Item extends { readonly id: string }>(item: z.ZodType<Item>, most: number): z.ZodType<Item[]> {
  return section(
    z
      .array(z.unknown())
      .max(most)
      .pipe(z.array(item).superRefine(uniqueBy("id"))),
    [],
  );
}

const lengthOf = (list: unknown, absent: number): number => (Array.isArray(list) ? list.length : absent);

/** A small file can stand for very many monitors, so they are counted as written, before any is built. */
function refuseTooManyMonitors(written: unknown, context: z.RefinementCtx): void {
  if (!isMapping(written) || !Array.isArray(written.programmes)) return;
  const count = written.programmes
    .filter(isMapping)
    .map(
      (each) =>
        lengthOf(each.exposures, 0) * lengthOf(each.outcomes, 0) * lengthOf(each.subgroups, 1) * seasonCountOf(each),
    )
    .reduce((sum, each) => sum + each, lengthOf(written.monitors, 0));
  if (count > MAX_MONITORS) context.addIssue({ code: "custom", path: ["programmes"], message: tooMany(count) });
}

function refuseLoneMonitor(written: unknown, context: z.RefinementCtx): void {
  if (!isMapping(written) || !("surveillance" in written)) return;
  const kind = "outcomes" in written ? "programme" : "monitor";
  context.addIssue(`this is a ${kind}, not a configuration; put it in the list under \`${kind}s:\` in casewatch.yaml`);
}

const tooMany = (count: number): string => `there would be ${count} monitors; the limit is ${MAX_MONITORS}`;

const keysSchema = z
  .strictObject({
    database: section(databaseSchema, {}).describe("Where casewatch keeps imported records, looks and alerts."),
    http: section(httpSchema, {}).describe("Where the pages, the API and the metrics are served, and to whom."),
    sources: section(
      z.record(
        identifier.refine((name) => name !== STORED, "is the name of the imported records"),
        sourceSchema,
      ),
      {},
    ).describe(
      "Databases to read and networks to pool, each under a name. `stored` is taken: it names the imported records.",
    ),
    programmes: listOf(configuredProgrammeSchema, 200).describe(
      "Each watches several products against several outcomes.",
    ),
    monitors: listOf(configuredMonitorSchema, MAX_MONITORS).describe(
      "Each watches one product against one outcome. The limit counts the programmes' monitors too.",
    ),
    screens: listOf(screenSchema, 200).describe("Each ranks every drug against one outcome, on a schedule."),
    scans: listOf(scanSchema, 200).describe("Each searches all diagnoses and windows after a product, look by look."),
    sharing: z
      .preprocess((value) => value ?? undefined, sharingSchema.optional())
      .optional()
      .describe("What this site lets a hub fetch."),
    notify: section(notifySchema, []).describe("The channels that alerts are sent to."),
    alerts: section(
      z.strictObject({
        remindAfterHours: numeric(z.number().gt(0).max(8760))
          .default(24)
          .describe("The hours between reminders of an alert that nobody has acknowledged."),
        overdueAfterDays: integer(0, 3650)
          .default(3)
          .describe("How long a due look may wait for its data before that raises an alert."),
      }),
      {},
    ).describe("The timing of alerts."),
    minCellCount: integer(0, 1000)
      .default(0)
      .describe("Counts from 1 to just below this are masked, and so are counts that would give them away."),
    timeZone: timeZone.default("UTC").describe("The time zone that decides which day is today, such as `Europe/Rome`."),
    tickSeconds: integer(1, 30).default(10).describe("How often the daemon asks what is due."),
    workers: integer(1, 64)
      .default(Math.min(4, availableParallelism()))
      .meta({ description: "The threads that fits run on.", default: "the cores, up to 4" }),
    logLevel: z
      .enum(["debug", "info", "warn", "error"])
      .default("info")
      .describe("The least serious kind of message that is logged."),
    simulated: flag.default(false).describe("Marks every alert and page as simulated, for trials."),
  })
  .transform((written, context) => {
    const { programmes, screens, scans, sources } = written;
    const refuse = (path: (string | number)[], message: string): void =>
      context.addIssue({ code: "custom", path, message });
    for (const [key, list] of Object.entries({ programmes, monitors: written.monitors, screens, scans })) {
      for (const [index, { source }] of list.entries()) {
        if (source && !Object.hasOwn(sources, source)) refuse([key, index, "source"], `"${source}" is not in sources`);
      }
    }
    const ids = new Set(written.monitors.map(({ id }) => id));
    programmes.forEach((programme, index) => {
      const taken = monitorsOf(programme).find(({ id }) => ids.has(id));
      if (taken) refuse(["programmes", index, "id"], `its monitor "${taken.id}" has the id of another`);
      for (const { id } of monitorsOf(programme)) ids.add(id);
    });
    if (ids.size > MAX_MONITORS) refuse(["programmes"], tooMany(ids.size));
    // Alerts are filed under any of these ids.
    for (const [key, list] of Object.entries({ programmes, screens, scans })) {
      list.forEach(({ id }, index) => {
        if (ids.has(id)) refuse([key, index, "id"], `"${id}" is a monitor's id`);
        else if (list !== programmes && programmes.some((other) => other.id === id))
          refuse([key, index, "id"], `"${id}" is a programme's id`);
        else if (list === scans && screens.some((other) => other.id === id))
          refuse([key, index, "id"], `"${id}" is a screen's id`);
      });
    }
    const known = [...ids, ...[...screens, ...scans].map(({ id }) => id)];
    const notify = written.notify.map((channel, index) => {
      const monitors = channel.monitors?.flatMap((pattern, place) => {
        const programme = programmes.find(({ id }) => id === pattern);
        if (programme) return `${programme.id}.*`;
        if (!known.some((id) => matchesId(pattern, id)))
          refuse(["notify", index, "monitors", place], `"${pattern}" matches no monitor or screen`);
        return pattern;
      });
      if (channel.standsOutOnly && programmes.length === 0)
        refuse(["notify", index, "standsOutOnly"], "applies to the signals of programmes, and there is none");
      return monitors ? { ...channel, monitors } : channel;
    });
    const config = { ...written, notify, monitors: [...programmes.flatMap(monitorsOf), ...written.monitors] };
    checkNetwork(config, refuse);
    return config;
  });

export const configSchema = z
  .unknown()
  .superRefine(refuseLoneMonitor)
  .superRefine(refuseTooManyMonitors)
  .pipe(keysSchema);

/** `monitors` holds the programmes' too. */
export type Config = z.infer<typeof configSchema>;

export function sourceNameOf({ source }: { readonly source?: string }): string {
  return source ?? STORED;
}

export async function loadConfig(path: string, environment: NodeJS.ProcessEnv = process.env): Promise<Config> {
  if (!existsSync(path))
    throw new InputError(
      `${path}: no such file; name your configuration with --config, or write one with \`casewatch init\``,
    );
  const loaded = await loadYaml(path, configSchema, { environment });
  const config = {
    ...loaded,
    sources: withSitePaths(loaded.sources, dirname(path)),
    scans: loaded.scans.map((scan) => withTreePath(scan, path)),
  };
  for (const source of Object.values(config.sources))
    if ("sites" in source) for (const site of source.sites) if (site.path) noteInputsAt(site.path);
  // Relative to the file, so that every command finds the same database wherever it is run from.
  const { database } = config;
  const undoDirectory = (usual: string): string => resolve(dirname(path), database.undoDirectory ?? usual);
  if ("url" in database)
    return { ...config, database: { ...database, undoDirectory: undoDirectory("casewatch-undo") } };
  const directory = resolve(dirname(path), database.directory);
  noteInputsAt(directory);
  return { ...config, database: { directory, undoDirectory: undoDirectory(`${directory}-undo`) } };
}
