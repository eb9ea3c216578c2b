import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { workspace } from "../../support/cli.js";
import { asPair, casesInLook, WRITTEN_STUDY, writtenMonitor, writtenProgramme } from "../../support/records.js";

const MONITOR = writtenMonitor({ end: "1970-02-09" });
const PROGRAMME = writtenProgramme({ end: "1970-02-09" });

/** The records have product v and outcome e alone. */
async function newcomer() {
  const user = await workspace({ monitors: [MONITOR], programmes: [PROGRAMME] });
  user.write("study.yaml", WRITTEN_STUDY);
  user.write("monitor.yaml", MONITOR);
  user.write("programme.yaml", PROGRAMME);
  const refuses = async (args: string[], message: RegExp) => {
    const result = await user.run(...args);
    expect(result).toEqual({ code: 2, stdout: "", stderr: expect.stringMatching(message) });
    expect(result.stderr.trim()).not.toContain("\n");
  };
  return { ...user, refuses, data: ["--data", user.records(casesInLook(1, 12, 2))] };
}

test("the wrong kind of file is refused in one sentence", async () => {
  const { refuses, data } = await newcomer();
  await refuses(["fit", "monitor.yaml", ...data], /monitor\.yaml holds a monitor.* takes a study/);
  await refuses(["fit", "programme.yaml", ...data], /holds a programme.* takes a study/);
  await refuses(["screen", "programme.yaml", ...data], /holds a programme.* takes a screen/);
  await refuses(["replay", "study.yaml", ...data], /holds a study.* takes a monitor or a programme/);
  await refuses(["replay", "casewatch.yaml", ...data], /holds p, m; /);
  for (const command of [["inspect"], ["review"], ["share", "--site", "a", "--out", "a.json"]]) {
    for (const programme of ["programme.yaml", "p"])
      await refuses([...command, programme, ...data], /--monitor: p\.v\.e, /);
  }
  await refuses(["pool", "a.json", "--monitor", "programme.yaml"], /a programme.* p\.v\.e/);
  await refuses(["check", "m"], /m is a monitor.* takes a programme/);
});

test("a monitor or a programme of the configuration is tried by its id", async () => {
  const user = await newcomer();
  const { looks } = await user.json("replay", "monitor.yaml", ...user.data);
  expect(looks).toHaveLength(1);
  for (const subject of [["m"], ["p.v.e"], ["p", "--monitor", "p.v.e"], ["casewatch.yaml", "--monitor", "m"]])
    expect((await user.json("replay", ...subject, ...user.data)).looks).toMatchObject([{ sprt: looks[0].sprt }]);
  expect((await user.json("inspect", "p", "--monitor", "p.v.e", ...user.data)).study.steps.at(-1).people).toBe(14);
  expect((await user.json("review", "programme.yaml", "--monitor", "p.v.e", ...user.data)).main.events).toBe(14);
  for (const [args, id] of [
    [["m"], "m"],
    [["programme.yaml", "--monitor", "p.v.e"], "p.v.e"],
  ]) {
    await user.ok("share", ...args, "--site", "a", "--out", "a.json", ...user.data);
    expect((await user.json("pool", "a.json", "--monitor", id)).looks[0].sprt.statistic).toBeCloseTo(
      looks[0].sprt.statistic,
      5,
    );
  }
  await user.refuses(["replay", "q", ...user.data], /q: no such file, and no such monitor or programme .* has p, /);
  expect((await user.run("check", "casewatch.yaml")).stdout).toContain("monitor m ");
});

test("a programme's replay marks the monitors whose codes match no record", async () => {
  const user = await newcomer();
  const text = await user.ok("replay", "p", ...user.data, "--html", "p.html");
  expect(text).toMatch(/p\.v\.e +1 +signal +\d/);
  expect(text).toMatch(/p\.v\.f +1 +ended, FAULT/);
  expect(readFileSync(join(user.folder, "p.html"), "utf8")).toMatch(
    /3 monitors may miss a signal[\s\S]*no record matches f/,
  );
});

test("a newcomer's slips are named with their remedy", async () => {
  const { refuses, data, write, folder } = await newcomer();
  await refuses(["fit", "study.yaml", ...data, "--html", "--json"], /--html needs a file's name/);
  expect(existsSync(join(folder, "--json"))).toBe(false);
  write("study.yaml", { ...WRITTEN_STUDY, age: { quantiles: [0.25, 0.5, 0.75] } });
  await refuses(["fit", "study.yaml", ...data], /age.quantiles: is the number of groups/);
  write("programme.yaml", writtenProgramme({ target: "v:risk" }));
  await refuses(["replay", "programme.yaml", ...data], /surveillance.target: .* leave out the product's name: "risk"/);
  for (const flags of [["--source", "stored"], []])
    await refuses(["replay", "m", ...flags], /nothing has been imported/);
  rmSync(join(folder, "casewatch.yaml"));
  await refuses(["check"], /no such file; .* `casewatch init`/);
});

test("a mistyped scenario is answered with the names that the command takes", async () => {
  const { run } = await newcomer();
  expect(await run("simulate", "out", "--scenario", "gbs")).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/campaign, routine, morel-1.*guillain-barre/),
  });
  expect((await run("plan", "m", "--scenario", "morel-1")).stderr).toMatch(/one of campaign, routine\./);
});

test("an alert can be read with no daemon and no channel, masked as its mail is", async () => {
  const user = await workspace({ monitors: [MONITOR], minCellCount: 5 });
  await user.import(casesInLook(1, 12, 2));
  await user.ok("run", "--once");
  const id = "m:sprt-signal:1";
  await user.ok("alerts", "ack", id, "--by", "Ana", "--note", "Meeting on Monday");
  const text = await user.ok("alerts", "show", id);
  expect(text).toMatch(/now acknowledged[\s\S]*had 12 events[\s\S]*^Caution: [\s\S]*Ana.*Meeting on Monday/m);
  const json = await user.json("alerts", "show", id);
  expect(json).toMatchObject({
    id,
    state: "acknowledged",
    facts: { look: { soFar: { targetEvents: 12, events: null } } },
  });
  expect(text).toContain(json.text);
  expect(await user.run("alerts", "show", "m")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("alerts list"),
  });
});

test("the page of a ratio of two outcomes shows each alone", async () => {
  const user = await workspace();
  const others = asPair("v", "f", casesInLook(1, 3, 9));
  user.write("study.yaml", { ...WRITTEN_STUDY, model: { kind: "outcome-ratio", comparator: { codes: ["f"] } } });
  await user.ok("fit", "study.yaml", "--data", user.records([...casesInLook(1, 12, 2), ...others]), "--html", "f.html");
  expect(readFileSync(join(user.folder, "f.html"), "utf8")).toMatch(
    /The outcome alone.*?>18\.00<.*The comparator alone.*?>1\.00</s,
  );
});

test.each([
  // The records end on 1970-03-21, with the second look. The latest of them is of 1970-03-12.
  [["--extracted-through", "1970-03-21"], 2],
  [["--extracted-through", "1970-03-20"], 1],
  [[], 2],
  [["--as-of", "1970-06-10"], 4],
])("a replay with %j takes %i looks, and none past the records unless it is asked to", async (flags, count) => {
  const user = await workspace({ monitors: [writtenMonitor()], programmes: [writtenProgramme()] });
  const data = ["--data", user.records([...casesInLook(1, 3, 9), ...casesInLook(2, 3, 9)]), ...flags];
  expect((await user.json("replay", "m", ...data)).looks).toHaveLength(count);
  expect((await user.json("replay", "p", ...data)).monitors[0].looks).toHaveLength(count);
});
