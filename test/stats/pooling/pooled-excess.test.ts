import { describe, expect, test } from "vitest";
import { withDenominators } from "../../../src/stats/looks/population.js";
import { maskLook, maskRestated } from "../../../src/stats/masking/looks.js";
import { withhold } from "../../../src/stats/masking/shares.js";
import { siteLook } from "../../../src/stats/pooling/evidence.js";
import { poolLooks } from "../../../src/stats/pooling/pooled-look.js";
import { readShare, refuseDiffering } from "../../../src/watch/shares/read-share.js";
import { shareOf, shareText } from "../../../src/watch/shares/share.js";
import { makeKey } from "../../../src/watch/shares/signing.js";
import { EXACT } from "../../support/network.js";
import { looksOf, monitorWith, some, vaccinees } from "../../support/population.js";
import { recordsOf } from "../../support/records.js";

const USUAL = { minCellCount: 5, withholdBelow: 5 };
const KEY = makeKey();

interface Options {
  privacy?: typeof EXACT;
  looks?: number;
  model?: string;
  surveillance?: object;
}

/** As a hub reads it from the site's file. */
function shareFrom(people, denominators: boolean, options: Options = {}) {
  const { privacy = EXACT, looks = 1, model = "standard", surveillance } = options;
  const monitor = monitorWith({ denominators, ...surveillance }, { model });
  const records = withDenominators(monitor, recordsOf(people), looks);
  const own = Array.from({ length: looks }, (_, at) => siteLook(monitor, records, at + 1));
  const given = { looks: withhold(own, model === "guarded", privacy.withholdBelow) };
  return readShare(shareText(shareOf(monitor, given, { site: "s", key: KEY }, privacy, new Date())));
}

function hubOf(shares, { looks = 1, model = "standard", surveillance }: Options = {}) {
  const sites = shares.map((share, at) => ({ name: `s${at}`, looks: share.looks }));
  return poolLooks({ surveillance: monitorWith(surveillance, { model }).surveillance, controls: 0, sites }, looks)[
    looks - 1
  ];
}

const near = ({ estimate, lower, upper }, within: number) =>
  Object.fromEntries(
    Object.entries({ estimate, lower, upper }).map(([key, value]) => [
      key,
      expect.toSatisfy((given: number) => Math.abs(given - value) <= within * (upper - lower)),
    ]),
  );

const [A, B, CASES_ONLY] = [vaccinees(601, 13, 8), vaccinees(399, 7, 10), vaccinees(52, 42, 10)];

test("sites with denominators give the excess of their records together, and a site without adds nothing to it", () => {
  const shares = [shareFrom(A, true), shareFrom(CASES_ONLY, false), shareFrom(B, true)];
  refuseDiffering(shares[0], shares[1], "at the other site");
  const { soFar, pooled } = hubOf(shares);
  // 20 events in 10 days against 18 in 18: half of the 20 are an excess, after 1,000 doses.
  expect(soFar).toMatchObject({ targetEvents: 62, doses: 1000 });
  expect(soFar.excessPerMillionDoses.estimate / 10_000).toBeCloseTo(1, 3);
  const [together] = looksOf(monitorWith({ denominators: true }, { model: "standard" }), [...A, ...B]);
  expect(soFar.excessPerMillionDoses).toEqual(near(together.soFar.excessPerMillionDoses, 0.005));
  expect(pooled.denominators.sites).toEqual(["s0", "s2"]);
});

test("a share has no doses without denominators, and nor has a hub of such shares", () => {
  const share = shareFrom(A, false);
  expect(JSON.stringify(share.looks)).not.toContain("doses");
  expect(JSON.stringify(hubOf([share]))).not.toMatch(/doses|denominators/i);
});

test("doses leave a site as ranges, and the hub's limits hold those of the exact counts", () => {
  const shares = [A, B].map((people) => shareFrom(people, true, { privacy: USUAL }));
  expect(shares[0].looks[0].doses).toEqual({ given: [600, 604], observed: [600, 604] });
  const exact = hubOf([A, B].map((people) => shareFrom(people, true))).soFar.excessPerMillionDoses;
  const { soFar, pooled } = maskLook(hubOf(shares), 0);
  expect([soFar.doses, pooled.denominators.rounded]).toEqual([602 + 397, true]);
  // The window's events lie between 15 and 23, and are taken as 19.
  expect(soFar.excessPerMillionDoses.estimate / 1e6).toBeCloseTo(9.5 / 999, 5);
  expect(soFar.excessPerMillionDoses.lower).toBeLessThan(exact.lower);
  expect(soFar.excessPerMillionDoses.upper).toBeGreaterThan(exact.upper);
});

test.each(["standard", "guarded"])("with no event in the window, rounded counts still give limits: %s", (model) => {
  const people = [0, 3, 6, 9, 12].flatMap((dose) => [
    ...some(200, { doses: [dose] }),
    ...[11, 12, 13, 14, 15].flatMap((after) => some(1, { doses: [dose], events: [dose + after] })),
  ]);
  const [exact, rounded] = [EXACT, USUAL].map(
    (privacy) => hubOf([shareFrom(people, true, { privacy, model })], { model }).soFar,
  );
  expect([exact.status, exact.excessPerMillionDoses.estimate < 0]).toEqual(["zero", true]);
  // The 25 other events leave as a range, whose middle is up to 2 away.
  for (const key of ["estimate", "lower", "upper"])
    expect(Math.abs(rounded.excessPerMillionDoses[key] / exact.excessPerMillionDoses[key] - 1)).toBeLessThan(2 / 25);
});

test("a dose counts by the share of its window that has been observed", () => {
  const { soFar } = hubOf([shareFrom([...A, ...B, ...some(2000, { doses: [22] })], true)]);
  expect(soFar.doses).toBe(3000);
  expect(soFar.excessPerMillionDoses.estimate / 5000).toBeCloseTo(1, 3);
});

test("a site's doses stand still while its evidence does", () => {
  const later = some(500, { doses: [30] });
  const newCases = (count: number) => some(count, { doses: [30], events: [35] });
  const shares = [
    shareFrom([...A, ...later, ...newCases(9)], true, { looks: 2, privacy: { minCellCount: 0, withholdBelow: 5 } }),
    shareFrom([...B, ...later], true),
    shareFrom([...B, ...later, ...newCases(2)], true, { looks: 2, privacy: { minCellCount: 0, withholdBelow: 5 } }),
  ];
  const { soFar, pooled } = hubOf(shares, { looks: 2 });
  expect(pooled.sites.map(({ standing }) => standing)).toEqual(["in", "late", "withheld"]);
  expect(soFar.doses).toBe(601 + 509 + 399 + 399);
});

describe("a hub that masks", () => {
  const shown = (look, minimum = 5) => maskLook(look, minimum).soFar.excessPerMillionDoses;
  const pair = (first, second, privacy) =>
    hubOf([shareFrom(first, true, { privacy }), shareFrom(second, false, { privacy })]);

  test("shows the excess where it gives away only what is shown, or a range", () => {
    for (const look of [hubOf([A, B].map((people) => shareFrom(people, true))), pair(A, CASES_ONLY, USUAL)]) {
      expect(shown(look).estimate).toBe(look.soFar.excessPerMillionDoses.estimate);
      expect(JSON.stringify(maskLook(look, 5).pooled.denominators)).not.toContain("targetEvents");
      expect(maskRestated(look, 5).soFar).toMatchObject({ doses: null, excessPerMillionDoses: null });
    }
  });

  test.each([
    ["few events at the sites with denominators", vaccinees(600, 2, 9), CASES_ONLY, EXACT],
    ["few events at the others", A, vaccinees(12, 2, 10), EXACT],
    ["a small range at the sites with denominators", vaccinees(600, 2, 9), CASES_ONLY, USUAL],
    ["a small range at the others", A, vaccinees(12, 2, 10), USUAL],
    ["an expected count that tells of few events", vaccinees(600, 0, 2), CASES_ONLY, EXACT],
  ])("hides it with %s", (_, first, second, privacy) => {
    const look = pair(first, second, privacy);
    expect([shown(look), shown(look, 0)]).toEqual([null, expect.objectContaining({ estimate: expect.any(Number) })]);
  });
});
