import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { packagePath } from "../../../src/package.js";
import { workspace } from "../../support/cli.js";
import { query } from "../../support/database.js";
import { casesInLook, writtenMonitor } from "../../support/records.js";

const THROUGH = ["--extracted-through", "1971-01-01"];

test("monitors restate after an undo and after an erasure", async () => {
  const user = await workspace({ monitors: [writtenMonitor()] });
  const people = casesInLook(1, 4, 6);
  const eventsNow = async () => {
    await user.ok("run", "--once", "--as-of", "1970-02-15");
    const [monitor] = (await user.json("status")).monitors;
    return (monitor.restated ?? monitor).looks[0].events;
  };
  await user.import(people, ...THROUGH);
  const wrong = ["import", user.records(people.slice(0, 3)), "--replace", ...THROUGH];
  expect(await user.json(...wrong, "--dry-run")).toMatchObject({ dryRun: true, tables: { events: { removed: 7 } } });
  await user.ok(...wrong);
  expect(await eventsNow()).toBe(3);

  expect((await user.run("imports", "undo", "1")).stderr).toContain("the latest import is 2, not 1");
  await user.ok("imports", "undo", "2", "--by", "ops", "--note", "cut short");
  expect(await eventsNow()).toBe(10);
  const [{ person_id }] = await query(user.url, "select person_id from casewatch.events");
  expect(await user.ok("erase", person_id, "--by", "dpo")).toMatch(/of 1 person.*Earlier backups.*later import/s);
  expect(await eventsNow()).toBe(9);
  expect(await user.ok("imports", "list")).toMatch(/can be undone.*undone by ops on \S+: cut short.*erased at.*dpo/s);
}, 180_000);

test("a corrected extract is refused by default, and each way out that the message names works", async () => {
  const user = await workspace();
  const extract = (day) => user.records([{ id: "p", periods: [[0, 99]], doses: [10], events: [{ code: "gbs", day }] }]);
  expect(await user.ok("import", extract(20))).toMatch(/observation_periods +1 +1.*through 1970-04-10/s);
  const corrected = extract(25);
  expect(await user.run("import", corrected)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("1 in events"),
  });
  for (const [flag, removed] of Object.entries({ "--add": 0, "--replace-persons": 1, "--replace": 1 }))
    expect((await user.json("import", corrected, flag, "--dry-run")).tables.events).toMatchObject({
      added: 1,
      removed,
    });
}, 180_000);

test("a backup keeps the means to undo, except the rows of people who have left the records", async () => {
  const [user, heir] = [await workspace(), await workspace()];
  const batch = (name, id, day) => {
    mkdirSync(join(user.folder, name));
    user.write(`${name}/persons.csv`, `person_id,birth_date\n${id},1950-01-01\n`);
    user.write(`${name}/observation_periods.csv`, `person_id,start_date,end_date\n${id},1970-01-01,\n`);
    user.write(`${name}/exposures.csv`, "person_id,code,start_date\n");
    user.write(`${name}/events.csv`, `person_id,code,event_date\n${id},gbs,1970-01-${day}\n`);
    return name;
  };
  await user.ok("import", batch("a", "LEAVER", 10));
  await user.ok("import", batch("b", "STAYER", 11), "--replace");
  await user.ok("import", batch("c", "STAYER", 12), "--replace-persons");
  await user.ok("backup", "file");
  expect(gunzipSync(readFileSync(join(user.folder, "file"))).includes("LEAVER")).toBe(false);

  await heir.ok("restore", join(user.folder, "file"));
  expect(await heir.json("imports", "undo")).toMatchObject({ undone: { id: 3 }, extractedThrough: "1970-01-11" });
  expect(await query(heir.url, "select event_date::text from casewatch.events")).toEqual([
    { event_date: "1970-01-11" },
  ]);
  expect(await heir.run("imports", "undo")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("from a backup"),
  });
}, 180_000);

test("a backup of release 1 restores without its digests, and its imports say why they are final", async () => {
  const user = await workspace();
  await user.ok("restore", packagePath("test/fixtures/schema-4.backup"));
  expect(await query(user.url, "select to_regclass('casewatch.withdrawn_events') as found")).toEqual([{ found: null }]);
  const events = () => query(user.url, "select t::text from casewatch.events t order by 1");
  const before = await events();
  const { stderr } = await user.run("import", user.records(casesInLook(1, 1, 0)), "--replace");
  expect(stderr).toMatch(/warning: events shrinks from [\d,]+ rows to 1;/);
  await user.ok("imports", "undo");
  expect(await events()).toEqual(before);
  expect(await user.run("imports", "undo")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("earlier release"),
  });
}, 180_000);
