// Seeded records for the benchmarks. Each function writes a folder, and returns its path.
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import { scenarioSchema } from "../../dist/plan/scenario-file.js";
import { writeRecords } from "../../dist/records/files/write-records.js";
import { formatDay, parseDay } from "../../dist/stats/day.js";
import { Random } from "../../dist/stats/numerics/random.js";
import { simulateCases } from "../../dist/stats/simulation/scenario.js";
import { NO_DOSE } from "../../dist/stats/timeline/records.js";
import { CAMPAIGN, RISK, SPRT, START } from "./campaign.mjs";
import { scratch } from "./support.mjs";

const FIRST_DAY = parseDay(START);

export const numbered = (name, count) => Array.from({ length: count }, (_, at) => `${name}${at + 1}`);

function written(name, fill) {
  const folder = scratch(name);
  if (!existsSync(folder)) writeRecords(folder, (sink) => fill(sink, new Random(1)));
  return folder;
}

function plant(sink, random, scenario, planted) {
  const usual = { ...RISK, start: FIRST_DAY, exposure: "vaccine", outcome: "outcome", relativeIncidence: 1 };
  simulateCases(scenarioSchema.parse(scenario), { ...usual, ...planted }, random, sink);
}

/** About so many one-year-olds of ten years from 2015, whose rate is tripled on days 15 to 28 after a dose. */
export function vaccineRecords(cases) {
  const scenario = {
    ...{ programme: "routine", days: 3650, eventsPerYear: cases / 10.7, minAgeDays: 366, maxAgeDays: 730 },
    ...{ coverage: 0.9, uptake: { shape: 2, scaleDays: 40 } },
  };
  const planted = { start: parseDay("2015-01-01"), relativeIncidence: 3, from: 15, to: 28 };
  return written(`vaccine-${cases}`, (sink, random) => plant(sink, random, scenario, planted));
}

/** The cases of a year's campaign with no effect, and with these flaws. */
export function campaignRecords(flaws) {
  return written(`campaign-${Object.keys(flaws)}`, (sink, random) => plant(sink, random, { ...CAMPAIGN, flaws }));
}

/**
 * Two seasonal years of 3 vaccines, 25 outcomes and 50 negative controls, with so many events of each, in `records/`. The first
 * vaccine doubles the first outcome. Its `casewatch.yaml` has a standard monitor for each pair.
 */
export function programmeSite(name, events) {
  const [vaccines, outcomes, controls] = [numbered("vaccine", 3), numbered("outcome", 25), numbered("control", 50)];
  const scenario = { ...CAMPAIGN, days: 728, eventsPerYear: events / 2 / vaccines.length, flaws: { season: {} } };
  written(`${name}/records`, (sink, random) => {
    for (const outcome of [...outcomes, ...controls]) {
      for (const exposure of vaccines) {
        // The simulator numbers the cases of an outcome from 1.
        const apart = Object.fromEntries(
          ["person", "period", "exposure", "event"].map((row) => [
            row,
            (id, ...rest) => sink[row](`${exposure}-${id}`, ...rest),
          ]),
        );
        const relativeIncidence = exposure === vaccines[0] && outcome === outcomes[0] ? 2 : 1;
        plant(apart, random, scenario, { exposure, outcome, relativeIncidence });
      }
    }
  });
  const monitorOf = (vaccine, outcome) => ({
    id: `${vaccine}-${outcome}`,
    study: {
      model: "standard",
      outcome: { codes: [outcome], events: "first" },
      exposures: [{ name: "vaccine", codes: [vaccine], windows: [RISK] }],
      calendar: { cuts: Array.from({ length: 25 }, (_, at) => formatDay(FIRST_DAY + 28 * (at + 1))) },
    },
    surveillance: { start: START, every: "364 days", target: "vaccine:risk", accumulate: "cumulative", sprt: SPRT },
    negativeControls: controls.map((code) => ({ codes: [code] })),
  });
  const monitors = vaccines.flatMap((vaccine) => outcomes.map((outcome) => monitorOf(vaccine, outcome)));
  const config = stringify({ database: { directory: "./db" }, monitors }, { aliasDuplicateObjects: false });
  writeFileSync(scratch(`${name}/casewatch.yaml`), config);
  return scratch(name);
}

/** One of so many, of which the k-th is about 1/k as common as the first. */
const skewedBelow = (random, count) => Math.floor((count + 1) ** random.uniform()) - 1;

export const isHarmful = (drug) => Number(/\d+/.exec(drug)[0]) % 50 === 7;

/** Cases of three years, each with 20 courses of 1,000 drugs. A harmful drug doubles the rate while it is taken. */
export function drugRecords(cases) {
  const days = 1095;
  return written(`drugs-${cases}`, (sink, random) => {
    for (const id of numbered("", cases)) {
      const courses = Array.from({ length: 20 }, () => {
        const start = FIRST_DAY + random.below(days);
        return { code: `drug${skewedBelow(random, 1000)}`, start, end: start + 6 + random.below(84) };
      });
      const harmful = courses.filter(({ code }) => isHarmful(code));
      const rateOn = (day) => 2 ** new Set(harmful.flatMap((c) => (c.start <= day && day <= c.end ? c.code : []))).size;
      const highest = Math.max(1, ...harmful.map(({ start }) => rateOn(start)));
      let day;
      do day = FIRST_DAY + random.below(days);
      while (random.uniform() * highest >= rateOn(day));
      sink.person(id, -random.below(10_000), {});
      sink.period(id, FIRST_DAY, FIRST_DAY + days - 1);
      for (const { code, start, end } of courses) sink.exposure(id, code, start, end, NO_DOSE);
      sink.event(id, "outcome", day);
    }
  });
}

/** 200,000 diagnoses after a dose, in `tree.csv`'s 11,111 nodes. Under d555, 60 more fall on days 7 to 10. */
export function scanRecords() {
  const folder = written("scan", (sink, random) => {
    for (let person = 0; person < 200_000; person++) {
      const isPlanted = person < 60;
      // The factor scatters the common diagnoses over the tree.
      const leaf = isPlanted ? 5550 + random.below(10) : (skewedBelow(random, 10_000) * 3001) % 10_000;
      const [id, dose] = [String(person), FIRST_DAY + random.below(90)];
      sink.person(id, -random.below(7000), {});
      sink.period(id, FIRST_DAY - 730, FIRST_DAY + 181);
      sink.exposure(id, "vaccine", dose, dose, NO_DOSE);
      sink.event(
        id,
        `d${String(leaf).padStart(4, "0")}`,
        dose + (isPlanted ? 7 + random.below(4) : 1 + random.below(56)),
      );
    }
  });
  const nodes = [1, 2, 3, 4].flatMap((digits) =>
    Array.from({ length: 10 ** digits }, (_, at) => `d${String(at).padStart(digits, "0")}`),
  );
  writeFileSync(
    join(folder, "tree.csv"),
    `code,parent\nd,\n${nodes.map((code) => `${code},${code.slice(0, -1)}\n`).join("")}`,
  );
  return folder;
}
