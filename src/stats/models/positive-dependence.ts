import { z } from "zod";
import { InputError } from "../../errors.js";
import { DAYS_PER_YEAR } from "../day.js";
import { float64s } from "../numerics/allocate.js";
import { chiSquareUpperTail } from "../numerics/distributions.js";
import { Random } from "../numerics/random.js";
import type { CaseSeries } from "../timeline/case-series.js";
import { buildDesign, buildSegments, type Segments, studyTracks } from "../timeline/design.js";
import { addRow, linearPredictor, totalByTerm } from "../timeline/patterns.js";
import type { TermTable, Track } from "../timeline/terms.js";
import { declareModel, type LikelihoodRatioTest } from "./declaration.js";
import {
  boundaryTest,
  DependentEventsModel,
  type DependentLikelihood,
  Derivatives,
  type Strength,
  strengthOf,
} from "./dependent-events.js";
import { type WaldInterval, waldInterval } from "./intervals.js";
import { StandardModel } from "./standard.js";

export const positiveDependence = declareModel({
  kind: "positive-dependence",
  options: ({ attributeName }) => ({
    attributes: z
      .array(attributeName)
      .max(10)
      .default([])
      .transform((names) => [...new Set(names)].sort())
      .describe("Attributes of the person by whose values the dependence may differ."),
  }),
  traits({ attributes }) {
    const bind = (series: CaseSeries): DependentEventsModel =>
      new DependentEventsModel(new StandardModel(buildDesign(series)), new PositiveDependence(series, attributes));
    return {
      attributes,
      needsRecurrences: true,
      bind,
      fit(series, { fitModel }) {
        const model = bind(series);
        return { ...fitModel(model), dependence: summariseDependence(series, model, attributes) };
      },
      simulable: { refusal: "have one event each, on which nothing depends" },
    };
  },
});

const MAX_VALUES = 50;
const MAX_SCATTERED_STARTS = 24;

/**
 * PD-SCCS (Simpson 2011, eq. 4.9 without the factorial): the rate is (baseline + delta * earlier events) exp(eta), and
 * the baseline cancels given the number of events n. Each event is put at the middle of its day. With
 * mu = delta exp(eta), and M(t) the sum of mu over the case's observed time after t:
 *   l = sum over events of (log mu(t) - M(t)) - sum over cases of n log(1 - exp(-M(start)))
 *
 * So log delta and the effects on it of `attributes` (chapter 5) are just more terms, which hold on all of a case's
 * days. The parameters are the study's terms, then log delta, then those effects. In the loops `index` is a case, `s`
 * one of its segments and `k` a pattern; `total` is M(start), and `load` is what the score subtracts from a pattern's
 * events.
 */
export class PositiveDependence implements DependentLikelihood {
  readonly segments: Segments;
  readonly derivatives: Derivatives;
  readonly events: number;
  /** By pattern: its events, and its days summed over the events that they follow. */
  private readonly patternEvents: Float64Array;
  private readonly daysAfterEvents: Float64Array;

  constructor(
    private readonly series: CaseSeries,
    attributes: readonly string[],
  ) {
    this.segments = buildSegments(series, (_, table) => [
      ...studyTracks(series, table),
      dependenceTrack(series, attributes, table),
    ]);
    const { terms, patterns, offsets, start, days, pattern, events } = this.segments;
    this.derivatives = new Derivatives(patterns, terms.length);
    this.events = series.events.day.length;
    this.patternEvents = float64s(patterns.offsets.length - 1);
    this.daysAfterEvents = float64s(patterns.offsets.length - 1);
    for (let index = 0, event = 0; index < series.person.length; index++) {
      for (let s = offsets[index]; s < offsets[index + 1]; s++) {
        this.patternEvents[pattern[s]] += events[s];
        this.daysAfterEvents[pattern[s]] += (event - series.events.offsets[index]) * days[s];
        for (const end = event + events[s]; event < end; event++) {
          this.daysAfterEvents[pattern[s]] += start[s] + days[s] - series.events.day[event] - 0.5;
        }
      }
    }
  }

  /** Weak and strong dependence; and with few events, when there can be several peaks, scattered points too. */
  starts(): Float64Array[] {
    const { terms, days } = this.segments;
    const delta = terms.findIndex(({ group }) => group === "");
    const oncePerCase = Math.log((1 + this.series.person.length) / days.reduce((sum, count) => sum + count, 1));
    const random = new Random(0);
    const scattered = Math.min(MAX_SCATTERED_STARTS, Math.floor(1000 / (1 + this.events)));
    return Array.from({ length: 2 + scattered }, (_, attempt) => {
      const start = Float64Array.from(terms, () => (attempt < 2 ? 0 : 3 * random.normal()));
      start[delta] += oncePerCase + (attempt % 2 === 0 ? -2 : 2);
      return start;
    });
  }

  evaluate(parameters: Float64Array): number {
    const { derivatives, patternEvents, daysAfterEvents } = this;
    const { patterns, offsets, days, pattern } = this.segments;
    const eventOffsets = this.series.events.offsets;
    const logMu = linearPredictor(patterns, parameters);
    const mu = logMu.map(Math.exp);
    const load = mu.map((rate, k) => rate * daysAfterEvents[k]);
    let value = logMu.reduce((sum, log, k) => sum + patternEvents[k] * log - load[k], 0);
    const mean = float64s(derivatives.size);
    derivatives.clear();
    for (let index = 0; index < offsets.length - 1; index++) {
      const n = eventOffsets[index + 1] - eventOffsets[index];
      let total = 0;
      for (let s = offsets[index]; s < offsets[index + 1]; s++) total += days[s] * mu[pattern[s]];
      value -= n * Math.log(-Math.expm1(-total));
      // Eqs. 4.10 and 4.11, with g M in place of g, as it stays near 1 when delta is small.
      const gM = total / Math.expm1(total);
      mean.fill(0);
      for (let s = offsets[index]; s < offsets[index + 1]; s++) {
        const share = (days[s] * mu[pattern[s]]) / total;
        load[pattern[s]] += n * gM * share;
        addRow(patterns, pattern[s], share, mean);
      }
      derivatives.addProduct(mean, mean, -n * gM * (gM + total));
    }
    for (let k = 0; k < load.length; k++) {
      addRow(patterns, k, patternEvents[k] - load[k], derivatives.score);
      derivatives.addRowProduct(k, k, load[k]);
    }
    return value;
  }

  /** Given their number, a case's events are independent, with distribution function proportional to exp(-M(t)). */
  expectedByTerm(parameters: Float64Array): number[] {
    const { terms, patterns, offsets, days, pattern } = this.segments;
    const eventOffsets = this.series.events.offsets;
    const mu = linearPredictor(patterns, parameters).map(Math.exp);
    const fitted = float64s(mu.length);
    for (let index = 0; index < offsets.length - 1; index++) {
      let total = 0;
      for (let s = offsets[index]; s < offsets[index + 1]; s++) total += days[s] * mu[pattern[s]];
      const scale = (eventOffsets[index + 1] - eventOffsets[index]) / Math.expm1(-total);
      for (let s = offsets[index + 1] - 1, after = 0; s >= offsets[index]; s--) {
        const mass = days[s] * mu[pattern[s]];
        fitted[pattern[s]] += scale * Math.exp(-after) * Math.expm1(-mass);
        after += mass;
      }
    }
    return totalByTerm(patterns, terms.length, fitted);
  }
}

/** Adds log delta, then for each attribute a term for each value but the commonest among the cases. */
function dependenceTrack(series: CaseSeries, attributes: readonly string[], table: TermTable): Track {
  const add = (name: string, group: string): number => table.addIndicator({ name, kind: "baseline", group });
  const delta = add("delta", "");
  const levels = attributes.map((name) => {
    const { ofCase, values } = attributeValues(series, name);
    const levelOf = new Map(values.slice(1).map((value) => [value, add(value, name)]));
    return ofCase.map((value) => levelOf.get(value));
  });
  return (index, canvas) => {
    canvas.paint(delta, canvas.first, canvas.last);
    for (const { [index]: level } of levels) if (level !== undefined) canvas.paint(level, canvas.first, canvas.last);
  };
}

/** Each case's value, and the distinct values, commonest first. */
function attributeValues({ records, person }: CaseSeries, name: string): { ofCase: string[]; values: string[] } {
  const attribute = records.attributes.get(name);
  if (!attribute) {
    // Attributes come with persons, so an extract with no case has none.
    if (records.periods.start.length === 0) return { ofCase: [], values: [] };
    const known = [...records.attributes.keys()].join(", ") || "none";
    throw new InputError(
      `model.attributes has "${name}", but the persons have no such attribute (they have: ${known})`,
    );
  }
  const ofCase = Array.from(person, (place) => attribute.values[attribute.index[place]]);
  const counts = new Map<string, number>();
  for (const value of ofCase) counts.set(value, (counts.get(value) ?? 0) + 1);
  if (counts.size > MAX_VALUES) {
    throw new InputError(
      `model.attributes has "${name}", which takes ${counts.size} values; the limit is ${MAX_VALUES}`,
    );
  }
  const ranked = [...counts].sort(([a, m], [b, n]) => n - m || (a < b ? -1 : 1));
  return { ofCase, values: ranked.map(([value]) => value) };
}

export interface Dependence extends Strength {
  /** delta * 365.25: what each event adds to the yearly rate, where every term is off and every attribute at its reference. */
  readonly perYear: number | null;
  /** `ri` is the ratio of delta for this value to delta for the reference value. */
  readonly attributes?: readonly (WaldInterval & { attribute: string; value: string; reference: string })[];
  /** That delta is the same for all. */
  readonly attributesTest?: LikelihoodRatioTest;
}

function summariseDependence(series: CaseSeries, model: DependentEventsModel, names: readonly string[]): Dependence {
  const levels = names.flatMap((attribute) => {
    const [reference, ...values] = attributeValues(series, attribute).values;
    return values.map((value) => ({ attribute, value, reference }));
  });
  const { value, ...strength } = strengthOf(series, model, 1 + levels.length, DAYS_PER_YEAR);
  if (names.length === 0) return { perYear: value, ...strength };

  // With no dependence the attributes' effects do not exist, so the boundary test takes one delta for all.
  const common = new DependentEventsModel(model.standard, new PositiveDependence(series, []));
  const estimates = model.isDependent() ? model.estimatesOf(levels.map((_, i) => model.terms.length + 1 + i)) : [];
  const statistic = Math.max(0, 2 * (model.supremum(new Map()) - common.supremum(new Map())));
  const df = levels.length;
  return {
    perYear: value,
    ...strength,
    test: boundaryTest(common),
    attributes: levels.map((level, i) => ({ ...level, ...waldInterval(estimates[i] ?? { status: "unidentified" }) })),
    attributesTest: { statistic, df, p: df === 0 ? null : chiSquareUpperTail(statistic, df) },
  };
}
