import { unlessUnconverged } from "../../errors.js";
import { slackRows } from "../numerics/cone.js";
import { splitColumns } from "../numerics/matrix.js";
import type { EventAxis } from "../timeline/event-axis.js";
import { linearPredictor } from "../timeline/patterns.js";

// Past these the search would cost more than it saves. Fewer swaps only find fewer ties.
const MAX_SWAPS = 4000;
const MAX_TERMS = 200;

/**
 * Numbers the patterns so that those with one number keep equal rates along every direction of escape.
 *
 * Take two cases who are each observed at the other's event. Swapping their events leaves the baseline's part of the
 * likelihood as it was, so a direction b of the terms must have (x as observed - x as swapped) . b >= 0. Where such
 * constraints bind each other, b is at right angles to them, and patterns that differ only within their span are tied.
 * This is decided among the terms alone, and spares `Limits` a term for nearly every event time.
 */
export function tiedPatterns(axis: EventAxis): Int32Array {
  const { terms, patterns } = axis;
  const size = terms.length;
  const each = Int32Array.from({ length: patterns.offsets.length - 1 }, (_, pattern) => pattern);
  if (size > MAX_TERMS) return each;
  const rows = swaps(axis).map((swap) => {
    const row: number[] = new Array(size).fill(0);
    for (const [at, pattern] of swap.entries()) {
      for (let entry = patterns.offsets[pattern]; entry < patterns.offsets[pattern + 1]; entry++)
        row[patterns.term[entry]] += (at < 2 ? 1 : -1) * patterns.value[entry];
    }
    return row;
  });
  const slack = unlessUnconverged(
    () => slackRows(rows),
    () => new Set(rows.keys()),
  );
  const gram = new Float64Array(size * size);
  for (const [index, row] of rows.entries()) {
    if (slack.has(index)) continue;
    for (let i = 0; i < size; i++)
      if (row[i] !== 0) for (let j = 0; j < size; j++) gram[i * size + j] += row[i] * row[j];
  }
  const heights = splitColumns(gram, size, [...terms.keys()]).nullSpace.map((direction) => {
    const height = new Float64Array(each.length);
    linearPredictor(patterns, Float64Array.from(direction), height);
    return height;
  });
  const firstWith = new Map<string, number>();
  return each.map((pattern) => {
    const key = heights.map((height) => Math.round(height[pattern] * 1e9)).join();
    if (!firstWith.has(key)) firstWith.set(key, pattern);
    return firstWith.get(key) as number;
  });
}

/** The two events' patterns, and then those they would have if swapped. Partners are 1, 2, 4... events further along. */
function swaps({ runs, events }: EventAxis): number[][] {
  const owner = new Int32Array(events.point.length);
  for (let index = 0; index + 1 < events.offsets.length; index++)
    owner.fill(index, events.offsets[index], events.offsets[index + 1]);
  const patternAt = (event: number, point: number): number => {
    for (let run = runs.offsets[owner[event]]; run < runs.offsets[owner[event] + 1]; run++)
      if (runs.first[run] <= point && point <= runs.last[run]) return runs.pattern[run];
    return -1;
  };
  const order = [...owner.keys()].sort((a, b) => events.point[a] - events.point[b]);
  const found = new Map<string, number[]>();
  for (let at = 0; at < order.length && found.size < MAX_SWAPS; at++) {
    for (let apart = 1; at + apart < order.length; apart *= 2) {
      const [a, b] = [order[at], order[at + apart]];
      const swap = [events.pattern[a], events.pattern[b], patternAt(a, events.point[b]), patternAt(b, events.point[a])];
      if (swap[2] < 0) break;
      if (swap[3] >= 0) found.set(swap.join(), swap);
    }
  }
  return [...found.values()];
}
