import type { Calibration } from "../stats/checks/calibration.js";
import type { Comparator } from "../stats/comparators/settings.js";
import { strataNamesOf, withStrata } from "../stats/denominators/at-risk.js";
import {
  type ControlFindings,
  type ControlSummary,
  Controls,
  findingsOf,
  summaryOf,
} from "../stats/fit/systematic-error.js";
import { type ProfilePoints, TabledProfile } from "../stats/fit/tabled-profile.js";
import {
  type FittedControls,
  type Look,
  type LookTests,
  lookAfter,
  type Measured,
  measureLook,
  takeLook,
} from "../stats/looks/look.js";
import { recordPrints } from "../stats/looks/record-prints.js";
import { controlProfile, type Protocol, type Surveillance } from "../stats/sequential/monitor.js";
import { type Clip, selectCases } from "../stats/timeline/case-series.js";
import type { Records } from "../stats/timeline/records.js";
import type { Study } from "../stats/timeline/study.js";
import { defineTasks } from "../stats/work.js";
import { analysesPart, controlsPart } from "./digest.js";

/** For `Workers` to load ahead of the first look. */
export const LOOK_TASKS = import.meta.url;

export const tasks = defineTasks(LOOK_TASKS, {
  fitLook,
  measure,
  measureInBrief,
  decide,
  fitControl,
  chooseStrata,
  weighControls,
  digestAnalyses,
  digestControls,
  recordPrints,
});

/** A study, and records that hold all its cases. */
export interface StudyRecords {
  readonly study: Study;
  readonly records: Records;
}

/** For each clip, the analyses' part of the data digest. */
function digestAnalyses({ study }: Protocol, records: Records, clips: readonly Clip[]): Uint8Array[] {
  return clips.map((clip) => analysesPart(selectCases(records, study, clip)));
}

function digestControls(controls: readonly StudyRecords[], clip: Clip): Uint8Array {
  return controlsPart(controls.map(({ records, study }) => selectCases(records, study, clip)));
}

function fitControl(
  { records, study }: StudyRecords,
  clip: Clip,
  target: string,
  compared?: Compared,
): ProfilePoints | undefined {
  const control = selectCases(records, study, clip);
  return controlProfile(compared ? withStrata(control, compared.strata) : control, target, compared?.comparator)
    ?.points;
}

/** A comparator, and the strata that it has at a look. */
export interface Compared {
  readonly comparator: Comparator;
  readonly strata: readonly string[];
}

function chooseStrata({ records, study }: StudyRecords, clip: Clip): string[] {
  return strataNamesOf(selectCases(records, study, clip));
}

function weighControls(profiles: readonly (ProfilePoints | undefined)[]): ControlFindings {
  return findingsOf(new Controls(profiles.map((points) => points && TabledProfile.through(points))));
}

/**
 * What is known of a look's controls, by the name of each analysis that has them: their fits, or an earlier calibration by
 * them, which is enough for plain tests.
 */
export type KnownControls = Readonly<Record<string, ControlFindings | Calibration>>;

function summaryOfKnown(controls: KnownControls): FittedControls {
  return ({ name }) => summaryOfOne(controls[name]);
}

function summaryOfOne(known: ControlFindings | Calibration): ControlSummary {
  if (!("status" in known)) return summaryOf(known);
  const summary = summaryOf({ count: known.controls, usable: known.usableControls });
  return known.status === "ok" ? { ...summary, suffice: true, likeliestBias: () => known.bias } : summary;
}

function fitLook(
  protocol: Protocol,
  records: Records,
  previous: LookTests | undefined,
  controls: KnownControls | undefined,
): Look & { readonly digestPart: Uint8Array } {
  const { look, cases } = takeLook(protocol, records, previous, controls && summaryOfKnown(controls));
  return { ...look, digestPart: analysesPart(cases) };
}

function measure(
  protocol: Protocol,
  records: Records,
  look: number,
  controls: KnownControls | undefined,
): { readonly measured: Measured; readonly digestPart: Uint8Array } {
  const { measured, cases } = measureLook(protocol, records, look, controls && summaryOfKnown(controls));
  return { measured, digestPart: analysesPart(cases) };
}

function measureInBrief(
  protocol: Protocol,
  records: Records,
  look: number,
  controls: KnownControls | undefined,
): Measured {
  return measureLook(protocol, records, look, controls && summaryOfKnown(controls), false).measured;
}

/** The looks after `previous`. A further analysis that newly signals is left with an empty list of diagnostics. */
function decide(surveillance: Surveillance, previous: LookTests | undefined, measured: readonly Measured[]): Look[] {
  const looks: Look[] = [];
  for (const each of measured) looks.push(lookAfter(surveillance, looks.at(-1) ?? previous, each, () => []));
  return looks;
}
