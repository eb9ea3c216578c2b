import { expect, test } from "vitest";
import { describeAlert } from "../../../src/alerts/describe.js";
import { asText, resultAsText } from "../../../src/results/blocks/as-text.js";
import { replayResult } from "../../../src/results/monitor.js";
import { intervalText } from "../../../src/results/words/numbers.js";
import { currentStateOf } from "../../../src/stats/looks/current-state.js";
import { replayLooks, replayTests } from "../../../src/stats/looks/replay.js";
import { reviewLook } from "../../../src/stats/review/review.js";
import { lookAlerts } from "../../../src/watch/findings.js";
import { monitorOf, type Person, recordsOf, WRITTEN_STUDY } from "../../support/records.js";
import { digestedLook } from "../../support/surveillance.js";

const TESTS = { accumulate: "cumulative", cusum: undefined, sprt: { relativeIncidence: 2, alpha: 0.05, beta: 0.05 } };
const withStudy = (study, surveillance = {}) =>
  monitorOf({ ...TESTS, ...surveillance }, { study: { ...WRITTEN_STUDY, ...study } });
const BOTH = withStudy({ model: "guarded" }, { earlyWarning: true });

/** A case for each day and each planned dose, `effect` times over in the window. An event cancels the dose. */
function campaign(effect: number): Person[] {
  return [6, 12, 18, 24, 30, 36, 44, 52, 60, 68].flatMap((dose) =>
    Array.from({ length: 160 }, (_, day) => day).flatMap((day) =>
      Array.from({ length: day >= dose && day < dose + 10 ? effect : 1 }, () => ({
        periods: [[0, 159]],
        doses: day < dose ? [] : [dose],
        events: [day],
      })),
    ),
  );
}

const alertsOf = (monitor, looks) => looks.flatMap((look, at) => lookAlerts(monitor, look, looks.slice(0, at)));

test("cancelled doses raise an early warning that the guarded test never confirms, and its end is no reassurance", () => {
  const records = recordsOf(campaign(1));
  const looks = replayLooks(BOTH, records, 3);
  const standard = replayLooks(withStudy({ age: "auto", calendar: "auto" }), records, 3);
  expect(looks.map(({ earlyWarning }) => earlyWarning.sprt)).toEqual(standard.map(({ sprt }) => sprt));

  const alerts = alertsOf(BOTH, looks);
  expect(alerts.map(({ facts }) => facts.kind).sort()).toEqual(["early-warning", "sprt-no-signal"]);
  const words = (kind: string) => asText(describeAlert(alerts.find(({ facts }) => facts.kind === kind).facts).blocks);
  expect(words("early-warning")).toMatch(
    /has not signalled: SPRT .*What could explain.*cancel.*failed: before the dose/s,
  );
  expect(words("sprt-no-signal")).toMatch(/^Caution: This is not reassurance/);
  expect(currentStateOf(BOTH.surveillance, { stored: looks }).state).toBe("early-warning");
  const setAside = (open) => currentStateOf(BOTH.surveillance, { stored: looks }, open, "set-aside").state;
  expect([setAside([]), setAside(["early-warning"])]).toEqual(["no-signal", "early-warning"]);
  const ended = looks.find(({ sprt }) => sprt.decision === "no-signal").look;
  const [opening, doubt] = resultAsText(replayResult(BOTH, looks, undefined)).split("\n\n");
  expect(opening).toContain(`ended without a signal at look ${ended}`);
  expect(opening).toContain(intervalText(looks[2].soFar));
  expect(doubt).toMatch(/^Caution: .*standard model.*before the dose/);
  const undecided = looks.map((look) => ({ ...look, sprt: { ...look.sprt, decision: "continue" } }));
  expect(resultAsText(replayResult(BOTH, undecided, undefined))).not.toContain("ended without");

  const review = reviewLook(BOTH, records, looks[2]);
  expect(review).toMatchObject({
    stage: "early-warning",
    sensitivity: { 0: { analysis: "guarded", bearing: "weakens" } },
    verdict: "depends",
  });
});

test("a real effect is a signal, reviewed on the guarded model", () => {
  const records = recordsOf(campaign(3));
  const looks = replayLooks(BOTH, records, 3);
  expect(
    alertsOf(BOTH, looks)
      .map(({ facts }) => facts.kind)
      .sort(),
  ).toEqual(["early-warning", "sprt-signal"]);
  expect(currentStateOf(BOTH.surveillance, { stored: looks }).state).toBe("signal");
  const review = reviewLook(BOTH, records, looks[2]);
  expect([review.stage, review.verdict, review.main.ri]).toEqual([undefined, "holds", expect.closeTo(3, 1)]);
});

test("the tests alone equal a replay's, and stop once both stages have decided", () => {
  const records = recordsOf(campaign(3));
  const [looks, tests] = [replayLooks(BOTH, records, 4), replayTests(BOTH, records, 4)];
  const decided = looks.findIndex(
    (look) => look.sprt.decision !== "continue" && look.earlyWarning.sprt.decision !== "continue",
  );
  expect(tests).toHaveLength(decided + 1);
  expect(looks.slice(0, tests.length)).toMatchObject(tests);
  expect(
    replayTests(withStudy({}, { sprt: undefined, cusum: { relativeIncidence: 2, threshold: 1 } }), records, 4),
  ).toHaveLength(4);
});

test("an early warning needs the guarded model", () => {
  expect(() => withStudy({}, { earlyWarning: true })).toThrow(/needs model: guarded/);
});

test("a look sees an event only once it is recorded, by its last day and the lag", () => {
  const people = [44, 45].map((recorded) => ({
    periods: [[0, 99]],
    doses: [10],
    events: [{ code: "e", day: 15, recorded }],
  }));
  expect(replayLooks(withStudy({}, { dataLagDays: 5 }), recordsOf(people), 2).map(({ events }) => events)).toEqual([
    1, 2,
  ]);
});

test("a death that becomes known changes the digest of a guarded look, and of no other", () => {
  const digests = (monitor) =>
    [undefined, 17].map(
      (death) =>
        digestedLook(monitor, recordsOf([{ periods: [[0, 17]], doses: [10], events: [15], death }])).dataDigest,
    );
  expect([BOTH, withStudy({})].map((monitor) => new Set(digests(monitor)).size)).toEqual([2, 1]);
});
