import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { workspace } from "../cli.js";
import { commandOf } from "../release.js";
import { CALIBRATED, casesIn, DUE, GUARDED, PROGRAMME, THROUGH } from "./network-world.js";
import { Surface } from "./surface.js";
import { DRUG_STUDY, drugCases, EVERY_DRUG, RAISED, raisedCases, SCREEN } from "./world.js";

const load = (root: string, path: string) => createRequire(import.meta.url)(join(root, "dist", path));

// Three of the methods that `evaluate` compares need them.
const nonCases = drugCases().flatMap((person) =>
  ["a", "b", "c"].map((copy) => ({ ...person, id: `${person.id}-${copy}`, events: [] })),
);

const fatalCases = drugCases().map((person, i) => {
  const [event] = person.events;
  const death = i % 3 ? undefined : Math.min(119, event.day + 1 + (i % 20));
  return { ...person, events: [event], death, periods: [[0, death ?? 119]] };
});

const TWO_WINDOWS = {
  ...DRUG_STUDY,
  exposures: ["bad", "fine"].map((name) => ({
    ...{ name, codes: [name], by: name === "bad" ? "sex" : undefined },
    windows: [
      { name: "risk", from: 0, to: 9 },
      { name: "later", from: 10, to: 29 },
    ],
  })),
};
const COMBINED = "fine:risk + fine:later";

async function folderWithRecords(people = [...raisedCases(), ...drugCases(), ...nonCases]) {
  const user = await workspace({ database: { directory: "unused" } });
  return { ...user, data: join(user.folder, user.records(people)) };
}

/** Commands, their arguments, and their flags with the choices of each. */
export async function observeFlags(root: string) {
  const surface = new Surface();
  const describe = (command, parent: string) => {
    const place = `${parent} ${command.name()}`;
    surface.add(parent, command.name());
    surface.add(place, ...command.registeredArguments.map((_, index) => `argument-${index + 1}`));
    for (const { long, short, envVar, argChoices = [] } of command.options) {
      const aliases = [short, envVar].filter(Boolean).map((alias) => `${long},${alias}`);
      surface.add(place, long, ...aliases, ...argChoices.map((choice) => `${long}=${choice}`));
    }
    for (const inner of command.commands) describe(inner, place);
  };
  const [options, commands] = (await commandOf(root, root).ok("--help")).split("display help for command");
  surface.add("casewatch", ...options.match(/--[a-z-]+/g));
  for (const [, name] of commands.matchAll(/^ {2}([a-z][a-z-]*) /gm)) {
    if (name !== "help") describe(load(root, `cli/${name}.js`).command, "casewatch");
  }
  return surface;
}

/** The exports, and what they return under each model. */
export async function observeLibrary(root: string) {
  const surface = new Surface();
  const library = load(root, "index.js");
  surface.addJson("exports", { ...library });
  const records = await library.readRecords((await folderWithRecords()).data);
  for (const model of [
    { kind: "standard" },
    { kind: "semiparametric" },
    { kind: "event-dependent-exposure", bootstrap: { samples: 100 } },
    { kind: "post-exposure" },
    { kind: "guarded" },
    { kind: "positive-dependence", attributes: ["sex"] },
    { kind: "clustered", withinDays: 5 },
    { kind: "outcome-ratio", comparator: { codes: ["y"] } },
  ]) {
    surface.addJson(`fit(${model.kind})`, library.fit({ ...DRUG_STUDY, model }, records));
  }
  const fatal = await library.readRecords((await folderWithRecords(fatalCases)).data);
  const model = "event-dependent-observation";
  surface.addJson(`fit(${model})`, library.fit({ ...DRUG_STUDY, model }, fatal));
  surface.addJson("fit(questions)", library.fit(TWO_WINDOWS, records, { combine: [COMBINED], covariance: true }));
  const prior = { kind: "normal", variance: 1 };
  surface.addJson("fit(prior)", library.fit({ ...EVERY_DRUG, prior }, records));
  const [exposure] = DRUG_STUDY.exposures;
  for (const study of [
    { age: { cutsDays: [480] }, season: { cuts: ["01-01", "03-01"] }, calendar: { cuts: ["1970-02-01"] } },
    { age: { knotsDays: [400, 480, 580] }, exposures: [{ ...exposure, byDose: true, by: "sex" }] },
    { age: { quantiles: 3 }, calendar: "auto", exposures: [{ ...exposure, cumulativeDays: 10 }] },
    { ...EVERY_DRUG, interactions: [["bad", "fine"]] },
  ]) {
    const { terms } = library.fit({ ...DRUG_STUDY, ...study }, records);
    surface.add("names of terms", ...terms.map(({ term }) => term));
  }
  surface.addJson("replay()", library.replay(RAISED, records, "1970-06-01"));
  surface.addJson("replay(testsOnly)", library.replay(RAISED, records, "1970-06-01", { testsOnly: true }));
  const atSite = await library.readRecords((await folderWithRecords(casesIn(1, 2))).data);
  for (const monitor of [GUARDED, CALIBRATED]) {
    surface.addJson(`replay(${monitor.id})`, library.replay(monitor, atSite, DUE[2]));
  }
  return surface;
}

/** The JSON and CSV of the commands that need no database. */
export async function observeCommands(root: string) {
  const surface = new Surface();
  const { folder, write, records, data } = await folderWithRecords();
  const { ok, json } = commandOf(root, folder);
  const observe = async (place: string, line: string) =>
    surface.addJson(place, await json(...line.split(" ").map((word) => (word === "DATA" ? data : word))));
  const convSccs = { periodDays: 10, lags: 3, folds: 2, bootstrapSamples: 40 };
  write("study.yaml", { ...DRUG_STUDY, ...EVERY_DRUG, prior: { kind: "normal", variance: "cross-validate" } });
  write("plain.yaml", { ...DRUG_STUDY, age: { cutsDays: [480] } });
  write("monitor.yaml", RAISED);
  write("screen.yaml", { ...SCREEN, study: { ...EVERY_DRUG, prior: { kind: "laplace", variance: "cross-validate" } } });
  write("convsccs.yaml", { study: EVERY_DRUG, method: "convsccs", convSccs });
  write("evaluation.yaml", { otherExposures: EVERY_DRUG.otherExposures, convSccs });
  write(
    "pairs.csv",
    "exposure,outcome,truth\nbad,x,positive\nfine,x,negative\nfine,y,negative\nabsent,y,negative\nv,raised,positive\n",
  );

  write("planned.yaml", { ...RAISED, negativeControls: [] });

  await observe("fit", "fit study.yaml --data DATA");
  await observe("replay", "replay monitor.yaml --data DATA --as-of 1970-06-01");
  await observe("review(monitor)", "review monitor.yaml --data DATA --as-of 1970-06-01");
  await observe("review(study)", "review plain.yaml --data DATA");
  await observe("screen(multiple-sccs)", "screen screen.yaml --data DATA --csv ranking.csv");
  surface.addCsv("screen --csv", readFileSync(join(folder, "ranking.csv"), "utf8"));
  await observe("screen(convsccs)", "screen convsccs.yaml --data DATA");
  await observe("evaluate", "evaluate pairs.csv --data DATA --study evaluation.yaml --threads 1");
  await observe(
    "plan",
    "plan planned.yaml --scenario campaign --runs 60 --alpha 0.3 --years-between-alarms 0.5 --effects 20 --threads 1",
  );
  await observe("plan(exact)", "plan planned.yaml --control-ratio 3");
  const design = "--risk-days 21 --max-age-days 365";
  await observe("sample-size(events)", `sample-size --effect 2 ${design}`);
  await observe("sample-size(power)", `sample-size --effect 2 --events 100 ${design}`);
  await observe("sample-size(effect)", `sample-size --events 100 ${design}`);
  await observe("simulate", "simulate simulated --scenario campaign");
  write("one-pair.csv", "exposure,outcome,truth\nvaccine,event,positive\nabsent,event,negative\n");
  await observe("evaluate(cases only)", "evaluate one-pair.csv --data simulated --methods gamma-poisson --threads 1");
  for (const name of readdirSync(join(folder, "simulated")).filter((file) => file.endsWith(".csv"))) {
    surface.addCsv(`simulate ${name}`, readFileSync(join(folder, "simulated", name), "utf8"));
  }

  write("two-windows.yaml", TWO_WINDOWS);
  const questions = ["--combine", COMBINED, "--covariance"];
  surface.addJson("fit(questions)", await json("fit", "two-windows.yaml", "--data", data, ...questions));
  await observe("fit(risk curve)", "fit plain.yaml --data DATA --risk-curve");
  await observe("inspect", "inspect --data DATA");
  await observe("inspect(study)", "inspect plain.yaml --data DATA --min-cell-count 5");
  await observe("simulate(flaws)", "simulate flawed --scenario campaign --flaws all");

  const site = records(casesIn(1, 2));
  const dated = `--data ${site} --as-of ${DUE[2]}`;
  write("guarded.yaml", GUARDED);
  write("programme.yaml", PROGRAMME);
  write("planned-programme.yaml", { ...PROGRAMME, subgroups: undefined });
  write("planned-guarded.yaml", { ...GUARDED, negativeControls: [] });
  await observe("inspect(monitor)", `inspect guarded.yaml ${dated}`);
  await observe("replay(guarded)", `replay guarded.yaml ${dated}`);
  await observe("replay(programme)", `replay programme.yaml ${dated}`);
  await observe("review(guarded)", `review guarded.yaml ${dated}`);
  const briefly = "--scenario campaign --runs 20 --effects 20 --threads 1";
  await observe("plan(guarded)", `plan planned-guarded.yaml ${briefly} --compare none --flaw-runs 10`);
  await observe("plan(programme)", `plan planned-programme.yaml ${briefly}`);

  for (const monitor of ["guarded", "monitor"]) {
    for (const [name, flags] of [
      ["north", "--min-cell-count 0"],
      ["south", "--withhold-below 25"],
    ]) {
      const file = `${name}-${monitor}.json`;
      await ok(
        ...`share ${monitor}.yaml ${dated} --extracted-through ${THROUGH[2]} --site ${name} --out ${file} ${flags}`.split(
          " ",
        ),
      );
      surface.addJson(`share(${monitor})`, JSON.parse(readFileSync(join(folder, file), "utf8")));
    }
    await observe(`pool(${monitor})`, `pool north-${monitor}.json south-${monitor}.json`);
  }
  return surface;
}
