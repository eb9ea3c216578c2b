import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { open, rename, rm, writeFile } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import type pg from "pg";
import { to as copyTo } from "pg-copy-streams";
import type { DatabaseConfig } from "../../config/database.js";
import { InputError, messageOf } from "../../errors.js";
import { VERSION } from "../../package.js";
import { holdsCluster } from "../embedded/cluster.js";
import { LIST_APPLIED } from "../migrate.js";
import { connectStore } from "../open-store.js";
import { inTransaction } from "../postgres/pool.js";
import { withoutValues } from "../postgres/safe-error.js";
import { withoutRemovedPeople } from "../removed-people.js";
import { type BackupSummary, copyTarget, FORMAT, framed, jsonLine, listTables, type Manifest } from "./archive.js";

const NO_SUCH_TABLE = ["42P01", "3F000"];

/** Writes one snapshot of the store, at the schema version it has: a backup before an upgrade must not migrate. */
export async function backUp(config: DatabaseConfig, file: string): Promise<BackupSummary> {
  if (existsSync(file)) throw new InputError(`${file} exists already; name a new file`);
  if ("directory" in config && !holdsCluster(config.directory)) {
    throw new InputError(`there is no database in ${config.directory} to back up`);
  }
  const draft = `${file}.${randomBytes(4).toString("hex")}.partial`;
  const output = await open(draft, "wx", 0o600).catch((error) => {
    throw new InputError(`cannot write ${file}: ${messageOf(error)}`);
  });
  try {
    const store = await connectStore(config);
    const summary = await inTransaction(store.pool, "repeatable read, read only", (client) =>
      dump(client, (zipped) => writeFile(output, zipped)),
    ).finally(store.close);
    await output.sync();
    await rename(draft, file);
    return summary;
  } catch (error) {
    throw withoutValues(error, "the backup failed");
  } finally {
    await output.close();
    await rm(draft, { force: true });
  }
}

async function dump(
  client: pg.ClientBase,
  write: (zipped: AsyncIterable<Buffer>) => Promise<void>,
): Promise<BackupSummary> {
  // The lock comes before the snapshot, and keeps migrations out.
  await client
    .query("set local statement_timeout = 0; lock table casewatch.migrations in share mode")
    .catch((error) => {
      throw NO_SUCH_TABLE.includes(error.code)
        ? new InputError("the database holds nothing of casewatch's to back up")
        : error;
    });
  const sequences = `select sequencename as name, last_value::text as value from pg_sequences
    where schemaname = 'casewatch' and last_value is not null`;
  const manifest: Manifest = {
    format: FORMAT,
    program: VERSION,
    takenAt: new Date().toISOString(),
    migrations: (await client.query(LIST_APPLIED)).rows,
    tables: await listTables(client),
    sequences: (await client.query(sequences)).rows,
  };
  const selections = await withoutRemovedPeople(client, manifest.tables);
  let rows = 0;
  async function* contents(): AsyncGenerator<string | Buffer> {
    yield jsonLine(manifest);
    for (const table of manifest.tables) {
      const selection = selections.get(table.name);
      const copy = client.query(copyTo(`copy ${selection ? `(${selection})` : copyTarget(table)} to stdout`));
      yield* framed(copy);
      rows += copy.rowCount;
    }
  }
  await pipeline(contents, createGzip(), write);
  return { schemaVersion: manifest.migrations.length, takenAt: manifest.takenAt, rows };
}
