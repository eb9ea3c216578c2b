import { BandMatrix } from "../numerics/band.js";
import type { EventAxis, Runs } from "../timeline/event-axis.js";

/** A case that meets more points than this, on average, would make the band cost more than the steps it saves. */
const MAX_POINTS_A_CASE = 200;
/** It must also be a small part of the axis: otherwise all points are close neighbours, and the diagonal serves. */
const MAX_SHARE_OF_AXIS = 1 / 8;

/**
 * The information among the semiparametric model's points, where each case meets only a few neighbouring ones, as
 * adults observed for a year do. The points then form a long chain, along which conjugate gradients crawl unless they
 * are preconditioned by this.
 */
export class PointBand {
  private readonly matrix: BandMatrix;
  private readonly chance: Float64Array;

  private constructor(
    private readonly axis: EventAxis,
    private readonly runs: Runs,
    private readonly first: Int32Array,
  ) {
    this.matrix = new BandMatrix(first);
    this.chance = new Float64Array(axis.points);
  }

  static ifNarrow(axis: EventAxis, runs: Runs): PointBand | undefined {
    const first = Int32Array.from({ length: axis.points }, (_, point) => point);
    const cases = runs.offsets.length - 1;
    let squares = 0;
    for (let index = 0; index < cases; index++) {
      const [low, high] = [runs.first[runs.offsets[index]], runs.last[runs.offsets[index + 1] - 1]];
      squares += (high - low + 1) ** 2;
      first[high] = Math.min(first[high], low);
    }
    for (let point = axis.points - 2; point >= 0; point--) first[point] = Math.min(first[point], first[point + 1]);
    const ofRows = first.reduce((sum, column, row) => sum + (row - column + 1) ** 2, 0);
    const width = Math.sqrt(Math.max(squares / cases, ofRows / axis.points));
    return width <= Math.min(MAX_POINTS_A_CASE, MAX_SHARE_OF_AXIS * axis.points)
      ? new PointBand(axis, runs, first)
      : undefined;
  }

  /**
   * An event of a case falls at a point of a run with the chance `density[run] * jump[point]`. Returns what solves with
   * the free points' information in place, or undefined if rounding has left that singular.
   */
  solver(density: Float64Array, jump: Float64Array, free: Uint8Array): ((vector: Float64Array) => void) | undefined {
    const { matrix, chance, runs, first } = this;
    const { values, rows } = matrix;
    const { offsets } = this.axis.events;
    values.fill(0);
    for (let index = 0; index + 1 < runs.offsets.length; index++) {
      const n = offsets[index + 1] - offsets[index];
      const [low, high] = [runs.first[runs.offsets[index]], runs.last[runs.offsets[index + 1] - 1]];
      chance.fill(0, low, high + 1);
      for (let run = runs.offsets[index]; run < runs.offsets[index + 1]; run++) {
        for (let point = runs.first[run]; point <= runs.last[run]; point++)
          chance[point] = free[point] * density[run] * jump[point];
      }
      for (let i = low; i <= high; i++) {
        const [row, weight] = [rows[i], n * chance[i]];
        for (let j = low; j <= i; j++) values[row + j] -= weight * chance[j];
        values[row + i] += weight;
      }
    }
    for (let point = 0; point < first.length; point++) if (!free[point]) values[rows[point] + point] = 1;
    return matrix.factorise() ? (vector) => matrix.solve(vector) : undefined;
  }
}
