import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { actOnAlerts, listAudit, raiseAlerts } from "../../../src/store/alerts.js";
import { backUp } from "../../../src/store/backup/back-up.js";
import { erasePeople } from "../../../src/store/import/erase.js";
import { importRecords } from "../../../src/store/import/import-records.js";
import { readImportLog } from "../../../src/store/import/log.js";
import { undoImport } from "../../../src/store/import/undo.js";
import { openStore } from "../../../src/store/open-store.js";
import { takeStep } from "../../../src/store/signals.js";
import { temporaryFolder } from "../../support/cli.js";
import { createTestStore } from "../../support/database.js";
import { feed } from "../../support/database-records.js";

const BY = { actor: "dpo", note: "request 17" };
const put = (store, rows, mode = "add") => importRecords(store, { mode, today: 100 }, feed(rows));
const person = (id, day = 5) => [
  ["person", id, 0, { town: `town-of-${id}` }],
  ["period", id, 0, 50],
  ["event", id, `illness-of-${id}`, day],
];

function filesHolding(folder, text) {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .filter((file) => readFileSync(file).includes(text));
}

test("no file of the embedded server, and no later backup, holds anything of an erased person", async () => {
  const folder = temporaryFolder();
  const directory = join(folder, "db");
  const store = await openStore({ directory });
  onTestFinished(store.close);
  const checkpoint = () => store.pool.query("select pg_switch_wal()").then(() => store.pool.query("checkpoint"));
  // The only exposure is theirs, so that its table ends up empty. Checkpoints leave spent log segments to be reused.
  await put(store, [...person("QZXJ"), ["exposure", "QZXJ", "v", 1, 1, 1], ...person("KEPT")]);
  for (const day of [6, 7, 8]) await put(store, person("QZXJ", day)).then(checkpoint);
  await put(store, [...person("QZXJ", 9), ["exposure", "QZXJ", "v", 1, 1, 1]], "replace-persons");
  await checkpoint();
  expect(filesHolding(directory, "QZXJ").join()).toMatch(/base.*pg_wal|pg_wal.*base/);

  const erasure = await erasePeople(store, ["QZXJ"], BY);
  expect(erasure).toEqual({
    people: 1,
    filesLost: 0,
    rows: 8,
    unfinished: null,
    statisticsCleared: true,
    walCleared: true,
    reviewsOf: [],
    notes: 0,
  });
  expect(filesHolding(directory, "QZXJ")).toEqual([]);
  expect(filesHolding(directory, "illness-of-KEPT")).not.toEqual([]);
  expect((await readImportLog(store.db)).erasures).toEqual([{ ...BY, people: 1, rows: 8, at: expect.any(String) }]);
  await backUp({ directory }, join(folder, "backup"));
  expect(gunzipSync(readFileSync(join(folder, "backup"))).includes("QZXJ")).toBe(false);
}, 120_000);

test("a mistyped id, or one in the note, erases nobody", async () => {
  const store = await createTestStore();
  await put(store, person("p.1"));
  await expect(erasePeople(store, ["p.1", "P.2"], BY)).rejects.toThrow("the id in position 2 of those given");
  await expect(erasePeople(store, ["p.1"], { ...BY, note: "p.1 asked" })).rejects.toThrow("may not hold an id");
  expect(await store.db.selectFrom("events").selectAll().execute()).toHaveLength(1);
  expect((await readImportLog(store.db)).erasures).toEqual([]);
});

test("says so when an older snapshot keeps the rows alive", async () => {
  const store = await createTestStore();
  await put(store, person("p"));
  const reader = await store.pool.connect();
  await reader.query("begin isolation level repeatable read; select 1");
  const erasure = await erasePeople(store, ["p"], { ...BY, waitSeconds: 0.3 }).finally(() => reader.release(true));
  expect(erasure).toMatchObject({ rows: 3, unfinished: expect.stringContaining("still open") });
  expect(await store.db.selectFrom("events").selectAll().execute()).toEqual([]);
});

test("an id that was typed into a note goes too, and the tables stay append-only", async () => {
  const folder = temporaryFolder();
  const directory = join(folder, "db");
  const store = await openStore({ directory });
  onTestFinished(store.close);
  const { db } = store;
  await put(store, [...person("QZXJ"), ...person("12")]);
  await put(store, person("other"));
  await undoImport(store, { actor: "a", note: "QZXJ was in the wrong file" });
  const id = "m:sprt-signal:1";
  await raiseAlerts(db, [{ id, monitor: "m", look: 1, facts: { kind: "sprt-signal" } }], []);
  const note = "Charts of qzxj, 12 and WKVY (not QZXJ2 or 120) are due 2031-12-01, 12:30. Ratio 1.12";
  await actOnAlerts(db, [id], { action: "noted", actor: "a", note });
  await takeStep(db, "m", { actor: "a", note: "see QZXJ", owner: "doctor of QZXJ" });

  // Nothing but the note names WKVY, as with a person of an outside source.
  expect(await erasePeople(store, ["QZXJ", "12", "WKVY"], BY)).toMatchObject({ people: 3, notes: 4, unfinished: null });
  expect((await listAudit(db, id))[0].note).toBe(
    "Charts of [erased], [erased] and [erased] (not QZXJ2 or 120) are due 2031-12-01, 12:30. Ratio 1.12",
  );
  for (const text of ["qzxj", "WKVY", "of QZXJ", "see QZXJ", "QZXJ was"])
    expect(filesHolding(directory, text)).toEqual([]);
  await expect(db.updateTable("audit").set({ note: "" }).execute()).rejects.toThrow("append-only");
}, 120_000);
