import { expect, test } from "vitest";
import { statusText } from "../../src/cli/stored-status.js";
import { programmeSchema } from "../../src/config/programme.js";
import { programmeView } from "../../src/config/programme-view.js";
import { resultAsPage } from "../../src/results/blocks/as-html.js";
import { resultAsText } from "../../src/results/blocks/as-text.js";
import { caution, cautionsOf } from "../../src/results/blocks/blocks.js";
import { monitorResult, replayResult } from "../../src/results/monitor.js";
import { programmeResult } from "../../src/results/programme.js";
import { stateOfReplay } from "../../src/stats/looks/current-state.js";
import { replayLooks } from "../../src/stats/looks/replay.js";
import { maskLook } from "../../src/stats/masking/looks.js";
import { poolLooks } from "../../src/stats/pooling/pooled-look.js";
import { drawCases, networkOf } from "../support/network.js";
import { casesInLook, monitorOf, recordsOf, WRITTEN_STUDY, writtenProgramme } from "../support/records.js";

const MONITOR = monitorOf();
const PEOPLE = [...casesInLook(1, 3, 8), ...casesInLook(2, 4, 9)];
/** Their diagnostics are taken out, so that each test has only the caution that it plants. */
const sound = (looks) => looks.map((look) => ({ ...maskLook(look, 0), diagnostics: [] }));
const LOOKS = sound(replayLooks(MONITOR, recordsOf(PEOPLE), 2));
const withLatest = (looks, changes) => [...looks.slice(0, -1), { ...looks.at(-1), ...changes }];
const FAILED = { diagnostics: [{ check: "time-trend", result: "fail", value: 1.77, p: 0.001 }] };

/** What a terminal and a page each show as cautions. */
function shownCautions(result) {
  const inTerminal = resultAsText(result).match(/^Caution: .*/gm) ?? [];
  const onPage = resultAsPage(result).match(/<div class="box \w+" role="note">.*?<\/div>/gs) ?? [];
  return [inTerminal.join("\n"), onPage.join("\n")];
}

function expectCaution(result, facts: RegExp) {
  for (const shown of shownCautions(result)) expect(shown).toMatch(facts);
}

const rowsOf = (result) =>
  resultAsText(result)
    .split("\n")
    .map((line) => line.trim().split(/ {2,}/));

test("sound looks give no caution", () => {
  expect(shownCautions(replayResult(MONITOR, LOOKS, undefined))).toEqual(["", ""]);
});

test.each([
  ["a failed diagnostic", FAILED, /time trend.*1\.77/],
  ["a fit that did not converge", { notEvaluated: true }, /Look 2 .*converge/],
  [
    "too few controls",
    {
      awaitingControls: true,
      calibration: { status: "too-few-controls", usableControls: 1, controls: 7, decides: true },
    },
    /1 of 7 negative controls/,
  ],
])("%s is a caution in a terminal and on a page", (_name, changes, facts) => {
  expectCaution(replayResult(MONITOR, withLatest(LOOKS, changes), undefined), facts);
});

test("a signal says what can fool its analysis, as its alert does", () => {
  const looks = sound(replayLooks(MONITOR, recordsOf(casesInLook(1, 14, 1)), 1));
  expectCaution(replayResult(MONITOR, looks, undefined), /can be fooled by.*cancel or put off later doses/);
});

test("with no look due, a replay says when the first is", () => {
  expect(resultAsText(replayResult(monitorOf({ dataLagDays: 5 }), [], undefined))).toContain("due on 1970-02-15");
});

test("a command's own cautions show even where no look is due", () => {
  for (const looks of [LOOKS, []]) expectCaution(replayResult(MONITOR, looks, caution("Planted.")), /Planted/);
});

test("a further analysis has its own columns, row and charts, and its failed fit is a caution", () => {
  const both = monitorOf(
    { accumulate: "cumulative", earlyWarning: true },
    { study: { ...WRITTEN_STUDY, model: "guarded" } },
  );
  const looks = sound(replayLooks(both, recordsOf(drawCases(150, 3, 1)), 3));
  const result = replayResult(both, looks, undefined);
  const rows = rowsOf(result);
  const column = rows.find(([first]) => first === "Look").indexOf("Early SPRT");
  expect(rows.find(([first]) => first === "3")[column]).toBe(
    `warning ${looks[2].earlyWarning.sprt.statistic.toFixed(2)}`,
  );
  expect(resultAsPage(result)).toMatch(/Guarded test<\/strong>.*Early warning<\/strong>.*Early warning: CUSUM/s);

  const failed = withLatest(looks, { earlyWarning: { ...looks[2].earlyWarning, notEvaluated: true } });
  expectCaution(replayResult(both, failed, undefined), /Look 3 .*standard model.*converge/);
});

test("a terminal has every look, oldest first, and a page starts with the newest", () => {
  const people = Array.from({ length: 12 }, (_, at) => casesInLook(at + 1, 1, at + 2)).flat();
  const result = replayResult(MONITOR, sound(replayLooks(MONITOR, recordsOf(people), 12)), undefined);
  const rows = rowsOf(result).filter(([first]) => /^\d+$/.test(first));
  const numbers = Array.from({ length: 12 }, (_, at) => at + 1);
  expect(rows.map(([look, _through, _cases, events, _inWindow, soFar]) => [+look, +events, +soFar])).toEqual(
    numbers.map((look) => [look, look + 2, look]),
  );
  const onPage = [...resultAsPage(result).matchAll(/<th scope="row"[^>]*>(\d+)</g)].map(([, look]) => +look);
  expect(onPage).toEqual(numbers.toReversed());
});

test("a restatement is a caution, also in `status`, and the stored looks stay beside today's", () => {
  const today = sound(replayLooks(MONITOR, recordsOf([...PEOPLE, ...casesInLook(2, 6, 0, "late")]), 2));
  const restated = { looks: today.slice(1), lateEvents: 6, withdrawnEvents: null, reasons: [{ text: "planted" }] };
  const view = { state: "signal", looks: LOOKS, restated };
  const result = monitorResult({ monitor: MONITOR, ...view });
  const facts = /look 2.*: 6; withdrawn: masked.*planted/s;
  expectCaution(result, facts);
  expect(rowsOf(result).flatMap(([look, , , events]) => (look === "2" ? [events] : []))).toEqual(["19", "13"]);

  const monitors = [
    {
      id: "m",
      configured: true,
      nextDue: null,
      troubles: [{ kind: "failing", text: "no such table" }],
      addedCodes: [],
      ...view,
    },
  ];
  const text = statusText({ monitors, alerts: [], outbox: [] });
  expect(text).toMatch(facts);
  expect(text).toMatch(/^Caution: m: .*no such table/m);
});

test("a hub shows each site's estimate and the one without it, and cautions against its sites' faults", () => {
  const monitor = monitorOf({ accumulate: "cumulative" });
  const network = networkOf(monitor, [drawCases(80, 1, 1), drawCases(80, 4, 2), drawCases(80, 2, 3)], 2);
  network.sites[2].looks.pop();
  const looks = sound(poolLooks(network, 2));
  const { pooled } = looks[1];
  const sites = pooled.sites.map((site) => ({ ...site, failedChecks: site.name === "s1" ? ["rare-outcome"] : [] }));
  const planted = withLatest(looks, { pooled: { ...pooled, sites, smallSites: true } });
  const result = replayResult({ id: "m", surveillance: monitor.surveillance }, planted, undefined);
  for (const facts of [/s2 \(late; as of look 1\)/, /rare outcome at s1\./, /ten sites/]) expectCaution(result, facts);
  const [, , own, without] = rowsOf(result).find(([name]) => name === "s1");
  expect([own, without].map(Number.parseFloat)).toEqual([
    expect.closeTo(sites[1].own.ri, 1),
    expect.closeTo(sites[1].without.ri, 1),
  ]);
});

test("a programme counts its monitors' doubts as cautions, and names each monitor in its list and its grid", () => {
  const programme = programmeSchema.parse(writtenProgramme());
  const viewOf = (changes, trouble?) =>
    programmeView(
      programme,
      programme.cells.map(({ monitor }, at) => ({
        ...stateOfReplay(monitor.surveillance, withLatest(LOOKS, at < 3 ? changes : {})),
        troubles: at === 0 && trouble ? [trouble] : [],
      })),
    );
  const season = { start: "1970-01-01", paths: new Map() };
  const result = programmeResult(viewOf({}), { season, pathOf: (id) => `/m/${id}` });
  expect(cautionsOf(result.blocks)).toEqual([]);
  const ids = programme.cells.map(({ monitor }) => monitor.id);
  expect(resultAsText(result).match(/^p\.\S+/gm)).toEqual(ids);
  expect(resultAsPage(result).match(/(?<=href="\/m\/)[^"]+/g)).toEqual(ids);

  const doubtful = programmeResult(viewOf({ ...FAILED, notEvaluated: true }, "fault"), {
    season,
    cautions: caution("Planted."),
  });
  for (const facts of [
    /1 monitor may miss/,
    /Planted/,
    /converge for 3 monitors/,
    /time trend[^;.]*(;[^;.]*)? 3 monitors/,
  ])
    expectCaution(doubtful, facts);
});

test.each([
  [
    "an SPRT's signal",
    {},
    [
      [2, 9],
      [14, 1],
      [1, 3],
    ],
    /^Signal · The SPRT signalled at look 2 .*1970-03-21/,
  ],
  [
    "an alarm",
    { sprt: undefined },
    [
      [8, 0],
      [1, 3],
    ],
    /^Signal · The CUSUM raised an alarm at look 1 /,
  ],
  [
    "a CUSUM that outlasts the SPRT",
    {},
    [
      [0, 12],
      [1, 3],
    ],
    /^No signal · The SPRT ended .* look 1 .*CUSUM goes on/,
  ],
  ["no decision", {}, [[1, 3]], /^Watching · The SPRT and the CUSUM go on after look 1 /],
  ["no decision at the end", { end: "1970-02-20" }, [[1, 3]], /^Ended undecided · .* stopped at look 1 /],
  ["no look", {}, [], /^No look yet/],
])("a monitor opens with its state and the look that settled it: %s", (_name, settings, counts, opening) => {
  const monitor = monitorOf(settings);
  const people = counts.flatMap(([inWindow, outside], at) => casesInLook(at + 1, inWindow, outside));
  const looks = sound(replayLooks(monitor, recordsOf(people), counts.length));
  const [first, second] = resultAsText(
    replayResult(monitor, looks.length > 0 ? withLatest(looks, FAILED) : looks, undefined),
  ).split("\n\n");
  expect(first).toMatch(opening);
  expect(second).toMatch(looks.length > 0 ? /^Caution: .*time trend/ : /No look is due/);
});

test("no page says that the data goes further than the records", () => {
  const page = resultAsPage(replayResult(MONITOR, LOOKS, undefined, { recordsEnd: "1970-02-15" }));
  expect(page).toMatch(/Data through<\/dt><dd><span[^>]*>1970-02-15/);
  expect(page).not.toMatch(/data through <span[^>]*>1970-03/);
});
