import { Kysely, PostgresDialect } from "kysely";
import type pg from "pg";
import type { DatabaseConfig } from "../config/database.js";
import { type DatabaseServer, useEmbedded } from "./embedded/use-embedded.js";
import { migrate } from "./migrate.js";
import { type Connection, createPool, urlConnection } from "./postgres/pool.js";
import type { Tables } from "./tables.js";

export interface Store {
  /** Bound to the schema `casewatch`. Raw SQL must name the schema itself. */
  readonly db: Kysely<Tables>;
  readonly pool: pg.Pool;
  /** For `createPool`, which negotiates TLS as the URL asks. It holds the password, and works until `close`. */
  readonly connection: Connection;
  readonly embedded: boolean;
  /** For the files of removed people, who stay in the store without it. */
  readonly undoDirectory?: string;
  /** Restarts the embedded server if it has died. Cheap when it has not. */
  revive(): Promise<void>;
  close(): Promise<void>;
}

export interface StoreOptions {
  readonly poolSize?: number;
  /** Told of each lost connection. The pool replaces it. */
  readonly onError?: (error: Error) => void;
}

/** Connects, starting the embedded server if need be, and brings the schema up to date. */
export async function openStore(config: DatabaseConfig, options: StoreOptions = {}): Promise<Store> {
  const store = await connectStore(config, options);
  try {
    await migrate(store.pool);
  } catch (error) {
    await store.close();
    throw error;
  }
  return store;
}

/** Leaves the schema as it is, which only backup and restore should want. */
export async function connectStore(config: DatabaseConfig, options: StoreOptions = {}): Promise<Store> {
  const server: DatabaseServer =
    "url" in config
      ? { connection: urlConnection(config.url), revive: async () => {}, leave: async () => {} }
      : await useEmbedded(config.directory);
  const connection: Connection = { ...server.connection, sessionSettings: true };
  const pool = createPool(connection, options.poolSize ?? 10, options.onError);
  let closing: Promise<void> | undefined;
  return {
    db: new Kysely<Tables>({ dialect: new PostgresDialect({ pool }) }).withSchema("casewatch"),
    pool,
    connection,
    embedded: !("url" in config),
    undoDirectory: config.undoDirectory,
    revive: server.revive,
    close: () => (closing ??= pool.end().finally(server.leave)),
  };
}
