import { int32s } from "../numerics/allocate.js";
import { IntList } from "../numerics/int-list.js";
import { SequenceTable } from "../numerics/sequence-table.js";
import type { Design } from "../timeline/design.js";
import type { Patterns } from "../timeline/patterns.js";
import type { Term } from "../timeline/terms.js";
import type { Rows } from "./rows.js";

/**
 * The design as the unpenalised parameters alone see it. A prior keeps the others finite, so this decides which
 * estimates exist.
 */
export interface Unpenalised {
  readonly design: Design;
  /** For each cell of the rows, the cell of this design that it is part of. With no such parameter, both are empty. */
  readonly cellOf: Int32Array;
}

/** `terms` are those of the first columns, which have no prior. */
export function unpenalisedPart(rows: Rows, terms: readonly Term[]): Unpenalised {
  const { cellStart, eventStart, eventCell, start, from, to, column, value } = rows;
  const strata = terms.length > 0 ? start.length - 1 : 0;
  const tree = new PatternTree();
  const [offsets, pattern, days, events] = [new IntList(0), new IntList(), new IntList(), new IntList()];
  // Each cell's node of the tree, until its stratum is merged.
  const cellOf = int32s(cellStart[strata]);
  const cellOfPattern = new IntList();
  for (let s = 0; s < strata; s++) {
    for (let at = start[s]; at < start[s + 1]; at++) {
      if (column[at] >= terms.length) continue;
      for (let c = from[at], parent = -1, child = 0; c < to[at]; c++) {
        if (cellOf[c] !== parent) child = tree.child(cellOf[c], column[at], value[at]);
        parent = cellOf[c];
        cellOf[c] = child;
      }
    }
    const first = pattern.length;
    for (let c = cellStart[s]; c < cellStart[s + 1]; c++) {
      const k = tree.patternOf(cellOf[c]);
      if (k === cellOfPattern.length) cellOfPattern.push(-1);
      if (cellOfPattern.values[k] < first) {
        cellOfPattern.values[k] = pattern.length;
        pattern.push(k);
        days.push(0);
        events.push(0);
      }
      cellOf[c] = cellOfPattern.values[k];
      days.values[cellOf[c]] += rows.days[c];
    }
    for (let event = eventStart[s]; event < eventStart[s + 1]; event++) events.values[cellOf[eventCell[event]]]++;
    offsets.push(pattern.length);
  }
  const cells = { offsets: offsets.view(), pattern: pattern.view(), days: days.view(), events: events.view() };
  return { design: { terms, patterns: tree.patterns(rows.values), ...cells }, cellOf };
}

/** Node 0 is the empty row, and every other adds one value to its parent's. The nodes that cells end at are the patterns. */
class PatternTree {
  private readonly edges = new SequenceTable();
  private readonly edge = new IntList(0, 0, 0);
  private readonly patternOfNode = new IntList(-1);
  private readonly nodes: number[] = [];

  child(parent: number, column: number, value: number): number {
    this.edge.values[0] = parent;
    this.edge.values[1] = column;
    this.edge.values[2] = value;
    const node = this.edges.intern(this.edge) + 1;
    if (node === this.patternOfNode.length) this.patternOfNode.push(-1);
    return node;
  }

  patternOf(node: number): number {
    const { values } = this.patternOfNode;
    if (values[node] < 0) values[node] = this.nodes.push(node) - 1;
    return values[node];
  }

  patterns(values: Float64Array): Patterns {
    const edges = this.edges.items.values;
    const [offsets, term] = [new IntList(0), new IntList()];
    const value: number[] = [];
    const write = (node: number): void => {
      if (node === 0) return;
      write(edges[3 * node - 3]);
      term.push(edges[3 * node - 2]);
      value.push(values[edges[3 * node - 1]]);
    };
    for (const node of this.nodes) {
      write(node);
      offsets.push(term.length);
    }
    return { offsets: offsets.view(), term: term.view(), value: Float64Array.from(value) };
  }
}
