import type { Look } from "../stats/looks/look.js";
import type { Cluster } from "../stats/scan/clusters.js";
import type { ScanResult } from "../stats/scan/scan.js";
import type { RankedRow } from "../stats/screen/ranking.js";
import type { FurtherName } from "../stats/sequential/analyses.js";
import type { CrossingKind, TestName } from "../stats/sequential/tests.js";
import type { AboutMonitor, HealthFacts } from "./health-facts.js";
import type { DigestFacts, InProgramme, StandsOutFacts } from "./programme-facts.js";

/** Why a restated path differs from the stored one. It holds no count. */
export interface Reason {
  readonly cause: (typeof CAUSES)[number];
  readonly text: string;
}

export const CAUSES = [
  "undone-import",
  "added-code",
  "erasure",
  "shorter-data",
  "new-release",
  "late-records",
  "withdrawn-records",
  "changed-records",
  "late-site",
  "changed-site",
  "changed-settings",
  "other-products",
  "changed-denominators",
] as const;

interface Beside {
  /** The alert that was raised with this one and stands for both, which makes this one a notice. */
  readonly beside?: string;
}

export interface CrossingFacts extends AboutMonitor, Beside {
  readonly kind: CrossingKind;
  readonly look: Look;
  readonly statistic: number;
  readonly boundary: number;
  /** The relative incidence that the test was set to detect, if it has one. */
  readonly alternative?: number;
  /** On a signal: the flaws that the monitor's analysis does not allow for. */
  readonly openTo?: readonly string[];
  /** On "no signal": whether an early warning has been raised. */
  readonly warnedEarly?: boolean;
  /** On a signal of a programme's monitor. */
  readonly programme?: InProgramme;
}

export interface EarlyWarningFacts extends AboutMonitor, Beside, Pick<CrossingFacts, "programme"> {
  readonly kind: "early-warning";
  readonly look: Look;
  /** The first further analysis that crossed at this look, and the first of its tests that did. */
  readonly analysis: FurtherName;
  readonly test: TestName;
  readonly statistic: number;
  readonly boundary: number;
  /** How far the deciding analysis's tests have got, in words. */
  readonly guarded: string;
  /** Set when the warning is on the restated path, which `look` is then from. */
  readonly reasons?: readonly Reason[];
}

export interface RestatedFacts extends AboutMonitor, Beside, Pick<CrossingFacts, "programme"> {
  readonly kind: "restated-decision";
  /** The latest look, restated; or with `uncovered` the last stored one. */
  readonly look: Look;
  readonly test: TestName;
  /** A decision, or for a test that restarts the number of alarms. */
  readonly stored: string | number;
  readonly restated: string | number;
  readonly lateEvents: number;
  /** What staff had last been told. An alert that takes back an early warning has none. */
  readonly reported?: string | number;
  readonly reasons: readonly Reason[];
  /** For a test that restarts, the looks with an alarm: all that stand, and those that this alert adds and takes back. */
  readonly alarms?: { readonly standing: number[]; readonly added: number[]; readonly withdrawn: number[] };
  /** These two are set when the alert takes back an early warning: whose it was, and those of its warnings that remain. */
  readonly analysis?: FurtherName;
  readonly earlyWarnings?: readonly string[];
  /** The records cover no look at all. */
  readonly uncovered?: true;
  readonly openTo?: CrossingFacts["openTo"];
  readonly warnedEarly?: boolean;
}

/** Today's records would not have made a monitor stand out at any look. */
export interface StandsOutWithdrawnFacts extends AboutMonitor {
  readonly kind: "stands-out-withdrawn";
  /** The latest look on today's records; or with `uncovered` the last stored one. */
  readonly look: Look;
  readonly uncovered?: true;
  /** The alert that said it stood out. */
  readonly withdraws: string;
  readonly reasons: readonly Reason[];
}

export interface FindingFacts {
  readonly kind: "screen-finding";
  readonly title?: string;
  readonly through: string;
  readonly row: RankedRow;
  /** How many estimates the screen made. */
  readonly screened: number;
  /** A monitor to test it with, as YAML. */
  readonly followUp?: string;
}

export interface ClusterFacts extends Pick<ScanResult, "days" | "adjust"> {
  readonly kind: "scan-cluster";
  readonly title?: string;
  readonly through: string;
  readonly critical: number;
  readonly cluster: Cluster;
  /** Why the look could not see well, if it could not. */
  readonly blindness?: string;
}

/** Everything that an alert says, kept unmasked and unworded, so that it reads the same when its monitor is gone. */
export type AlertFacts =
  | CrossingFacts
  | EarlyWarningFacts
  | RestatedFacts
  | FindingFacts
  | ClusterFacts
  | HealthFacts
  | StandsOutFacts
  | StandsOutWithdrawnFacts
  | DigestFacts;

export interface NewAlert {
  /** Follows from what happened, so raising an alert twice stores it once. */
  readonly id: string;
  readonly monitor: string;
  readonly look: number;
  readonly facts: AlertFacts;
}

/** Whether a restatement tells of a signal or an alarm that staff did not have. */
export function bringsSignal(facts: Pick<RestatedFacts, "restated" | "alarms" | "earlyWarnings">): boolean {
  return !facts.earlyWarnings && (facts.restated === "signal" || (facts.alarms?.added.length ?? 0) > 0);
}
