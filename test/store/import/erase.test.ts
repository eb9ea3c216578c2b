import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { backUp } from "../../../src/store/backup/back-up.js";
import { erasePeople } from "../../../src/store/import/erase.js";
import { importRecords } from "../../../src/store/import/import-records.js";
import { readImportLog } from "../../../src/store/import/log.js";
import { openStore } from "../../../src/store/open-store.js";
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
    rows: 8,
    unfinished: null,
    statisticsCleared: true,
    walCleared: true,
    reviewsOf: [],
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
