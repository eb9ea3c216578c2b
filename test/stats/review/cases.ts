import { Random } from "../../../src/stats/numerics/random.js";

/**
 * Cases with one event each, observed on days 0 to 199. `rate` is at most `highest`, `draw` gives a person's birth and
 * doses, and `edit` may change what is recorded once the event is known.
 */
export function simulate(
  count: number,
  rate: (day: number, person) => number,
  { highest = 4, seed = 2, draw = (random) => ({ doses: [60 + random.below(60)] }), edit = (person, _) => person } = {},
) {
  const random = new Random(seed);
  return Array.from({ length: count }, () => {
    for (;;) {
      const [person, day] = [draw(random), random.below(200)];
      if (random.uniform() * highest < rate(day, person))
        return edit({ periods: [[0, 199]], ...person, events: [day] }, random);
    }
  });
}

export const sinceDose = (day: number, { doses }): number => day - (doses.findLast((dose) => dose <= day) ?? -Infinity);

/** A rate that is multiplied on days 0 to 9 after each dose. */
export const raised = (ratio: number) => (day: number, person) => (sinceDose(day, person) <= 9 ? ratio : 1);

export const cancelLaterDoses = (person) => ({
  ...person,
  doses: person.doses.filter((dose) => dose <= person.events[0]),
});
