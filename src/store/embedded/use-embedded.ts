import { existsSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { messageOf } from "../../errors.js";
import { CONNECTION_DEFAULTS } from "../postgres/pool.js";
import { serverAccount } from "./account.js";
import { findPackage, usableBinaries } from "./binaries.js";
import { checkCluster, claimFolder, createCluster, DATA, discardDrafts, SUPERUSER } from "./cluster.js";
import { askToStop, type Launch, launch, PORT, runningPid, SOCKET, stop } from "./postmaster.js";
import { announce, isListening, othersPresent, shortPath, withdrawAtExit, withLock } from "./presence.js";

// Recovery after a crash in a large import can take minutes.
const START_WAIT_MS = 300_000;

export interface DatabaseServer {
  readonly connection: pg.ClientConfig;
  revive(): Promise<void>;
  leave(): Promise<void>;
}

/** Joins the users of the folder's server, creating and starting it if need be. The last to leave stops it. */
export async function useEmbedded(directory: string): Promise<DatabaseServer> {
  const shipped = findPackage();
  const folder = claimFolder(directory);
  const data = join(folder, DATA);
  checkCluster(folder, shipped.version);
  // Everything is spelled out, so that no PG* variable applies.
  const connection: pg.ClientConfig = {
    ...CONNECTION_DEFAULTS,
    host: join(shortPath(folder), DATA),
    port: PORT,
    user: SUPERUSER,
    database: "postgres",
    ssl: false,
    options: "-c timezone=UTC",
  };
  const answers = (): Promise<boolean> => isListening(join(shortPath(folder), DATA, SOCKET));

  async function start(mayCreate: boolean): Promise<Launch> {
    const account = serverAccount([data, folder]);
    const bin = await usableBinaries(shipped, account, folder);
    await discardDrafts(folder);
    if (!existsSync(data)) {
      if (!mayCreate) throw new Error(`the database in ${folder} has been removed`);
      await createCluster(folder, bin, account);
    }
    return launch(folder, bin, account);
  }

  async function ensureRunning(mayCreate: boolean): Promise<void> {
    const deadline = performance.now() + START_WAIT_MS;
    let launched: Launch | undefined;
    for (;;) {
      const refusal = await tryConnecting(connection);
      if (refusal === undefined) return;
      const failure = launched?.failure();
      // The sessions of a killed server hold its shared memory until they notice.
      const hopeless = failure && !failure.includes("pre-existing shared memory block");
      if (hopeless || refusal.final || performance.now() > deadline) {
        throw new Error(`the database in ${folder} did not start: ${failure ?? refusal.message}`);
      }
      if (failure) await sleep(500);
      if ((!launched || failure) && !runningPid(folder) && !(await answers())) launched = await start(mayCreate);
      await sleep(20);
    }
  }

  const user = await announce(folder, "user");
  const atExit = (): void => {
    if (existsSync(join(folder, user.name))) withdrawAtExit(folder, user, () => askToStop(folder));
  };
  process.once("exit", atExit);
  let left = false;
  const server: DatabaseServer = {
    connection,
    async revive() {
      if (left || (await answers())) return;
      await withLock(folder, async () => (left ? undefined : ensureRunning(false)));
    },
    async leave() {
      left = true;
      process.off("exit", atExit);
      user.withdraw();
      if (!existsSync(folder)) return;
      await withLock(folder, async () => ((await othersPresent(folder, "user")) ? undefined : stop(folder)));
    },
  };
  try {
    // Clears away dead users, whom an exiting process cannot tell from live ones.
    await othersPresent(folder, "user", user);
    await withLock(folder, () => ensureRunning(true));
  } catch (error) {
    await server.leave();
    throw error;
  }
  return server;
}

async function tryConnecting(connection: pg.ClientConfig): Promise<{ message: string; final: boolean } | undefined> {
  const client = new pg.Client(connection).on("error", () => {});
  try {
    await client.connect();
    return undefined;
  } catch (error) {
    // Class 57 is a server that is starting or stopping. Any other answer from it will not improve with waiting.
    return { message: messageOf(error), final: error instanceof pg.DatabaseError && !error.code?.startsWith("57") };
  } finally {
    await client.end();
  }
}
