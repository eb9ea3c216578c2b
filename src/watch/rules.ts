/** What a release, or a setting that is free to change, does to a running monitor's looks. */
import type { Monitor } from "../config/monitor.js";
import type { OddityKind } from "../records/oddity.js";
import type { Extract } from "../records/source.js";
import { listText } from "../results/words/numbers.js";
import { traitsOf } from "../stats/fit/models.js";
import type { Look } from "../stats/looks/look.js";
import { type FurtherAnalysis, furtherAnalysesOf, partOf } from "../stats/sequential/analyses.js";
import type { Protocol } from "../stats/sequential/monitor.js";
import { selectCases, WHOLE_RECORD } from "../stats/timeline/case-series.js";
import { isOtherProduct } from "../stats/timeline/other-products.js";
import type { Records } from "../stats/timeline/records.js";
import type { Study } from "../stats/timeline/study.js";
import type { Reason } from "../store/alert-facts.js";
import { digestOf } from "./shares/signing.js";

interface RuleChange {
  readonly edition: number;
  /** The oddity which shows that the rule applied, or what says so of a monitor. */
  readonly sign: OddityKind | ((protocol: Protocol, records?: Records) => boolean);
  readonly rule: string;
  /** Where the rule leaves a look's data as it was, this goes into the data digest. It may never change. */
  readonly mark?: string;
  /** It is a rule of the tests, so it applies at a hub too. */
  readonly ofTests?: true;
}

/**
 * Each rule that an edition brought. A look stores its edition, so a change that a rule causes is put down to the new
 * release and not to the records.
 */
const RULE_CHANGES: readonly RuleChange[] = [
  { edition: 2, sign: "late-records", rule: "an event counts only from its recording date" },
  { edition: 2, sign: "missing-text", rule: "text such as NA is read as missing" },
  { edition: 2, sign: "number-ids", rule: "ids stored as numbers are matched as text" },
  { edition: 2, sign: "guessed-births", rule: "a partial birth date is filled in" },
  { edition: 2, sign: "births-moved", rule: "a guessed birth date is moved to fit the person's records" },
  { edition: 2, sign: "days-supply", rule: "an exposure's end is taken from its days of supply" },
  { edition: 3, sign: "start-inferred", rule: "nobody is observed before the events begin" },
  { edition: 3, sign: "not-given", rule: "a row whose status says that no dose was given is left out" },
  { edition: 3, sign: "reversed-doses", rule: "a negative supply takes back a dose" },
  { edition: 3, sign: "far-ends", rule: "a far-off end gives way to the days of supply" },
  { edition: 3, sign: "code-lists", rule: "each code of a cell counts" },
  { edition: 3, sign: "code-spellings", rule: "a code counts with a filler, a trailing mark or a drug code's hyphens" },
  { edition: 3, sign: "eras-passed-over", rule: "OMOP's source tables are read, and not its eras" },
  { edition: 3, sign: "ruled-out", rule: "a diagnosis that was ruled out is no event" },
  {
    edition: 3,
    sign: ({ study }) => Boolean(traitsOf(study).guarded),
    rule:
      "the guarded model allows for groups that are vaccinated at different times, for weekdays, for ends of " +
      "observation that follow the event, for periods that run past a death, and for records of vaccinees only",
    mark: "guarded 3",
  },
  {
    edition: 3,
    sign: ({ study }) => Boolean(traitsOf(study).guarded) && study.outcome.events === "all",
    rule: "the guarded model counts events that recur, unless the outcome says `events: first`",
  },
  {
    edition: 3,
    sign: ({ study }, records) => records !== undefined && joinsCloseRows(study, records),
    rule: "where doses are numbered by rank, rows under 8 days apart are one dose",
  },
  {
    edition: 3,
    sign: ({ surveillance: { maxSprt } }) => maxSprt !== undefined && "threshold" in maxSprt,
    rule: "a flat MaxSPRT counts only events that can inform",
    mark: "flat MaxSPRT 3",
    ofTests: true,
  },
];

export const RULES_EDITION: number = Math.max(...RULE_CHANGES.map(({ edition }) => edition));
const AT_HUB = RULE_CHANGES.filter(({ ofTests }) => ofTests);

/**
 * What decides a look, beside its data, and may differ from what its stored looks were taken under. It goes into the
 * data digest, so that those are restated. Empty for a monitor that works as it did under edition 2.
 */
export function marksOf(protocol: Protocol): string {
  const { study, surveillance } = protocol;
  return [
    ...marksAmong(RULE_CHANGES, protocol),
    ...furtherAnalysesOf(surveillance).map(({ name }) => name),
    ...study.exposures.filter(isOtherProduct).map(({ name }) => `product ${name}`),
  ].join("\n");
}

/** A hub runs only the tests. Its digests never named its further analyses, so they name those switched since its first look. */
export function marksAtHub(protocol: Protocol, first: Look | undefined): string {
  const switched = first ? switchedAnalyses(protocol, [first]) : [];
  return [...marksAmong(AT_HUB, protocol), ...switched.map(({ name }) => name)].join("\n");
}

/** The further analyses that the monitor has and one of these looks lacks, or the other way about. */
function switchedAnalyses({ surveillance }: Protocol, looks: readonly Look[]): FurtherAnalysis[] {
  return [...new Set([surveillance, ...looks].flatMap(furtherAnalysesOf))].filter((analysis) =>
    looks.some((look) => !partOf(look, analysis) !== !partOf(surveillance, analysis)),
  );
}

function marksAmong(changes: readonly RuleChange[], protocol: Protocol): string[] {
  const { cusum } = protocol.surveillance;
  return [
    ...changes.flatMap((change) => (change.mark && applies(change, protocol) ? change.mark : [])),
    ...(cusum && cusum.threshold === undefined ? ["cusum"] : []),
  ];
}

function applies({ sign }: RuleChange, protocol: Protocol, extract?: Extract): boolean {
  if (typeof sign === "string") return extract?.oddities?.some(({ kind }) => kind === sign) ?? false;
  return sign(protocol, extract?.records);
}

function joinsCloseRows(study: Study, records: Records): boolean {
  const apart = study.exposures.map((exposure) => ({ ...exposure, minIntervalDays: 0 }));
  // A source's periods may be open.
  const clip = { ...WHOLE_RECORD, through: records.events.day.reduce((a, b) => Math.max(a, b), 0) };
  const doses = (exposures: Study["exposures"]): number =>
    selectCases(records, { ...study, exposures, target: undefined }, clip).doses.start.length;
  return doses(study.exposures) < doses(apart);
}

const settingsDigests = new WeakMap<Monitor, string>();

/** The data's revision, made to change with the release's rules and with the monitor's definition too. */
export function revisionUnder(monitor: Monitor, revision: string): string {
  const digest = settingsDigests.get(monitor) ?? digestOf([RULES_EDITION, monitor.definition]).slice(0, 16);
  settingsDigests.set(monitor, digest);
  return `${revision} ${digest}`;
}

/** Why this release, with today's settings, makes something else of these stored looks. `edition` is the first one's. */
export function reasonsInRules(
  monitor: Monitor,
  changed: readonly Look[],
  edition: number,
  /** A hub has none. */
  extract?: Extract,
): Reason[] {
  const rules = (extract ? RULE_CHANGES : AT_HUB).flatMap((change) =>
    change.edition > edition && applies(change, monitor, extract) ? change.rule : [],
  );
  const { surveillance } = monitor;
  const switched = (on: boolean): string[] => [
    ...(Boolean(surveillance.cusum) === on && changed.some(({ cusum }) => Boolean(cusum) !== on) ? ["a CUSUM"] : []),
    ...switchedAnalyses(monitor, changed)
      .filter((analysis) => Boolean(partOf(surveillance, analysis)) === on)
      .map(({ comparator, words }) => (comparator ? words.basis : `the ${words.title.toLowerCase()}`)),
  ];
  const [added, declined] = [switched(true), switched(false)];
  const isNewDefault = edition < RULES_EDITION;
  const news = [...rules, ...(isNewDefault && added.length > 0 ? [`it runs ${listText(added)} by default`] : [])];
  const reason = (holds: boolean, cause: Reason["cause"], text: string): Reason[] => (holds ? [{ cause, text }] : []);
  return [
    ...reason(
      news.length > 0,
      "new-release",
      `an earlier release took the looks, and this one works otherwise (${news.join("; ")})`,
    ),
    ...reason(!isNewDefault && added.length > 0, "changed-settings", `the monitor now runs ${listText(added)}`),
    ...reason(declined.length > 0, "changed-settings", `the monitor no longer runs ${listText(declined)}`),
  ];
}
