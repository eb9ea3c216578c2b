import { spawn } from "node:child_process";
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";
import { stringify } from "yaml";
import { packagePath } from "../../src/package.js";
import { writeRecords } from "../../src/records/files/write-records.js";
import { createTestDatabase } from "./database.js";
import { feed, type Person } from "./records.js";

/** For records that are complete, though they ended long ago. */
export const THROUGH_TODAY = ["--extracted-through", new Date(Date.now() - 43_200_000).toISOString().slice(0, 10)];

export const until = <T>(check: () => T | Promise<T>, seconds = 45) =>
  vi.waitFor(check, { timeout: seconds * 1000, interval: 100 });

/** Starts the built command. It is killed, if need be, when the test ends. */
export function start(args: string[], options: { cwd?: string; env?: object } = {}) {
  const child = spawn(process.execPath, [packagePath("dist/cli/main.js"), ...args], {
    cwd: options.cwd,
    env: { ...process.env, ...options.env },
  });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  const ended = new Promise<{ code: number | null; stdout: string; stderr: string }>((resolve) =>
    child.on("close", (code) => resolve({ code, ...output })),
  );
  const signal = (name: NodeJS.Signals) => child.kill(name);
  const stop = (name: NodeJS.Signals = "SIGTERM") => {
    signal(name);
    signal("SIGCONT");
    return ended;
  };
  onTestFinished(async () => {
    await stop();
  });
  return { output, ended, signal, stop, pid: child.pid };
}

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), "casewatch-test-"));
  chmodSync(folder, 0o755);
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A user's working folder, with a casewatch.yaml that points to a database of its own unless `config` names one. */
export async function workspace(config: Record<string, unknown> = {}, env: object = {}) {
  const folder = temporaryFolder();
  const database = config.database ? undefined : await createTestDatabase();
  onTestFinished(() => database?.drop());
  let batches = 0;
  const write = (name: string, value: unknown) =>
    writeFileSync(
      join(folder, name),
      typeof value === "string" ? value : stringify(value, { aliasDuplicateObjects: false }),
    );
  const configure = (changes: object) =>
    write("casewatch.yaml", {
      database: { url: database?.url },
      http: { port: 0 },
      tickSeconds: 1,
      workers: 1,
      ...config,
      ...changes,
    });
  const run = (...args: string[]) => start(args, { cwd: folder, env }).ended;
  const ok = async (...args: string[]) => {
    const { code, stdout, stderr } = await run(...args);
    if (code !== 0) throw new Error(`casewatch ${args.join(" ")} exited with ${code}: ${stderr}`);
    return stdout;
  };
  const records = (people: Person[]) => {
    const name = `batch-${++batches}`;
    writeRecords(join(folder, name), (sink) => feed(sink, people));
    return name;
  };
  configure({});
  return {
    ...{ folder, url: database?.url, write, configure, run, ok, records },
    json: async (...args: string[]) => JSON.parse(await ok(...args, "--json")),
    import: (people: Person[], ...flags: string[]) => ok("import", records(people), ...THROUGH_TODAY, ...flags),
    async daemon() {
      const daemon = start(["run"], { cwd: folder, env });
      const address = await until(() => {
        const found = /"address":"([^"]+)"/.exec(daemon.output.stderr);
        if (!found) throw new Error(`the daemon has not started: ${daemon.output.stderr}`);
        return found[1];
      });
      const get = (path: string, init?: RequestInit) => fetch(address + path, init);
      return {
        ...daemon,
        address,
        get,
        metrics: async (init?: RequestInit) => parseMetrics(await (await get("/metrics", init)).text()),
      };
    },
  };
}

/** Values by name and labels as written, without the `casewatch_` prefix. */
export function parseMetrics(text: string): Record<string, number> {
  return Object.fromEntries(
    [...text.matchAll(/^casewatch_(.+) (\S+)$/gm)].map(([, key, value]) => [
      key,
      Number(value.replace("Inf", "Infinity")),
    ]),
  );
}
