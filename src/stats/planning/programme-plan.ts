/** Simulates a whole programme, for what no single monitor's plan shows: its false signals in all, and its false discoveries. */

import { InputError } from "../../errors.js";
import { eBHBySeason, isUndecided } from "../looks/discoveries.js";
import { Random } from "../numerics/random.js";
import { withOnly } from "../sequential/analyses.js";
import { eValueField, logEValueOf, type WithEValue } from "../sequential/e-value.js";
import { dueOn } from "../sequential/schedule.js";
import { type LookTests, testLook } from "../sequential/test-look.js";
import { alternativesOf, showsSignal } from "../sequential/tests.js";
import { asSimulated } from "../simulation/cases.js";
import { drawRecords, type Population } from "../simulation/population.js";
import type { Records } from "../timeline/records.js";
import type { Study } from "../timeline/study.js";
import { batch, defineTasks, inParts, type Work } from "../work.js";
import { type Characteristics, type Measured, meanOf, medianOf } from "./characteristics.js";
import { checkKeptLooks } from "./plan.js";
import { type Finite, lookCount } from "./runs.js";

export interface PlannedMember {
  readonly id: string;
  readonly season?: number;
  readonly study: Study;
  readonly surveillance: Finite;
  readonly population: Population;
}

export interface ProgrammeQuestion {
  readonly members: readonly PlannedMember[];
  readonly falseDiscoveryRate: number;
  /** Without it, what each monitor is set to detect, or else 2. */
  readonly effect?: number;
  readonly runs: number;
  readonly seed: number;
}

/** One monitor in one run. */
export interface Path {
  /** The first look at which any test signals; 0 if none does. */
  readonly signalLook: number;
  /** By look, as e-BH is given them. */
  readonly logEValues: readonly number[];
}

interface Findings {
  /** The mean number a programme. */
  readonly false: Measured;
  /** The mean over runs of the false ones' share. A run with no finding counts as 0. */
  readonly falseShare: Measured;
  /** The share of the true effects that are found. Null where there is none. */
  readonly power: Measured | null;
}

export interface ProgrammePlan extends Pick<ProgrammeQuestion, "runs" | "seed" | "falseDiscoveryRate"> {
  readonly monitors: readonly {
    readonly id: string;
    /** Expected with no effect. */
    readonly events: number;
    readonly targetEvents: number;
    readonly falseSignals: Measured;
    readonly relativeIncidence: number;
    readonly power: Measured;
    readonly medianDays: Characteristics["medianDays"];
  }[];
  /** With no effect anywhere, and then with one in some monitors. A finding counts if it arose at any look. */
  readonly programme: readonly {
    readonly trueEffects: number;
    readonly signals: Findings;
    readonly standOuts: Findings;
  }[];
}

const RUNS_A_CALL = 50;
const SHARE_WITH_EFFECT = 0.1;

export const tasks = defineTasks(import.meta.url, { simulatePaths });

export function pathOf(study: Study, written: Finite, records: Records): Path {
  // Simulated cases have no negative controls, and an early warning is no signal.
  const surveillance = withOnly({ ...written, calibrated: undefined }, []);
  const logEValues: number[] = [];
  let signalLook = 0;
  let latest: (LookTests & WithEValue) | undefined;
  for (let left = lookCount(surveillance); left > 0; left--) {
    const { tests, analyses } = testLook({ study, surveillance }, records, latest);
    latest = { ...tests, ...eValueField(surveillance, analyses, latest) };
    logEValues.push(isUndecided(latest) ? -Infinity : logEValueOf(surveillance, latest));
    if (signalLook === 0 && showsSignal(latest)) signalLook = latest.look;
  }
  return { signalLook, logEValues };
}

function simulatePaths(
  { study, surveillance, population }: PlannedMember,
  effect: number,
  seed: number,
  firstStream: number,
  runs: number,
): Path[] {
  const protocol = { study: asSimulated(study, population.kind), surveillance: withOnly(surveillance, []) };
  return Array.from({ length: runs }, (_, run) =>
    pathOf(
      protocol.study,
      surveillance,
      drawRecords(population, effect, new Random(seed, firstStream + run), protocol),
    ),
  );
}

/** Which monitors stand out on any day on which some monitor takes a look. `dueDays` are each monitor's. */
export function everStandOut(
  paths: readonly Path[],
  dueDays: readonly (readonly number[])[],
  rate: number,
  seasons: readonly (number | undefined)[] = paths.map(() => undefined),
): boolean[] {
  const ever = paths.map(() => false);
  const taken = paths.map(() => 0);
  for (const day of [...new Set(dueDays.flat())].sort((a, b) => a - b)) {
    const now = paths.map(({ logEValues }, at) => {
      if (dueDays[at][taken[at]] === day) taken[at]++;
      return logEValues[taken[at] - 1] ?? -Infinity;
    });
    eBHBySeason(now, seasons, rate).forEach(({ flagged }, at) => {
      ever[at] ||= flagged;
    });
  }
  return ever;
}

function findingsOf(
  runs: readonly { readonly isReal: readonly boolean[]; readonly found: readonly boolean[] }[],
): Findings {
  const counts = runs.map(({ isReal, found }) => {
    const count = (real: boolean): number => found.filter((is, at) => is && isReal[at] === real).length;
    return { right: count(true), wrong: count(false), real: isReal.filter(Boolean).length };
  });
  return {
    false: meanOf(counts.map(({ wrong }) => wrong)),
    falseShare: meanOf(counts.map(({ right, wrong }) => wrong / Math.max(1, right + wrong))),
    power: counts[0].real > 0 ? meanOf(counts.map(({ right, real }) => right / real)) : null,
  };
}

/** Each monitor is simulated apart from the others, although real ones may share cases. */
export function* planProgramme(question: ProgrammeQuestion): Work<ProgrammePlan> {
  const { members, falseDiscoveryRate, runs, seed } = question;
  const dueDays = members.map(({ id, surveillance }) => {
    const looks = lookCount(surveillance);
    if (looks === 0) throw new InputError(`the time to simulate ends before the first look of ${id}`);
    return Array.from({ length: looks }, (_, look) => dueOn(surveillance, look + 1) as number);
  });
  checkKeptLooks(runs, 2 * dueDays.flat().length);
  const effects = members.map(({ surveillance }) => question.effect ?? alternativesOf(surveillance)[0] ?? 2);
  const paths: { none: Path[]; some: Path[] }[] = [];
  for (const [at, member] of members.entries()) {
    const calls = [1, effects[at]].flatMap((effect, side) =>
      inParts(runs, RUNS_A_CALL).map(({ from, to }) =>
        tasks.simulatePaths(member, effect, seed, (2 * at + side) * runs + from, to - from),
      ),
    );
    const both = (yield* batch(`monitor ${at + 1} of ${members.length}`, calls)).flat();
    paths.push({ none: both.slice(0, runs), some: both.slice(runs) });
  }
  const withEffects = (trueEffects: number): ProgrammePlan["programme"][number] => {
    const random = new Random(seed, 2 * members.length * runs);
    const drawn = Array.from({ length: runs }, (_, run) => {
      const real = new Set<number>();
      while (real.size < trueEffects) real.add(random.below(members.length));
      const isReal = members.map((_, at) => real.has(at));
      return { isReal, paths: paths.map(({ none, some }, at) => (isReal[at] ? some : none)[run]) };
    });
    return {
      trueEffects,
      signals: findingsOf(drawn.map((run) => ({ ...run, found: run.paths.map(({ signalLook }) => signalLook > 0) }))),
      standOuts: findingsOf(
        drawn.map((run) => ({
          ...run,
          found: everStandOut(
            run.paths,
            dueDays,
            falseDiscoveryRate,
            members.map(({ season }) => season),
          ),
        })),
      ),
    };
  };
  const signalling = (some: readonly Path[]): Measured => meanOf(some.map(({ signalLook }) => Number(signalLook > 0)));
  return {
    ...{ runs, seed, falseDiscoveryRate },
    monitors: members.map(({ id, population: { events, targetEvents }, surveillance }, at) => ({
      ...{ id, events, targetEvents },
      falseSignals: signalling(paths[at].none),
      relativeIncidence: effects[at],
      power: signalling(paths[at].some),
      medianDays: medianOf(
        paths[at].some.map(({ signalLook }) => (dueDays[at][signalLook - 1] ?? Infinity) - surveillance.start),
      ),
    })),
    programme: [...new Set([0, 1, Math.ceil(SHARE_WITH_EFFECT * members.length)])].map(withEffects),
  };
}
