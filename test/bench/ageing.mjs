// A week's run of a monitor with five years of weekly looks behind it, with the latest release and with today's code.
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { isDeepStrictEqual } from "node:util";
import { pino } from "pino";
import { monitorSchema } from "../../dist/config/monitor.js";
import { packagePath } from "../../dist/package.js";
import { readRecords } from "../../dist/records/files/read-files.js";
import { formatDay, parseDay } from "../../dist/stats/day.js";
import { Random } from "../../dist/stats/numerics/random.js";
import { testLook } from "../../dist/stats/sequential/test-look.js";
import { scratch, secondsSince, startNode, writeYaml } from "./support.mjs";

const LOOKS = 260;
const START = parseDay("2019-01-07");
const dateOf = (day) => formatDay(START + day);

/** Adults, of whom seven in ten have a dose each autumn, and one in twenty leaves each year. The dose has no effect. */
function casesOfWeek(week, codes, name = "case") {
  const random = new Random(20 * week + codes.length);
  return codes.map((code, at) => {
    const event = 7 * (week - 1) + random.below(7);
    const end = event + random.below(20 * 365);
    const autumns = [-1, 0, 1, 2, 3, 4].filter(() => random.below(10) < 7);
    const doses = autumns.map((year) => 365 * year + 240 + random.below(60) + random.below(60));
    return { id: `${name}-${week}-${at}`, birth: -7300 - random.below(21_900), end, doses, code, event };
  });
}

function writeFeed(folder, cases) {
  const tables = {
    persons: ["person_id,birth_date", (one) => [dateOf(one.birth)]],
    observation_periods: ["person_id,start_date,end_date", (one) => [`${dateOf(-730)},${dateOf(one.end)}`]],
    exposures: [
      "person_id,code,start_date",
      ({ doses, end }) => doses.filter((day) => day <= end).map((day) => `vaccine,${dateOf(day)}`),
    ],
    events: ["person_id,code,event_date", (one) => [`${one.code},${dateOf(one.event)}`]],
  };
  mkdirSync(folder, { recursive: true });
  for (const [table, [header, rowsOf]] of Object.entries(tables)) {
    const rows = cases.flatMap((one) => rowsOf(one).map((row) => `${one.id},${row}`));
    writeFileSync(join(folder, `${table}.csv`), `${[header, ...rows].join("\n")}\n`);
  }
  return folder;
}

const MONTHS = Array.from({ length: 12 }, (_, at) => `${String(at + 1).padStart(2, "0")}-01`);
const CONTROLS = Array.from({ length: 20 }, (_, at) => `control-${at + 1}`);

/** `weekly` is the number of cases a week of the outcome, and of each control. */
const MONITORS = {
  plain: { weekly: 20, study: { model: "standard" } },
  seasonal: { weekly: 20, study: { model: "standard", season: { cuts: MONTHS } } },
  guarded: { weekly: 20, study: { model: "guarded", age: "auto", calendar: "auto" } },
  controlled: { weekly: 5, study: { model: "standard" }, controls: CONTROLS },
};

function weekOf(model, week) {
  const { weekly, controls = [] } = MONITORS[model];
  return casesOfWeek(
    week,
    Array(weekly)
      .fill(["outcome", ...controls])
      .flat(),
  );
}

/** Nothing is left to a default, so both releases run the same tests. */
const monitorOf = (model) => ({
  id: model,
  negativeControls: MONITORS[model].controls?.map((code) => ({ codes: [code] })),
  study: {
    outcome: { codes: ["outcome"], events: "first" },
    exposures: [{ name: "vaccine", codes: ["vaccine"], windows: [{ name: "risk", from: 1, to: 28 }] }],
    ...MONITORS[model].study,
  },
  surveillance: {
    start: dateOf(0),
    every: "1 week",
    dataLagDays: 0,
    target: "vaccine:risk",
    accumulate: "cumulative",
    earlyWarning: false,
    sprt: { relativeIncidence: 2, alpha: 0.001, beta: 0.01 },
    cusum: { relativeIncidence: 2, threshold: 8 },
  },
});

const REPORT_CPU =
  'data:text/javascript,import{isMainThread as m}from"node:worker_threads";m&&process.on("exit",()=>console.error("cpu",process.cpuUsage().user+process.cpuUsage().system))';

const decisionsAt = ({ look, sprt, cusum }) => [look, sprt.decision, cusum.alarm].join();

/** Each look afresh and in turn, with today's code. */
async function replayed(model, { fed, decisions }) {
  const { records } = await readRecords(writeFeed(scratch(`ageing-all-${model}`), fed));
  const [monitor, looks] = [monitorSchema.parse(monitorOf(model)), []];
  while (looks.length < decisions.length) looks.push(testLook(monitor, records, looks.at(-1)).tests);
  return looks.map(decisionsAt);
}

/** The first of these modules that the release has. */
const load = (root, ...names) =>
  import(pathToFileURL(names.map((name) => join(root, `dist/${name}.js`)).find((path) => existsSync(path))));

/**
 * One release's weeks from the 260th on: first with new rows alone, then with a late row in the first week too. Each kind is
 * run `repeats` times in a process that stays up, as the daemon does, and as often by `run --once`.
 */
async function weeksOf(root, name, model, repeats) {
  const { loadConfig } = await load(root, "config/config");
  const { Runtime } = await load(root, "run/runtime", "daemon/runtime");
  const { runOnce } = await load(root, "run/run-once", "daemon/run-once");
  const database = { directory: scratch(`ageing-${name}-${model}`) };
  const config = writeYaml(`ageing-${name}.yaml`, { database, monitors: [monitorOf(model)] });
  let log = "";
  const runtime = await Runtime.open(await loadConfig(config), pino({}, { write: (line) => (log += line) }));
  const command = (...args) =>
    startNode("--import", REPORT_CPU, join(root, "dist/cli/main.js"), ...args, "--config", config).ended;
  const inService = async (week) => {
    const [start, before] = [performance.now(), process.cpuUsage()];
    log = "";
    await runtime.run((context) => runOnce({ ...context, today: START + 7 * week }));
    const { user, system } = process.cpuUsage(before);
    return { log, seconds: secondsSince(start), cpu: (user + system) / 1e6 };
  };
  const inNewProcess = async (week) => {
    const { stderr, seconds } = await command("run", "--once", "--as-of", dateOf(7 * week));
    return { log: stderr, seconds, cpu: Number(/cpu (\d+)/.exec(stderr)[1]) / 1e6 };
  };
  const fed = [];
  let week = LOOKS - 2;
  const nextWeek = async (run, isLate) => {
    const weeks = fed.length === 0 ? Array.from({ length: week + 1 }, (_, at) => at + 1) : [week + 1];
    const cases = weeks.flatMap((each) => weekOf(model, each));
    // Where there are controls, one of them gets a late row as well.
    const late = ["outcome", ...(MONITORS[model].controls?.slice(0, 1) ?? [])];
    if (isLate) cases.push(...casesOfWeek(1, late, `late-${week}`));
    for (const one of cases) fed.push(one);
    const folder = writeFeed(scratch(`ageing-feed-${model}-${++week}`), cases);
    await command("import", folder, "--extracted-through", dateOf(7 * week - 1));
    const cost = await run(week);
    if (!cost.log.includes("look taken") || cost.log.includes("looks restated") !== isLate)
      throw new Error(`${name} did not do week ${week}'s work: ${cost.log}`);
    // Start-up is what a run costs with nothing to do.
    const idle = await run(week);
    return { seconds: cost.seconds - idle.seconds, cpu: cost.cpu - idle.cpu };
  };
  try {
    await nextWeek(inService, false);
    const costs = new Map();
    for (const [isLate, words] of [
      [false, "no change to old data"],
      [true, "a late row in the first week"],
    ]) {
      for (const [run, where] of [
        [inService, "in the service"],
        [inNewProcess, "in a new process"],
      ]) {
        const runs = [];
        while (runs.length < repeats) runs.push(await nextWeek(run, isLate));
        const median = (key) => runs.map((each) => each[key]).sort((a, b) => a - b)[repeats >> 1];
        costs.set(`${words}, ${where}`, { seconds: median("seconds"), cpu: median("cpu") });
      }
    }
    const { rows } = await runtime.store.pool.query("select looks from casewatch.restatements");
    return { costs, fed, decisions: rows[0].looks.map(decisionsAt) };
  } finally {
    await runtime.close();
  }
}

/** CPU time is of all the process's threads, without Postgres. */
export async function benchAgeing(release, models = Object.keys(MONITORS), repeats = 3) {
  for (const model of models) {
    const before = await weeksOf(release, "released", model, repeats);
    const now = await weeksOf(packagePath(""), "today", model, repeats);
    if (!isDeepStrictEqual(now.decisions, await replayed(model, now)))
      throw new Error(`the ${model} monitor's restated decisions are not those of a replay`);
    // The guarded model itself differs between the releases.
    const others = now.decisions.filter((each, at) => each !== before.decisions[at]).length;
    if (others > 0 && model !== "guarded") throw new Error(`the releases restate the ${model} monitor otherwise`);
    console.log(
      `a ${model} monitor's week after ${LOOKS} looks, beyond start-up; ` +
        `${others} of its ${now.decisions.length} restated looks decide otherwise than the release's`,
    );
    for (const [work, is] of now.costs) {
      const was = before.costs.get(work);
      const text = (key) =>
        `${was[key].toFixed(2)} s, now ${is[key].toFixed(2)} s (${(was[key] / is[key]).toFixed(1)} times)`;
      console.log(`  ${work}: release ${text("seconds")}; in CPU time ${text("cpu")}`);
    }
  }
}
