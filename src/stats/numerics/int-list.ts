import { int32s } from "./allocate.js";

/** A growable Int32Array. Hot loops read `values` directly, up to `length`. */
export class IntList {
  values: Int32Array = int32s(128);
  length = 0;

  constructor(...initial: number[]) {
    for (const value of initial) this.push(value);
  }

  push(value: number): void {
    if (this.length === this.values.length) this.grow(this.length + 1);
    this.values[this.length++] = value;
  }

  /** Makes room for so many more, and returns `values`. The caller writes them and raises `length`. */
  reserve(more: number): Int32Array {
    if (this.length + more > this.values.length) this.grow(this.length + more);
    return this.values;
  }

  /** A view of the values so far, which later pushes do not extend. */
  view(): Int32Array {
    return this.values.subarray(0, this.length);
  }

  private grow(needed: number): void {
    const grown = int32s(Math.max(needed, this.values.length * 2));
    grown.set(this.values);
    this.values = grown;
  }
}
