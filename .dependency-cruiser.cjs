const { readdirSync } = require("node:fs");

// Data goes one way: source -> records -> design -> fit -> test -> stored look and alert -> people.
// A folder may import only those before it, so no two import each other. Every folder of src must be listed.
const ORDER = `
  stats stats/numerics stats/timeline stats/models stats/bayes stats/convsccs stats/fit stats/sequential stats/checks
  stats/looks stats/pooling stats/review stats/screen stats/evaluation stats/simulation stats/planning
  config text report threads
  store/postgres store/embedded store store/import store/backup
  sources sources/sql sources/kinds sources/files/formats sources/files/rows sources/files/layouts sources/files
  jobs review screening evaluation planning inspect alerts signals sharing surveillance
  web/common web/api web/pages web daemon cli`
  .trim()
  .split(/\s+/);

// Being earlier is not enough where it would join things that are kept apart.
const JOBS = ["surveillance", "review", "screening", "evaluation", "planning"];
const MUST_NOT_IMPORT = {
  ...Object.fromEntries(JOBS.map((job) => [job, JOBS.filter((other) => other !== job)])),
  store: ["text", "report", "threads"],
  sources: ["report", "threads"],
  alerts: ["sources", "jobs", "threads"],
  web: ["sources", "jobs", "threads", "surveillance"],
};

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
    ...Object.entries(MUST_NOT_IMPORT).map(([folder, others]) =>
      rule(`${folder}-stays-apart`, { path: `^src/${folder}/` }, { path: `^src/(${others.join("|")})/` }),
    ),
  ],
  options: {
    doNotFollow: { path: "node_modules" },
    tsPreCompilationDeps: true,
    tsConfig: { fileName: "tsconfig.json" },
    enhancedResolveOptions: { exportsFields: ["exports"], conditionNames: ["import", "require", "node", "default"] },
  },
};
