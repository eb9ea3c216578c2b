import { int32s } from "../numerics/allocate.js";
import type { Timelines } from "./timelines.js";

function mix(hash: number, value: number): number {
  const product = Math.imul(hash ^ value ^ 0x6a09e667, 0x9e3779b1);
  return product ^ (product >>> 15);
}

/**
 * The cases by a 52-bit hash of their timelines alone, so that folds, weights and even rounding do not depend on the order
 * of persons. A change to the hash would deal a seed's folds and samples differently.
 */
export function canonicalOrder(timelines: Timelines): Int32Array {
  const { levels, cellStart, rangeStart, days, eventStart, eventCell, level, from, to } = timelines;
  const entries = levels.flat();
  const term = Int32Array.from(entries, (entry) => entry.term);
  const value = Int32Array.from(entries, (entry) => entry.value * 2 ** 20);
  const firstEntry = int32s(levels.length + 1);
  for (const [at, { length }] of levels.entries()) firstEntry[at + 1] = firstEntry[at] + length;
  const cases = cellStart.length - 1;
  const [lows, highs] = [int32s(cases), int32s(cases)];
  let ofCell = int32s(0);
  const hash = (index: number): void => {
    const first = cellStart[index];
    const cells = cellStart[index + 1] - first;
    if (cells > ofCell.length) ofCell = int32s(2 * cells);
    const hashes = ofCell;
    for (let range = rangeStart[index], end = rangeStart[index + 1]; range < end; range++) {
      for (let at = firstEntry[level[range]], last = firstEntry[level[range] + 1]; at < last; at++) {
        const which = term[at];
        const size = value[at];
        for (let c = from[range], stop = to[range]; c < stop; c++) hashes[c] = mix(mix(hashes[c], which), size);
      }
    }
    let low = 0;
    let high = 0;
    for (let c = 0, event = eventStart[index], end = eventStart[index + 1]; c < cells; c++) {
      const before = event;
      while (event < end && eventCell[event] === c) event++;
      low = mix(mix(mix(low, hashes[c]), days[first + c]), event - before);
      high = mix(high, low);
      hashes[c] = 0;
    }
    lows[index] = low;
    highs[index] = high >>> 12;
  };
  const given = int32s(cases);
  for (let index = 0; index < cases; index++) {
    hash(index);
    given[index] = index;
  }
  return sortedBy(highs, sortedBy(lows, given));
}

const DIGIT_BITS = 11;

/** A stable radix sort by unsigned keys, which is many times faster than one that calls a comparison. */
function sortedBy(key: Int32Array, given: Int32Array): Int32Array {
  let [order, sorted] = [given, int32s(given.length)];
  const mask = (1 << DIGIT_BITS) - 1;
  for (let shift = 0; shift < 32; shift += DIGIT_BITS) {
    const next = int32s(mask + 2);
    for (let at = 0; at < key.length; at++) next[((key[at] >>> shift) & mask) + 1]++;
    for (let digit = 0; digit < mask; digit++) next[digit + 1] += next[digit];
    for (let at = 0; at < order.length; at++) sorted[next[(key[order[at]] >>> shift) & mask]++] = order[at];
    [order, sorted] = [sorted, order];
  }
  return order;
}
