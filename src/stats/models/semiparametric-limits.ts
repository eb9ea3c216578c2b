import { InputError } from "../../errors.js";
import { stronglyConnected } from "../numerics/components.js";
import { IntList } from "../numerics/int-list.js";
import type { Design } from "../timeline/design.js";
import { type EventAxis, RunList, type Runs } from "../timeline/event-axis.js";
import { Limits } from "./limits.js";
import type { Status } from "./model.js";
import { MAX_TERMS } from "./standard.js";
import { tiedPatterns } from "./tied-patterns.js";

export interface AxisLimit {
  /** The runs whose rate does not tend to nothing beside the rest of their case. */
  readonly runs: Runs;
  /** For the terms and then the points: 1 if estimated, 0 if it can be held where it is. */
  readonly free: Uint8Array;
  status(term: number): Status;
}

/**
 * Decides exactly which estimates exist, with a parameter for each of thousands of points. Along a direction of
 * escape, an event's point can be no lower than the points that its case meets in the same pattern or one tied to it,
 * so points on a cycle of that order move as one block.
 * Blocks are few, and `Limits` does the rest with a term for each.
 */
export class SemiparametricLimits {
  private readonly block: Int32Array;
  /** Each block's term in the design of blocks, or -1 for a reference block. */
  private readonly termOfBlock = new Map<number, number>();
  private readonly size: number;
  private readonly limits: Limits;
  /** The runs cut at the blocks' edges, as first point, last point, pattern and cell; and where each case's end. */
  private readonly pieces = new IntList();
  private readonly caseEnds = new IntList();

  constructor(private readonly axis: EventAxis) {
    // Points that no cycle at all joins to a case's events fall away from it, whatever the terms do.
    const island = cycles(axis);
    const plain = cycles(axis, Int32Array.from(axis.patterns.offsets.keys()));
    this.block = new Set(plain).size > new Set(island).size ? cycles(axis, tiedPatterns(axis)) : plain;
    const islands = new Set<number>();
    let size = axis.terms.length;
    for (const [point, block] of this.block.entries()) {
      if (!this.termOfBlock.has(block)) this.termOfBlock.set(block, islands.has(island[point]) ? size++ : -1);
      islands.add(island[point]);
    }
    if (size > MAX_TERMS) {
      throw new InputError(
        `the semiparametric model is limited to ${MAX_TERMS} terms and loosely linked event times, and this study ` +
          `has ${size}; use fewer terms, or the standard model`,
      );
    }
    this.size = size;
    this.limits = new Limits(this.designOfBlocks(island));
  }

  /** The limit when these terms may not move. */
  without(fixed: readonly number[]): AxisLimit {
    const { terms, points } = this.axis;
    const { days, columns, status } = this.limits.over(this.allBut(fixed));
    const runs = new RunList();
    const pieces = this.pieces.values;
    let at = 0;
    for (const end of this.caseEnds.view()) {
      for (; at < end; at += 4) if (days[pieces[at + 3]] > 0) runs.add(pieces[at], pieces[at + 1], pieces[at + 2]);
      runs.endCase();
    }
    const free = new Uint8Array(terms.length + points);
    for (const term of columns) if (term < terms.length) free[term] = 1;
    // A block with no level of its own to estimate has its first point held.
    const estimated = new Set(columns);
    const seen = new Set<number>();
    for (const [point, block] of this.block.entries()) {
      if (seen.has(block) || estimated.has(this.termOfBlock.get(block) as number)) free[terms.length + point] = 1;
      seen.add(block);
    }
    return { runs: runs.view(), free, status };
  }

  degreesOfFreedom(terms: readonly number[]): number {
    return this.limits.rank(this.allBut([])) - this.limits.rank(this.allBut(terms));
  }

  private allBut(terms: readonly number[]): number[] {
    return [...Array(this.size).keys()].filter((term) => !terms.includes(term));
  }

  private designOfBlocks(island: Int32Array): Design {
    const { block, pieces } = this;
    const { runs, events, patterns, points } = this.axis;
    const lastOfBlock = new Int32Array(points);
    for (let k = points - 1; k >= 0; k--) lastOfBlock[k] = block[k + 1] === block[k] ? lastOfBlock[k + 1] : k;
    const [offsets, pattern, counts] = [new IntList(0), new IntList(), new IntList()];
    const rows = { offsets: new IntList(0), term: new IntList(), value: [] as number[] };
    const rowOfKey = new Map<number, number>();
    const cellOfRow: number[] = [];
    const cellOf = (point: number, k: number): number => {
      const key = block[point] * patterns.offsets.length + k;
      let row = rowOfKey.get(key);
      if (row === undefined) {
        row = cellOfRow.push(-1) - 1;
        rowOfKey.set(key, row);
        for (let at = patterns.offsets[k]; at < patterns.offsets[k + 1]; at++) {
          rows.term.push(patterns.term[at]);
          rows.value.push(patterns.value[at]);
        }
        const term = this.termOfBlock.get(block[point]) as number;
        if (term >= 0) {
          rows.term.push(term);
          rows.value.push(1);
        }
        rows.offsets.push(rows.term.length);
      }
      if (cellOfRow[row] < offsets.values[offsets.length - 1]) {
        cellOfRow[row] = pattern.length;
        pattern.push(row);
        counts.push(0);
      }
      return cellOfRow[row];
    };
    for (let index = 0; index < runs.offsets.length - 1; index++) {
      const home = island[events.point[events.offsets[index]]];
      for (let run = runs.offsets[index]; run < runs.offsets[index + 1]; run++) {
        for (let point = runs.first[run]; point <= runs.last[run]; point = lastOfBlock[point] + 1) {
          if (island[point] !== home) continue;
          pieces.push(point);
          pieces.push(Math.min(runs.last[run], lastOfBlock[point]));
          pieces.push(runs.pattern[run]);
          pieces.push(cellOf(point, runs.pattern[run]));
        }
      }
      for (let event = events.offsets[index]; event < events.offsets[index + 1]; event++) {
        const cell = cellOf(events.point[event], events.pattern[event]);
        counts.values[cell]++;
      }
      offsets.push(pattern.length);
      this.caseEnds.push(pieces.length);
    }
    return {
      terms: this.allBut([]).map((term) => this.axis.terms[term] ?? { name: "block", kind: "baseline", group: "axis" }),
      patterns: { offsets: rows.offsets.view(), term: rows.term.view(), value: Float64Array.from(rows.value) },
      offsets: offsets.view(),
      pattern: pattern.view(),
      days: new Int32Array(pattern.length).fill(1),
      events: counts.view(),
    };
  }
}

/**
 * The strongly connected component of each point, where an event's point leads to the points of its case's runs.
 * Edges go through a binary tree over the points (node v is above 2v and 2v + 1), so a run takes only a few.
 * With `tie`, only runs count whose pattern has the same number there as the event's.
 */
function cycles({ points, runs, events }: EventAxis, tie?: Int32Array): Int32Array {
  const edges = Array.from({ length: 2 * points }, (_, node) =>
    node > 0 && node < points ? new Set([2 * node, 2 * node + 1]) : new Set<number>(),
  );
  for (let index = 0; index < runs.offsets.length - 1; index++) {
    for (let event = events.offsets[index]; event < events.offsets[index + 1]; event++) {
      const targets = edges[points + events.point[event]];
      for (let run = runs.offsets[index]; run < runs.offsets[index + 1]; run++) {
        if (tie && tie[runs.pattern[run]] !== tie[events.pattern[event]]) continue;
        for (
          let low = points + runs.first[run], high = points + runs.last[run] + 1;
          low < high;
          low >>= 1, high >>= 1
        ) {
          if (low & 1) targets.add(low++);
          if (high & 1) targets.add(--high);
        }
      }
    }
  }
  const [offsets, targets] = [new IntList(0), new IntList()];
  for (const ends of edges) {
    for (const node of ends) targets.push(node);
    offsets.push(targets.length);
  }
  return stronglyConnected(offsets.view(), targets.view()).subarray(points);
}
