/**
 * A monitor's looks and digests, worked out on the threads. Each negative control is cut out of the monitor's records,
 * and known by a hash of all that its fit will see, so monitors share a fit only if they would have made the same one.
 */
import { createHash } from "node:crypto";
import { serialize } from "node:v8";
import { type Day, FAR_FUTURE } from "../stats/day.js";
import type { ControlFindings } from "../stats/fit/systematic-error.js";
import type { ProfilePoints } from "../stats/fit/tabled-profile.js";
import type { LookTests } from "../stats/looks/look.js";
import { outcomesOf } from "../stats/models/table.js";
import { type Analysis, controlStudies } from "../stats/sequential/monitor.js";
import { clipSoFar, lookThrough } from "../stats/sequential/schedule.js";
import type { Clip } from "../stats/timeline/case-series.js";
import { codeTest } from "../stats/timeline/code-set.js";
import type { Records } from "../stats/timeline/records.js";
import type { Study } from "../stats/timeline/study.js";
import { descendantsFor, distinctPeople, peopleByEventCode, subsetOf } from "../stats/timeline/subset.js";
import type { DigestedLook } from "../store/tables.js";
import type { Workers } from "../threads/workers.js";
import { digestOfParts } from "./digest.js";
import { type Subject, tasks } from "./look-tasks.js";

// Fits take under 1 KB each. Parts of digests are larger and cheaper, so they are kept apart, and push out no fit.
const MAX_FITS = 50_000;
const MAX_DIGEST_BYTES = 64 * 2 ** 20;
const LOOKS_A_CALL = 16;

/** Results by key, those under way included. Past the limit, the least recently used go. */
export class Kept<Value> {
  private readonly entries = new Map<string, { readonly value: Promise<Value>; size: number }>();
  private size = 0;

  constructor(
    private readonly limit: number,
    private readonly sizeOf: (value: Value) => number = () => 1,
  ) {}

  get(key: string, make: () => Promise<Value>): Promise<Value> {
    const { entries } = this;
    const known = entries.get(key);
    const entry = known ?? { value: make(), size: 0 };
    entries.delete(key);
    entries.set(key, entry);
    if (known) return known.value;
    entry.value.then(
      (value) => {
        if (entries.get(key) !== entry) return;
        entry.size = this.sizeOf(value);
        this.size += entry.size;
        for (const [oldest, { size }] of entries) {
          if (this.size <= this.limit || oldest === key) break;
          entries.delete(oldest);
          this.size -= size;
        }
      },
      // Whoever asked gets the error, and whoever asks next tries again.
      () => entries.get(key) === entry && entries.delete(key),
    );
    return entry.value;
  }
}

/** What the monitors of a round have worked out about their controls. */
export class SharedFits {
  readonly profiles = new Kept<ProfilePoints | undefined>(MAX_FITS);
  readonly findings = new Kept<ControlFindings>(MAX_FITS / 5);
  readonly digestParts = new Kept<Uint8Array>(MAX_DIGEST_BYTES, ({ length }) => length + 1024);
}

const hashOf = (...parts: (string | Uint8Array)[]): string =>
  parts.reduce((hash, part) => hash.update(part), createHash("sha256")).digest("base64");

export class Fitting {
  private readonly analysis: Analysis;
  private readonly own: Subject;
  private readonly controls: readonly Subject[];
  private readonly keys: readonly string[];
  private readonly keyOfAll: string;

  constructor(
    private readonly workers: Pick<Workers, "run">,
    private readonly shared: SharedFits,
    analysis: Analysis,
    records: Records,
    /** If the records were read for the looks up to this one. */
    lastLook?: number,
  ) {
    const { study, surveillance } = analysis;
    const controls = controlStudies(analysis);
    const through = lastLook === undefined ? FAR_FUTURE : lookThrough(surveillance, lastLook);
    const [own, ...others] =
      controls.length > 0 ? cutOut(records, [study, ...controls], surveillance.start, through) : [{ study, records }];
    this.analysis = { study, surveillance };
    this.own = { study, records: { ...own.records, population: records.population } };
    this.controls = others;
    this.keys = others.map((each) =>
      hashOf(JSON.stringify([each.study, surveillance.target]), serialize(each.records)),
    );
    this.keyOfAll = hashOf(...this.keys);
  }

  /** The look after `previous`. */
  async look(previous?: LookTests): Promise<DigestedLook> {
    const clip = clipSoFar(this.analysis.surveillance, (previous?.look ?? 0) + 1);
    const [findings, ofControls] = await Promise.all([this.findings(clip), this.digestPartOfControls(clip)]);
    const call = tasks.fitLook(this.analysis, this.own.records, previous, findings);
    const { digestPart, ...look } = await this.workers.run(call);
    return { ...look, dataDigest: digestOfParts([digestPart, ofControls]) };
  }

  /** How many of these looks, from the first on, still have their data. It fits nothing. */
  async countUnchanged(looks: readonly Pick<DigestedLook, "look" | "dataDigest">[]): Promise<number> {
    for (let from = 0; from < looks.length; from += LOOKS_A_CALL) {
      const clips = looks
        .slice(from, from + LOOKS_A_CALL)
        .map(({ look }) => clipSoFar(this.analysis.surveillance, look));
      const own = await this.workers.run(tasks.digestParts([this.own], clips));
      for (const [at, clip] of clips.entries()) {
        const digest = digestOfParts([own[at], await this.digestPartOfControls(clip)]);
        if (digest !== looks[from + at].dataDigest) return from + at;
      }
    }
    return looks.length;
  }

  private async digestPartOfControls(clip: Clip): Promise<Uint8Array> {
    if (this.controls.length === 0) return new Uint8Array();
    const make = async (): Promise<Uint8Array> => (await this.workers.run(tasks.digestParts(this.controls, [clip])))[0];
    return this.shared.digestParts.get(this.keyOfAll + JSON.stringify(clip), make);
  }

  private async findings(clip: Clip): Promise<ControlFindings | undefined> {
    const { workers, shared, controls, keys } = this;
    if (controls.length === 0) return undefined;
    const when = JSON.stringify(clip);
    const profileOf = (control: Subject, at: number): Promise<ProfilePoints | undefined> =>
      shared.profiles.get(keys[at] + when, () =>
        workers.run(tasks.fitControl(control, clip, this.analysis.surveillance.target)),
      );
    return shared.findings.get(this.keyOfAll + when, async () =>
      workers.run(tasks.weighControls(await Promise.all(controls.map(profileOf)))),
    );
  }
}

/** For each study, only the people who can be its cases. Another outcome's cases may have its events on other dates. */
function cutOut(records: Records, studies: readonly Study[], from: Day, through: Day): Subject[] {
  const owners = peopleByEventCode(records, from, through);
  const exposures = new Uint8Array(records.codes.length).fill(1);
  const attributes = [...records.attributes.keys()].sort();
  return studies.map((study) => {
    const outcomes = outcomesOf(study);
    const sets = [...outcomes, ...study.exposures, ...(study.prior?.classes ?? [])];
    const events = Uint8Array.from(records.codes.map(codeTest(outcomes, records.descendants)), Number);
    const people = distinctPeople(
      owners.filter((_, code) => events[code]),
      records.birth.length,
    );
    const own = subsetOf(records, { people, events, exposures, attributes });
    return { study, records: { ...own, descendants: descendantsFor(sets, records.descendants) } };
  });
}
