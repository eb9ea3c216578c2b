import type { z } from "zod";
import type { Trouble } from "../../alerts/troubles.js";
import type { TroubleKind } from "../../config/programme-view.js";
import {
  type Blocks,
  code,
  control,
  gloss,
  heading,
  hint,
  link,
  paragraph,
  type Result,
  table,
  type Words,
} from "../../results/blocks/blocks.js";
import { excessColumns } from "../../results/excess.js";
import { keyEntry, monitorBadge, STATES, STATES_KEY, troubleBadges } from "../../results/monitor-state.js";
import { distanceText, inseparableText, lookBadges, nearestTestText } from "../../results/programme.js";
import { RELATIVE_INCIDENCE } from "../../results/study.js";
import { html } from "../../results/words/html.js";
import { intervalText, listText, plural } from "../../results/words/numbers.js";
import { timeText } from "../../results/words/time.js";
import { STATUS_WORDS } from "../../review/signals/signal.js";
import { scanSummaries } from "../../scan/stored-scan.js";
import { TESTS } from "../../stats/sequential/tests.js";
import { readWatch } from "../../store/programme-overview.js";
import { filterMonitors, type monitorFilter } from "../common/queries.js";
import type { Service } from "../common/service.js";
import { type MonitorSummary, type ScreenSummary, screenSummaries, summariseMonitor } from "../common/views.js";
import { filterMenu, monitorPath, pageLinks, queryText, screenPath } from "./frame.js";
import { programmesBlocks } from "./programme.js";
import { scansBlocks } from "./scan.js";
import { workBlocks } from "./work.js";

const MONITORS_A_PAGE = 50;

type Filter = z.infer<typeof monitorFilter>;

const kindsOf = (troubles: readonly Trouble[]): TroubleKind[] => troubles.map(({ kind }) => kind);

function stateCell({ state, restated, latest, troubles, programme, signalStatus }: MonitorSummary): Words {
  return [
    monitorBadge(state),
    troubleBadges(kindsOf(troubles)),
    lookBadges(latest),
    programme?.standsOut && gloss("stands out from chance"),
    signalStatus && gloss(`tracked: ${STATUS_WORDS[signalStatus].label.toLowerCase()}`),
    latest?.inseparableFrom && gloss(inseparableText(latest.inseparableFrom)),
    restated && gloss(`restated; stored: ${STATES[restated.storedState].label.toLowerCase()}`),
  ];
}

function distanceCell(summary: MonitorSummary): Words {
  const shown = { ...summary, troubles: kindsOf(summary.troubles) };
  const nearest = nearestTestText(shown);
  return [distanceText(shown), nearest && gloss(nearest)];
}

function monitorsTable(monitors: readonly MonitorSummary[]): Blocks {
  return table<MonitorSummary>(
    "Monitors",
    [
      {
        label: "Monitor",
        cell: ({ id, title, openAlerts }) => [
          link(monitorPath(id), title),
          openAlerts > 0 && gloss(plural(openAlerts, "open alert")),
        ],
      },
      { label: "State", cell: stateCell },
      { label: "Distance to a signal", kind: "tight", cell: distanceCell },
      { label: "Relative incidence (95%)", kind: "tight", cell: ({ latest }) => latest && intervalText(latest.soFar) },
      excessColumns(monitors, ({ latest }) => latest).excess,
      {
        label: "Data through",
        kind: "tight",
        cell: ({ latest, extractedThrough }) => [
          latest?.through ?? "no look",
          gloss(extractedThrough ? `source to ${extractedThrough}` : "source has no data"),
        ],
      },
      { label: "Next look", kind: "tight", cell: ({ nextDue }) => nextDue ?? "ended" },
    ],
    monitors,
  );
}

function screensBlocks(screens: readonly ScreenSummary[]): Blocks {
  if (screens.length === 0) return undefined;
  return [
    heading("Screens"),
    hint("A screen ranks every drug against one outcome. Its findings are hypotheses to test."),
    table<ScreenSummary>(
      "Screens",
      [
        { label: "Screen", cell: ({ id, title }) => link(screenPath(id), title) },
        {
          label: "Findings",
          cell: ({ latest, changed, troubles }) => [
            changed ? "not run since it was changed" : (latest?.findings ?? "not run yet"),
            troubleBadges(kindsOf(troubles)),
          ],
        },
        { label: "Data through", kind: "tight", cell: ({ latest }) => latest?.through },
        {
          label: "Next run",
          kind: "tight",
          cell: ({ nextRunAt }) => nextRunAt && timeText(nextRunAt),
        },
      ],
      screens,
    ),
  ];
}

function filterForm(filter: Filter, matching: number, all: number): Blocks {
  const states = Object.fromEntries(Object.entries(STATES).map(([state, { label }]) => [state, label]));
  return control(html`<form class="filter" role="search" action="/#monitors"><div><label for="q">Search</label><input id="q" name="q" type="search" dir="auto" value="${filter.q}"></div>
${filterMenu("state", filter.state, { attention: "Needing attention", ...states })}<button>Filter</button>
<span class="hint">${matching === all ? plural(all, "monitor") : `${matching} of ${all}`} · <a href="/api/monitors.csv${queryText(filter)}">Download CSV</a></span></form>`);
}

function monitorsBlocks(all: readonly MonitorSummary[], filter: Filter, page: number): Blocks {
  if (all.length === 0)
    return paragraph(
      "There are no monitors yet. An operator adds them under ",
      code("monitors:"),
      " in the configuration.",
    );
  const matching = filterMonitors(all, filter);
  return [
    filterForm(filter, matching.length, all.length),
    matching.length > 0
      ? monitorsTable(matching.slice((page - 1) * MONITORS_A_PAGE, page * MONITORS_A_PAGE))
      : paragraph("No monitor matches. ", link("/", "Show all")),
    pageLinks("/", filter, page, matching.length > page * MONITORS_A_PAGE),
    STATES_KEY,
    keyEntry("Restated", "Records have changed since they were looked at. The row shows what today's records give."),
    keyEntry(
      "Distance to a signal",
      `How much more evidence the nearest test needs. ${listText(TESTS.map(({ label }) => label))} are tests that add up evidence from look to look; each monitor's page explains its own.`,
    ),
    keyEntry("Relative incidence", RELATIVE_INCIDENCE),
  ];
}

export async function overviewPage(service: Service, filter: Filter, page: number): Promise<Result> {
  const [watch, screens, scans] = await Promise.all([
    readWatch(service.db, service.config(), service.today()),
    screenSummaries(service),
    scanSummaries(service.db, service.config(), service.today()),
  ]);
  const monitors = watch.overviews.map(summariseMonitor);
  const blocks = [
    page === 1 && [await workBlocks(service, monitors, screens, scans), programmesBlocks(watch.programmes)],
    control(html`<div id="monitors"></div>`),
    heading("Monitors"),
    monitorsBlocks(monitors, filter, page),
    scansBlocks(scans),
    screensBlocks(screens),
  ];
  return { title: "Overview", blocks };
}
