import { type AlertMessage, messageOfAlert } from "../../alerts/message.js";
import { type Trouble, troubleCautions, troubleOfFault, troublesOf } from "../../alerts/troubles.js";
import { type Config, sourceNameOf } from "../../config/config.js";
import type { Monitor } from "../../config/monitor.js";
import { cautionTexts } from "../../results/blocks/as-text.js";
import { caution } from "../../results/blocks/blocks.js";
import { cautionsOfLook } from "../../results/monitor.js";
import { type SignalSummary, summariseSignal } from "../../review/signals/story.js";
import { readRun, type StoredRun } from "../../screen/stored-run.js";
import { formatDay } from "../../stats/day.js";
import type { Distance, MonitorState } from "../../stats/looks/current-state.js";
import type { Look } from "../../stats/looks/look.js";
import type { Masked } from "../../stats/masking/counts.js";
import { type Addition, listAdditions } from "../../store/added-codes.js";
import { type Alert, type AuditEntry, hasReview, listAlerts, listAudit } from "../../store/alerts.js";
import { currentFaults } from "../../store/faults.js";
import { type History, readHistory } from "../../store/history.js";
import { type DeliveryRecord, listDeliveries } from "../../store/outbox.js";
import type { MonitorOverview } from "../../store/overview.js";
import { type Place, type PlacedOverview, readWatch } from "../../store/programme-overview.js";
import { getReview, type ReviewKey } from "../../store/reviews.js";
import { isSameScreen, listScreenRuns, listScreens, type RunSummary } from "../../store/screens.js";
import { findSignal, type SignalStatus } from "../../store/signals.js";
import { findMonitor, readLaterReport, readStoredReport, type StoredReport } from "../../store/stored-report.js";
import type { AlertState } from "../../store/tables.js";
import { HttpError } from "./http-error.js";
import type { Service } from "./service.js";

// Pages and the API both show these, and only these, so that nothing leaves unmasked.

export interface MonitorSummary {
  readonly id: string;
  readonly title: string;
  readonly source: string;
  readonly target: string;
  readonly state: MonitorState;
  readonly nearestBoundary: Distance | null;
  /** On today's records, as are `state` and `nearestBoundary`. */
  readonly latest: Masked<Look> | null;
  readonly restated: MonitorOverview["restated"];
  readonly extractedThrough: string | null;
  readonly nextDue: string | null;
  readonly waitingForData: boolean;
  readonly error: string | null;
  readonly openAlerts: number;
  /** The alerts of the faults that it has now, some of which it may share with other monitors. */
  readonly faults: readonly string[];
  readonly troubles: readonly Trouble[];
  /** Every reason to doubt the state: its troubles, a restatement, and those of its latest look. */
  readonly cautions: readonly string[];
  readonly signalStatus: SignalStatus | null;
  readonly programme: Place | null;
}

export function summariseMonitor(overview: PlacedOverview): MonitorSummary {
  const { monitor, shown, restated, state, nearestBoundary, openAlerts, source, nextDue, waitingForData, error } =
    overview;
  const troubles = troublesOf(overview);
  return {
    id: monitor.id,
    title: monitor.title ?? monitor.id,
    source: sourceNameOf(monitor),
    target: monitor.surveillance.target,
    state,
    nearestBoundary,
    latest: shown,
    restated,
    extractedThrough: source.extractedThrough,
    nextDue: nextDue === undefined ? null : formatDay(nextDue),
    waitingForData,
    error: error ?? source.error,
    openAlerts: [...openAlerts.values()].reduce((sum, count) => sum + count, 0),
    faults: overview.faults.map(({ alert }) => alert),
    troubles,
    cautions: cautionTexts([
      troubleCautions(troubles),
      restated &&
        caution(
          "It is restated on today's records.",
          restated.reasons.map(({ text }) => `Why: ${text}.`),
        ),
      shown && cautionsOfLook(shown),
    ]),
    signalStatus: overview.signalStatus,
    programme: overview.programme,
  };
}

/** All the configured monitors, or just one. */
export async function monitorSummaries({ db, config, today }: Service, only?: string): Promise<MonitorSummary[]> {
  return (await readWatch(db, config(), today(), only)).overviews.map(summariseMonitor);
}

export interface MonitorDetail {
  readonly monitor: Monitor;
  /** Undefined for a monitor that has left the configuration. */
  readonly summary: MonitorSummary | undefined;
  readonly history: History & { readonly addedCodes: readonly Addition[] };
}

export async function monitorDetail(service: Service, id: string): Promise<MonitorDetail> {
  const monitor = await findMonitor(service.db, service.config(), id);
  if (!monitor) throw new HttpError(404, "There is no such monitor.");
  const [summary] = await monitorSummaries(service, id);
  const history = await readHistory(service.db, id, service.config().minCellCount);
  return { monitor, summary, history: { ...history, addedCodes: await listAdditions(service.db, id) } };
}

export interface AlertSummary extends Omit<AlertMessage, "reminder"> {
  readonly state: AlertState;
}

export function summariseAlert(alert: Alert, config: Config): AlertSummary {
  const { reminder: _reminder, ...message } = messageOfAlert(alert, config);
  return { ...message, state: alert.state };
}

export interface AlertDetail {
  readonly alert: AlertSummary;
  readonly deliveries: readonly DeliveryRecord[];
  readonly audit: readonly AuditEntry[];
  readonly reviewStatus: "none" | "queued" | "failing" | "done";
  readonly report?: StoredReport;
  readonly later?: StoredReport & ReviewKey;
  /** The signal whose story it is part of. */
  readonly signal: SignalSummary | null;
}

export async function alertDetail({ db, config: current, today }: Service, id: string): Promise<AlertDetail> {
  const config = current();
  const [alert] = await listAlerts(db, { id });
  if (!alert) throw new HttpError(404, "There is no such alert.");
  const stored = hasReview(alert) ? await getReview(db, alert) : undefined;
  const signal = await findSignal(db, id);
  const watched = [...config.monitors, ...config.screens, ...config.scans].some((each) => each.id === alert.monitor);
  return {
    signal: signal ? summariseSignal(signal, alert.facts.title, today(), watched) : null,
    alert: summariseAlert(alert, config),
    deliveries: await listDeliveries(db, id),
    audit: await listAudit(db, id, config.minCellCount),
    reviewStatus: !stored ? "none" : stored.result ? "done" : stored.error ? "failing" : "queued",
    later: stored && (await readLaterReport(db, config, alert)),
    report: stored?.result ? await readStoredReport(db, config, alert) : undefined,
  };
}

export interface ScreenSummary {
  readonly id: string;
  readonly title: string;
  readonly latest: RunSummary | null;
  /** The latest run is of an earlier definition. */
  readonly changed: boolean;
  readonly nextRunAt: Date | null;
  readonly error: string | null;
  readonly troubles: readonly Trouble[];
}

export async function screenSummaries({ db, config }: Service): Promise<ScreenSummary[]> {
  const { screens } = config();
  const [states, faults] = await Promise.all([
    listScreens(db),
    currentFaults(
      db,
      screens.map(({ id }) => id),
    ),
  ]);
  return screens.map(({ id, title = id, definition: now }) => {
    const { latest = null, nextRunAt = null, error = null, definition } = states.get(id) ?? {};
    const troubles = faults.filter(({ monitor }) => monitor === id).map(troubleOfFault);
    if (error !== null)
      troubles.unshift({
        kind: "failing",
        text: `Tell an operator: ${error}`,
        since: null,
        alert: null,
        accepted: false,
      });
    return {
      id,
      title,
      latest,
      changed: Boolean(definition && !isSameScreen(definition, now)),
      nextRunAt,
      error,
      troubles,
    };
  });
}

export interface ScreenDetail extends ScreenSummary {
  readonly runs: Awaited<ReturnType<typeof listScreenRuns>>;
  readonly shown: StoredRun | null;
}

/** With its latest run, or the one asked for. A screen that has left the configuration keeps its runs. */
export async function screenDetail(service: Service, id: string, run?: number): Promise<ScreenDetail> {
  const [shown, runs] = [await readRun(service.db, service.config(), id, run), await listScreenRuns(service.db, id)];
  const configured = (await screenSummaries(service)).find((screen) => screen.id === id);
  if (!shown && (!configured || run !== undefined)) throw new HttpError(404, "There is no such screen or run.");
  return {
    ...(configured ?? { id, title: id, latest: runs[0], changed: false, nextRunAt: null, error: null, troubles: [] }),
    runs,
    shown: shown ?? null,
  };
}
