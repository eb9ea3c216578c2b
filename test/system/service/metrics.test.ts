import { once } from "node:events";
import { connect, createServer } from "node:net";
import pg from "pg";
import { pino } from "pino";
import { expect, onTestFinished, test } from "vitest";
import { openStore } from "../../../src/store/open-store.js";
import { startServer } from "../../../src/web/server.js";
import { parseMetrics, until } from "../../support/cli.js";
import { writtenMonitor } from "../../support/records.js";
import { surveillance } from "../../support/surveillance.js";

/** A way to the test's database over loopback, which can stop passing bytes and keep its connections open. */
async function stallingProxy(url: string) {
  const { host, port, user, password, database } = new pg.Client({ connectionString: url });
  let held: (() => void)[] | undefined;
  const server = createServer((client) => {
    const onward = host.startsWith("/") ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
    for (const [from, to] of [
      [client, onward],
      [onward, client],
    ]) {
      from.on("data", (bytes) => (held ? held.push(() => to.write(bytes)) : to.write(bytes)));
      from.on("error", () => {}).on("close", () => to.destroy());
    }
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  return {
    url: `postgres://${user}:${encodeURIComponent(password ?? "")}@127.0.0.1:${server.address().port}/${database}?sslmode=disable`,
    stall: () => (held = []),
    resume() {
      for (const write of held ?? []) write();
      held = undefined;
    },
  };
}

test.each([1, 101])("with %i monitors, a store that hangs gives store_up 0, and 1 when it is back", async (count) => {
  const site = await surveillance({
    monitors: Array.from({ length: count }, (_, i) => writtenMonitor({}, { id: `m${i}` })),
  });
  await site.runOn(50);
  const proxy = await stallingProxy(site.user.url);
  const store = await openStore({ url: proxy.url });
  const server = await startServer({
    ...{ db: store.db, log: pino({ enabled: false }), config: () => site.runtime.config, today: () => 50 },
    ...{ reloadFailed: () => false, unready: () => undefined },
  });
  onTestFinished(async () => {
    void proxy.resume();
    await server.close();
    await store.close();
  });
  const scrape = async () =>
    parseMetrics(await (await fetch(`${server.address}/metrics`, { signal: AbortSignal.timeout(5000) })).text());
  const faults = { 'faults{monitor="m0"}': 1, 'faults_by_kind{monitor="m0",source="stored",fault="overdue"}': 1 };
  expect(await scrape()).toMatchObject({ store_up: 1, ...faults });
  proxy.stall();
  const down = await scrape();
  expect([down.store_up, down['faults{monitor="m0"}']]).toEqual([0, undefined]);
  proxy.resume();
  await until(async () => expect(await scrape()).toMatchObject({ store_up: 1, ...faults }));
});
