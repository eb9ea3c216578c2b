/**
 * A monitor's looks and digests, worked out on the threads. Each negative control is cut out of the monitor's records,
 * and known by a hash of all that its fit will see, so monitors share a fit only if they would have made the same one.
 */
import { isDeepStrictEqual } from "node:util";
import { serialize } from "node:v8";
import { LRUCache } from "lru-cache";
import { VERSION } from "../package.js";
import { type Day, FAR_FUTURE, FAR_PAST } from "../stats/day.js";
import type { Counted } from "../stats/denominators/at-risk.js";
import type { Denominators } from "../stats/denominators/question.js";
import { outcomesOf } from "../stats/fit/models.js";
import type { ControlFindings } from "../stats/fit/systematic-error.js";
import type { ProfilePoints } from "../stats/fit/tabled-profile.js";
import type { Look, LookTests } from "../stats/looks/look.js";
import { analysesOf, hasControls, partOf, partsOf } from "../stats/sequential/analyses.js";
import { comparatorFor, controlStudies, type Protocol } from "../stats/sequential/monitor.js";
import { clipSoFar, lookThrough } from "../stats/sequential/schedule.js";
import { newCrossings } from "../stats/sequential/tests.js";
import type { Clip } from "../stats/timeline/case-series.js";
import { codeTest } from "../stats/timeline/code-set.js";
import { exposureSetsOf, relatedSetsOf } from "../stats/timeline/needs.js";
import type { Records } from "../stats/timeline/records.js";
import type { Study } from "../stats/timeline/study.js";
import { descendantsFor, distinctPeople, peopleByEventCode, subsetOf } from "../stats/timeline/subset.js";
import { type Call, inSharedMemory } from "../stats/work.js";
import type { DigestedLook } from "../store/tables.js";
import { inLanes } from "../work/lanes.js";
import type { Workers } from "../work/workers.js";
import { digestOfParts, lookDigest } from "./digest.js";
import { type Compared, type KnownControls, type StudyRecords, tasks } from "./look-tasks.js";
import { RULES_EDITION } from "./rules.js";
import type { PrintOf } from "./seals.js";

// Fits take under 1 KB each. Parts of digests are larger and cheaper, so they are kept apart, and push out no fit.
const MAX_FITS = 50_000;
const MAX_DIGEST_BYTES = 64 * 2 ** 20;
const LAST_SETS = 2;
const LOOKS_A_CALL = 16;
/** Of a longer restatement, most looks are taken in brief. */
const MOST_IN_FULL = 13;

/** A monitor's controls, each with its own records and its key. */
interface ControlSet {
  /** Of them all together. */
  readonly records: Records;
  readonly members: readonly StudyRecords[];
  readonly keys: readonly string[];
  readonly key: string;
}

type Cached<Value> = (key: string, make: () => Promise<Value>) => Promise<Value>;

/** Work that is under way is shared too, and goes on if it is pushed out. A failure is not kept. */
export function cached<Value>(maxSize: number, sizeOf: (value: Value) => number = () => 1): Cached<Value> {
  const cache = new LRUCache<string, { value: Value }, () => Promise<Value>>({
    maxSize,
    sizeCalculation: ({ value }) => sizeOf(value),
    ignoreFetchAbort: true,
    fetchMethod: async (_key, _stale, { context: make }) => ({ value: await make() }),
  });
  return async (key, make) => (await cache.forceFetch(key, { context: make })).value;
}

/** What the monitors of a round have worked out about their controls. */
export class SharedFits {
  readonly profile = cached<ProfilePoints | undefined>(MAX_FITS);
  readonly findings = cached<ControlFindings>(MAX_FITS / 5);
  readonly digestPart = cached<Uint8Array>(MAX_DIGEST_BYTES, ({ length }) => length + 1024);
  readonly prints = cached<Int32Array>(MAX_FITS / 50);
  private readonly lastSets: { readonly given: unknown; readonly set: ControlSet }[] = [];

  /** Monitors with the same controls follow each other, and comparing records costs less than cutting and hashing them. */
  controlSet(records: Records, studies: readonly Study[], target: string, from: Day, through: Day): ControlSet {
    const given = [JSON.stringify([studies, target, from, through]), records];
    const known = this.lastSets.find((last) => isDeepStrictEqual(last.given, given));
    if (known) return known.set;
    const cutOut = cutterOf(records, from, through);
    const members = studies.map((study) => ({ study, records: cutOut([study]) }));
    const keys = members.map((each) => digestOfParts(JSON.stringify([each.study, target]), serialize(each.records)));
    const set = { records, members, keys, key: digestOfParts(...keys) };
    if (this.lastSets.unshift({ given, set }) > LAST_SETS) this.lastSets.pop();
    return set;
  }
}

const countsKeys = new WeakMap<Denominators, string>();

/** Comparators read a control against the population, so its key must tell which. */
function withCounts({ records, members, keys, key }: ControlSet, denominators: Denominators): ControlSet {
  const { question, attributes, groups, observed, changes } = denominators;
  const ofCounts =
    countsKeys.get(denominators) ?? digestOfParts(JSON.stringify([question, attributes, groups]), observed, ...changes);
  countsKeys.set(denominators, ofCounts);
  return {
    records,
    members: members.map((member) => ({ ...member, records: { ...member.records, denominators } })),
    keys: keys.map((each) => each + ofCounts),
    key: key + ofCounts,
  };
}

export class Fitting {
  private readonly protocol: Protocol;
  private readonly records: Counted;
  private readonly controls: ControlSet | undefined;

  constructor(
    private readonly workers: Pick<Workers, "run"> & Partial<Pick<Workers, "threads">>,
    private readonly shared: SharedFits,
    protocol: Protocol,
    records: Counted,
    /** If the records were read for the looks up to this one. */
    lastLook?: number,
  ) {
    const { study, surveillance } = protocol;
    const controls = controlStudies(protocol);
    const through = lastLook === undefined ? FAR_FUTURE : lookThrough(surveillance, lastLook);
    this.protocol = { study, surveillance };
    this.records = records;
    const { population, denominators, lastDay } = records;
    // Records that were counted may hold everyone, and each call would copy them.
    if (controls.length === 0 && !denominators) return;
    const isCompared = Boolean(denominators && surveillance.comparators?.length);
    const from = isCompared ? FAR_PAST : surveillance.start;
    const cutOut = cutterOf(records, from, through);
    this.records = { ...cutOut([study]), population, ...(denominators && { denominators, lastDay }) };
    if (controls.length === 0) return;
    const set = shared.controlSet(cutOut(controls), controls, surveillance.target, from, through);
    this.controls = denominators && isCompared ? withCounts(set, denominators) : set;
  }

  async *looksAfter(previous: LookTests | undefined, last: number): AsyncGenerator<DigestedLook> {
    for (let latest = previous; (latest?.look ?? 0) < last; ) {
      const look = await this.look(latest);
      yield look;
      latest = look;
    }
  }

  /** The look after `previous`. */
  async look(previous?: LookTests): Promise<DigestedLook> {
    const fit = (controls?: KnownControls) => tasks.fitLook(this.protocol, this.records, previous, controls);
    return this.withDigest((previous?.look ?? 0) + 1, fit);
  }

  /**
   * The looks of `looksAfter`, fitted side by side. Diagnostics, controls and digests cost many times what the tests do, so
   * a long path has them only at its last look and where a test crosses a boundary. The rest are taken in brief: each has
   * its print for a digest, and the bias that its controls showed in the look as it is `known`.
   */
  async refit(
    previous: LookTests | undefined,
    last: number,
    known: readonly Look[],
    printOf: PrintOf,
  ): Promise<DigestedLook[]> {
    const { workers, protocol } = this;
    const records = inSharedMemory(this.records);
    const { threads = 1 } = workers;
    const done = previous?.look ?? 0;
    const numbers = Array.from({ length: last - done }, (_, at) => done + 1 + at);
    const isBrief = (look: number): boolean => look < last && numbers.length > MOST_IN_FULL;
    // Twice as many lanes as threads, so that no thread waits for its next look.
    const fits = await inLanes(2 * threads, numbers, async (look) => {
      if (!isBrief(look)) return this.withDigest(look, (controls) => tasks.measure(protocol, records, look, controls));
      const controls = this.calibrationsIn(known[look - 1]) ?? (await this.findings(look));
      const measured = await workers.run(tasks.measureInBrief(protocol, records, look, controls));
      return { measured, dataDigest: printOf(look) };
    });
    const measured = fits.map((each) => each.measured);
    const looks = await workers.run(tasks.decide(protocol.surveillance, previous, measured));
    // Only now is it known which looks an alert may quote.
    return inLanes(threads, [...looks.entries()], async ([at, look]) => {
      const before = looks[at - 1] ?? previous;
      const warns = partsOf(look).some(([, part]) => part.diagnostics);
      const isQuoted = warns || (isBrief(look.look) && newCrossings(look, before).length > 0);
      return isQuoted ? this.look(before) : { ...look, dataDigest: fits[at].dataDigest };
    });
  }

  /** Undefined if the tests themselves rest on the controls, or an analysis has no calibration in this look. */
  private calibrationsIn(look: Look): KnownControls | undefined {
    const { surveillance } = this.protocol;
    const found = analysesOf(surveillance)
      .filter(hasControls)
      .map((analysis) => [analysis.name, partOf(look, analysis)?.calibration]);
    const serve = this.controls && !surveillance.calibrated && found.every(([, calibration]) => calibration);
    return serve ? Object.fromEntries(found) : undefined;
  }

  /** For the looks up to `last`. */
  async prints(last: number): Promise<PrintOf> {
    const { workers, shared, protocol, records, controls } = this;
    const { start, every, dataLagDays } = protocol.surveillance;
    const make = (of: Records): Promise<Int32Array> => workers.run(tasks.recordPrints(protocol.surveillance, of, last));
    const hierarchies = [records, controls?.records].map(
      (of) => of?.descendants && [...of.descendants].map(([code, below]) => [code, below.toSorted()]).sort(),
    );
    const studies = controls?.members.map(({ study }) => study);
    const basis = digestOfParts(
      JSON.stringify([VERSION, RULES_EDITION, protocol, studies, hierarchies, records.lastDay]),
    );
    const schedule = JSON.stringify([start, every, dataLagDays, last]);
    const byLook = await Promise.all([
      make(records),
      ...(controls ? [shared.prints(controls.key + schedule, () => make(controls.records))] : []),
    ]);
    return (look) => digestOfParts(basis, `${look}`, ...byLook.map((each) => each.subarray(2 * look - 2, 2 * look)));
  }

  /** How many of these looks, from the first on, still have their data. It fits nothing. */
  async countUnchanged(looks: readonly Pick<DigestedLook, "look" | "dataDigest">[]): Promise<number> {
    for (let from = 0; from < looks.length; from += LOOKS_A_CALL) {
      const clips = looks
        .slice(from, from + LOOKS_A_CALL)
        .map(({ look }) => clipSoFar(this.protocol.surveillance, look));
      const own = await this.workers.run(tasks.digestAnalyses(this.protocol, this.records, clips));
      for (const [at, clip] of clips.entries()) {
        const digest = lookDigest(this.protocol, own[at], await this.digestPartOfControls(clip));
        if (digest !== looks[from + at].dataDigest) return from + at;
      }
    }
    return looks.length;
  }

  private async withDigest<Result extends { readonly digestPart: Uint8Array }>(
    look: number,
    fit: (controls?: KnownControls) => Call<Result>,
  ): Promise<Omit<Result, "digestPart"> & { dataDigest: string }> {
    const clip = clipSoFar(this.protocol.surveillance, look);
    const [controls, ofControls] = await Promise.all([this.findings(look), this.digestPartOfControls(clip)]);
    const { digestPart, ...result } = await this.workers.run(fit(controls));
    return { ...result, dataDigest: lookDigest(this.protocol, digestPart, ofControls) };
  }

  private async digestPartOfControls(clip: Clip): Promise<Uint8Array> {
    const { controls } = this;
    if (!controls) return new Uint8Array();
    const make = (): Promise<Uint8Array> => this.workers.run(tasks.digestControls(controls.members, clip));
    return this.shared.digestPart(controls.key + JSON.stringify(clip), make);
  }

  private async findings(look: number): Promise<KnownControls | undefined> {
    const { workers, controls, records } = this;
    const { study, surveillance } = this.protocol;
    if (!controls) return undefined;
    const clip = clipSoFar(surveillance, look);
    const strata = surveillance.comparators?.length
      ? await workers.run(tasks.chooseStrata({ study, records }, clip))
      : [];
    const found = analysesOf(surveillance)
      .filter(hasControls)
      .map(async (analysis) => {
        const comparator = comparatorFor(surveillance, analysis);
        return [analysis.name, await this.findingsBy(controls, clip, comparator && { comparator, strata })];
      });
    return Object.fromEntries(await Promise.all(found));
  }

  private findingsBy(controls: ControlSet, clip: Clip, compared: Compared | undefined): Promise<ControlFindings> {
    const { workers, shared } = this;
    const when = JSON.stringify(clip) + (compared ? digestOfParts(JSON.stringify(compared)) : "");
    const profileOf = (control: StudyRecords, at: number): Promise<ProfilePoints | undefined> =>
      shared.profile(controls.keys[at] + when, () =>
        workers.run(tasks.fitControl(control, clip, this.protocol.surveillance.target, compared)),
      );
    return shared.findings(controls.key + when, async () =>
      workers.run(tasks.weighControls(await Promise.all(controls.members.map(profileOf)))),
    );
  }
}

/** Cuts out the people who can be cases of some studies. Another outcome's cases may have their events on other dates. */
function cutterOf(records: Records, from: Day, through: Day): (studies: readonly Study[]) => Records {
  const owners = peopleByEventCode(records, from, through);
  const exposures = new Uint8Array(records.codes.length).fill(1);
  const attributes = [...records.attributes.keys()].sort();
  return (studies) => {
    const outcomes = studies.flatMap(outcomesOf);
    const eventSets = [...outcomes, ...outcomes.flatMap(relatedSetsOf)];
    const sets = [
      ...eventSets,
      ...studies.flatMap((study) => [...exposureSetsOf(study), ...(study.prior?.classes ?? [])]),
    ];
    const makesCase = records.codes.map(codeTest(outcomes, records.descendants));
    const events = Uint8Array.from(records.codes.map(codeTest(eventSets, records.descendants)), Number);
    const people = distinctPeople(
      owners.filter((_, code) => makesCase[code]),
      records.birth.length,
    );
    const own = subsetOf(records, { people, events, exposures, attributes });
    return { ...own, descendants: descendantsFor(sets, records.descendants) };
  };
}
