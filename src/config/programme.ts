/** A programme is a short way to write many monitors: every product with every outcome, in every subgroup and season. */
import { z } from "zod";
import type { Day } from "../stats/day.js";
import type { Member } from "../stats/looks/discoveries.js";
import { describeIssue, flattenIssues, type Problem, pathText } from "./issues.js";
import { configuredMonitorSchema, type Monitor, monitorSchema } from "./monitor.js";
import { MAX_OTHER_PRODUCTS } from "./other-products.js";
import { traceBack } from "./programme-errors.js";
import { programmeKeys, type WrittenProgramme } from "./programme-keys.js";
import {
  definitionAt,
  type Heading,
  headingOf,
  otherDosesOf,
  otherProductsOf,
  type Place,
  rowHeadingOf,
} from "./programme-monitors.js";
import { datesSchema, latestToday, seasonsOf } from "./seasons.js";

export interface Cell {
  readonly exposure: Heading;
  readonly outcome: Heading;
  /** With its season, if the programme has them. */
  readonly subgroup?: Heading;
  /** The year in which its season starts. */
  readonly season?: number;
  readonly monitor: Monitor;
}

/** A monitor that took looks in a programme and has since been taken out of it, with its last look. */
export interface RetiredMonitor extends Member {
  readonly id: string;
}

export interface Programme {
  readonly id: string;
  readonly title: string;
  readonly source?: string;
  readonly falseDiscoveryRate: number;
  readonly digest: WrittenProgramme["digest"];
  /** By outcome, then subgroup, then season, then product. */
  readonly cells: readonly Cell[];
  /** The day on which its next season starts. It has that season's monitors once it is loaded again. */
  readonly nextSeason?: Day;
  /** Only the store knows them, so they are absent until `configInForce` has looked. */
  readonly retired?: readonly RetiredMonitor[];
}

const MAX_MONITORS = 5000;

/** For each outcome, its seasons. None are given where its dates cannot be read, which its monitors then report. */
function seasonsByOutcome(
  programme: WrittenProgramme,
  context: z.RefinementCtx,
): (ReturnType<typeof seasonsOf> | undefined)[] {
  const { seasons, exposures, outcomes, surveillance } = programme;
  if (!seasons) return [];
  const dated = exposures.findIndex((product) => "start" in product.surveillance || "end" in product.surveillance);
  if (dated >= 0) {
    const message = "takes no start or end, since all the products have the same seasons";
    context.addIssue({ code: "custom", path: ["exposures", dated, "surveillance"], message });
  }
  return outcomes.map((outcome) => {
    const { data } = datesSchema.safeParse({ ...surveillance, ...outcome.surveillance });
    if (!data || data.start > (data.end ?? Infinity)) return undefined;
    const found = seasonsOf(seasons, data, latestToday());
    if (found.list.length === 0)
      context.addIssue({
        code: "custom",
        path: ["seasons"],
        message: "has no day between the surveillance's start and end",
      });
    return found;
  });
}

function expand(programme: WrittenProgramme, schema: z.ZodType<Monitor>, context: z.RefinementCtx): Programme {
  const { id, source, exposures, outcomes, subgroups, falseDiscoveryRate, digest, adjustForOtherProducts } = programme;
  const seasons = seasonsByOutcome(programme, context);
  const rows = outcomes.reduce((sum, _, outcome) => sum + (seasons[outcome]?.list.length ?? 1), 0);
  const count = exposures.length * rows * (subgroups?.length ?? 1);
  if (count > MAX_MONITORS) {
    context.addIssue(`would have ${count} monitors; the limit is ${MAX_MONITORS}`);
    return z.NEVER;
  }
  const adjusts = adjustForOtherProducts !== false;
  if (adjusts && exposures.length > MAX_OTHER_PRODUCTS) {
    const message =
      `each monitor allows for the other products, so there may be at most ${MAX_OTHER_PRODUCTS}; ` +
      "split the programme, or write `adjustForOtherProducts: false`";
    context.addIssue({ code: "custom", path: ["exposures"], message });
    return z.NEVER;
  }
  const others = adjusts ? otherProductsOf(programme) : [];
  const monitorAt = (place: Place): z.ZodSafeParseResult<Monitor> => {
    const alone = definitionAt(programme, place);
    const otherProducts = adjusts ? [...others[place.exposure], ...otherDosesOf(programme, place)] : [];
    const parse = (definition: object): z.ZodSafeParseResult<Monitor> =>
      schema.safeParse(definition, { error: describeIssue });
    if (otherProducts.length === 0) return parse(alone);
    const adjusted = parse({ ...alone, otherProducts });
    // A model that takes one exposure only goes without them, unless they were asked for.
    return adjusted.success || adjustForOtherProducts ? adjusted : parse(alone);
  };
  const places = outcomes.flatMap((_, outcome) =>
    (subgroups ?? [undefined]).flatMap((_, subgroup) =>
      (seasons[outcome]?.list ?? [undefined]).flatMap((season) =>
        exposures.map((_, exposure) => ({ exposure, outcome, subgroup, season })),
      ),
    ),
  );
  // One mistake shows in many monitors, and is reported once.
  const problems = new Map<string, Problem>();
  const cells = places.flatMap((place): Cell[] => {
    const parsed = monitorAt(place);
    if (parsed.success) {
      const subgroup = rowHeadingOf(programme, place);
      const [exposure, outcome] = [exposures[place.exposure], outcomes[place.outcome]].map(headingOf);
      return [{ exposure, outcome, subgroup, season: place.season?.year, monitor: parsed.data }];
    }
    for (const problem of flattenIssues(parsed.error.issues).map((each) => traceBack(programme, place, each))) {
      if (!problems.has(pathText(problem.path))) problems.set(pathText(problem.path), problem);
    }
    return [];
  });
  for (const { path, message } of problems.values()) context.addIssue({ code: "custom", path: [...path], message });
  if (problems.size > 0) return z.NEVER;
  const nextSeason = Math.min(...seasons.map((each) => each?.next ?? Infinity));
  return {
    id,
    title: programme.title ?? id,
    source,
    falseDiscoveryRate,
    digest,
    cells,
    ...(nextSeason < Infinity && { nextSeason }),
  };
}

const expandedBy = (schema: z.ZodType<Monitor>): z.ZodType<Programme> =>
  programmeKeys.transform((programme, context) => expand(programme, schema, context));

export const programmeSchema: z.ZodType<Programme> = expandedBy(monitorSchema);
export const configuredProgrammeSchema: z.ZodType<Programme> = expandedBy(configuredMonitorSchema);

export function monitorsOf({ cells }: Programme): Monitor[] {
  return cells.map(({ monitor }) => monitor);
}

export function retiredOf({ retired = [] }: Programme): readonly RetiredMonitor[] {
  return retired;
}

export function programmeOf(programmes: readonly Programme[], monitor: string): Programme | undefined {
  return programmes.find(
    ({ id, cells }) => monitor.startsWith(`${id}.`) && cells.some((cell) => cell.monitor.id === monitor),
  );
}
