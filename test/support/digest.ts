import { seriesDigest } from "../../src/stats/fit/series-digest.js";
import { digestOfParts } from "../../src/watch/digest.js";

/** The digest of a look that has these cases and controls, no denominators and no marks of its rules. */
export const dataDigest = (...allSeries) => digestOfParts(seriesDigest(allSeries));
