// The scan of 200,000 events in a tree of 11,111 nodes, from CSV to clusters, in CPU time.
import { MAIN, startNode, writeYaml } from "./support.mjs";
import { scanRecords } from "./workloads.mjs";

const REPORT_CPU =
  'data:text/javascript,import{isMainThread as m}from"node:worker_threads";m&&process.on("exit",()=>{const u=process.cpuUsage();console.error("cpu",u.user+u.system)})';

const folder = scanRecords();
const scan = writeYaml("scan.yaml", {
  ...{ id: "scan", exposure: { codes: ["vaccine"] }, tree: `${folder}/tree.csv` },
  ...{ days: { from: 1, to: 56 }, replicates: 999, adjust: "none" },
});
const runs = [];
while (runs.length < 3) {
  const { stdout, stderr, megabytes } = await startNode(
    "--import",
    REPORT_CPU,
    MAIN,
    "scan",
    scan,
    "--data",
    folder,
    "--json",
  ).ended;
  if (JSON.parse(stdout).clusters[0].node !== "d555") throw new Error("the scan missed the planted cluster");
  runs.push({ cpu: Number(/cpu (\d+)/.exec(stderr)[1]) / 1e6, megabytes });
}
const { cpu, megabytes } = runs.sort((a, b) => a.cpu - b.cpu)[1];
console.log(`scan: ${cpu.toFixed(2)} s of CPU, ${megabytes.toFixed(0)} MB`);
