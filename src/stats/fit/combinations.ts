import { InputError } from "../../errors.js";
import type { FittedTerm } from "../models/declaration.js";
import { type WaldInterval, waldInterval } from "../models/intervals.js";
import { chiSquareUpperTail } from "../numerics/distributions.js";
import type { Matrix } from "../numerics/matrix.js";

/** A fit's terms, and the covariance of any of them that have a standard error. */
export interface Estimates {
  readonly terms: readonly FittedTerm[];
  covariance(terms: readonly number[]): Matrix;
}

/** A weighted sum of terms' log relative incidences. */
export interface Combination extends WaldInterval {
  readonly combination: string;
  /** Of Wald's test that it is 1. */
  readonly p: number | null;
  /** Why it has no limits. */
  readonly reason?: string;
}

/** Of the log estimates. Terms with no standard error are left out. */
export interface Covariance {
  readonly terms: readonly string[];
  readonly matrix: readonly (readonly number[])[];
}

const MAX_COMBINATIONS = 100;
const MAX_LENGTH = 10_000;
const TERMS_SHOWN = 12;
// As a share of what the variance would be, were the terms independent.
const ROUNDING = 1e-10;

export function covarianceOf({ terms, covariance }: Estimates): Covariance {
  const kept = [...terms.keys()].filter((term) => terms[term].se !== null);
  const matrix = covariance(kept);
  return {
    terms: kept.map((term) => terms[term].term),
    matrix: kept.map((_, row) => [...matrix.subarray(row * kept.length, (row + 1) * kept.length)]),
  };
}

export function combinationsOf(estimates: Estimates, written: readonly string[]): Combination[] {
  if (written.length > MAX_COMBINATIONS) throw new InputError(`combine: at most ${MAX_COMBINATIONS} combinations`);
  const names = estimates.terms.map(({ term }) => term);
  return written.map((combination) => ({ combination, ...combine(estimates, weightsOf(combination, names)) }));
}

function combine(
  { terms, covariance }: Estimates,
  weights: ReadonlyMap<number, number>,
): Omit<Combination, "combination"> {
  const parts = [...weights].map(([term, weight]) => ({ ...terms[term], weight }));
  const runaway = parts.filter(({ status }) => status !== "ok");
  if (runaway.length > 0) {
    // Terms that all run off one way take the sum with them. Of any others, their statuses alone cannot tell.
    const ways = new Set(
      runaway.map(({ status, weight }) =>
        status === "unidentified" ? status : (status === "infinite") === weight > 0 ? "infinite" : "zero",
      ),
    );
    const status = ways.size === 1 ? [...ways][0] : "unidentified";
    return { ...waldInterval({ status }), p: null, reason: `${runaway[0].term} has no finite estimate` };
  }
  const logRi = parts.reduce((sum, { logRi: own, weight }) => sum + weight * (own as number), 0);
  const bare = { ...waldInterval({ status: "ok", logRi, se: null }), p: null };
  const vague = parts.find(({ se }) => se === null);
  if (vague) return { ...bare, reason: `${vague.term} has no standard error` };

  const matrix = covariance([...weights.keys()]);
  let [variance, apart] = [0, 0];
  for (const [i, a] of parts.entries()) {
    apart += (a.weight * (a.se as number)) ** 2;
    for (const [j, b] of parts.entries()) variance += a.weight * b.weight * matrix[i * parts.length + j];
  }
  if (!(variance > ROUNDING * apart)) return { ...bare, reason: "too few cases inform its variance" };
  return {
    ...waldInterval({ status: "ok", logRi, se: Math.sqrt(variance) }),
    p: chiSquareUpperTail(logRi ** 2 / variance, 1),
  };
}

/** Reads "a:x + 0.5 b:y - c:z". Names may hold signs and spaces, so the longest that fits is taken at each place. */
function weightsOf(written: string, names: readonly string[]): Map<number, number> {
  if (written.length > MAX_LENGTH) throw new InputError(`combine: a combination may have ${MAX_LENGTH} characters`);
  const refusal = (cause: string): InputError => new InputError(`combine "${written}": ${cause}`);
  const termAt = (text: string): number | undefined =>
    [...names.keys()]
      .filter((term) => text.startsWith(names[term]) && /^\s*($|[+-])/.test(text.slice(names[term].length)))
      .sort((a, b) => names[b].length - names[a].length)[0];
  const weights = new Map<number, number>();
  for (let rest = written.trim(); rest !== "" || weights.size === 0; ) {
    const [signed, sign] = /^([+-]?)\s*/.exec(rest) as RegExpExecArray;
    rest = rest.slice(signed.length);
    const factor = termAt(rest) === undefined ? /^(\d{1,6}(?:\.\d+)?|\.\d+)(?:\s*\*\s*|\s+)/.exec(rest) : null;
    rest = rest.slice(factor?.[0].length ?? 0);
    const term = termAt(rest);
    if (term === undefined) {
      const known = `${names.slice(0, TERMS_SHOWN).join(", ")}${names.length > TERMS_SHOWN ? ", ..." : ""}`;
      throw refusal(
        `expected a term ${rest ? `at "${rest}"` : "at its end"}; join terms by + or -. The fit has ${known}`,
      );
    }
    weights.set(term, (weights.get(term) ?? 0) + (sign === "-" ? -1 : 1) * Number(factor?.[1] ?? 1));
    rest = rest.slice(names[term].length).trimStart();
  }
  for (const [term, weight] of weights) if (Math.abs(weight) < ROUNDING) weights.delete(term);
  if (weights.size === 0) throw refusal("its terms cancel");
  return weights;
}
