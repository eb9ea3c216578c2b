/** A monitor, for `replay`, `pool`, `status` and its page. */

import type { Monitor } from "../config/monitor.js";
import type { TroubleKind } from "../config/programme-view.js";
import { unguardedFlaws } from "../stats/checks/unguarded-flaws.js";
import { formatDay } from "../stats/day.js";
import { type MonitorState, restatedPath, stateOfReplay } from "../stats/looks/current-state.js";
import type { Look } from "../stats/looks/look.js";
import type { Masked } from "../stats/masking/counts.js";
import { analysesOf, partOf, partsOf, showsWarning, warningAnalyses } from "../stats/sequential/analyses.js";
import { dueOn } from "../stats/sequential/schedule.js";
import type { Choices } from "../stats/timeline/case-series.js";
import {
  type Blocks,
  type Chart,
  caution,
  cautionsOf,
  charts,
  detail,
  figures,
  flatten,
  heading,
  paragraph,
  type Result,
  table,
} from "./blocks/blocks.js";
import { choicesBlocks } from "./choices.js";
import { calibrationBlocks, diagnosticsBlocks, failedDiagnostics, flawsCaution } from "./diagnostics.js";
import { excessFigure, hasDoses, noDosesText } from "./excess.js";
import { analysesBlocks, comparatorsBlocks, looksBlocks, uncomparedCautions } from "./looks.js";
import { monitorBadge, troubleBadges } from "./monitor-state.js";
import { exclusionLines, leftOutBlocks } from "./records.js";
import { HUB_CODES, missingSitesCaution, sitesBlocks, totalText } from "./sites.js";
import { type StateView, stateSentence } from "./state-sentence.js";
import { RELATIVE_INCIDENCE, studyBlocks } from "./study.js";
import { type TestPaths, testCharts, testsLine } from "./tests.js";
import { addedCodesText } from "./words/codes.js";
import { countText, fixed, intervalText, plural } from "./words/numbers.js";
import { timeText } from "./words/time.js";

type Shown = Masked<Look>;

interface Restated {
  readonly lateEvents: number | null;
  readonly withdrawnEvents: number | null;
  readonly looks: readonly Shown[];
  readonly reasons: readonly { readonly text: string }[];
}

interface Addition {
  readonly at: Date;
  readonly codes: Parameters<typeof addedCodesText>[0];
  readonly afterLook: number;
  readonly actor: string;
  readonly note: string;
}

export interface MonitorView {
  /** Shares that are pooled with no monitor at hand give no study. */
  readonly monitor: Pick<Monitor, "id" | "title" | "surveillance"> & Partial<Pick<Monitor, "study">>;
  readonly state: MonitorState;
  readonly looks: readonly Shown[];
  readonly restated?: Restated | null;
  readonly addedCodes?: readonly Addition[];
  readonly programme?: StateView["programme"];
  /** It has left the configuration. */
  readonly dropped?: boolean;
  readonly troubles?: readonly TroubleKind[];
  /** The last day of the records, which a replay's looks may run past. */
  readonly recordsEnd?: string;
  /** What the looks cannot tell, such as faults in the records, or how the daemon's work is going. */
  readonly top?: Blocks;
  /** To its programme and its signal. */
  readonly links?: Blocks;
  readonly belowCharts?: Blocks;
  readonly belowLooks?: Blocks;
}

export const DROPPED: Blocks = caution("This monitor has left the configuration.", ["It takes no more looks."]);

export function monitorResult(view: MonitorView): Result {
  const { monitor, state, looks, restated } = view;
  const { id, title = id, study, surveillance } = monitor;
  const paths = { surveillance, looks, restated: restated?.looks };
  const today = restatedPath({ stored: looks, restated: restated?.looks });
  const latest = today.at(-1);
  const goesOn = !view.dropped && dueOn(surveillance, Math.max(looks.length, today.length) + 1) !== undefined;
  const { recordsEnd } = view;
  const covered = today.map((look) =>
    recordsEnd && recordsEnd < look.through ? { ...look, through: recordsEnd } : look,
  );
  const sentence = stateSentence({ state, today: covered, stored: looks, programme: view.programme, goesOn });
  const blocks = flatten([
    view.dropped && DROPPED,
    view.top,
    restated && restatedCaution(id, restated, looks[looks.length - 1]),
    latest && [
      lookCautions(latest),
      choicesBlocks(latest as Choices),
      detail(
        [mainFigures(latest, recordsEnd), analysesBlocks(surveillance, latest), historyCharts(paths, today)],
        undefined,
        !hasDoses(latest) && paragraph(noDosesText(latest)),
      ),
      comparatorsBlocks(latest),
      sitesBlocks(latest),
    ],
    view.belowCharts,
    looks.length > 0 && looksBlocks(paths),
    view.belowLooks,
    addedCodesBlocks(view.addedCodes ?? []),
    latest && checksBlocks(latest),
    state === "early-warning" && warningChecks(today.find(showsWarning)),
    state === "signal" && study && flawsCaution(unguardedFlaws({ study, surveillance })),
    study &&
      detail([
        heading("The study"),
        looks[0]?.pooled && HUB_CODES,
        studyBlocks(study, surveillance.target, surveillance),
      ]),
  ]);
  // Whatever puts the state in doubt stands right under it.
  const [cautions, rest] = [true, false].map((wanted) => blocks.filter(({ kind }) => (kind === "caution") === wanted));
  const opening = paragraph(monitorBadge(state), troubleBadges(view.troubles, " · "), " · ", sentence);
  return { title, blocks: [opening, view.links, cautions, rest] };
}

/** A monitor whose looks were taken by a command, and are not stored. */
export function replayResult(
  monitor: MonitorView["monitor"],
  looks: readonly Shown[],
  cautions: Blocks,
  more: Pick<MonitorView, "recordsEnd" | "troubles"> = {},
): Result {
  const { state } = stateOfReplay(monitor.surveillance, looks);
  const due = dueOn(monitor.surveillance, 1);
  const first = due !== undefined && ` The first is due on ${formatDay(due)}.`;
  const top = [looks.length === 0 && paragraph("No look is due by then.", first), cautions];
  return monitorResult({ monitor, state, looks, top, ...more });
}

/** The warnings that a command gives as it starts, each of which is a clause. */
export function warningCautions(headline: string, warnings: readonly string[]): Blocks {
  return warnings.length > 0 && caution(headline, [`${warnings.join("; and ")}.`]);
}

export function restatedCaution(id: string, restated: Restated, stored: Shown): Blocks {
  const { looks, lateEvents, withdrawnEvents, reasons } = restated;
  const latest = looks.at(-1);
  return caution(
    `${id} is restated on today's records, ${latest ? `from look ${looks[0].look} on` : "which cover no look"}.`,
    [
      // A hub knows only ranges of its sites' counts, which tell no change.
      !latest?.pooled?.rounded && `Late events: ${countText(lateEvents)}; withdrawn: ${countText(withdrawnEvents)}.`,
      reasons.length > 0 && `Why: ${reasons.map(({ text }) => text).join("; ")}.`,
      latest && `Today, at look ${latest.look}: ${testsLine(latest)}.`,
      `As stored, at look ${stored.look}: ${testsLine(stored)}. Stored looks never change.`,
    ],
  );
}

function addedCodesBlocks(additions: readonly Addition[]): Blocks {
  return (
    additions.length > 0 && [
      heading("Codes added while it ran"),
      table<Addition>(
        "Codes added",
        [
          { label: "When", kind: "tight", cell: ({ at }) => timeText(at) },
          { label: "Added", cell: ({ codes }) => addedCodesText(codes) },
          { label: "After look", kind: "number", cell: ({ afterLook }) => afterLook },
          { label: "Who", cell: ({ actor }) => actor },
          { label: "Note", cell: ({ note }) => note },
        ],
        additions,
      ),
    ]
  );
}

/** All that one look gives cause to doubt, for outputs that have no room for its description. */
export function cautionsOfLook(look: Shown): Blocks {
  return cautionsOf([
    lookCautions(look),
    choicesBlocks(look as Choices),
    sitesBlocks(look),
    failedDiagnostics(look.diagnostics),
  ]);
}

function lookCautions(latest: Shown): Blocks {
  const { look, notEvaluated, awaitingControls, calibration } = latest;
  const unchanged = "tests stand as they did at the look before, so it says nothing for or against";
  return [
    awaitingControls && calibrationBlocks(calibration),
    notEvaluated &&
      caution(`Look ${look} was not evaluated: its fit did not converge.`, [`The ${unchanged} a signal.`]),
    partsOf(latest).map(
      ([{ words }, part]) =>
        part.notEvaluated &&
        caution(`Look ${look} was not evaluated on ${words.basis}: that fit did not converge.`, [
          `Its ${unchanged} an early warning.`,
        ]),
    ),
    uncomparedCautions(latest),
    missingSitesCaution(latest),
  ];
}

function mainFigures(latest: Shown, recordsEnd: string | undefined): Blocks {
  const { soFar, through, look, pooled } = latest;
  const expected =
    soFar.expectedEvents !== null &&
    `${fixed(soFar.expectedEvents, 1)} expected with no effect, were these people's events spread over their days`;
  return figures([
    ["Relative incidence (95% interval)", intervalText(soFar), RELATIVE_INCIDENCE],
    [
      "Events in the window",
      totalText(latest, "targetEvents"),
      pooled?.rounded ? "sites round their counts" : expected,
    ],
    excessFigure(latest),
    ["All events", totalText(latest, "events"), soFar.cases !== null && `in ${plural(soFar.cases, "case")}`],
    recordsEnd !== undefined && recordsEnd < through
      ? ["Data through", recordsEnd, `where the records end, though look ${look} runs to ${through}`]
      : ["Data through", through, `look ${look}`],
  ]);
}

function historyCharts(paths: TestPaths, today: readonly Shown[]): Blocks {
  const analyses = analysesOf(paths.surveillance);
  const estimate: Chart = {
    title: "Relative incidence so far",
    explanation: `The estimate from all the data up to each look${paths.restated ? ", on today's records" : ""}. The band is its 95% interval.`,
    draw: ({ relativeIncidenceChart }) => relativeIncidenceChart(paths.surveillance, today),
  };
  return analyses.map((analysis) => [
    heading(`${analyses.length > 1 ? analysis.words.title : "History"}, by data date`),
    charts(...testCharts(paths, analysis), analysis.decides && estimate),
  ]);
}

/** An early warning's own failed checks often explain it, and the deciding analysis does not make them. */
function warningChecks(warned: Shown | undefined): Blocks {
  return (
    warned &&
    warningAnalyses(warned).map((analysis) =>
      failedDiagnostics(
        partOf(warned, analysis)?.diagnostics ?? [],
        ` for ${analysis.words.basis} at look ${warned.look}`,
      ),
    )
  );
}

function checksBlocks(latest: Shown): Blocks {
  const { look, from, through, diagnostics, calibration, awaitingControls, exclusions, pooled } = latest;
  return [
    heading(`Diagnostics at look ${look}`),
    // While the tests wait, a caution has said what there is to say of the controls.
    diagnosticsBlocks(diagnostics, awaitingControls ? undefined : calibration),
    !pooled && detail(leftOutBlocks(exclusionLines(exclusions), 2, `Events left out, ${from} to ${through}`)),
  ];
}
