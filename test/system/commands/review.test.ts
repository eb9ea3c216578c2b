import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { THROUGH_TODAY, until, workspace } from "../../support/cli.js";
import { query } from "../../support/database.js";
import { webhookReceiver } from "../../support/receivers.js";
import { casesInLook, WRITTEN_STUDY, writtenMonitor } from "../../support/records.js";

test("a signal's review is queued without delaying the alert, and equals one made from files", async () => {
  const hook = await webhookReceiver();
  const monitor = writtenMonitor({ end: "1970-02-09", cusum: undefined }, { title: "<b>Bold</b>" });
  const user = await workspace({ monitors: [monitor], notify: [{ kind: "webhook", url: hook.url }] });
  const data = user.records(casesInLook(1, 8, 2).map((person, i) => ({ ...person, sex: "fm"[i % 2] })));
  await user.ok("import", data, ...THROUGH_TODAY);
  await query(user.url, "alter table casewatch.reviews add constraint broken check (result is null)");
  await user.daemon();
  await until(() => expect(hook.accepted()).toHaveLength(1));
  await until(async () =>
    expect((await user.run("review", "m:sprt-signal:1")).stderr).toMatch(/not ready; the last attempt failed/),
  );

  await query(user.url, "alter table casewatch.reviews drop constraint broken");
  const stored = await until(() => user.json("review", "m:sprt-signal:1", "--html", "review.html"));
  user.write("monitor.yaml", monitor);
  const fromFiles = await user.json("review", "monitor.yaml", "--data", data);
  expect(stored).toEqual({ ...fromFiles, first: { followedUp: false } });
  expect(stored).toMatchObject({
    main: { ri: expect.closeTo(12, 5) },
    subgroups: [{ status: "not-applicable" }, { status: "fitted" }],
  });

  const report = readFileSync(join(user.folder, "review.html"), "utf8");
  expect(report).toContain("&lt;b&gt;Bold");
  expect(report).toContain("SPRT statistic by data date");
  expect(report).not.toMatch(/<script|(src|href)="(?!data:)/);
});

test("the daemon's review reads the products and attributes that the monitor does not name", async () => {
  const monitor = writtenMonitor({ end: "1970-02-09", cusum: undefined });
  const user = await workspace({ monitors: [monitor] });
  const withW = casesInLook(1, 24, 6, "w").map((person) => ({ ...person, doses: [10, { code: "w", start: 10 }] }));
  const people = [...withW, ...casesInLook(1, 10, 30)].map((person, i) => ({ ...person, sex: "fm"[i % 2] }));
  const data = user.records(people);
  await user.ok("import", data, ...THROUGH_TODAY);
  await user.daemon();
  const stored = await until(() => user.json("review", "m:sprt-signal:1"));
  expect(stored).toMatchObject({ verdict: "depends", sameDayProducts: [{ codes: ["w"], raised: true }] });
  expect(stored.sensitivity.filter(({ by }) => by).map(({ by }) => by)).toEqual([["sex"]]);
  user.write("monitor.yaml", monitor);
  const { conclusion, sameDayProducts } = stored;
  expect(await user.json("review", "monitor.yaml", "--data", data)).toMatchObject({ conclusion, sameDayProducts });
  // Only a stored review knows that it is a signal's first, and says so in a caution.
  const { first, cautions } = stored;
  expect({ ...(await user.json("review", "monitor.yaml", "--source", "stored")), first, cautions }).toEqual(stored);
  expect((await user.run("review", "m")).stdout).toMatch(/rests on .*same day \(w\)/);
});

test("a bad row of a product that the study does not name costs the review one refit, and is a doubt", async () => {
  const user = await workspace();
  const people = casesInLook(1, 24, 12).map((person) => ({ ...person, doses: [10, { code: "w", start: 20 }] }));
  await user.ok("import", user.records(people), ...THROUGH_TODAY);
  await query(user.url, "create schema own");
  for (const table of ["persons", "observation_periods", "exposures", "events"])
    await query(user.url, `create table own.${table} as table casewatch.${table}`);
  const own = { kind: "tables", url: user.url, schema: "own", extractedThrough: "1971-01-01" };
  user.write("own.yaml", { database: { url: user.url }, sources: { own } });
  user.write("study.yaml", WRITTEN_STUDY);
  const review = () => user.json("review", "study.yaml", "--config", "own.yaml", "--source", "own");
  const sound = await review();
  await query(user.url, "update own.exposures set end_date = start_date - 1 where code = 'w'");
  expect(await review()).toMatchObject({ main: sound.main, doubts: [...sound.doubts, "same-day-products"] });
});
