import { spawnSync } from "node:child_process";
import { packagePath } from "../../dist/package.js";
import { costText, MAIN, medianRun, quantile, scratch, startNode, VACCINE_STUDY, writeYaml } from "./support.mjs";
import { vaccineRecords } from "./workloads.mjs";

const study = writeYaml("study.yaml", VACCINE_STUDY);

function runPeers(cells, ris) {
  const { error, status, stdout, stderr } = spawnSync("Rscript", [packagePath("test/bench/peers.R"), cells], {
    encoding: "utf8",
  });
  if (error || status !== 0) {
    console.log(`R was not run (it needs Debian's r-cran-gnm and r-cran-survival): ${error?.message ?? stderr.trim()}`);
    return undefined;
  }
  const peers = stdout
    .trim()
    .split("\n")
    .map((line) => line.trim().split(" "));
  for (const [name, seconds, ...theirs] of peers) {
    if (!theirs.every((ri, i) => Math.abs(ri / ris[i] - 1) < 1e-4))
      throw new Error(`${name} gives ${theirs}, and casewatch ${ris}`);
    console.log(`${name}, the fit alone: ${Number(seconds).toFixed(1)} s, with the same estimates`);
  }
  return Number(peers[0][1]);
}

export async function benchFit() {
  const [small, cells] = [vaccineRecords(100_000), scratch("cells.csv")];
  const runs = [];
  for (const extra of [[cells], [], []])
    runs.push(
      JSON.parse((await startNode(packagePath("test/bench/fit-alone.mjs"), study, small, ...extra).ended).stdout),
    );
  const [design, fit] = ["design", "fit"].map((part) =>
    quantile(
      runs.map((run) => run[part]),
      0.5,
    ),
  );
  const whole = await medianRun(MAIN, "fit", study, "--data", small, "--json");
  const gnm = runPeers(cells, runs[0].ris);
  const versus = (seconds) => (gnm ? ` (${(gnm / seconds).toFixed(1)} times faster than gnm's fit)` : "");
  console.log(`100,000 cases in ${runs[0].strata} strata, the fit alone: ${fit.toFixed(3)} s${versus(fit)}`);
  console.log(`with the design and its merging: ${(design + fit).toFixed(3)} s${versus(design + fit)}`);
  console.log(`the whole process from CSV: ${costText(whole)}${versus(whole.seconds)}`);
  const large = await medianRun(MAIN, "fit", study, "--data", vaccineRecords(1_000_000), "--json");
  console.log(
    `1,000,000 cases, the whole process: ${costText(large)} (${(large.seconds / whole.seconds).toFixed(1)} times as long)`,
  );
}

export async function benchImport() {
  const config = writeYaml("import.yaml", { database: { directory: "import-db" } });
  await startNode(MAIN, "status", "--config", config).ended;
  const run = await startNode(MAIN, "import", vaccineRecords(257_000), "--config", config, "--json").ended;
  const rows = Object.values(JSON.parse(run.stdout).tables).reduce((sum, { read }) => sum + read, 0);
  console.log(`importing ${rows} rows: ${costText(run)}, beside Postgres's own memory`);
}

export async function benchPlan() {
  const monitor = packagePath("config/scenarios/monitor.yaml");
  const run = await startNode(
    MAIN,
    "plan",
    monitor,
    "--scenario",
    "campaign",
    "--runs",
    "2000",
    "--effects",
    "none",
    "--compare",
    "none",
  ).ended;
  console.log(`2,000 runs of the campaign, with weekly looks and all three tests: ${costText(run)}`);
}
