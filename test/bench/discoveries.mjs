// The false discovery rate of a default programme of 25 outcomes, each for everyone, men and women, in flawed records.
//   node test/bench/discoveries.mjs [OUTCOMES]     So many harmless outcomes are simulated, and a tenth as many with a doubled rate
// Programmes are dealt from those outcomes. Each fifth of them gives its own figures, whose spread is the standard error.
import { monitorsOf, programmeSchema } from "../../dist/config/programme.js";
import { Random } from "../../dist/stats/numerics/random.js";
import { shuffledOrder } from "../../dist/stats/numerics/resampling.js";
import { meanOf } from "../../dist/stats/planning/characteristics.js";
import { everStandOut, pathOf } from "../../dist/stats/planning/programme-plan.js";
import { campaignOf, RISK, SURVEILLANCE } from "./campaign.mjs";

const simulated = Number(process.argv[2] ?? 2500);
const [OUTCOMES, BATCHES, DEALS, RATE] = [25, 5, 200, 0.1];
const monitors = monitorsOf(
  programmeSchema.parse({
    id: "p",
    exposures: [{ name: "v", codes: ["v"] }],
    outcomes: [{ name: "e", codes: ["e"], windows: [RISK] }],
    subgroups: [{ name: "all" }, ...["male", "female"].map((sex) => ({ name: sex, where: { sex: [sex] } }))],
    surveillance: SURVEILLANCE,
  }),
);
const draw = campaignOf(monitors[0], { season: {}, deferral: {}, cancellation: {}, deaths: {}, lateRecords: {} });

let run = 0;
const outcomesWith = (relativeIncidence, count) =>
  Array.from({ length: count }, () => {
    const records = draw(relativeIncidence, run++);
    return monitors.map(({ study, surveillance }) => pathOf(study, surveillance, records));
  });
const batches = Array.from({ length: BATCHES }, () => ({
  harmless: outcomesWith(1, simulated / BATCHES),
  harmful: outcomesWith(2, simulated / BATCHES / 10),
}));

const random = new Random(2);
const deal = (outcomes, count) =>
  [...shuffledOrder(outcomes.length, random.below(2 ** 30))].slice(0, count).flatMap((at) => outcomes[at]);
const COUNTING = {
  "every signal": (paths) => paths.map(({ signalLook }) => signalLook > 0),
  "those that stand out": (paths) =>
    everStandOut(
      paths,
      paths.map(({ logEValues }) => [...logEValues.keys()]),
      RATE,
    ),
};

/** Of one programme's findings: the share that are false, and the share of the true effects that they hold. */
function sharesOf({ harmless, harmful }, real, find) {
  const found = find([...deal(harmful, real), ...deal(harmless, OUTCOMES - real)]);
  const [right, all] = [found.slice(0, real * monitors.length), found].map((some) => some.filter(Boolean).length);
  return { wrong: (all - right) / Math.max(1, all), power: right / (real * monitors.length) };
}

console.table(
  [0, 1, 3].flatMap((real) =>
    Object.entries(COUNTING).map(([counting, find]) => {
      const dealt = batches.map((batch) => Array.from({ length: DEALS }, () => sharesOf(batch, real, find)));
      const percent = (name) => {
        const { value, se } = meanOf(dealt.map((some) => meanOf(some.map((shares) => 100 * shares[name])).value));
        return `${value.toFixed(1)} ± ${se.toFixed(1)}`;
      };
      return {
        "true outcomes": real,
        counting,
        "false discovery rate, %": percent("wrong"),
        "true effects found, %": real > 0 ? percent("power") : "",
      };
    }),
  ),
);
