import { spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { expect, onTestFinished, test, vi } from "vitest";
import { InputError } from "../../../src/errors.js";
import { packagePath } from "../../../src/package.js";
import { serverAccount } from "../../../src/store/embedded/account.js";
import { findPackage, usableBinaries } from "../../../src/store/embedded/binaries.js";
import { claimFolder } from "../../../src/store/embedded/cluster.js";
import { runningPid, stop } from "../../../src/store/embedded/postmaster.js";
import { announce, withLock } from "../../../src/store/embedded/presence.js";
import { openStore } from "../../../src/store/open-store.js";
import { workspace } from "../../support/cli.js";
import { casesInLook, writtenMonitor } from "../../support/records.js";

const ROOT = process.geteuid() === 0;
const NOBODY = { uid: 65534, gid: 65534 };

/** A place for a database, inside a folder that is closed to other users. */
function scratch(name = "db") {
  const parent = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "embedded-")));
  const directory = join(parent, name);
  onTestFinished(async () => {
    await stop(directory);
    fs.rmSync(parent, { recursive: true, force: true });
  });
  return { parent, directory };
}

/** A process, in a group of its own, that holds the store open until its input ends. Resolves to the server's start. */
async function holder(directory, account?) {
  const script = `
    const { openStore } = await import(${JSON.stringify(packagePath("dist/store/open-store.js"))});
    const [directory, account] = JSON.parse(process.argv[1]);
    if (account) { process.setgid(account.gid); process.setuid(account.uid); }
    const store = await openStore({ directory });
    const report = async () => console.log((await store.pool.query("select pg_postmaster_start_time()::text as t")).rows[0].t);
    process.on("SIGINT", report).on("SIGTERM", () => process.exit());
    process.stdin.on("end", store.close).resume();
    await report();`;
  const child = spawn(process.execPath, ["--input-type=module", "-e", script, JSON.stringify([directory, account])], {
    detached: true,
    stdio: ["pipe", "pipe", "inherit"],
    env: { ...process.env, PGPORT: "1", PGSSLMODE: "require", PGDATA: "/nowhere", PGOPTIONS: "-c nonsense=1" },
  });
  onTestFinished(() => void child.kill("SIGKILL"));
  const exit = once(child, "exit");
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const line = async () => (await lines.next()).value;
  const leave = async () => {
    child.stdin.end();
    expect(await exit).toEqual([0, null]);
  };
  const started = await line();
  expect(started).toBeDefined();
  return { child, exit, line, leave, started };
}

test("processes racing for a long, closed path share one private server, which stops with the last", async () => {
  const { parent, directory } = scratch(`it's, a "long" $path ${"é".repeat(80)}/db`);
  const [last, ...others] = await Promise.all([1, 2, 3, 4].map(() => holder(directory)));
  expect(others.map(({ started }) => started)).toEqual(Array(3).fill(last.started));
  const store = await openStore({ directory });
  expect((await store.pool.query("show listen_addresses")).rows).toEqual([{ listen_addresses: "" }]);
  for (const path of [parent, directory, join(directory, "postgres"), join(directory, "postgres/.s.PGSQL.5432")]) {
    expect(fs.statSync(path).mode & 0o777).toBe(0o700);
  }
  await Promise.all([store.close(), ...others.map(({ leave }) => leave())]);

  // What a terminal does on Ctrl-C.
  process.kill(-last.child.pid, "SIGINT");
  expect(await last.line()).toBe(last.started);
  await last.leave();
  expect(fs.existsSync(join(directory, "postgres/postmaster.pid"))).toBe(false);
  expect(fs.readdirSync(directory).filter((name) => !name.startsWith("programs-"))).toEqual([
    "CASEWATCH",
    "postgres",
    "server.log",
  ]);
});

test("adopts the server of a killed user, and revives a killed server whose pid was reused", async () => {
  const { directory } = scratch();
  const killed = await holder(directory);
  const pid = runningPid(directory);
  killed.child.kill("SIGKILL");
  await killed.exit;
  const store = await openStore({ directory });
  await store.revive();
  expect(runningPid(directory)).toBe(pid);
  await store.db.insertInto("code_descendants").values({ ancestor: "a", descendant: "b" }).execute();

  const bystander = spawn("sleep", ["100"], { ...serverAccount([join(directory, "postgres")]), cwd: "/" });
  onTestFinished(() => void bystander.kill());
  process.kill(pid, "SIGKILL");
  await vi.waitFor(() => expect([runningPid(directory), store.pool.totalCount]).toEqual([undefined, 0]), 10_000);
  for (const name of ["postmaster.pid", ".s.PGSQL.5432.lock"]) {
    const path = join(directory, "postgres", name);
    fs.writeFileSync(path, fs.readFileSync(path, "utf8").replace(/^\d+/, `${bystander.pid}`));
  }
  await Promise.all([store.revive(), store.revive()]);
  expect(await store.db.selectFrom("code_descendants").selectAll().execute()).toHaveLength(1);
  await store.close();
  await store.revive();
  expect([runningPid(directory), bystander.signalCode]).toEqual([undefined, null]);
});

test("a user that exits without closing stops the server only if it is the last", async () => {
  const { directory } = scratch();
  const [first, second] = await Promise.all([holder(directory), holder(directory)]);
  first.child.kill("SIGTERM");
  await first.exit;
  second.child.kill("SIGINT");
  expect(await second.line()).toBe(first.started);
  second.child.kill("SIGTERM");
  await vi.waitFor(() => expect(runningPid(directory)).toBeUndefined(), 20_000);
});

test("starts over after a half-finished initdb, and says why a server cannot start", async () => {
  const { directory } = scratch();
  fs.mkdirSync(join(claimFolder(directory), "initdb-abc123/base"), { recursive: true });
  await (await openStore({ directory })).close();
  expect(fs.readdirSync(directory)).not.toContain("initdb-abc123");
  fs.appendFileSync(join(directory, "postgres/postgresql.conf"), "no_such_setting = 1\n");
  await expect(openStore({ directory })).rejects.toThrow("no_such_setting");
});

test("refuses a folder that is not ours, a file, and another major version", async () => {
  const { parent, directory } = scratch();
  fs.writeFileSync(join(parent, "thesis.txt"), "");
  await expect(openStore({ directory: parent })).rejects.toThrow("it holds other files");
  await expect(openStore({ directory: join(parent, "thesis.txt") })).rejects.toThrow(InputError);
  expect(fs.readdirSync(parent)).toEqual(["thesis.txt"]);
  fs.mkdirSync(join(claimFolder(directory), "postgres"));
  fs.writeFileSync(join(directory, "postgres/PG_VERSION"), "17\n");
  await expect(openStore({ directory })).rejects.toThrow(/PostgreSQL 17.*casewatch backup.*casewatch restore/);
  // Root's copy of a database belongs to root.
  fs.writeFileSync(join(directory, "postgres/PG_VERSION"), "18\n");
  if (process.getuid() === 0) await expect(openStore({ directory })).rejects.toThrow(/belongs to root.*chown/);
});

test("the lock admits one at a time", async () => {
  const folder = claimFolder(scratch().directory);
  const user = await announce(folder, "user");
  let inside = 0;
  const seen = await Promise.all(
    Array.from({ length: 12 }, () =>
      withLock(folder, async () => {
        inside++;
        await new Promise((resolve) => setTimeout(resolve, 5));
        return inside--;
      }),
    ),
  );
  user.withdraw();
  expect(seen).toEqual(Array(12).fill(1));
});

test("runs a package that lacks its links and lies in a closed folder", async () => {
  const { parent } = scratch();
  const source = { ...findPackage(), native: join(parent, "native") };
  fs.cpSync(findPackage().native, source.native, {
    recursive: true,
    filter: (path) => !fs.lstatSync(path).isSymbolicLink(),
  });
  fs.chmodSync(join(source.native, "lib"), 0o555);
  const bin = await usableBinaries(source, serverAccount([]), parent).finally(() =>
    fs.chmodSync(join(source.native, "lib"), 0o755),
  );
  expect(bin).toContain("programs-");
  const [status] = await once(spawn(join(bin, "initdb"), ["--version"], { ...serverAccount([]), cwd: "/" }), "exit");
  expect([status, fs.statSync(parent).mode & 0o777]).toEqual([0, 0o700]);
});

// The other user must be able to read the checkout.
const open = (path) => path === "/" || (fs.statSync(path).mode & 0o001 && open(join(path, "..")));
test.runIf(ROOT && open(findPackage().native) && open(packagePath("dist")))(
  "root can use another user's database without locking them out",
  async () => {
    const { parent, directory } = scratch();
    fs.chownSync(parent, NOBODY.uid, NOBODY.gid);
    await (await holder(directory, NOBODY)).leave();
    const store = await openStore({ directory });
    const owner = await holder(directory, NOBODY);
    await store.close();
    await owner.leave();
    expect(runningPid(directory)).toBeUndefined();
    expect(new Set(fs.readdirSync(directory).map((name) => fs.statSync(join(directory, name)).uid))).toEqual(
      new Set([NOBODY.uid]),
    );
  },
);

test("a run that stops its own server reports no lost connection", async () => {
  const user = await workspace({ database: { directory: "data" }, monitors: [writtenMonitor({ end: "1970-02-09" })] });
  await user.import(casesInLook(1, 2, 6), "--extracted-through", "1970-02-09");
  const { code, stderr } = await user.run("run", "--once");
  expect([code, stderr.includes("look taken"), stderr.includes("connection lost")]).toEqual([0, true, false]);
});
