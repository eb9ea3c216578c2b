import { mkdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { monitorSchema } from "../../../src/config/monitor.js";
import { formatDay } from "../../../src/stats/day.js";
import { RESPONSES } from "../../../src/web/api/schemas.js";
import { faultsOf, openBrowser } from "../../support/browser.js";
import { until, workspace } from "../../support/cli.js";
import { query } from "../../support/database.js";
import { OMOP_TABLES, userDatabase } from "../../support/database-layouts.js";
import { mailReceiver, webhookReceiver } from "../../support/receivers.js";
import { background, CODES, planted, WRITTEN_SCAN } from "../../support/scans.js";
import { MARKUP, TOKENS, tokens } from "../../support/site.js";

const SCAN = { ...WRITTEN_SCAN, start: "2024-01-01", end: "2024-04-30", every: "1 month" };
const PEOPLE = [...background(1, 1500), ...planted(2, 70, "G61.0", [9, 12])];
const FEVER = planted(3, 200, "R50.9", [1, 2]);
const THROUGH = ["--extracted-through", "2024-05-31"];

test("a cluster alerts once, whether the looks are taken together or one by one, and outlives a backup and an erasure", async () => {
  const hook = await webhookReceiver();
  const config = { scans: [{ ...SCAN, known: [{ node: "R50", to: 2 }] }] };
  const user = await workspace({ ...config, notify: [{ kind: "webhook", name: "hook", url: hook.url }] });
  await user.import([...PEOPLE, ...FEVER], ...THROUGH);
  expect(await user.ok("check")).toMatch(/scan rsv.*4 looks due/);
  for (const day of ["02-01", "03-01", "03-01", "06-01"]) await user.ok("run", "--once", "--as-of", `2024-${day}`);
  expect(hook.accepted()).toMatchObject([
    { kind: "scan-cluster", facts: { cluster: { node: "G61.0", from: 9, to: 12 } } },
  ]);
  const [{ id, config: offered, facts }] = hook.accepted();
  const monitor = monitorSchema.parse(parse(offered)[0]);
  expect(monitor.study.outcome.codePrefixes).toEqual(["G61.0", "G610"]);
  expect(formatDay(monitor.surveillance.start - 1)).toBe(facts.through);

  const stored = await user.json("scan", "rsv", "--stored");
  expect(stored).toMatchObject({ look: 4, alpha: 0.05 });
  expect(stored.clusters[0]).toMatchObject({ node: "R50.9", standing: "known" });
  expect(stored.clusters.find(({ node }) => node === "G61.0").standing).toBe("signalled");
  expect((await user.json("scan", "rsv")).events).toBe(stored.events);
  expect((await user.json("status")).scans).toMatchObject([
    { looks: 4, nextDue: null, troubles: [], clusters: [{ alert: id }] },
  ]);

  const atOnce = await workspace(config);
  await atOnce.import([...PEOPLE, ...FEVER], ...THROUGH);
  await atOnce.ok("run", "--once");
  expect(await atOnce.json("scan", "rsv", "--stored")).toEqual(stored);

  await user.ok("erase", "p1501");
  await user.ok("backup", "all.backup");
  const restored = await workspace(config);
  await restored.ok("restore", join(user.folder, "all.backup"));
  expect(await restored.json("scan", "rsv", "--stored")).toEqual(stored);
  expect((await restored.json("signals", "list")).signals).toMatchObject([{ id, origin: "scan", status: "new" }]);

  restored.configure({ scans: [{ ...SCAN, alpha: 0.1 }] });
  expect(await restored.run("run", "--once")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("its alpha cannot change"),
  });
});

test("a cluster that was in wrong records does not silence a real one later", async () => {
  const user = await workspace({ scans: [SCAN] });
  const alerted = async (day) => {
    await user.ok("run", "--once", "--as-of", `2024-${day}`);
    return (await user.json("status")).scans[0].clusters.map(({ node }) => node);
  };
  const cluster = (seed, tag) =>
    planted(seed, 70, "G61.0", [9, 12], 40).map((person, at) => ({ ...person, id: `${tag}${at}` }));
  await user.import(background(1, 1500), ...THROUGH);
  await user.import(cluster(2, "wrong"), ...THROUGH);
  expect(await alerted("03-01")).toEqual(["G61.0"]);
  await user.ok("imports", "undo");
  expect(await alerted("04-01")).toEqual(["G61.0"]);
  await user.import(cluster(3, "real"), ...THROUGH);
  expect(await alerted("06-01")).toEqual(["G61.0", "G61.0"]);
});

test("a scan that cannot see says so, until it can", async () => {
  const scan = { ...SCAN, tree: "tree.csv" };
  const user = await workspace({ scans: [scan] });
  const open = async () => (await user.json("alerts", "list")).alerts.map(({ id }) => id);
  const once = (day) => user.run("run", "--once", "--as-of", `2024-${day}`);
  await once("02-10");
  expect(await open()).toEqual(["rsv:source-overdue:1"]);

  await user.import(PEOPLE, ...THROUGH);
  expect((await once("02-10")).code).toBe(1);
  expect(await open()).toContain("rsv:look-failing:1");
  expect(await user.ok("status", "rsv")).toMatch(/This scan is failing.*tree.csv/);

  // The answer to one error covers neither more nor less than that error.
  await user.ok("alerts", "ack", "rsv:look-failing:1", "--note", "the tree is on its way");
  const failures = async () =>
    (await user.json("alerts", "list", "--all")).alerts.filter(({ id }) => /failing/.test(id));
  await once("02-10");
  expect(await failures()).toHaveLength(1);
  user.write("tree.csv", "code,parent\na,b\nb,a\n");
  await once("02-10");
  expect((await failures()).map(({ state }) => state).sort()).toEqual(["acknowledged", "open"]);

  user.write("tree.csv", "code,parent\n410,\n");
  expect(await user.ok("check")).toMatch(/cannot see.*codes that the tree lacks/);
  await once("02-10");
  expect(await open()).toEqual(["rsv:data-quality:scan-blind-1"]);
  expect(await user.ok("scan", "rsv", "--stored")).not.toContain("No cluster");

  user.write("tree.csv", ["code,parent", ...CODES.map((code) => `${code.replace(".", "")},${code[0]}`), ""].join("\n"));
  await once("04-01");
  expect(await open()).toEqual([expect.stringMatching(/^rsv:scan-cluster:[23]-1$/)]);

  user.configure({ scans: [] });
  await once("04-01");
  expect(await open()).toContain("rsv:monitor-dropped:3");
});

test("OMOP's hierarchy gives the same cluster from files, from the store and from a database", async () => {
  const concept = (code) => 100 + CODES.indexOf(code);
  const people = [...PEOPLE, ...planted(4, 70, "G62.9", [9, 12])];
  const rows = (row) =>
    people.map(({ doses: [dose], events: [event] }, at) => [at + 1, ...row(formatDay(dose), event)]);
  const ancestors = (code) => [concept(code), 1, ...(code[0] === "G" ? [2] : []), ...(code < "J" ? [3] : [])];
  const tables = {
    "cdm.person": ["person_id,year_of_birth", rows(() => [1970])],
    "cdm.observation_period": [
      "person_id,observation_period_start_date,observation_period_end_date",
      rows(() => ["2021-01-01", "2024-05-31"]),
    ],
    "cdm.drug_exposure": [
      "person_id,drug_concept_id,drug_exposure_start_date,drug_exposure_end_date",
      rows((dose) => [7, dose, dose]),
    ],
    "cdm.condition_occurrence": [
      "person_id,condition_concept_id,condition_start_date",
      rows((_, { code, day }) => [concept(code), formatDay(day)]),
    ],
    "vocab.concept_ancestor": [
      "ancestor_concept_id,descendant_concept_id",
      CODES.flatMap((code) => ancestors(code).map((above) => [above, concept(code)])),
    ],
    "vocab.concept": ["concept_id,concept_name", [[2, "Neuropathy"]]],
  };
  const { url } = await userDatabase(
    `${OMOP_TABLES} create table vocab.concept (concept_id integer, concept_name text);`,
  );
  const scan = { ...SCAN, tree: "omop", exposure: { codes: ["7"] } };
  const cdm = { kind: "omop", url, schema: "cdm", vocabularySchema: "vocab", extractedThrough: "2024-05-31" };
  const user = await workspace({ sources: { cdm }, scans: [scan, { ...scan, id: "outside", source: "cdm" }] });
  mkdirSync(join(user.folder, "export"));
  for (const [name, [header, values]] of Object.entries(tables)) {
    writeFileSync(join(user.folder, "export", `${name.split(".")[1]}.csv`), `${[header, ...values].join("\n")}\n`);
    await query(url, `insert into ${name} (${header}) values ${values.map((row) => `('${row.join("','")}')`)}`);
  }
  await user.ok("import", "export", ...THROUGH);
  const [first] = (await user.json("scan", "rsv", "--data", "export", ...THROUGH)).clusters;
  expect(first).toMatchObject({
    node: "2",
    title: "Neuropathy",
    from: 9,
    to: 12,
    detail: { above: [{ node: "1" }, { node: "3" }] },
  });
  expect(parse(first.monitor)[0].study.outcome).toMatchObject({ codes: ["2"], descendants: true });
  const { monitor: _monitor, ...same } = first;
  for (const id of ["rsv", "outside"]) expect((await user.json("scan", id)).clusters[0]).toMatchObject(same);
  await user.ok("run", "--once");
  const { signals } = await user.json("signals", "list");
  const found = (id) => signals.flatMap(({ monitor, title }) => (monitor === id ? title.replace(/, in .*/, "") : []));
  expect(found("rsv")).toContain("Neuropathy (2), days 9 to 12");
  expect(found("outside")).toEqual(found("rsv"));
});

test("from a cluster's mail to an outcome and a known branch, in a browser", async () => {
  const inbox = await mailReceiver();
  const probe = createServer();
  await new Promise((resolve) => probe.listen(0, "127.0.0.1", resolve));
  const { port } = probe.address();
  await new Promise((resolve) => probe.close(resolve));
  const user = await workspace({
    scans: [{ ...SCAN, title: "RSV vaccine", tree: "tree.csv" }],
    minCellCount: 5,
    http: { port, tokens },
    notify: [inbox.channel],
  });
  const title = (code) => (code === "G61.0" ? `"${MARKUP.replaceAll('"', '""')}"` : "");
  user.write(
    "tree.csv",
    ["code,parent,title", "G,all,Nervous system", ...CODES.map((code) => `${code},${code[0]},${title(code)}`), ""].join(
      "\n",
    ),
  );
  await user.import(PEOPLE, ...THROUGH);
  const daemon = await user.daemon();
  const headers = { authorization: `Bearer ${TOKENS.reader}` };
  await until(async () =>
    expect(await daemon.metrics({ headers })).toMatchObject({
      'scan_looks{scan="rsv"}': 4,
      'scan_clusters{scan="rsv"}': 1,
    }),
  );
  await until(() => expect(inbox.mails).toHaveLength(1));

  const page = await openBrowser({ httpCredentials: { username: "me", password: TOKENS.reviewer } });
  const check = async (name) => {
    expect(await faultsOf(page)).toEqual([]);
    if (process.env.SHOTS) await page.screenshot({ path: join(process.env.SHOTS, `${name}.png`), fullPage: true });
  };
  await page.setContent(inbox.mails[0].html);
  await page.getByRole("link", { name: "Open the alert" }).click();
  expect(await page.locator("h1").textContent()).toBe(`RSV vaccine: a cluster of ${MARKUP} (G61.0), days 9 to 12`);
  await check("alert");
  await page.getByRole("button", { name: "Acknowledge" }).click();
  await page.getByRole("link", { name: "Track the signal" }).click();
  expect(await page.getByRole("img", { name: /Events on each day/ }).count()).toBe(1);
  expect(await page.locator("main").innerText()).toMatch(
    /still above the critical value.*all > Nervous system \(G\) > .*target: product:risk/s,
  );
  for (const outcome of ["Validated", "Confirmed"]) {
    await page.getByLabel("Reason").fill("It is in the product's leaflet.");
    await page.getByLabel("Outcome").selectOption({ label: outcome });
    await page.getByRole("button", { name: "Record the step" }).click();
  }
  await check("signal");
  const [signal] = (await (await daemon.get("/api/signals", { headers })).json()).signals;
  expect(signal).toMatchObject({ origin: "scan", status: "confirmed" });
  expect(await (await daemon.get(`/signals/${signal.id}/record`, { headers })).text()).toContain(
    "Its place in the tree",
  );

  await page.getByRole("link", { name: "mark its branch as known" }).click();
  await page.getByLabel("Reason").fill(" ");
  await page.getByRole("button", { name: "Mark as known" }).click();
  expect(await page.getByRole("alert").textContent()).toContain("needs a note");
  await page.getByLabel("Reason").fill("Confirmed");
  await page.getByRole("button", { name: "Mark as known" }).click();
  await check("scan");
  const scan = await (await daemon.get("/api/scans/rsv", { headers })).json();
  expect(scan.known).toMatchObject([{ node: "G61.0", from: 9, to: 12, actor: "the reviewer" }]);
  expect(scan.shown.clusters.filter(({ events }) => events !== null)).toEqual([]);
  await page.getByRole("link", { name: "Overview" }).click();
  expect(await page.getByRole("table", { name: "Scans" }).innerText()).toContain("RSV vaccine");
  expect(await faultsOf(page)).toEqual([]);
});

test("a mark by staff keeps a branch from alerting, and its days alone", async () => {
  const user = await workspace({ scans: [SCAN], http: { port: 0, tokens } });
  const daemon = await user.daemon();
  const mark = (role, body) =>
    daemon.get("/api/scans/rsv/known", {
      method: "POST",
      headers: { authorization: `Bearer ${TOKENS[role]}`, "content-type": "application/json" },
      body: JSON.stringify({ note: "expected", ...body }),
    });
  const statuses = [];
  for (const [role, body] of [
    ["reader", { node: "G61" }],
    ["reviewer", { node: "G61", from: 40 }],
    ["reviewer", { node: "G61" }],
    ["reviewer", { node: "G61", known: false }],
    ["reviewer", { node: "G00-G99", to: 2 }],
    ["reviewer", { node: "R50", to: 2 }],
  ])
    statuses.push((await mark(role, body)).status);
  expect(statuses).toEqual([403, 400, 200, 200, 200, 200]);
  await user.import([...PEOPLE, ...FEVER], ...THROUGH);
  await until(async () =>
    expect((await user.json("status")).scans).toMatchObject([{ looks: 4, clusters: [{ node: "G61.0" }] }]),
  );
  const headers = { authorization: `Bearer ${TOKENS.reader}` };
  const answers = [
    ["Scans", await daemon.get("/api/scans", { headers })],
    ["Scan", await daemon.get("/api/scans/rsv?look=3", { headers })],
    ["Scan", await mark("reviewer", { node: "I21" })],
    ["Alerts", await daemon.get("/api/alerts", { headers })],
  ];
  for (const [name, answer] of answers) expect(RESPONSES[name].safeParse(await answer.json()).error).toBeUndefined();
});
