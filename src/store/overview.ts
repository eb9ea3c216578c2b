import { sql } from "kysely";
import type { AlertKind } from "../config/alert-kinds.js";
import { type Config, sourceNameOf } from "../config/config.js";
import type { Monitor } from "../config/monitor.js";
import type { TroubleKind } from "../config/programme-view.js";
import { groupBy } from "../group-by.js";
import { type Day, parseDay } from "../stats/day.js";
import { type CurrentState, currentStateOf, type MonitorState, stateOfReplay } from "../stats/looks/current-state.js";
import type { Look } from "../stats/looks/look.js";
import type { Masked } from "../stats/masking/counts.js";
import { maskLook, maskRestated } from "../stats/masking/looks.js";
import { dueOn } from "../stats/sequential/schedule.js";
import { TESTS } from "../stats/sequential/tests.js";
import type { Reason } from "./alert-facts.js";
import { countOpenAlerts } from "./alerts.js";
import { type CurrentFault, currentFaults } from "./faults.js";
import { WHY_HELD } from "./held.js";
import { listMonitors, listSources, type MonitorRow, type SourceRow } from "./monitors.js";
import { listReports, Reported } from "./reported.js";
import { listRestatedLatest } from "./restatements.js";
import { listSignals, type SignalStatus } from "./signals.js";
import type { Db } from "./tables.js";

/** Where a monitor stands, and how its work is going. */
export interface MonitorOverview extends Omit<MonitorRow, "latest" | "restated">, CurrentState<Look> {
  readonly monitor: Monitor;
  /** `latest` as it may leave the service. */
  readonly shown: Masked<Look> | null;
  readonly storedLooks: number;
  /** Null while the records agree with the stored looks. */
  readonly restated: {
    readonly storedState: MonitorState;
    readonly storedLatest: Masked<Look> | null;
    readonly reasons: readonly Reason[];
  } | null;
  readonly source: SourceRow;
  readonly openAlerts: ReadonlyMap<AlertKind, number>;
  /** Undefined once the monitor has ended. */
  readonly nextDue: Day | undefined;
  /** The next look is due, and the source does not reach far enough for it. */
  readonly waitingForData: boolean;
  /** Each lasts as long as its cause, whatever has been done with its alert. */
  readonly faults: readonly CurrentFault[];
  /** Of the signal that its results are tracked as. */
  readonly signalStatus: SignalStatus | null;
  /** Staff were told that it stands out in its programme, and neither they nor the records have taken that back. */
  readonly stoodOut: boolean;
}

/** Those that its error and its wait for data do not already stand for. */
export function otherFaults({ faults, error, source, waitingForData }: MonitorOverview): CurrentFault[] {
  const failing = (error ?? source.error) !== null;
  return faults.filter(({ fault }) =>
    fault === "overdue" ? !waitingForData : !(failing && (fault === "failing" || fault === "held")),
  );
}

export function troubleKinds(overview: MonitorOverview): TroubleKind[] {
  const { error, source, waitingForData } = overview;
  return [
    ...((error ?? source.error) !== null ? (["failing"] as const) : []),
    ...(otherFaults(overview).length > 0 ? (["fault"] as const) : []),
    ...(waitingForData ? (["waiting for data"] as const) : []),
  ];
}

/** A campaign may end, and rows or monitors may be meant to go. No other fault can be put right by closing its alert. */
export function isAccepted({ fault, state }: CurrentFault): boolean {
  return state === "closed" && ["doses-stalled", "table-shrank", "dropped"].includes(fault);
}

/** Acknowledging an alarm does not answer it. Only an outcome does, or closing its alerts. */
const isDismissed = (status: SignalStatus | null): boolean =>
  status === "not-validated" || status === "refuted" || status === "closed";

/** The kinds of earlier alarm and warning that stand on today's records. */
function standingKinds(reported: Reported): string[] {
  return [
    ...TESTS.flatMap(({ name, restarts, alerts }) =>
      restarts && reported.alarmsOf(name).size > 0 ? alerts.signal.kind : [],
    ),
    ...(reported.hasWarning() ? ["early-warning"] : []),
  ];
}

/** Of restated monitors, the stored looks at which an alarm or a warning was raised, oldest first. */
async function alertedLooks(
  db: Db,
  monitors: readonly string[],
): Promise<Map<string, { monitor: string; result: Look }[]>> {
  const kinds = ["early-warning", ...TESTS.flatMap(({ restarts, alerts }) => (restarts ? alerts.signal.kind : []))];
  const { rows } = await sql<{ monitor: string; result: Look }>`select monitor, result from casewatch.looks
    where (monitor, look) in (select monitor, look from casewatch.alerts join casewatch.restatements using (monitor)
      where monitor = any(${monitors}) and kind = any(${kinds}))
    order by look`.execute(db);
  return groupBy(rows, ({ monitor }) => monitor);
}

export interface Overview {
  readonly overviews: readonly MonitorOverview[];
  readonly sources: ReadonlyMap<string, SourceRow>;
  /** By monitor, also for monitors that have left the configuration. */
  readonly openAlerts: ReadonlyMap<string, ReadonlyMap<AlertKind, number>>;
}

const NEW_MONITOR: MonitorRow = {
  failures: 0,
  error: null,
  latest: null,
  takenAt: null,
  seconds: null,
  lateEvents: null,
  restated: null,
};

export async function readOverview(
  db: Db,
  { monitors, minCellCount }: Pick<Config, "monitors" | "minCellCount">,
  today: Day,
): Promise<Overview> {
  const ids = monitors.map(({ id }) => id);
  const [rows, known, counts, restatements, reports, faults, signals, alerted] = await Promise.all([
    listMonitors(db),
    listSources(db),
    countOpenAlerts(db),
    listRestatedLatest(db),
    listReports(db, ids),
    currentFaults(db, ids).then((found) => groupBy(found, ({ monitor }) => monitor)),
    listSignals(db, ids.length === 1 ? ids[0] : undefined),
    alertedLooks(db, ids),
  ]);
  const signalOf = new Map(signals.map((signal) => [signal.id, signal]));
  const openAlerts = new Map<string, Map<AlertKind, number>>();
  for (const { monitor, kind, count } of counts)
    openAlerts.set(monitor, (openAlerts.get(monitor) ?? new Map()).set(kind, count));
  const sources = new Map<string, SourceRow>();
  const overviews = monitors.map((monitor): MonitorOverview => {
    const row = rows.get(monitor.id) ?? NEW_MONITOR;
    const source = known.get(sourceNameOf(monitor)) ?? { extractedThrough: null, error: null };
    sources.set(sourceNameOf(monitor), source);
    const nextDue = dueOn(monitor.surveillance, (row.latest?.look ?? 0) + 1);
    const isDue = known.has(sourceNameOf(monitor)) && nextDue !== undefined && nextDue <= today;
    const waitingForData = isDue && (parseDay(source.extractedThrough ?? "") ?? -Infinity) < nextDue - 1;
    const open = openAlerts.get(monitor.id) ?? new Map();
    const reported = new Reported(reports.get(monitor.id) ?? []);
    const stored = row.latest ? [row.latest] : [];
    const restatement = restatements.get(monitor.id);
    const restated = restatement && (restatement.latest ? [restatement.latest] : []);
    const { status: signalStatus = null, alerts = [] } = signalOf.get(monitor.id) ?? {};
    const counted = isDismissed(signalStatus) ? reported.openKinds() : standingKinds(reported);
    const warned = isDismissed(signalStatus) ? "set-aside" : reported.hasWarning();
    const current = currentStateOf(monitor.surveillance, { stored, restated }, counted, warned);
    const storedState = (): MonitorState => {
      const path = [...(alerted.get(monitor.id) ?? []).map(({ result }) => result), ...stored];
      return isDismissed(signalStatus)
        ? currentStateOf(monitor.surveillance, { stored: path }, [], warned).state
        : stateOfReplay(monitor.surveillance, path).state;
    };
    const mask = (look: Look | null): Masked<Look> | null => look && maskLook(look, minCellCount);
    return {
      ...row,
      ...current,
      error: monitor.held ? WHY_HELD : row.error,
      shown: restatement
        ? restatement.latest && maskRestated(restatement.latest, minCellCount, mask(restatement.stored) ?? undefined)
        : mask(row.latest),
      storedLooks: row.latest?.look ?? 0,
      restated: restatement
        ? {
            storedState: storedState(),
            storedLatest: mask(row.latest),
            reasons: restatement.reasons,
          }
        : null,
      monitor,
      source,
      openAlerts: open,
      nextDue,
      waitingForData,
      faults: faults.get(monitor.id) ?? [],
      signalStatus,
      stoodOut:
        !isDismissed(signalStatus) && alerts.some(({ kind, withdrawnBy }) => kind === "stands-out" && !withdrawnBy),
    };
  });
  return { overviews, sources, openAlerts };
}
