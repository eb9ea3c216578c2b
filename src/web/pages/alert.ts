import type { z } from "zod";
import { alertCharts } from "../../alerts/charts.js";
import { alertPath, alertResult, programmePath } from "../../alerts/message.js";
import { troubleCautions } from "../../alerts/troubles.js";
import { programmeOf } from "../../config/programme.js";
import {
  type Block,
  type Blocks,
  caution,
  charts,
  control,
  heading,
  hint,
  link,
  paragraph,
  type Result,
  strong,
  table,
  type Words,
} from "../../results/blocks/blocks.js";
import { analysesBlocks } from "../../results/looks.js";
import { monitorBadge } from "../../results/monitor-state.js";
import { type Content, html } from "../../results/words/html.js";
import { timeText } from "../../results/words/time.js";
import { outlookCaution, reviewBlocks } from "../../review/review.js";
import { signalLine, unwatchedCaution } from "../../review/signals/signal.js";
import { type Alert, hasReview, isNotice, listAlerts } from "../../store/alerts.js";
import type { DeliveryRecord } from "../../store/outbox.js";
import { isResult, withdrawalOf } from "../../store/signals.js";
import { findMonitor } from "../../store/stored-report.js";
import type { Identity } from "../common/access.js";
import type { alertFilter } from "../common/queries.js";
import type { Service } from "../common/service.js";
import { type AlertDetail, type AlertSummary, alertDetail, monitorSummaries, summariseAlert } from "../common/views.js";
import {
  alertStateBadge,
  alertTable,
  auditTrail,
  filterMenu,
  monitorPath,
  noteField,
  pageLinks,
  queryText,
  type RefusedForm,
  recordForm,
  refusalBox,
  scanPath,
  screenPath,
} from "./frame.js";

const ALERTS_A_PAGE = 50;
const DELIVERIES_SHOWN = 20;

function actionForm({ id, state, facts }: AlertSummary, identity: Identity, refused?: RefusedForm): Content {
  if (identity.role !== "reviewer") return html`<p>Only a reviewer can act on an alert.</p>`;
  const [isOpen, isClosed] = [state === "open", state === "closed"];
  const buttons = [
    isOpen && html`<button name="action" value="acknowledged">Acknowledge</button> `,
    html`<button class="${isOpen && "second"}" name="action" value="noted">Add a note</button> `,
    !isClosed && html`<button class="second" name="action" value="closed">Close the alert</button>`,
  ];
  const advice = !isClosed
    ? `${isOpen ? "Acknowledging says that someone has taken this on, and stops the reminders. A note alone does not. " : ""}Closing is final, and needs a note that says why.`
    : isNotice(facts)
      ? "This is a notice, and needs no acknowledgement."
      : "This alert is closed.";
  return html`<p class="hint">${advice}</p>
${recordForm(alertPath(id), identity, refused, html`${noteField("Note", refused)}<p class="fields">${buttons}</p>`)}`;
}

function reviewSection({ alert, reviewStatus, report, later }: AlertDetail): Blocks {
  if (reviewStatus === "none")
    return (
      hasReview(alert as Pick<Alert, "facts">) && [
        heading("Review"),
        paragraph("The review could not be made. The audit trail says why."),
      ]
    );
  const path = `${alertPath(alert.id)}/review`;
  return [
    heading("Review"),
    report
      ? [
          outlookCaution(report.review, later, later && [link(`${path}?latest`, "Read that review"), "."]),
          reviewBlocks(report, 3),
          control(html`<p class="no-print"><a href="${path}">The whole review, to print or save</a></p>`),
        ]
      : paragraph(
          reviewStatus === "queued"
            ? "The review is being run. Reload this page in a moment."
            : "The review has failed so far, and will be tried again. An operator can see why in the log.",
        ),
  ];
}

function deliveredWords({ deliveredAt, refusedAt, error }: DeliveryRecord): Words {
  if (refusedAt) return [strong("to nobody"), ", ", error];
  if (!deliveredAt) return `not yet${error ? `: ${error}` : ""}`;
  return [timeText(deliveredAt), error && [", ", strong("but not to all"), ": ", error]];
}

function deliveriesTable(deliveries: readonly DeliveryRecord[]): Block {
  return table<DeliveryRecord>(
    "Deliveries",
    [
      { label: "Channel", cell: ({ channel }) => channel },
      { label: "Message", cell: ({ reminder }) => (reminder === 0 ? "the alert" : `reminder ${reminder}`) },
      { label: "Delivered", cell: deliveredWords },
      { label: "Attempts", kind: "number", cell: ({ attempts }) => attempts },
    ],
    deliveries.filter(({ reminder }, index) => reminder === 0 || index >= deliveries.length - DELIVERIES_SHOWN),
  );
}

async function withdrawal({ db }: Service, { id }: AlertSummary): Promise<Blocks> {
  const later = await withdrawalOf(db, id);
  return (
    later !== null &&
    caution("This finding was later withdrawn.", [[link(alertPath(later), "The alert that withdrew it"), " says why."]])
  );
}

/** An alert says what was true when it was raised, so the page adds the monitor's state now. */
async function stateToday(service: Service, { monitor, kind }: AlertSummary): Promise<Blocks> {
  if (!isResult(kind)) return undefined;
  const [summary] = await monitorSummaries(service, monitor);
  return (
    summary && [
      paragraph(
        "On today's records the monitor stands at ",
        monitorBadge(summary.state),
        summary.restated && ", on its restated path",
        ".",
      ),
      troubleCautions(summary.troubles),
    ]
  );
}

/** An alert about a further analysis sets it beside the deciding one. */
async function testSection({ db, config }: Service, alert: AlertSummary): Promise<Blocks> {
  const { facts } = alert;
  const drawn = await alertCharts(db, config(), alert);
  const look = "test" in facts && facts.analysis && !("uncovered" in facts) && facts.look;
  const monitor = look && (await findMonitor(db, config(), alert.monitor));
  return (
    drawn.length > 0 && [
      look && monitor ? analysesBlocks(monitor.surveillance, look) : heading("The test"),
      charts(...drawn),
    ]
  );
}

function originOf(
  { kind, facts, monitor }: AlertSummary,
  scans: readonly { id: string }[],
): "monitor" | "scan" | "screen" {
  if (kind === "scan-cluster" || "scan" in facts || scans.some(({ id }) => id === monitor)) return "scan";
  return kind === "screen-finding" || "screen" in facts ? "screen" : "monitor";
}

function navigation({ config }: Service, alert: AlertSummary): Block {
  const { kind, monitor, look, state } = alert;
  const programme = kind === "programme-digest" ? monitor : programmeOf(config().programmes, monitor)?.id;
  const origin = originOf(alert, config().scans);
  const paths = {
    monitor: monitorPath(monitor),
    scan: scanPath(monitor),
    screen: `${screenPath(monitor)}?run=${look}`,
  };
  const links = [
    kind !== "programme-digest" && html`<a href="${paths[origin]}">Open the ${origin}</a>`,
    programme && html`<a href="${programmePath(programme)}">Open the programme</a>`,
    state === "open" && html`<a href="#act">Go to acknowledge</a>`,
  ].filter(Boolean);
  return control(html`<p class="no-print">${links.map((each, at) => [at > 0 && " · ", each])}</p>`);
}

export async function alertPage(
  service: Service,
  id: string,
  identity: Identity,
  refused?: RefusedForm,
): Promise<Result> {
  const detail = await alertDetail(service, id);
  const { alert, audit, deliveries, signal } = detail;
  const { title, blocks } = alertResult(alert);
  const { monitors, screens, scans } = service.config();
  const about = ("monitors" in alert.facts && alert.facts.monitors) || [alert.monitor];
  const watched =
    alert.kind === "programme-digest" || [...monitors, ...screens, ...scans].some(({ id }) => about.includes(id));
  const answer = audit.find(({ action }) => action === alert.state);
  return {
    title,
    blocks: [
      refusalBox(refused, "act"),
      paragraph(
        alertStateBadge(alert),
        answer && [" by ", answer.actor, `, ${timeText(answer.at)}.`],
        ` Raised ${timeText(alert.createdAt)}.`,
      ),
      navigation(service, alert),
      !watched && alert.kind !== "monitor-dropped" && unwatchedCaution(originOf(alert, scans)),
      await withdrawal(service, alert),
      await stateToday(service, alert),
      signal && signalLine({ ...signal, watched }, "This alert is part of"),
      blocks,
      await testSection(service, alert),
      reviewSection(detail),
      control(
        html`<div class="no-print"><h2 id="act">${alert.state === "closed" ? "Notes" : "Acknowledge or close"}</h2>${actionForm(alert, identity, refused)}</div>`,
      ),
      heading("Audit trail"),
      audit.length > 0 ? auditTrail(audit) : paragraph("Nobody has acted on this alert."),
      heading("Deliveries"),
      deliveries.length > 0
        ? deliveriesTable(deliveries)
        : paragraph("No channel takes this alert, so it was sent to nobody."),
    ],
  };
}

export async function alertsPage(
  { db, config }: Service,
  filter: z.infer<typeof alertFilter>,
  page: number,
): Promise<Result> {
  const found = await listAlerts(db, { ...filter, last: ALERTS_A_PAGE + 1, skip: (page - 1) * ALERTS_A_PAGE });
  const alerts = found
    .toReversed()
    .slice(0, ALERTS_A_PAGE)
    .map((alert) => summariseAlert(alert, config()));
  const form = html`<form class="filter" action="/alerts">${filter.monitor && html`<input type="hidden" name="monitor" value="${filter.monitor}">`}
${filterMenu("state", filter.state, { open: "Open", acknowledged: "Acknowledged", closed: "Closed, and notices" })}<button>Filter</button>
<span class="hint"><a href="/api/alerts.csv${queryText(filter)}">Download CSV</a></span></form>`;
  return {
    title: filter.monitor ? `Alerts of ${filter.monitor}` : "Alerts",
    blocks: [
      hint(
        "Newest first. An alert stays open, with reminders, until someone acknowledges it. A notice needs no acknowledgement.",
      ),
      control(form),
      alerts.length > 0
        ? alertTable(alerts)
        : paragraph("There are no ", filter.state && `${filter.state} `, "alerts."),
      pageLinks("/alerts", filter, page, found.length > alerts.length),
    ],
  };
}
