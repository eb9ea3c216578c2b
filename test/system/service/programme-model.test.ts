import { expect, test } from "vitest";
import { Random } from "../../../src/stats/numerics/random.js";
import { actOnAlerts, listAlerts } from "../../../src/store/alerts.js";
import { currentFaults } from "../../../src/store/faults.js";
import { importRecords } from "../../../src/store/import/import-records.js";
import { undoImport } from "../../../src/store/import/undo.js";
import { readProgramme } from "../../../src/store/programme-overview.js";
import { asPair, casesInLook, feed, writtenProgramme } from "../../support/records.js";
import { surveillance } from "../../support/surveillance.js";

// The model keeps, for each outcome and look, the events inside the window and outside it. One inside multiplies the
// likelihood ratio by 1.6, and one outside by 0.8. The SPRT ends above 16, or below 0.2 / 0.95.

const SEEDS = Array.from({ length: 3 * Number(process.env.FUZZ ?? 1) }, (_, i) => i + 1);
const STEPS = 30;
const OUTCOMES = ["e", "f", "g", "h"];
const ACTIONS = ["feed", "correct", "correct", "withdraw", "undo", "toggle", "toggle", "toggle", "wait"];
const RATE = 0.1;
const BY = { actor: "tester", note: "seen" };

/** A monitor's e-value after each look, or 0 while its SPRT is undecided. */
function eValues(counts) {
  let [ratio, decided] = [1, false];
  return counts.map(([inside, outside]) => {
    ratio *= 1.6 ** inside * 0.8 ** outside;
    decided ||= ratio >= 16 || ratio <= 0.2 / 0.95;
    return decided ? ratio : 0;
  });
}

/** By the definition: it passes the bar for some k, and so do k in all. */
const standsOut = (own, all, count) =>
  all.some((_, k) => [own, all.toSorted((a, b) => b - a)[k]].every((value) => value >= count / (RATE * (k + 1))));

const programmeOf = (names) => {
  const { exposures, outcomes } = writtenProgramme();
  const kept = names.map((name) => ({ ...outcomes[0], name, codes: [name] }));
  return { programmes: [writtenProgramme({}, { exposures: [exposures[0]], outcomes: kept })] };
};

test.each(SEEDS)("seed %i: only evidence changes a finding, and no answer hides a fault", async (seed) => {
  const random = new Random(seed);
  // Raised looks lie about the bar for standing out, so that the other monitors matter.
  const raised = () => [6 + random.below(4), random.below(2)];
  const quiet = () => [random.below(2), 2 + random.below(8)];
  const draw = () => (random.below(3) === 0 ? raised() : quiet());
  let configured = OUTCOMES.slice(0, 3);
  const site = await surveillance(programmeOf(configured));
  const { db, runtime } = site;
  const imports = [];
  const load = async (counts) => {
    const people = OUTCOMES.flatMap((name) =>
      counts[name].flatMap(([inside, outside], at) => asPair("v", name, casesInLook(at + 1, inside, outside))),
    );
    const options = { mode: "replace", today: 10_000, extractedThrough: 40 * counts.e.length - 1 };
    await importRecords(runtime.store, options, async (sink) => feed(sink, people) && {});
    imports.push(counts);
  };
  /** Each monitor's e-values as of its last run, and the size of the programme when staff were told that it stands out. */
  const [paths, told] = [new Map(), new Map()];
  const answered = new Set();
  let [due, seen] = [0, 0];

  for (let step = 0; step < STEPS; step++) {
    const counts = imports.at(-1) ?? Object.fromEntries(OUTCOMES.map((name) => [name, []]));
    const action = imports.length === 0 ? "feed" : ACTIONS[random.below(ACTIONS.length)];
    const name = OUTCOMES[random.below(OUTCOMES.length)];
    const isTrim = action === "toggle" && configured.includes(name);
    if (action === "feed") await load(Object.fromEntries(OUTCOMES.map((each) => [each, [...counts[each], draw()]])));
    if (action === "correct")
      await load({ ...counts, [name]: counts[name].with(random.below(counts.e.length), raised()) });
    if (action === "withdraw") {
      const doubted = [...told.keys()][0]?.at(-1) ?? name;
      await load({ ...counts, [doubted]: counts[doubted].map((look) => (random.below(4) === 0 ? look : quiet())) });
    }
    if (action === "undo" && imports.length > 1) {
      const undone = await undoImport(runtime.store, BY).catch((error) => {
        if (!/kept only until/.test(error.message)) throw error;
      });
      if (undone) imports.pop();
    }
    if (action === "toggle" && !(isTrim && configured.length === 1)) {
      configured = isTrim ? configured.filter((each) => each !== name) : [...configured, name];
      await site.reconfigure(programmeOf(configured));
    }
    const today = imports.at(-1);
    due = Math.max(due + Number(action === "wait"), today.e.length);
    await site.runOn(40 * due + 5);

    const where = `step ${step} (${action})`;
    for (const each of configured) paths.set(`p.v.${each}`, eValues(today[each]));
    const latest = [...paths.values()].map((path) => path.at(-1));
    const { view } = await readProgramme(db, runtime.config.programmes[0], runtime.config, 40 * due);
    for (const { id, standsOut: shown } of view.monitors)
      expect(shown, `${where} ${id}`).toBe(standsOut(paths.get(id).at(-1), latest, paths.size));

    const alerts = await listAlerts(db);
    for (const { monitor, kind, facts } of alerts.slice(seen)) {
      if (isTrim || action === "wait") expect(kind, where).not.toMatch(/signal|stands|restated/);
      if (kind === "stands-out-withdrawn") {
        // A monitor that comes back is checked against the corrections that it missed.
        expect(["correct", "withdraw", "undo", "toggle"], where).toContain(action);
        expect(Math.max(...paths.get(monitor)), `${where}: a false withdrawal`).toBeLessThan(paths.size / RATE);
      }
      if (facts.programme) expect(facts.programme.monitors + (facts.programme.retired ?? 0), where).toBe(paths.size);
      if (facts.programme?.standsOut) told.set(monitor, { by: kind, count: paths.size });
      // A signal's withdrawal takes back only what the signal's own alert said.
      else if (
        kind === "stands-out-withdrawn" ||
        (facts.reported === "signal" && told.get(monitor)?.by !== "stands-out")
      )
        told.delete(monitor);
    }
    seen = alerts.length;
    const peaks = [...paths.values()].map((path) => Math.max(...path));
    for (const { id, standsOut: shown } of view.monitors) {
      if (shown) expect(told.has(id), `${where}: ${id} stands out untold`).toBe(true);
      if (told.has(id))
        expect(standsOut(Math.max(...paths.get(id)), peaks, told.get(id).count), `${where}: ${id} has no support`).toBe(
          true,
        );
    }

    // A fault's alert is open, unless it was answered while it named this monitor, which has had the fault ever since.
    const faults = await currentFaults(db);
    const overdue = faults.flatMap(({ monitor, fault }) => (fault === "overdue" ? monitor : []));
    expect(overdue.sort(), where).toEqual((due > today.e.length ? configured : []).map((each) => `p.v.${each}`).sort());
    const keyOf = ({ alert, monitor }) => `${alert} ${monitor}`;
    for (const key of answered) if (!faults.some((fault) => keyOf(fault) === key)) answered.delete(key);
    for (const fault of faults)
      expect(fault.state !== "open", `${where} ${keyOf(fault)}`).toBe(answered.has(keyOf(fault)));
    for (const { id, state } of alerts) {
      if (state === "closed" || random.below(2) === 0) continue;
      await actOnAlerts(db, [id], { ...BY, action: random.below(4) === 0 ? "closed" : "acknowledged" });
      for (const fault of faults) if (fault.alert === id) answered.add(keyOf(fault));
    }
  }
});
