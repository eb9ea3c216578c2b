/** A review's conclusion in sentences, which its JSON holds too. */

import { CHECKS } from "../results/diagnostics.js";
import { eventsText, excessSentence } from "../results/excess.js";
import { fixed, intervalText, listText } from "../results/words/numbers.js";
import type { CheckName } from "../stats/checks/diagnostic.js";
import type { Masked } from "../stats/masking/counts.js";
import type { ChartRefitName } from "../stats/review/chart-review.js";
import { ANSWERED_BY } from "../stats/review/doubts.js";
import type { Reanalysis, Review } from "../stats/review/review.js";
import type { RivalName } from "../stats/review/rivals.js";
import type { SensitivityName, SideChange } from "../stats/review/variants.js";
import { type Effect, FOLLOW_UP_DAYS, fallsShortOf, type Support, type Verdict } from "../stats/review/verdict.js";
import { analysisNamed } from "../stats/sequential/analyses.js";
import type { ShownReview } from "../store/stored-report.js";
import { chartFinding, chartSentences } from "./chart-review.js";
import { agreementSentences, comparatorFinds } from "./designs.js";
import { inseparableText, restsOnText, rivalSentences, strataText } from "./rivals.js";

type RefitName = SensitivityName | RivalName | ChartRefitName;

/** Each refit's name, and the assumption of the main analysis that it does without. */
const REFIT_WORDS: Readonly<Record<RefitName, { readonly label: string; readonly assumes: string }>> = {
  "first-events": { label: "First events only", assumes: "a person's events are independent" },
  "pre-exposure": { label: "With a pre-exposure window", assumes: "an event does not put a dose off" },
  "exposed-cases": {
    label: "Exposed cases only",
    assumes: "unexposed cases have the same age and time pattern, and no dose went unrecorded",
  },
  semiparametric: { label: "Semiparametric age", assumes: "the study's age groups capture the effect of age" },
  "event-dependent-exposure": { label: "Event-dependent exposure", assumes: "an event does not prevent later doses" },
  "event-dependent-observation": {
    label: "Event-dependent observation",
    assumes: "an event does not raise the risk of dying",
  },
  "positive-dependence": { label: "Positive dependence", assumes: "one event does not make the next more likely" },
  "age-steps": { label: "Fine age steps", assumes: "the study's age groups capture the effect of age" },
  calendar: {
    label: "Fine calendar steps",
    assumes: "no season, outbreak or reporting delay moves the rate by date, beyond what the study allows for",
  },
  guarded: { label: "Guarded model", assumes: "an event neither changes later doses nor ends observation" },
  standard: { label: "Standard model", assumes: "days before a dose cannot be compared with" },
  "without-day-0": { label: "Without day 0", assumes: "what is recorded on the day of a dose began after it" },
  "same-day-products": { label: "With same-day products", assumes: "the products given on the same day are harmless" },
  strata: { label: "Strata", assumes: "these groups share their seasons and outbreaks" },
  together: {
    label: "All allowances together",
    assumes: "there are not several flaws at once, each of which keeps up the excess while another is allowed for",
  },
  "confirmed-cases": { label: "Confirmed cases", assumes: "every recorded event is a real case" },
  "corrected-dates": { label: "Corrected dates", assumes: "events began on the days recorded" },
  "confirmed-and-corrected": {
    label: "Confirmed cases, corrected dates",
    assumes: "the recorded events are real cases that began on the days recorded",
  },
  "without-uncertain": { label: "Uncertain cases struck out too", assumes: "unconfirmed events are real cases" },
};

const VERDICTS: Readonly<Record<Verdict, string>> = {
  holds: "The excess holds up",
  "less-certain": "The excess is uncertain",
  depends: "The excess depends on an assumption",
  untested: "The excess could not be put to the test",
  "no-clear-excess": "There is no clear excess",
};

const SIDE_CHANGES: Readonly<Record<SideChange, string>> = {
  "first-events": "first events only",
  "all-cases": "unexposed cases too",
  "age-steps": "fine age steps",
  "calendar-steps": "fine calendar steps",
  "no-other-terms": "no interactions or unnamed exposures",
};

type Refit = Masked<Reanalysis<RefitName>>;

type Named = Pick<Refit, "analysis" | "by">;

export const labelOf = ({ analysis, by }: Named): string =>
  `${REFIT_WORDS[analysis].label}${by ? ` by ${strataText(by)}` : ""}`;
const named = (refits: readonly Named[]): string =>
  listText(refits.map((refit) => `"${labelOf(refit).replace(/^./, (first) => first.toLowerCase())}"`));
const checksText = (checks: readonly CheckName[]): string =>
  listText(checks.map((check) => CHECKS[check].label.toLowerCase()));
const failedChecks = ({ diagnostics }: Masked<Review>): CheckName[] =>
  diagnostics.filter(({ result }) => result === "fail").map(({ check }) => check);
export const refitsOf = ({ sensitivity, chartReview }: Masked<Review>): Refit[] => [
  ...sensitivity,
  ...(chartReview?.refits ?? []),
];

/** The verdict, with what nobody should read it without: a rival explanation, a failed diagnostic, and chart review. */
export function headlineOf(review: Masked<Review>): string {
  const { verdict, chartReview } = review;
  const failed = failedChecks(review);
  const failure = `${failed.length === 1 ? "a diagnostic" : "diagnostics"} failed (${checksText(failed)})`;
  const link = verdict === "holds" || verdict === "no-clear-excess" ? "but" : "and";
  const charts = chartReview && verdict !== "no-clear-excess" ? `. ${chartFinding(chartReview)}` : "";
  const finding =
    verdict === "no-clear-excess" && comparatorFinds(review.designs)
      ? "A comparator finds an excess, which the self-controlled analysis has not confirmed"
      : (restsOnText(review) ?? VERDICTS[verdict]);
  return `${finding}${failed.length > 0 ? `, ${link} ${failure}` : ""}${inseparableText(review)}${charts}`;
}

export interface LaterReview {
  readonly look: number;
  readonly review: Masked<Review>;
}

/** What to say beside the review of an alert, which is made when the evidence is at its thinnest. */
export function outlookText(
  { verdict, chartReview, first, outdated }: ShownReview,
  later?: LaterReview,
): string | undefined {
  if (later) return `The review was made again at look ${later.look}. ${headlineOf(later.review)}.`;
  // Once charts have been read, it is not for want of events that an excess goes.
  if (verdict === "holds" || !first || chartReview || outdated) return undefined;
  const next = first.followedUp ? ` The monitor is reviewed again after ${FOLLOW_UP_DAYS / 7} more weeks of data.` : "";
  return `A first review that does not hold is no reassurance: most real effects need more events.${next}`;
}

/** Names the assumption behind a fall, and only one that the fall can be traced to. */
function fallSentence(main: Effect, refit: Refit): string | false {
  const {
    analysis,
    terms: [result],
    bearing,
    reference,
    assumes,
  } = refit;
  const falls = `It falls to ${intervalText(result)} under ${named([refit])}`;
  const like = reference && `with ${listText(reference.changes.map((change) => SIDE_CHANGES[change]))}`;
  if (reference && bearing !== "weakens") {
    return `${falls}, but that refit needs other changes too, and the main model ${like} already gives ${intervalText(reference)}.`;
  }
  if (bearing !== "weakens") return false;
  const from = reference ? `, from ${intervalText(reference)} in the main model ${like}` : "";
  const assumption = `on the assumption that ${assumes ?? REFIT_WORDS[analysis].assumes}`;
  return fallsShortOf(reference ?? main, result)
    ? `${falls}${from}, so it depends ${assumption}.`
    : `${falls}${from}, so it depends ${assumption}, unless the fall is chance: that interval is wide.`;
}

/** Early deaths leave the later calendar steps too few days, which lowers that refit whatever the calendar does. */
function deathsSentence(review: Masked<Review>): string | false {
  const bearing = (name: RefitName): Support | undefined =>
    review.sensitivity.find(({ analysis }) => analysis === name)?.bearing;
  return (
    bearing("calendar") === "weakens" &&
    failedChecks(review).includes("ends-at-event") &&
    `But many cases leave observation soon after their event, which by itself lowers the estimate under ${named([{ analysis: "calendar" }])}${bearing("guarded") ? `; ${named([{ analysis: "guarded" }])} has calendar steps too, and allows for recorded deaths` : ""}.`
  );
}

function diagnosticSentences(review: Masked<Review>): (string | false)[] {
  const failed = failedChecks(review);
  const { doubts, sensitivity, verdict } = review;
  const answered = failed.filter((check) => verdict !== "no-clear-excess" && !doubts.includes(check));
  const open = failed.filter((check) => !answered.includes(check));
  return [
    open.length > 0 &&
      `${open.length === 1 ? "A diagnostic" : "Diagnostics"} failed (${checksText(open)}), which is a reason for caution.`,
    ...answered.map((check) => {
      const answer = sensitivity.find(
        ({ analysis, bearing }) => bearing === "holds" && ANSWERED_BY[check]?.includes(analysis),
      );
      const how = answer ? `under ${named([answer])}` : "after calibration";
      return `A diagnostic failed (${checksText([check])}), but the excess holds ${how}, which allows for that.`;
    }),
  ];
}

/** The review's conclusion. Each sentence follows from the numbers by the rules in docs/methods.md. */
export function conclusionOf(review: Masked<Review>): string[] {
  const warner = review.analysis && analysisNamed(review.analysis);
  const { designs, verdict, main, target, calibration, attributable, chartReview, doubts } = review;
  const refits = refitsOf(review);
  const those = (test: (refit: Refit) => unknown): Refit[] => refits.filter(test);
  const holds = those(({ bearing }) => bearing === "holds");
  const lessCertain = those(({ bearing, reference }) => bearing === "less-certain" && !reference);
  const silent = those(
    ({ analysis, bearing, reference }) =>
      bearing === "uninformative" && !reference && doubts.some((doubt) => doubt === analysis),
  );
  const unmade = those(
    ({ analysis, status }) => status === "not-applicable" && doubts.some((doubt) => doubt === analysis),
  );
  const unfitted = those(({ status }) => status === "failed");
  const made = those(({ bearing }) => bearing).length;
  const tested = verdict !== "no-clear-excess";
  return [
    warner &&
      (warner.comparator
        ? `This reviews an early warning from ${warner.words.basis}.`
        : `This reviews an early warning, so the main analysis is ${warner.words.basis}.`),
    ...(designs ? [...agreementSentences(designs), "What follows is of the self-controlled analysis."] : []),
    `The relative incidence in ${target} is ${intervalText(main, "95% interval ")}.`,
    !tested &&
      (main.status === "unidentified"
        ? "The data cannot tell the window's effect apart from the other terms."
        : "The interval does not lie above 1, so these data do not show a raised rate."),
    ...(chartReview ? chartSentences(chartReview) : []),
    tested &&
      holds.length > 0 &&
      (made === 1
        ? `The interval stays above 1 under ${named(holds)}, the only other analysis that could be made.`
        : `The interval stays above 1 in ${holds.length === made ? "every one" : holds.length} of the ${made} other analyses that could be made.`),
    ...refits.filter(({ bearing }) => tested && bearing).map((refit) => fallSentence(main, refit)),
    tested && deathsSentence(review),
    ...(tested ? rivalSentences(review) : []),
    tested &&
      lessCertain.length > 0 &&
      `Under ${named(lessCertain)} the estimate stays raised, but its interval does not lie above 1. More events may settle that.`,
    tested &&
      silent.length > 0 &&
      `These data can say nothing under ${named(silent)}, so a common cause of false signals is untested.`,
    ...unmade.map((refit) => tested && `There is no refit ${named([refit])}, since ${refit.reason}.`),
    verdict === "untested" && "None of the other analyses could be made on these data.",
    unfitted.length > 0 && `The fit under ${named(unfitted)} did not converge.`,
    ...diagnosticSentences(review),
    tested &&
      calibration?.status === "ok" &&
      (calibration.lower ?? Infinity) <= 1 &&
      "Allowing for the bias seen in the negative controls, the interval includes 1.",
    tested &&
      attributable &&
      `If the effect is causal, about ${fixed(attributable.events, 0)} of the ${main.targetEvents} events in the window are attributable to the exposure. ` +
        `The 95% interval of that excess is ${fixed(attributable.lower, 0)} to ${fixed(attributable.upper, 0)}.`,
    review.soFar &&
      `By the analysis that decides, the window had ${eventsText({ soFar: review.soFar })}. ${excessSentence({ soFar: review.soFar })}`,
    tested && "None of this is proof of cause.",
  ].filter((sentence) => typeof sentence === "string");
}
