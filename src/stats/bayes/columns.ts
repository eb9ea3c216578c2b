import { float64s, int32s } from "../numerics/allocate.js";
import type { Rows } from "./rows.js";

/** The design matrix by column, one column a parameter. A run is the entries of one column in one stratum. */
export interface Columns {
  /** The same matrix, for work on all columns at once. */
  readonly rows: Rows;
  readonly stratumEvents: Int32Array;
  /** Column j has the runs `runStart[j]` up to `runStart[j + 1]`. */
  readonly runStart: Int32Array;
  readonly runStratum: Int32Array;
  /** Run r has the entries `entryStart[r]` up to `entryStart[r + 1]`. */
  readonly entryStart: Int32Array;
  /** As in the rows. */
  readonly from: Int32Array;
  readonly to: Int32Array;
  readonly value: Int32Array;
  /** 1 for a column whose values are all 1. */
  readonly isIndicator: Uint8Array;
  /** No two values of the column, 0 included, are further apart. */
  readonly range: Float64Array;
}

export function buildColumns(rows: Rows, size: number): Columns {
  const { runStart, firstEntry } = countRuns(rows, size);
  const [runs, entries] = [runStart[size], firstEntry[size]];
  const [runStratum, entryStart] = [int32s(runs), int32s(runs + 1).fill(entries, runs)];
  const [from, to, value] = [int32s(entries), int32s(entries), int32s(entries)];
  const isIndicator = new Uint8Array(size).fill(1);
  const [nextRun, nextEntry] = [runStart.slice(), firstEntry.slice()];
  const lastStratum = int32s(size).fill(-1);
  const stratumEvents = int32s(rows.start.length - 1);
  const place = (s: number): void => {
    const { start, column, from: firsts, to: stops, value: values, eventStart } = rows;
    stratumEvents[s] = eventStart[s + 1] - eventStart[s];
    for (let at = start[s], end = start[s + 1]; at < end; at++) {
      const j = column[at];
      const entry = nextEntry[j]++;
      if (lastStratum[j] !== s) {
        lastStratum[j] = s;
        runStratum[nextRun[j]] = s;
        entryStart[nextRun[j]++] = entry;
      }
      from[entry] = firsts[at];
      to[entry] = stops[at];
      if (values[at] === 0) continue;
      value[entry] = values[at];
      isIndicator[j] = 0;
    }
  };
  for (let s = 0; s < stratumEvents.length; s++) place(s);

  const range = float64s(size).fill(1);
  for (let j = 0; j < size; j++) {
    if (isIndicator[j]) continue;
    let [lowest, highest] = [0, 0];
    for (let at = firstEntry[j]; at < firstEntry[j + 1]; at++) {
      lowest = Math.min(lowest, rows.values[value[at]]);
      highest = Math.max(highest, rows.values[value[at]]);
    }
    range[j] = highest - lowest || 1;
  }
  return { rows, stratumEvents, runStart, runStratum, entryStart, from, to, value, isIndicator, range };
}

function countRuns({ start, column }: Rows, size: number): Record<"runStart" | "firstEntry", Int32Array> {
  const [runStart, firstEntry] = [int32s(size + 1), int32s(size + 1)];
  const lastStratum = int32s(size).fill(-1);
  for (let s = 0; s < start.length - 1; s++) {
    for (let at = start[s], end = start[s + 1]; at < end; at++) {
      const j = column[at];
      // 1 for a stratum not met yet, with no branch to mispredict.
      runStart[j + 1] += (lastStratum[j] - s) >>> 31;
      lastStratum[j] = s;
      firstEntry[j + 1]++;
    }
  }
  for (let j = 0; j < size; j++) {
    runStart[j + 1] += runStart[j];
    firstEntry[j + 1] += firstEntry[j];
  }
  return { runStart, firstEntry };
}
