import { expect, test } from "vitest";
import { listAdditions } from "../../../src/store/added-codes.js";
import { listAlerts } from "../../../src/store/alerts.js";
import { undoImport } from "../../../src/store/import/undo.js";
import { readProgramme } from "../../../src/store/programme-overview.js";
import { findSignal, takeStep } from "../../../src/store/signals.js";
import { mailReceiver, webhookReceiver } from "../../support/receivers.js";
import { asPair, casesInLook, writtenProgramme } from "../../support/records.js";
import { surveillance } from "../../support/surveillance.js";

// Each event in the window multiplies the ratio by 1.6, and each outside by 0.8. The SPRT signals above 16.
// Of four monitors at a rate of 0.1, one stands out from 40, and two from 20.
const ve = (look: number, inside: number, outside = 0, tag = "") =>
  asPair("v", "e", casesInLook(look, inside, outside, tag));
const wf = (look: number, inside: number, outside = 0) => asPair("w", "f", casesInLook(look, inside, outside));
const findings = (hook) =>
  hook
    .accepted()
    .filter(({ kind }) => /signal|stands|restated/.test(kind))
    .map(({ id }) => id);

async function watch(rest = {}, programme = writtenProgramme()) {
  const [all, few] = [await webhookReceiver(), await webhookReceiver()];
  const notify = [
    { kind: "webhook", url: all.url },
    {
      kind: "webhook",
      url: few.url,
      standsOutOnly: true,
      kinds: ["sprt-signal", "restated-decision"],
      monitors: ["p"],
    },
  ];
  const site = await surveillance({ programmes: [programme], notify, ...rest });
  const feed = async (people, day: number, mode?) => {
    await site.import(people, day, mode);
    await site.runOn(day);
  };
  return { ...site, all, few, feed };
}

test("a signal says where it stands, and reaches a choosy channel only when it comes to stand out", async () => {
  const { all, few, feed, runOn } = await watch();
  await feed(ve(1, 7), 40);
  const signal = all.accepted().find(({ kind }) => kind === "sprt-signal");
  expect(signal.facts.programme).toMatchObject({
    ...{ id: "p", monitors: 4, signals: 1, standsOut: false },
    byChance: [{ test: "sprt", monitors: 4, signals: 0.2 }],
  });
  expect(signal.text).toMatch(
    /up to about 0.2 SPRT signals.*does not yet stand out.*10% \(its e-value is 27, and it needs 40\)/,
  );
  // A second run is when a channel would be sent an open alert that it has never had.
  await runOn(41);
  expect(few.accepted()).toEqual([]);

  await feed(ve(2, 1), 80);
  await feed(ve(3, 1), 120);
  expect(findings(all)).toEqual(["p.v.e:sprt-signal:1", "p.v.e:stands-out:2"]);
  expect(findings(few)).toEqual(["p.v.e:stands-out:2"]);
  expect(few.accepted()[0].text).toContain("its e-value is 43, and it needs 40");
});

test("a signal that stands out at once is told once, and a second one lifts the first", async () => {
  const { few, feed } = await watch();
  await feed(ve(1, 7), 40);
  await feed(wf(2, 7), 80);
  await feed(wf(3, 1), 120);
  expect(findings(few)).toEqual(["p.w.f:sprt-signal:2", "p.v.e:stands-out:2"]);
});

test("a monitor whose test has ended can still stand out", async () => {
  const { all, feed } = await watch();
  await feed(ve(1, 0, 8), 40);
  await feed(ve(2, 12), 80);
  expect(findings(all)).toEqual(["p.v.e:sprt-no-signal:1", "p.v.e:stands-out:2"]);
  expect(all.accepted().at(-1).summary).toContain("though no test shows a signal");
});

test("restated records decide, masked, and a signal that was taken back can stand out again", async () => {
  const { few, feed } = await watch({ minCellCount: 5 });
  const others = wf(1, 1, 2);
  await feed([...ve(1, 7), ...others], 40);
  await feed(ve(1, 1, 0, "late"), 41);
  expect(findings(few)).toEqual(["p.v.e:stands-out:1"]);
  // The stored look showed 7, so 8 would give the late record away.
  expect(few.accepted()[0].facts).toMatchObject({ restated: true, look: { soFar: { targetEvents: null } } });
  await feed([...ve(1, 5), ...others], 42, "replace");
  await feed(ve(2, 2), 80);
  await feed(ve(3, 2), 120);
  expect(few.accepted().map(({ summary }) => summary)).toEqual([
    "v and e: the signal now stands out from chance",
    "v and e: the SPRT signal is withdrawn on today's records",
    "v and e: no longer stands out from chance on today's records",
    "v and e: the signal now stands out from chance",
  ]);
});

test("standing out is withdrawn with its records, and not by later looks or a larger programme", async () => {
  const { all, few, feed, db, runtime, reconfigure, runOn } = await watch();
  await feed(ve(1, 0, 8), 40);
  await feed(ve(2, 12), 80);
  for (const outcome of ["validated", "confirmed"]) await takeStep(db, "p.v.e", { actor: "a", note: "n", outcome });
  await feed(ve(3, 0, 9), 120);
  const { outcomes } = writtenProgramme();
  await reconfigure({ programmes: [writtenProgramme({}, { outcomes: [...outcomes, { ...outcomes[0], name: "g" }] })] });
  await runOn(120);
  expect(findings(few)).toEqual(["p.v.e:stands-out:2"]);

  await reconfigure({});
  for (const _import of [3, 2]) await undoImport(runtime.store, { actor: "a", note: "" });
  for (const _twice of [1, 2]) await runOn(120);
  expect(findings(few).slice(1)).toEqual(["p.v.e:stands-out-withdrawn:1"]);
  expect(findings(all).at(-1)).toBe("p.v.e:stands-out-withdrawn:1");
  const { status, alerts } = await findSignal(db, "p.v.e");
  expect([status, alerts[1].withdrawnBy]).toEqual(["reopened", "p.v.e:stands-out-withdrawn:1"]);
});

test("a finding that stood out only beside another goes when the other's records do, and not when that one is retired", async () => {
  const { few, feed, reconfigure, runOn } = await watch();
  await feed(ve(1, 7), 40);
  await feed(wf(2, 7), 80);
  const before = findings(few);
  await reconfigure({ programmes: [writtenProgramme({}, { exposures: [{ name: "v", codes: ["v"] }] })] });
  await runOn(80);
  expect(findings(few)).toEqual(before);
  await reconfigure({});
  await feed([...ve(1, 7), ...wf(2, 1, 6)], 80, "replace");
  expect(findings(few).filter((id) => id.includes("withdrawn"))).toEqual(["p.v.e:stands-out-withdrawn:2"]);
});

test("monitors that took looks still count after they leave, in alerts and in the programme's view", async () => {
  const { all, feed, db, runtime, reconfigure, runOn } = await watch();
  await feed(ve(1, 7), 40);
  const { exposures, outcomes } = writtenProgramme();
  await reconfigure({ programmes: [writtenProgramme({}, { exposures: [exposures[0]], outcomes: [outcomes[0]] })] });
  await runOn(41);
  const { view } = await readProgramme(db, runtime.config.programmes[0], runtime.config, 41);
  expect(view.monitors).toMatchObject([{ standsOut: false, logEValueNeeded: expect.closeTo(Math.log(40)) }]);
  await feed(ve(2, 1), 80);
  expect(findings(all)).toEqual(["p.v.e:sprt-signal:1", "p.v.e:stands-out:2"]);
  expect(all.accepted().at(-1).facts.programme).toMatchObject({ monitors: 1, retired: 3 });
});

test("the default CUSUM does not repeat a signal, but tells of new evidence; nor does it stand in for `stands-out`", async () => {
  const programme = writtenProgramme();
  const { all, feed } = await watch(
    {},
    { ...programme, surveillance: { ...programme.surveillance, cusum: undefined } },
  );
  await feed([...ve(1, 7), ...wf(1, 0, 8)], 40);
  await feed([...ve(2, 9), ...wf(2, 16)], 80);
  await feed(ve(3, 16), 120);
  await feed(ve(4, 0, 4), 160);
  await feed(ve(5, 18), 200);
  await feed(ve(1, 0, 1, "late"), 200);
  const told = all.accepted().flatMap(({ id }) => (/alarm|restated|w.f:stands/.test(id) ? id : []));
  expect(told).toEqual(["p.w.f:cusum-alarm:2", "p.w.f:stands-out:2", "p.v.e:cusum-alarm:5"]);
});

test("add-code takes a product for all its monitors, or changes none", async () => {
  const { feed, user, db } = await watch();
  await feed([...ve(1, 1, 3), ...wf(1, 1, 3)], 40);
  const { exposures, outcomes } = writtenProgramme();
  const more = exposures.map(({ name }) => ({ name, codes: [name, `${name}2`] }));
  const add = (...args) => user.run("add-code", ...args, "--note", "new brand", "--json");
  const recoded = [outcomes[0], { ...outcomes[1], codes: ["other"] }];
  user.configure({ programmes: [writtenProgramme({}, { exposures: more, outcomes: recoded })] });
  expect([(await add("p.v", "v2")).code, await listAdditions(db, "p.v.e")]).toEqual([2, []]);
  user.configure({ programmes: [writtenProgramme({}, { exposures: more })] });
  const { stdout, stderr } = await add("p.v", "v2");
  expect([JSON.parse(stdout).monitors, stderr]).toEqual([
    ["p.v.e", "p.v.f"],
    expect.stringContaining("2 other monitors"),
  ]);
  expect((await add("p", "v2", "w2")).code).toBe(2);
  expect(JSON.parse((await add("p", "w2")).stdout).monitors).toEqual(["p.w.e", "p.w.f"]);
  await user.ok("run", "--once", "--as-of", "1970-02-10");
});

test("adding an outcome leaves the others' looks alone", async () => {
  const { feed, status, reconfigure, runOn, alertIds } = await watch();
  await feed([...ve(1, 2, 2), ...asPair("v", "g", casesInLook(1, 1, 1))], 40);
  const before = (await status()).monitors;
  const { outcomes } = writtenProgramme();
  await reconfigure({
    programmes: [writtenProgramme({}, { outcomes: [{ ...outcomes[0], name: "g", codes: ["g"] }, ...outcomes] })],
  });
  await runOn(41);
  const after = (await status()).monitors;
  expect(after.filter(({ id }) => !id.endsWith(".g"))).toEqual(before);
  expect(after.find(({ id }) => id === "p.v.g").looks).toMatchObject([{ events: 2 }]);
  expect((await alertIds()).filter((id) => !id.includes("data-quality"))).toEqual([]);
});

test("the digest goes by mail once a week, also when nothing is new, and says when monitors cannot see", async () => {
  const [inbox, part, hook] = [await mailReceiver(), await mailReceiver(), await webhookReceiver()];
  const notify = [
    { ...inbox.channel, kinds: ["programme-digest"] },
    { ...part.channel, monitors: ["p.w.*"] },
    { kind: "webhook", url: hook.url },
  ];
  const { feed, runOn, db } = await watch({ notify }, writtenProgramme({}, { title: "<b>Winter</b>" }));
  // Day 39 is a Monday.
  await feed([...ve(1, 9), ...wf(1, 3, 1)], 40);
  for (const day of [41, 45, 46, 47, 81]) await runOn(day);
  expect(inbox.mails.map(({ subject }) => subject.replace("[casewatch] <b>Winter</b>: weekly digest, ", ""))).toEqual([
    "1 new alert",
    "nothing new",
    "nothing new, but 4 monitors may not be seeing",
  ]);
  const [first, quiet, blind] = inbox.mails;
  expect(first.text).toMatch(
    /took 4 looks[\s\S]*- v and e: relative incidence.*signal, stands out[\s\S]*Nearest to a signal:\n- w and f/,
  );
  expect(first.text).toMatch(/stands out\. The window had 9 events, against 2\.3 expected[\s\S]*no denominators/);
  expect(first.html).not.toContain("<b>Winter");
  expect(first.text).toContain("/programmes/p");
  expect(quiet.text).toContain("Since the digest of 1970-02-10, no look was taken, and there is no new alert.");
  expect(blind.text).toContain("- w and f: waiting for data");
  expect(
    [...part.mails.map(({ subject }) => subject), ...hook.accepted().map(({ summary }) => summary)].join(),
  ).not.toContain("digest");
  expect(await listAlerts(db, { monitor: "p", state: "open" })).toEqual([]);
});

test("calibrated monitors that wait for controls say so in one alert, which closes when they can see", async () => {
  const controls = ["c1", "c2", "c3", "c4", "c5"];
  const negativeControls = controls.map((code) => ({ codes: [code] }));
  const programme = writtenProgramme(
    { accumulate: "cumulative", calibrated: true },
    { negativeControls, exposures: [{ name: "v", codes: ["v"] }] },
  );
  const { all, feed, status } = await watch({}, programme);
  const ofControls = (look: number, inside: number) =>
    controls.flatMap((code) => asPair("v", code, casesInLook(look, inside, 3)));
  await feed([...ve(1, 9), ...asPair("v", "f", casesInLook(1, 1, 1)), ...ofControls(1, 0)], 40);
  expect(all.accepted()).toMatchObject([
    { kind: "data-quality", facts: { fault: "awaiting-controls", monitors: ["p.v.e", "p.v.f"] } },
  ]);
  await feed(ofControls(2, 2), 80);
  expect((await status()).alerts.filter(({ kind }) => kind === "data-quality")).toMatchObject([{ state: "closed" }]);
});

test("each season is a family of its own, so other seasons neither raise nor lower the bar", async () => {
  const seasonal = (rest = {}) => writtenProgramme({ end: "1971-12-31" }, { seasons: { start: "01-01" }, ...rest });
  const { all, feed, db, runtime, reconfigure } = await watch({}, seasonal());
  const later = casesInLook(1, 7, 0, "later").map(({ id }) => ({
    id,
    periods: [[365, 404]],
    doses: [375],
    events: [380],
  }));
  await feed([...ve(1, 8), ...later], 405);
  const places = () => all.accepted().flatMap(({ kind, facts }) => (kind === "sprt-signal" ? facts.programme : []));
  // 1.6 ** 8 is above 4 / 0.1, and 1.6 ** 7 is below it, though above the 20 that two findings would need.
  expect(places().sort((a, b) => b.logEValue - a.logEValue)).toMatchObject([
    { monitors: 8, inSeason: 4, standsOut: true },
    { standsOut: false, logEValueNeeded: expect.closeTo(Math.log(40)) },
  ]);
  await reconfigure({ programmes: [seasonal({ outcomes: writtenProgramme().outcomes.slice(0, 1) })] });
  const { view } = await readProgramme(db, runtime.config.programmes[0], runtime.config, 405);
  expect(view.monitors.map(({ logEValueNeeded }) => Math.round(Math.exp(logEValueNeeded)))).toEqual([40, 20, 40, 20]);
});
