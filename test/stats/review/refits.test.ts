import { describe, expect, test } from "vitest";
import { reviewLook } from "../../../src/stats/review/review.js";
import { casesInLook, monitorOf, recordsOf, studyOf } from "../../support/records.js";

// Each relative incidence here is a ratio of two rates: events over days in the window, and the same outside it.
const reviewOf = (people, changes = {}, target = "v:risk") =>
  reviewLook(
    { ...monitorOf(), surveillance: { ...monitorOf().surveillance, target }, study: studyOf(changes) },
    recordsOf(people),
    { look: 1 },
  );
const refitOf = ({ sensitivity, subgroups }, name) =>
  [...sensitivity, ...subgroups].find(({ analysis }) => analysis === name);
const near = (value: number) => expect.closeTo(value, 4);
/** People observed on days 0 to 39. */
const some = (count: number, events, doses: unknown[] = [0], rest = {}) =>
  Array.from({ length: count }, () => ({ periods: [[0, 39]], doses, events, ...rest }));
const RISK = { name: "risk", from: 0, to: 9 };
const BEFORE = { name: "before", from: -5, to: -1 };
const exposed = (rules) => ({ exposures: [{ name: "v", codes: ["v"], windows: [RISK], ...rules }] });
const FIRST = { outcome: { codes: ["e"], events: "first" } };

describe("first events", () => {
  const recurring = (outside: number) => [...some(4, [5, 6, 7]), ...some(outside, [30])];

  test("an excess that rests on a few people's recurrences depends on their being independent", () => {
    const review = reviewOf(recurring(5));
    expect(review.main).toMatchObject({ cases: 9, events: 17, targetEvents: 12, ri: near(7.2) });
    // 2.4 is under the square root of 7.2.
    expect(refitOf(review, "first-events")).toMatchObject({
      bearing: "weakens",
      terms: [{ cases: 9, events: 9, targetEvents: 4, ri: near(2.4) }],
    });
    expect(review.verdict).toBe("depends");
  });

  test("an excess that stays large, on too few first events to be sure of, is less certain", () => {
    const review = reviewOf(recurring(3));
    // 4 is over the square root of 12, and 4 log(4 / 1.75) + 3 log(3 / 5.25) = 1.63 is short of 1.92.
    expect(review.main.ri).toEqual(near(12));
    expect(refitOf(review, "first-events")).toMatchObject({ bearing: "less-certain", terms: [{ ri: near(4) }] });
    expect(review.verdict).toBe("less-certain");
  });

  test.each([{ kind: "clustered", withinDays: 3 }, { kind: "positive-dependence" }])(
    "under the $kind model they are refitted with the standard one",
    (model) => {
      const people = [...recurring(5), ...some(1, [20, 35])];
      expect(refitOf(reviewOf(people, { model }), "first-events").terms).toMatchObject([{ ri: near(2) }]);
    },
  );

  test("any other model is kept", () => {
    const people = [...some(4, [15, 16], [10]), ...some(2, [30], [10])];
    const { terms } = refitOf(reviewOf(people, { model: "post-exposure" }), "first-events");
    expect(terms).toMatchObject([{ ri: near(4 / 10 / (2 / 20)) }]);
  });
});

test("the pre-exposure refit takes the 30 days before a dose out of the comparison", () => {
  // Of days 0 to 39, 0 to 4 are compared with the window, 35 to 39.
  const people = [...some(6, [37], [35]), ...some(2, [4], [35]), ...some(1, [5], [35]), ...some(2, [34], [35])];
  const review = reviewOf(people);
  expect(review.main.ri).toEqual(near(6 / 5 / (5 / 35)));
  expect(refitOf(review, "pre-exposure").terms).toMatchObject([{ term: "v:risk", ri: near(6 / 5 / (2 / 5)) }]);
});

test("the exposed-cases refit leaves out those who had no dose", () => {
  const review = reviewOf([...some(6, [5]), ...some(3, [30]), ...some(4, [30], [])]);
  expect(review.main).toMatchObject({ cases: 13 });
  expect(refitOf(review, "exposed-cases").terms).toMatchObject([{ cases: 9, events: 9, ri: near(6) }]);
});

test("the semiparametric refit compares people of one age, and drops the age groups", () => {
  // Every event is at age 15 or 35 days, and a dose covers one of the two: 9 events fell on that one and 3 on the other.
  const people = [
    ...some(6, [15], [10]),
    ...some(2, [35], [10]),
    ...some(3, [25], [20], { birth: -10 }),
    ...some(1, [5], [20], { birth: -10 }),
  ];
  const { terms } = refitOf(reviewOf(people, { age: { cutsDays: [3] } }), "semiparametric");
  expect(terms).toMatchObject([{ ri: near(Math.sqrt((6 / 2) * (3 / 1))) }]);
});

test("the event-dependent refit counts first events of all cases, with no pre-exposure window", () => {
  const people = [...some(6, [15, 31], [10]), ...some(3, [30], [10]), ...some(2, [3], []), ...some(1, [-5, 15], [10])];
  const review = reviewOf(people, { ...exposed({ windows: [BEFORE, RISK] }), cases: "exposed" });
  // With one dose, only the days from the dose on are compared.
  expect(refitOf(review, "event-dependent-exposure").terms).toMatchObject([
    { cases: 11, events: 11, ri: near(6 / 10 / (3 / 20)) },
  ]);
});

test("the event-dependent refit keeps other windows after a dose, and drops an exposure that has none", () => {
  const exposures = [
    {
      name: "v",
      codes: ["v"],
      windows: [
        { name: "same-day", from: 0, to: 0 },
        { ...RISK, from: 1 },
      ],
    },
    { name: "w", codes: ["w"], windows: [BEFORE] },
  ];
  const people = [...some(2, [0]), ...some(6, [5]), ...some(3, [30], [0, { code: "w", start: 20 }])];
  const { terms } = refitOf(reviewOf(people, { exposures }), "event-dependent-exposure");
  expect(terms).toMatchObject([{ ri: near(6 / 9 / (3 / 30)) }]);
});

test("the positive-dependence refit brings back the recurrences that the study leaves out", () => {
  const people = [...some(3, [5, 25]), ...some(5, [6]), ...some(3, [30])];
  const review = reviewOf(people, FIRST);
  const direct = reviewOf(people, { model: { kind: "positive-dependence" } }).main;
  expect(review.main.events).toBe(11);
  expect(direct.ri).not.toEqual(near(8 / 10 / (6 / 30)));
  expect(refitOf(review, "positive-dependence").terms).toMatchObject([{ events: 14, ri: near(direct.ri) }]);
});

test.each([
  ["first-events", FIRST],
  ["pre-exposure", exposed({ windows: [BEFORE, RISK] })],
  ["exposed-cases", { cases: "exposed" }],
  ["semiparametric", { model: { kind: "semiparametric", axis: "age" } }],
  ["event-dependent-exposure", { model: { kind: "event-dependent-exposure" } }],
  ["positive-dependence", { model: { kind: "positive-dependence" } }],
])("a study that already is the %s refit gets no credit for it", (analysis, changes) => {
  expect(refitOf(reviewOf(casesInLook(1, 8, 2), changes), analysis)).toEqual({
    analysis,
    status: "not-applicable",
    reason: "the main analysis already does this",
    terms: [],
  });
});

test("a refit that the study's windows rule out says why", () => {
  const review = reviewOf(casesInLook(1, 8, 2), exposed({ windows: [{ ...RISK, toAnchor: "end" }] }));
  expect(refitOf(review, "event-dependent-exposure")).toMatchObject({
    status: "not-applicable",
    reason: expect.stringContaining("windows that are fixed when a dose starts"),
  });
});

test("a ratio of two outcomes is not checked against models of one, and has no attributable events", () => {
  const other = (day: number) => [{ code: "c", day }];
  const people = [...some(6, [5]), ...some(2, [30]), ...some(2, other(5)), ...some(4, other(30))];
  const review = reviewOf(people, { model: { kind: "outcome-ratio", comparator: { codes: ["c"] } } });
  expect(review).toMatchObject({ main: { ri: near(6 / 2 / (2 / 4)) }, attributable: null });
  expect(refitOf(review, "guarded").reason).toBe("it does not estimate a ratio of two outcomes");
  expect(refitOf(review, "exposed-cases").status).toBe("fitted");
});

describe("subgroups", () => {
  const shown = ({ terms, reason }) => reason ?? terms.map(({ term, targetEvents, ri }) => [term, targetEvents, ri]);
  const twoDoses = [...some(6, [5], [0, 20]), ...some(2, [25], [0, 20]), ...some(4, [35], [0, 20])];
  const BY_DOSE = [
    ["v#1:risk", 6, near(3)],
    ["v#2:risk", 2, near(1)],
  ];
  const ofSex = (sex: string, inWindow: number, outside: number) => [
    ...some(inWindow, [5], [0], { sex }),
    ...some(outside, [30], [0], { sex }),
  ];

  test("each dose has its own effect", () => {
    expect(shown(refitOf(reviewOf(twoDoses), "by-dose"))).toEqual(BY_DOSE);
  });

  test("a review of the second dose is of that dose alone", () => {
    const review = reviewOf(twoDoses, exposed({ byDose: true }), "v#2:risk");
    expect(review.main).toMatchObject({ term: "v#2:risk", targetEvents: 2, ri: near(1) });
    expect(shown(refitOf(review, "by-dose"))).toEqual(BY_DOSE);
  });

  test("a dose that nobody has had yet shows no excess", () => {
    expect(reviewOf(twoDoses, exposed({ byDose: true }), "v#3:risk")).toMatchObject({
      verdict: "no-clear-excess",
      main: { term: "v#3:risk", status: "unidentified", events: 12, targetEvents: 0 },
    });
  });

  test("one dose number is nothing to split", () => {
    expect(refitOf(reviewOf(some(2, [5])), "by-dose").reason).toBe("the cases' doses all have one number");
  });

  test("an effect that the study splits by sex is shown so, and one split by something else is left alone", () => {
    const people = [...ofSex("f", 4, 2), ...ofSex("m", 1, 3)];
    expect(refitOf(reviewOf(people, exposed({ by: "sex" }), "v:risk[sex=f]"), "by-sex").terms).toHaveLength(2);

    const records = recordsOf(people);
    records.attributes.set("site", records.attributes.get("sex"));
    const monitor = monitorOf({ target: "v:risk[site=f]" }, { study: { ...FIRST, ...exposed({ by: "site" }) } });
    expect(refitOf(reviewLook(monitor, records, { look: 1 }), "by-sex").reason).toBe(
      "the effect is already split by site",
    );
  });

  test("twelve dose numbers are split, and thirteen are not", () => {
    const status = (length: number) => {
      const people = Array.from({ length }, (_, i) => some(1, [5, 30], [{ start: 0, dose: i + 1 }])).flat();
      return refitOf(reviewOf(people), "by-dose").status;
    };
    expect([12, 13].map(status)).toEqual(["fitted", "not-applicable"]);
  });

  test("each sex has its own effect, which does not enter the verdict", () => {
    const review = reviewOf([...ofSex("f", 10, 2), ...ofSex("m", 1, 3)]);
    expect(shown(refitOf(review, "by-sex"))).toEqual([
      ["v:risk[sex=f]", 10, near(15)],
      ["v:risk[sex=m]", 1, near(1)],
    ]);
    expect(review.verdict).toBe("holds");
  });

  test("a missing sex is not a subgroup", () => {
    const reason = (people) => refitOf(reviewOf(people), "by-sex").reason;
    expect(reason(ofSex("", 3, 3))).toBe("sex is not recorded");
    expect(reason([...ofSex("", 3, 3), ...ofSex("f", 3, 3)])).toBe("the cases are all of one sex");
  });

  test("other windows and other exposures stay out of them", () => {
    const people = twoDoses.map((person) => ({ ...person, doses: [0, 20, { code: "w", start: 38 }] }));
    const exposures = [
      { name: "v", codes: ["v"], windows: [RISK, { name: "late", from: 10, to: 11 }] },
      { name: "w", codes: ["w"], windows: [RISK] },
    ];
    const { terms } = refitOf(reviewOf(people, { exposures }), "by-dose");
    expect(terms.map(({ term }) => term)).toEqual(["v#1:risk", "v#2:risk"]);
  });
});

test("a review covers the monitor's start through its look, with the look's calibration", () => {
  const unobserved = { id: "u", periods: [[0, 20]], events: [50] };
  const people = [0, 1, 2, 3].flatMap((look) => casesInLook(look, 4, 1));
  const calibration = { status: "too-few-controls", controls: 6, usableControls: 2 };
  const review = reviewLook(monitorOf(), recordsOf([...people, unobserved]), { look: 2, calibration });
  expect(review).toMatchObject({
    main: { events: 10, targetEvents: 8 },
    exclusions: { notObserved: 1 },
    attributable: { events: near(8 * (1 - 1 / 12)) },
    calibration,
  });
  expect(review.diagnostics.find(({ check }) => check === "systematic-error").reason).toBe(
    "too few negative controls are usable",
  );
});

describe("events by day since the dose", () => {
  test.each([
    [9, 55],
    [29, 62],
    [400, 363],
  ])("with a window to day %i they run from day -28 to day %i", (to, last) => {
    const { sinceDose } = reviewOf(some(2, [5]), exposed({ windows: [{ ...RISK, to }] }));
    expect([sinceDose[0].from, sinceDose.at(-1).to]).toEqual([-28, last]);
  });

  test("each case's events are counted from its own doses", () => {
    const { sinceDose } = reviewOf([...some(1, [5]), ...some(2, [22], [10, 20])]);
    expect(sinceDose.filter(({ events }) => events > 0)).toMatchObject([
      { from: 2, events: 2 },
      { from: 5, events: 1 },
    ]);
  });

  test("a day counts once, towards the latest dose of the exposure if that is recent, and else the next", () => {
    const doses = [30, 50, 120, { code: "w", start: 60 }];
    const people = [{ periods: [[0, 199]], doses, events: [1, 2, 49, 50, 61, 105, 106, 175, 176] }];
    const exposures = ["v", "w"].map((name) => ({ name, codes: [name], windows: [RISK] }));
    const analysis = { ...monitorOf({ every: "200 days" }), study: studyOf({ exposures }) };
    const { sinceDose } = reviewLook(analysis, recordsOf(people), { look: 1 });
    expect(sinceDose.filter(({ events }) => events > 0).map(({ from, events }) => [from, events])).toEqual([
      [-28, 1],
      [-14, 1],
      [0, 1],
      [11, 1],
      [19, 1],
      [55, 2],
    ]);
    // Day 5 comes after each of three doses, and 8 events fell on the 190 days outside w's window.
    expect(sinceDose.find(({ from }) => from === 5).expectedEvents).toEqual(near((3 * 8) / 190));
  });
});
