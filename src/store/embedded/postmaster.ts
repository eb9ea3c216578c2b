import { execFileSync, spawn } from "node:child_process";
import { closeSync, constants, openSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type Account, giveToOwnerOf, launchIn } from "./account.js";
import { DATA } from "./cluster.js";

export const PORT = 5432;
export const SOCKET = `.s.PGSQL.${PORT}`;

const { O_WRONLY, O_CREAT, O_APPEND, O_NOFOLLOW } = constants;
const STOP_WAIT_MS = 120_000;

const SETTINGS = {
  // Looks read cases from all over the tables, which the system caches anyway. A larger cache is slower, as each
  // connection pays for every page of it that it touches for the first time.
  shared_buffers: "128MB",
  listen_addresses: "",
  port: PORT,
  // Relative to the data folder, so that the length of its path does not matter.
  unix_socket_directories: ".",
  unix_socket_permissions: "0700",
  // Containers have a small /dev/shm, and systemd empties it when a user logs out.
  dynamic_shared_memory_type: "sysv",
  // This level leaves out the errors of statements, which can quote people's records.
  log_min_messages: "log",
  log_min_error_statement: "panic",
  log_error_verbosity: "terse",
  log_checkpoints: "off",
  // A query whose client has died would otherwise run on, holding its locks.
  client_connection_check_interval: "2s",
  random_page_cost: 1.1,
};

/** Marks the server's command line, which tells it from any later process with the same pid. */
function label(folder: string): string {
  return `cluster_name=casewatch-${statSync(join(folder, DATA), { bigint: true }).ino}-db`;
}

export function runningPid(folder: string): number | undefined {
  try {
    const pid = Number.parseInt(readFileSync(join(folder, DATA, "postmaster.pid"), "utf8"), 10);
    const command =
      process.platform === "linux"
        ? readFileSync(`/proc/${pid}/cmdline`, "utf8")
        : execFileSync("ps", ["-ww", "-o", "command=", "-p", String(pid)], { encoding: "utf8", stdio: "pipe" });
    return command.includes(label(folder)) ? pid : undefined;
  } catch {
    return undefined;
  }
}

export interface Launch {
  /** Why the server gave up, or undefined while it runs. */
  failure(): string | undefined;
}

/** Call with the lock held and no server running. */
export function launch(folder: string, bin: string, account: Account): Launch {
  const data = join(folder, DATA);
  // Postgres believes these files if any process has the pid. Its shared memory still keeps a second server out.
  for (const stale of ["postmaster.pid", `${SOCKET}.lock`]) rmSync(join(data, stale), { force: true });
  const logPath = join(folder, "server.log");
  const log = openSync(logPath, O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW, 0o600);
  giveToOwnerOf(folder, logPath);
  const logStart = statSync(logPath).size;
  const settings = [label(folder), ...Object.entries(SETTINGS).map(([name, value]) => `${name}=${value}`)];
  const { path, options } = launchIn(data, account);
  let failure: string | undefined;
  try {
    // Detached, so that Ctrl-C in the terminal reaches casewatch alone.
    spawn(join(bin, "postgres"), ["-D", path, ...settings.flatMap((setting) => ["-c", setting])], {
      ...options,
      detached: true,
      stdio: ["ignore", log, log],
    })
      .on("error", (error) => (failure = error.message))
      .on("exit", (code, signal) => (failure = `it ended with ${signal ?? `status ${code}`}`))
      .unref();
  } finally {
    closeSync(log);
  }
  return { failure: () => failure && (readFileSync(logPath).subarray(logStart).toString().trim() || failure) };
}

/** SIGINT is Postgres's fast shutdown: it ends sessions and writes a checkpoint. */
export function askToStop(folder: string): number | undefined {
  const pid = runningPid(folder);
  if (pid !== undefined) process.kill(pid, "SIGINT");
  return pid;
}

export async function stop(folder: string): Promise<void> {
  const pid = askToStop(folder);
  if (pid === undefined) return;
  const deadline = performance.now() + STOP_WAIT_MS;
  while (runningPid(folder) === pid) {
    if (performance.now() > deadline) throw new Error(`the database in ${folder} (pid ${pid}) is slow to stop`);
    await sleep(10);
  }
}
