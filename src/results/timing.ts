/** When events come after a dose: their counts, and the risk curve. */

import type { LagPoint } from "../stats/convsccs/curves.js";
import type { Masked } from "../stats/masking/counts.js";
import type { CurveNote } from "../stats/review/risk-curve.js";
import type { DaysSinceDose } from "../stats/review/since-dose.js";
import type { WindowScan } from "../stats/review/window-scan.js";
import type { Window } from "../stats/timeline/study.js";
import { type Blocks, type Chart, caution, paragraph } from "./blocks/blocks.js";
import { HIGHEST_RATIO, listText, plural, pText, rangeText, ratioText } from "./words/numbers.js";

export interface Curve {
  readonly exposure: string;
  readonly points: readonly LagPoint[];
  readonly notes: readonly CurveNote[];
}

const LAG_CURVE_CAUTION =
  "Read it for its shape: it is smoothed and drawn towards 1, so few events give a flat line, and its 95% band tends to be too narrow.";

const NOTES: Readonly<Record<CurveNote, string>> = {
  guarded: "It uses no dose that came after an event, so cancelled doses cannot raise it.",
  weekdays: "It allows for the days of the week.",
  strata: "Each stratum has its own steps.",
  "no-strata":
    "Unlike the test, it does not allow for strata, as there are too many: a group's own season or outbreak can raise it.",
  "after-first-dose": "It uses only the days after a first dose, where the cases are all vaccinees.",
  "first-events": "It counts first events only.",
  "fine-steps": "Fine steps stand in for the semiparametric baseline.",
  "no-other-terms": "It does not allow for interactions, or for exposures that the study does not name.",
  pooled: "It is of all doses and subgroups together.",
  convsccs: "It was found with no window given.",
};

const daysText = (from: number, to: number): string => (from === to ? `day ${from}` : `days ${from} to ${to}`);

function peakSentence({ exposure, points }: Curve): string {
  const { from, to, ri, lower, upper } = points.reduce((a, b) => (b.ri > a.ri ? b : a));
  return `The risk curve of ${exposure} is highest on ${daysText(from, to)}, at ${ratioText(ri)} (${rangeText(lower, upper)}).`;
}

/** What the curve shows, and how to read it. */
export function curveBlocks(curve: Curve): Blocks {
  const { points, notes } = curve;
  const raised: { from: number; to: number }[] = [];
  for (const { from, to } of points.filter(({ lower }) => (lower ?? 0) > 1)) {
    const last = raised.at(-1);
    if (last?.to === from - 1) last.to = to;
    else raised.push({ from, to });
  }
  const sentences = [
    peakSentence(curve),
    raised.length > 0
      ? `Its 95% band lies above 1 on ${listText(raised.map(({ from, to }) => daysText(from, to)))}.`
      : "Its 95% band is nowhere above 1; single days need more events than a whole window does.",
    `It stops at day ${points[points.length - 1].to}.`,
    ...notes.map((note) => NOTES[note]),
  ];
  return [
    paragraph(sentences.join(" ")),
    notes.includes("convsccs")
      ? caution("This curve comes from ConvSCCS.", [LAG_CURVE_CAUTION])
      : paragraph(
          "The days compared with are those of the study's comparison window, if it has one, and else those outside the curve and its windows. Smoothing rounds off a sudden change.",
        ),
  ];
}

export function windowScanBlocks({ days, cluster }: Masked<WindowScan>): Blocks {
  const searched = `A search of all windows within ${daysText(days.from, days.to)} after a dose`;
  const blind = "It compares those days with each other, so it misses a risk that is even over them.";
  if (!cluster) return paragraph(`${searched} finds none with an excess. ${blind}`);
  const { from, to, events, expectedEvents, p } = cluster;
  return paragraph(
    `${searched} finds ${p <= 0.05 ? "the excess" : "no more than chance would give. The strongest is"} on ${daysText(from, to)}`,
    events !== null &&
      expectedEvents !== null &&
      `, with ${plural(events, "event")} where ${expectedEvents.toFixed(1)} were expected`,
    ` (p = ${pText(p)}). That p allows for the search, for the seasons and for events that cancel doses.`,
    p > 0.05 && ` ${blind}`,
  );
}

/** A chart draws a value beyond its scale at the edge. */
export function scaleText(points: readonly LagPoint[]): string {
  const peak = Math.max(...points.map(({ ri }) => ri));
  return peak > HIGHEST_RATIO ? ` The scale stops at ${HIGHEST_RATIO}, and the curve reaches ${ratioText(peak)}.` : "";
}

function reachText(shown: string, last: number, window: Window | undefined): string {
  const longer = window && (window.to > last || window.toAnchor === "end");
  return `${shown} stops at day ${last}, ${longer ? "though the window can go on beyond it" : "and says nothing of later days"}.`;
}

export function curveChart(curve: Curve, window: Window | undefined): Chart {
  return {
    title: `Risk curve of ${curve.exposure}`,
    explanation: `The relative incidence by days since ${curve.notes.includes("convsccs") ? "a" : "the latest"} dose, with its 95% band. ${reachText("It", curve.points[curve.points.length - 1].to, window)}${scaleText(curve.points)}`,
    draw: ({ riskCurveChart }) => riskCurveChart(peakSentence(curve), curve.points, window),
  };
}

export function eventsChart(
  exposure: string,
  days: readonly Masked<DaysSinceDose>[],
  window: Window | undefined,
): Chart {
  const masked = days.some(({ events }) => events === null);
  return {
    title: `Events by time since a dose of ${exposure}`,
    explanation: `Bars are events. The line is what the same cases would give with no effect of the exposure, under the standard model. ${reachText("The chart", days[days.length - 1].to, window)}${masked ? " A star is a masked count." : ""}`,
    draw: ({ sinceDoseChart }) => sinceDoseChart(days, window),
  };
}
