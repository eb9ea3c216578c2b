// Writes a simulated population, the list of its pairs and a study, for `casewatch evaluate`.
//   npm run build && node test/bench/evaluate.mjs FOLDER [SEED]
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { writeRecords } from "../../dist/records/files/write-records.js";
import { DRUG_SCENARIOS, drugTruths, simulateDrugs } from "../../dist/stats/simulation/drug-scenario.js";

const [folder, seed = "1"] = process.argv.slice(2);
const paper = DRUG_SCENARIOS["morel-2"];
const scenario = {
  ...paper,
  cases: 2000,
  nonCases: 18_000,
  links: 4 * paper.links,
  excitation: 0.5,
  drugs: ["a", "b", "c", "d"].flatMap((copy) => paper.drugs.map((drug) => ({ ...drug, code: `${drug.code}-${copy}` }))),
};
writeRecords(folder, (sink) => simulateDrugs(scenario, Number(seed), sink));
const pairs = drugTruths(scenario).map(
  ({ code, hasEffect }) => `${code},event,${hasEffect ? "positive" : "negative"}\n`,
);
writeFileSync(join(folder, "pairs.csv"), `exposure,outcome,truth\n${pairs.join("")}`);
writeFileSync(
  join(folder, "study.yaml"),
  `otherExposures: {windows: [{name: risk, from: 0, to: 49}]}
convSccs: {periodDays: 5, lags: 10}
`,
);
