import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { until, workspace } from "../../support/cli.js";
import { query } from "../../support/database.js";
import { webhookReceiver } from "../../support/receivers.js";
import { casesInLook, writtenMonitor } from "../../support/records.js";

test("a signal's review is queued without delaying the alert, and equals one made from files", async () => {
  const hook = await webhookReceiver();
  const monitor = writtenMonitor({ end: "1970-02-09", cusum: undefined }, { title: "<b>Bold</b>" });
  const user = await workspace({ monitors: [monitor], notify: [{ kind: "webhook", url: hook.url }] });
  const data = user.records(casesInLook(1, 8, 2).map((person, i) => ({ ...person, sex: "fm"[i % 2] })));
  await user.ok("import", data);
  await query(user.url, "alter table casewatch.reviews add constraint broken check (result is null)");
  await user.daemon();
  await until(() => expect(hook.accepted()).toHaveLength(1));
  await until(async () =>
    expect((await user.run("review", "m:sprt-signal:1")).stderr).toMatch(/not ready; the last attempt failed/),
  );

  await query(user.url, "alter table casewatch.reviews drop constraint broken");
  const stored = await until(() => user.json("review", "m:sprt-signal:1", "--html", "review.html"));
  user.write("monitor.yaml", monitor);
  expect(stored).toEqual(await user.json("review", "monitor.yaml", "--data", data));
  expect(stored).toMatchObject({
    main: { ri: expect.closeTo(12, 5) },
    subgroups: [{ status: "not-applicable" }, { status: "fitted" }],
  });

  const report = readFileSync(join(user.folder, "review.html"), "utf8");
  expect(report).toContain("&lt;b&gt;Bold");
  expect(report).toContain("SPRT statistic by data date");
  expect(report).not.toMatch(/<script|(src|href)="(?!data:)/);
});
