import { describe, expect, test } from "vitest";
import { discoveriesOf, eBH, signalsByChance } from "../../../src/stats/looks/discoveries.js";
import { replayLooks } from "../../../src/stats/looks/replay.js";
import { Random } from "../../../src/stats/numerics/random.js";
import { everStandOut } from "../../../src/stats/planning/programme-plan.js";
import { cusum } from "../../../src/stats/sequential/cusum.js";
import { logEValueOf } from "../../../src/stats/sequential/e-value.js";
import { maxSprt } from "../../../src/stats/sequential/max-sprt.js";
import { casesInLook, monitorOf, recordsOf } from "../../support/records.js";

const flagsOf = (values: number[], rate: number) => eBH(values.map(Math.log), rate).map(({ flagged }) => flagged);

describe("e-BH", () => {
  test("by hand: of five at a rate of 0.1, the bars are 50, 25, 16.7, 12.5 and 10", () => {
    expect(flagsOf([49, 1, 0, 3, 24], 0.1)).toEqual([false, false, false, false, false]);
    expect(flagsOf([51, 1, 0, 3, 24], 0.1)).toEqual([true, false, false, false, false]);
    // None clears its own bar but the third, and that carries the two above it.
    expect(flagsOf([17, 1, 20, 12, 24], 0.1)).toEqual([true, false, true, false, true]);
  });

  test("flags the largest set whose members all clear its bar, and `needed` is where a monitor's flag turns", () => {
    const random = new Random(1);
    for (let round = 0; round < 300; round++) {
      const values = Array.from({ length: 1 + random.below(7) }, () =>
        random.below(5) ? 90 * random.uniform() ** 2 : 0,
      );
      const over = (size: number) => values.map((value) => value >= values.length / (0.1 * size));
      const size = values.map((_, at) => at + 1).findLast((k) => over(k).filter(Boolean).length >= k);
      expect(flagsOf(values, 0.1)).toEqual(size ? over(size) : values.map(() => false));
      eBH(values.map(Math.log), 0.1).forEach(({ needed }, at) => {
        const flaggedWith = (factor: number) => flagsOf(values.with(at, factor * Math.exp(needed)), 0.1)[at];
        expect([flaggedWith(0.999), flaggedWith(1.001)]).toEqual([false, true]);
      });
    }
  });

  test("over time, a monitor counts with its latest look, and a flag once raised is kept", () => {
    const paths = [[25, 1], [1, 1, 12], [16]].map((values) => ({ signalLook: 0, logEValues: values.map(Math.log) }));
    // The bars are 30 and 15. Only on day 15 do two clear the second.
    expect(everStandOut(paths, [[10, 20], [10, 20, 30], [15]], 0.1)).toEqual([true, false, true]);
    expect(everStandOut(paths, [[10, 20], [10, 20, 30], [25]], 0.1)).toEqual([false, false, false]);
  });
});

describe("a monitor's e-value", () => {
  // A quarter of the days are at risk, so an event multiplies the ratio by r / (3/4 + r/4) inside, and 1 / that sum outside.
  const ratio = (r: number, inside: number, outside: number) => r ** inside / (0.75 + r / 4) ** (inside + outside);
  const records = recordsOf([...casesInLook(1, 8, 0), ...casesInLook(2, 1, 9)]);
  const pathOf = (changes) => {
    const monitor = monitorOf(changes);
    return replayLooks(monitor, records, 2).map((look) => Math.exp(logEValueOf(monitor.surveillance, look)));
  };
  const close = (values: number[]) => values.map((value) => expect.closeTo(value, 5));

  test.each([{ accumulate: "intervals" }, { accumulate: "cumulative" }, { accumulate: "intervals", sprt: undefined }])(
    "goes on moving after a signal: %j",
    (changes) => {
      expect(pathOf(changes)).toEqual(close([ratio(2, 8, 0), ratio(2, 9, 9)]));
    },
  );

  test("with a MaxSPRT alone it is an average of ratios, and not the highest", () => {
    const average = (...counts: [number, number]) => [1.5, 2.5, 5].reduce((sum, r) => sum + ratio(r, ...counts) / 3, 0);
    const only = {
      accumulate: "cumulative",
      sprt: undefined,
      cusum: undefined,
      maxSprt: { alpha: 0.05, maxEvents: 50 },
    };
    expect(pathOf(only)).toEqual(close([average(8, 0), average(9, 9)]));
  });

  test("stands out only once the monitor's own test has signalled or ended", () => {
    const { surveillance } = monitorOf({ accumulate: "cumulative", cusum: undefined });
    const standsOut = (decision: string) =>
      discoveriesOf([{ surveillance, latest: { sprt: { decision, logLikelihoodRatio: Math.log(12) } } }], 0.1)[0]
        .standsOut;
    expect(["continue", "signal", "no-signal"].map(standsOut)).toEqual([false, true, true]);
  });
});

describe("signals by chance", () => {
  test("add up over the monitors that run each test", () => {
    const members = [0.05, 0.01].map((alpha) => ({
      surveillance: monitorOf({ cusum: undefined, sprt: { relativeIncidence: 2, alpha, beta: 0.2 } }).surveillance,
      latest: null,
    }));
    expect(signalsByChance(members)).toEqual([{ test: "sprt", monitors: 2, signals: expect.closeTo(0.06, 12) }]);
  });

  // Exact values of R's Sequential 4.5.1.
  test.each([
    [3.09884, 1, 20, 0.0461],
    [3.46574, 1, 100, 0.0482],
    [3.02404, 4, 50, 0.0491],
  ])(
    "a flat threshold of %d gives no more than is stated, nor less than half",
    (threshold, minEvents, maxEvents, exact) => {
      const stated = maxSprt.falseSignals({ threshold, minEvents, maxEvents }, { looks: 0, information: 0 });
      expect(stated).toBeGreaterThan(exact);
      expect(stated).toBeLessThan(2 * exact);
    },
  );

  test.each([0.05, 0.5, 10])("a CUSUM with an information of %d a look alarms no more than is stated", (each) => {
    const [random, settings, looks] = [new Random(2), { relativeIncidence: 2, threshold: 3 }, 200_000];
    const sd = Math.log(2) * Math.sqrt(each);
    let [alarms, state] = [0, undefined];
    for (let look = 0; look < looks; look++) {
      state = cusum.step(settings, state, {
        logLikelihoodRatio: sd * random.normal() - sd ** 2 / 2,
        accumulate: "intervals",
      });
      alarms += Number(state.alarm);
    }
    const stated = cusum.falseSignals(settings, { looks, information: each * looks });
    expect(stated).toBeGreaterThan(alarms);
    expect(stated).toBeLessThan(5 * alarms);
  });
});
