import type { Registry } from "prom-client";
import type { CellView, ProgrammeView } from "../config/programme-view.js";
import type { MonitorState } from "../stats/looks/current-state.js";
import { addGauges, type GaugeOf, gauge } from "./gauges.js";

const STATE_CODES: Readonly<Record<MonitorState, number>> = {
  ended: -2,
  "no-signal": -1,
  "not-started": 0,
  watching: 1,
  "early-warning": 2,
  signal: 3,
};

const CELL_GAUGES: readonly GaugeOf<CellView>[] = [
  [
    "programme_state",
    "-2 ended undecided, -1 no signal, 0 no look yet, 1 watching, 2 early warning, 3 signal, 4 stands out from chance.",
    ({ state, standsOut }) => (standsOut ? 4 : STATE_CODES[state]),
  ],
  [
    "programme_distance",
    "How much more evidence the nearest test needs to signal.",
    ({ state, nearestBoundary: near, latest }) =>
      state === "signal"
        ? 0
        : near && !latest?.awaitingControls
          ? Math.max(0, near.boundary - near.statistic)
          : undefined,
  ],
  ["programme_log_e_value", "The log of the monitor's e-value.", ({ logEValue }) => logEValue],
];

export async function addProgrammeGauges(registry: Registry, views: readonly ProgrammeView[]): Promise<void> {
  await addGauges(
    registry,
    views.flatMap(({ id, monitors }) => monitors.map((cell) => ({ ...cell, programme: id }))),
    {
      monitor: ({ id }) => id,
      programme: ({ programme }) => programme,
      exposure: ({ exposure }) => exposure.name,
      outcome: ({ outcome }) => outcome.name,
      subgroup: ({ subgroup }) => subgroup?.name ?? "",
    },
    CELL_GAUGES,
  );
  const byChance = gauge(
    registry,
    "programme_signals_by_chance",
    "Roughly the most signals to expect with no effect.",
    "programme",
    "test",
  );
  for (const { id: programme, byChance: tests } of views) {
    for (const { test, signals } of tests) byChance.set({ programme, test }, signals);
  }
}
