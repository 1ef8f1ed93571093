// LU with partial pivoting, a column at a time, by Gilbert and Peierls (1988). It is our own: the one
// sparse LU on npm that is kept up, that of math.js, would bring all of that library with it.

import { grown, newDoubles, newIntegers } from "../../numeric/allocate.ts";
import { maxAbs } from "../../numeric/vectors.ts";
import type { SparseMatrix } from "../../sparse/sparse_matrix.ts";
import { minimumDegreeOrder } from "./minimum_degree.ts";
import type { Preconditioner } from "./preconditioners.ts";

/** The diagonal is the pivot if it has this share of the largest candidate, since it makes the least fill. */
const DIAGONAL_SHARE = 0.01;
/** A pivot below this share of its column, times √n, is nothing but rounding, and the matrix is singular. */
const LOST_PIVOT = 1e-15;
/** The most entries of the factors, some 600 MB, and the most multiplications, about a minute. */
const [MOST_ENTRIES, MOST_WORK] = [5e7, 3e10];

/** A triangular factor, by columns. */
class Factor {
  readonly starts = [0];
  rows = newIntegers(0);
  values = newDoubles(0);
  length = 0;

  push(row: number, value: number): void {
    if (this.length === this.rows.length) {
      this.rows = grown(this.rows, newIntegers(2 * this.length + 1));
      this.values = grown(this.values, newDoubles(2 * this.length + 1));
    }
    this.rows[this.length] = row;
    this.values[this.length++] = value;
  }

  /** x −= factor·(column k). Returns the multiplications. */
  eliminate(k: number, factor: number, x: Float64Array): number {
    const { rows, values } = this;
    const start = this.starts[k], end = this.starts[k + 1];
    for (let e = start; e < end; e++) x[rows[e]] -= factor * values[e];
    return end - start;
  }
}

/** Finds the rows that a column reaches through L, by a depth-first search. */
class Reach {
  readonly #seenAt: Int32Array;
  readonly #next: Int32Array;

  /** `turns` has, for each row, the column at which it was the pivot, or −1. */
  constructor(readonly L: Factor, readonly turns: Int32Array) {
    [this.#seenAt, this.#next] = [newIntegers(turns.length).fill(-1), newIntegers(turns.length)];
  }

  /** Each row comes before those that it changes. */
  from(roots: Int32Array, turn: number): number[] {
    const { L: { starts, rows }, turns } = this;
    const [seenAt, next] = [this.#seenAt, this.#next];
    const [finished, stack]: number[][] = [[], []];
    const enter = (i: number): void => {
      seenAt[i] = turn;
      next[i] = turns[i] < 0 ? 0 : starts[turns[i]];
      stack.push(i);
    };
    for (const root of roots) {
      if (seenAt[root] !== turn) enter(root);
      while (stack.length > 0) {
        const i = stack[stack.length - 1], end = turns[i] < 0 ? 0 : starts[turns[i] + 1];
        let e = next[i];
        while (e < end && seenAt[rows[e]] === turn) e++;
        next[i] = e;
        if (e < end) enter(rows[e]);
        else finished.push(stack.pop()!);
      }
    }
    return finished.reverse();
  }
}

/** A direct solve with a square matrix. There is none if the matrix is singular, or the factors would be too large. */
export function sparseLu(matrix: SparseMatrix): Preconditioner | undefined {
  const { pattern, shape: [n] } = matrix;
  const order = minimumDegreeOrder(pattern.union(pattern.transpose()), MOST_ENTRIES / 2);
  if (!order) return undefined;
  // Pivots are compared as if every row had the same size.
  const sizes = newDoubles(n).map((_, i) =>
    maxAbs(matrix.values, pattern.rowStarts[i], pattern.rowStarts[i + 1])
  );
  const { pattern: columns, values } = matrix.transpose();
  const [L, U] = [new Factor(), new Factor()];
  const [turns, pivotRows] = [newIntegers(n).fill(-1), newIntegers(n)];
  const [x, pivots] = [newDoubles(n), newDoubles(n)];
  const reach = new Reach(L, turns);
  for (let k = 0, work = 0; k < n; k++) {
    const j = order[k];
    columns.row(j).forEach((i, e) => x[i] = values[columns.rowStarts[j] + e]);
    const rows = reach.from(columns.row(j), k);
    for (const i of rows) if (turns[i] >= 0) work += L.eliminate(turns[i], x[i], x);
    const weight = (i: number): number =>
      turns[i] < 0 && x[i] !== 0 ? Math.abs(x[i]) / sizes[i] : 0;
    const largest = rows.reduce((best, i) => weight(i) > weight(best) ? i : best, j);
    if (!(weight(largest) > 0) || work > MOST_WORK || L.length + U.length > MOST_ENTRIES) {
      return undefined;
    }
    const pivot = pivotRows[k] = weight(j) >= DIAGONAL_SHARE * weight(largest) ? j : largest;
    pivots[k] = x[pivot];
    const terms = rows.reduce((most, i) => Math.max(most, Math.abs(x[i]) / sizes[i]), 0);
    if (weight(pivot) <= LOST_PIVOT * Math.sqrt(n) * terms) return undefined;
    for (const i of rows) {
      if (turns[i] >= 0) U.push(i, x[i]);
      else if (i !== pivot) L.push(i, x[i] / pivots[k]);
      x[i] = 0;
    }
    turns[pivot] = k;
    for (const factor of [L, U]) factor.starts.push(factor.length);
  }
  return (b) => {
    const [y, solution] = [b.slice(), newDoubles(n)];
    for (let k = 0; k < n; k++) L.eliminate(k, y[pivotRows[k]], y);
    for (let k = n - 1; k >= 0; k--) {
      U.eliminate(k, solution[order[k]] = y[pivotRows[k]] / pivots[k], y);
    }
    return solution;
  };
}
