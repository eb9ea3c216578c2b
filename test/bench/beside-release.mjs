// The work that is timed with the latest release and with today's code in turn. Each gives rows of { work, before, now }.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { openStore } from "../../dist/store/open-store.js";
import { buildRelease, LATEST_RELEASE } from "../support/build-release.mjs";
import { benchAgeing } from "./ageing.mjs";
import { monitorOf, populate } from "./daemon.mjs";
import { compareDrugs } from "./drugs.mjs";
import { compareDefaults } from "./guarded.mjs";
import { againstText, costText, MAIN, medianRun, scratch, startNode, VACCINE_STUDY, writeYaml } from "./support.mjs";
import { programmeSite, vaccineRecords } from "./workloads.mjs";

let built = process.env.CASEWATCH_RELEASE;

/** The folder in CASEWATCH_RELEASE, or else a build from git, made as the tests make it. */
function release() {
  if (built) return built;
  built = scratch("release");
  mkdirSync(built);
  buildRelease(LATEST_RELEASE, built);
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
  const folder = programmeSite(`${name}-${events}`, events);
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
  const before = await programmeCosts(mainOf(release()), "released", 2000);
  const now = await programmeCosts(MAIN, "today", 2000);
  return [
    { work: "a programme of 75 monitors and 50 controls, one look", before: before.look, now: now.look },
    { work: "the same after a feed that changed no look", before: before.feed, now: now.feed },
  ];
}

/** Each release starts the server anew, so its buffers are empty. The system's file cache is not. */
async function cold() {
  const root = release();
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

async function fitCsv() {
  const fit = ["fit", writeYaml("vaccine.yaml", VACCINE_STUDY), "--data", vaccineRecords(100_000), "--json"];
  const before = await medianRun(mainOf(release()), ...fit);
  return [{ work: "a whole `casewatch fit` of 100,000 cases from CSV", before, now: await medianRun(MAIN, ...fit) }];
}

async function help() {
  const before = await medianRun(mainOf(release()), "--help");
  return [{ work: "casewatch --help", before, now: await medianRun(MAIN, "--help") }];
}

function printed(measure) {
  return async () => {
    for (const { work, before, now } of await measure()) {
      console.log(`${work}\n  release ${LATEST_RELEASE}: ${costText(before)}; now: ${againstText(now, before)}`);
    }
  };
}

export const BESIDE_RELEASE = {
  programme: printed(programme),
  defaults: printed(() => compareDefaults(release())),
  ageing: () => benchAgeing(release()),
  cold: printed(cold),
  "fit-csv": printed(fitCsv),
  "drugs-fit": printed(() => compareDrugs(release())),
  help: printed(help),
};

/** Today's code alone, at ten times the events each time. */
export async function benchGrowth() {
  for (const events of [200, 2000, 20_000]) {
    const { look, feed } = await programmeCosts(MAIN, "growth", events);
    console.log(`${events} events an outcome: one look ${costText(look)}; after a feed ${costText(feed)}`);
  }
}
