/** Where each of the records' codes lies in a tree of diagnoses. A node may have several parents. */
import { InputError } from "../../errors.js";
import type { CodeSet } from "../timeline/code-set.js";

export interface Hierarchy {
  /** The node that a code stands for, if the hierarchy has one. */
  nodeOf(code: string): string | undefined;
  /** All that lie above the node. */
  above(node: string): readonly string[];
  /** A diagnosis is new only if none of its family came shortly before. Without this, a family is one node. */
  familyOf?(node: string): string;
  titleOf(node: string): string | undefined;
  /** The node and all below it, as a study's outcome. */
  outcomeOf(node: string): Partial<CodeSet>;
}

export interface Tree {
  /** A node comes before all that lie above it. */
  readonly nodes: readonly string[];
  /** By code of the records: its own node and those above. Empty for a code outside the tree. */
  readonly nodesOfCode: readonly (readonly number[])[];
  readonly familyOfCode: Int32Array;
}

const MAX_DEPTH = 200;

export function placeCodes(codes: readonly string[], hierarchy: Hierarchy): Tree {
  const paths = codes.map((code) => {
    const node = hierarchy.nodeOf(code);
    return node === undefined ? [] : [node, ...hierarchy.above(node)];
  });
  const held = new Map<string, number>();
  for (const path of paths) for (const node of path) held.set(node, (held.get(node) ?? 0) + 1);
  const nodes = [...held]
    .map(([node, size]) => ({ node, size, depth: hierarchy.above(node).length }))
    .sort((a, b) => a.size - b.size || b.depth - a.depth || (a.node < b.node ? -1 : 1))
    .map(({ node }) => node);
  const places = new Map(nodes.map((node, at) => [node, at]));
  const placeOf = (node: string): number => places.get(node) as number;
  return {
    nodes,
    nodesOfCode: paths.map((path) => path.map(placeOf)),
    familyOfCode: Int32Array.from(paths, ([node]) =>
      node === undefined ? -1 : placeOf(hierarchy.familyOf?.(node) ?? node),
    ),
  };
}

const ICD_CODE = /^([A-Z]\d[A-Z\d])\.?([A-Z\d]{0,4})\.?-?[†*+!]?$/;

/** With its point, and without the X that pads a code or the marks of dual coding. */
function icdSpelling(code: string): string | undefined {
  const [, category, rest] = ICD_CODE.exec(code.trim().toUpperCase()) ?? [];
  const subcode = rest?.replace(/X+$/, "");
  return category && (subcode ? `${category}.${subcode}` : category);
}

function bothSpellings(code: string): string[] {
  const pointed = ICD_CODE.test(code) ? icdSpelling(code) : undefined;
  return pointed ? [...new Set([code, pointed, pointed.replace(".", "")])] : [code];
}

/** From each node's parents. A parent that is no key is a root. `source` starts each message. */
export function listedHierarchy(
  parents: ReadonlyMap<string, readonly string[]>,
  titles: ReadonlyMap<string, string>,
  source: string,
): Hierarchy {
  const known = new Map<string, string[]>();
  const climb = (node: string, path: string[]): string[] => {
    const found = known.get(node);
    if (found) return found;
    if (path.includes(node)) throw cycleError(source, [...path.slice(path.indexOf(node)), node]);
    const tooMany = (): InputError =>
      new InputError(`${source}: more than ${MAX_DEPTH} nodes lie above "${path[0] ?? node}"`);
    if (path.length > MAX_DEPTH) throw tooMany();
    const own = parents.get(node) ?? [];
    const all = [...new Set([...own, ...own.flatMap((parent) => climb(parent, [...path, node]))])];
    if (all.length > MAX_DEPTH) throw tooMany();
    known.set(node, all);
    return all;
  };
  for (const node of parents.keys()) climb(node, []);
  // A tree and the records may differ in whether they write ICD's point.
  const spelt = new Map<string | undefined, string>();
  for (const node of known.keys()) spelt.set(icdSpelling(node), node);
  spelt.delete(undefined);
  return {
    nodeOf: (code) => (known.has(code) ? code : spelt.get(icdSpelling(code))),
    above: (node) => known.get(node) ?? [],
    titleOf: (node) => titles.get(node),
    outcomeOf: (top) => ({
      codes: [...known]
        .flatMap(([node, above]) => (node === top || above.includes(top) ? bothSpellings(node) : []))
        .sort(),
    }),
  };
}

function cycleError(source: string, cycle: readonly string[]): InputError {
  return new InputError(`${source}: the tree has a cycle: ${cycle.map((node) => `"${node}"`).join(" lies under ")}`);
}

/** From all of each ancestor's descendants, as OMOP's concept_ancestor has them. */
export function closedHierarchy(
  descendants: ReadonlyMap<string, readonly string[]>,
  titles: ReadonlyMap<string, string>,
): Hierarchy {
  const above = new Map<string, Set<string>>();
  const setOf = (node: string): Set<string> => above.get(node) ?? (above.set(node, new Set()).get(node) as Set<string>);
  for (const [ancestor, below] of descendants) {
    const own = setOf(ancestor);
    for (const node of below) {
      if (node === ancestor) continue;
      if (own.has(node)) throw cycleError("concept_ancestor", [node, ancestor, node]);
      setOf(node).add(ancestor);
    }
  }
  return {
    nodeOf: (code) => (above.has(code) ? code : undefined),
    above: (node) => [...(above.get(node) ?? [])],
    titleOf: (node) => titles.get(node),
    outcomeOf: (node) => ({ codes: [node], descendants: true }),
  };
}

/** Each takes the categories from its first up to the next chapter's, so that national editions fit too. */
const CHAPTERS: ReadonlyMap<string, string> = new Map([
  ["A00-B99", "Infections and parasites"],
  ["C00-D49", "Neoplasms"],
  ["D50-D89", "Blood and the immune system"],
  ["E00-E90", "Hormones, nutrition and metabolism"],
  ["F00-F99", "Mind and behaviour"],
  ["G00-G99", "Nervous system"],
  ["H00-H59", "Eye"],
  ["H60-H95", "Ear"],
  ["I00-I99", "Circulatory system"],
  ["J00-J99", "Respiratory system"],
  ["K00-K95", "Digestive system"],
  ["L00-L99", "Skin"],
  ["M00-M99", "Muscles, bones and connective tissue"],
  ["N00-N99", "Genitourinary system"],
  ["O00-O99", "Pregnancy and childbirth"],
  ["P00-P96", "Perinatal conditions"],
  ["Q00-Q99", "Congenital conditions"],
  ["R00-R99", "Symptoms, signs and abnormal findings"],
  ["S00-T98", "Injury and poisoning"],
  ["U00-U99", "Codes for special purposes"],
  ["V00-Y99", "External causes"],
  ["Z00-Z99", "Contact with health services"],
]);
const CHAPTER_NODES = [...CHAPTERS.keys()];
const chapterOf = (code: string): string => CHAPTER_NODES.findLast((range) => range.slice(0, 3) <= code) as string;

/** Chapters, categories of three characters, and each further character. */
export const ICD_10: Hierarchy = {
  nodeOf: (code) => (CHAPTERS.has(code) ? code : icdSpelling(code)),
  above(node) {
    if (CHAPTERS.has(node)) return [];
    const shorter = [7, 6, 5, 3].filter((length) => length < node.length).map((length) => node.slice(0, length));
    return [...new Set([...shorter.map((start) => icdSpelling(start) as string), chapterOf(node)])];
  },
  // One illness is often coded a little differently at each visit.
  familyOf: (node) => (CHAPTERS.has(node) ? node : node.slice(0, 3)),
  titleOf: (node) => CHAPTERS.get(node),
  outcomeOf(node) {
    if (!CHAPTERS.has(node)) return { codePrefixes: bothSpellings(node) };
    const tens = [..."ABCDEFGHIJKLMNOPQRSTUVWXYZ"].flatMap((letter) =>
      [..."0123456789"].map((digit) => letter + digit),
    );
    return { codePrefixes: tens.filter((start) => chapterOf(`${start}0`) === node) };
  },
};
