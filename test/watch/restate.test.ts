import { sql } from "kysely";
import { expect, test, vi } from "vitest";
import { STORED } from "../../src/config/config.js";
import { monitorSchema } from "../../src/config/monitor.js";
import { monitorRequest } from "../../src/records/case-request.js";
import { replayLooks } from "../../src/stats/looks/replay.js";
import { Random } from "../../src/stats/numerics/random.js";
import { newCrossings } from "../../src/stats/sequential/tests.js";
import { listLooks } from "../../src/store/looks.js";
import { getRestatement } from "../../src/store/restatements.js";
import { Workers } from "../../src/work/workers.js";
import { casesInLook, WRITTEN_STUDY, writtenMonitor } from "../support/records.js";
import { surveillance } from "../support/surveillance.js";

const CONTROLS = ["c1", "c2", "c3", "c4", "c5"];
const negativeControls = CONTROLS.map((code) => ({ codes: [code] }));
const withCode = (code, people) =>
  people.map((person) => ({ ...person, id: code + person.id, events: [{ code, day: person.events[0] }] }));

function casesOf(looks: number, random: Random, codes = ["e", ...CONTROLS]) {
  return Array.from({ length: looks }, (_, at) =>
    codes.flatMap((code) => withCode(code, casesInLook(at + 1, random.below(4), 1 + random.below(5)))),
  ).flat();
}

/** Runs a day, and gives the tasks that the threads were asked for. */
async function tasksOn(site, today: number): Promise<string[]> {
  const run = vi.spyOn(Workers.prototype, "run");
  await site.runOn(today);
  const tasks = run.mock.calls.map(([{ task }]) => task);
  run.mockRestore();
  return tasks;
}

async function pathOf(site, id: string) {
  const { looks } = await getRestatement(site.db, id);
  return looks.map(({ dataDigest: _digest, ...look }) => look);
}

/** On the store's own records, since the order of the people moves the last digits of a fit. */
async function replayOf(site, written, looks: number) {
  const monitor = monitorSchema.parse(written);
  const { records } = await site.runtime.run(({ sources }) => sources.get(STORED).read(monitorRequest(monitor, looks)));
  return JSON.parse(JSON.stringify(replayLooks(monitor, records, looks)));
}

test("unchanged looks need no digest, once they have seals", async () => {
  const site = await surveillance({ monitors: [writtenMonitor({}, { negativeControls })] });
  await site.import(casesOf(6, new Random(1)), 1000);
  await site.runOn(3 * 40);
  expect(await tasksOn(site, 4 * 40)).not.toContain("digestAnalyses");
  // As in a store that an earlier release wrote.
  await sql`update casewatch.monitors set seals = null`.execute(site.db);
  expect(await tasksOn(site, 5 * 40)).toContain("digestAnalyses");
  expect(await tasksOn(site, 6 * 40)).not.toContain("digestAnalyses");
  expect(await listLooks(site.db, "m")).toHaveLength(6);
  expect(await getRestatement(site.db, "m")).toBeUndefined();
});

test("a short restatement fits the controls again, whoever the late row belongs to", async () => {
  const written = writtenMonitor({ accumulate: "cumulative" }, { negativeControls });
  const site = await surveillance({ monitors: [written] });
  await site.import(casesOf(4, new Random(2)), 1000);
  await site.runOn(4 * 40);
  for (const code of ["e", "c3"]) {
    await site.import(withCode(code, casesInLook(1, 1, 0, "late")), 1000);
    await site.runOn(4 * 40);
    const path = await pathOf(site, "m");
    expect(path.at(-1).calibration.status).toBe("ok");
    expect(path).toEqual(await replayOf(site, written, 4));
  }
});

/** The looks that a long restatement takes in full. */
const isInFull = (look, at, looks) =>
  at === looks.length - 1 || Boolean(look.earlyWarning?.diagnostics) || newCrossings(look, looks[at - 1]).length > 0;

test("a long restatement fits controls only where an alert may quote them, and ends with an undo", async () => {
  const written = writtenMonitor({ accumulate: "cumulative" }, { negativeControls });
  const site = await surveillance({ monitors: [written] });
  const people = [...casesOf(17, new Random(5)), ...casesInLook(3, 30, 0, "effect")];
  await site.import(people, 1000);
  await site.runOn(16 * 40);
  const stored = await listLooks(site.db, "m");
  await site.import(withCode("c3", casesInLook(1, 9, 0, "late")), 1000);
  const tasks = await tasksOn(site, 16 * 40);
  const [path, replayed] = [await pathOf(site, "m"), await replayOf(site, written, 16)];
  const full = replayed.filter(isInFull);
  expect(full.length).toBeGreaterThan(1);
  expect(tasks.filter((task) => task === "fitControl")).toHaveLength(CONTROLS.length * full.length);
  for (const [at, look] of replayed.entries()) {
    expect(look.calibration).not.toEqual(stored[at].calibration);
    const brief = { ...look, diagnostics: [], calibration: stored[at].calibration };
    expect(path[at]).toEqual(full.includes(look) ? look : brief);
  }

  // The next week finds the looks that were taken in brief unchanged.
  expect(await tasksOn(site, 17 * 40)).not.toContain("measureInBrief");
  await site.import(people, 1000, "replace");
  await site.runOn(17 * 40);
  // Only the look that was stored while the late rows were there still differs.
  expect((await pathOf(site, "m")).map(({ look }) => look)).toEqual([17]);
});

test("a long restated path is a replay, but for the older looks' diagnostics", async () => {
  const monitors = [
    writtenMonitor({ accumulate: "cumulative", calibrated: true }, { id: "calibrated", negativeControls }),
    writtenMonitor(
      { sprt: undefined, cusum: false, maxSprt: { threshold: 3, maxEvents: 200 }, accumulate: "cumulative" },
      { id: "maximised" },
    ),
    writtenMonitor(
      { accumulate: "cumulative", earlyWarning: true, maxSprt: { alpha: 0.05, maxEvents: 200 } },
      { id: "guarded", study: { ...WRITTEN_STUDY, model: "guarded" } },
    ),
  ];
  const site = await surveillance({ monitors });
  const people = casesOf(17, new Random(3));
  await site.import(people, 1000);
  await site.runOn(17 * 40);
  const late = [...casesInLook(1, 1, 0, "late"), ...casesInLook(2, 12, 0, "late")];
  await site.import(late, 1000);
  await site.runOn(17 * 40);
  for (const written of monitors) {
    const replayed = await replayOf(site, written, 17);
    const expected = replayed.map((look, at) => (isInFull(look, at, replayed) ? look : { ...look, diagnostics: [] }));
    expect(await pathOf(site, written.id), written.id).toEqual(expected);
  }
  expect((await pathOf(site, "guarded"))[1].earlyWarning.diagnostics.length).toBeGreaterThan(0);

  // The records now end with look 3, which becomes the one that is shown.
  await site.import([...people, ...late], 3 * 40, "replace");
  await site.runOn(17 * 40);
  expect((await pathOf(site, "maximised")).at(-1)).toEqual((await replayOf(site, monitors[1], 3))[2]);
});

test("an outcome's rules see other events beside controls too, and a late one of those restates", async () => {
  const outcome = { codes: ["e"], exclude: [{ codes: ["x"], from: 0, to: 12 }] };
  const written = writtenMonitor({}, { negativeControls, study: { ...WRITTEN_STUDY, outcome } });
  const site = await surveillance({ monitors: [written] });
  const person = (id, day, ...others) => ({ id, periods: [[0, 200]], doses: [10], events: [day, ...others] });
  // Day 35 is settled only on day 47, so its event belongs to the second look.
  const people = [person("a", 15), person("b", 15, { code: "x", day: 20 }), person("c", 35), person("d", 50)];
  await site.import([...people, ...casesOf(2, new Random(4), CONTROLS)], 1000);
  await site.runOn(2 * 40);
  expect((await listLooks(site.db, "m")).map(({ newEvents }) => newEvents)).toEqual([1, 2]);
  await site.import([person("c", 35, { code: "x", day: 45 })], 1000);
  await site.runOn(2 * 40);
  expect(await pathOf(site, "m")).toMatchObject([{ look: 2, newEvents: 1, exclusions: { excluded: 1 } }]);
});
