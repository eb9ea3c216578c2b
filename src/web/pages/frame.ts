import { STATUS_CODES } from "node:http";
import { alertPath } from "../../alerts/message.js";
import { isUrgent } from "../../config/alert-kinds.js";
import { resultAsPage } from "../../results/blocks/as-html.js";
import {
  type Block,
  type Blocks,
  badge,
  control,
  link,
  paragraph,
  type Result,
  type Span,
  table,
} from "../../results/blocks/blocks.js";
import { type Html, html } from "../../results/words/html.js";
import { countText } from "../../results/words/numbers.js";
import { timeText } from "../../results/words/time.js";
import { auditText } from "../../review/signals/signal.js";
import { type AuditEntry, isNotice, MAX_NOTE_LENGTH } from "../../store/alerts.js";
import type { AlertSummary } from "../common/views.js";

export interface Viewer {
  readonly name?: string;
  readonly simulated?: boolean;
}

export function framed(result: Result, { name, simulated }: Viewer = {}): string {
  const header = html`<header><a class="skip" href="#main">Skip to the content</a><div><a class="name" href="/">casewatch</a>
<nav aria-label="Main"><a href="/">Overview</a><a href="/signals">Signals</a><a href="/alerts">Alerts</a></nav>${name && html`<span>${name}</span>`}</div></header>`;
  return resultAsPage({ ...result, simulated }, header);
}

export function errorPage(status: number, message: string): string {
  const title = STATUS_CODES[status] ?? "Error";
  return framed({ title, blocks: [paragraph(message), paragraph(link("/", "Go to the overview"))] });
}

export const monitorPath = (id: string): string => `/monitors/${encodeURIComponent(id)}`;
export const scanPath = (id: string): string => `/scans/${encodeURIComponent(id)}`;
export const screenPath = (id: string): string => `/screens/${encodeURIComponent(id)}`;

/** What was typed into a form that was refused, so that it is not lost. */
export type RefusedForm = { readonly problem: string } & Readonly<Record<string, string | undefined>>;

export function refusalBox(refused: RefusedForm | undefined, anchor: string): Blocks {
  return (
    refused &&
    control(
      html`<div class="box danger" role="alert"><p>${refused.problem} <a href="#${anchor}">Go to the form</a></p></div>`,
    )
  );
}

/**
 * A form that adds to the record. Enter in a field would press its first button, so that one is disabled. No field has
 * a `maxlength`, at which a browser cuts pasted text without a word. Where nobody signs in, it asks for a name.
 */
export function recordForm(path: string, { name }: Viewer, refused: RefusedForm | undefined, fields: Html): Html {
  return html`<form method="post" action="${path}"><button disabled hidden></button>
${!name && html`<p><label for="by">Your name</label><input id="by" name="by" dir="auto" required autocomplete="name" value="${refused?.by}"></p>`}
${fields}</form>`;
}

export function noteField(label: string, refused: RefusedForm | undefined, required = false): Html {
  // A browser drops the line break that follows the tag, and would otherwise drop the note's own.
  return html`<p><label for="note">${label}</label><textarea id="note" name="note" dir="auto" rows="3" aria-describedby="note-limit" ${required && "required"}>
${refused?.note}</textarea><small id="note-limit" class="gloss">Up to ${countText(MAX_NOTE_LENGTH)} characters. Every reader sees it, and it is kept for good, so leave out anything that identifies a patient.</small></p>`;
}

export function queryText(query: Readonly<Record<string, string | number | undefined>>): string {
  const text = new URLSearchParams(
    Object.entries(query).flatMap(([key, value]): [string, string][] => (value ? [[key, String(value)]] : [])),
  ).toString();
  return text && `?${text}`;
}

export function alertStateBadge({ state, kind, facts }: AlertSummary): Span {
  if (state === "closed" && isNotice(facts)) return badge("plain", "Notice");
  if (state !== "open") return badge("plain", state === "closed" ? "Closed" : "Acknowledged");
  return badge(isUrgent(kind) ? "danger" : "warning", "Open");
}

export function alertTable(alerts: readonly AlertSummary[]): Block {
  return table<AlertSummary>(
    "Alerts",
    [
      { label: "Alert", cell: ({ id, summary }) => link(alertPath(id), summary.replace(/^\[SIMULATED\] /, "")) },
      { label: "State", cell: alertStateBadge },
      {
        label: "Data through",
        kind: "tight",
        cell: ({ facts }) =>
          "look" in facts
            ? facts.look.through
            : (facts.kind === "screen-finding" || facts.kind === "scan-cluster") && facts.through,
      },
      { label: "Raised", kind: "tight", cell: ({ createdAt }) => timeText(createdAt) },
    ],
    alerts,
  );
}

export function auditTrail(audit: readonly AuditEntry[]): Block {
  return table<AuditEntry>(
    "Audit trail",
    [
      { label: "When", kind: "tight", cell: ({ at }) => timeText(at) },
      { label: "What", cell: auditText },
      { label: "Who", cell: ({ actor }) => actor },
      { label: "Note", cell: ({ note }) => note },
    ],
    audit,
  );
}

/** The menu that filters a list. */
export function filterMenu(name: string, chosen: string | undefined, choices: Readonly<Record<string, string>>): Html {
  const options = Object.entries({ "": "All", ...choices }).map(
    ([value, words]) => html`<option value="${value}" ${value === chosen && "selected"}>${words}</option>`,
  );
  return html`<div><label for="${name}">Show</label><select id="${name}" name="${name}">${options}</select></div>`;
}

export function pageLinks(
  path: string,
  query: Readonly<Record<string, string | undefined>>,
  current: number,
  hasMore: boolean,
): Blocks {
  const to = (page: number, words: string): Html =>
    html`<a href="${path}${queryText({ ...query, page })}">${words}</a>`;
  return (
    (current > 1 || hasMore) &&
    control(
      html`<nav class="no-print" aria-label="Pages"><p>${current > 1 && html`${to(current - 1, "Previous")} · `}Page ${current}${hasMore && html` · ${to(current + 1, "Next")}`}</p></nav>`,
    )
  );
}
