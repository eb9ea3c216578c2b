/** A review, as a command prints it, as a file holds it, and as the pages of an alert and a signal show it. */
import type { Oddity } from "../records/oddity.js";
import {
  type Blocks,
  type Chart,
  caution,
  charts,
  conclusion,
  detail,
  heading,
  hint,
  list,
  type Result,
  strong,
  table,
  type Words,
} from "../results/blocks/blocks.js";
import { choicesBlocks } from "../results/choices.js";
import { diagnosticsBlocks } from "../results/diagnostics.js";
import { forestColumn } from "../results/forest.js";
import { exclusionLines, leftOutBlocks, odditiesBlocks } from "../results/records.js";
import { RELATIVE_INCIDENCE, studyBlocks } from "../results/study.js";
import { testCharts } from "../results/tests.js";
import { curveBlocks, curveChart, eventsChart, windowScanBlocks } from "../results/timing.js";
import { countText, intervalText } from "../results/words/numbers.js";
import type { Look } from "../stats/looks/look.js";
import type { Masked } from "../stats/masking/counts.js";
import type { Review, TermResult } from "../stats/review/review.js";
import type { SubgroupName } from "../stats/review/variants.js";
import type { Support } from "../stats/review/verdict.js";
import { analysesOf } from "../stats/sequential/analyses.js";
import type { Surveillance } from "../stats/sequential/monitor.js";
import { parseTarget } from "../stats/timeline/parse-target.js";
import type { Study } from "../stats/timeline/study.js";
import type { ShownReview } from "../store/stored-report.js";
import { verdictsTable } from "./chart-review.js";
import { conclusionOf, headlineOf, type LaterReview, labelOf, outlookText, refitsOf } from "./conclusion.js";
import { designsBlocks } from "./designs.js";

/** A review with what it was made of. A study that is no monitor has no looks. */
export interface ReviewReport {
  readonly name: string;
  readonly review: ShownReview;
  readonly study: Study;
  readonly surveillance?: Surveillance;
  readonly looks: readonly Masked<Look>[];
  readonly restated?: readonly Masked<Look>[];
  readonly simulated?: boolean;
  /** The last day of the records, which a replay's looks may run past. */
  readonly recordsEnd?: string;
  readonly oddities?: readonly Oddity[];
}

const SUBGROUP_LABELS: Readonly<Record<SubgroupName, string>> = { "by-dose": "By dose", "by-sex": "By sex" };

const SUPPORT_WORDS: Readonly<Record<Support, string>> = {
  holds: "holds",
  "less-certain": "less certain",
  weakens: "weakens",
  uninformative: "no information",
};

const OUTDATED = {
  replaced: "Its look's records have changed since, so a new review takes its place.",
  restated: "The records have changed since it was made, and with them the monitor's result.",
} as const;

/** The verdict, under whatever puts it in doubt. */
export function conclusionBlock(review: ShownReview): Blocks {
  const tone = review.verdict === "holds" ? "danger" : review.verdict === "no-clear-excess" ? "plain" : "warning";
  return [
    review.outdated && caution("This review is out of date.", [OUTDATED[review.outdated]]),
    odditiesBlocks(review.recordWarnings),
    conclusion(review.outdated ? "plain" : tone, headlineOf(review), list(conclusionOf(review))),
  ];
}

/** To stand above the review of an alert. `more` may lead to the later review. */
export function outlookCaution(review: ShownReview, later?: LaterReview, more?: Words): Blocks {
  const outlook = outlookText(review, later);
  return outlook !== undefined && caution(outlook, [more]);
}

function subgroupLabel(analysis: SubgroupName, term: string): string {
  const dose = /^[^:]*#(\d+):/.exec(term)?.[1];
  const value = /\[[^=]*=(.*)\]$/.exec(term)?.[1];
  const parts = [dose && `dose ${dose}`, value === "" ? "not recorded" : value].filter(Boolean);
  return `${SUBGROUP_LABELS[analysis]}: ${parts.join(", ")}`;
}

interface Estimate {
  readonly label: string;
  readonly result: Masked<TermResult>;
  readonly finding?: string | false;
  /** Its result has the cases of all the subgroups together. */
  readonly isSubgroup?: true;
}

/** The estimate under each analysis, and why any could not be fitted. */
export function refitsBlocks(review: Masked<Review>): Blocks {
  const { main, subgroups, verdict, chartReview } = review;
  const refits = refitsOf(review).map((refit) => ({ ...refit, label: labelOf(refit) }));
  const estimates: Estimate[] = [
    { label: "Main analysis", result: main },
    ...refits.flatMap(({ label, terms: [result], bearing, reference }) => {
      if (!bearing) return [];
      const finding = reference && bearing === "uninformative" ? "adds nothing" : SUPPORT_WORDS[bearing];
      return { label, result, finding: verdict !== "no-clear-excess" && finding };
    }),
    ...subgroups.flatMap(({ analysis, terms }) =>
      terms.map((result) => ({ label: subgroupLabel(analysis, result.term), result, isSubgroup: true as const })),
    ),
  ];
  const all = [...refits, ...subgroups.map((split) => ({ ...split, label: SUBGROUP_LABELS[split.analysis] }))];
  const failed = all.filter(({ status }) => status === "failed");
  return [
    detail(
      hint(
        `Relative incidence: ${RELATIVE_INCIDENCE.replace("The", "the")} An analysis `,
        [strong("holds"), " if its 95% interval lies above 1. If not, it is "],
        [strong("less certain"), " while its estimate keeps half the main one's size on the log scale, and else it "],
        [strong("weakens"), " the finding. The upright line is no effect."],
      ),
    ),
    table<Estimate>(
      "The relative incidence under each analysis",
      [
        { label: "Analysis", cell: ({ label }) => label },
        { label: "Cases", kind: "number", cell: ({ result, isSubgroup }) => !isSubgroup && countText(result.cases) },
        { label: "Events in window", kind: "number", cell: ({ result }) => countText(result.targetEvents) },
        { label: "Relative incidence (95%)", kind: "tight", cell: ({ result }) => intervalText(result) },
        forestColumn(estimates, ({ result }) => result),
        { label: "Finding", kind: "tight", cell: ({ finding }) => finding },
      ],
      estimates,
    ),
    failed.length > 0 &&
      caution(
        "Not every analysis could be fitted.",
        failed.map(({ label, reason }) => `${label}: ${reason}.`),
      ),
    chartReview && verdictsTable(chartReview),
  ];
}

/** All that a review found, under headings of the given level. `moreCharts` stand beside its own. */
export function reviewBlocks(
  { review, study }: Pick<ReviewReport, "review" | "study">,
  level: 2 | 3,
  moreCharts: readonly Chart[] = [],
): Blocks {
  const { target, lagCurve, riskCurve, sinceDose } = review;
  const parts = parseTarget(study.exposures, target);
  const exposure = parts?.exposure.name ?? "the exposure";
  const curve = lagCurve && { exposure, points: lagCurve, notes: riskCurve.notes };
  return [
    conclusionBlock(review),
    choicesBlocks(review),
    review.designs && designsBlocks(review.designs, level),
    detail(heading("Other ways to analyse the same records", level)),
    refitsBlocks(review),
    detail(heading("Timing", level)),
    review.windowScan && windowScanBlocks(review.windowScan),
    curve ? curveBlocks(curve) : hint(`There is no risk curve: ${riskCurve.reason}.`),
    charts(eventsChart(exposure, sinceDose, parts?.window), curve && curveChart(curve, parts?.window), ...moreCharts),
    detail(heading("Diagnostics", level)),
    diagnosticsBlocks(review.diagnostics, review.calibration),
    leftOutBlocks(exclusionLines(review.exclusions), level),
  ];
}

/** A review by itself. One that belongs to an alert takes its `outlookCaution`. */
export function reviewResult(report: ReviewReport, outlook?: Blocks): Result {
  const { name, review, study, surveillance, looks, restated, simulated, oddities = [] } = report;
  const last = looks.at(-1);
  const tests =
    surveillance &&
    last &&
    analysesOf(surveillance).flatMap((analysis) => testCharts({ surveillance, looks, restated }, analysis));
  return {
    title: `Review: ${name}`,
    simulated,
    blocks: [
      detail(
        hint(
          `A self-controlled case series of ${countText(review.main.cases)} cases with ${countText(review.main.events)} events.`,
          last &&
            ` Data from ${looks[0].from} to ${[last.through, report.recordsEnd ?? last.through].sort()[0]}, at look ${last.look}.`,
        ),
      ),
      outlook,
      odditiesBlocks(oddities),
      reviewBlocks(report, 2, tests),
      detail([heading("The study"), studyBlocks(study, review.target, surveillance)]),
    ],
  };
}
