import type { Calibration } from "../checks/calibration.js";
import type { CheckName, Diagnostic } from "../checks/diagnostic.js";
import { modelSeries } from "../fit/fit.js";
import { recordChecks } from "../fit/record-checks.js";
import { type CaseSeries, selectCases } from "../timeline/case-series.js";
import type { Reanalysis } from "./refit.js";
import type { SensitivityName, Variant } from "./variants.js";

/** A diagnostic that failed and that no refit answers, a refit that gave no answer, or a calibrated interval that holds 1. */
export type Doubt = CheckName | "calendar" | "guarded" | "calibration";

/** The refits that do without what a diagnostic checks. If one of them holds, the failure does not explain the excess. */
export const ANSWERED_BY: Readonly<Partial<Record<CheckName, readonly SensitivityName[]>>> = {
  "time-trend": ["calendar"],
  "pre-exposure": ["guarded", "event-dependent-exposure"],
  "later-doses": ["guarded", "event-dependent-exposure"],
  "end-of-observation": ["guarded", "event-dependent-observation"],
  "ends-at-event": ["guarded", "event-dependent-observation"],
};

interface Findings {
  readonly sensitivity: readonly Reanalysis<SensitivityName>[];
  readonly diagnostics: readonly Diagnostic[];
  readonly calibration?: Calibration;
}

export function doubtsOf(
  { records, clip }: CaseSeries,
  { sensitivity, diagnostics, calibration }: Findings,
  guarded: () => ReturnType<Variant>,
): Doubt[] {
  // The guarded model mends only the early ends that it knows to be deaths.
  const deathsExplainEnds = (): boolean => {
    const plan = guarded();
    if (!records.death || typeof plan !== "object") return false;
    return recordChecks(modelSeries(selectCases(records, plan.study, clip))).some(
      ({ check, result }) => check === "ends-at-event" && result === "pass",
    );
  };
  const calibrated = calibration?.status === "ok" ? calibration.lower : null;
  const isAnswered = (check: CheckName): boolean => {
    if (check === "systematic-error") return (calibrated ?? 0) > 1;
    const holds = sensitivity.some(
      ({ analysis, bearing }) => bearing === "holds" && ANSWERED_BY[check]?.includes(analysis),
    );
    return holds && (!["end-of-observation", "ends-at-event"].includes(check) || deathsExplainEnds());
  };
  // Seasons and cancelled doses make most false signals, so an excess does not hold up while either goes untested.
  const silent = (["calendar", "guarded"] as const).filter((name) =>
    sensitivity.some(
      ({ analysis, status, bearing }) => analysis === name && (status === "failed" || bearing === "uninformative"),
    ),
  );
  return [
    ...diagnostics.filter(({ check, result }) => result === "fail" && !isAnswered(check)).map(({ check }) => check),
    ...silent,
    ...((calibrated ?? Infinity) <= 1 ? (["calibration"] as const) : []),
  ];
}
