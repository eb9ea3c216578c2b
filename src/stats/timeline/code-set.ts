import { InputError } from "../../errors.js";
import type { Records } from "./records.js";

/** Names an outcome or an exposure: a code belongs when any of the three rules takes it. */
export interface CodeSet {
  readonly codes: readonly string[];
  readonly codePrefixes: readonly string[];
  /** Whether the descendants of `codes` belong too. */
  readonly descendants: boolean;
  /** With `descendants`: those of `codes` whose descendants belong, if not all. */
  readonly descendantsOf?: readonly string[];
  /** A code that any of these three takes does not belong. The last takes its codes and their descendants. */
  readonly excludeCodes?: readonly string[];
  readonly excludeCodePrefixes?: readonly string[];
  readonly excludeDescendantsOf?: readonly string[];
  /** Its codes came from a published list, of which any one set of records uses few. */
  readonly fromList?: true;
}

export const CODE_SET_KEYS = [
  ...["codes", "codePrefixes", "descendants", "descendantsOf", "fromList"],
  ...["excludeCodes", "excludeCodePrefixes", "excludeDescendantsOf"],
] as readonly (keyof CodeSet)[];

/** Without the keys of whatever else it is. */
export function codeSetOf(set: CodeSet): CodeSet {
  return Object.fromEntries(
    CODE_SET_KEYS.flatMap((key) => (key in set ? [[key, set[key]]] : [])),
  ) as unknown as CodeSet;
}

/** No-break and invisible spaces, which come along when a code is pasted. A plain space can only be quoted on purpose. */
const PADDING = /^ *(?:[^\S ]|\u200b)[\s\u200b]*|(?<![\s\u200b])[\s\u200b]*(?:[^\S ]|\u200b)$/g;

function includedAncestors({ codes, descendants, descendantsOf = codes }: CodeSet): string[] {
  return descendants ? unpadded(descendantsOf) : [];
}

/** The codes whose descendants must be known. */
export function ancestorsOf(sets: readonly CodeSet[]): Set<string> {
  return new Set(sets.flatMap((set) => [...includedAncestors(set), ...unpadded(set.excludeDescendantsOf ?? [])]));
}

/** Every whole code that the sets list, be it excluded or not. */
export function codesOf(sets: readonly CodeSet[], descendants?: Records["descendants"]): Set<string> {
  const codes = new Set<string>();
  for (const set of sets) {
    for (const code of unpadded(set.codes)) codes.add(code);
    for (const code of includedAncestors(set))
      for (const descendant of descendants?.get(code) ?? []) codes.add(descendant);
  }
  return codes;
}

export function prefixesOf(sets: readonly CodeSet[]): string[] {
  return [...new Set(sets.flatMap((set) => unpadded(set.codePrefixes)))];
}

function unpadded(texts: readonly string[]): string[] {
  return texts.flatMap((text) => {
    const bare = text.replace(PADDING, "");
    return bare === text || bare === "" ? [text] : [text, bare];
  });
}

function hasExclusions({ excludeCodes, excludeCodePrefixes, excludeDescendantsOf }: CodeSet): boolean {
  return Boolean(excludeCodes?.length || excludeCodePrefixes?.length || excludeDescendantsOf?.length);
}

/** A prefix takes an ICD code however it is spelled, so an exclusion must too. */
function withoutMarks(code: string): string {
  return /^[A-Z]\d\d/.test(code) ? code.replace(/[.†*+!-]/g, "") : code;
}

function exclusionTest(set: CodeSet, descendants?: Records["descendants"]): (code: string) => boolean {
  const { excludeCodes = [], excludeCodePrefixes = [], excludeDescendantsOf = [] } = set;
  const below = unpadded(excludeDescendantsOf).flatMap((code) => [code, ...(descendants?.get(code) ?? [])]);
  const codes = new Set([...unpadded(excludeCodes), ...below].map(withoutMarks));
  const prefixes = unpadded(excludeCodePrefixes).map(withoutMarks);
  return (code) => {
    const bare = withoutMarks(code);
    return codes.has(bare) || prefixes.some((prefix) => bare.startsWith(prefix));
  };
}

/** Tells whether a code belongs to any of the sets. */
export function codeTest(sets: readonly CodeSet[], descendants?: Records["descendants"]): (code: string) => boolean {
  const listedBy = (some: readonly CodeSet[]): ((code: string) => boolean) => {
    const [codes, prefixes] = [codesOf(some, descendants), prefixesOf(some)];
    return (code) => codes.has(code) || prefixes.some((prefix) => code.startsWith(prefix));
  };
  const plain = listedBy(sets.filter((set) => !hasExclusions(set)));
  const narrowed = sets.filter(hasExclusions).map((set) => [listedBy([set]), exclusionTest(set, descendants)]);
  return (code) => plain(code) || narrowed.some(([isListed, isExcluded]) => isListed(code) && !isExcluded(code));
}

function requireHierarchy({ descendants }: Pick<Records, "descendants">, set: CodeSet): void {
  const ancestors = descendants ? [] : [...ancestorsOf([set])];
  if (ancestors.length === 0) return;
  throw new InputError(
    `"descendants: true" is set for ${ancestors.slice(0, 10).join(", ")}, but the data has no hierarchy of codes ` +
      "(OMOP's concept_ancestor). Supply it, or list the codes themselves.",
  );
}

/** For each of the records' codes, 1 if it belongs to the set. */
export function matchCodes(records: Pick<Records, "codes" | "descendants">, set: CodeSet): Uint8Array {
  requireHierarchy(records, set);
  const belongs = codeTest([set], records.descendants);
  const matches = new Uint8Array(records.codes.length);
  records.codes.forEach((code, index) => {
    if (belongs(code)) matches[index] = 1;
  });
  return matches;
}

/** Whether some code is in both sets, as far as can be told without a hierarchy. */
export function shareCodes(a: CodeSet, b: CodeSet): boolean {
  const within = (inner: CodeSet, outer: CodeSet): boolean => {
    const [inInner, inOuter] = [codeTest([inner]), codeTest([outer])];
    const isLeftOut = exclusionTest({ ...outer, excludeCodes: [], excludeDescendantsOf: [] });
    return (
      inner.codes.some((code) => inInner(code) && inOuter(code)) ||
      inner.codePrefixes.some(
        (prefix) => !isLeftOut(prefix) && outer.codePrefixes.some((each) => prefix.startsWith(each)),
      )
    );
  };
  return within(a, b) || within(b, a);
}

/** The places of the sets that share a code with an earlier one. A monitor may have hundreds, too many to try in pairs. */
export function repeatsAmong(sets: readonly CodeSet[]): Set<number> {
  const texts = sets.map(({ codes, codePrefixes }) => unpadded([...codes, ...codePrefixes]));
  const owners = new Map<string, number[]>();
  for (const [at, own] of texts.entries())
    for (const text of new Set(own)) owners.set(text, [...(owners.get(text) ?? []), at]);
  const repeats = new Set<number>();
  for (const [at, own] of texts.entries()) {
    // Two sets can share a code only if a code or prefix of one starts with one of the other's.
    const alike = new Set<number>();
    for (const text of own)
      for (let length = 0; length <= text.length; length++)
        for (const other of owners.get(text.slice(0, length)) ?? []) alike.add(other);
    for (const other of alike) if (other !== at && shareCodes(sets[at], sets[other])) repeats.add(Math.max(at, other));
  }
  return repeats;
}
