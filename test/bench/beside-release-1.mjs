// The work that is timed with release 1 and with today's code in turn. Each gives rows of { work, before, now }.
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { packagePath } from "../../dist/package.js";
import { openStore } from "../../dist/store/open-store.js";
import { monitorOf, populate } from "./daemon.mjs";
import { costText, hasWorkloads, MAIN, medianRun, scratch, startNode, writeYaml } from "./support.mjs";

let built = process.env.CASEWATCH_RELEASE_1;

/** The folder in CASEWATCH_RELEASE_1, or else a build from git, made as the tests make it. */
async function release1() {
  if (built) return built;
  const { default: ts } = await import("typescript");
  const source = readFileSync(packagePath("test/support/release.ts"), "utf8");
  const { outputText } = ts.transpileModule(source, { compilerOptions: { module: "esnext", target: "esnext" } });
  const located = outputText.replace("../../src/package.js", pathToFileURL(packagePath("dist/package.js")).href);
  writeFileSync(scratch("release.mjs"), located);
  built = scratch("release-1");
  mkdirSync(built);
  (await import(pathToFileURL(scratch("release.mjs")))).buildRelease(built);
  return built;
}

const mainOf = (root) => join(root, "dist/cli/main.js");

const LATER_FEED = {
  persons: "person_id,birth_date\nlater,1970-01-01",
  observation_periods: "person_id,start_date,end_date\nlater,2022-01-01,",
  exposures: "person_id,code,start_date\nlater,vaccine1,2025-12-01",
  events: "person_id,code,event_date\nlater,outcome1,2025-12-30",
};

/** Whole processes, with the embedded server's start and the review of any signal. */
async function programmeCosts(main, name, events) {
  const folder = scratch(`${name}-${events}`);
  execFileSync(process.execPath, [packagePath("../shared/workloads/programme.mjs"), String(events), folder]);
  const command = (...args) => startNode(main, ...args, "--config", join(folder, "casewatch.yaml")).ended;
  const run = () => command("run", "--once", "--as-of", "2025-01-05");
  await command("import", join(folder, "records"), "--extracted-through", "2025-12-29");
  const look = await run();
  const taken = look.stderr.split("look taken").length - 1;
  if (taken !== 75) throw new Error(`${name} took ${taken} looks of 75`);
  mkdirSync(join(folder, "feed"));
  for (const [table, text] of Object.entries(LATER_FEED)) writeFileSync(join(folder, `feed/${table}.csv`), `${text}\n`);
  await command("import", join(folder, "feed"), "--extracted-through", "2025-12-30");
  const feed = await run();
  if (feed.stderr.includes("looks restated")) throw new Error(`${name} restated a look`);
  return { look, feed };
}

async function programme() {
  const before = await programmeCosts(mainOf(await release1()), "release-1", 2000);
  const now = await programmeCosts(MAIN, "today", 2000);
  return [
    { work: "a programme of 75 monitors and 50 controls, one look", before: before.look, now: now.look },
    { work: "the same after a feed that changed no look", before: before.feed, now: now.feed },
  ];
}

/** Each release starts the server anew, so its buffers are empty. The system's file cache is not. */
async function cold() {
  const root = await release1();
  const opener = await import(pathToFileURL(join(root, "dist/store/open-store.js")));
  const { store, database } = await populate("cold-db", { people: 5e6, cases: 1e5, outcomes: 1 }, opener.openStore);
  await store.close();
  const run = (main, id) =>
    startNode(main, "run", "--once", "--config", writeYaml("cold.yaml", { database, monitors: [monitorOf(id, 0)] }))
      .ended;
  const before = await run(mainOf(root), "before");
  // Migrations are not part of a look.
  await (await openStore(database)).close();
  const now = await run(MAIN, "now");
  const today = await openStore(database);
  const { rows } = await today.pool.query("select monitor, seconds from casewatch.looks").finally(() => today.close());
  const stored = (id) => rows.find(({ monitor }) => monitor === id).seconds;
  return [
    {
      work: "100,000 cases among 5 million, cold, from the lock to the look",
      before: { ...before, seconds: stored("before") },
      now: { ...now, seconds: stored("now") },
    },
    { work: "the same, the whole process", before, now },
  ];
}

async function help() {
  const before = await medianRun(mainOf(await release1()), "--help");
  return [{ work: "casewatch --help", before, now: await medianRun(MAIN, "--help") }];
}

const comparisonIn = (file) => async () => (await import(file)).compare(await release1());

function printed(measure, needsWorkloads = false) {
  return async () => {
    if (needsWorkloads && !hasWorkloads) return console.log("not run: it needs the shared workloads");
    for (const { work, before, now } of await measure()) {
      const ratio = before.seconds / now.seconds;
      const change = ratio >= 1 ? `${ratio.toFixed(1)} times faster` : `${(1 / ratio).toFixed(1)} times as long`;
      console.log(`${work}\n  before: ${costText(before)}; now: ${costText(now)}; ${change}`);
    }
  };
}

export const BESIDE_RELEASE_1 = {
  programme: printed(programme, true),
  cold: printed(cold),
  guarded: printed(comparisonIn("./guarded.mjs")),
  "drugs-fit": printed(comparisonIn("./drugs.mjs"), true),
  help: printed(help),
};

/** Today's code alone, at ten times the events each time. */
export async function benchGrowth() {
  if (!hasWorkloads) return console.log("not run: it needs the shared workloads");
  for (const events of [200, 2000, 20_000]) {
    const { look, feed } = await programmeCosts(MAIN, "growth", events);
    console.log(`${events} events an outcome: one look ${costText(look)}; after a feed ${costText(feed)}`);
  }
}
