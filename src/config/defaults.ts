/** A parsed definition in a form that does not change when a release adds a key that the user has not set. */
import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import { schemaOfWritten } from "./written.js";

type Schema = z.core.$ZodType;

/** The schema itself, and all that it wraps or chooses among. */
function layersOf(schema: Schema): Schema[] {
  const def: { type: string; innerType?: Schema; in?: Schema; out?: Schema; options?: Schema[] } = schema._zod.def;
  const inner = [def.innerType, def.in, def.out, ...(def.options ?? []), schemaOfWritten(schema)];
  return [schema, ...inner.flatMap((each) => (each ? layersOf(each) : []))];
}

/** The keys of each kind of mapping that the schema takes. */
export function shapesOf(schema: Schema): z.core.$ZodShape[] {
  return layersOf(schema).flatMap((layer) => (layer instanceof z.ZodObject ? [layer.shape] : []));
}

/** The schema of a list's items. */
export function itemOf(schema: Schema): Schema | undefined {
  return layersOf(schema).find((layer) => layer instanceof z.ZodArray)?.element;
}

export const isMapping = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/**
 * The keys that stay in a digest even at their defaults. Other organisations hold digests that were made so, and
 * therefore no key may be added here or removed. A path leaves out the indexes of lists.
 *
 * Once released, a default may change only if its key is listed here, or is no part of an analysis
 * (`watch/shares/analysis.ts`). The change needs a migration that writes the old value into stored definitions.
 */
const ALWAYS_STATED = new Set([
  "study.outcome.events",
  "study.outcome.washoutDays",
  "study.observation",
  "study.exposures.windows.fromAnchor",
  "study.exposures.windows.toAnchor",
  "study.otherExposures.windows.fromAnchor",
  "study.otherExposures.windows.toAnchor",
  "study.cases",
  "study.model",
  "study.model.comparator.events",
  "study.model.comparator.washoutDays",
  "study.model.fatalWithinDays",
  "surveillance.dataLagDays",
  "surveillance.maxSprt.minEvents",
]);

const defaults = new WeakMap<Schema, unknown>();

function isDefault(schema: Schema, value: unknown, path: string): boolean {
  if (!defaults.has(schema)) defaults.set(schema, withoutDefaults(schema, z.safeParse(schema, undefined).data, path));
  // An optional list says no more when it is empty than when it is absent.
  return isDeepStrictEqual(value, defaults.get(schema) ?? []);
}

/** What a monitor's schema gave, less each key that is undefined or has the value that it takes when it is left out. */
export function withoutDefaults(schema: Schema | undefined, parsed: unknown, path = ""): unknown {
  if (Array.isArray(parsed)) {
    const item = schema && itemOf(schema);
    return parsed.map((each) => withoutDefaults(item, each, path));
  }
  if (!isMapping(parsed)) return parsed;
  const shapes = schema ? shapesOf(schema) : [];
  const shape = shapes.find(({ kind }) => !kind || z.safeParse(kind, parsed.kind).success) ?? {};
  return Object.fromEntries(
    Object.entries(parsed).flatMap(([key, given]) => {
      // The same codes are the same analysis, whether or not they came from a file.
      if (key === "fromList") return [];
      // A key that the schema lacks is the user's own word, or was worked out from other keys.
      const field = Object.hasOwn(shape, key) ? shape[key] : undefined;
      const place = path ? `${path}.${key}` : key;
      const value = withoutDefaults(field, given, place);
      const isLeftOut = value === undefined || (field && !ALWAYS_STATED.has(place) && isDefault(field, value, place));
      return isLeftOut ? [] : [[key, value]];
    }),
  );
}
