import { choleskySolve, type Matrix } from "./matrix.js";

/** Some rows and columns of the inverse of L L', both triangles. It costs one solve for each place. */
export function inverseBlock(factor: Matrix, size: number, places: readonly number[]): Matrix {
  return blockOf(places, (place) => choleskySolve(factor, size, new Float64Array(size).fill(1, place, place + 1)));
}

/** Some rows and columns of a symmetric matrix whose columns are found one at a time, and only to within rounding. */
export function blockOf(places: readonly number[], columnAt: (place: number) => ArrayLike<number>): Matrix {
  const count = places.length;
  const block = new Float64Array(count * count);
  for (const [i, place] of places.entries()) {
    const column = columnAt(place);
    for (let j = 0; j <= i; j++) block[i * count + j] = block[j * count + i] = column[places[j]];
  }
  return block;
}
