import { InputError } from "../../errors.js";
import { seriesOfOutcome } from "../models/outcome-ratio.js";
import { MAX_TERMS } from "../models/standard.js";
import type { CaseSeries } from "../timeline/case-series.js";
import { matchCodes } from "../timeline/code-set.js";
import type { Term } from "../timeline/terms.js";
import { canonicalOrder } from "./case-order.js";
import { buildColumns, type Columns } from "./columns.js";
import { commonPairs, termLabels, withProducts } from "./drug-terms.js";
import { COMMON, extraOutcomes, FREE, type Layers, OWN, type Prior } from "./prior.js";
import { buildRows, type OutcomeDesign } from "./rows.js";
import { eventsByTerm, type Timelines, timelinesOf } from "./timelines.js";
import { type Unpenalised, unpenalisedPart } from "./unpenalised.js";

/** All that a solver needs. Plain data: it can be sent to a worker thread. */
export interface Posterior extends Layers {
  readonly columns: Columns;
}

/** A study with a prior, ready to fit. The terms are those of the study's own outcome. Plain data too. */
export interface PenalisedProblem {
  readonly posterior: Posterior;
  readonly unpenalised: Unpenalised;
  /** The study's own cases are the first so many strata; those of related outcomes follow. */
  readonly cases: number;
  readonly terms: readonly Term[];
  readonly termEvents: readonly number[];
  /** A term's coefficient is the sum of these parameters. The first is its alone. */
  readonly parametersOfTerm: OutcomeDesign["parametersOfTerm"];
}

/** With `minOverlapCases`, each two drugs that overlap in so many cases get a product term. */
export function buildProblem(series: CaseSeries, prior: Prior, minOverlapCases?: number): PenalisedProblem {
  const allSeries = [series, ...extraOutcomes(prior).map((outcome) => seriesOfOutcome(series, outcome))];
  const plain = allSeries.map(timelinesOf);
  const pairs = minOverlapCases === undefined ? [] : commonPairs(plain[0], singles(series, plain[0]), minOverlapCases);
  const designs = plain.map((timelines) => withProducts(timelines, pairs));
  const { parameters, layer } = assignParameters(series, prior, designs);
  const free = designs.flatMap(({ terms }) => terms.filter(({ kind }) => kind !== "other"));
  if (free.length > MAX_TERMS) {
    throw new InputError(`the study has ${free.length} terms outside the prior, and the limit is ${MAX_TERMS}`);
  }
  const rows = buildRows(
    designs.map((timelines, at) => ({ timelines, order: canonicalOrder(plain[at]), parametersOfTerm: parameters[at] })),
    layer.length,
  );
  return {
    posterior: {
      columns: buildColumns(rows, layer.length),
      layer: Uint8Array.from(layer),
      kind: prior.kind,
      classVariance: prior.classVariance,
    },
    unpenalised: unpenalisedPart(rows, free),
    cases: series.person.length,
    terms: designs[0].terms,
    termEvents: eventsByTerm(designs[0]),
    parametersOfTerm: parameters[0],
  };
}

export function coefficientOf({ parametersOfTerm }: PenalisedProblem, term: number, point: Float64Array): number {
  return parametersOfTerm[term].reduce((sum, parameter) => sum + point[parameter], 0);
}

function singles(series: CaseSeries, { terms }: Timelines): boolean[] {
  return termLabels(series, terms).map((label) => label?.exposures.length === 1);
}

/**
 * The hierarchies of Simpson (2011, chapter 5), written as sums of independent parameters: a drug's coefficient is
 * its own effect plus that of each of its classes, and each of those is this outcome's own plus one common to all.
 */
function assignParameters(
  series: CaseSeries,
  prior: Prior,
  designs: readonly Timelines[],
): { parameters: number[][][]; layer: number[] } {
  const layer: number[] = [];
  const known = new Map<string, number>();
  const parameter = (kind: number, ...path: (string | number)[]): number => {
    const key = path.join("\0");
    if (!known.has(key)) known.set(key, layer.push(kind) - 1);
    return known.get(key) as number;
  };
  const free = designs.map(({ terms }) => terms.map(({ kind }) => (kind === "other" ? -1 : layer.push(FREE) - 1)));
  const classesOfCode = classesByCode(series, prior);
  const parameters = designs.map((design, outcome) => {
    const labels = classesOfCode.size > 0 ? termLabels(series, design.terms) : [];
    return design.terms.map(({ name, kind, group }, term) => {
      if (kind !== "other") return [free[outcome][term]];
      const label = labels[term];
      const classes = label?.exposures.length === 1 ? (classesOfCode.get(group) ?? []) : [];
      const effects = [["drug", name], ...classes.map((each) => ["class", each, label?.window.name ?? ""])];
      return [
        ...effects.map((effect, i) => parameter(i === 0 ? OWN : COMMON, outcome, ...effect)),
        ...(designs.length > 1 ? effects.map((effect) => parameter(COMMON, "all", ...effect)) : []),
      ];
    });
  });
  return { parameters, layer };
}

function classesByCode({ records }: CaseSeries, { classes = [] }: Prior): Map<string, string[]> {
  const byCode = new Map<string, string[]>();
  for (const drugClass of classes) {
    const matches = matchCodes(records, drugClass);
    for (const [index, code] of records.codes.entries()) {
      if (matches[index]) byCode.set(code, [...(byCode.get(code) ?? []), drugClass.name]);
    }
  }
  return byCode;
}
