import { setImmediate as nextTurn } from "node:timers/promises";
import { Gauge, type Registry } from "prom-client";

/** A gauge's name after `casewatch_`, its help, and its value for one row. Null and undefined leave that series out. */
export type GaugeOf<Row> = readonly [
  name: string,
  help: string,
  read: (row: Row) => number | boolean | null | undefined,
];

export function gauge(registry: Registry, name: string, help: string, ...labelNames: string[]): Gauge {
  return new Gauge({ name: `casewatch_${name}`, help, labelNames, registers: [registry] });
}

/** Adds each gauge with a series for each row. It pauses between gauges, so that health checks are answered meanwhile. */
export async function addGauges<Row>(
  registry: Registry,
  rows: readonly Row[],
  labels: Readonly<Record<string, (row: Row) => string>>,
  gauges: readonly GaugeOf<Row>[],
): Promise<void> {
  const labelsOf = rows.map((row) => Object.fromEntries(Object.entries(labels).map(([name, of]) => [name, of(row)])));
  for (const [name, help, read] of gauges) {
    await nextTurn();
    const metric = gauge(registry, name, help, ...Object.keys(labels));
    for (const [at, row] of rows.entries()) {
      const value = read(row);
      if (value !== null && value !== undefined) metric.set(labelsOf[at], Number(value));
    }
  }
}
