import type { Registry } from "prom-client";
import type { Calibrated } from "../stats/checks/calibration.js";
import type { LookPart } from "../stats/looks/look.js";
import type { Masked } from "../stats/masking/counts.js";
import { limitsOf } from "../stats/models/intervals.js";
import type { Effect } from "../stats/review/verdict.js";
import { furtherAnalysesOf, partOf, SWITCHED_ANALYSES } from "../stats/sequential/analyses.js";
import { showsSignal, TESTS, testNamed } from "../stats/sequential/tests.js";
import type { MonitorOverview } from "../store/overview.js";
import { addGauges, type GaugeOf } from "./gauges.js";

/** The gauges read `shown`, the latest look on today's records with its small counts masked. */
export type Shown = Omit<MonitorOverview, "latest">;

export const SECONDS_PER_DAY = 86_400;

function calibrated({ shown }: Shown): Calibrated | undefined {
  return shown?.calibration?.status === "ok" ? shown.calibration : undefined;
}

function ratioOf(soFar: Effect | undefined): number | null | undefined {
  const status = soFar?.status;
  return status === "infinite" ? Infinity : status === "zero" ? 0 : soFar?.ri;
}

type MonitorGauge = GaugeOf<Shown>;

const TEST_GAUGES = TESTS.flatMap((test) =>
  test.gauges.map(
    ({ name, help, read }): MonitorGauge => [
      name,
      help,
      ({ monitor, shown }) => {
        const settings = monitor.surveillance[test.name];
        return settings && read(settings, shown?.[test.name]);
      },
    ],
  ),
);

const ANALYSIS_GAUGES = SWITCHED_ANALYSES.flatMap((analysis): MonitorGauge[] => {
  const prefix = analysis.name.replace(/[A-Z]/g, "_$&").toLowerCase();
  const { basis } = analysis.words;
  return [
    ...TESTS.map(
      ({ name, label }): MonitorGauge => [
        `${prefix}_${name.toLowerCase()}_statistic`,
        `The ${label} statistic on ${basis}.`,
        ({ monitor: { surveillance }, shown }) =>
          surveillance[analysis.name] && surveillance[name] && (partOf(shown, analysis)?.[name]?.statistic ?? 0),
      ],
    ),
    // These two may set their boundaries look by look, so each analysis has its own.
    ...(["maxSprt", "cusum"] as const).map(testNamed).map(
      ({ name, label, boundaries }): MonitorGauge => [
        `${prefix}_${name.toLowerCase()}_threshold`,
        `The boundary at which the ${label} on ${basis} warns.`,
        ({ monitor: { surveillance }, shown }) => {
          const settings = surveillance[analysis.name] && surveillance[name];
          return settings && boundaries(settings, partOf(shown, analysis)?.[name]).signal.value;
        },
      ],
    ),
  ];
});

type ComparatorGauge = GaugeOf<Masked<LookPart> & Pick<Shown, "monitor">>;

/** The gauges with one series for each comparator of each monitor, from its first look on. */
const COMPARATOR_GAUGES: readonly ComparatorGauge[] = [
  ...TESTS.flatMap(({ name, label, boundaries }): ComparatorGauge[] => [
    [
      `comparator_${name.toLowerCase()}_statistic`,
      `The comparator's ${label} statistic.`,
      (part) => part[name]?.statistic,
    ],
    [
      `comparator_${name.toLowerCase()}_threshold`,
      `The boundary at which the comparator's ${label} crosses.`,
      (part) => {
        const settings = part.monitor.surveillance[name];
        return settings && boundaries(settings, part[name]).signal.value;
      },
    ],
  ]),
  ["comparator_crossed", "1 while one of the comparator's tests is past its upper boundary.", showsSignal],
  ["comparator_rate_ratio", "The comparator's rate ratio so far.", ({ soFar }) => ratioOf(soFar)],
  ["comparator_rate_ratio_lower", "The rate ratio's lower 95% limit.", ({ soFar }) => soFar && limitsOf(soFar)[0]],
  ["comparator_rate_ratio_upper", "The rate ratio's upper 95% limit.", ({ soFar }) => soFar && limitsOf(soFar)[1]],
  [
    "comparator_expected_events",
    "Events that the comparator expects so far in the window.",
    ({ soFar }) => soFar?.expectedEvents,
  ],
];

/** The gauges with one series for each monitor. */
export const MONITOR_GAUGES: readonly MonitorGauge[] = [
  ...TEST_GAUGES,
  [
    "early_warning",
    "1 while a further analysis has crossed its boundary and the deciding one has not.",
    (s) => (furtherAnalysesOf(s.monitor.surveillance).length > 0 ? s.state === "early-warning" : undefined),
  ],
  ...ANALYSIS_GAUGES,
  [
    "awaiting_controls",
    "1 while calibrated tests cannot signal, as too few negative controls are usable.",
    (s) => s.monitor.surveillance.calibrated && (s.shown?.awaitingControls ?? false),
  ],
  ["relative_incidence", "The target's relative incidence so far.", (s) => ratioOf(s.shown?.soFar)],
  [
    "relative_incidence_lower",
    "The relative incidence's lower 95% limit.",
    (s) => s.shown && limitsOf(s.shown.soFar)[0],
  ],
  [
    "relative_incidence_upper",
    "The relative incidence's upper 95% limit.",
    (s) => s.shown && limitsOf(s.shown.soFar)[1],
  ],
  [
    "calibrated_relative_incidence",
    "The relative incidence, allowing for the negative controls' bias.",
    (s) => calibrated(s)?.ri,
  ],
  [
    "diagnostics_failed",
    "Diagnostics that failed at the latest look.",
    (s) => s.shown?.diagnostics.filter(({ result }) => result === "fail").length,
  ],
  ["events", "Events so far.", (s) => s.shown?.soFar.events],
  ["target_events", "Events so far in the target window.", (s) => s.shown?.soFar.targetEvents],
  [
    "expected_target_events",
    "Events expected so far in the target window, with no effect.",
    (s) => s.shown?.soFar.expectedEvents,
  ],
  ["doses", "Doses given so far, where the monitor has denominators.", (s) => s.shown?.soFar.doses],
  ...(["estimate", "lower", "upper"] as const).map(
    (key): MonitorGauge => [
      `excess_per_million_doses${key === "estimate" ? "" : `_${key}`}`,
      key === "estimate" ? "Excess events for each million doses so far." : `The ${key} 95% limit of the excess.`,
      (s) => s.shown?.soFar.excessPerMillionDoses?.[key],
    ],
  ),
  ["late_events", "Events that arrived after the look that covers them.", (s) => s.lateEvents],
  [
    "restated",
    "1 while the results shown are restated, as records have changed since their looks.",
    (s) => s.restated !== null,
  ],
  ["look_not_evaluated", "1 if the latest look's fit did not converge.", (s) => s.shown?.notEvaluated ?? false],
  ["looks", "Looks stored.", (s) => s.storedLooks],
  ["last_look_timestamp_seconds", "When the latest look was taken.", (s) => s.takenAt && s.takenAt.getTime() / 1000],
  [
    "next_look_timestamp_seconds",
    "Midnight UTC of the day the next look is due.",
    (s) => s.nextDue && s.nextDue * SECONDS_PER_DAY,
  ],
  ["look_duration_seconds", "How long the latest look took to read and fit.", (s) => s.seconds],
  ["look_waiting_for_data", "1 while a due look waits for its source.", (s) => s.waitingForData],
  ["look_failing", "1 if the last attempt at a look failed.", (s) => s.error !== null],
];

export const BY_MONITOR = { monitor: ({ monitor }: Pick<Shown, "monitor">): string => monitor.id };

export async function addMonitorGauges(registry: Registry, overviews: readonly Shown[]): Promise<void> {
  await addGauges(registry, overviews, BY_MONITOR, MONITOR_GAUGES);
  const parts = overviews.flatMap(({ monitor, shown }) =>
    (shown?.comparators ?? []).map((part) => ({ ...part, monitor })),
  );
  await addGauges(registry, parts, { ...BY_MONITOR, comparator: ({ name }) => name }, COMPARATOR_GAUGES);
}
