/**
 * Which attributes people are counted by. Each look chooses its own strata, so the counts are kept by every attribute where
 * memory allows, and otherwise by those that some look chooses. No result depends on which.
 */
import { stratify } from "../guarded/strata.js";
import type { CaseSeries, Strata } from "../timeline/case-series.js";
import { attributeOf } from "../timeline/exposure-track.js";
import type { Records } from "../timeline/records.js";
import { AGE_STRATA } from "../timeline/study.js";
import { daysOf, type Question } from "./question.js";

/** The most combinations of the chosen attributes' values. Each is crossed with age, and has a count for every day. */
const MAX_COMBINATIONS = 120;

/** A cell is one combination of the attributes' values. Cells are numbered as they are met. */
export class Cells {
  readonly values: (readonly string[])[] = [];
  private readonly places = new Map<string, number>();

  constructor(readonly attributes: readonly string[]) {}

  /** The cell of each of these people. */
  of(records: Records, people: Int32Array): Int32Array {
    // Each attribute in turn splits the cells so far, so that text is joined once for a cell, and not for a person.
    const cell = new Int32Array(people.length);
    let labels: string[][] = [[]];
    for (const name of this.attributes) {
      const { values, index } = attributeOf(records, name, `"${name}" among its strata`) ?? { values: [""] };
      const split = new Map<number, number>();
      const next: string[][] = [];
      for (let at = 0; at < people.length; at++) {
        const value = index ? index[people[at]] : 0;
        const key = cell[at] * values.length + value;
        let place = split.get(key);
        if (place === undefined) {
          place = next.push([...labels[cell[at]], values[value]]) - 1;
          split.set(key, place);
        }
        cell[at] = place;
      }
      labels = next;
    }
    const places = labels.map((values) => this.placeOf(values));
    return cell.map((each) => places[each]);
  }

  private placeOf(values: readonly string[]): number {
    const key = JSON.stringify(values);
    if (!this.places.has(key)) this.places.set(key, this.values.push(values) - 1);
    return this.places.get(key) as number;
  }
}

/** Whether these questions can be counted by all the records' attributes at once. */
export function allFit({ attributes }: Records, questions: readonly Question[], maxBytes: number): boolean {
  let bytes = 0;
  for (const each of new Map(questions.map((question) => [JSON.stringify(question), question])).values())
    if (each.comparisons.length > 0) bytes += 4 * daysOf(each) * (each.comparisons.length + 2) * each.ageCuts.length;
  for (const { values } of attributes.values()) bytes *= Math.max(1, values.length - 1);
  return bytes <= maxBytes;
}

/** Age, then what the study names, or what the guarded model's rule chooses: the strongest first, as far as they can be crossed. */
export function strataChosenBy(cases: CaseSeries): Omit<Strata, "count"> {
  const { by, chosen } = stratify(cases).strata;
  let combinations = 1;
  const attributes = by.filter(({ name }) => {
    const index = cases.records.attributes.get(name)?.index;
    if (!chosen || !index) return name !== AGE_STRATA;
    const crossed = combinations * new Set(cases.person.map((person) => index[person])).size;
    if (name === AGE_STRATA || crossed > MAX_COMBINATIONS) return false;
    combinations = crossed;
    return true;
  });
  return { by: [by.find(({ name }) => name === AGE_STRATA) ?? { name: AGE_STRATA }, ...attributes], chosen };
}
