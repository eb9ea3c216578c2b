import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { packagePath } from "../../../src/package.js";
import { look } from "../../../src/web/api/fields/looks.js";
import { RESPONSES } from "../../../src/web/api/schemas.js";
import { workspace } from "../../support/cli.js";
import { background, planted, WRITTEN_SCAN } from "../../support/scans.js";
import { casesIn, DUE, GUARDED, PROGRAMME, THROUGH } from "../../support/surface/network-world.js";
import { DRUG_STUDY, drugCases, EVERY_DRUG, RAISED, SCREEN } from "../../support/surface/world.js";

const PAGE = readFileSync(packagePath("docs/commands.md"), "utf8");
const IN_ANY_RESULT = ["cautions", "oddities"];
/** The manual names these, but each needs records or a study of its own, which the inputs below are not. */
const NOT_REACHED = [
  "fit.afterFirstDose",
  "fit.inseparableFrom",
  "fit.diagnostics",
  "fit.comparisons.reason",
  "fit.exclusions.notWhere",
  "inspect.study.refusal",
];

/** What each command prints, for a few inputs that between them give most of its fields. */
async function printed() {
  const user = await workspace({
    monitors: [GUARDED, RAISED],
    scans: [{ ...WRITTEN_SCAN, start: "2024-01-01", every: "1 month" }],
  });
  const json = (line: string) => user.json(...line.split(" "));
  const [site, drugs] = [user.records(casesIn(1, 2)), user.records(drugCases())];
  const repeated = user.records(
    drugCases().map((person) => ({ ...person, doses: [3, 5, 40].map((start) => ({ start, columns: { lot: "a" } })) })),
  );
  const diagnoses = user.records([...background(1, 300), ...planted(2, 40, "G61.0", [3, 9])]);
  const dated = `--data ${site} --extracted-through ${THROUGH[2]} --as-of ${DUE[2]}`;
  const windows = [...DRUG_STUDY.exposures[0].windows, { name: "later", from: 10, to: 29 }];
  const convSccs = { periodDays: 10, lags: 3, folds: 2, bootstrapSamples: 40 };
  for (const [name, written] of Object.entries({
    "study.yaml": { ...DRUG_STUDY, exposures: [{ ...DRUG_STUDY.exposures[0], windows }] },
    "guarded-study.yaml": GUARDED.study,
    "defined.yaml": {
      ...DRUG_STUDY,
      outcome: {
        codes: ["x"],
        cleanWindowDays: 1,
        exclude: [{ codes: ["y"], from: 0, to: 0 }],
        require: [{ codes: ["x"], from: 0, to: 0 }],
      },
    },
    "prior.yaml": SCREEN.study,
    "guarded.yaml": GUARDED,
    "planned.yaml": { ...GUARDED, negativeControls: [] },
    "raised.yaml": RAISED,
    "programme.yaml": PROGRAMME,
    "screen.yaml": SCREEN,
    "convsccs.yaml": { study: EVERY_DRUG, method: "convsccs", convSccs },
    "scan.yaml": { ...WRITTEN_SCAN, replicates: 99 },
    "pairs.csv": "exposure,outcome,truth\nbad,x,positive\nfine,x,negative\nabsent,y,negative\n",
  }))
    user.write(name, written);
  for (const name of ["north", "south"])
    await user.ok(...`share raised.yaml ${dated} --site ${name} --out ${name}.json`.split(" "));
  await user.ok("import", site, "--extracted-through", THROUGH[2]);
  await user.ok("run", "--once", "--as-of", DUE[2]);
  const briefly = "--scenario campaign --runs 20 --effects 20 --compare none --flaw-runs 10 --threads 1";
  return {
    fit: [
      await json(`fit study.yaml --data ${drugs} --combine bad:risk+bad:later --covariance --risk-curve`),
      await json(`fit guarded-study.yaml --data ${site}`),
      await json(`fit defined.yaml --data ${drugs}`),
      await json(`fit prior.yaml --data ${drugs}`),
    ],
    replay: [await json(`replay guarded.yaml ${dated}`), await json(`replay programme.yaml ${dated}`)],
    review: [await json(`review guarded.yaml ${dated}`), await json("review raised:sprt-signal:1")],
    inspect: [
      await json(`inspect guarded.yaml ${dated}`),
      await json(`inspect --data ${drugs}`),
      await json(`inspect --data ${repeated}`),
    ],
    status: [await json("status")],
    pool: [await json("pool north.json south.json")],
    screen: [await json(`screen screen.yaml --data ${drugs}`), await json(`screen convsccs.yaml --data ${drugs}`)],
    scan: [await json(`scan scan.yaml --data ${diagnoses} --extracted-through 2024-06-30`)],
    evaluate: [await json(`evaluate pairs.csv --data ${drugs} --methods simple-sccs,gamma-poisson --threads 1`)],
    plan: [await json(`plan planned.yaml ${briefly}`)],
  };
}

/** The cells of the first table under a heading, each as the names that it quotes. */
function tableUnder(heading: string) {
  const [, table] = new RegExp(`^#+ ${heading}\\n[^]*?\\n\\| -.*\\n((?:\\|.*\\n)+)`, "m").exec(PAGE);
  const quoted = (cell: string) => [...cell.matchAll(/`(\w+)`/g)].map(([, name]) => name);
  return table
    .trim()
    .split("\n")
    .map((row) => row.split("|").slice(1, 3).map(quoted));
}

const keysOf = (values): string[] => [...new Set<string>(values.flatMap(Object.keys))];

function keysWithin(value): string[] {
  if (typeof value !== "object" || value === null) return [];
  return [...(Array.isArray(value) ? [] : Object.keys(value)), ...Object.values(value).flatMap(keysWithin)];
}

const less = (names: string[], others: string[]) => [...new Set(names)].filter((name) => !others.includes(name));

test("the manual names every field that a command prints, and none that it does not", async () => {
  const results = await printed();
  const unprinted: string[] = [];
  const unnamed: string[] = [];
  const compare = (place: string, named: string[], found: string[]) =>
    unprinted.push(...less(named, found).map((name) => `${place}.${name}`));
  const cover = (place: string, values, named: string[]) =>
    unnamed.push(...less(keysOf(values), [...named, ...IN_ANY_RESULT]).map((name) => `${place}.${name}`));

  const commands = tableUnder("JSON results");
  expect(commands.map(([[command]]) => command).sort()).toEqual(Object.keys(results).sort());
  for (const [[command], named] of commands.filter(([, named]) => named.length > 0)) {
    compare(command, named, keysWithin(results[command]));
    cover(command, results[command], named);
  }

  for (const [command, heading] of [
    ["fit", "A fit"],
    ["inspect", "An inspection"],
  ]) {
    const rows = tableUnder(heading);
    const top = rows.flatMap(([fields]) => fields);
    compare(command, top, keysOf(results[command]));
    cover(command, results[command], top);
    for (const [fields, inner] of rows) {
      const values = results[command].flatMap((result) => fields.map((field) => result[field]));
      compare(`${command}.${fields[0]}`, inner, keysWithin(values));
    }
  }

  // These two tables are generated from the API's schemas.
  const looks = [results.replay[0], ...results.status[0].monitors].flatMap((monitor) => monitor.looks);
  for (const [place, schema, values] of [
    ["look", look, looks],
    ["review", RESPONSES.Alert.shape.review.unwrap(), results.review],
  ]) {
    expect(values.map((value) => schema.safeParse(value).error)).toEqual(values.map(() => undefined));
    cover(place, values, Object.keys(schema.shape));
  }

  expect({ unnamed, unprinted }).toEqual({ unnamed: [], unprinted: NOT_REACHED });
});
