/** An inspection's charts of the months and of the reporting delay. */
import {
  type Blocks,
  type Chart,
  caution,
  charts,
  detail,
  heading,
  hint,
  list,
  paragraph,
  table,
} from "../../results/blocks/blocks.js";
import type { PlacedMonth } from "../../results/charts/record-charts.js";
import { countText, plural } from "../../results/words/numbers.js";
import type { Month } from "../../stats/masking/inspections.js";
import { MAX_DELAY_DAYS } from "../census.js";
import { counted } from "./count-blocks.js";
import { MIN_EVENTS } from "./delay.js";
import type { Inspection } from "./inspection.js";

const MONTHS_IN_BRIEF = 36;
// A gap of this many months, with a twentieth of the months or one beyond it, sets off stray dates.
const STRAY_GAP = 60;
const STRAY_SHARE = 0.05;

/** Of a month written as in "2021-03": the months since the year 0. */
function monthNumber(month: string): number {
  return Number(month.slice(0, -3)) * 12 + Number(month.slice(-2)) - 1;
}

/** Without the odd month in 1900 or 9999, which would squeeze the real ones into a line. */
function withoutStrays(months: readonly PlacedMonth[]): readonly PlacedMonth[] {
  const few = Math.max(1, months.length * STRAY_SHARE);
  let [from, to] = [0, months.length];
  for (let next = 1; next < months.length && months.length > 2; next++) {
    if (months[next].at - months[next - 1].at < STRAY_GAP) continue;
    if (next <= few) from = next;
    else if (months.length - next <= few) to = Math.min(to, next);
  }
  return months.slice(from, to);
}

/** Of the study's codes, if there is a study. */
export function monthsBlocks({ study, months: ofAllCodes, lastDay }: Inspection): Blocks {
  const [title, months] =
    study && !study.refusal
      ? ["The study's doses and events by month, among everyone", study.months]
      : ["Doses and events by month", ofAllCodes];
  if (months.length === 0) return false;
  const drawn = withoutStrays(months.map((month) => ({ ...month, at: monthNumber(month.month) })));
  const strays = months.length - drawn.length;
  const chart = (chartTitle: string, key: "doses" | "events"): Chart => ({
    title: chartTitle,
    explanation: drawn.some((month) => month[key] === null) && "A star marks a masked month.",
    draw: ({ monthsChart }) => monthsChart(drawn, key, lastDay ? monthNumber(lastDay.slice(0, -3)) : 0),
  });
  const numbers = (rows: readonly Month[]): Blocks =>
    table<Month>(
      title,
      [{ label: "Month", cell: ({ month }) => month }, counted("Doses", "doses"), counted("Events", "events")],
      rows,
      "scroll",
    );
  return [
    heading(title),
    detail([
      hint(
        "A fall in the last months often means that records are still on their way, and a sudden jump that coding changed.",
        strays > 0 && ` Only the table has ${plural(strays, "month")} far from the rest.`,
      ),
      charts(chart("Doses", "doses"), chart("Events", "events")),
    ]),
    detail(numbers(months), "The numbers", [
      numbers(months.slice(-MONTHS_IN_BRIEF)),
      months.length > MONTHS_IN_BRIEF &&
        hint(`The last ${MONTHS_IN_BRIEF} months that have any. --json and --html have all.`),
    ]),
  ];
}

export function delayBlocks({ reportingDelay: delay, study }: Inspection): Blocks {
  if (!delay) {
    return [
      heading("Reporting delay"),
      paragraph(
        "Not known. It needs events with a recorded_date after their day, or several imports. Ask how late records arrive, and set dataLagDays to that.",
      ),
    ];
  }
  const { count, median, p90, p95, p99, longer, shares, suggestedDataLagDays: lag } = delay;
  const events = `${plural(count, "event")}${study && !study.refusal ? " of the outcome" : ""}`;
  const dated = delay.from === "recorded_date";
  const set = study?.dataLagDays;
  const compared = lag !== null && set !== undefined;
  return [
    heading("Reporting delay"),
    list([
      `Of ${events}, half were ${dated ? "recorded" : "imported"} within ${plural(median, "day")}, 90% within ${p90}, 95% within ${p95} and 99% within ${p99}.`,
      dated
        ? "This allows for recent events that are still on their way, but not for waits longer than any seen."
        : "Events still on their way are not counted, so this runs low until the store is older than the longest waits.",
      longer !== 0 && `Left out, since they waited over ${MAX_DELAY_DAYS} days: ${countText(longer)}.`,
      lag === null
        ? `It takes ${MIN_EVENTS} events to suggest a dataLagDays.`
        : `With dataLagDays: ${lag}, a look would have 95% of its last day's events.`,
      compared && set >= lag && `The monitor has ${set}, which is enough.`,
    ]),
    compared &&
      set < lag &&
      caution(
        `The monitor has dataLagDays: ${set}, which is too short: a look would lack over 5% of its last day's events.`,
      ),
    charts(
      shares && {
        title: "Events recorded so far",
        explanation: "The dashed line is where 95% have arrived.",
        draw: ({ delayChart }) => delayChart(shares, p95, p99),
      },
    ),
  ];
}
