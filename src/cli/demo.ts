import { rmSync } from "node:fs";
import { mkdtemp, writeFile } from "node:fs/promises";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Command, type OptionValues } from "commander";
import { stringify } from "yaml";
import { programmePath } from "../alerts/message.js";
import { loadConfig } from "../config/config.js";
import { readFiles } from "../records/files/read-files.js";
import { writeRecords } from "../records/files/write-records.js";
import type { Daemon } from "../run/daemon.js";
import type { Runtime } from "../run/runtime.js";
import { type Day, formatDay } from "../stats/day.js";
import { Random } from "../stats/numerics/random.js";
import { looksDue } from "../stats/sequential/schedule.js";
import { MIDDLE } from "../stats/simulation/rollout.js";
import { plannedLife, type Scenario, simulateCases, writePerson } from "../stats/simulation/scenario.js";
import type { RecordSink } from "../stats/timeline/records.js";
import { importRecords } from "../store/import/import-records.js";
import { readStatus } from "../watch/status.js";
import { todayIn } from "../work/today.js";
import { integerArgument } from "./options.js";
import { print } from "./output.js";
import { serve } from "./serve.js";
import { statusText } from "./stored-status.js";
import { withStore } from "./with-store.js";

const SEED = 1;

const SCENARIO: Scenario = {
  programme: "routine",
  days: 364,
  eventsPerYear: 300,
  coverage: 0.9,
  uptake: { shape: 2, scaleDays: 40 },
  minAgeDays: 366,
  maxAgeDays: 730,
  ageEffect: { cutsDays: [488, 610], rates: [1.5, 1, 0.7] },
};

/** `children` are those who are offered the vaccine and have no event. */
const VACCINES = [
  { name: "vaccine-a", title: "Vaccine A", children: 15_000 },
  { name: "vaccine-b", title: "Vaccine B", children: 10_000 },
] as const;

const OUTCOMES = [
  { name: "convulsion", title: "convulsions" },
  { name: "purpura", title: "purpura" },
  { name: "wheezing", title: "wheezing" },
] as const;

/** Of the first vaccine and the first outcome. No other pair has an effect. */
const RELATIVE_INCIDENCE = 2.2;
const WINDOW = { from: 1, to: 42 } as const;

function programmeFrom(start: Day): object {
  return {
    id: "simulated",
    title: "Two simulated vaccines",
    exposures: VACCINES.map(({ name, title }) => ({ name, title, codes: [name] })),
    outcomes: OUTCOMES.map((outcome) => ({
      ...outcome,
      codes: [outcome.name],
      events: "first",
      windows: [{ name: "risk", ...WINDOW }],
    })),
    surveillance: {
      start: formatDay(start),
      every: "2 weeks",
      denominators: true,
    },
  };
}

/** Each vaccine is given to people of its own. */
function withPrefix(prefix: string, sink: RecordSink): RecordSink {
  return {
    ...sink,
    person: (id, ...row) => sink.person(prefix + id, ...row),
    period: (id, ...row) => sink.period(prefix + id, ...row),
    exposure: (id, ...row) => sink.exposure(prefix + id, ...row),
    event: (id, ...row) => sink.event(prefix + id, ...row),
  };
}

/** Denominators need everyone. Each of these children is of the scenario's ages on some day of the year. */
function addChildren(exposure: string, count: number, start: Day, random: Random, sink: RecordSink): void {
  const { days, minAgeDays, maxAgeDays } = SCENARIO;
  for (let number = 1; number <= count; number++) {
    const child = { ...MIDDLE, birth: start - maxAgeDays + random.below(days + maxAgeDays - minAgeDays) };
    const life = plannedLife(SCENARIO, start, child, random);
    const codes = { exposure, other: "", outcome: "" };
    writePerson(sink, `${exposure}-${number}`, {}, child, life, codes, random.uniform() < 0.5);
  }
}

/** Simulates the past year of two vaccines into the folder and imports it. Returns the configuration's path. */
async function setUpDemo(folder: string, port: number): Promise<string> {
  const today = todayIn("UTC");
  const start = today - SCENARIO.days;
  const records = join(folder, "records");
  writeRecords(records, (sink) => {
    const pairs = VACCINES.flatMap((vaccine) =>
      OUTCOMES.map((outcome) => ({ exposure: vaccine.name, outcome: outcome.name })),
    );
    for (const [index, pair] of pairs.entries()) {
      const planted = { start, ...pair, ...WINDOW, relativeIncidence: index === 0 ? RELATIVE_INCIDENCE : 1 };
      simulateCases(SCENARIO, planted, new Random(SEED, index), withPrefix(`${pair.exposure}-`, sink));
    }
    for (const [index, { name, children }] of VACCINES.entries())
      addChildren(name, children, start, new Random(SEED, pairs.length + index), sink);
  });
  const file = join(folder, "casewatch.yaml");
  const programmes = [programmeFrom(start)];
  await writeFile(
    file,
    stringify({ simulated: true, logLevel: "error", http: { port }, programmes }, { aliasDuplicateObjects: false }),
  );
  await withStore(file, (store) =>
    importRecords(store, { mode: "add", today }, (sink) => readFiles(records, {}, sink)),
  );
  return file;
}

const USUAL_PORT = 9464;

/** The port if it is free, else one that is. */
function freePort(port: number): Promise<number> {
  return new Promise((resolve, reject) => {
    const server = createServer()
      .once("error", (error) => (port === 0 ? reject(error) : resolve(freePort(0))))
      .listen(port, "127.0.0.1", () => {
        const found = (server.address() as AddressInfo).port;
        server.close(() => resolve(found));
      });
  });
}

async function report({ store, config, today, stop }: Runtime, { address }: Daemon, file: string): Promise<void> {
  while (!stop.signal.aborted) {
    const status = await readStatus(store.db, config);
    const done = status.monitors.every(
      ({ looks, error }, i) => error || looks.length >= looksDue(config.monitors[i].surveillance, today),
    );
    if (done) {
      print(
        `\n${statusText(status)}\n\nPages:   ${address}${programmePath(config.programmes[0].id)}\nMetrics: ${address}/metrics`,
      );
      print(`Try:     casewatch status ${config.monitors[0].id} --config ${file}`);
      print("\nThe daemon is running on SIMULATED records. Ctrl-C stops it and removes them.");
      return;
    }
    await sleep(200);
  }
}

export const command: Command = new Command("demo")
  .description("Run the real daemon on simulated records of two vaccines and three outcomes, with one real effect.")
  .option(
    "--port <number>",
    `the port to serve on (default: ${USUAL_PORT}, or any free one)`,
    integerArgument(0, 65_535),
  )
  .action(async (options: OptionValues) => {
    print("casewatch demo. Every record is SIMULATED: these vaccines and people do not exist.");
    print(`Vaccine A multiplies the rate of convulsions by ${RELATIVE_INCIDENCE}. No other pair has an effect.`);
    const folder = await mkdtemp(join(tmpdir(), "casewatch-demo-"));
    process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
    const file = await setUpDemo(folder, options.port || (await freePort(options.port ?? USUAL_PORT)));
    await serve(
      () => loadConfig(file),
      (runtime, daemon) => report(runtime, daemon, file),
    );
  });
