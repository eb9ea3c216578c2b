import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { parse, stringify } from "yaml";
import { loadConfig } from "../../src/config/config.js";
import { parseYaml } from "../../src/config/load-yaml.js";
import { fileMappingSchema } from "../../src/config/mapping.js";
import { monitorSchema } from "../../src/config/monitor.js";
import { programmeSchema } from "../../src/config/programme.js";
import { scanFileSchema } from "../../src/config/scan.js";
import { screenFileSchema } from "../../src/config/screen.js";
import { studySchema } from "../../src/config/study.js";
import { packagePath } from "../../src/package.js";
import { scenarioSchema } from "../../src/plan/scenario-file.js";
import { temporaryFolder } from "../support/cli.js";
import { WRITTEN_STUDY } from "../support/records.js";

const PAGES = [
  "README.md",
  "CHANGELOG.md",
  ...readdirSync(packagePath("docs")).flatMap((name) => (name.endsWith(".md") ? [`docs/${name}`] : [])),
];
const read = (page: string) => readFileSync(packagePath(page), "utf8");
const blocks = (page: string) =>
  [...read(page).matchAll(/^```(\w+)\n(.*?)^```/gms)].map(([, language, code]) => ({ language, code }));

/** Follows pages as a reader would, in a new folder with the package installed. Gives what each block of commands prints. */
function reader() {
  const folder = temporaryFolder();
  for (const modules of ["node_modules", "lib/node_modules"]) {
    mkdirSync(join(folder, modules), { recursive: true });
    symlinkSync(packagePath(""), join(folder, modules, "casewatch"));
  }
  const env = { ...process.env, npm_config_prefix: folder };
  const casewatch = `casewatch() { "${process.execPath}" "${packagePath("dist/cli/main.js")}" "$@"; }`;
  return (page: string) =>
    blocks(`docs/${page}.md`).flatMap(({ language, code }) => {
      const file = /^# (\S+\.yaml)\n/.exec(code)?.[1];
      if (file) writeFileSync(join(folder, file), code);
      const [command, ...args] =
        {
          sh: ["bash", "-ec", `${casewatch}\n${code}`],
          js: [process.execPath, "--input-type=module", "-e", code],
        }[language] ?? [];
      return command ? [execFileSync(command, args, { cwd: folder, env, encoding: "utf8", stdio: "pipe" })] : [];
    });
}

const SLOW = { timeout: 1_200_000 };
const signalling = (output: string) => [...output.matchAll(/^(\S+) +\d+ +signal /gm)].map(([, id]) => id);

test("the tutorial and the page on programmes give the results that they describe", SLOW, () => {
  const follow = reader();
  const [, everyClaim, defined, programme, plan, run, setAside] = follow("tutorial");
  expect(everyClaim).toMatch(/^Signal .* SPRT signalled at look 1 /);
  expect(defined).toMatch(/^Early warning .* ended without a signal[\s\S]*^Caution: .*before the dose/m);
  expect(programme).toMatch(/rsv.adjuvanted.gbs +\d+ +signal +(2\.[89]|3\.[01]).* yes/);
  expect(signalling(programme)).toEqual(["rsv.adjuvanted.gbs"]);
  expect(plan).toContain("rsv.bivalent.gbs");
  expect(new Set(run.match(/(?<=^rsv\.)\w+\.gbs:[a-z-]+/gm))).toEqual(
    new Set(["adjuvanted.gbs:sprt-signal", "bivalent.gbs:early-warning"]),
  );
  expect(setAside).toMatch(/^rsv.bivalent.gbs +3 +\S+ +SPRT .* no-signal$/m);

  const [, protocols, , fit, library] = follow("programmes");
  expect(signalling(protocols).sort()).toEqual([
    "mrna.bnt162b2.myocarditis.dose-2-boys",
    "mrna.bnt162b2.myocarditis.dose-2-men",
    "mrna.mrna-1273.myocarditis.dose-2-boys",
    "mrna.mrna-1273.myocarditis.dose-2-men",
    "rotavirus.vaccine.intussusception.dose-1",
    "rsv.adjuvanted.gbs.2023",
    "rsv.adjuvanted.gbs.2024",
  ]);
  expect(fit).toContain("adjuvanted:risk - bivalent:risk");
  expect(library).toContain("adjuvanted:risk");
});

test.each([
  ["alerts", /The excess holds up[\s\S]*Verdicts: 40 added/],
  ["networks", /The SPRT signalled/],
  ["screens", /1\. constant .*finding[\s\S]*new diagnoses of I40\.9[\s\S]*4 pairs/],
])("the commands of %s.md run", SLOW, (page, printed) => {
  expect(reader()(page).join("")).toMatch(printed);
});

test.each(PAGES)("%s: each piece of YAML loads, and each link leads somewhere", async (page) => {
  const file = join(temporaryFolder(), "casewatch.yaml");
  const environment = new Proxy(
    {},
    { get: (_, name: string) => (name.endsWith("URL") ? "postgres://localhost/db" : "x".repeat(24)) },
  );
  const faults: string[] = [];
  for (const { code } of blocks(page).filter(({ language }) => language === "yaml")) {
    const value = parse(code);
    const load = (schema, written = value) => parseYaml(stringify(written), page, schema);
    const has = (...keys: string[]) => keys.some((key) => key in value);
    if (has("outcomes")) load(programmeSchema);
    else if (has("surveillance")) load(monitorSchema);
    else if (has("tree")) load(scanFileSchema);
    else if (has("study")) load(screenFileSchema);
    else if (has("outcome", "model")) load(studySchema, has("outcome") ? value : { ...WRITTEN_STUDY, ...value });
    else if (has("programme")) load(scenarioSchema);
    else if (has("tables", "linePerEvent")) load(fileMappingSchema);
    else if (!has("dns_sd_configs")) {
      writeFileSync(file, code);
      await loadConfig(file, environment);
    }
  }
  for (const [, path, anchor] of read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)) {
    const target = path ? join(dirname(page), path) : page;
    const headings = () =>
      [...read(target).matchAll(/^#+ (.*)/gm)].map(([, words]) =>
        words
          .toLowerCase()
          .replace(/[^\w -]/g, "")
          .replaceAll(" ", "-"),
      );
    if (!existsSync(packagePath(target)) || (anchor && !headings().includes(anchor)))
      faults.push(`${target}#${anchor}`);
  }
  expect(faults).toEqual([]);
});
