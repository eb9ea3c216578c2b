/** What each kind of alert says. Its page, mail and webhooks all render this one description. */

import { type Blocks, caution, detail, inBrief, paragraph } from "../results/blocks/blocks.js";
import { choicesBlocks } from "../results/choices.js";
import { diagnosticsBlocks, flawsCaution } from "../results/diagnostics.js";
import { eventsText, excessSentence } from "../results/excess.js";
import { absentText, betweenSitesText, sitesBlocks, totalText } from "../results/sites.js";
import { capitalised, countText, fixed, intervalText, plural, ratioText } from "../results/words/numbers.js";
import { daysText, drugText, HYPOTHESIS, rowEstimateText } from "../screen/ranking.js";
import type { Look } from "../stats/looks/look.js";
import type { Masked } from "../stats/masking/counts.js";
import { analysisNamed, decidingOf, furtherAnalysesOf, partOf, warningAnalyses } from "../stats/sequential/analyses.js";
import { crossingOf, showsNoSignal, showsSignal, testNamed } from "../stats/sequential/tests.js";
import type { Choices } from "../stats/timeline/case-series.js";
import {
  type AlertFacts,
  bringsSignal,
  type CrossingFacts,
  type EarlyWarningFacts,
  type FindingFacts,
  type Reason,
  type RestatedFacts,
  type StandsOutWithdrawnFacts,
} from "../store/alert-facts.js";
import type { DigestFacts, StandsOutFacts } from "../store/programme-facts.js";
import { describeCluster, type ShownClusterFacts } from "./describe-cluster.js";
import { describeHealth, isHealth } from "./describe-health.js";
import { describeDigest, placeInProgramme } from "./describe-programme.js";

export interface AlertDescription {
  /** A few words, to follow the monitor's name. */
  readonly headline: string;
  readonly blocks: Blocks;
  /** Configuration to paste after the blocks. A webhook has it in a field of its own. */
  readonly config?: string;
}

const NOT_PROOF = paragraph(
  "A statistical signal is not proof of cause. Chance, a flaw in the records or something else that happens at the ",
  "same time can also produce one, so it needs review.",
);
const NOT_SAFE = "This does not show that the product is safe: a smaller effect, or one in another window, may remain.";
const CHECK_THE_CHANGE = paragraph(
  `Check that the change to the records is right before you close any earlier alert. ${NOT_SAFE}`,
);
const NOT_REASSURANCE = "This is not reassurance.";

export function describeAlert(facts: Masked<AlertFacts>): AlertDescription {
  if (isHealth(facts)) return describeHealth(facts);
  if (facts.kind === "screen-finding") return screenFinding(facts);
  if (facts.kind === "scan-cluster") return describeCluster(facts as ShownClusterFacts);
  // Its counts are text, so masking leaves its type as it is.
  if (facts.kind === "programme-digest") return describeDigest(facts as DigestFacts);
  const { headline, blocks } = lookFinding(facts);
  const beside =
    "beside" in facts && paragraph(`The alert ${facts.beside} came with this one, and is the one to answer.`);
  return { headline, blocks: [blocks, beside, detail(sitesBlocks(facts.look))] };
}

function lookFinding(
  facts: Masked<CrossingFacts | EarlyWarningFacts | RestatedFacts | StandsOutFacts | StandsOutWithdrawnFacts>,
): AlertDescription {
  switch (facts.kind) {
    case "early-warning":
      return earlyWarning(facts);
    case "restated-decision":
      return restated(facts);
    case "stands-out":
      return standsOut(facts);
    case "stands-out-withdrawn":
      return standsOutWithdrawn(facts);
    default:
      return crossing(facts);
  }
}

function screenFinding({ row, through, screened, followUp }: Masked<FindingFacts>): AlertDescription {
  const events = row.events === null ? "too few events to show" : plural(row.events, "event");
  return {
    headline: `"${drugText(row)}" may be worth watching`,
    blocks: [
      paragraph(
        `In the data through ${through}, the drug "${drugText(row)}" newly passes the screen's rule. From ${daysText(row.window)} of a dose, the relative incidence is `,
        `${rowEstimateText(row, "95% interval ")}, with ${events}. It ranks ${row.rank} of ${screened}.`,
      ),
      caution(HYPOTHESIS),
      followUp !== undefined &&
        paragraph(
          "This monitor starts after the screened data ends. An operator can check it with casewatch plan, and add it to the monitors in the configuration.",
        ),
    ],
    config: followUp,
  };
}

function crossing(facts: Masked<CrossingFacts>): AlertDescription {
  const { kind, look, target, statistic, boundary, alternative = 1 } = facts;
  const found = crossingOf(kind);
  const alert = found?.test.alerts[found.crossing];
  if (!found || !alert) throw new Error(`no test raises an alert of kind ${kind}`);
  const { name, label } = found.test;
  const effect = `a relative incidence of ${ratioText(alternative)} in ${target}`;
  const moving = "boundary" in (look[name] ?? {});
  const what = paragraph(
    `At look ${look.look} the ${label} statistic was ${fixed(statistic)}`,
    alert.explain({ boundary: fixed(boundary), effect, target, moving }),
  );
  if (found.crossing === "signal") {
    return {
      headline: alert.headline,
      blocks: [what, evidence(facts), placeInProgramme(facts.programme), flawsCaution(facts.openTo), NOT_PROOF],
    };
  }
  if (!facts.warnedEarly) return { headline: alert.headline, blocks: [what, evidence(facts), paragraph(NOT_SAFE)] };
  return {
    headline: unexplainedHeadline(label, look),
    blocks: [
      caution(NOT_REASSURANCE, [
        `${capitalised(whoWarned(look))} has raised an early warning, and ${decidingOf(look).words.basis} has now ended without ` +
          "confirming it. A flaw in the records would do that, and so would a real effect that is smaller than the test " +
          "looked for, or that lasts beyond the window. The early warning still needs review.",
      ]),
      name === "maxSprt"
        ? what
        : paragraph(
            `At look ${look.look} the ${decidingOf(look).words.short} ${label} statistic was ${fixed(statistic)}, and it ended with no signal.`,
          ),
      evidence(facts),
      paragraph(NOT_SAFE),
    ],
  };
}

function unexplainedHeadline(test: string, look: Masked<Look>): string {
  return `the ${decidingOf(look).words.short} ${test} has ended, and the early warning is not explained`;
}

/** A look does not show an alarm that has passed, which may then be that of any of its further analyses. */
function whoWarned(look: Masked<Look>): string {
  const warning = warningAnalyses(look as Look);
  return (warning.length > 0 ? warning : furtherAnalysesOf(look)).map(({ words }) => words.basis).join(" or ");
}

function standsOut(facts: Masked<StandsOutFacts>): AlertDescription {
  const { look, signalled, restated } = facts;
  return {
    headline: signalled
      ? "the signal now stands out from chance"
      : "stands out from chance, though no test shows a signal",
    blocks: [
      paragraph(
        `By look ${look.look}${restated ? ", restated on today's records," : ""} the evidence is strong enough to allow for all the programme's other monitors.`,
        !signalled && " A test may have ended before it grew, or its alarm may have passed.",
      ),
      evidence(facts),
      placeInProgramme(facts.programme),
      flawsCaution(facts.openTo),
      NOT_PROOF,
    ],
  };
}

function standsOutWithdrawn(facts: Masked<StandsOutWithdrawnFacts>): AlertDescription {
  const { withdraws, uncovered, reasons } = facts;
  return {
    headline: "no longer stands out from chance on today's records",
    blocks: [
      paragraph(
        `The alert ${withdraws} said that this pair stands out. On the records as they are now, it would not have done so at any look.`,
        reasons.length > 0
          ? reasonsText(reasons)
          : " Its own records have changed, or those of another finding that had lowered the bar.",
        " A signal of one of its tests stands unless an alert of its own withdraws it.",
      ),
      !uncovered && evidence(facts),
      CHECK_THE_CHANGE,
    ],
  };
}

function earlyWarning(facts: Masked<EarlyWarningFacts>): AlertDescription {
  const { look, start, target, test, statistic, boundary, guarded, reasons } = facts;
  const analysis = analysisNamed(facts.analysis);
  const [{ words, explanations }, { basis }] = [analysis, decidingOf(look).words];
  const { soFar, diagnostics = [] } = partOf(look, analysis) ?? {};
  // One alert tells of all that cross at its look.
  const others = warningAnalyses(look).filter((other) => other !== analysis);
  const count = eventsText({ soFar: { ...look.soFar, expectedEvents: null } });
  const confirmed = showsSignal(look);
  const hasEnded = showsNoSignal(look);
  const outcome = hasEnded ? `though ${basis} has ended with no signal` : "not yet confirmed";
  return {
    headline: `early warning${testNamed(test).restarts ? ` by the ${testNamed(test).label}` : ""}, ${confirmed ? `with a signal from ${basis}` : outcome}`,
    blocks: [
      paragraph(
        `At look ${look.look} ${words.basis}'s ${testNamed(test).label} statistic was ${fixed(statistic)}, past its boundary of ${fixed(boundary)}. `,
        `In the data from ${start} to ${look.through}, ${target} had ${count}${soFar ? `, and the relative incidence is ${intervalText(soFar, "95% interval ")}` : ""}.`,
      ),
      reasons && paragraph(`This is on the path restated on today's records.${reasonsText(reasons)}`),
      paragraph(
        `${basis.replace(/^t/, "T")}, which decides, ${confirmed ? "has signalled too" : "has not signalled"}: ${guarded}. `,
        `Its relative incidence is ${intervalText(look.soFar, "95% interval ")}`,
        look.soFar.expectedEvents !== null &&
          `, and with no effect it expects ${fixed(look.soFar.expectedEvents, 1)} events in the window`,
        `. ${excessSentence(look)}`,
      ),
      !confirmed &&
        hasEnded &&
        caution("The two analyses disagree.", [
          "A flaw in the records would do that. So would a real effect that is smaller than the test looked for, " +
            "that lasts beyond the window, or that began after the test ended.",
        ]),
      !confirmed &&
        !hasEnded &&
        caution(`${basis.replace(/^t/, "T")} ${look.decidedBy ? "may be" : "is"} the slower of the two,`, [
          "and after a short campaign it may never get there, so its silence is not reassurance.",
        ]),
      caution("What could explain the warning:", [explanations]),
      others.map((other) =>
        caution(`There is a warning from ${other.words.basis} too. What could explain it:`, [other.explanations]),
      ),
      choicesBlocks({ inseparableFrom: look.inseparableFrom } as Choices),
      pooling(look, `What follows is of ${look.comparators ? basis : "the guarded model"}.`),
      inBrief(diagnosticsBlocks(diagnostics)),
      placeInProgramme(facts.programme, true),
      paragraph("An early warning is a reason to review the cases now. It is not a signal, and not proof of cause."),
    ],
  };
}

function reasonsText(reasons: readonly Reason[]): string {
  return reasons.length > 0 ? ` Why: ${reasons.map(({ text }) => text).join("; ")}.` : "";
}

function restatedHeadline(facts: Masked<RestatedFacts>): string {
  const { label } = testNamed(facts.test);
  if (facts.earlyWarnings) return "an early warning is withdrawn on today's records";
  if (bringsSignal(facts as RestatedFacts)) return `${label} ${facts.alarms ? "alarm" : "signal"} on today's records`;
  if (facts.reported === "signal") return `the ${label} signal is withdrawn on today's records`;
  if (facts.alarms) return `a ${label} alarm is withdrawn on today's records`;
  if (facts.restated === "no-signal" && facts.warnedEarly) return unexplainedHeadline(label, facts.look);
  return `changed records give the ${label} another result`;
}

function restated(facts: Masked<RestatedFacts>): AlertDescription {
  const { label, restarts } = testNamed(facts.test);
  const { look, reported, alarms, analysis, uncovered } = facts;
  const outcome = (value: string | number): string => (restarts ? plural(Number(value), "alarm") : `"${value}"`);
  const looks = (what: string, all: readonly number[] = []): string => {
    // A number below 1 stands for an alarm whose look is not known.
    const numbers = all.filter((number) => number >= 1);
    return numbers.length > 0 ? ` ${what}: look${numbers.length > 1 ? "s" : ""} ${numbers.join(", ")}.` : "";
  };
  const isSignal = bringsSignal(facts as RestatedFacts);
  return {
    headline: restatedHeadline(facts),
    blocks: [
      paragraph(
        `On the records as they are now, ${analysis ? `${analysisNamed(analysis).words.basis}'s` : "the"} ${label} gives ${outcome(facts.restated)}`,
        uncovered ? ", as they cover no look." : ` by look ${look.look}.`,
        reported !== undefined && ` Until now the alerts gave ${outcome(reported)}.`,
        looks("New alarm", alarms?.added),
        looks("Withdrawn", alarms?.withdrawn),
        ` The stored looks give ${outcome(facts.stored)}, and stay as they were.`,
      ),
      paragraph(
        `Periods already looked at have changed${look.pooled?.rounded ? "" : ` (late events: ${countText(facts.lateEvents)})`}.${reasonsText(facts.reasons)}`,
      ),
      facts.warnedEarly &&
        !isSignal &&
        caution(NOT_REASSURANCE, [`An early warning from ${whoWarned(look)} still stands, and needs review.`]),
      !uncovered && evidence(facts),
      placeInProgramme(facts.programme),
      flawsCaution(facts.openTo),
      isSignal ? NOT_PROOF : CHECK_THE_CHANGE,
    ],
  };
}

function evidence({
  look,
  start,
  target,
}: Masked<CrossingFacts | RestatedFacts | StandsOutFacts | StandsOutWithdrawnFacts>): Blocks {
  const counts =
    look.soFar.targetEvents === null
      ? `the number of events in ${target} is masked`
      : `${target} had ${eventsText(look)}`;
  return [
    paragraph(
      `In the data from ${start} to ${look.through}, ${counts}. The relative incidence is ${intervalText(look.soFar, "95% interval ")}. `,
      excessSentence(look),
    ),
    choicesBlocks(look as Choices),
    pooling(look),
    inBrief(diagnosticsBlocks(look.diagnostics, look.calibration)),
  ];
}

/** At a hub. `whose` says which analysis the estimates are of, where the alert is about another. */
function pooling(look: Masked<Look>, whose?: string): Blocks {
  const { pooled } = look;
  if (!pooled) return undefined;
  const lowest = pooled.sites
    .filter(({ without }) => without.ri !== null || without.status === "zero")
    .toSorted((a, b) => (a.without.ri ?? 0) - (b.without.ri ?? 0))[0];
  const sentences = [
    `This pools ${plural(pooled.sites.length, "site")}.`,
    pooled.rounded?.targetEvents &&
      `The sites' rounded counts put the window's events at ${totalText(look, "targetEvents")}.`,
    whose,
    betweenSitesText(pooled),
    lowest && `The estimate falls most without ${lowest.name}, to ${intervalText(lowest.without)}.`,
    "The cases are at the sites. Each can review its own with casewatch review and casewatch cases, by the monitor's id.",
  ];
  const absent = absentText(pooled);
  return [paragraph(sentences.filter(Boolean).join(" ")), absent !== "" && caution(absent)];
}
