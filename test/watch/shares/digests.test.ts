import { expect, test } from "vitest";
import { z } from "zod";
import { itemOf, shapesOf, withoutDefaults } from "../../../src/config/defaults.js";
import { monitorSchema } from "../../../src/config/monitor.js";
import { selectCases } from "../../../src/stats/timeline/case-series.js";
import { changedKeys } from "../../../src/watch/definitions.js";
import { commonAnalysis } from "../../../src/watch/shares/analysis.js";
import { digestOf } from "../../../src/watch/shares/signing.js";
import { dataDigest } from "../../support/digest.js";
import { recordsOf, writtenMonitor } from "../../support/records.js";

type Changes = Record<string, unknown>;

/** The usual monitor with each path set to its value. A step into a list goes to its first item. */
function monitorWith(changes: Changes) {
  const written = structuredClone(writtenMonitor());
  written.study.model = { kind: "standard" };
  for (const [path, value] of Object.entries(changes)) {
    const steps = path.split(".");
    const into = (mapping, step) => {
      mapping[step] ??= {};
      return [mapping[step]].flat()[0];
    };
    steps.slice(0, -1).reduce(into, written)[steps.at(-1)] = structuredClone(value);
  }
  return monitorSchema.parse(written);
}

const shareDigest = (monitor) => digestOf(commonAnalysis(monitor));

const WINDOWS = [{ name: "during", from: 0, to: 0 }];
const OTHERS = { "study.otherExposures": { windows: WINDOWS } };
const PRIOR = { ...OTHERS, "study.prior": { kind: "normal", variance: 1, classes: [{ name: "c", codes: ["w"] }] } };
const CUMULATIVE = { "surveillance.accumulate": "cumulative" };
const MAX_SPRT = { ...CUMULATIVE, "surveillance.maxSprt": { alpha: 0.05, maxEvents: 90 } };
const CONTROLS = { ...CUMULATIVE, negativeControls: [..."abcdfghijk"].map((code) => ({ codes: [code] })) };
const GUARDED = { "study.model": { kind: "guarded" } };
const RATIO = { "study.model": { kind: "outcome-ratio", comparator: { codes: ["c"] } } };

const PINNED: Record<string, Changes> = {
  plain: {},
  "empty keys": { "study.observation": {}, "study.age": {}, "study.calendar": {}, "study.interactions": [] },
  guarded: { ...GUARDED, ...MAX_SPRT, ...CONTROLS, "surveillance.earlyWarning": true, "surveillance.calibrated": true },
  subgroup: {
    "study.outcome.washoutDays": 7,
    "study.observation": { from: "1970-01-05", maxAgeDays: 90, minPriorDays: 0, where: { sex: ["male"] } },
    "study.exposures.gapDays": 0,
    "study.exposures.windows.to": "indefinite",
    "study.age": { cutsDays: [20] },
    "study.season": { cuts: ["01-01", "02-01"] },
    "study.calendar": { knots: ["1970-01-10", "1970-02-20"] },
    "surveillance.every": "1 month",
  },
  prior: { ...PRIOR, "study.cases": "exposed" },
  ratio: RATIO,
  semiparametric: {
    "study.model": "semiparametric",
    "study.exposures.byDose": true,
    "surveillance.target": "v#1:risk",
  },
  dependence: { "study.model": "positive-dependence" },
};

const RECORDS = recordsOf([
  { sex: "male", periods: [[0, 79]], doses: [10, { code: "w", start: 12, end: 30 }], events: [15, 18, 60] },
  { sex: "female", death: 50, periods: [[0, 50]], doses: [40], events: [30, { code: "c", day: 45 }] },
]);

// Release 2 gave these: the share's analysis digest, and the data digest of RECORDS. Sites and stores hold such digests,
// so a failure here is never mended by changing them.
const RELEASED: Record<string, [string, string]> = {
  plain: [
    "415befeac6890c29777229a9a719e88a47b893f82bcc10e8034e57541f16235c",
    "942bfefea367f2b527806010f399b4115e19cd98055176ea78641c435bc4a530",
  ],
  "empty keys": [
    "415befeac6890c29777229a9a719e88a47b893f82bcc10e8034e57541f16235c",
    "942bfefea367f2b527806010f399b4115e19cd98055176ea78641c435bc4a530",
  ],
  guarded: [
    "c2908af6708856cdba28e1e5264f9f58e86259332433853905571005d47dc8b7",
    "ce9a2f3856e51c083846abaa0edcd210a8e0c6eec0a28e3e896c468f3fa67eaa",
  ],
  subgroup: [
    "e2346119d01152a4e27a77a330662145d5ad8d9587fb5af85bd871c711863e3a",
    "45f469af4352dd45e2f362fbd952b5705622093d6e1154d62f2acb4240bf8f1d",
  ],
  prior: [
    "ce0a336f17aed6a383cfcd92e2d0b344fa67673a9b912fbd831e6d48b236d399",
    "cf43a5baad83c247b0e9a012662639b8944de15f1694f817149ca770de9346fe",
  ],
  ratio: [
    "a51c187b35bb36ed46546c3ff8017f9d9b641fe44e0691bd1f3523a7f2c959b0",
    "4a6d11523523abf811802a53ae52546a96d69e28a1a7f8f67e407d4d56368637",
  ],
  semiparametric: [
    "e1579b6825a3121cb0938d952c9f060abbda86c57b76cf9df38834953d3586c9",
    "942bfefea367f2b527806010f399b4115e19cd98055176ea78641c435bc4a530",
  ],
  dependence: [
    "1789d7f160f919198382fadd4496ddc2d58f70bc30a5c4f29512a86e187a070b",
    "942bfefea367f2b527806010f399b4115e19cd98055176ea78641c435bc4a530",
  ],
};

test.each(Object.keys(PINNED))("the digests of a monitor are those of release 2: %s", (name) => {
  const monitor = monitorWith(PINNED[name]);
  expect([shareDigest(monitor), dataDigest(selectCases(RECORDS, monitor.study))]).toEqual(RELEASED[name]);
});

/** The path of every key that a monitor can have, with its schema. */
function keysOf(schema, path = ""): [string, z.ZodType][] {
  const item = itemOf(schema);
  if (item) return keysOf(item, path);
  return shapesOf(schema)
    .flatMap(Object.entries)
    .flatMap(([key, field]) => [[path + key, field], ...keysOf(field, `${path}${key}.`)]);
}

const KEYS = new Map(keysOf(monitorSchema));

test("a key that is spelt out at its default is no change, nor is a flag that is off", () => {
  const plain = monitorWith({});
  const present = /^(study|surveillance|study\.(outcome|observation|exposures|exposures\.windows))\.\w+$/;
  const same = [...KEYS].flatMap(([path, field]) => {
    if (
      !present.test(path) ||
      !field.safeParse(undefined).success ||
      path.match(/(codes|exposures|accumulate|sprt|cusum)$/)
    )
      return [];
    const absent = field.parse(undefined);
    const isOff = field.safeParse(false).success && field.parse(false) === absent;
    return [[path, isOff ? false : absent]];
  });
  expect(Object.fromEntries(same)).toMatchObject({ "study.outcome.washoutDays": 0, "surveillance.calibrated": false });
  for (const [path, value] of same) {
    const spelt = monitorWith({ [path]: value });
    expect([path, changedKeys(plain, spelt), shareDigest(spelt)]).toEqual([path, [], shareDigest(plain)]);
  }
});

test("whatever the kind of a new key, it shows only where it differs from its default", () => {
  const rule = z.object({ days: z.number().default(3) });
  const keys = z.object({
    count: z.number().default(0),
    on: z.boolean().default(true),
    list: z.array(z.string()).default(["a"]),
    rule: rule.optional(),
    filled: rule.prefault({}),
  });
  const schema = z.object({ items: z.array(keys) });
  const left = (item) => withoutDefaults(schema, schema.parse({ items: [item] })).items[0];
  expect(left({})).toStrictEqual({});
  expect(left({ count: 0, on: true, list: ["a"], rule: undefined, filled: { days: 3 } })).toStrictEqual({});
  const set = { count: 1, on: false, list: [], rule: {}, filled: { days: 4 } };
  expect(left(set)).toStrictEqual(set);
});

/** These change no look. */
const FREE = ["id", "title", "surveillance.end", "surveillance.earlyWarning"];
/** These may come and go, as test/stats/comparators/looks.test.ts shows. */
const SWITCHED = ["selfControlled", "denominators", "comparators.name", "comparators.kind"].map(
  (key) => `surveillance.${key}`,
);
/** These restate the looks, and are tested with programmes; and where codes were written. */
const ELSEWHERE = /^otherProducts\.|\.fromList$/;
/** These change a site's analysis, and are the site's to choose. */
const SITES_OWN = /^source$|\.(codes|codePrefixes|descendants|descendantsOf|exclude[A-Z]\w+)$/;
/** No monitor may have these, or what is under them. */
const REFUSED: Record<string, Changes> = {
  "study.age.quantiles": { "study.age.quantiles": 4 },
  "study.prior.relatedOutcomes": { ...PRIOR, "study.prior.relatedOutcomes": [{ codes: ["r"] }] },
  "study.model.bootstrap": { "study.model": { kind: "event-dependent-exposure", bootstrap: {} } },
};

const SECOND = {
  "study.exposures": ["w", "v"].map((name) => ({ name, codes: [name], windows: [{ ...WINDOWS[0], name: "risk" }] })),
};
const comparing = (keys: Changes) => ({ "surveillance.comparators": [{ name: "c", ...keys }] });
const LATER = comparing({ kind: "concurrent", against: { from: 20, to: 30 } });
const PAST = comparing({ kind: "historical", from: "1967-01-01", to: "1969-12-31" });
const RATES = comparing({ kind: "historical", rates: [{ per100000: 1 }] });
const ONE_CONTROL = { negativeControls: [{ codes: ["n"] }] };
const codeChanges = (path: string, given: Changes = {}) => ({
  [`${path}.codes`]: [["z"], given],
  [`${path}.codePrefixes`]: [["z"], given],
  [`${path}.descendants`]: [true, given],
  ...Object.fromEntries(
    ["descendantsOf", "excludeCodes", "excludeCodePrefixes", "excludeDescendantsOf"].map((key) => [
      `${path}.${key}`,
      [["z"], given],
    ]),
  ),
});
const rowChanges = (path: string, given: Changes = {}) => ({
  ...codeChanges(path, given),
  [`${path}.where`]: [{ setting: ["inpatient"] }, given],
});
const nearbyChanges = (path: string, given = { [path]: [{ codes: ["x"], from: 0, to: 5 }] }) => ({
  ...rowChanges(path, given),
  [`${path}.from`]: [-1, given],
  [`${path}.to`]: [6, given],
});
const ONSET = { "study.outcome.onset": { codes: ["s"], withinDays: 3 } };
const COMPARED = { "study.exposures.comparison": { from: 50, to: 60 } };
const windowChanges = (path: string, given: Changes) => ({
  [`${path}.windows.name`]: ["other", given],
  [`${path}.windows.from`]: [-1, given],
  [`${path}.windows.to`]: [5, given],
  [`${path}.windows.fromAnchor`]: ["end", given],
  [`${path}.windows.toAnchor`]: ["end", given],
});

/** For each key: another value, and what the monitor needs in order to take it. */
const CHANGES: Record<string, [value: unknown, given?: Changes]> = {
  source: ["claims"],
  ...rowChanges("study.outcome"),
  "study.outcome.cleanWindowDays": [1],
  ...nearbyChanges("study.outcome.exclude"),
  ...nearbyChanges("study.outcome.require"),
  ...rowChanges("study.outcome.onset", ONSET),
  "study.outcome.onset.withinDays": [4, ONSET],
  "study.observation.minAge": ["1 month"],
  "study.observation.maxAge": ["1 year"],
  "study.outcome.events": ["first"],
  "study.outcome.washoutDays": [1],
  "study.observation.from": ["1970-01-01"],
  "study.observation.to": ["1970-01-01"],
  "study.observation.minAgeDays": [1],
  "study.observation.maxAgeDays": [0],
  "study.observation.minPriorDays": [1],
  "study.observation.where": [{ codes: [""] }],
  "study.exposures.name": ["x", SECOND],
  ...rowChanges("study.exposures"),
  ...rowChanges("study.exposures.doseAmong", { "study.exposures.doseAmong": { codes: ["w"] } }),
  "study.exposures.doses": [[2]],
  "study.exposures.exceptDoses": [[2]],
  "study.exposures.comparison.from": [51, COMPARED],
  "study.exposures.comparison.to": [61, COMPARED],
  "study.exposures.minIntervalDays": [3],
  "study.strata": [["sex"], GUARDED],
  "study.model.vaccineesOnly": [true, GUARDED],
  "study.age.cuts": [["1 month"]],
  "study.age.knots": [["1 month", "1 year"]],
  ...windowChanges("study.exposures", SECOND),
  "study.exposures.byDose": [true, SECOND],
  "study.exposures.by": ["sex", SECOND],
  "study.exposures.gapDays": [0],
  "study.exposures.cumulativeDays": [30],
  "study.interactions": [[["v", "w"]], SECOND],
  "study.age.cutsDays": [[9]],
  "study.age.knotsDays": [[9, 99]],
  "study.season.cuts": [["01-01", "07-01"]],
  "study.season.knots": [["01-01", "04-01", "07-01", "10-01"]],
  "study.calendar.cuts": [["1970-02-01"]],
  "study.calendar.knots": [["1970-02-01", "1970-03-01"]],
  "study.cases": ["exposed"],
  "study.model.kind": ["semiparametric"],
  "study.model.axis": ["calendar", { "study.model.kind": "semiparametric" }],
  "study.model.fatalWithinDays": [0, GUARDED],
  "study.model.attributes": [["sex"], { "study.model.kind": "positive-dependence" }],
  "study.model.withinDays": [2, { "study.model": { kind: "clustered", withinDays: 1 } }],
  ...codeChanges("study.model.comparator", RATIO),
  "study.model.comparator.events": ["first", RATIO],
  "study.model.comparator.washoutDays": [1, RATIO],
  ...windowChanges("study.otherExposures", OTHERS),
  "study.otherExposures.gapDays": [0, OTHERS],
  "study.prior.kind": ["laplace", PRIOR],
  "study.prior.variance": [2, PRIOR],
  "study.prior.classVariance": [2, PRIOR],
  "study.prior.classes.name": ["d", PRIOR],
  ...codeChanges("study.prior.classes", PRIOR),
  "surveillance.start": ["1970-01-02"],
  "surveillance.every": ["41 days"],
  "surveillance.dataLagDays": [1],
  "surveillance.target": ["w:risk", SECOND],
  "surveillance.accumulate": ["cumulative"],
  "surveillance.calibrated": [true, CONTROLS],
  "surveillance.decidedBy": ["c", LATER],
  "surveillance.comparators.against.from": [21, LATER],
  "surveillance.comparators.against.to": [31, LATER],
  "surveillance.comparators.from": ["1968-01-01", PAST],
  "surveillance.comparators.to": ["1968-12-31", PAST],
  "surveillance.comparators.rates.ageFrom": [18, RATES],
  "surveillance.comparators.rates.ageTo": [64, RATES],
  "surveillance.comparators.rates.month": [1, RATES],
  "surveillance.comparators.rates.attributes": [{ sex: "male" }, RATES],
  "surveillance.comparators.rates.per100000": [2, RATES],
  "surveillance.sprt.relativeIncidence": [3],
  "surveillance.sprt.alpha": [0.01],
  "surveillance.sprt.beta": [0.1],
  "surveillance.cusum.relativeIncidence": [3],
  "surveillance.cusum.threshold": [3],
  "surveillance.maxSprt.threshold": [4, { ...CUMULATIVE, "surveillance.maxSprt": { threshold: 3, maxEvents: 90 } }],
  "surveillance.maxSprt.alpha": [0.01, MAX_SPRT],
  "surveillance.maxSprt.spending": [5, MAX_SPRT],
  "surveillance.maxSprt.minEvents": [2, MAX_SPRT],
  "surveillance.maxSprt.maxEvents": [91, MAX_SPRT],
  ...codeChanges("negativeControls", ONE_CONTROL),
};

test("every key of a monitor is listed here, so that a new one must show what it does to the digests", () => {
  const paths = [...KEYS.keys()];
  const under = (path: string) => (other: string) => other.startsWith(`${path}.`);
  const isRefused = (path: string) => Object.keys(REFUSED).some((each) => path === each || under(each)(path));
  const leaves = paths.filter((path) => !paths.some(under(path)) && !isRefused(path) && !ELSEWHERE.test(path));
  expect(leaves.sort()).toEqual([...FREE, ...SWITCHED, ...Object.keys(CHANGES)].sort());
  for (const changes of Object.values(REFUSED))
    expect(() => monitorWith(changes)).toThrow(/"(quantiles|relatedOutcomes|model)"/);
  const free = monitorWith({ id: "other", title: "Other", "surveillance.end": "1999-01-01" });
  expect([changedKeys(monitorWith({}), free), shareDigest(free)]).toEqual([[], shareDigest(monitorWith({}))]);
});

test.each(Object.keys(CHANGES))("a change of %s is another analysis", (path) => {
  const [value, given = {}] = CHANGES[path];
  const [before, after] = [monitorWith(given), monitorWith({ ...given, [path]: value })];
  expect(changedKeys(before, after)).not.toEqual([]);
  expect(shareDigest(after) === shareDigest(before)).toBe(SITES_OWN.test(path));
});

test("sites may differ in the columns and values that pick out rows, but not in their subgroup", () => {
  const [ours, theirs] = [{ setting: ["inpatient"] }, { visit: ["9201"] }];
  const digests = (path: string) => [ours, theirs].map((where) => shareDigest(monitorWith({ [path]: where })));
  for (const path of ["study.outcome.where", "study.exposures.where"]) expect(new Set(digests(path)).size).toBe(1);
  expect(new Set(digests("study.observation.where")).size).toBe(2);
});

test.each([
  [
    { minAge: "6 weeks", maxAge: "14 weeks" },
    { minAgeDays: 42, maxAgeDays: 104 },
  ],
  [
    { minAge: "1 year", maxAge: "1 year" },
    { minAge: "12 months", maxAge: "23 months" },
  ],
])("two ways to write an age are one analysis: %j", (one, other) => {
  const [a, b] = [one, other].map((observation) => monitorWith({ "study.observation": observation }));
  expect([changedKeys(a, b), shareDigest(a)]).toEqual([[], shareDigest(b)]);
});
