import type { Day } from "../day.js";
import { Controls, controlProfile } from "../fit/systematic-error.js";
import { withModel } from "../models/declaration.js";
import { standard } from "../models/standard.js";
import { type CaseSeries, type Clip, selectCases } from "../timeline/case-series.js";
import type { CodeSet } from "../timeline/code-set.js";
import type { Records } from "../timeline/records.js";
import type { Study } from "../timeline/study.js";
import type { Accumulation } from "./sequential-test.js";
import type { TestSettings } from "./tests.js";

/** Weeks are held as days, and years as months. */
export interface Period {
  readonly count: number;
  readonly unit: "day" | "month";
}

export interface Surveillance extends TestSettings {
  readonly start: Day;
  readonly end?: Day;
  readonly every: Period;
  readonly dataLagDays: number;
  readonly target: string;
  readonly accumulate: Accumulation;
  /** Whether the same tests also run on the standard model, which is quicker than a guarded one and easier to fool. */
  readonly earlyWarning?: boolean;
  /** Whether the tests allow for the negative controls' bias. */
  readonly calibrated?: boolean;
}

/** Everything that decides a monitor's looks, given the records. */
export interface Analysis {
  readonly study: Study;
  readonly surveillance: Surveillance;
  /** Outcomes that the exposure cannot cause, analysed as the real one is. */
  readonly negativeControls?: readonly CodeSet[];
}

/** The first stage of a monitor with an early warning: the standard model, on the same steps and with the same tests. */
export function earlyWarningOf({ study, surveillance }: Analysis): Analysis {
  return {
    study: withModel(study, standard, {}),
    surveillance: { ...surveillance, earlyWarning: undefined, calibrated: undefined },
  };
}

export function controlStudies({ study, negativeControls = [] }: Analysis): Study[] {
  return negativeControls.map((codes) => ({ ...study, outcome: { ...study.outcome, ...codes } }));
}

export function controlSeries(analysis: Analysis, records: Records, clip: Clip): CaseSeries[] {
  return controlStudies(analysis).map((study) => selectCases(records, study, clip));
}

export function fitControls(analysis: Analysis, records: Records, clip: Clip): Controls {
  return new Controls(
    controlSeries(analysis, records, clip).map((each) => controlProfile(each, analysis.surveillance.target)),
  );
}
