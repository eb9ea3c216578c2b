import { unlessUnconverged } from "../../errors.js";
import { type Calibration, calibrate } from "../checks/calibration.js";
import { diagnose } from "../checks/diagnose.js";
import type { Diagnostic } from "../checks/diagnostic.js";
import type { ControlSummary } from "../fit/systematic-error.js";
import { Target, type TargetSummary } from "../fit/target.js";
import { NO_PROFILE, type ProfileInterval, type WaldInterval, waldInterval } from "../models/intervals.js";
import { eValueField, type WithEValue } from "../sequential/e-value.js";
import { type Analysis, fitControls } from "../sequential/monitor.js";
import { clipOfInterval, clipSoFar } from "../sequential/schedule.js";
import { earlyTargetOf, type LookTests, type Tested, testLook } from "../sequential/test-look.js";
import { newSignals } from "../sequential/tests.js";
import { type CaseSeries, type Exclusions, selectCases } from "../timeline/case-series.js";
import type { Records } from "../timeline/records.js";
import { type EarlierTotals, totalsAfter } from "./earlier-totals.js";
import type { Pooled } from "./pooled.js";

export type { LookTests };

export interface Look extends LookTests, WithEValue {
  /** Events on the days that this look adds. */
  readonly newEvents: number;
  /** From the monitor's start, however it accumulates. */
  readonly soFar: TargetSummary;
  readonly exclusions: Exclusions;
  /** These two are also on everything so far. */
  readonly diagnostics: readonly Diagnostic[];
  readonly calibration?: Calibration;
  readonly earlyWarning?: EarlyWarning;
  /** At a hub. */
  readonly pooled?: Pooled;
  /** For masking, which removes it. A first look has none, nor has one that release 1 stored. */
  readonly earlierTotals?: EarlierTotals;
}

/** The standard model's view of a guarded look. Its counts are the look's own. */
export interface EarlyWarning extends Tested {
  readonly soFar?: WaldInterval & ProfileInterval;
  /** At a look where one of its tests crosses to a signal. */
  readonly diagnostics?: readonly Diagnostic[];
}

/**
 * The look after `previous`, with what a reader needs beside the decisions, and its cases so far. `fitted` are its
 * controls, if they have been fitted already.
 */
export function takeLook(
  analysis: Analysis,
  records: Records,
  previous?: LookTests & Partial<Pick<Look, "soFar" | "exclusions" | "earlierTotals">>,
  fitted?: ControlSummary,
): { look: Look; cases: CaseSeries } {
  const { study, surveillance } = analysis;
  const clip = clipSoFar(surveillance, (previous?.look ?? 0) + 1);
  const controls = fitted ?? fitControls(analysis, records, clip);
  const { tests, own, selected, target, earlyTarget } = testLook(analysis, records, previous, controls);
  const cases = surveillance.accumulate === "cumulative" ? selected : selectCases(records, study, clip);
  const whole = cases === selected ? target : new Target(cases, surveillance.target);
  const soFar = unlessUnconverged<TargetSummary>(
    () => whole.summary(),
    () => ({ ...whole.counts(), expectedEvents: null, ...waldInterval({ status: "unidentified" }), ...NO_PROFILE }),
  );
  const calibration =
    controls.count > 0 ? calibrate(controls, { surveillance, target: whole, soFar, tests, previous }) : undefined;
  const { from } = clipOfInterval(surveillance, tests.look);
  const look: Look = {
    ...tests,
    ...eValueField(surveillance, own, previous),
    newEvents: target.series.events.day.reduce((count, day) => count + (day >= from ? 1 : 0), 0),
    soFar,
    exclusions: target.series.exclusions,
    diagnostics: diagnose(cases, surveillance.target, calibration, whole),
    calibration,
    ...(previous?.soFar && {
      earlierTotals: totalsAfter(
        previous.earlierTotals ?? {},
        previous.soFar,
        surveillance.accumulate === "cumulative" ? previous.exclusions : undefined,
      ),
    }),
    ...(tests.earlyWarning && {
      earlyWarning: {
        ...tests.earlyWarning,
        ...describeEarly(
          earlyTarget && cases === selected ? earlyTarget : earlyTargetOf(cases, surveillance),
          surveillance.target,
          newSignals(tests.earlyWarning, previous?.earlyWarning).length > 0,
        ),
      },
    }),
  };
  return { look, cases };
}

function describeEarly(target: Target, term: string, signals: boolean): Pick<EarlyWarning, "soFar" | "diagnostics"> {
  return {
    soFar: unlessUnconverged(
      () => target.interval(),
      () => undefined,
    ),
    ...(signals && { diagnostics: diagnose(target.series, term, undefined, target) }),
  };
}
