import { setImmediate as nextTurn } from "node:timers/promises";
import { promisify } from "node:util";
import { gzip, gzipSync } from "node:zlib";
import { sql } from "kysely";
import { Counter, collectDefaultMetrics, Registry } from "prom-client";
import { sourceNameOf } from "../config/config.js";
import { messageOf } from "../errors.js";
import { VERSION } from "../package.js";
import { scanSummaries } from "../scan/stored-scan.js";
import { formatDay, parseDay } from "../stats/day.js";
import { maskChange } from "../stats/masking/looks.js";
import { currentFaults } from "../store/faults.js";
import { outboxState } from "../store/outbox.js";
import { isAccepted } from "../store/overview.js";
import { readWatch } from "../store/programme-overview.js";
import { listScreens } from "../store/screens.js";
import { isOpen, isOverdue, listSignals } from "../store/signals.js";
import type { Service } from "./common/service.js";
import { addGauges, gauge } from "./gauges.js";
import { addMonitorGauges, SECONDS_PER_DAY, type Shown } from "./monitor-gauges.js";
import { addProgrammeGauges } from "./programme-gauges.js";
import { addSiteGauges } from "./site-gauges.js";
import { Snapshot } from "./snapshot.js";

export const METRICS_CONTENT_TYPE: string = Registry.PROMETHEUS_CONTENT_TYPE;

// Reading more monitors than this would make a scrape slow, so it is done ahead of time.
const ALWAYS_FRESH_UP_TO = 100;
// A scrape that times out would say that casewatch is down, and not its store.
const ANSWER_WITHIN_MS = 4000;
// Scrapes share a reading, so one on a dead connection must not last for ever.
const GIVE_UP_AFTER_MS = 20_000;

function processMetrics(): Registry {
  const register = new Registry();
  collectDefaultMetrics({ register });
  // These gauges end in _total, which promtool rejects. Each is the sum of another that stays.
  for (const name of ["handles", "requests", "resources"]) register.removeSingleMetric(`nodejs_active_${name}_total`);
  return register;
}

/** Read from the store, so that the values are right after a restart and the same on every replica. */
export function createMetrics(service: Service): (gzipped: boolean) => Promise<Buffer> {
  const process = processMetrics();
  const stored = new Snapshot(async () => encoded(await storedMetrics(service)));
  const storeDown = textOf(storeUpRegistry(0)).then(encoded);
  // A snapshot from before the store failed must not say that it is up.
  const recent = async (): Promise<Encoded> =>
    (await Promise.all([stored.recent(), sql`select 1`.execute(service.db)]))[0];
  return async (gzipped) => {
    const config = service.config();
    const registry = new Registry();
    gauge(registry, "build_info", "The program's version.", "version").set({ version: VERSION }, 1);
    gauge(registry, "simulated", "1 if the records are simulated.").set(Number(config.simulated));
    gauge(registry, "config_last_reload_successful", "0 if the last reload was refused.").set(
      Number(!service.reloadFailed()),
    );
    const fromStore = await within(
      ANSWER_WITHIN_MS,
      config.monitors.length > ALWAYS_FRESH_UP_TO ? recent() : stored.fresh(),
    ).catch((error: unknown) => {
      service.log.error({ error: messageOf(error) }, "metrics could not read the store");
      return storeDown;
    });
    const own = Buffer.from(`${await registry.metrics()}\n${await process.metrics()}\n`);
    // Two gzip streams in a row are one.
    return Buffer.concat(gzipped ? [gzipSync(own), fromStore.gzipped] : [own, fromStore.plain]);
  };
}

async function storedMetrics(service: Service): Promise<Buffer> {
  const registry = storeUpRegistry(1);
  try {
    await within(GIVE_UP_AFTER_MS, addStoredMetrics(registry, service));
  } catch (error) {
    service.log.error({ error: messageOf(error) }, "metrics could not read the store");
    return textOf(storeUpRegistry(0));
  }
  return textOf(registry);
}

function storeUpRegistry(value: number): Registry {
  const registry = new Registry();
  gauge(registry, "store_up", "1 if the store could be read, and answered in time.").set(value);
  return registry;
}

function within<T>(ms: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`no answer within ${ms / 1000} s`)), ms).unref();
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

interface Encoded {
  readonly plain: Buffer;
  readonly gzipped: Buffer;
}

async function encoded(plain: Buffer): Promise<Encoded> {
  return { plain, gzipped: await promisify(gzip)(plain, { level: 1 }) };
}

async function textOf(registry: Registry): Promise<Buffer> {
  // One metric at a time, so that health checks are answered in between.
  const parts: Buffer[] = [];
  for (const { name } of registry.getMetricsAsArray()) {
    parts.push(Buffer.from(`${await registry.getSingleMetricAsString(name)}\n\n`));
    await nextTurn();
  }
  return Buffer.concat(parts);
}

async function addStoredMetrics(registry: Registry, service: Service): Promise<void> {
  const config = service.config();
  const [{ overviews, sources, openAlerts, programmes }, outbox, screens, faults, signals] = await Promise.all([
    readWatch(service.db, config, service.today()),
    outboxState(service.db, config.notify),
    listScreens(service.db),
    currentFaults(service.db),
    listSignals(service.db),
  ]);
  const shown = overviews.map(
    (overview): Shown => ({
      ...overview,
      lateEvents: maskChange(overview.lateEvents ?? 0, config.minCellCount, overview.latest),
    }),
  );
  await addMonitorGauges(registry, shown);

  await nextTurn();
  const info = gauge(registry, "monitor_info", "Each monitor's source and target.", "monitor", "source", "target");
  const open = gauge(registry, "open_alerts", "Alerts that nobody has acknowledged.", "monitor");
  const openByKind = gauge(
    registry,
    "open_alerts_by_kind",
    "Open alerts by kind, where there are any.",
    "monitor",
    "kind",
  );
  const failures = new Counter({
    name: "casewatch_look_failures_total",
    help: "Failed attempts at a look.",
    labelNames: ["monitor"],
    registers: [registry],
  });
  for (const { monitor, failures: count } of overviews) {
    info.set({ monitor: monitor.id, source: sourceNameOf(monitor), target: monitor.surveillance.target }, 1);
    open.set({ monitor: monitor.id }, 0);
    failures.inc({ monitor: monitor.id }, count);
  }
  await nextTurn();
  for (const [monitor, kinds] of openAlerts) {
    for (const [kind, count] of kinds) {
      open.inc({ monitor }, count);
      openByKind.set({ monitor, kind }, count);
    }
  }

  const openSignals = gauge(registry, "signals_open", "Signals that wait for an outcome.", "monitor");
  const overdue = gauge(registry, "signals_overdue", "Open signals that are past their due date.", "monitor");
  const today = formatDay(service.today());
  const unanswered = gauge(
    registry,
    "open_signal_alerts",
    "Open alerts of a possible harm that no later alert has withdrawn.",
    "monitor",
    "kind",
  );
  for (const signal of signals) {
    for (const { kind, state, effect, withdrawnBy } of signal.alerts)
      if (state === "open" && effect === "raises" && !withdrawnBy) unanswered.inc({ monitor: signal.monitor, kind });
    openSignals.inc({ monitor: signal.monitor }, Number(isOpen(signal)));
    overdue.inc({ monitor: signal.monitor }, Number(isOverdue(signal, today)));
  }

  const faultCount = gauge(
    registry,
    "faults",
    "Faults that keep the monitor from seeing, less those that were accepted.",
    "monitor",
  );
  const faultKinds = gauge(
    registry,
    "faults_by_kind",
    "Faults by kind, where there are any.",
    "monitor",
    "source",
    "fault",
  );
  const sourceOf = new Map(
    [...config.monitors, ...config.screens, ...config.scans].map((monitor) => [monitor.id, sourceNameOf(monitor)]),
  );
  for (const monitor of sourceOf.keys()) faultCount.set({ monitor }, 0);
  for (const { monitor, fault } of faults.filter((each) => !isAccepted(each))) {
    faultCount.inc({ monitor });
    faultKinds.inc({ monitor, source: sourceOf.get(monitor) ?? "", fault });
  }

  await addProgrammeGauges(registry, programmes);
  await addGauges(registry, [...sources], { source: ([name]) => name }, [
    ["source_up", "1 if the source answered when last asked.", ([, { error }]) => error === null],
    [
      "source_extracted_through_timestamp_seconds",
      "Midnight UTC of the last day that the source covers.",
      ([, { extractedThrough }]) => (extractedThrough ? (parseDay(extractedThrough) ?? 0) * SECONDS_PER_DAY : null),
    ],
  ]);
  await addSiteGauges(registry, service, shown);
  await addGauges(registry, config.screens, { screen: ({ id }) => id }, [
    ["screen_failing", "1 if the screen's last attempt failed.", ({ id }) => Boolean(screens.get(id)?.error)],
    [
      "screen_findings",
      "Rows that pass the rule in the screen's latest run.",
      ({ id }) => screens.get(id)?.latest?.findings ?? 0,
    ],
  ]);
  await addGauges(registry, await scanSummaries(service.db, config, service.today()), { scan: ({ id }) => id }, [
    ["scan_failing", "1 if the scan's last attempt at a look failed.", ({ error }) => error !== null],
    ["scan_looks", "Looks that the scan has taken.", ({ looks }) => looks],
    ["scan_clusters", "Clusters of the scan that have signalled.", ({ clusters }) => clusters.length],
  ]);
  await addGauges(registry, outbox, { channel: ({ channel }) => channel }, [
    ["outbox_depth", "Deliveries waiting.", ({ depth }) => depth],
    ["outbox_oldest_age_seconds", "How long the oldest delivery has waited.", ({ oldestSeconds }) => oldestSeconds],
    ["outbox_refused_recipients", "Recipients that are refused for good.", ({ refused }) => refused.length],
    ["outbox_reaches_nobody", "1 if all the channel's recipients are refused for good.", (row) => row.reachesNobody],
  ]);
}
