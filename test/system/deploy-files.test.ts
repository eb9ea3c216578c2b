import { execFileSync, spawnSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { dashboards } from "../../deploy/grafana/dashboards.mjs";
import { ALERT_KINDS, HEALTH_KINDS } from "../../src/config/alert-kinds.js";
import { loadConfig } from "../../src/config/config.js";
import { packagePath, VERSION } from "../../src/package.js";
import { FAULTS } from "../../src/store/health-facts.js";
import { temporaryFolder } from "../support/cli.js";

const cwd = packagePath("deploy");
const read = (path: string) => readFileSync(join(cwd, path), "utf8");
const run = (program: string, ...args: string[]) =>
  execFileSync(program, args, { cwd, encoding: "utf8", stdio: "pipe" });
const rules = parse(read("prometheus/rules.yml")).groups.flatMap((group) => group.rules);

test("the changelog's newest release and the image's tag are the package's version", () => {
  expect(/^## .*\((.+)\)$/m.exec(read("../CHANGELOG.md"))[1]).toBe(VERSION);
  expect(parse(read("kubernetes/kustomization.yaml")).images[0].newTag).toBe(VERSION);
});

test("the rules pass their unit tests, in which each of them fires", () => {
  run("promtool", "check", "rules", "--lint-fatal", "prometheus/rules.yml");
  run("promtool", "test", "rules", "prometheus/rules.test.yml");
  const cases = parse(read("prometheus/rules.test.yml")).tests.flatMap((group) => group.alert_rule_test);
  const fired = cases.filter(({ exp_alerts }) => exp_alerts).map(({ alertname }) => alertname);
  expect(new Set(fired)).toEqual(new Set(rules.map(({ alert }) => alert)));
});

test("Alertmanager sends each rule to its team", () => {
  const config = "alertmanager/alertmanager.yml";
  run("amtool", "check-config", config);
  for (const { alert, labels } of rules) {
    const asked = [`--config.file=${config}`, `alertname=${alert}`, `team=${labels.team}`];
    expect(run("amtool", "config", "routes", "test", ...asked).trim()).toBe(labels.team);
  }
});

test("the manual covers every fault and kind of alert, and lists each rule under its team", () => {
  const operations = read("../docs/operations.md");
  const rows = (text: string) => [...text.matchAll(/^\| `([\w-]+)` /gm)].map(([, name]) => name).sort();
  const section = (heading: string) => operations.split(`# ${heading}\n`)[1].split("\n#")[0];
  expect(rows(section("Faults"))).toEqual([...FAULTS].sort());
  expect(rows(section("Alerts from casewatch"))).toEqual([...HEALTH_KINDS].sort());
  const rulesOf = (team: string) => rules.filter(({ labels }) => labels.team === team).map(({ alert }) => alert);
  expect(section("Alerts from Prometheus").split("to the operators").map(rows)).toEqual([
    rulesOf("safety").sort(),
    rulesOf("operations").sort(),
  ]);
  const pages = operations + read("../docs/alerts.md");
  expect(ALERT_KINDS.filter((kind) => !pages.includes(`\`${kind}\``))).toEqual([]);
});

test.each(Object.entries(dashboards))("%s is what deploy/grafana/dashboards.mjs writes", (file, model) => {
  expect(JSON.parse(read(`grafana/dashboards/${file}`))).toEqual(JSON.parse(JSON.stringify(model)));
});

test("systemd accepts the unit without a warning, and rates its exposure at 2.0 or less", () => {
  const unit = join(cwd, "systemd/casewatch.service");
  const { status, stderr } = spawnSync("systemd-analyze", ["verify", unit], { encoding: "utf8" });
  expect({ status, stderr }).toEqual({ status: 0, stderr: expect.not.stringContaining("casewatch") });
  run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit);
});

const configs = readdirSync(cwd, { recursive: true }).filter((path) => basename(path) === "casewatch.yaml");

test.each(configs)("%s loads, and lets Prometheus only read", async (path) => {
  const folder = temporaryFolder();
  const secrets = {
    "database-url": "postgres://localhost/casewatch",
    "database-password": "password",
    "metrics-token": "m".repeat(64),
    "reviewer-token": "r".repeat(64),
  };
  for (const [name, value] of Object.entries(secrets)) writeFileSync(join(folder, name), `${value}\n`);
  writeFileSync(join(folder, "casewatch.yaml"), read(path).replace(/\$\{file:[^}]*\//g, "${file:"));
  const { http } = await loadConfig(join(folder, "casewatch.yaml"), {});
  expect(http.tokens).toContainEqual({ name: "prometheus", role: "reader", token: secrets["metrics-token"] });
});

test("every time series has a legend", () => {
  const series = Object.values(dashboards).flatMap(({ panels }) => panels.filter(({ type }) => type === "timeseries"));
  expect(new Set(series.map(({ options }) => options.legend.showLegend))).toEqual(new Set([true]));
});
