import { programmePath } from "../../alerts/message.js";
import { troubleCautions } from "../../alerts/troubles.js";
import { type Blocks, control, heading, hint, link, paragraph, type Result } from "../../results/blocks/blocks.js";
import { monitorResult } from "../../results/monitor.js";
import { html } from "../../results/words/html.js";
import { signalLine } from "../../review/signals/signal.js";
import { signalSummaries } from "../../review/signals/story.js";
import { type MonitorState, stateOfDropped } from "../../stats/looks/current-state.js";
import { listAlerts, listAudit } from "../../store/alerts.js";
import { pathsOf } from "../../store/history.js";
import type { Service } from "../common/service.js";
import { type MonitorSummary, monitorDetail, summariseAlert } from "../common/views.js";
import { alertTable, auditTrail, monitorPath, queryText } from "./frame.js";
import { sharesBlocks } from "./shares-received.js";

const ALERTS_SHOWN = 10;

function progress({ source, extractedThrough, nextDue, troubles }: MonitorSummary): Blocks {
  const reach = `Its source, "${source}", ${extractedThrough ? `reaches ${extractedThrough}` : "has no data yet"}.`;
  return [
    troubleCautions(troubles),
    hint(
      nextDue
        ? `The next look is due on ${nextDue}. ${reach}`
        : "It has reached its end date, and takes no more looks.",
    ),
  ];
}

const SIGNAL_OPENINGS: Partial<Record<MonitorState, string>> = {
  signal: "It is tracked as",
  "early-warning": "Its warning is tracked as",
};

async function alertsBlocks({ db, config }: Service, monitor: string): Promise<Blocks> {
  const alerts = await listAlerts(db, { monitor, last: ALERTS_SHOWN + 1 });
  const shown = alerts
    .toReversed()
    .slice(0, ALERTS_SHOWN)
    .map((alert) => summariseAlert(alert, config()));
  return (
    alerts.length > 0 && [
      heading("Alerts"),
      alertTable(shown),
      alerts.length > shown.length && paragraph(link(`/alerts${queryText({ monitor })}`, "All its alerts")),
    ]
  );
}

export async function monitorPage(service: Service, id: string): Promise<Result> {
  const { monitor, summary, history } = await monitorDetail(service, id);
  const audit = await listAudit(service.db, id, service.config().minCellCount);
  const state = summary?.state ?? stateOfDropped(monitor.surveillance, pathsOf(history));
  const programme = summary?.programme;
  const [tracked] = await signalSummaries(service.db, service.config(), service.today(), { monitor: id });
  return monitorResult({
    ...{ monitor, state, programme, dropped: !summary, troubles: summary?.troubles.map(({ kind }) => kind) },
    ...history,
    links: [
      tracked && signalLine(tracked, SIGNAL_OPENINGS[state] ?? "What it showed earlier is tracked as"),
      programme && paragraph("It is part of the programme ", link(programmePath(programme.id), programme.title), "."),
    ],
    top: summary && progress(summary),
    belowCharts: [await sharesBlocks(service, monitor), await alertsBlocks(service, id)],
    belowLooks: [
      history.looks.length > 0 &&
        control(html`<p class="no-print"><a href="/api${monitorPath(id)}/looks.csv">Download all looks as CSV</a></p>`),
      audit.length > 0 && [
        heading("Line lists and verdicts"),
        hint("Those of an alert are on its own page."),
        auditTrail(audit),
      ],
    ],
  });
}
