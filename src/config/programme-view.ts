import type { Distance, MonitorState } from "../stats/looks/current-state.js";
import { type ByChance, type Discovery, discoveriesOf, signalsByChance } from "../stats/looks/discoveries.js";
import type { Look } from "../stats/looks/look.js";
import type { Masked } from "../stats/masking/counts.js";
import { type Programme, retiredOf } from "./programme.js";
import type { Heading } from "./programme-monitors.js";

export type TroubleKind = "failing" | "fault" | "waiting for data";

export interface CellState {
  readonly state: MonitorState;
  readonly nearestBoundary: Distance | null;
  readonly latest: Masked<Look> | null;
  /** Why it cannot see, or may not, the gravest first. */
  readonly troubles?: readonly TroubleKind[];
  readonly restated?: boolean;
}

export interface CellView extends CellState, Discovery {
  readonly id: string;
  readonly title: string;
  /** The first of its troubles. */
  readonly trouble?: TroubleKind;
  readonly exposure: Heading;
  readonly outcome: Heading;
  readonly subgroup?: Heading;
  readonly season?: number;
  /** The titles of the products, or other exposures, that its latest look cannot tell its own product from. */
  readonly givenWith?: readonly string[];
}

/** A programme's current results, for pages, the API, metrics, alerts and `replay` alike. */
export interface ProgrammeView extends Pick<Programme, "id" | "title" | "falseDiscoveryRate"> {
  readonly byChance: readonly ByChance[];
  readonly monitors: readonly CellView[];
}

/** `states` are in the order of the cells. */
export function programmeView(programme: Programme, states: readonly CellState[]): ProgrammeView {
  const { id, title, falseDiscoveryRate, cells } = programme;
  const members = cells.map(({ monitor, season }, at) => ({
    season,
    surveillance: monitor.surveillance,
    latest: states[at].latest,
  }));
  const discoveries = discoveriesOf([...members, ...retiredOf(programme)], falseDiscoveryRate);
  const titles = new Map(cells.map(({ exposure }) => [exposure.name, exposure.title]));
  return {
    ...{ id, title, falseDiscoveryRate },
    byChance: signalsByChance(members),
    monitors: cells.map(({ monitor, ...headings }, at) => ({
      id: monitor.id,
      title: monitor.title ?? monitor.id,
      ...headings,
      ...states[at],
      ...discoveries[at],
      // Evidence goes on growing after a test has ended.
      state: discoveries[at].standsOut ? "signal" : states[at].state,
      trouble: states[at].troubles?.[0],
      givenWith: states[at].latest?.inseparableFrom?.map((name) => titles.get(name) ?? name),
    })),
  };
}

export interface Tally {
  readonly monitors: number;
  readonly signals: number;
  readonly standingOut: number;
  readonly earlyWarnings: number;
}

export function tallyOf({ monitors }: ProgrammeView): Tally {
  const count = (state: MonitorState): number => monitors.filter((monitor) => monitor.state === state).length;
  return {
    monitors: monitors.length,
    signals: count("signal"),
    standingOut: monitors.filter(({ standsOut }) => standsOut).length,
    earlyWarnings: count("early-warning"),
  };
}
