const { readdirSync } = require("node:fs");

// Data goes one way: source -> records -> design -> fit -> test -> stored look and alert -> people.
// A folder may import only those before it, so no two import each other. Every folder of src must be listed.
const ORDER = `
  stats stats/numerics stats/timeline stats/models stats/guarded stats/bayes stats/fit stats/convsccs
  stats/denominators stats/comparators stats/sequential stats/checks stats/looks stats/pooling stats/scan stats/review stats/screen stats/masking stats/evaluation stats/simulation
  stats/planning config results/words store/postgres store/embedded store store/import store/backup
  records records/sql records/kinds records/files/formats records/files/rows records/files/layouts
  records/files/layouts/fhir records/files
  results/charts results/blocks results
  records/inspect work review screen screen/evaluate plan alerts scan review/signals watch/shares watch
  web/common web/api/fields web/api web/pages web run/check run cli`
  .trim()
  .split(/\s+/);

// Being earlier is not enough where it would join things that are kept apart. Subfolders are named on their own.
const JOBS = ["watch", "review", "screen", "screen/evaluate", "scan", "plan"];
const READERS = ORDER.filter((folder) => folder.startsWith("records") && folder !== "records/inspect");
const KEPT_APART = [
  ...JOBS.map((job) => [[job], JOBS.filter((other) => other !== job)]),
  [ORDER.filter((folder) => folder.startsWith("store")), ["results/words"]],
  [["alerts"], [...READERS, "work"]],
  [ORDER.filter((folder) => folder.startsWith("web")), [...READERS, "work", "watch"]],
];

const unlisted = readdirSync(`${__dirname}/src`, { recursive: true })
  .map((file) => /^(.+)\/[^/]+\.ts$/.exec(file)?.[1])
  .find((folder) => folder && !ORDER.includes(folder));
if (unlisted) throw new Error(`src/${unlisted} has no place in ORDER`);

const filesIn = (folders) => `^src/(${folders.join("|")})/[^/]+$`;
const rule = (name, from, to) => ({ name, severity: "error", from, to });

module.exports = {
  forbidden: [
    rule("no-cycles", {}, { circular: true }),
    rule("no-unresolved", {}, { couldNotResolve: true }),
    rule("no-dev-dependencies", {}, { dependencyTypes: ["npm-dev", "npm-no-pkg"], pathNot: "@types/" }),
    rule(
      "stats-is-pure",
      { path: "^src/stats/" },
      { pathNot: ["^src/stats/", "^src/errors\\.ts$", "node_modules/(pure-rand|zod)/"] },
    ),
    ...ORDER.map((folder, at) =>
      rule(
        `${folder}-imports-earlier-folders`,
        { path: filesIn([folder]) },
        { path: "^src/[^/]+/", pathNot: filesIn(ORDER.slice(0, at + 1)) },
      ),
    ),
    ...KEPT_APART.map(([folders, others]) =>
      rule(`${folders[0]}-stays-apart`, { path: filesIn(folders) }, { path: filesIn(others) }),
    ),
  ],
  options: {
    doNotFollow: { path: "node_modules" },
    tsPreCompilationDeps: true,
    tsConfig: { fileName: "tsconfig.json" },
    enhancedResolveOptions: { exportsFields: ["exports"], conditionNames: ["import", "require", "node", "default"] },
  },
};
