import { sql } from "kysely";
import { expect, test } from "vitest";
import { VERSION } from "../../src/package.js";
import { replayLooks } from "../../src/stats/looks/replay.js";
import { withoutTotals } from "../../src/stats/masking/looks.js";
import { selectCases } from "../../src/stats/timeline/case-series.js";
import { dataDigest } from "../support/digest.js";
import { casesInLook, monitorOf, recordsOf, studyOf, WRITTEN_STUDY, writtenMonitor } from "../support/records.js";
import { surveillance } from "../support/surveillance.js";

const quiet = [...casesInLook(1, 2, 2), ...casesInLook(2, 2, 2), ...casesInLook(3, 2, 2)];
const looksOf = async (site) => (await site.status()).monitors[0].looks;

test("looks are taken as they fall due, once, and equal a replay", async () => {
  const site = await surveillance({ monitors: [writtenMonitor({ dataLagDays: 5 })] });
  await site.import(quiet, 200);
  for (const [today, count] of [
    [44, 0],
    [45, 1],
    [45, 1],
    [125, 3],
  ]) {
    await Promise.all([site.runOn(today), site.runOn(today)]);
    expect(await looksOf(site)).toHaveLength(count);
  }
  const replayed = JSON.parse(
    JSON.stringify(replayLooks(monitorOf({ dataLagDays: 5 }), recordsOf(quiet), 3).map(withoutTotals)),
  );
  expect(await looksOf(site)).toMatchObject(
    replayed.map((look) => ({ ...look, version: VERSION, extractedThrough: "1970-07-20" })),
  );
  expect((await site.status()).monitors[0].definition).toEqual(writtenMonitor({ dataLagDays: 5 }));
});

test("the database itself refuses to change a look or to skip one", async () => {
  const site = await surveillance({ monitors: [writtenMonitor()] });
  await site.import(quiet, 200);
  await site.runOn(40);
  for (const change of [
    "update casewatch.looks set seconds = 0",
    "delete from casewatch.looks",
    "truncate casewatch.looks cascade",
  ]) {
    await expect(sql.raw(change).execute(site.db)).rejects.toThrow(/append-only/);
  }
  const copy = (look, previous) =>
    sql`insert into casewatch.looks select monitor, ${look}, ${previous}, result, definition, data_digest, extracted_through, 0, version, 0, now(), 2 from casewatch.looks`.execute(
      site.db,
    );
  await expect(copy(1, null)).rejects.toThrow(/duplicate key/);
  await expect(copy(3, 2)).rejects.toThrow(/foreign key/);
  await expect(copy(3, null)).rejects.toThrow(/check constraint/);
});

test("a look is not stored without its alerts", async () => {
  const site = await surveillance({ monitors: [writtenMonitor()] });
  await site.import(casesInLook(1, 9, 0), 40);
  await sql`alter table casewatch.alerts add constraint broken check (kind <> 'cusum-alarm')`.execute(site.db);
  expect(await site.runOn(40)).toEqual([expect.stringContaining('monitor "m" failed')]);
  expect([await looksOf(site), await site.alertIds()]).toEqual([[], ["m:look-failing:1"]]);
  await sql`alter table casewatch.alerts drop constraint broken`.execute(site.db);
  expect(await site.runOn(40)).toEqual([]);
  expect(await site.alertIds()).toEqual(["m:look-failing:1", "m:sprt-signal:1", "m:cusum-alarm:1"]);
});

test("a changed analysis is refused once there are looks, and another spelling of the same one is not", async () => {
  const site = await surveillance({ monitors: [writtenMonitor({ dataLagDays: 1 })] });
  await site.reconfigure({ monitors: [writtenMonitor()] });
  await site.import(quiet, 200);
  await site.runOn(40);
  const study = { ...WRITTEN_STUDY, outcome: { events: "all", codes: ["e", "e"] } };
  await site.reconfigure({
    monitors: [writtenMonitor({ end: "1999-01-01", dataLagDays: 0 }, { title: "New", study })],
  });
  await expect(
    site.reconfigure({ monitors: [writtenMonitor({ cusum: { relativeIncidence: 2, threshold: 9 } })] }),
  ).rejects.toThrow(/"m" has stored looks, and its surveillance.cusum.threshold changed[\s\S]*new id/);
});

test("a stalled feed is waited for, and raises one alert when overdue", async () => {
  const site = await surveillance({ monitors: [writtenMonitor({ dataLagDays: 5 })] });
  await site.import(casesInLook(1, 2, 2), 83);
  await site.runOn(87);
  expect([(await looksOf(site)).length, await site.alertIds()]).toEqual([1, []]);
  await site.runOn(88);
  await site.runOn(100);
  expect([(await looksOf(site)).length, await site.alertIds()]).toEqual([1, ["m:source-overdue:2"]]);
  await site.import(casesInLook(2, 2, 2), 84);
  await site.runOn(100);
  expect((await looksOf(site)).map(({ events }) => events)).toEqual([4, 4]);
});

test("a collapse in the case count raises one data-quality alert", async () => {
  const site = await surveillance({ monitors: [writtenMonitor({ sprt: undefined, accumulate: "cumulative" })] });
  await site.import(
    [30, 24, 33, 2, 0].flatMap((count, i) => casesInLook(i + 1, 0, count)),
    200,
  );
  await site.runOn(200);
  expect(await site.alertIds()).toEqual(["m:data-quality:4"]);
});

test.each(["intervals", "cumulative"])(
  "%s: late records restate the path and leave the stored looks alone",
  async (accumulate) => {
    const site = await surveillance({ monitors: [writtenMonitor({ accumulate, cusum: undefined })] });
    await site.import(quiet, 80);
    await site.runOn(80);
    const stored = await looksOf(site);
    const restated = async () => (await site.status()).monitors[0].restated;

    await site.import([{ id: "no case", periods: [[0, 50]], doses: [3], events: [] }], 81);
    await site.runOn(81);
    expect(await restated()).toBeNull();

    await site.import(casesInLook(2, 1, 0, "late"), 82);
    await site.runOn(82);
    expect([await restated(), await site.alertIds()]).toMatchObject([
      { lateEvents: 1, looks: [{ look: 2, targetEvents: accumulate === "intervals" ? 3 : 5 }] },
      [],
    ]);

    await site.import(casesInLook(2, 6, 0, "late"), 120);
    await site.runOn(83);
    await site.runOn(120);
    expect((await looksOf(site)).slice(0, 2)).toEqual(stored);
    expect(await restated()).toMatchObject({
      lateEvents: 6,
      looks: [
        { look: 2, sprt: { decision: "signal" } },
        { look: 3, sprt: { decision: "signal" } },
      ],
    });
    expect((await site.alertIds()).filter((id) => id.includes("restated"))).toEqual([
      "m:restated-decision:sprt-continue-to-signal",
    ]);
  },
);

test("a restatement goes when the records change back", async () => {
  const site = await surveillance({ monitors: [writtenMonitor()] });
  const restatedAfter = async (people, today) => {
    await site.import(people, today, "replace");
    await site.runOn(today);
    return (await site.status()).monitors[0].restated;
  };
  await restatedAfter(quiet, 80);
  expect(await restatedAfter(quiet.slice(1), 81)).toMatchObject({ lateEvents: 0, withdrawnEvents: 1 });
  expect(await restatedAfter(quiet, 82)).toBeNull();
});

test("the digest ignores ids and order, sees a day's difference, and stays the same between releases", () => {
  const digest = (people) => dataDigest(selectCases(recordsOf(people), studyOf()));
  expect(digest(quiet.toReversed().map((person, i) => ({ ...person, id: `x${i}` })))).toBe(digest(quiet));
  const changes = [{}, { doses: [11] }, { events: [16] }, { periods: [[1, 39]] }, { birth: -1 }];
  expect(new Set(changes.map((change) => digest([{ ...quiet[0], ...change }, ...quiet.slice(1)]))).size).toBe(
    changes.length,
  );
  expect(digest(quiet)).toMatchInlineSnapshot(`"c6c7bae8a30f9b0681a42283110180a6bd18658b7528415b2e2c713143f8dbb5"`);
});

test("two monitors on one source, with an exposure and an outcome that share a code, do not leak", async () => {
  const study = (exposure, outcome) => ({
    outcome: { codes: [outcome] },
    exposures: [{ ...WRITTEN_STUDY.exposures[0], codes: [exposure] }],
  });
  const monitors = [
    writtenMonitor({}, { id: "a", study: study("1", "2") }),
    writtenMonitor({}, { id: "b", study: study("2", "1") }),
  ];
  const site = await surveillance({ monitors });
  const doses = [
    { code: "1", start: 0 },
    { code: "2", start: 20 },
  ];
  const events = (days) => Object.entries(days).flatMap(([code, list]) => list.map((day) => ({ code, day })));
  await site.import(
    [
      { periods: [[0, 39]], doses, events: events({ 2: [5, 6, 25], 1: [7] }) },
      { periods: [[0, 39]], doses, events: events({ 2: [35] }) },
    ],
    40,
  );
  await site.runOn(40);
  expect((await site.status()).monitors.map(({ looks }) => looks[0])).toMatchObject([
    { cases: 2, events: 4, targetEvents: 2 },
    { cases: 1, events: 1, targetEvents: 0 },
  ]);
});
