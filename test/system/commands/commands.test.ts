import { join } from "node:path";
import { expect, test } from "vitest";
import { fit, readRecords, replay } from "../../../src/index.js";
import { THROUGH_TODAY, workspace } from "../../support/cli.js";
import { casesInLook, WRITTEN_STUDY, writtenMonitor } from "../../support/records.js";

const people = [...casesInLook(1, 4, 6), ...casesInLook(2, 6, 0)];

test("fit and replay give the same from files, stored records, a named source and the library", async () => {
  const user = await workspace();
  user.configure({
    sources: { own: { kind: "tables", url: user.url, schema: "casewatch", extractedThrough: "1971-01-01" } },
  });
  user.write("study.yaml", WRITTEN_STUDY);
  user.write("monitor.yaml", writtenMonitor());
  const data = user.records(people);
  await user.ok("import", data, ...THROUGH_TODAY);
  const records = await readRecords(join(user.folder, data));
  const expected = JSON.parse(
    JSON.stringify([fit(WRITTEN_STUDY, records), replay(writtenMonitor(), records, "1970-03-22")]),
  );
  expect(expected).toMatchObject([
    { terms: [{ ri: expect.closeTo(5, 5) }] },
    { looks: [{ events: 10 }, { events: 6 }] },
  ]);
  // The library gives the figures, and the command adds what a reader of the signal is told.
  expected[1].cautions = [expect.stringContaining("can be fooled by")];
  for (const from of [
    ["--data", data],
    ["--config", "casewatch.yaml"],
    ["--config", "casewatch.yaml", "--source", "own"],
  ]) {
    expect(
      await Promise.all([
        user.json("fit", "study.yaml", ...from),
        user.json("replay", "monitor.yaml", "--as-of", "1970-03-22", ...from),
      ]),
    ).toEqual(expected);
  }
  expect(await user.ok("fit", "study.yaml", "--data", data)).toMatch(/v:risk +10 +5.00 +1.82 to 13.76/);
});

test("bad input and usage exit with 2, and a broken service with 1", async () => {
  const user = await workspace();
  user.write("study.yaml", WRITTEN_STUDY);
  const cases = [
    [["frobnicate"], /unknown command/],
    [["fit", "absent.yaml", "--data", "."], /absent.yaml: no such file/],
    [["fit", "study.yaml"], /--data PATH/],
    [["fit", "study.yaml", "--config", "casewatch.yaml"], /nothing has been imported/],
    [["run", "--once", "--as-of", "2999-01-01"], /after today/],
    [["import", ".", "--extracted-through", "2999-01-01"], /after today/],
    [["status", "absent"], /no monitor "absent"/],
    [["init"], /already exists/],
  ];
  for (const [args, message] of cases)
    expect(await user.run(...args)).toEqual({ code: 2, stdout: "", stderr: expect.stringMatching(message) });
  user.configure({ database: { url: user.url.replace("casewatch_test_", "absent_") } });
  expect(await user.run("status")).toMatchObject({ code: 1, stderr: expect.stringContaining("cannot connect") });
});

test("the starter configuration passes check, which takes no look", async () => {
  const user = await workspace();
  await user.ok("init", "starter.yaml");
  expect(await user.ok("check", "--config", "starter.yaml")).toMatch(/ok +database[\s\S]*nothing has been imported/);
});

test("check warns of a code with no record, a short interval and a long pre-exposure window", async () => {
  const windows = [
    { name: "pre", from: -14, to: -1 },
    { name: "risk", from: 0, to: 42 },
  ];
  const study = { outcome: { codes: ["e"] }, exposures: [{ name: "v", codes: ["v", "typo"], windows }] };
  const user = await workspace({ monitors: [writtenMonitor({ dataLagDays: 13 }, { study })] });
  await user.import(people);
  const report = await user.ok("check");
  for (const warning of [
    "no record matches typo, of exposure v",
    "40 days is too short",
    "v:pre (14 days) is longer than dataLagDays (13)",
  ]) {
    expect(report).toContain(warning);
  }
  expect((await user.json("status")).monitors[0]).toMatchObject({ looks: [], waitingForData: false });
});
