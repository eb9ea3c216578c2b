/** A monitor's looks: the table of them all, and the analyses of one. */

import { restatedPath } from "../stats/looks/current-state.js";
import type { Look, LookPart } from "../stats/looks/look.js";
import type { Masked } from "../stats/masking/counts.js";
import {
  type Analysis,
  analysesOf,
  comparatorsOf,
  furtherAnalysesOf,
  hasControls,
  partOf,
} from "../stats/sequential/analyses.js";
import type { Surveillance } from "../stats/sequential/monitor.js";
import { decisionOf, outcomeWord } from "../stats/sequential/sequential-test.js";
import { type TestName, testsOf } from "../stats/sequential/tests.js";
import {
  type Blocks,
  badge,
  type Column,
  caution,
  detail,
  gloss,
  heading,
  hint,
  list,
  strong,
  table,
  type Words,
} from "./blocks/blocks.js";
import { excessColumns } from "./excess.js";
import { sitesInText, totalText } from "./sites.js";
import type { TestPaths } from "./tests.js";
import { testsProgressText } from "./tests.js";
import { capitalised, countText, fixed, intervalText, percent, plural } from "./words/numbers.js";

type Shown = Masked<Look>;

const RECENT_LOOKS = 10;
const MAX_LOOKS = 1000;

const crossingWord = (analysis: Analysis): string => (analysis.decides ? "signal" : "warning");

/** Nothing, for a monitor that has only its deciding analysis. */
export function analysesBlocks(surveillance: Surveillance, look: Shown): Blocks {
  const analyses = analysesOf(surveillance);
  return (
    analyses.length > 1 && [
      heading(`The analyses at look ${look.look}`),
      table<Analysis>(
        "Analyses",
        [
          { label: "Analysis", cell: ({ words }) => [strong(words.title), gloss(words.about)] },
          {
            label: "Tests",
            cell: (analysis) => {
              const part = partOf(look, analysis);
              return [
                testsProgressText(surveillance, part ?? {}, crossingWord(analysis)),
                part?.notEvaluated && [" ", badge("warning", "not evaluated")],
              ];
            },
          },
          {
            label: "Relative incidence (95%)",
            kind: "tight",
            cell: (analysis) => {
              const soFar = partOf(look, analysis)?.soFar;
              return soFar ? intervalText(soFar) : "could not be fitted";
            },
          },
        ],
        analyses,
      ),
    ]
  );
}

/** What the table of looks has no room for. */
export function comparatorsBlocks(look: Shown): Blocks {
  const rows = comparatorsOf(look).map((analysis) => ({ ...analysis.words, ...partOf(look, analysis) }) as Row);
  type Row = Masked<LookPart> & Analysis["words"];
  if (rows.length === 0) return undefined;
  return [
    heading(`The comparators at look ${look.look}`),
    table<Row>(
      "Comparators",
      [
        { label: "Comparator", cell: ({ title }) => title },
        !look.pooled && { label: "Matched by", cell: ({ matchedBy }) => matchedBy?.join(", ") },
        { label: "In window", kind: "number", cell: ({ soFar }) => countText(soFar?.targetEvents ?? null) },
        { label: "Expected", kind: "number", cell: ({ soFar }) => fixed(soFar?.expectedEvents ?? null, 1) },
        { label: "Rate ratio (95%)", kind: "tight", cell: ({ soFar }) => soFar && intervalText(soFar) },
        rows.some(({ calibration }) => calibration) && {
          label: "With its controls' bias",
          kind: "tight",
          cell: ({ calibration: own }) =>
            own?.status === "ok" ? `${fixed(own.ri)} (${fixed(own.lower)} to ${fixed(own.upper)})` : "too few controls",
        },
      ],
      rows,
    ),
  ];
}

/** A comparator that can compare little of the window is blind, and its quiet must not reassure. */
export function uncomparedCautions(look: Shown): Blocks {
  return comparatorsOf(look).map((analysis) => {
    const { uncompared = 0 } = (partOf(look, analysis) ?? {}) as Masked<LookPart>;
    return (
      uncompared >= 0.2 &&
      caution(`About ${percent(uncompared, 0)} of the window's days are left out of ${analysis.words.basis}.`, [
        analysis.comparator?.design === "known-rates"
          ? "No rate is given for those people or months."
          : "Their strata had nobody to compare them with, so it says nothing of those days.",
      ])
    );
  });
}

/** Each test with its boundaries, and what the further analyses' columns are. */
function testsKey(surveillance: Surveillance): Blocks {
  const further = furtherAnalysesOf(surveillance).map(({ words }) => words);
  const uncalibrated = furtherAnalysesOf(surveillance)
    .map((analysis) => (hasControls(analysis) ? "" : `; the ${analysis.words.title.toLowerCase()} does not`))
    .join("");
  const lines = [
    ...testsOf(surveillance).map(([test, settings]) => test.summary(settings)),
    ...(surveillance.calibrated ? [`The tests allow for the negative controls' bias${uncalibrated}.`] : []),
    ...further.map(
      ({ short, basis }) =>
        `The "${capitalised(short)}" columns are the same tests on ${basis}, which raise an early warning and not a signal.`,
    ),
  ];
  return list(lines);
}

function testCell(look: Shown, analysis: Analysis, test: TestName): Words {
  const part = partOf(look, analysis);
  const state = part?.[test];
  if (!state) return undefined;
  const { decides = false } = analysis;
  // The deciding analysis says this in the column of its estimate.
  if (part.notEvaluated && !decides) return "not evaluated";
  const outcome = decides
    ? outcomeWord(state) || (look.awaitingControls && "waiting")
    : { signal: "warning", "no-signal": "ended", continue: "" }[decisionOf(state)];
  return [outcome && [strong(outcome), " "], fixed(state.statistic)];
}

function testColumns(surveillance: Surveillance, analysis: Analysis): Column<Shown>[] {
  const { decides = false } = analysis;
  return testsOf(surveillance).flatMap(([{ name, label, setsBoundary, boundaries, reads }, settings]) => {
    const columns: Column<Shown>[] = [
      {
        label: decides ? label : `${capitalised(analysis.words.short)} ${label}`,
        kind: "number",
        cell: (look) => testCell(look, analysis, name),
      },
    ];
    if (decides && setsBoundary?.(settings)) {
      const cell = ({ [name]: state }: Shown): Words => {
        const value = state && boundaries(settings, state).signal.value;
        return state && fixed(value === Infinity ? null : value);
      };
      columns.push({ label: "Boundary", kind: "number", cell });
    }
    return decides && reads?.(settings) === "information" ? [...columns, INFORMATIVE] : columns;
  });
}

/** Empty for a look that was stored without the count. */
const INFORMATIVE: Column<Shown> = {
  label: "Informative",
  kind: "number",
  cell: ({ maxSprt }) => maxSprt?.informativeEvents !== undefined && countText(maxSprt.informativeEvents),
};

function looksTable(name: string, surveillance: Surveillance, looks: readonly Shown[]): Blocks {
  if (looks.length === 0) return undefined;
  const counted = !looks.every(({ pooled }) => pooled?.rounded);
  const cumulative = surveillance.accumulate === "cumulative";
  const count = (label: string, key: "cases" | "events" | "newEvents" | "targetEvents"): Column<Shown> | false =>
    counted && { label, kind: "number", cell: (look) => countText(look[key]) };
  const { doses, excess } = excessColumns(looks, (look) => look, " so far");
  return table<Shown>(
    name,
    [
      { label: "Look", cell: ({ look }) => look },
      { label: "Through", kind: "tight", cell: ({ through }) => through },
      looks[0].pooled && {
        label: "Sites up to date",
        kind: "number",
        cell: ({ pooled }) => pooled && sitesInText(pooled),
      },
      doses,
      count("Cases", "cases"),
      count("Events", "events"),
      // A cumulative look's own counts are those so far, and an interval's events are all new.
      cumulative ? count("New", "newEvents") : count("In window", "targetEvents"),
      {
        label: cumulative ? "In window" : "In window so far",
        kind: "number",
        cell: (look) => totalText(look, "targetEvents"),
      },
      counted && {
        label: cumulative ? "Expected" : "Expected so far",
        kind: "number",
        cell: ({ soFar }) => fixed(soFar.expectedEvents, 1),
      },
      {
        label: "Relative incidence so far (95%)",
        kind: "tight",
        cell: (look) => (look.notEvaluated ? strong("NOT EVALUATED") : intervalText(look.soFar)),
      },
      excess,
      ...analysesOf(surveillance).flatMap((analysis) => testColumns(surveillance, analysis)),
    ],
    looks,
    "scroll",
  );
}

/**
 * The looks on today's records, and after them the stored ones where those differ. A page starts with the newest and
 * folds the rest away. A terminal ends with the newest, next to the prompt.
 */
export function looksBlocks({ surveillance, looks, restated }: TestPaths): Blocks {
  const today = restatedPath({ stored: looks, restated });
  const earlier = today.slice(-MAX_LOOKS, -RECENT_LOOKS);
  const newestFirst = (name: string, some: readonly Shown[]): Blocks =>
    looksTable(name, surveillance, some.toReversed());
  return [
    heading(restated ? "Looks, on today's records" : "Looks"),
    detail(hint("A look is one analysis of the data up to a date. The newest comes first.")),
    testsKey(surveillance),
    detail(
      [
        newestFirst("Latest looks", today.slice(-RECENT_LOOKS)),
        earlier.length > 0 && detail(newestFirst("Earlier looks", earlier), plural(earlier.length, "earlier look")),
      ],
      undefined,
      looksTable("Looks", surveillance, today),
    ),
    restated &&
      detail(newestFirst("Stored looks", looks.slice(-MAX_LOOKS)), "The looks as stored", [
        heading("The looks as stored"),
        looksTable("Stored looks", surveillance, looks),
      ]),
  ];
}
