import type { Fit } from "../stats/fit/fit.js";
import type { LikelihoodRatioTest } from "../stats/models/declaration.js";
import type { Strength } from "../stats/models/dependent-events.js";
import type { Deaths } from "../stats/models/event-dependent-observation.js";
import type { Dependence } from "../stats/models/positive-dependence.js";
import type { Exclusions } from "../stats/timeline/case-series.js";
import { estimateText, fixed, plural, pText, rangeText } from "./numbers.js";
import { formatTable } from "./table.js";

type Row = (string | number)[];

const EXCLUSION_LABELS: Readonly<Record<keyof Exclusions, string>> = {
  unknownPerson: "of people missing from the persons table",
  sameDay: "on the same day as another",
  notFirst: "after the person's first",
  inWashout: "within the washout after another",
  notObserved: "on a day not observed",
  unexposedCase: "of cases never in a window",
};

/** A line for each rule that left something out. A masked count is null. */
export function exclusionLines(exclusions: Readonly<Record<keyof Exclusions, number | null>>): string[] {
  return Object.entries(EXCLUSION_LABELS).flatMap(([rule, label]) => {
    const count = exclusions[rule as keyof Exclusions];
    return count === 0 ? [] : [`${count === null ? "a few events" : plural(count, "event")} ${label}`];
  });
}

export function fitText(fit: Fit): string {
  const { logLikelihood, outcome, comparator, dependence, clustering, prior } = fit;
  const tests = [
    ...fit.tests.map((test) => testRow(test.exposure, test)),
    ...(dependence ? [testRow("no dependence (one-sided)", dependence.test)] : []),
    ...(dependence?.attributesTest ? [testRow("the same dependence for all", dependence.attributesTest)] : []),
    ...(clustering ? [testRow("no clustering (one-sided)", clustering.test)] : []),
  ];
  const leftOut = [
    ...exclusionLines(fit.exclusions),
    ...(fit.rowsOfUnknownPersons > 0
      ? [`${plural(fit.rowsOfUnknownPersons, "row")} in all of people missing from the persons table`]
      : []),
    ...(fit.strataLeftOut
      ? [`${plural(fit.strataLeftOut, "comparison")} resting on a later dose's window that has no finite estimate`]
      : []),
  ];
  const counts = `${plural(fit.cases, "case")}, ${plural(fit.events, "event")}`;
  return [
    logLikelihood === null ? counts : `${counts}, log likelihood ${fixed(logLikelihood, 3)}`,
    termsTable(fit),
    ...(prior
      ? [`Other exposures are shrunk by a ${prior.kind} prior of variance ${Number(prior.variance.toPrecision(3))}.`]
      : []),
    ...(tests.length > 0
      ? [formatTable([logLikelihood === null ? "score test" : "likelihood ratio test", "chi-square", "df", "p"], tests)]
      : []),
    ...(fit.deaths ? [deathSentences(fit.deaths).join("\n"), ...mixtureTables(fit.deaths)] : []),
    ...(dependence ? dependenceTables(dependence) : []),
    ...(clustering ? strengthTables("clustered", "theta", clustering.theta, clustering) : []),
    ...(outcome && comparator
      ? ["The outcome alone:", fitText(outcome), "The comparator alone:", fitText(comparator)]
      : leftOut.length > 0
        ? [["Left out:", ...leftOut].join("\n  ")]
        : []),
  ].join("\n\n");
}

function termsTable({ terms, logLikelihood, comparator }: Fit): string {
  const resampled = terms.some(({ bootstrap }) => bootstrap);
  const scored = terms.some(({ profileLower, profileUpper }) => profileLower !== null || profileUpper !== null);
  const limits =
    logLikelihood === null
      ? ["95% sandwich", ...(resampled ? ["95% bootstrap"] : []), ...(scored ? ["95% score"] : [])]
      : ["95% Wald", "95% profile"];
  return formatTable(
    ["term", "events", comparator ? "ratio of relative incidences" : "relative incidence", ...limits],
    terms.map(({ bootstrap, ...term }) => [
      term.term,
      term.events,
      estimateText(term),
      rangeText(term.lower, term.upper),
      ...(bootstrap ? [rangeText(bootstrap.lower, bootstrap.upper)] : []),
      ...(logLikelihood === null && !scored ? [] : [rangeText(term.profileLower, term.profileUpper)]),
    ]),
  );
}

function testRow(label: string, { statistic, df, p }: LikelihoodRatioTest): Row {
  return [label, fixed(statistic), df, pText(p)];
}

export function deathSentences({ earlyEnds, observedAfterDeath }: Deaths): string[] {
  return [
    earlyEnds === 0
      ? "No case has a death_date on their last observed day, so nothing is allowed for: this is the standard model's fit."
      : `Observation ended in death for ${plural(earlyEnds, "case")}. Days are weighted by the time to death that fits best.`,
    ...(observedAfterDeath > 0
      ? [
          `Observation goes on after the death of ${plural(observedAfterDeath, "case")}, whom this model takes as living; end their periods on the day of death.`,
        ]
      : []),
  ];
}

function mixtureTables({ mixtures }: Deaths): string[] {
  const rows = mixtures.map(({ tail, clock, aic }) => [
    `exponential and ${tail === "weibull" ? "Weibull" : tail}, by ${clock.replaceAll("-", " ")}`,
    fixed(aic, 1),
  ]);
  return rows.length > 0 ? [formatTable(["time to death", "AIC"], rows)] : [];
}

function dependenceTables(dependence: Dependence): string[] {
  const ratios = (dependence.attributes ?? []).map((ratio) => [
    `ratio of ${ratio.attribute}=${ratio.value} to ${ratio.attribute}=${ratio.reference}`,
    estimateText(ratio),
    rangeText(ratio.lower, ratio.upper),
  ]);
  return strengthTables(
    "positive-dependence",
    "events a year added by each event",
    dependence.perYear,
    dependence,
    ratios,
  );
}

function strengthTables(
  model: string,
  label: string,
  ri: number | null,
  strength: Strength,
  more: Row[] = [],
): string[] {
  const { status, lower, upper, aic, bic, standard } = strength;
  return [
    formatTable(
      ["dependence", "estimate", "95% Wald"],
      [[label, estimateText({ status, ri }), rangeText(lower, upper)], ...more],
    ),
    formatTable(
      ["model", "AIC", "BIC"],
      [
        [model, fixed(aic, 1), fixed(bic, 1)],
        ["standard", fixed(standard.aic, 1), fixed(standard.bic, 1)],
      ],
    ),
  ];
}
