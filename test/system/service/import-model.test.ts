import { expect, test } from "vitest";
import { FAR_FUTURE } from "../../../src/stats/day.js";
import { Random } from "../../../src/stats/numerics/random.js";
import { erasePeople } from "../../../src/store/import/erase.js";
import { importRecords } from "../../../src/store/import/import-records.js";
import { readImportLog } from "../../../src/store/import/log.js";
import { UNDO_LIMIT, undoImport } from "../../../src/store/import/undo.js";
import { temporaryFolder } from "../../support/cli.js";
import { createTestStore } from "../../support/database.js";
import { feed } from "../../support/database-records.js";

// The model keeps rows as a sink takes them, [kind, id, ...], and a whole copy of them for each undo.

const BY = { actor: "tester", note: "" };
const IDS = ["a", "b", "c", "d", "e"];
const keyOf = (row) => JSON.stringify(row.slice(0, { person: 2, event: 4 }[row[0]]));
const byRecording = (a, b) => (a[0] === "event" ? (a[4] ?? 99) - (b[4] ?? 99) : 0);
const isOf = (ids) => (row) => row[0] !== "descendant" && ids.includes(row[1]);

function merged(stored, batch, mode) {
  const people = batch.filter(([kind]) => kind !== "descendant").map(([, id]) => id);
  const superseded = (row) =>
    row[0] === "period" && batch.some((other) => other[0] === "period" && other[1] === row[1] && other[2] === row[2]);
  const goes = { replace: () => true, "replace-persons": isOf(people), add: superseded }[mode];
  const kept = stored.filter((row) => !goes(row));
  return [...new Set([...kept, ...batch].map(keyOf))].flatMap((key) => {
    const [old, given] = [kept, batch].map((rows) => rows.filter((row) => keyOf(row) === key));
    const [kind, id] = JSON.parse(key);
    if (given.length === 0) return old;
    if (kind === "descendant") return [given[0]];
    if (kind === "person") {
      const [, , birth, attributes, life] = given.at(-1);
      return [
        [kind, id, birth, { ...old[0]?.[3], ...attributes }, { ...life, death: life.death ?? old[0]?.[4].death }],
      ];
    }
    if (kind !== "event") return old.length > given.length ? old : given;
    const partial = old.length > given.length;
    const copies = given
      .toSorted(byRecording)
      .map((row, at) => row.with(4, partial ? (old[at][4] ?? row[4]) : (row[4] ?? old[at]?.[4])));
    return [...copies, ...old.slice(given.length)];
  });
}

function randomBatch(pick) {
  const some = (most, row) => Array.from({ length: pick([...Array(most + 1).keys()]) }, row);
  return [
    ...IDS.filter(() => pick([true, false])).flatMap((id) => [
      ...some(4, () => [
        ...["person", id, pick([0, 1]), pick([{}, { sex: "f" }, { sex: "m", area: "x" }])],
        { death: pick([undefined, 8, 9]), birthKnownTo: pick([undefined, "month", "year"]) },
      ]),
      ...some(2, () => ["period", id, pick([1, 2]), pick([5, FAR_FUTURE])]),
      ...some(2, () => ["exposure", id, "v", pick([1, 2]), pick([2, FAR_FUTURE]), pick([-1, 1])]),
      ...some(4, () => ["event", id, "e", pick([3, 4]), pick([undefined, 5, 6])]),
    ]),
    ...some(2, () => ["descendant", pick(IDS), pick(["x", "y"])]),
  ];
}

const day = (column) => `${column} - date '1970-01-01'`;
const AS_ROWS = `
  select jsonb_build_array('person', person_id, ${day("birth_date")}, attributes,
    jsonb_strip_nulls(jsonb_build_object('death', ${day("death_date")}, 'birthKnownTo', birth_known_to))) as row
  from casewatch.persons
  union all select jsonb_build_array('period', person_id, ${day("start_date")}, coalesce(${day("end_date")}, ${FAR_FUTURE}))
  from casewatch.observation_periods
  union all select jsonb_build_array('exposure', person_id, code, ${day("start_date")},
    coalesce(${day("nullif(end_date, 'infinity')")}, ${FAR_FUTURE}), coalesce(dose, -1)) from casewatch.exposures
  union all select jsonb_build_array('event', person_id, code, ${day("event_date")}, ${day("recorded_date")}) from casewatch.events
  union all select jsonb_build_array('descendant', ancestor, descendant) from casewatch.code_descendants`;
const canonical = (rows) => rows.map((row) => JSON.stringify(row, ["area", "sex", "death", "birthKnownTo"])).sort();

const TABLES = ["persons", "observation_periods", "exposures", "events", "code_descendants"];
const EVERY_COLUMN = TABLES.map((name) => `select to_jsonb(t) as row from casewatch.${name} t`).join(" union all ");

test.each([1, 2])(
  "random imports, corrections, undos and erasures match a plain model (seed %i)",
  async (seed) => {
    const store = { ...(await createTestStore()), undoDirectory: temporaryFolder() };
    const select = async (text) => (await store.pool.query(`${text} order by 1`)).rows.map(({ row }) => row);
    const random = new Random(seed);
    const pick = (options) => options[Math.floor(random.uniform() * options.length)];
    let now = { rows: [], through: null };
    let earlier = [];
    const seen = new Set();

    for (let step = 0; step < 60; step++) {
      // Mostly imports at first and mostly undos at last, so that the limit is reached and passed.
      const action = step % 20 === 19 ? "erase" : random.uniform() < (step < 35 ? 0.15 : 0.85) ? "undo" : "import";
      if (action === "erase") {
        const id = pick(IDS);
        await erasePeople(store, [id], { ...BY, ignoreMissing: true, waitSeconds: 0.1 });
        for (const state of [now, ...earlier]) state.rows = state.rows.filter((row) => !isOf([id])(row));
        for (const state of earlier) state.exact = state.exact.filter(({ person_id }) => person_id !== id);
      } else if (action === "undo" && earlier.length === 0) {
        await expect(undoImport(store, BY)).rejects.toThrow(now.through ? "cannot be undone" : "no import");
      } else if (action === "undo") {
        await undoImport(store, BY);
        now = earlier.pop();
        expect(await select(EVERY_COLUMN)).toEqual(now.exact);
      } else {
        const [mode, batch] = [pick(["add", "replace", "replace-persons"]), randomBatch(pick)];
        const run = (dryRun) =>
          importRecords(store, { mode, today: 100, extractedThrough: step + 1, dryRun }, feed(batch));
        const listed = (rows, id) => rows.some((row) => row[0] === "person" && row[1] === id);
        const unlisted = IDS.some((id) => batch.some(isOf([id])) && !listed(batch, id) && listed(now.rows, id));
        if ((mode === "replace-persons" && unlisted) || (mode === "replace" && batch.length === 0 && now.through)) {
          await expect(run(false)).rejects.toThrow(/lacks|no rows/);
        } else {
          const exact = await select(EVERY_COLUMN);
          const foretold = await run(true);
          expect(await select(EVERY_COLUMN)).toEqual(exact);
          expect({ ...(await run(false)), id: undefined }).toEqual(foretold);
          earlier = [...earlier, { ...now, exact }].slice(-UNDO_LIMIT);
          now = { rows: merged(now.rows, batch, mode), through: step + 1 };
          seen.add(mode);
        }
      }
      expect(canonical(await select(AS_ROWS)), `step ${step}: ${action}`).toEqual(canonical(now.rows));
      const inForce = (await readImportLog(store.db)).imports.filter(({ undone }) => !undone);
      expect(inForce.filter(({ undoable }) => undoable)).toHaveLength(earlier.length);
      expect(Date.parse(inForce.at(-1)?.extractedThrough ?? "") / 864e5 || null).toBe(now.through);
    }
    expect(seen.size).toBe(3);
  },
  120_000,
);
