import { expect, test, vi } from "vitest";
import { monitorSchema } from "../../src/config/monitor.js";
import { PopulationCounter } from "../../src/stats/denominators/count.js";
import { Random } from "../../src/stats/numerics/random.js";
import { listLooks } from "../../src/store/looks.js";
import { getRestatement } from "../../src/store/restatements.js";
import { Workers } from "../../src/work/workers.js";
import { campaign, EVERYONE, looksOf, PAST, START, some, VSD, writtenMonitor } from "../support/population.js";
import { surveillance } from "../support/surveillance.js";

const CONTROLS = ["c1", "c2", "c3", "c4", "c5"];
const negativeControls = CONTROLS.map((code) => ({ codes: [code] }));
const compared = writtenMonitor({ comparators: [VSD, EVERYONE, PAST] }, {}, { negativeControls });
const people = campaign(new Random(5), 1500, 8, ["e", ...CONTROLS]);
const [IMPORTED, after] = [START + 200, (looks: number) => START + 28 * looks];
const named = (id: string, person = {}) => some(1, { id, ...person });

/** The order of the people moves the last digits of a fit. */
const rounded = (looks) =>
  JSON.parse(JSON.stringify(looks, (_, value) => (typeof value === "number" ? Number(value.toFixed(3)) : value))).map(
    ({ look, soFar, comparators }) => ({ look, soFar, comparators }),
  );

async function during(work: () => Promise<unknown>) {
  const [finish, run] = [vi.spyOn(PopulationCounter.prototype, "finish"), vi.spyOn(Workers.prototype, "run")];
  await work();
  const done = { passes: finish.mock.calls.length, tasks: run.mock.calls.map(([{ task }]) => task) };
  vi.restoreAllMocks();
  return done;
}

test("one count serves every monitor, control and look, until the source changes", async () => {
  const other = writtenMonitor({ denominators: true }, { outcome: { codes: ["c1"] } }, { id: "other" });
  const site = await surveillance({ monitors: [compared, other] });
  await site.import(people, IMPORTED);
  expect((await during(() => site.runOn(after(2)))).passes).toBe(1);
  const later = await during(() => site.runOn(after(4)));
  expect([later.passes, later.tasks.includes("digestAnalyses")]).toEqual([0, false]);
  const looks = await listLooks(site.db, "m");
  expect(rounded(looks)).toEqual(rounded(looksOf(monitorSchema.parse(compared), people, 4)));
  expect(looks[3].comparators[1].calibration.status).toBe("ok");
  const doses = people.filter((person) => person.doses.length > 0).length;
  expect([looks[3].soFar.doses, (await listLooks(site.db, "other"))[3].soFar.doses]).toEqual([doses, doses]);

  // Rows of days that no look has reached change nothing.
  await site.import(named("late", { periods: [[after(5), after(9)]], doses: [150] }), IMPORTED + 5);
  expect((await during(() => site.runOn(after(4)))).passes).toBe(1);
  expect(await getRestatement(site.db, "m")).toBeUndefined();
});

test.each([
  ["a dose of someone who is no case", named("x", { doses: [30], periods: [[after(1), after(9)]] }), 2, /doses given/],
  ["someone unvaccinated", named("x", { periods: [[after(2), after(9)]] }), 3, /at risk/],
  [
    "an event of the history",
    named(people.find(({ events }) => events.length === 0).id, { events: [-200] }),
    1,
    /at risk/,
  ],
])("%s restates the looks from there on, and says why", async (_, added, first, text) => {
  const written = { ...compared, negativeControls: undefined };
  const site = await surveillance({ monitors: [written] });
  const known = people.find(({ id }) => id === added[0].id);
  const now = known
    ? people.map((each) => (each === known ? { ...known, events: added[0].events } : each))
    : [...people, ...added];
  await site.import(people, IMPORTED);
  await site.runOn(after(3));
  await site.import(now, IMPORTED, "replace");
  await site.runOn(after(3));
  const { looks, reasons } = await getRestatement(site.db, "m");
  expect(rounded(looks)).toEqual(rounded(looksOf(monitorSchema.parse(written), now, 3).slice(first - 1)));
  expect(reasons).toEqual([{ cause: "changed-denominators", text: expect.stringMatching(text) }]);
});

test("an extract of cases takes no look, until everyone is imported", async () => {
  const site = await surveillance({ monitors: [writtenMonitor()] });
  await site.import(
    people.filter(({ events }) => events.length > 0),
    IMPORTED,
  );
  await site.runOn(after(1));
  await site.reconfigure({ monitors: [writtenMonitor({ denominators: true })] });
  await site.runOn(after(2));
  expect(await listLooks(site.db, "m")).toHaveLength(1);
  expect(JSON.stringify(await site.status())).toContain("extract of cases");
  await site.import(people, IMPORTED);
  await site.runOn(after(2));
  expect((await listLooks(site.db, "m"))[1].soFar.doses).toBeGreaterThan(500);
  expect((await getRestatement(site.db, "m")).reasons).toMatchObject([{ cause: "changed-settings" }]);
});

test("a long restatement has a replay's tests, and each comparator keeps the bias of its own controls", async () => {
  const written = { ...compared, surveillance: { ...compared.surveillance, every: "1 week", decidedBy: VSD.name } };
  const site = await surveillance({ monitors: [written] });
  const now = [...people, ...named("x", { doses: [1], events: [3] })];
  await site.import(people, IMPORTED);
  await site.runOn(START + 7 * 15);
  await site.import(now, IMPORTED, "replace");
  expect((await during(() => site.runOn(START + 7 * 15))).tasks).toContain("measureInBrief");
  const [{ looks }, stored] = [await getRestatement(site.db, "m"), await listLooks(site.db, "m")];
  const replayed = looksOf(monitorSchema.parse(written), now, 15);
  const withoutBias = (path) =>
    rounded(path).map(({ comparators, ...look }) => [look, comparators.map(({ calibration: _, ...part }) => part)]);
  expect(withoutBias(looks)).toEqual(withoutBias(replayed));
  const biases = ({ comparators }) => comparators.map(({ calibration }) => calibration.bias);
  const brief = looks.findLast(({ diagnostics }) => diagnostics.length === 0);
  expect(new Set(biases(brief).map((bias) => bias?.mean)).size).toBe(3);
  expect(biases(brief)).toEqual(biases(stored[brief.look - 1]));
});
