/** A signal and the list of signals, as commands, pages and the printed record show them. */

import { alertPath } from "../../alerts/message.js";
import { troubleCautions, troublesOf } from "../../alerts/troubles.js";
import type { Config } from "../../config/config.js";
import {
  type Block,
  type Blocks,
  badge,
  type Chart,
  caution,
  charts,
  code,
  figures,
  gloss,
  heading,
  link,
  paragraph,
  strong,
  type Tone,
  table,
  type Words,
} from "../../results/blocks/blocks.js";
import { diagnosticsBlocks, failedDiagnostics } from "../../results/diagnostics.js";
import { restatedCaution } from "../../results/monitor.js";
import { monitorBadge } from "../../results/monitor-state.js";
import { missingSitesCaution, sitesBlocks } from "../../results/sites.js";
import { stateSentence } from "../../results/state-sentence.js";
import { testsLine } from "../../results/tests.js";
import { capitalised, countText, intervalText, plural } from "../../results/words/numbers.js";
import { timeText } from "../../results/words/time.js";
import type { Day } from "../../stats/day.js";
import { restatedPath } from "../../stats/looks/current-state.js";
import { decidingOf, partsOf } from "../../stats/sequential/analyses.js";
import type { AuditEntry } from "../../store/alerts.js";
import { type History, pathsOf, readHistory } from "../../store/history.js";
import { type PlacedOverview, readWatch } from "../../store/programme-overview.js";
import type { SignalStatus } from "../../store/signals.js";
import type { Db } from "../../store/tables.js";
import type { Entry, SignalSummary, Story } from "./story.js";

export const STATUS_WORDS: Readonly<Record<SignalStatus, { readonly label: string; readonly meaning: string }>> = {
  new: { label: "To validate", meaning: "Nobody has decided yet whether it deserves an assessment." },
  reopened: { label: "Reopened", meaning: "A later alert or a reviewer has put its outcome in doubt." },
  validated: { label: "Validated", meaning: "It deserves an assessment, which will confirm or refute it." },
  "not-validated": { label: "Not validated", meaning: "The evidence was judged too weak to assess further." },
  confirmed: { label: "Confirmed", meaning: "The assessment found that the product is a likely cause." },
  refuted: { label: "Refuted", meaning: "The assessment found another explanation." },
  closed: { label: "Closed", meaning: "Its alerts were closed, and it was never tracked." },
};

const TONES: Readonly<Record<SignalStatus, Tone>> = {
  ...{ new: "warning", reopened: "warning", validated: "warning", confirmed: "danger" },
  ...{ "not-validated": "plain", refuted: "plain", closed: "plain" },
};

export const signalPath = (id: string): string => `/signals/${encodeURIComponent(id).replaceAll("%3A", ":")}`;

const statusBadge = ({ status, watched }: SignalSummary): Words => [
  badge(TONES[status], STATUS_WORDS[status].label),
  !watched && [" ", badge("warning", "No longer watched")],
];
const dueWords = ({ due, overdue }: SignalSummary): Words => due && [due, overdue && [" ", badge("danger", "Overdue")]];
const raisedOn = ({ raisedAt }: SignalSummary): string => raisedAt.toISOString().slice(0, 10);

export function signalsTable(name: string, signals: readonly SignalSummary[]): Block {
  return table<SignalSummary>(
    name,
    [
      { label: "Signal", cell: ({ id, title }) => link(signalPath(id), title) },
      { label: "Id", cell: ({ id }) => code(id) },
      { label: "Status", cell: statusBadge },
      { label: "Owner", cell: ({ owner }) => owner ?? "nobody" },
      { label: "Due", cell: dueWords },
      { label: "First raised", cell: raisedOn },
    ],
    signals,
  );
}

/** For the pages that lead to a signal. */
export function signalLine(signal: SignalSummary, opening: string): Block {
  const { id, owner, due } = signal;
  return paragraph(
    [statusBadge(signal), ` ${opening} a signal`, owner && ` that ${owner} owns`, due && [", due ", dueWords(signal)]],
    [". ", link(signalPath(id), "Track the signal")],
  );
}

export function unwatchedCaution(origin: SignalSummary["origin"]): Block {
  return caution(`This ${origin} has left the configuration.`, [
    "Its results are as they last stood. New records and corrections no longer change them, and raise no alert.",
  ]);
}

export function signalFigures(signal: SignalSummary): Blocks {
  return [
    !signal.watched && unwatchedCaution(signal.origin),
    figures([
      ["Status", statusBadge(signal), STATUS_WORDS[signal.status].meaning],
      ["Owner", signal.owner ?? "nobody"],
      ["Due", dueWords(signal) ?? "no date"],
      ["First raised", raisedOn(signal)],
      ["Id", code(signal.id)],
    ]),
  ];
}

export function auditText({ action, details }: AuditEntry): string {
  if (action === "cases-listed") {
    const sample = details && details.rows < details.events ? `, a sample of ${countText(details.events)}` : "";
    return `line list written${details ? ` (${plural(details.rows, "event")}${sample})` : ""}`;
  }
  if (action === "noted") return "note";
  if (action !== "verdicts-loaded") return action;
  const counts = Object.entries(details ?? {}).flatMap(([name, count]) => (count ? `${countText(count)} ${name}` : []));
  return `verdicts loaded${counts.length > 0 ? ` (${counts.join(", ")})` : ""}`;
}

/** What happened, in a few words. An alert's own are without its monitor's name. */
export function entryText(entry: Entry): string {
  if (entry.entry === "alert") return `Alert: ${entry.headline}`;
  if (entry.entry === "audit") {
    if (entry.action === "noted") return "Note on an alert";
    const words = auditText(entry);
    return entry.action === words ? `Alert ${words}` : capitalised(words);
  }
  const { outcome, owner, due, cleared } = entry;
  return (
    [
      outcome && STATUS_WORDS[outcome].label,
      owner && `Owner: ${owner}`,
      due && `Due ${due}`,
      ...cleared.map((key) => (key === "owner" ? "Owner removed" : "Due date removed")),
    ]
      .filter(Boolean)
      .join(". ") || "Note"
  );
}

function entryWords(entry: Entry, onPage: boolean): Words {
  const text = entryText(entry);
  if (entry.entry !== "alert")
    return [
      strong(text),
      entry.note && `.\n${entry.note}`,
      entry.entry === "audit" && entry.alert && gloss(entry.alert),
    ];
  return [
    strong(onPage ? link(alertPath(entry.alert), text) : text),
    [".\n", code(entry.alert), ` is ${entry.state}.`],
    entry.withdrawnBy && ["\n", strong("It was later withdrawn.")],
    entry.reopens && ["\n", strong("It goes against the outcome, so the signal is open again.")],
    onPage && gloss(entry.text.split("\n\n")[0]),
  ];
}

/** On a served page, each alert is a link with its first paragraph. */
export function storyBlocks({ story }: Story, onPage = false): Blocks {
  return [
    heading("What happened, and why"),
    table<Entry>(
      "The signal's story",
      [
        { label: "When", kind: "tight", cell: ({ at }) => timeText(at) },
        { label: "Who", cell: (entry) => entry.entry !== "alert" && entry.actor },
        { label: "What", cell: (entry) => entryWords(entry, onPage) },
      ],
      story,
    ),
  ];
}

/** The overview is absent for a monitor that has left the configuration. */
export async function readMonitorToday(
  db: Db,
  config: Config,
  today: Day,
  id: string,
): Promise<{ history: History; overview?: PlacedOverview }> {
  const [overview] = (await readWatch(db, config, today, id)).overviews;
  return { history: await readHistory(db, id, config.minCellCount), overview };
}

/** What the monitor shows now, which may be far from what its alerts said. At a hub, with each site's part. */
export function monitorTodayBlocks(
  id: string,
  { history, overview }: { readonly history: History; readonly overview?: PlacedOverview },
  testCharts: readonly Chart[] = [],
): Blocks {
  const { looks, restated } = history;
  const today = restatedPath(pathsOf(history));
  const last = today.at(-1);
  const further = (last ? partsOf(last) : []).flatMap(([{ words }, { soFar }]) =>
    soFar ? `, and ${intervalText(soFar)} under ${words.basis}` : [],
  );
  return [
    heading(overview ? "The monitor today" : "The monitor when it was last watched"),
    overview && [
      last &&
        paragraph(
          monitorBadge(overview.state),
          " ",
          stateSentence({ ...overview, today, stored: looks, goesOn: overview.nextDue !== undefined }),
        ),
      troubleCautions(troublesOf(overview)),
    ],
    paragraph(
      last
        ? [
            `At look ${last.look}, through ${last.through}: ${testsLine(last)}. `,
            `The relative incidence is ${intervalText(last.soFar, "95% interval ")}`,
            further.length > 0 && [` under ${decidingOf(last).words.basis}`, further],
            ".",
          ]
        : "The records cover no look.",
    ),
    restated && restatedCaution(id, restated, looks[looks.length - 1]),
    last && [missingSitesCaution(last), !last.pooled && failedDiagnostics(last.diagnostics)],
    charts(...testCharts),
    last?.pooled && [
      sitesBlocks(last),
      heading(`Diagnostics at look ${last.look}`),
      diagnosticsBlocks(last.diagnostics, last.calibration),
    ],
  ];
}
