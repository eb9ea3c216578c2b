/** Follows the people from a source to a study's cases. Each row adds one more of the study's rules. */

import { whereText } from "../../results/study.js";
import { plural } from "../../results/words/numbers.js";
import { type Day, FAR_PAST, formatDay } from "../../stats/day.js";
import type { AttritionRow } from "../../stats/masking/inspections.js";
import { type AgeLimits, ageText } from "../../stats/timeline/ages.js";
import { type Clip, selectCases } from "../../stats/timeline/case-series.js";
import { hasComparison } from "../../stats/timeline/comparison.js";
import { forEachObservedSpan, limitsOf } from "../../stats/timeline/observation.js";
import { daysAwaited, EventCounter, type Nearby, type Outcome, settledClip } from "../../stats/timeline/outcome.js";
import type { Records } from "../../stats/timeline/records.js";
import type { ObservationLimits, Study } from "../../stats/timeline/study.js";
import { subgroupTest } from "../../stats/timeline/subgroup.js";
import { named } from "../code-oddities.js";

type Row = AttritionRow<number>;
/** A rule about events, with the rows that it has removed so far. */
type Rule = readonly [step: string, label: string, removed: (counter: EventCounter) => number | undefined];
type Case = readonly [person: number, days: readonly Day[]];

function limitText(key: string, value: unknown): string {
  const days = value as number;
  if (key === "from") return `on or after ${formatDay(days)}`;
  if (key === "to") return `on or before ${formatDay(days)}`;
  if (key.startsWith("minAge")) return `at ${ageText(key as keyof AgeLimits, days)} of age or more`;
  if (key.startsWith("maxAge")) return `at ${ageText(key as keyof AgeLimits, days)} of age or less`;
  if (key === "minPriorDays") return `after the first ${plural(days, "day")} of a period`;
  return key === "where" ? `whose ${whereText(value as Record<string, string[]>)}` : `within observation.${key}`;
}

function nearbyText({ codes, codePrefixes, from, to }: Nearby): string {
  return `${named([...codes, ...codePrefixes.map((prefix) => `${prefix}…`)])} on days ${from} to ${to}`;
}

/** In the order in which they apply. The last takes all that the others have left and that is no event. */
function rulesOf(outcome: Outcome): Rule[] {
  const { where, cleanWindowDays, exclude = [], require = [], onset, events, washoutDays } = outcome;
  const ofDays: Rule[] = [];
  if (cleanWindowDays)
    ofDays.push([
      "cleanWindowDays",
      `with none in the ${plural(cleanWindowDays, "day")} before`,
      (c) => c.leftOut.inCleanWindow,
    ]);
  for (const [at, rule] of exclude.entries())
    ofDays.push([`exclude[${at}]`, `without ${nearbyText(rule)}`, (c) => c.byRule.exclude[at]]);
  for (const [at, rule] of require.entries())
    ofDays.push([`require[${at}]`, `with ${nearbyText(rule)}`, (c) => c.byRule.require[at]]);
  const rules: Rule[] = [["known", "with a usable row in persons", (c) => c.leftOut.unknownPerson]];
  if (where) rules.push(["outcome.where", `whose ${whereText(where)}`, (c) => c.leftOut.notWhere]);
  if (ofDays.length > 0) rules.push(["daily", "one a day", (c) => c.leftOut.sameDay], ...ofDays);
  const plain = ofDays.length > 0 ? "counted as events" : "one a day";
  const others = washoutDays > 0 ? `outside the washout of ${plural(washoutDays, "day")}` : plain;
  const counted = `${events === "first" ? "the person's first" : others}${onset ? ", dated by its onset" : ""}`;
  return [...rules, ["counted", counted, () => undefined]];
}

function countEvents(records: Records, outcome: Outcome, clip: Clip): { rows: Row[]; cases: Case[] } {
  const dates =
    clip.from > FAR_PAST
      ? `, from ${formatDay(clip.from)} to ${formatDay(Math.min(clip.through, records.lastDay ?? clip.through))}`
      : "";
  const rules: Rule[] = [["outcome", `with an event of the outcome${dates}`, () => 0], ...rulesOf(outcome)];
  const rows = rules.map(([step, label]) => ({ step, label, people: 0, events: 0 }));
  const counter = new EventCounter(records, outcome, clip);
  const before = rules.map(() => 0);
  const cases: Case[] = [];
  for (let person = 0; person < records.birth.length; person++) {
    const days = counter.eventsOf(person);
    if (counter.rows === 0) continue;
    if (days.length > 0) cases.push([person, [...days.view()]]);
    let left = counter.rows;
    for (const [at, [step, , removed]] of rules.entries()) {
      const now = removed(counter) ?? 0;
      left = step === "counted" ? days.length : left - (now - before[at]);
      before[at] = now;
      rows[at].events += left;
      if (left > 0) rows[at].people++;
    }
  }
  return { rows, cases };
}

/** The row named `cases` is what a fit counts. A row after it only describes those cases. */
export function attritionOf(records: Records, study: Study, given: Clip): Row[] {
  const { outcome } = study;
  const clip = settledClip(given, outcome);
  const { rows, cases } = countEvents(records, outcome, clip);

  let limits: ObservationLimits = {};
  const observe = (step: string, label: string, more: ObservationLimits): void => {
    limits = { ...limits, ...more };
    const isInSubgroup = subgroupTest(records, limits);
    let [people, events] = [0, 0];
    for (const [person, days] of cases.filter(([each]) => isInSubgroup(each))) {
      const earlier = events;
      forEachObservedSpan(records, limits, clip, person, (start, end) => {
        events += days.filter((day) => start <= day && day <= end).length;
      });
      if (events > earlier) people++;
    }
    rows.push({ step, label, people, events });
  };
  observe("observed", "in an observation period", {});
  for (const [key, value] of Object.entries(study.observation))
    if (value !== undefined && !(key === "minPriorDays" && value === 0))
      observe(key, limitText(key, value), { [key]: value });
  const { minPriorDays = 0, to } = limitsOf(records, study);
  if (minPriorDays > (limits.minPriorDays ?? 0))
    observe("cleanWindowObserved", "whose clean window was observed", { minPriorDays });
  if (to !== limits.to)
    observe("settled", `${plural(daysAwaited(outcome), "day")} or more before the data ends`, { to });

  const selected = (step: string, label: string, rules: Partial<Study>): Row => {
    const { person, events } = selectCases(records, { ...study, age: undefined, calendar: undefined, ...rules }, given);
    return { step, label, people: person.length, events: events.day.length };
  };
  if (hasComparison(study))
    rows.push(selected("comparison", "in a window or on a day of comparison", { cases: "all" }));
  const all = selected("cases", "cases", {});
  const exposed = (label: string): Row => selected("exposed", label, { cases: "exposed" });
  if (study.cases === "exposed") return [...rows, exposed("with an observed day in a window"), all];
  return [...rows, all, exposed("of whom with an observed day in a window")];
}
