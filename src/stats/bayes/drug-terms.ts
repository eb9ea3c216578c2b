/*
 * Which drug and window each term is about, and the product terms of drugs that are taken together.
 */

import { InputError } from "../../errors.js";
import type { CaseSeries } from "../timeline/case-series.js";
import type { Window } from "../timeline/study.js";
import type { Term, TermTable } from "../timeline/terms.js";
import { forEachOverlap, type Timelines, windowOfLevel, withProductRanges } from "./timelines.js";

/** What a term is about: one exposure's window, or for a product two exposures and the first one's window. */
export interface TermLabel {
  readonly exposures: readonly string[];
  readonly window: Window;
}

/** Baseline and cumulative terms have no window, and no label. */
export function termLabels({ study }: CaseSeries, terms: readonly Term[]): (TermLabel | undefined)[] {
  const named = new Map(study.exposures.map(({ name, windows }) => [name, windows]));
  const singles = new Map<string, TermLabel>();
  for (const { name, kind, group } of terms) {
    if (kind === "baseline" || !name.startsWith(group)) continue;
    const windowName = /^(?:#\d+)?:([^[*]+)(?:\[[^\]]*\])?$/.exec(name.slice(group.length))?.[1];
    const windows = kind === "other" ? study.otherExposures?.windows : named.get(group);
    const window = windows?.find((each) => each.name === windowName);
    if (window) singles.set(name, { exposures: [group], window });
  }
  return terms.map(({ name }) => {
    // A code may itself hold a star, so each one is tried as the divide.
    for (let star = name.indexOf("*"); star >= 0; star = name.indexOf("*", star + 1)) {
      const [a, b] = [singles.get(name.slice(0, star)), singles.get(name.slice(star + 1))];
      if (a && b) return { exposures: [...a.exposures, ...b.exposures], window: a.window };
    }
    return singles.get(name);
  });
}

const MAX_PAIRS = 20_000;
const MAX_CANDIDATES = 5_000_000;

/** Two terms, by name. */
export type TermPair = readonly [string, string];

/** The pairs of `eligible` terms, of different exposures, that are on together in at least `minCases` cases. */
export function commonPairs(timelines: Timelines, eligible: readonly boolean[], minCases: number): TermPair[] {
  const { terms, rangeStart } = timelines;
  const termOfLevel = windowOfLevel(timelines, (term) => eligible[term]);
  const cases = new Map<number, number>();
  const ofCase = new Set<number>();
  for (let index = 0; index < rangeStart.length - 1; index++) {
    ofCase.clear();
    forEachOverlap(timelines, index, termOfLevel, (a, b) => {
      if (a < b) ofCase.add(a * terms.length + b);
    });
    for (const key of ofCase) cases.set(key, (cases.get(key) ?? 0) + 1);
    if (cases.size > MAX_CANDIDATES) {
      throw new InputError(
        `over ${MAX_CANDIDATES} pairs of drugs overlap, too many to search: name the study's interactions instead`,
      );
    }
  }
  const named = new Set(terms.map(({ name }) => name));
  const pairs: TermPair[] = [];
  for (const key of Float64Array.from(cases.keys()).sort()) {
    if ((cases.get(key) as number) < minCases) continue;
    const [a, b] = [terms[Math.floor(key / terms.length)], terms[key % terms.length]];
    if (a.group === b.group || named.has(`${a.name}*${b.name}`) || named.has(`${b.name}*${a.name}`)) continue;
    pairs.push([a.name, b.name]);
  }
  if (pairs.length > MAX_PAIRS) {
    throw new InputError(
      `${pairs.length} pairs of drugs overlap in ${minCases} cases or more, and the limit is ${MAX_PAIRS}: ` +
        "raise minOverlapCases",
    );
  }
  return pairs;
}

/** Adds a penalised product term for each pair whose sides the timelines have. */
export function withProducts(timelines: Timelines, pairs: readonly TermPair[]): Timelines {
  if (pairs.length === 0) return timelines;
  const terms = [...timelines.terms];
  const indexOf = new Map(terms.map(({ name }, term) => [name, term]));
  const products: TermTable["products"] = new Map();
  for (const pair of pairs) {
    const [a, b] = pair.map((name) => indexOf.get(name));
    if (a === undefined || b === undefined) continue;
    products.set(a, (products.get(a) ?? new Map()).set(b, terms.length));
    terms.push({ name: pair.join("*"), kind: "other", group: `${terms[a].group}*${terms[b].group}` });
  }
  return withProductRanges({ ...timelines, terms }, products);
}
