/** A monitor's `otherProducts`, which a programme writes for it. They take the windows of the target's exposure. */
import { z } from "zod";
import { modelConflict } from "../stats/fit/conflicts.js";
import { type OtherProduct, shareRows } from "../stats/timeline/other-products.js";
import { parseTarget } from "../stats/timeline/parse-target.js";
import type { Exposure, Study } from "../stats/timeline/study.js";
import { itemOf, shapesOf } from "./defaults.js";
import { codeSetSchema } from "./definitions.js";
import { describeIssue } from "./issues.js";
import { studySchema } from "./study.js";
import { uniqueBy } from "./values.js";
import { readBy } from "./written.js";

export const MAX_OTHER_PRODUCTS = 200;

const TERM_KEYS = ["windows", "comparison", "byDose", "by", "cumulativeDays"] as const;
type Doses = Omit<Exposure, (typeof TERM_KEYS)[number]>;

/** An exposure without the keys that make terms. The keys that are left say which rows are its doses. */
export function dosesOnly<Value>(exposure: Readonly<Record<string, Value>>): Record<string, Value> {
  return Object.fromEntries(Object.entries(exposure).filter(([key]) => !TERM_KEYS.some((each) => each === key)));
}

const [exposureShape] = shapesOf(itemOf(shapesOf(studySchema)[0].exposures) as z.ZodType);
const dosesSchema = codeSetSchema(dosesOnly(exposureShape)) as unknown as z.ZodType<Doses>;

// A programme gives the very same mapping to many monitors, and its list of codes may be long.
const parsed = new WeakMap<object, z.ZodSafeParseResult<Doses>>();

export function parseProduct(written: unknown): z.ZodSafeParseResult<Doses> {
  const result = parsed.get(written as object) ?? dosesSchema.safeParse(written, { error: describeIssue });
  if (written instanceof Object) parsed.set(written, result);
  return result;
}

export const otherProductsSchema: z.ZodType<Doses[]> = z
  .array(
    readBy(dosesSchema, (written) => {
      const result = parseProduct(written);
      return result.success ? result.data : result.error.issues;
    }),
  )
  .max(MAX_OTHER_PRODUCTS)
  .superRefine(uniqueBy("name"));

/** Adds the products to the study's exposures in order of name, so that the order in which they were written alters no digest. */
export function withOtherProducts(study: Study, target: string, products: readonly Doses[]): Study {
  const own = parseTarget(study.exposures, target)?.exposure;
  const { windows = [], comparison } = own ?? {};
  // The product's other doses are compared as its own are, since an event may cancel them too.
  const isCompared = (doses: Doses): boolean => Boolean(own && comparison && shareRows(own, doses));
  const others = products
    .toSorted((a, b) => (a.name < b.name ? -1 : 1))
    .map(
      (doses): OtherProduct => ({ ...doses, windows, ...(isCompared(doses) && { comparison }), otherProduct: true }),
    );
  return { ...study, exposures: [...study.exposures, ...others] };
}

/** Why the study cannot take the products, if it cannot. */
export function otherProductsConflict(study: Study, target: string, products: readonly Doses[]): string | undefined {
  const taken = products.find(({ name }) => study.exposures.some((exposure) => exposure.name === name));
  if (taken) return `"${taken.name}" is an exposure of the study already`;
  return products.length > 0 ? modelConflict(withOtherProducts(study, target, products))?.reason : undefined;
}
