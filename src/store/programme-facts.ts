import type { Tally } from "../config/programme-view.js";
import type { ByChance, Discovery } from "../stats/looks/discoveries.js";
import type { Look } from "../stats/looks/look.js";
import type { AboutMonitor } from "./health-facts.js";

/** Where a finding stood among its programme's monitors when it was raised. */
export interface InProgramme extends Discovery {
  readonly id: string;
  readonly title: string;
  readonly falseDiscoveryRate: number;
  readonly monitors: number;
  /** How many of them were of its season, in a programme with seasons. Only those count against a finding. */
  readonly inSeason?: number;
  /** How many more had taken looks and left the programme or that season, if any. They still count against a finding. */
  readonly retired?: number;
  /** How many of them showed a signal, this one included. */
  readonly signals: number;
  readonly byChance: readonly ByChance[];
}

/** A monitor has come to stand out, later than its signal or with none. */
export interface StandsOutFacts extends AboutMonitor {
  readonly kind: "stands-out";
  readonly look: Look;
  readonly restated: boolean;
  readonly signalled: boolean;
  readonly programme: InProgramme;
  readonly openTo: readonly string[];
}

/** A week of a programme. Its only counts of people or events are its rows' `counts`. */
export interface DigestFacts extends Pick<InProgramme, "title" | "falseDiscoveryRate" | "byChance"> {
  readonly kind: "programme-digest";
  readonly on: string;
  /** The `minCellCount` that its rows' counts were masked by. */
  readonly maskedBelow?: number;
  /** The day of the digest before. */
  readonly since: string | null;
  readonly tally: Tally;
  /** Stored so far, and how many of them are new. */
  readonly looks: number;
  readonly newLooks: number;
  readonly dataThrough: string | null;
  /** Of its monitors, since the digest before. */
  readonly newAlerts: readonly { readonly id: string; readonly title: string; readonly kind: string }[];
  readonly openAlerts: number;
  /** The monitors with a signal or an early warning, or that stand out. */
  readonly findings: readonly DigestRow[];
  /** Of the others, those nearest to a signal. */
  readonly nearest: readonly DigestRow[];
  /** Why no row has doses, if none of the monitors has. */
  readonly noDoses?: string;
  readonly troubles: readonly { readonly title: string; readonly trouble: string }[];
}

export interface DigestRow {
  readonly title: string;
  readonly state: string;
  readonly standsOut: boolean;
  readonly estimate: string;
  readonly distance: string;
  /** Its events, doses and excess, in sentences. */
  readonly counts?: string;
  /** The products that it cannot be told apart from. */
  readonly givenWith?: readonly string[];
}
