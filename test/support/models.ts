import { modelConflict } from "../../src/stats/fit/conflicts.js";
import type { Random } from "../../src/stats/numerics/random.js";
import type { Person } from "./records.js";

/** An arbitrary study, changed as little as the model and baseline of a parsed study need. */
export function suited(study, { model, semiparametric }) {
  let changed = { ...study, model, semiparametric };
  if (semiparametric === "age") changed.age = undefined;
  if (semiparametric === "calendar") changed = { ...changed, season: undefined, calendar: undefined };
  if (["positive-dependence", "clustered"].includes(model.kind)) {
    changed.outcome = { ...study.outcome, events: "all", washoutDays: 0 };
  }
  if (["event-dependent-exposure", "post-exposure", "guarded"].includes(model.kind)) {
    const afterStart = ({ name, from, to }) => {
      const first = Math.abs(from);
      return { name, from: first, to: first + Math.min(20, to - from), fromAnchor: "start", toAnchor: "start" };
    };
    changed.cases = "all";
    changed.exposures = study.exposures
      .slice(0, model.kind === "post-exposure" ? 1 : 2)
      .map((exposure) => ({ ...exposure, cumulativeDays: undefined, windows: exposure.windows.map(afterStart) }));
  }
  const conflict = modelConflict(changed);
  if (conflict) throw new Error(conflict.reason);
  return changed;
}

/** The days from 0 on which events fall, when the daily rate may depend on the events so far. */
export function eventDays(random: Random, days: number, rate: (day: number, earlier: number[]) => number): number[] {
  const events: number[] = [];
  let wait = random.exponential();
  for (let day = 0; day < days; day++) {
    wait -= rate(day, events);
    if (wait > 0) continue;
    events.push(day);
    wait = random.exponential();
  }
  return events;
}

export const inWindow = (day: number, dose: number, days = 10) => day >= dose && day < dose + days;

/** Draws people until enough are cases. */
export function casesOf(count: number, draw: () => Person): Person[] {
  const cases: Person[] = [];
  while (cases.length < count) {
    const person = draw();
    if (person.events.length > 0) cases.push(person);
  }
  return cases;
}

/** A doubled rate in the days from a dose. Half die after the event, a week later on average, and are dosed only while alive. */
export function fatalCase(random: Random, days: number, riskDays: number, dosedWithin = days): Person {
  const dose = random.below(dosedWithin);
  const birth = -20_000 - random.below(9000);
  // Rare in the population: the day of a case's one event is drawn in proportion to the rate.
  const day = random.below(days);
  const events = random.uniform() < (inWindow(day, dose, riskDays) ? 1 : 0.5) ? [day] : [];
  const death = day + Math.round(random.exponential() * (random.uniform() < 0.5 ? 7 : 2000));
  const end = Math.min(death, days - 1);
  return { birth, periods: [[0, end]], doses: dose <= end ? [dose] : [], events, ...(death === end && { death }) };
}
