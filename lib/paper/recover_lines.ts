import { checkDense, type DenseLike, denseShape, rowMajor } from "../base/numeric/dense.ts";
import { kernels } from "../base/numeric/kernels.ts";
import { leastNorm } from "../base/numeric/spectral.ts";
import { firstNonFinite } from "../base/numeric/vectors.ts";
import { columnPositions } from "../base/sparse/lines.ts";
import type { Pattern } from "../base/sparse/pattern.ts";
import { checkMatrix, type SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import {
  checkArray,
  checkChoice,
  checkFunction,
  checkInteger,
  type Vector,
} from "../base/validate.ts";
import { type LineOptions, SINGULAR, undetermined, wantsPseudoinverse } from "./recover_vector.ts";
import type { SupportOrigin } from "./schedule.ts";

/** Some lines, and what to fit of each. Every step of a schedule is one. */
export interface LinesToFit {
  /** Whether they are rows or columns. */
  side: "rows" | "columns";
  /** Their indices. */
  lines: Vector;
  /** The indices of the entries to fit in one of them. */
  support(line: number): Vector;
}

/** A block that is read where it lies, since a copy would cost n in every step. */
interface Strided {
  data: ArrayLike<number>;
  offset: number;
  down: number;
  across: number;
}

function strided(block: DenseLike): Strided {
  const { data, offset, stride: [down, across] } = block;
  return Array.isArray(data) || ArrayBuffer.isView(data)
    ? { data: data as ArrayLike<number>, offset, down, across }
    : { data: rowMajor(block), offset: 0, down: block.shape[1], across: 1 };
}

/** Copies row i of a block, with q numbers, to `at`. */
function copyRow(
  { data, offset, down, across }: Strided,
  i: number,
  q: number,
  out: Float64Array,
  at: number,
): void {
  for (let k = 0, from = offset + i * down; k < q; k++, from += across) out[at + k] = data[from];
}

/** Whether no column of the triangle R, which QR has left in g, lies in the span of those before it. */
function isRegular(g: Float64Array, s: number, q: number): boolean {
  for (let k = 0; k < s; k++) {
    let size = 0;
    for (let i = 0; i < k; i++) size += Math.abs(g[k * q + i]);
    if (!(Math.abs(g[k * q + k]) * SINGULAR > s * size)) return false;
  }
  return true;
}

/** The lines of one side of B, with what their fits read. */
class LineFitter {
  /** The lines as the rows of a pattern, and for columns the place of each entry in B's values. */
  readonly #lines: Pattern;
  readonly #places?: Int32Array;
  /** The entries of the line at hand that are to be fitted, rising. */
  readonly unknowns: number[] = [];
  count = 0;

  constructor(
    readonly B: SparseMatrix,
    readonly isRows: boolean,
    readonly Z: Strided,
    readonly Y: Strided,
    readonly q: number,
  ) {
    this.#lines = isRows ? B.pattern : B.pattern.transpose();
    this.#places = isRows ? undefined : columnPositions(B.pattern);
  }

  #name(line: number): string {
    return `${this.isRows ? "row" : "column"} ${line}`;
  }

  /** Takes the entries whose crossing line a schedule has not solved before the step. */
  takeUnsolved(line: number, lineSteps: Int32Array, crossBase: number, step: number): void {
    const { rowStarts, columnIndices } = this.#lines;
    let count = 0;
    for (let e = rowStarts[line]; e < rowStarts[line + 1]; e++) {
      if (lineSteps[crossBase + columnIndices[e]] >= step) this.unknowns[count++] = e;
    }
    this.count = count;
  }

  takeSupport(line: number, given: Vector): void {
    const support = Array.from(checkArray(`The support of ${this.#name(line)}`, given)).sort((
      a,
      b,
    ) => a - b);
    support.forEach((index, k) => {
      checkInteger(
        `An index in the support of ${this.#name(line)}`,
        index,
        0,
        this.#lines.shape[1] - 1,
      );
      this.unknowns[k] = this.#lines.indexOf(line, index);
      if (this.unknowns[k] >= 0 && index !== support[k - 1]) return;
      const fault = this.unknowns[k] < 0 ? ", where the pattern of B has no entry" : " twice";
      throw new RangeError(`The support of ${this.#name(line)} holds ${index}${fault}`);
    });
    this.count = support.length;
  }

  /** Writes the columns of G into the kernel's memory, and after them the products less what is known. */
  #system(line: number): Float64Array {
    const { Z, q, unknowns, count, B: { values } } = this;
    const { rowStarts, columnIndices } = this.#lines, places = this.#places;
    const g = kernels().doubles((count + 1) * q), y = count * q;
    copyRow(this.Y, line, q, g, y);
    for (let e = rowStarts[line], k = 0; e < rowStarts[line + 1]; e++) {
      if (k < count && unknowns[k] === e) copyRow(Z, columnIndices[e], q, g, q * k++);
      else {
        const known = values[places ? places[e] : e], from = Z.offset + columnIndices[e] * Z.down;
        for (let l = 0; l < q; l++) {
          // A masked line takes nothing off, even where its value has overflowed.
          const z = Z.data[from + l * Z.across];
          if (z !== 0) g[y + l] -= known * z;
        }
      }
    }
    return g;
  }

  fit(line: number, pseudoinverse: boolean): void {
    const { q, unknowns, count, B: { values } } = this, places = this.#places;
    let x = this.#system(line), at = count * q;
    if (count <= q) kernels().exports.fitColumns(kernels().base, q, count);
    if (count > q || !isRegular(x, count, q)) {
      const g = this.#system(line);
      if (firstNonFinite(g.subarray(0, at)) >= 0) {
        throw new RangeError(`Cannot recover ${this.#name(line)}: the sketch is not finite`);
      }
      if (!pseudoinverse) throw undetermined(this.#name(line), count, q);
      [x, at] = [leastNorm(g, g.subarray(at), count, q, SINGULAR), 0];
    }
    for (let k = 0; k < count; k++) values[places ? places[unknowns[k]] : unknowns[k]] = x[at + k];
  }

  /** Copies the entries just fitted to their places in the transpose. */
  mirror(line: number): void {
    const { pattern, values } = this.B;
    for (const e of this.unknowns.slice(0, this.count)) {
      values[pattern.indexOf(pattern.columnIndices[e], line)] = values[e];
    }
  }
}

/**
 * Fits the lines of a step by least squares, and writes them into B. Y holds the products with the
 * sketch Z: AZ for rows, and AᵀZ for columns. What B holds outside a line's support is taken off
 * first. Under a mask that is nothing, so this serves both algorithms of Musco and Ramesh.
 *
 * Z and Y are left as they are, and the cost follows the step's entries. Values that overflow pass
 * through. A step of a `symmetricSchedule` writes the mirror entries too.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { gaussianSketch, patterns, schedule, SparseMatrix } from "sparsepeel";
 * const A = SparseMatrix.random(patterns.banded(100, 3));
 * const [B, Z] = [SparseMatrix.zeros(A.pattern), gaussianSketch(100, 4)];
 * recoverLines(B, schedule(A.pattern, 3).step(0), Z, A.matmat(Z));
 * assert.ok(B.distance(A) < 1e-12);
 * ```
 */
export function recoverLines(
  B: SparseMatrix,
  step: LinesToFit,
  Z: DenseLike,
  Y: DenseLike,
  options: LineOptions = {},
): void {
  const pseudoinverse = wantsPseudoinverse(options);
  const isRows = checkChoice("The step's side", step?.side, ["rows", "columns"]) === "rows";
  const [count, crossing] = [checkMatrix(B).shape[isRows ? 0 : 1], B.shape[isRows ? 1 : 0]];
  const [lines, [, q]] = [checkArray("The step's lines", step.lines), denseShape("The sketch", Z)];
  checkFunction("The step's support", step.support);
  checkDense(isRows ? "The sketch for rows" : "The sketch for columns", Z, crossing, q);
  checkDense("The block of products", Y, count, q);

  const fitter = new LineFitter(B, isRows, strided(Z), strided(Y), q);
  const { schedule, index = 0 } = step.support as Partial<SupportOrigin>;
  const own = schedule?.pattern === B.pattern && schedule.solvesRows(index) === isRows
    ? schedule.sideOf(index)
    : undefined;
  for (let k = 0; k < lines.length; k++) {
    const line = checkInteger("A line of the step", lines[k], 0, count - 1);
    if (own && schedule!.lineSteps[own.base + line] === index) {
      fitter.takeUnsolved(line, schedule!.lineSteps, own.crossBase, index);
    } else fitter.takeSupport(line, step.support(line));
    fitter.fit(line, pseudoinverse);
    if (schedule?.symmetric) fitter.mirror(line);
  }
}
