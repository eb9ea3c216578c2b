/** What in a source's records keeps a monitor from seeing. */

import type { Monitor } from "../config/monitor.js";
import { messageOf } from "../errors.js";
import { withSpellings } from "../records/code-spellings.js";
import type { Oddity } from "../records/oddity.js";
import type { CaseRequest, Extract, Source, SourceState } from "../records/source.js";
import { type Day, formatDay } from "../stats/day.js";
import { IntList } from "../stats/numerics/int-list.js";
import { looksCovered, lookThrough } from "../stats/sequential/schedule.js";
import { codeTest } from "../stats/timeline/code-set.js";
import { doseAttributeOf } from "../stats/timeline/dose-values.js";
import { amongOf } from "../stats/timeline/needs.js";
import { parseTarget } from "../stats/timeline/parse-target.js";
import type { Records } from "../stats/timeline/records.js";
import { type RowSet, whereTest } from "../stats/timeline/row-test.js";
import type { Exposure } from "../stats/timeline/study.js";
import { type CurrentFault, currentFaults, type FoundFault } from "../store/faults.js";
import type { Fault, StallFault } from "../store/health-facts.js";
import type { Db } from "../store/tables.js";
import type { Context } from "../work/context.js";
import { ALL_PRODUCTS, isLaterStall, ONE_PRODUCT, stalledSince } from "./dose-stall.js";
import { recordsFault, report } from "./faults.js";
import { shrunkTables } from "./shrinks.js";

// With fewer, it may be chance that none has the target's dose number or value; or, for a rare drug, any dose.
const MIN_EXPOSED_CASES = 20;
const MIN_CASES = 100;
const MIN_CASES_FOR_STALL = 10;
const QUIET_DAYS = 14;

/** For each of the records' codes, whether it is one of the target's exposure. */
function targetCodes({ study, surveillance }: Monitor, { codes, descendants }: Records): boolean[] {
  const exposure = parseTarget(study.exposures, surveillance.target)?.exposure;
  return codes.map(codeTest((exposure ? [exposure] : study.exposures).map(withSpellings), descendants));
}

/** How many cases have a dose of the exposure, and whether any has one of these numbers. */
function exposedCases(
  records: Records,
  exposure: Exposure,
  wanted?: readonly number[],
): { exposed: number; reached: boolean } {
  const { offsets, code, dose } = records.exposures;
  const testOf = (set: RowSet): ((row: number) => boolean) => {
    const isListed = records.codes.map(codeTest([set], records.descendants));
    const passes = whereTest(records, "exposures", set.where);
    return (row) => isListed[code[row]] && passes?.(row) !== false;
  };
  const among = amongOf(exposure);
  const [isOwn, isAmong] = [testOf(exposure), among && testOf(among)];
  let [exposed, reached] = [0, false];
  for (let person = 0; person + 1 < offsets.length; person++) {
    let [rank, own] = [0, 0];
    for (let row = offsets[person]; row < offsets[person + 1]; row++) {
      if (isOwn(row) || isAmong?.(row)) rank++;
      if (!isOwn(row)) continue;
      own = 1;
      reached ||= !wanted || wanted.some((number) => rank >= number || dose[row] === number);
    }
    exposed += own;
  }
  return { exposed, reached };
}

/** What the target asks for and no case has, where there are cases enough to say so. */
export function lackOfTarget(monitor: Monitor, records: Records): string | undefined {
  const parts = parseTarget(monitor.study.exposures, monitor.surveillance.target);
  if (!parts) return undefined;
  const { exposure, dose, value } = parts;
  const wanted = dose === undefined ? exposure.doses : [dose];
  const { exposed, reached } = exposedCases(records, exposure, wanted);
  const enough = exposed >= MIN_EXPOSED_CASES;
  const values = exposure.by
    ? (doseAttributeOf(records, exposure) ?? records.attributes.get(exposure.by))?.values
    : undefined;
  if (values && value !== undefined && !values.includes(value)) {
    const misspelt = values.some((other) => other.trim().toLowerCase() === value.trim().toLowerCase());
    if (enough || misspelt) return `${exposure.by} "${value}"`;
  }
  if (reached) return undefined;
  if (enough) return `dose ${wanted?.join(" or ")} of ${exposure.name}`;
  return records.birth.length >= MIN_CASES ? `a dose of ${exposure.name}` : undefined;
}

/** One for each day on which a person has a row with one of the codes. */
function doseDays({ exposures: { offsets, code, start } }: Records, taken: readonly boolean[]): Int32Array {
  const days = new IntList();
  for (let person = 0; person + 1 < offsets.length; person++) {
    let last: Day | undefined;
    for (let row = offsets[person]; row < offsets[person + 1]; row++) {
      if (!taken[code[row]] || start[row] === last) continue;
      last = start[row];
      days.push(last);
    }
  }
  return days.view();
}

function stallRequest({ study, surveillance }: Monitor, end: Day): CaseRequest {
  const from = surveillance.start - ONE_PRODUCT.usual - ALL_PRODUCTS.usual;
  return { outcomes: [study.outcome], exposures: "all", attributes: [], from, through: end, countPopulation: false };
}

function lastCovered({ surveillance }: Monitor, look: number, { extractedThrough }: SourceState): number {
  return Math.min(look, looksCovered({ ...surveillance, end: undefined }, extractedThrough));
}

/** What `examineRecords` will read for the looks up to `look`, should it find the doses quiet. */
export function stallRequestFor(monitor: Monitor, look: number, state: SourceState): CaseRequest | undefined {
  const covered = lastCovered(monitor, look, state);
  return covered > 0 ? stallRequest(monitor, lookThrough(monitor.surveillance, covered)) : undefined;
}

/** Reads earlier cases and every product, but only if the target's doses have gone quiet by `end`. */
export async function doseStall(
  source: Pick<Source, "read">,
  monitor: Monitor,
  known: Records,
  end: Day,
): Promise<StallFault | undefined> {
  const { study, surveillance } = monitor;
  const days = doseDays(known, targetCodes(monitor, known));
  const rate = (span: number): number => {
    let count = 0;
    for (let at = 0; at < days.length; at++) if (days[at] > end - span && days[at] <= end) count++;
    return count / span;
  };
  const flowing = rate(QUIET_DAYS) * QUIET_DAYS > 2 && rate(QUIET_DAYS) > 0.2 * rate(ALL_PRODUCTS.usual);
  if (flowing || known.birth.length < MIN_CASES_FOR_STALL) return undefined;

  const request = stallRequest(monitor, end);
  const { records } = await source.read(request);
  const events = [...records.events.day.filter((day) => day >= request.from)];
  const everyCode = records.codes.map(() => true);
  // Only the month, since the day is that of one person's dose.
  const month = (day: Day): string => formatDay(day).slice(0, 7);
  const ofAll = stalledSince([...doseDays(records, everyCode)], events, end, ALL_PRODUCTS);
  if (ofAll !== undefined) return { fault: "doses-stalled", since: month(ofAll) };
  const own = targetCodes(monitor, { ...records, descendants: known.descendants });
  const ofOne = stalledSince([...doseDays(records, own)], events, end, ONE_PRODUCT);
  const exposure = parseTarget(study.exposures, surveillance.target)?.exposure.name;
  return ofOne === undefined ? undefined : { fault: "doses-stalled", since: month(ofOne), exposure };
}

/** `doseStall` for the looks up to `look`, which is sought once at most. */
export function stallSeeker(
  source: Pick<Source, "read">,
  monitor: Monitor,
  extract: Extract,
  look: number,
): () => Promise<StallFault | undefined> {
  const covered = lastCovered(monitor, look, extract);
  const end = lookThrough(monitor.surveillance, covered);
  let sought = covered === 0 ? Promise.resolve<StallFault | undefined>(undefined) : undefined;
  return () => (sought ??= doseStall(source, monitor, extract.records, end));
}

function oddityFault(monitor: Monitor, look: number, { kind, table, message, remedy }: Oddity): FoundFault {
  const found = { fault: "odd-records", oddity: kind, message: `${table}: ${message}`, remedy } as const;
  const cause = found.message.replace(/,? (which only looks like a code )?of .*/, "");
  return recordsFault(monitor, look, found, cause);
}

/**
 * `extract` was read for the looks up to `look`. Seeking a stall costs a read, so between looks it is sought only while
 * one stands, or where an import has `changed` the data of a look.
 */
export async function examineRecords(
  context: Context,
  db: Db,
  monitor: Monitor,
  seekStall: ReturnType<typeof stallSeeker>,
  extract: Extract,
  { look, isNew, changed }: { readonly look: number; readonly isNew: boolean; readonly changed: boolean },
): Promise<void> {
  const { records, oddities = [] } = extract;
  const serious = oddities.filter(({ level }) => level === "serious");
  if (look === 0 && extract.extractedThrough !== undefined) {
    // With no cases yet, only what the study names can be judged.
    const found = serious
      .filter(({ kind }) => /^(code|value)-/.test(kind))
      .map((each) => oddityFault(monitor, 1, each));
    return report(context, db, { monitors: [monitor.id], faults: ["odd-records"], found });
  }
  const covered = lastCovered(monitor, look, extract);
  // A source without a date is in the middle of a load.
  if (covered === 0) return;
  const current = await currentFaults(db, [monitor.id]);
  const faults: Fault[] = ["odd-records", "target-unmatched"];
  const found: FoundFault[] = [];

  const isFresh = ({ state, facts }: CurrentFault): boolean =>
    state === "open" && "look" in facts && look <= facts.look.look;
  const shrinks = current.filter(({ fault }) => fault === "table-shrank");
  let shrunk = shrinks.some(isFresh);
  if (monitor.source && covered === look) {
    const { tables, anew } = await shrunkTables(db, monitor.id, records, current);
    faults.push("table-shrank");
    shrunk = tables.length > 0 && (anew || shrinks.every(isFresh));
    if (tables.length > 0) found.push({ ...recordsFault(monitor, look, { fault: "table-shrank", tables }), anew });
  }

  const others = serious.map((oddity) => oddityFault(monitor, look, oddity));
  const lacking = lackOfTarget(monitor, records);
  const explained = lacking?.startsWith("a dose") && serious.some(({ table }) => table === "exposures");
  if (lacking && !explained) others.push(recordsFault(monitor, look, { fault: "target-unmatched", lacking }, lacking));

  if (isNew || (changed && !monitor.source) || current.some(({ fault }) => fault === "doses-stalled")) {
    try {
      const stall = await seekStall();
      faults.push("doses-stalled");
      if (stall) {
        const one = recordsFault(monitor, look, stall, stall.exposure);
        const told = current.find(({ fault, cause }) => fault === one.fault && cause === one.cause)?.facts;
        others.push({ ...one, anew: told && "since" in told && isLaterStall(stall.since, told.since) });
      }
    } catch (error) {
      // A bad row of some other product must not fail the monitor.
      context.log.warn({ monitor: monitor.id, error: messageOf(error) }, "could not check whether doses have stalled");
    }
  }

  // What follows from lost rows needs no alert of its own, until that alert is answered or a later look is taken.
  const stands = ({ fault, cause }: FoundFault): boolean =>
    current.some((old) => old.fault === fault && old.cause === cause);
  found.push(...(shrunk ? others.filter(stands) : others));
  await report(context, db, { monitors: [monitor.id], faults, found });
}
