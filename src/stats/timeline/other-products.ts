import { type CodeSet, shareCodes } from "./code-set.js";
import { comparedAs, type RowSet } from "./row-test.js";
import type { Exposure, Study } from "./study.js";

/** An exposure that a programme has added to a monitor, and that has monitors of its own. */
export interface OtherProduct extends Exposure {
  readonly otherProduct: true;
}

export function isOtherProduct(set: CodeSet): set is OtherProduct {
  return "otherProduct" in set;
}

/** Whether some row could be in both. Brands may share a code, and differ in a column. */
export function shareRows(a: RowSet, b: RowSet): boolean {
  const meet = ([name, values]: [string, readonly string[]]): boolean =>
    !Object.hasOwn(b.where ?? {}, name) ||
    values.some((value) => b.where?.[name].map(comparedAs(name)).includes(comparedAs(name)(value)));
  return shareCodes(a, b) && Object.entries(a.where ?? {}).every(meet);
}

/** The study as its author wrote it. */
export function withoutOtherProducts(study: Study): Study {
  return { ...study, exposures: study.exposures.filter((exposure) => !isOtherProduct(exposure)) };
}
