/** A symmetric matrix whose row i is 0 left of column `first[i]`. Its Cholesky factor has the same shape. */
export class BandMatrix {
  /** The entry in row i and column j, with first[i] <= j <= i, is at `rows[i] + j`. */
  readonly values: Float64Array;
  readonly rows: Int32Array;

  constructor(private readonly first: Int32Array) {
    this.rows = new Int32Array(first.length);
    let size = 0;
    for (let i = 0; i < first.length; i++) {
      this.rows[i] = size - first[i];
      size += i - first[i] + 1;
    }
    this.values = new Float64Array(size);
  }

  /** Replaces the values by their factor. False if the matrix is not positive definite. */
  factorise(): boolean {
    const { first, rows, values } = this;
    for (let i = 0; i < first.length; i++) {
      for (let j = first[i]; j <= i; j++) {
        let sum = values[rows[i] + j];
        for (let k = Math.max(first[i], first[j]); k < j; k++) sum -= values[rows[i] + k] * values[rows[j] + k];
        if (j === i && !(sum > 0)) return false;
        values[rows[i] + j] = j < i ? sum / values[rows[j] + j] : Math.sqrt(sum);
      }
    }
    return true;
  }

  /** Once factorised, solves A x = b in place. */
  solve(b: Float64Array): void {
    const { first, rows, values } = this;
    for (let i = 0; i < first.length; i++) {
      let sum = b[i];
      for (let k = first[i]; k < i; k++) sum -= values[rows[i] + k] * b[k];
      b[i] = sum / values[rows[i] + i];
    }
    for (let i = first.length - 1; i >= 0; i--) {
      const x = b[i] / values[rows[i] + i];
      b[i] = x;
      for (let k = first[i]; k < i; k++) b[k] -= values[rows[i] + k] * x;
    }
  }
}
