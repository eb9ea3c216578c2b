// npm run bench [-- NAME... | all]. With no name, the comparisons with the latest release. The figures in docs/validation.md come from here.
import { availableParallelism, cpus, loadavg } from "node:os";
import { packagePath } from "../../dist/package.js";
import { BESIDE_RELEASE, benchGrowth } from "./beside-release.mjs";
import { benchLook, benchMonitors, benchReplicas } from "./daemon.mjs";
import { benchFit, benchImport, benchPlan } from "./fit.mjs";
import { benchSoak } from "./soak.mjs";
import { startNode } from "./support.mjs";

/** In a process of its own, so that its peak memory is its own. */
async function script(name, ...args) {
  console.log((await startNode(packagePath(`test/bench/${name}.mjs`), ...args).ended).stdout.trimEnd());
}

const BENCHMARKS = {
  ...BESIDE_RELEASE,
  growth: benchGrowth,
  fit: benchFit,
  import: benchImport,
  look: benchLook,
  omop: () => script("omop-read"),
  monitors: benchMonitors,
  replicas: benchReplicas,
  soak: benchSoak,
  plan: benchPlan,
  definitions: () => script("definitions"),
  denominators: () => script("denominators"),
  scan: () => script("scan"),
  semiparametric: () => script("semiparametric"),
  drugs: () => script("drugs"),
  convsccs: () => script("convsccs", "bladder"),
  washout: () => script("washout"),
  "comparison-steps": () => script("comparison-steps"),
  verdicts: () => script("verdicts"),
  discoveries: () => script("discoveries"),
};

const asked = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BESIDE_RELEASE);
const names = asked.flatMap((name) => (name === "all" ? Object.keys(BENCHMARKS) : name));
const unknown = names.find((name) => !Object.hasOwn(BENCHMARKS, name));
if (unknown) throw new Error(`there is no benchmark "${unknown}"; there are ${Object.keys(BENCHMARKS).join(", ")}`);

console.log(`Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0].model}`);
for (const name of names) {
  console.log(`\n== ${name} (load before: ${loadavg()[0].toFixed(1)})`);
  await BENCHMARKS[name]();
}
