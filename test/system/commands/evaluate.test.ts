import { join } from "node:path";
import { expect, test } from "vitest";
import { writeRecords } from "../../../src/records/files/write-records.js";
import { DRUG_SCENARIOS, simulateDrugs } from "../../../src/stats/simulation/drug-scenario.js";
import { workspace } from "../../support/cli.js";
import { casesInLook } from "../../support/records.js";

const HEADER = "exposure,outcome,truth\n";
const NO_DATABASE = { database: { directory: "unused" } };
const STUDY = { otherExposures: { windows: [{ name: "risk", from: 0, to: 9 }] }, convSccs: { periodDays: 5, lags: 2 } };

test("every method finds strong effects in a population, on any number of threads", async () => {
  const space = await workspace(NO_DATABASE);
  const drugs = [4, 4, 1, 1, 1].map((peak, i) => ({ code: `d${i}`, profile: "constant", peak }));
  const scenario = { ...DRUG_SCENARIOS["morel-1"], days: 100, meanDaysLost: 0, riskDays: 10, highestDailyRate: 0.03 };
  writeRecords(join(space.folder, "all"), (sink) =>
    simulateDrugs({ ...scenario, cases: 600, nonCases: 3000, drugs }, 1, sink),
  );
  space.write("study.yaml", STUDY);
  space.write("pairs.csv", HEADER + drugs.map(({ code, peak }) => `${code},event,${peak > 1}\n`).join(""));
  const run = (threads) =>
    space.json("evaluate", "pairs.csv", "--data", "all", "--study", "study.yaml", "--threads", threads);
  const result = await run("2");
  expect(result.methods.map(({ measures }) => measures.auc)).toEqual([1, 1, 1, 1, 1, 1]);
  expect(await run("1")).toEqual(result);
});

test("from a database or a folder of cases, the baselines are not run", async () => {
  const space = await workspace();
  const cases = casesInLook(1, 30, 10);
  await space.import([...cases, ...Array.from({ length: 40 }, () => ({ periods: [[0, 39]], events: [] }))]);
  // Everyone has their dose on one day, so steps of age or time would explain the window.
  space.write("study.yaml", { ...STUDY, age: { cutsDays: [] }, calendar: { cuts: [] } });
  space.write("pairs.csv", "Known pairs\r\nTruth;Outcome;Exposure;Source\r\nPositive;e;v;label\r\n0;e;typo;\r\n");
  const args = ["evaluate", "pairs.csv", "--study", "study.yaml"];
  const stored = await space.json(...args, "--config", "casewatch.yaml");
  expect(stored.pairs.map(({ scores }) => scores["simple-sccs"])).toEqual([9, null]);
  expect(stored.methods.slice(3)).toMatchObject(
    Array(3).fill({ measures: null, notRun: expect.stringMatching(/cases only/) }),
  );
  const { stdout, stderr } = await space.run(...args, "--data", space.records(cases));
  expect(stdout).toMatch(/Not run: gamma-poisson, observational-screening and logistic-regression, .* case series/);
  expect(stdout).toMatch(/^Caution: simple-sccs .* 1 pair \(0 positive\)/m);
  expect(stdout).toMatch(/^Caution: .* exposures .*: typo/m);
  expect(stderr).toMatch(/no row of exposures.*typo/);
});

test("a list with one class gets scores only, and a bad list is refused by line", async () => {
  const space = await workspace(NO_DATABASE);
  const data = space.records(casesInLook(1, 30, 10));
  const run = (list, ...flags) => {
    space.write("pairs.csv", list);
    return space.run("evaluate", "pairs.csv", "--data", data, "--methods", "simple-sccs", ...flags);
  };
  expect((await run(`${HEADER}v,e,yes\n`)).stdout).toContain("need both positive and negative");
  space.write("adjusted.yaml", { ...STUDY, exposures: [{ name: "a", codes: ["v"], ...STUDY.otherExposures }] });
  for (const [list, message, ...flags] of [
    [`${HEADER}v,e,maybe\n,e,no\n`, /pairs.csv:2: truth "maybe".*\npairs.csv:3: exposure is empty/],
    [`${HEADER}v,e,yes\nv,e,no\n`, /pairs.csv:3: line 2 gives the same pair the opposite truth/],
    [HEADER, /lists no pair/],
    ["exposure,outcome\nv,e\n", /no column truth\n/],
    [`${HEADER}v,e,yes\n`, /adjusts for the exposure a/, "--study", "adjusted.yaml"],
  ]) {
    expect(await run(list, ...flags)).toMatchObject({ code: 2, stdout: "", stderr: expect.stringMatching(message) });
  }
});
