import { dot, type Matrix } from "../numerics/matrix.js";
import type { Columns } from "./columns.js";

/**
 * The multiple SCCS log likelihood, kept up to date as one parameter moves at a time:
 *   l = sum over strata of w (sum over events of eta - n log(sum over cells of days exp(eta)))
 *   score = sum of w (sum over events of x - n E[x]),  information = sum of w n Var[x]
 * A stratum is a case, with n events and a weight w. A cell is a run of its days that share a row x of the design, eta = x . point,
 * and E and Var weigh a stratum's cells by days exp(eta). In the loops, j is a parameter, s a stratum, c a cell, `run` a
 * column's entries in one stratum, and `at` an entry, which is a range of cells; `Rows` and `Columns` give the layout.
 *
 * Source: Simpson (2011), Self-controlled methods for postmarketing drug safety surveillance in large-scale longitudinal
 * data, eqs. 3.4 to 3.6.
 */
export class SparseLikelihood {
  readonly point: Float64Array;
  /** Of the parameter last given to `differentiate`. */
  score = 0;
  information = 0;
  /** The sum of `rate` over each stratum. */
  private readonly total: Float64Array;
  /** w n of each stratum, and each column's weighted sum over events. */
  private readonly events: Float64Array;
  private readonly observed: Float64Array;
  private weights: Float64Array;
  /** Within one stratum, the sum of `rate` before each cell. */
  private readonly running: Float64Array;

  /**
   * @param start The first point: one value a parameter. It is copied.
   * @param weights By stratum, for a fold or a bootstrap sample. By default all are 1.
   * @param days By cell. It stands in for the columns', so that a limit can leave cells out.
   * @param rate Where to keep days exp(eta), by cell.
   */
  constructor(
    readonly columns: Columns,
    start: Float64Array,
    weights?: Float64Array,
    private readonly days: Int32Array = columns.rows.days,
    private readonly rate: Float64Array = new Float64Array(days.length),
  ) {
    const { cellStart } = columns.rows;
    this.point = new Float64Array(start.length);
    this.total = new Float64Array(columns.stratumEvents.length);
    this.events = new Float64Array(this.total.length);
    this.observed = new Float64Array(start.length);
    let longest = 0;
    for (let s = 0; s < this.total.length; s++) longest = Math.max(longest, cellStart[s + 1] - cellStart[s]);
    this.running = new Float64Array(longest + 1);
    this.weights = weights ?? new Float64Array(this.total.length).fill(1);
    this.weigh(this.weights);
    this.moveTo(start);
  }

  weigh(weights: Float64Array): void {
    const { stratumEvents } = this.columns;
    this.weights = weights;
    for (let s = 0; s < weights.length; s++) this.events[s] = weights[s] * stratumEvents[s];
    this.observe(weights.length, this.observed.fill(0));
  }

  /** Adds each column's weighted sum over the events of the first so many strata. */
  private observe(strata: number, sums: Float64Array): Float64Array {
    const { weights } = this;
    const { eventStart, eventCell, start, from, to, column, value, values } = this.columns.rows;
    for (let s = 0; s < strata; s++) {
      for (let event = eventStart[s]; event < eventStart[s + 1]; event++) {
        const c = eventCell[event];
        for (let at = start[s], end = start[s + 1]; at < end; at++) {
          // Both signs in one test, which nearly always fails and so is predicted well.
          if (((c - from[at]) | (to[at] - 1 - c)) >= 0) sums[column[at]] += weights[s] * values[value[at]];
        }
      }
    }
    return sums;
  }

  /** Starts afresh, which also clears the rounding error that single moves gather. */
  moveTo(point: Float64Array): void {
    const { rate, total } = this;
    const { cellStart, start, from, to, column, value, values } = this.columns.rows;
    this.point.set(point);
    rate.set(this.days);
    const factors = point.map(Math.exp);
    const moved = point.some((each) => each !== 0);
    for (let s = 0; s < total.length; s++) {
      for (let at = start[s], end = moved ? start[s + 1] : 0; at < end; at++) {
        const factor = value[at] === 0 ? factors[column[at]] : Math.exp(point[column[at]] * values[value[at]]);
        if (factor !== 1) for (let c = from[at], stop = to[at]; c < stop; c++) rate[c] *= factor;
      }
      total[s] = sumOf(rate, cellStart[s], cellStart[s + 1]);
    }
  }

  move(j: number, target: number): void {
    const { rate, total } = this;
    const { runStart, runStratum, entryStart, from, to, value, isIndicator } = this.columns;
    const { cellStart, values } = this.columns.rows;
    const step = target - this.point[j];
    const whole = Math.expm1(step);
    const plain = isIndicator[j] === 1;
    this.point[j] = target;
    for (let run = runStart[j], at = entryStart[run], last = runStart[j + 1]; run < last; run++) {
      let change = 0;
      for (const end = entryStart[run + 1]; at < end; at++) {
        const growth = plain ? whole : Math.expm1(step * values[value[at]]);
        for (let c = from[at], stop = to[at]; c < stop; c++) {
          const gain = rate[c] * growth;
          rate[c] += gain;
          change += gain;
        }
      }
      const s = runStratum[run];
      // Taking away most of a total would leave mostly its rounding error.
      total[s] = change < -0.3 * total[s] ? sumOf(rate, cellStart[s], cellStart[s + 1]) : total[s] + change;
    }
  }

  differentiate(j: number): void {
    const { rate, total, events } = this;
    const { runStart, runStratum, entryStart, from, to, value, isIndicator } = this.columns;
    const { values } = this.columns.rows;
    const plain = isIndicator[j] === 1;
    let expected = 0;
    let information = 0;
    for (let run = runStart[j], at = entryStart[run], last = runStart[j + 1]; run < last; run++) {
      let sum = 0;
      let squares = 0;
      for (const end = entryStart[run + 1]; at < end; at++) {
        const x = plain ? 1 : values[value[at]];
        const part = x * sumOf(rate, from[at], to[at]);
        sum += part;
        squares += part * x;
      }
      const s = runStratum[run];
      const scale = 1 / total[s];
      const mean = sum * scale;
      expected += events[s] * mean;
      information += events[s] * (squares * scale - mean * mean);
    }
    this.score = this.observed[j] - expected;
    this.information = Math.max(0, information);
  }

  /** Every parameter's score. It reads memory in order, which is several times faster than column by column. */
  scores(): Float64Array {
    const { rate, total, events, running } = this;
    const { cellStart, start, from, to, column, value, values } = this.columns.rows;
    const plain = values.length === 1;
    const scores = new Float64Array(this.observed.length);
    for (let s = 0; s < total.length; s++) {
      if (events[s] === 0) continue;
      const first = cellStart[s];
      for (let c = 0, cells = cellStart[s + 1] - first, sum = 0; c < cells; ) {
        sum += rate[first + c];
        running[++c] = sum;
      }
      const scale = events[s] / total[s];
      for (let at = start[s], end = start[s + 1]; at < end; at++) {
        const part = scale * (running[to[at] - first] - running[from[at] - first]);
        scores[column[at]] -= plain ? part : part * values[value[at]];
      }
    }
    for (let j = 0; j < scores.length; j++) scores[j] += this.observed[j];
    return scores;
  }

  /** Over the first so many strata, or all. */
  value(strata: number = this.total.length): number {
    const { point, events, total } = this;
    let sum = dot(
      point,
      strata === total.length ? this.observed : this.observe(strata, new Float64Array(point.length)),
    );
    for (let s = 0; s < strata; s++) if (events[s] > 0) sum -= events[s] * Math.log(total[s]);
    return sum;
  }

  /** Fitted events on the days when the column is not zero. */
  fittedEvents(j: number): number {
    const { runStart, runStratum, entryStart, from, to } = this.columns;
    let sum = 0;
    for (let run = runStart[j]; run < runStart[j + 1]; run++) {
      const scale = this.events[runStratum[run]] / this.total[runStratum[run]];
      for (let at = entryStart[run]; at < entryStart[run + 1]; at++) sum += scale * sumOf(this.rate, from[at], to[at]);
    }
    return sum;
  }

  /** The information among the first so many parameters. */
  informationOfFirst(size: number): Matrix {
    const { rate, total, events, running } = this;
    const { cellStart, start, from, to, column, value, values } = this.columns.rows;
    const matrix = new Float64Array(size * size);
    // Within one stratum: these parameters' entries, and each one's part of its column's mean.
    const entries: number[] = [];
    const means: number[] = [];
    for (let s = 0; s < total.length; s++) {
      if (events[s] === 0) continue;
      const first = cellStart[s];
      for (let c = 0, cells = cellStart[s + 1] - first, sum = 0; c < cells; ) {
        sum += rate[first + c] / total[s];
        running[++c] = sum;
      }
      for (let at = start[s], count = 0; at < start[s + 1]; at++) {
        const j = column[at];
        if (j >= size) continue;
        const x = values[value[at]];
        const mean = x * (running[to[at] - first] - running[from[at] - first]);
        matrix[j * size + j] += events[s] * mean * (x - mean);
        for (let i = 0; i < count; i++) {
          const other = entries[i];
          const k = column[other];
          let covariance = -mean * means[i];
          if (from[at] < to[other] && from[other] < to[at]) {
            const shared =
              running[Math.min(to[at], to[other]) - first] - running[Math.max(from[at], from[other]) - first];
            covariance += x * values[value[other]] * shared;
          }
          matrix[j > k ? j * size + k : k * size + j] += (j === k ? 2 : 1) * events[s] * covariance;
        }
        entries[count] = at;
        means[count++] = mean;
      }
    }
    return matrix;
  }

  /** The information among these parameters times a vector, without forming the matrix. */
  multiply(parameters: readonly number[], vector: Float64Array, product: Float64Array): void {
    const { rate, total, events, running } = this;
    const { cellStart, start, from, to, column, value, values } = this.columns.rows;
    const [whole, sums] = [new Float64Array(this.point.length), new Float64Array(this.point.length)];
    for (let i = 0; i < parameters.length; i++) whole[parameters[i]] = vector[i];
    // Within one stratum: each cell's change in eta, at first as the difference from the cell before.
    const change = new Float64Array(running.length);
    for (let s = 0; s < total.length; s++) {
      if (events[s] === 0) continue;
      const first = cellStart[s];
      const cells = cellStart[s + 1] - first;
      const end = start[s + 1];
      for (let at = start[s]; at < end; at++) {
        const part = whole[column[at]] * values[value[at]];
        change[from[at] - first] += part;
        change[to[at] - first] -= part;
      }
      let mean = 0;
      for (let c = 0, sum = 0; c < cells; c++) {
        sum += change[c];
        change[c] = sum;
        mean += rate[first + c] * sum;
      }
      mean /= total[s];
      for (let c = 0, sum = 0; c < cells; c++) {
        sum += rate[first + c] * (change[c] - mean);
        running[c + 1] = sum;
        change[c] = 0;
      }
      change[cells] = 0;
      const scale = events[s] / total[s];
      for (let at = start[s]; at < end; at++) {
        sums[column[at]] += scale * values[value[at]] * (running[to[at] - first] - running[from[at] - first]);
      }
    }
    for (let i = 0; i < parameters.length; i++) product[i] = sums[parameters[i]];
  }
}

function sumOf(values: Float64Array, first: number, end: number): number {
  let sum = 0;
  for (let i = first; i < end; i++) sum += values[i];
  return sum;
}
