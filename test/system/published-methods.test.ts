import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { packagePath } from "../../src/package.js";
import { calibratedInterval } from "../../src/stats/checks/calibration.js";
import { CalibratedLikelihood } from "../../src/stats/fit/calibrated-likelihood.js";
import { predictBias } from "../../src/stats/fit/predicted-bias.js";
import { fitBias } from "../../src/stats/fit/systematic-error.js";
import { TabledProfile } from "../../src/stats/fit/tabled-profile.js";
import { replayTests } from "../../src/stats/looks/replay.js";
import { ratioOfCount } from "../../src/stats/sequential/null-counts.js";
import { monitorOf, recordsOf } from "../support/records.js";

const published = packagePath("../shared/reference/published");
const read = (file: string) => readFileSync(join(published, file), "utf8");
const expectedOf = (name: string) => JSON.parse(read(`${name}/expected.json`));
const within = (value: number, tolerance: number) => expect.closeTo(value, -Math.log10(2 * tolerance));

function rowsOf(file: string) {
  const [header, ...lines] = read(file).trim().split(/\r?\n/);
  return lines.map((line) =>
    Object.fromEntries(header.split(",").map((key, at) => [key, Number(line.split(",")[at])])),
  );
}

function check(name: string, body: () => void) {
  test(name, ({ skip }) => {
    skip(!existsSync(published), "the published answers are not in ../shared/reference/published");
    body();
  });
}

describe("alpha spending, against R's Sequential", () => {
  /** Each case has 10 days at risk and 10 z others, all within its look. */
  function checkLooks(rows, maxSprt, expected) {
    const people = rows.flatMap(({ look, z, risk_events, control_events }) =>
      Array.from({ length: risk_events + control_events }, (_, i) => {
        const start = 40 * (look - 1);
        const periods = [[start, start + 9 + Math.round(10 * z)]];
        return { periods, doses: [start], events: [start + (i < risk_events ? 5 : 15)] };
      }),
    );
    const monitor = monitorOf({ accumulate: "cumulative", sprt: undefined, cusum: undefined, maxSprt });
    const looks = replayTests(monitor, recordsOf(people), 4).map((look) => look.maxSprt);
    expect(looks).toMatchObject(
      expected.map(({ look, events, spent, criticalRiskEvents: critical }) => {
        const tosses = rows
          .filter((row) => row.look <= look)
          .map((row) => [1 / (1 + row.z), row.risk_events + row.control_events]);
        const boundary = critical && within(ratioOfCount(tosses, critical), 1e-8);
        return { informativeEvents: events, alphaSpent: within(spent, 1e-7), boundary };
      }),
    );
    return looks;
  }

  check("a design's critical counts and spent alpha", () => {
    const rows = rowsOf("alpha-spending/design.csv").map((row) => ({
      ...row,
      risk_events: 0,
      control_events: row.events,
    }));
    checkLooks(rows, { alpha: 0.05, maxEvents: 50, spending: 0.5 }, expectedOf("alpha-spending").design.recomputed);
  });

  check("a monitor's looks, statistics and signal", () => {
    const { recomputed, bySequential } = expectedOf("alpha-spending").looks;
    const rows = rowsOf("alpha-spending/looks.csv");
    // Sequential maximises over relative incidences of two decimals.
    const ratioAt = (look: number, ri: number) =>
      rows
        .filter((row) => row.look <= look)
        .reduce(
          (sum, { z, risk_events: a, control_events: b }) =>
            sum + a * Math.log(ri) - (a + b) * Math.log((ri + z) / (1 + z)),
          0,
        );
    const lostByRounding = (look: number, rr: number) =>
      Math.max(...Array.from({ length: 101 }, (_, i) => ratioAt(look, rr + (i - 50) / 1e4))) - ratioAt(look, rr);
    const settings = { alpha: 0.05, maxEvents: 200, minEvents: 3, spending: 0.5 };
    expect(checkLooks(rows, settings, recomputed)).toMatchObject(
      bySequential.map(({ look, rr, llr, signal }) => ({
        statistic: within(llr + lostByRounding(look, rr), 1e-4),
        decision: signal ? "signal" : "continue",
      })),
    );
  });
});

describe("calibration, against OHDSI's", () => {
  check("the bias among sertraline's controls, and its calibrated p", () => {
    const rows = rowsOf("calibration-sertraline/estimates.csv");
    const profiles = rows
      .filter(({ groundTruth }) => groundTruth === 0)
      .map(
        ({ logRr, seLogRr: se }) =>
          new TabledProfile({ status: "ok", logRi: logRr, se }, (b) => -(((b - logRr) / se) ** 2) / 2),
      );
    const { mean, sd, sertralineCalibratedP } = expectedOf("calibration-sertraline").publishedInVignette;
    const bias = fitBias(profiles);
    expect(bias).toMatchObject({ mean: within(mean, 0.001), sd: within(sd, 0.001) });
    const { logRr, seLogRr } = rows.find(({ groundTruth }) => groundTruth === 1);
    expect(calibratedInterval({ logRi: logRr, se: seLogRr }, bias).p).toEqual(within(sertralineCalibratedP, 0.005));
  });

  const profilesAt = (file: string, look: number) =>
    rowsOf(`calibration-eumaeus/${file}.csv`)
      .filter(({ period }) => period === look)
      .map(
        ({ observed, expected }) =>
          new TabledProfile(
            observed > 0
              ? { status: "ok", logRi: Math.log(observed / expected), se: observed ** -0.5 }
              : { status: "zero" },
            (b) => observed * b - expected * Math.exp(b),
          ),
      );
  /** The chance of a log effect below each of some points, under a flat prior. */
  function posterior(likelihood: CalibratedLikelihood) {
    const step = 0.04;
    const points = Array.from({ length: 300 }, (_, i) => (i - 149.5) * step);
    const logs = points.map((point) => likelihood.at(point));
    const top = Math.max(...logs);
    let sum = 0;
    const below = logs.map((log) => (sum += Math.exp(log - top))).map((each) => each / sum);
    const quantile = (share: number) => {
      const at = below.findIndex((each) => each >= share);
      return points[at] + step * (0.5 - (below[at] - share) / (below[at] - below[at - 1]));
    };
    return { above0: 1 - below[149], quantile };
  }

  /** The published profiles themselves, read as the answers were: by lines between points, and never upward outside. */
  function publishedProfilesAt(look: number, all = rowsOf("calibration-eumaeus/controls.csv")) {
    const rows = all.filter(({ period }) => period === look);
    return [...new Set(rows.map(({ control }) => control))].map((id) => {
      const points = rows.filter(({ control }) => control === id).sort((a, b) => a.point - b.point);
      const at = (b: number) => {
        const next = points.findIndex(({ point }) => point >= b);
        const index = next < 0 ? points.length - 1 : Math.max(1, next);
        const [from, to] = [points[index - 1], points[index]];
        const line = from.value + ((to.value - from.value) * (b - from.point)) / (to.point - from.point);
        return next < 0 ? Math.min(line, to.value) : next === 0 ? Math.min(line, from.value) : line;
      };
      const logRi = points.reduce((best, each) => (each.value > best.value ? each : best)).point;
      const se = Math.min(1, 0.3 / Math.sqrt(2 * at(logRi) - at(logRi - 0.3) - at(logRi + 0.3)));
      return new TabledProfile({ status: "ok", logRi, se }, at);
    });
  }

  check("the bias at EUMAEUS's looks 4 to 12, from its profiles and from its counts", () => {
    const { recomputedPeriods, fromCountsExactPoisson } = expectedOf("calibration-eumaeus");
    const all = rowsOf("calibration-eumaeus/controls.csv");
    for (const { period, mean, sd } of recomputedPeriods.slice(3)) {
      expect
        .soft(fitBias(publishedProfilesAt(period, all)))
        .toMatchObject({ mean: within(mean, 0.01), sd: within(sd, 0.01) });
    }
    for (const { period, mean, sd } of fromCountsExactPoisson) {
      const bias = fitBias(profilesAt("control-counts", period));
      expect.soft(bias).toMatchObject({ mean: within(mean, 0.01), sd: within(sd, 0.01) });
    }
  });

  // The published prior, of sd 4, is on the effect before the bias is taken off, where it is as good as flat.
  check("the calibrated likelihood gives the published posterior at look 5", () => {
    const { median, hdi95, probabilityAbove0 } = expectedOf("calibration-eumaeus").publishedInVignette.corrected;
    const likelihood = new CalibratedLikelihood(
      profilesAt("outcome-counts", 5)[0],
      predictBias(publishedProfilesAt(5)),
    );
    const { above0, quantile } = posterior(likelihood);
    expect([above0, quantile(0.5)]).toEqual([within(probabilityAbove0, 0.03), within(median, 0.03)]);
    expect([0.025, 0.975].map(quantile)).toEqual(hdi95.map((limit) => within(limit, 0.1)));
  });

  check("as few of look 12's controls stand out from the others", () => {
    const profiles = profilesAt("control-counts", 12);
    const raised = profiles.filter((profile) => {
      const bias = predictBias(profiles.filter((other) => other !== profile));
      return posterior(new CalibratedLikelihood(profile, bias)).above0 > 0.95;
    });
    expect(raised.length).toBe(expectedOf("calibration-eumaeus").leaveOneOutPeriod12.calibrated);
  });
});
