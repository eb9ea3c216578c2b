import { createHash } from "node:crypto";
import { controlCountsDigest, countsDigest } from "../stats/denominators/digest.js";
import { joinBytes, seriesDigest } from "../stats/fit/series-digest.js";
import type { Protocol } from "../stats/sequential/monitor.js";
import type { CaseSeries } from "../stats/timeline/case-series.js";
import { marksOf } from "./rules.js";

export function digestOfParts(...parts: (string | Uint8Array | Int32Array)[]): string {
  return parts.reduce((digest, part) => digest.update(part), createHash("sha256")).digest("hex");
}

/** What a look's analyses read: its cases, and any denominators. */
export function analysesPart(cases: CaseSeries): Uint8Array {
  return joinBytes([seriesDigest([cases]), countsDigest(cases)]);
}

export function controlsPart(controls: readonly CaseSeries[]): Uint8Array {
  return joinBytes([seriesDigest(controls), ...controls.map(controlCountsDigest)]);
}

/** Identifies the data of a look, and the rules that it is taken under. Stored looks are compared by it. */
export function lookDigest(protocol: Protocol, ofAnalyses: Uint8Array, ofControls: Uint8Array): string {
  return digestOfParts(ofAnalyses, ofControls, marksOf(protocol));
}
