// The share of days on which the risk curve's 95% band holds the truth. Build first, then:
//   node test/bench/risk-curve.mjs [runs] [seed]
import { Random } from "../../dist/stats/numerics/random.js";
import { riskCurve } from "../../dist/stats/review/risk-curve.js";
import { drawCase, percent, seriesOf, sinceDose } from "./review-cases.mjs";

const [runs = 25, seed = 2] = process.argv.slice(2).map(Number);
const bump = (height, day, width) => (u) => 1 + (height - 1) * Math.exp(-0.5 * ((u - day) / width) ** 2);
const SHAPES = {
  none: () => 1,
  "sharp peak": bump(5, 9, 2),
  "broad peak": bump(2.5, 20, 8),
  decay: (u) => 1 + 4 * Math.exp(-u / 5),
  "two peaks": (u) => bump(3, 7, 3)(u) * bump(2.5, 28, 5)(u),
  step: (u) => (u >= 1 && u <= 28 ? 2.5 : 1),
};
// The last has two doses, and six events in ten cancel the later ones.
const DESIGNS = [
  { cases: 150 },
  { cases: 1000 },
  { cases: 400, doses: 2, cancelled: 0.6, study: { model: "guarded", age: { cutsDays: [] }, calendar: { cuts: [] } } },
];

for (const [name, shape] of Object.entries(SHAPES)) {
  const cells = DESIGNS.map(({ cases, doses, cancelled = 0, study }) => {
    let [held, days, heldAtPeak] = [0, 0, 0];
    for (let run = 0; run < runs; run++) {
      const random = new Random(seed, run);
      const drawn = Array.from({ length: cases }, () => {
        const one = drawCase(random, (day, given) => shape(sinceDose(day, given)), 5, doses);
        return random.uniform() < cancelled ? { ...one, doses: one.doses.filter((dose) => dose <= one.day) } : one;
      });
      const { points } = riskCurve(seriesOf(drawn, study), "v");
      const holds = ({ from, lower, upper }) => lower <= shape(from) && shape(from) <= upper;
      held += points.filter(holds).length;
      days += points.length;
      heldAtPeak += Number(holds(points.reduce((a, b) => (shape(b.from) > shape(a.from) ? b : a))));
    }
    return `${percent(held, days)} (${percent(heldAtPeak, runs)} on the first day of the peak)`;
  });
  console.log(`${name}: ${cells.join(", ")}`);
}
