// The Bayesian multiple SCCS on `drugs 50000`, in which each drug whose number is 7 modulo 50 doubles the rate.
//   npm run build && node test/bench/drugs.mjs
import { join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const SELF = fileURLToPath(import.meta.url);
const STUDY = {
  outcome: { codes: ["outcome"] },
  otherExposures: { windows: [{ name: "during", from: 0, to: 0, toAnchor: "end" }] },
  age: { cutsDays: [] },
  calendar: { cuts: [] },
};

/** From records in memory to estimates, by the build in `root`: first with code not yet compiled, then again. */
async function designAndFit(root, reader, folder) {
  const load = (module) => import(pathToFileURL(join(root, "dist", `${module}.js`)));
  const { studySchema } = await load("config/study");
  const { readRecords } = await load(reader);
  const { selectCases } = await load("stats/timeline/case-series");
  const { buildProblem } = await load("stats/bayes/problem");
  const { PenalisedModel } = await load("stats/bayes/penalised-model");
  const [study, { records }] = [studySchema.parse(STUDY), await readRecords(folder)];
  const once = () => {
    const start = performance.now();
    const problem = buildProblem(selectCases(records, study), { kind: "laplace", variance: 0.01 });
    const { estimates } = new PenalisedModel(problem, 0.01).estimate();
    return { seconds: (performance.now() - start) / 1000, found: estimates.map(({ logRi }) => logRi) };
  };
  return [once(), once()];
}

async function measure(root, reader) {
  const { startNode, writeYaml } = await import("./support.mjs");
  const folder = (await import("./workloads.mjs")).drugRecords(50_000);
  const fits = [];
  while (fits.length < 7) {
    const { stdout, megabytes } = await startNode(SELF, "--fit", root, reader, folder).ended;
    fits.push(JSON.parse(stdout).map((fit) => ({ ...fit, megabytes })));
  }
  const main = join(root, "dist/cli/main.js");
  const screen = await startNode(main, "screen", writeYaml("drugs.yaml", STUDY), "--data", folder, "--json").ended;
  const rows = JSON.parse(screen.stdout).rows.toSorted((a, b) => (a.term < b.term ? -1 : 1));
  return [
    ...[0, 1].map((turn) => fits.map((each) => each[turn]).sort((a, b) => a.seconds - b.seconds)[3]),
    { ...screen, rows, found: rows.flatMap(({ ri, lower, upper }) => [ri, lower, upper]) },
  ];
}

const measureToday = () => measure(resolve(SELF, "../../.."), "records/files/read-files");
const costOf = ({ seconds, megabytes }) => ({ seconds, megabytes });
const WORKS = [
  "drugs 50000: design and fit, the first in a process (the median of seven)",
  "drugs 50000: design and fit, the second in a process (the median of seven)",
  "drugs 50000: a whole `casewatch screen`, cross-validated, with 200 samples",
];

/** It fails if the two give different results. */
export async function compareDrugs(release) {
  const before = await measure(resolve(release), "sources/files/read-files");
  const now = await measureToday();
  return WORKS.map((work, at) => {
    const [old, found] = [before[at].found, now[at].found];
    if (old.length !== found.length || old.some((value, i) => !(Math.abs(value - found[i]) < 1e-4))) {
      throw new Error(`${work}: the results are not the release's`);
    }
    return { work, before: costOf(before[at]), now: costOf(now[at]) };
  });
}

if (process.argv[1] && import.meta.url === pathToFileURL(process.argv[1]).href) {
  const [first, ...rest] = process.argv.slice(2);
  if (first === "--fit") console.log(JSON.stringify(await designAndFit(...rest)));
  else {
    const [fit, , screen] = await measureToday();
    const above = screen.rows.filter(({ lower }) => lower > 1);
    const { isHarmful } = await import("./workloads.mjs");
    const planted = above.filter(({ term }) => isHarmful(term)).length;
    console.log({ [WORKS[0]]: costOf(fit), [WORKS[2]]: costOf(screen) });
    console.log(`${planted} planted drugs and ${above.length - planted} others have a lower limit above 1`);
  }
}
