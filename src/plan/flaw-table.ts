/** How a monitor fares under each flaw of real records, as part of its plan. */

import { type Blocks, caution, hint, list, paragraph, table } from "../results/blocks/blocks.js";
import { percent, plural } from "../results/words/numbers.js";
import type { FlawResult, FlawRow, FlawTable } from "../stats/planning/flaw-table.js";
import { type Analysis, analysesOf, decidingOf, EARLY_WARNING, partOf } from "../stats/sequential/analyses.js";
import { testNamed } from "../stats/sequential/tests.js";
import type { FlawStrengths } from "../stats/simulation/flaws.js";

const MARKS = { within: "", unclear: " ?", broken: " !" };
const whole = (share: number): string => percent(share, 0);

function meanings(strengths: FlawStrengths): Record<FlawRow["flaw"], string> {
  const { season, outbreak, deferral, cancellation, deaths, lateRecords } = strengths;
  const { regions, ageOutbreak, weekdays, vaccineesOnly, leaving, duplicateDoses, givenTogether } = strengths;
  const { frailFirst, codingDrift } = strengths;
  const peak = ({ peakDay }: { peakDay?: number }): string =>
    peakDay === undefined ? "mid-campaign" : `on day ${peakDay}`;
  return {
    none: "",
    season: `${season.ratio}-fold, highest ${peak(season)}`,
    outbreak: `${outbreak.ratio}-fold, highest ${peak(outbreak)}`,
    deferral: `${whole(deferral.share)} put doses off for ${plural(deferral.days, "day")}`,
    cancellation: `${whole(cancellation.share)} take no further dose`,
    deaths: `${whole(deaths.share)} die, after about ${plural(deaths.meanDays, "day")}`,
    lateRecords: `events arrive about ${plural(lateRecords.meanDays, "day")} late`,
    regions: `${plural(regions.gapDays, "day")} apart, with ${regions.ratio}-fold winters`,
    ageOutbreak: `${ageOutbreak.ratio}-fold in the young, in their turn`,
    weekdays: `${weekdays.ratio}-fold on working days`,
    vaccineesOnly: `${whole(vaccineesOnly.share)} cancel dose 1, and go unseen`,
    leaving: `${whole(leaving.share)} leave, after about ${plural(leaving.meanDays, "day")}`,
    duplicateDoses: `${whole(duplicateDoses.share)} of doses are recorded twice`,
    givenTogether: `${whole(givenTogether.share)} get a ${givenTogether.ratio}-fold harm with it`,
    frailFirst: `${whole(frailFirst.share)} have ${frailFirst.ratio}-fold rates, and go first`,
    codingDrift: `${codingDrift.ratio}-fold as many are coded as before`,
    all: "these together",
  };
}

function cellText({ falseSignals, verdict, power, medianDays }: FlawResult): string {
  const falsely = `${percent(falseSignals.value, 1)}${MARKS[verdict]}`;
  return power ? `${falsely}, ${whole(power.value)}, ${medianDays?.value ?? "-"}` : falsely;
}

/** One test of one analysis, in each row. The first row has no flaw. */
interface TestColumn {
  readonly label: string;
  readonly results: readonly FlawResult[];
}

/** A threshold that is too low without any flaw is not the flaws' doing, unless they make it clearly worse. */
function flawsThatBreak({ results }: TestColumn, rows: readonly FlawRow[]): string[] {
  const [{ falseSignals: clean, verdict: cleanVerdict }] = results;
  return results.flatMap(({ falseSignals: { value, se }, verdict }, row) => {
    const worse = cleanVerdict !== "broken" || value - clean.value > 2 * Math.hypot(se, clean.se);
    return verdict === "broken" && worse ? [rows[row].flaw] : [];
  });
}

/** False for a test that kept within its limit. */
function breachText(column: TestColumn, rows: readonly FlawRow[]): string | false {
  const { label, results } = column;
  const limit = limitText(column);
  const flaws = flawsThatBreak(column, rows).join(", ");
  if (results[0].verdict === "broken") {
    return `${label} breaks ${limit} even with no flaw${flaws && `, and by more under: ${flaws}`}.`;
  }
  if (flaws) return `${label} breaks ${limit} under: ${flaws}.`;
  return (
    results.some(({ verdict }) => verdict !== "within") && `${label} may break ${limit}; raise --flaw-runs to tell.`
  );
}

function limitText({ results }: TestColumn): string {
  return `its limit of ${percent(results[0].limit, 1)} false signals`;
}

/** What to do where a flaw fools an analysis. */
function adviceText(analysis: Analysis, deciding: Analysis, guarded: boolean, flaws: readonly string[]): string {
  if (!analysis.decides)
    return `So an early warning from ${analysis.words.basis} is a reason to look closer. Trust ${deciding.words.basis} for a signal.`;
  if (analysis.comparator)
    return "If your records may have those flaws, leave out `decidedBy`, so that the study's model decides.";
  const product = flaws.includes("givenTogether")
    ? "A product that is given with this one must be among the study's exposures. "
    : "";
  if (guarded) return `${product}The model is guarded already, so plan its thresholds under those flaws, with --flaws.`;
  return (
    product +
    [
      "Thresholds planned without the flaws do not mend this. Use `model: guarded` in the study, which is built for them.",
      `Its early warning, from ${EARLY_WARNING.words.basis}, can still come sooner.`,
    ].join(" ")
  );
}

function resultsByAnalysis(row: FlawRow): Map<Analysis, readonly FlawResult[]> {
  const resultsOf = (analysis: Analysis): readonly FlawResult[] => {
    const part = partOf(row, analysis) as FlawRow | readonly FlawResult[];
    return "tests" in part ? part.tests : part;
  };
  return new Map(analysesOf(row).map((analysis) => [analysis, resultsOf(analysis)]));
}

function verdictBlocks({ rows, guarded }: FlawTable, analysis: Analysis): Blocks {
  const { short, title } = analysis.words;
  const owner = analysis.comparator
    ? `${title}: the `
    : !analysis.decides
      ? `The ${title.toLowerCase()}'s `
      : guarded
        ? `The ${short} `
        : "";
  const columns = rows[0].tests.map(({ test }, at) => ({
    label: owner + testNamed(test).label,
    results: rows.flatMap((row) => resultsByAnalysis(row).get(analysis)?.[at] ?? []),
  }));
  const breaches = columns.map((column) => breachText(column, rows));
  const flaws = columns.flatMap((column) => flawsThatBreak(column, rows));
  return [
    list(columns.map((column, at) => !breaches[at] && `${column.label} kept within ${limitText(column)}.`)),
    breaches.map((breach) => breach !== false && caution(breach)),
    flaws.length > 0 && paragraph(adviceText(analysis, decidingOf(rows[0]), guarded, flaws)),
  ];
}

export function flawTableBlocks(flaws: FlawTable): Blocks {
  const { rows, strengths, runs, runsWithEffect, relativeIncidence } = flaws;
  const meaning = meanings(strengths);
  const analyses = analysesOf(rows[0]);
  const lines = rows.flatMap((row) =>
    [...resultsByAnalysis(row)].map(([analysis, results]) => ({ flaw: row.flaw, analysis, results })),
  );
  return [
    paragraph(
      `With the flaws of real records, and the written thresholds. Cells are false signals in ${plural(runs, "run")}`,
      relativeIncidence !== null &&
        `, then power and median days to signal in ${runsWithEffect}, at a true RI of ${relativeIncidence}`,
      ".",
    ),
    table<(typeof lines)[number]>(
      "The tests under each flaw",
      [
        { label: "Flaw", cell: ({ flaw, analysis }) => analysis.decides && flaw },
        { label: "Strength", cell: ({ flaw, analysis }) => analysis.decides && meaning[flaw] },
        analyses.length > 1 && {
          label: "Analysis",
          cell: ({ analysis }) => analysis.words.title.replace(/^./, (first) => first.toLowerCase()),
        },
        ...rows[0].tests.map(({ test }, at) => ({
          label: testNamed(test).label,
          cell: ({ results }: (typeof lines)[number]) => cellText(results[at]),
        })),
      ],
      lines,
    ),
    hint("!: above the goal's limit, beyond Monte Carlo error. ?: above it, within that error. -: under half signal."),
    analyses.map((analysis) => verdictBlocks(flaws, analysis)),
  ];
}
