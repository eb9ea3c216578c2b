import { alertPath } from "../../alerts/message.js";
import {
  type Blocks,
  code,
  control,
  heading,
  hint,
  link,
  list,
  paragraph,
  type Result,
  strong,
} from "../../results/blocks/blocks.js";
import { noReviewAtHub } from "../../results/sites.js";
import { type Html, html } from "../../results/words/html.js";
import { plural } from "../../results/words/numbers.js";
import { conclusionBlock, outlookCaution } from "../../review/review.js";
import { clusterEvidence } from "../../review/signals/cluster.js";
import {
  monitorTodayBlocks,
  readMonitorToday,
  STATUS_WORDS,
  signalFigures,
  signalPath,
  signalsTable,
  storyBlocks,
} from "../../review/signals/signal.js";
import { type SignalFilter, type Story, signalSummaries } from "../../review/signals/story.js";
import { findSignal, isOpen, NEXT } from "../../store/signals.js";
import type { Identity } from "../common/access.js";
import type { Service } from "../common/service.js";
import { signalDetail } from "../common/signals.js";
import { alertDetail } from "../common/views.js";
import {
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

const SIGNALS_A_PAGE = 50;

function stepForm(signal: Story, identity: Identity, refused?: RefusedForm): Html {
  if (identity.role !== "reviewer") return html`<p>Only a reviewer can record a step.</p>`;
  const outcomes = NEXT[signal.status].map(
    (outcome) =>
      html`<option value="${outcome}" ${outcome === refused?.outcome && "selected"}>${STATUS_WORDS[outcome].label}</option>`,
  );
  const removal = (name: string, label: string): Html =>
    html`<label><input type="checkbox" name="${name}" ${refused?.[name] && "checked"}> ${label}</label>`;
  const fields = html`<input type="hidden" name="seen" value="${signal.latestAlert}"><input type="hidden" name="seenSteps" value="${signal.story.filter(({ entry }) => entry === "step").length}">
<div class="fields"><div><label for="owner">New owner</label><input id="owner" name="owner" dir="auto" autocomplete="off" value="${refused?.owner}"></div>
<div><label for="due">New due date</label><input id="due" name="due" type="date" max="9999-12-31" value="${refused?.due}"></div>
<div><label for="outcome">Outcome</label><select id="outcome" name="outcome"><option value="">No change</option>${outcomes}</select></div></div>
${signal.owner && html`<p>${removal("noOwner", "Remove the owner")}</p>`}${signal.due && html`<p>${removal("noDue", "Remove the due date")}</p>`}
${noteField("Reason or note", refused, true)}
<p><button>Record the step</button></p>`;
  return html`<p class="hint">Fill in what changes, or only a note. Each step is kept with your name.</p>
${recordForm(signalPath(signal.id), identity, refused, fields)}`;
}

async function latestReviewBlocks(service: Service, { monitor, reviewedAlert: id }: Story): Promise<Blocks> {
  if (!id) return [heading("The review"), noReviewAtHub(monitor)];
  const { report: first, later, reviewStatus } = await alertDetail(service, id);
  const report = later ?? first;
  return [
    heading("The latest review"),
    later
      ? paragraph(`Of the data through look ${later.look}, which is later than its last alert.`)
      : first && outlookCaution(first.review),
    report
      ? conclusionBlock(report.review)
      : paragraph(
          reviewStatus === "none" ? "It could not be made. " : "It is not ready yet. ",
          link(alertPath(id), "Its alert"),
          " says more.",
        ),
    paragraph(
      report && [link(`${alertPath(id)}/review${later ? "?latest" : ""}`, "The whole review"), ". "],
      "For chart review, someone who may see the records writes the line list with ",
      [code(`casewatch cases ${later ? monitor : id} --out FILE`), "."],
    ),
  ];
}

async function clusterSection({ db, config, today }: Service, signal: Story, { role }: Identity): Promise<Blocks> {
  const { node, from, to } = (await findSignal(db, signal.id))?.cluster ?? {};
  const form = `${scanPath(signal.monitor)}${queryText({ node, from: `${from}`, to })}#mark`;
  return [
    await clusterEvidence(db, config(), today(), signal),
    role === "reviewer" &&
      signal.watched &&
      control(
        html`<p class="no-print">If this is a reaction that is already known, <a href="${form}">mark its branch as known</a>.</p>`,
      ),
  ];
}

export async function signalPage(
  service: Service,
  id: string,
  identity: Identity,
  refused?: RefusedForm,
): Promise<Result> {
  const signal = await signalDetail(service, id);
  const { monitor, origin, openAlerts } = signal;
  return {
    title: `Signal: ${signal.title}`,
    blocks: [
      refusalBox(refused, "step"),
      control(html`<p class="no-print"><a href="${{ monitor: monitorPath, scan: scanPath, screen: screenPath }[origin](monitor)}">Open the ${origin}</a> ·
<a href="${signalPath(signal.id)}/record">The whole record, to print or save</a>${identity.role === "reviewer" && html` · <a href="#step">Go to record a step</a>`}</p>`),
      signalFigures(signal),
      openAlerts > 0 &&
        paragraph(
          strong([
            "It has ",
            link(`/alerts${queryText({ monitor, state: "open" })}`, plural(openAlerts, "open alert")),
            ".",
          ]),
          " Reminders go on until an alert is acknowledged, whatever is recorded here.",
        ),
      origin === "monitor" && [
        await latestReviewBlocks(service, signal),
        monitorTodayBlocks(monitor, await readMonitorToday(service.db, service.config(), service.today(), monitor)),
      ],
      origin === "scan" && (await clusterSection(service, signal, identity)),
      storyBlocks(signal, true),
      control(html`<div class="no-print"><h2 id="step">Record a step</h2>${stepForm(signal, identity, refused)}</div>`),
    ],
  };
}

export async function signalsPage({ db, config, today }: Service, filter: SignalFilter, page: number): Promise<Result> {
  const signals = await signalSummaries(db, config(), today(), filter);
  const shown = signals.slice((page - 1) * SIGNALS_A_PAGE, page * SIGNALS_A_PAGE);
  const statuses = Object.entries(STATUS_WORDS);
  const choices = Object.fromEntries(statuses.map(([status, { label }]) => [status, label]));
  return {
    title: filter.monitor ? `Signals of ${filter.monitor}` : "Signals",
    blocks: [
      hint(
        "A monitor's results are tracked as one signal, from its first warning on. So are a screen's findings of one drug, and each cluster of a scan. The open ones come first.",
      ),
      control(html`<form class="filter" action="/signals">${filter.monitor && html`<input type="hidden" name="monitor" value="${filter.monitor}">`}
<div><label for="owner">Owner</label><input id="owner" name="owner" dir="auto" value="${filter.owner}"></div>
${filterMenu("status", filter.status, { open: "Open", overdue: "Overdue", ...choices })}<button>Filter</button>
<span class="hint">${plural(signals.length, "signal")}, ${signals.filter(isOpen).length} open · <a href="/api/signals.csv${queryText({ ...filter })}">Download CSV</a></span></form>`),
      shown.length > 0 ? signalsTable("Signals", shown) : paragraph("There are no such signals."),
      pageLinks("/signals", { ...filter }, page, signals.length > page * SIGNALS_A_PAGE),
      heading("What each status means"),
      list(statuses.map(([, { label, meaning }]) => [strong(`${label}.`), ` ${meaning}`])),
    ],
  };
}
