import { int32s } from "./allocate.js";

/** Sorts in place. Days and ages repeat in a large series, and are then counted instead of compared. */
export function sortInts(values: Int32Array): Int32Array {
  let [lowest, highest] = [values[0], values[0]];
  for (let at = 1; at < values.length; at++) {
    if (values[at] < lowest) lowest = values[at];
    if (values[at] > highest) highest = values[at];
  }
  if (!(highest - lowest < 4 * values.length)) return values.sort();
  const counts = int32s(highest - lowest + 1);
  for (let at = 0; at < values.length; at++) counts[values[at] - lowest]++;
  for (let value = 0, at = 0; value < counts.length; value++) {
    for (const stop = at + counts[value]; at < stop; at++) values[at] = lowest + value;
  }
  return values;
}
