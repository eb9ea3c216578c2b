/** What is stored: the monitors, the open alerts and the outbox. */

import { refusalLines } from "../alerts/channel-findings.js";
import { troubleCautions } from "../alerts/troubles.js";
import type { Monitor } from "../config/monitor.js";
import { asText } from "../results/blocks/as-text.js";
import { type Blocks, caution, cautionsOf, paragraph, table } from "../results/blocks/blocks.js";
import { excessColumns } from "../results/excess.js";
import { cautionsOfLook, monitorResult, restatedCaution } from "../results/monitor.js";
import { testsLine } from "../results/tests.js";
import { intervalText, plural } from "../results/words/numbers.js";
import { timeText } from "../results/words/time.js";
import { type ScanSummary, scanCautions } from "../scan/stored-scan.js";
import { restatedPath, stateOfDropped } from "../stats/looks/current-state.js";
import { pathsOf } from "../store/history.js";
import type { AlertStatus, MonitorStatus, Status } from "../watch/status.js";

function nextText({ configured, troubles, nextDue }: MonitorStatus): string {
  if (!configured) return "not configured";
  return [nextDue ?? "ended", ...new Set(troubles.map(({ kind }) => kind))].join(", ");
}

function monitorsTable(monitors: readonly MonitorStatus[]): Blocks {
  const rows = monitors.map((monitor) => ({ ...monitor, last: restatedPath(pathsOf(monitor)).at(-1) }));
  return table(
    "Monitors",
    [
      { label: "Monitor", cell: ({ id }) => id },
      { label: "Looks", kind: "number", cell: ({ looks }) => looks.length },
      { label: "Through", cell: ({ last }) => last?.through ?? "-" },
      {
        label: "Tests",
        cell: ({ last, state }) => (last ? testsLine(last, !state || state === "early-warning") : "-"),
      },
      {
        label: "Relative incidence (95%)",
        cell: ({ last }) => (last?.notEvaluated ? "NOT EVALUATED" : last ? intervalText(last.soFar) : "-"),
      },
      excessColumns(rows, ({ last }) => last).excess,
      { label: "Next look", cell: nextText },
      { label: "State", cell: ({ state, restated }) => [state ?? "-", restated && " (restated)"] },
    ],
    rows,
  );
}

export function alertRows(alerts: readonly AlertStatus[]): Blocks {
  return table<AlertStatus>(
    "Alerts",
    [
      { label: "Alert", cell: ({ id }) => id },
      { label: "Raised", cell: ({ createdAt }) => timeText(createdAt) },
      { label: "State", cell: ({ state }) => state },
      { label: "Summary", cell: ({ summary }) => summary },
    ],
    alerts,
  );
}

/** A monitor that is described `inFull` opens with its state. Any other has only the cautions that its row cannot hold. */
function belowTable(status: MonitorStatus, inFull: Monitor | undefined): Blocks {
  const { id, looks, restated, troubles, addedCodes, programme, configured } = status;
  const top = troubleCautions(troubles);
  if (inFull?.id !== id) {
    const latest = restatedPath(pathsOf(status)).at(-1);
    return [
      cautionsOf([top, latest && cautionsOfLook(latest)]).map((each) => ({
        ...each,
        headline: `${id}: ${each.headline}`,
      })),
      restated && restatedCaution(id, restated, looks[looks.length - 1]),
    ];
  }
  const state = status.state ?? stateOfDropped(inFull.surveillance, pathsOf(status));
  return monitorResult({
    ...{ monitor: inFull, state, looks, restated, addedCodes, programme, top },
    ...{ dropped: !configured, troubles: troubles.map(({ kind }) => kind) },
  }).blocks;
}

function scansBlocks(scans: readonly ScanSummary[]): Blocks {
  return [
    table<ScanSummary>(
      "Scans",
      [
        { label: "Scan", cell: ({ id }) => id },
        { label: "Looks", kind: "number", cell: ({ looks }) => looks },
        { label: "Through", cell: ({ through }) => through ?? "-" },
        { label: "Clusters", kind: "number", cell: ({ clusters }) => clusters.length },
        { label: "Next look", cell: ({ nextDue }) => nextDue ?? "ended" },
      ],
      scans,
    ),
    scans.map((scan) =>
      cautionsOf(scanCautions(scan)).map((each) => ({ ...each, headline: `${scan.id}: ${each.headline}` })),
    ),
  ];
}

export function statusBlocks(
  { monitors, scans, alerts, outbox }: Status & { readonly scans?: readonly ScanSummary[] },
  inFull?: Monitor,
): Blocks {
  const open = alerts.filter(({ state }) => state === "open");
  return [
    monitors.length > 0 ? monitorsTable(monitors) : !scans && paragraph("There are no monitors."),
    monitors.map((monitor) => belowTable(monitor, inFull)),
    scans && scansBlocks(scans),
    open.length > 0 ? alertRows(open) : paragraph("No alert is open."),
    outbox.map(
      ({ channel, depth }) =>
        depth > 0 && paragraph(`${plural(depth, "alert")} waiting to be delivered to "${channel}".`),
    ),
    outbox.flatMap(refusalLines).map((line) => caution(line)),
  ];
}

export function statusText(status: Status): string {
  return asText(statusBlocks(status));
}
