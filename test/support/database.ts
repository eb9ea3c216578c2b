import { randomBytes } from "node:crypto";
import pg from "pg";
import { inject, onTestFinished } from "vitest";
import { useEmbedded } from "../../src/store/embedded/use-embedded.js";
import { openStore } from "../../src/store/open-store.js";

let serverUrl: Promise<string> | undefined;

export async function query(url: string, text: string, values?: unknown[]) {
  const client = new pg.Client({ connectionString: url });
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

/** Tests get a role that is no superuser, as they would on a managed server. */
async function embeddedUrl() {
  const server = await useEmbedded(inject("databaseFolder"));
  const address = `@localhost/postgres?host=${encodeURIComponent(server.connection.host)}&port=${server.connection.port}`;
  const owner = `postgres://${server.connection.user}${address}`;
  // Nothing on this server outlives the run, and waiting for the disk would take most of a test's time.
  for (const setting of ["fsync", "full_page_writes", "synchronous_commit"])
    await query(owner, `alter system set ${setting} = off`);
  await query(owner, "select pg_reload_conf()");
  await query(
    owner,
    `do $$ begin create role tester login createdb;
     exception when duplicate_object or unique_violation then null; end $$`,
  );
  await server.leave();
  return `postgres://tester${address}`;
}

/** An empty database on the run's embedded server, or on the server of CASEWATCH_TEST_DATABASE_URL. */
export async function createTestDatabase(): Promise<{ url: string; drop(): Promise<void> }> {
  const given = process.env.CASEWATCH_TEST_DATABASE_URL;
  serverUrl ??= given ? Promise.resolve(given) : embeddedUrl();
  const server = await serverUrl;
  const name = `casewatch_test_${randomBytes(8).toString("hex")}`;
  await query(server, `create database ${name}`);
  return {
    url: server.replace(/^([^/]*\/\/[^/?]*)[^?]*/, `$1/${name}`),
    async drop() {
      // DROP DATABASE ... WITH (FORCE) is refused to an ordinary role while autovacuum is at work there.
      const sessions = "select pg_terminate_backend(pid) from pg_stat_activity where datname = $1 and usename = user";
      await query(server, sessions, [name]);
      await query(server, `drop database if exists ${name}`);
    },
  };
}

/** A migrated store that is closed and dropped when the current test ends. */
export async function createTestStore(options?: Parameters<typeof openStore>[1]) {
  const { url, drop } = await createTestDatabase();
  const store = await openStore({ url }, options);
  onTestFinished(async () => {
    await store.close();
    await drop();
  });
  return { ...store, url };
}
