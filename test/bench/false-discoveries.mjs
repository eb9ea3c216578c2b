// The real false discovery rate of a programme of 25 outcomes in three overlapping subgroups (docs/programmes.md).
//   node test/bench/false-discoveries.mjs WORLD MODEL [RUNS]      It needs ../shared/worlds.
import { dateOf, RISK, START, simulate, WORLDS } from "../../../shared/worlds/worlds.mjs";
import { monitorsOf, programmeSchema } from "../../dist/config/programme.js";
import { parseDay } from "../../dist/stats/day.js";
import { everStandOut, findingsOf, pathOf } from "../../dist/stats/planning/programme-plan.js";
import { NO_DOSE } from "../../dist/stats/timeline/records.js";
import { RecordsBuilder } from "../../dist/stats/timeline/records-builder.js";

const [name, model, runs = 200] = process.argv.slice(2);
const [OUTCOMES, TRUE_OUTCOMES, RATE] = [25, [0, 1, 3], 0.1];
const [world, start] = [WORLDS[name], parseDay(START)];
const monitors = monitorsOf(
  programmeSchema.parse({
    id: "p",
    exposures: [{ name: "vaccine", codes: ["vaccine"] }],
    outcomes: [{ name: "outcome", codes: ["outcome"], events: "first", windows: [{ name: "risk", ...RISK }] }],
    subgroups: [{ name: "all" }, ...["male", "female"].map((sex) => ({ name: sex, where: { sex: [sex] } }))],
    study: { model },
    surveillance: {
      ...{ start: START, end: dateOf(world.days - 1), every: "28 days", accumulate: "cumulative" },
      sprt: { relativeIncidence: world.effect, alpha: 0.05, beta: 0.05 },
    },
  }),
);

function pathsOf(effect, seed) {
  const builder = new RecordsBuilder();
  simulate(world, effect, seed).forEach(({ birth, end = world.days - 1, death, doses, event, recorded }, at) => {
    const id = String(at);
    builder.person(
      id,
      start + birth,
      { sex: at % 2 ? "male" : "female" },
      { death: death === undefined ? death : start + death },
    );
    builder.period(id, start + Math.max(birth, -730), start + end);
    for (const dose of doses) builder.exposure(id, "vaccine", start + dose, start + dose, NO_DOSE);
    builder.event(id, "outcome", start + event, start + recorded);
  });
  const records = builder.build();
  return monitors.map(({ study, surveillance }) => pathOf(study, surveillance, records));
}

let seed = 0;
const drawn = Array.from({ length: Number(runs) }, () => ({
  none: Array.from({ length: OUTCOMES }, () => pathsOf(1, ++seed)),
  some: Array.from({ length: Math.max(...TRUE_OUTCOMES) }, () => pathsOf(world.effect, ++seed)),
}));
const shown = (measured, scale = 100) =>
  measured &&
  `${(scale * measured.value).toFixed(scale > 1 ? 1 : 2)} ± ${(scale * measured.se).toFixed(scale > 1 ? 1 : 2)}`;
console.log(`${name}, ${model}, ${runs} programmes`);
console.table(
  TRUE_OUTCOMES.flatMap((count) => {
    const programmes = drawn.map(({ none, some }) => {
      const paths = [...some.slice(0, count), ...none.slice(count)].flat();
      return { paths, isReal: paths.map((_, at) => at < count * monitors.length) };
    });
    const ways = {
      signals: (paths) => paths.map(({ signalLook }) => signalLook > 0),
      "stand out": (paths) =>
        everStandOut(
          paths,
          paths.map(({ logEValues }) => [...logEValues.keys()]),
          RATE,
        ),
    };
    return Object.entries(ways).map(([findings, find]) => {
      const found = findingsOf(programmes.map(({ paths, isReal }) => ({ isReal, found: find(paths) })));
      return {
        "true outcomes": count,
        findings,
        "false ones": shown(found.false, 1),
        "false discovery %": shown(found.falseShare),
        "found %": shown(found.power),
      };
    });
  }),
);
