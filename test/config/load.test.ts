import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadConfig } from "../../src/config/config.js";
import { parseYaml } from "../../src/config/load-yaml.js";
import { monitorSchema } from "../../src/config/monitor.js";
import { temporaryFolder } from "../support/cli.js";

const MONITOR = `id: m
study:
  outcome: {codes: [00042, 250.10, 9007199254740993, 1e3]}
  exposures:
    - name: v
      codes: [v]
      windows:
        - {name: risk, from: 0, to: 9}
  age: {cutsDays: [10, 20]}
surveillance:
  start: 2002-01-01
  every: 6 months
  target: v:risk
  accumulate: intervals
  sprt: {relativeIncidence: 2.0, alpha: 0.050, beta: 0.2}
`;
const parse = (text: string) => parseYaml(text, "m.yaml", monitorSchema);

test("codes stay as they were written", () => {
  expect(parse(MONITOR).study.outcome.codes).toEqual(["00042", "1e3", "250.10", "9007199254740993"]);
  expect(parse(MONITOR).surveillance.sprt).toEqual({ relativeIncidence: 2, alpha: 0.05, beta: 0.2 });
});

test.each([
  ["  age:", "  ages:", /^m.yaml:9: study.ages: unknown key; the keys here are outcome, /],
  ["codes: [v]", "codelist: v.csv", /^(?!.*fromList).*codelist: unknown key; the keys here are .*\bcodeList\b/m],
  ["id: m", "id: m\nother: 1", /other: unknown key; the keys here are id, .*negativeControls$/],
  ["id: m", "id: m\na: 1\nb: 2", /a: unknown key; the keys here .*\nm.yaml:3: b: unknown key$/],
  ["to: 9", "to: -1", /^m.yaml:8: study.exposures\[0\].windows\[0\].to: is before from/],
  ["to: 9", "to: soon", /^m.yaml:8: .*to: must be a number, or must be indefinite$/],
  ["[10, 20]", "[20, 10]", /^m.yaml:9: study.age.cutsDays\[1\]: must come after/],
  ["2002-01-01", "2002-02-30", /^m.yaml:11: surveillance.start: "2002-02-30" is not a date/],
  ["6 months", "fortnight", /^m.yaml:12: .*is not a period/],
  ["v:risk", "v#1:risk", /^m.yaml:13: .*not a term of the study, which has v:risk$/],
  ["accumulate: intervals", "accumulate: all", /^m.yaml:14: surveillance.accumulate: must be intervals or cumulative$/],
  ["0.050", "5", /^m.yaml:15: surveillance.sprt.alpha: must be below 1/m],
  ["  sprt:", "  maxSprt: {threshold: 3, maxEvents: 9}\n  sprt:", /^m.yaml:15: .*needs accumulate: cumulative/],
  ["id: m", "id: m\nid: n", /^m.yaml:2: not valid YAML: Map keys must be unique/],
  ["id: m", `id: ${"[".repeat(50)}${"]".repeat(50)}`, /^m.yaml:1: nested too deeply/],
])("%j as %j is an error that names the line", (good, bad, message) => {
  expect(() => parse(MONITOR.replace(good, bad))).toThrow(message);
});

test("a monitor that is given as the configuration is told where it belongs", async () => {
  const file = join(temporaryFolder(), "m.yaml");
  writeFileSync(file, MONITOR);
  await expect(loadConfig(file)).rejects.toThrow(/^[^\n]*m.yaml:1: this is a monitor.*`monitors:`[^\n]*$/);
});

test("a configuration takes secrets from the environment and files, in any Unicode encoding", async () => {
  const folder = temporaryFolder();
  const file = join(folder, "c.yaml");
  writeFileSync(join(folder, "secret"), "sixteen characters or more\n");
  const text =
    'http: {port: "${PORT:-81}"}\r\nnotify:\r\n  - {kind: webhook, url: "${HOOK}", secret: "${file:secret}"}\r\n';
  for (const bytes of [
    Buffer.from(`\uFEFF${text}`),
    Buffer.from(text, "utf16le"),
    Buffer.from(`\uFEFF${text}`, "utf16le").swap16(),
  ]) {
    writeFileSync(file, bytes);
    expect(await loadConfig(file, { HOOK: "http://127.0.0.1/" })).toMatchObject({
      database: { directory: join(folder, "casewatch-data") },
      http: { port: 81 },
      notify: [{ name: "webhook", secret: "sixteen characters or more" }],
    });
  }
  await expect(loadConfig(file, {})).rejects.toThrow(/c.yaml:3: the environment variable HOOK is not set/);
  await expect(loadConfig(file, { HOOK: "hunter2" })).rejects.toThrow(
    /c.yaml:3: notify\[0\].url: must be an http:\/\/ or https:\/\/ address$/,
  );
});

test("an error inside one of a configuration's monitors names its line", async () => {
  const file = join(temporaryFolder(), "c.yaml");
  writeFileSync(file, `monitors:\n  -\n${MONITOR.replace("every", "evry").replace(/^/gm, "    ")}`);
  await expect(loadConfig(file)).rejects.toThrow(/c.yaml:14: monitors\[0\].surveillance.evry: unknown key/);
});
