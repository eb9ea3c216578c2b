import { formatDay } from "../stats/day.js";
import { traitsOf } from "../stats/fit/models.js";
import { hasWeekdays } from "../stats/guarded/step-layout.js";
import { usesModel } from "../stats/models/declaration.js";
import { standard } from "../stats/models/standard.js";
import type { Surveillance } from "../stats/sequential/monitor.js";
import { periodText } from "../stats/sequential/schedule.js";
import { ageText } from "../stats/timeline/ages.js";
import { hasComparison } from "../stats/timeline/comparison.js";
import { amongOf } from "../stats/timeline/needs.js";
import { daysAwaited, type Nearby, type Outcome } from "../stats/timeline/outcome.js";
import { parseTarget } from "../stats/timeline/parse-target.js";
import type { RowSet } from "../stats/timeline/row-test.js";
import type { Exposure, ObservationLimits, Study, Window } from "../stats/timeline/study.js";
import { type Blocks, type Chart, charts, paragraph } from "./blocks/blocks.js";
import { listText, plural } from "./words/numbers.js";

const CODES_SHOWN = 8;

function someCodes(codes: readonly string[] = [], prefixes: readonly string[] = []): string {
  const all = [...codes, ...prefixes.map((prefix) => `${prefix}…`)];
  return (
    all.slice(0, CODES_SHOWN).join(", ") + (all.length > CODES_SHOWN ? ` and ${all.length - CODES_SHOWN} more` : "")
  );
}

function codesText(set: RowSet): string {
  const { codes, codePrefixes, descendants, descendantsOf, excludeDescendantsOf, where = {} } = set;
  const [excluded, below] = [someCodes(set.excludeCodes, set.excludeCodePrefixes), someCodes(excludeDescendantsOf)];
  return [
    `${codes.length + codePrefixes.length === 1 ? "code" : "codes"} ${someCodes(codes, codePrefixes)}`,
    descendants && (descendantsOf?.length ? `with the descendants of ${someCodes(descendantsOf)}` : "with descendants"),
    excluded && `but not ${excluded}`,
    below && `but not ${below} or any descendant`,
    Object.keys(where).length > 0 && `where ${whereText(where)}`,
  ]
    .filter(Boolean)
    .join(", ");
}

function nearbyText(rule: Nearby): string {
  const day = (offset: number): string =>
    offset === 0 ? "its day" : `${plural(Math.abs(offset), "day")} ${offset < 0 ? "before" : "after"} it`;
  const days =
    rule.from === rule.to
      ? `${rule.to === 0 ? "on " : ""}${day(rule.to)}`
      : `from ${day(rule.from)} to ${day(rule.to)}`;
  return `${days} there is a record with the ${codesText(rule)}`;
}

function outcomeText(outcome: Outcome): string {
  const { events, washoutDays, cleanWindowDays, exclude = [], require = [], onset } = outcome;
  const counted =
    events === "first"
      ? "only a person's first counts"
      : washoutDays > 0
        ? `one within ${plural(washoutDays, "day")} of the last does not count`
        : cleanWindowDays
          ? "a person can have several"
          : "all of a person's events count";
  const awaited = daysAwaited(outcome);
  return [
    `Events have the ${codesText(outcome)}; ${counted}.`,
    cleanWindowDays && `One counts only after ${plural(cleanWindowDays, "day")} of enrolment with no such record.`,
    ...exclude.map((rule) => `One does not count if ${nearbyText(rule)}.`),
    ...require.map((rule) => `One counts only if ${nearbyText(rule)}.`),
    onset &&
      `Each is dated by the earliest record in the ${plural(onset.withinDays, "day")} before it with the ${codesText(onset)}.`,
    awaited > 0 &&
      `So the latest ${plural(awaited, "day")} are left out until the records that decide their events could be known.`,
  ]
    .filter(Boolean)
    .join(" ");
}

function windowText({ from, to, fromAnchor, toAnchor }: Window): string {
  const day = (offset: number, anchor: string): string =>
    offset === 0
      ? `its ${anchor}`
      : `${plural(Math.abs(offset), "day")} ${offset < 0 ? "before" : "after"} its ${anchor}`;
  if (to === Infinity) return `from ${day(from, fromAnchor)} onwards`;
  if (fromAnchor === "end" || toAnchor === "end" || (from < 0 && to >= 0))
    return `from ${day(from, fromAnchor)} to ${day(to, toAnchor)}`;
  return to < 0 ? `${-from} to ${plural(-to, "day")} before it` : `${from} to ${plural(to, "day")} after it`;
}

function exposureText(exposure: Exposure): string {
  const { name, windows, byDose, by, gapDays, minIntervalDays, doses, exceptDoses, comparison } = exposure;
  const among = amongOf(exposure);
  const split = [byDose && "dose number", by].filter((each) => typeof each === "string");
  return [
    `Each dose of ${name} (${codesText(exposure)}) has ${windows.length === 1 ? "the window" : "the windows"} ${listText(windows.map((window) => `"${window.name}" (${windowText(window)})`))}.`,
    among && `Its doses are numbered among those with the ${codesText(among)}.`,
    doses && `Only dose ${doses.join(" or ")} counts.`,
    exceptDoses && `Dose ${exceptDoses.join(" or ")} does not count.`,
    comparison &&
      `The days compared with are ${windowText({ name, ...comparison, fromAnchor: "start", toAnchor: "start" })}.`,
    gapDays !== undefined && `Records up to ${plural(gapDays, "day")} apart are one course.`,
    minIntervalDays && `A record under ${plural(minIntervalDays, "day")} after a dose is the same dose.`,
    split.length > 0 && `Its effect is estimated by ${listText(split)}.`,
  ]
    .filter(Boolean)
    .join(" ");
}

/** As in "sex is male and region is north or south". */
export function whereText(where: NonNullable<ObservationLimits["where"]>): string {
  return Object.entries(where)
    .map(([name, values]) => `${name} is ${values.map((value) => value || "missing").join(" or ")}`)
    .join(" and ");
}

function observationText(study: Study): string {
  const { observation, cases } = study;
  const { from, to, minPriorDays } = observation;
  const limits = [
    ...(["minAgeMonths", "minAgeDays", "maxAgeMonths", "maxAgeDays"] as const).map((key) => {
      const age = observation[key];
      return (
        age !== undefined &&
        `${key.startsWith("min") ? "from" : key === "maxAgeDays" ? "up to" : "through"} ${ageText(key, age)} of age`
      );
    }),
    from !== undefined && `from ${formatDay(from)}`,
    to !== undefined && `until ${formatDay(to)}`,
    minPriorDays && `after their first ${plural(minPriorDays, "day")} of enrolment`,
  ].filter(Boolean);
  const subgroup = observation.where ? `Only people count whose ${whereText(observation.where)}. ` : "";
  return `${subgroup}Each case is compared with their own ${hasComparison(study) ? "comparison" : "other"} days while enrolled${limits.map((limit) => `, ${limit}`).join("")}.${cases === "exposed" ? " Cases with no day in a window are left out." : ""}`;
}

function adjustmentText(study: Study): string {
  const { age, season, calendar, semiparametric, otherExposures } = study;
  const groups = (name: string, count: number, spline: unknown): string | false =>
    spline ? `${name} (a smooth curve)` : count > 1 && `${name} (${count} groups)`;
  const adjusted = [
    age?.auto
      ? "age (in steps chosen from the data)"
      : age && !age.quantiles && groups("age", age.cutsDays.length + 1, age.knotsDays),
    age?.quantiles && `age (up to ${age.quantiles} groups with about equal numbers of events)`,
    season && groups("season", season.cuts.length, season.knots),
    calendar?.auto
      ? "calendar time (in steps chosen from the data)"
      : calendar && groups("calendar time", calendar.cuts.length + 1, calendar.knots),
    semiparametric && `${semiparametric === "age" ? "age" : "calendar time"} (with no assumed shape)`,
    traitsOf(study).guarded && hasWeekdays(study) && "the day of the week",
    otherExposures && "all other exposures",
  ].filter((each) => typeof each === "string");
  const special = usesModel(study, standard) ? "" : ` It uses the ${traitsOf(study).name} model.`;
  return `The analysis allows for ${adjusted.length > 0 ? listText(adjusted) : "neither age nor time"}.${special}`;
}

/** The study in plain words. */
function studySentences(study: Study): string[] {
  return [
    outcomeText(study.outcome),
    ...study.exposures.map(exposureText),
    observationText(study),
    adjustmentText(study),
  ];
}

function scheduleSentence({ start, end, every, dataLagDays, accumulate, target }: Surveillance): string {
  return (
    `The window under test is ${target}. There is a look every ${periodText(every).replace(/^1 /, "")} from ${formatDay(start)}${end === undefined ? "" : ` to ${formatDay(end)}`}` +
    `${dataLagDays > 0 ? `, after ${plural(dataLagDays, "day")} for records to arrive` : ""}. Each uses ${accumulate === "cumulative" ? "all the data so far" : "only its own interval"}.`
  );
}

export const RELATIVE_INCIDENCE =
  "The event rate in the window, divided by the same people's rate on their other days. 1 means no effect.";

const MAX_TIMELINES = 6;

function withComparisonShown(exposure: Exposure): Exposure {
  if (!exposure.comparison) return exposure;
  const days: Window = { name: "compared with", ...exposure.comparison, fromAnchor: "start", toAnchor: "start" };
  return { ...exposure, windows: [...exposure.windows, days] };
}

/** The study in words, with a timeline of each exposure's windows. */
export function studyBlocks(study: Study, target: string, surveillance?: Surveillance): Blocks {
  const tested = parseTarget(study.exposures, target)?.window;
  const timeline = (exposure: Exposure): Chart => ({
    title: `Windows of ${exposure.name}`,
    explanation: hasComparison(study)
      ? "Only the comparison days are compared with."
      : "Days outside every window are the ones compared with.",
    draw: ({ windowsChart }) => windowsChart(withComparisonShown(exposure), tested),
  });
  return [
    studySentences(study).map((sentence) => paragraph(sentence)),
    surveillance && paragraph(scheduleSentence(surveillance)),
    charts(...study.exposures.slice(0, MAX_TIMELINES).map(timeline)),
  ];
}
