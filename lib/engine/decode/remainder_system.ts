// The entries that a schedule leaves, solved all at once by least squares. Peeling needs a line with no
// more unknowns than queries. This needs only that the rows and the columns have enough between them.

import { addRow } from "../../base/numeric/add.ts";
import { newDoubles, newIntegers } from "../../base/numeric/allocate.ts";
import { maxAbs, norm } from "../../base/numeric/norm.ts";
import type { Answer } from "../../base/operator/query_block.ts";
import { columnPositions, sidesOf } from "../../base/sparse/lines.ts";
import { type LineSchedule, NEVER } from "../../paper/schedule.ts";
import { cgls, type LeastSquares, squaresOf } from "./cgls.ts";
import { countQueries, type Recipe } from "./recipe.ts";

/** The equations of the unsolved lines of one side. Slot k pairs `unknowns[k]` with the queries from `offsets[k]` on. */
interface Side {
  starts: number[];
  unknowns: Int32Array;
  offsets: Int32Array;
  q: number;
  z: Float64Array;
  residual: Float64Array;
  image: Float64Array;
}

function apply({ starts, unknowns, offsets, q, z, image }: Side, x: Float64Array): void {
  image.fill(0);
  for (let line = 0; line + 1 < starts.length; line++) {
    let k = starts[line];
    for (const at = line * q, last = starts[line + 1] - 1; k < last; k += 2) {
      const a = x[unknowns[k]], b = x[unknowns[k + 1]], from = offsets[k], next = offsets[k + 1];
      for (let l = 0; l < q; l++) image[at + l] += a * z[from + l] + b * z[next + l];
    }
    if (k < starts[line + 1]) addRow(image, line * q, x[unknowns[k]], z, offsets[k], q);
  }
}

function addGradient({ starts, unknowns, offsets, q, z, residual }: Side, out: Float64Array): void {
  for (let line = 0; line + 1 < starts.length; line++) {
    for (let k = starts[line], at = line * q, end = starts[line + 1]; k < end; k += 2) {
      const from = offsets[k], next = k + 1 < end ? offsets[k + 1] : from;
      let a = 0, b = 0;
      for (let l = 0; l < q; l++) {
        const r = residual[at + l];
        a += r * z[from + l], b += r * z[next + l];
      }
      out[unknowns[k]] += a;
      if (k + 1 < end) out[unknowns[k + 1]] += b;
    }
  }
}

/**
 * Makes the q equations of each line nearly orthonormal, by the Cholesky factor of their Gram matrix.
 * That leaves to the iteration only what couples the lines. The shift bounds the gain of noise.
 */
function whitened(side: Side): Side {
  const { starts, offsets, q, residual } = side;
  const [z, factor] = [newDoubles(offsets.length * q), newDoubles(q * q)];
  const substitute = (x: Float64Array, at: number, length: number): void => {
    for (let k = 0; k < length; k++) {
      let rest = x[at + k];
      for (let l = 0; l < k; l++) rest -= factor[k * q + l] * x[at + l];
      x[at + k] = rest / factor[k * q + k];
    }
  };
  for (let line = 0; line + 1 < starts.length; line++) {
    const [from, to] = [starts[line] * q, starts[line + 1] * q];
    factor.fill(0);
    for (let at = from; at < to; at += q) {
      z.set(side.z.subarray(offsets[at / q], offsets[at / q] + q), at);
      for (let k = 0; k < q; k++) addRow(factor, k * q, z[at + k], z, at, k + 1);
    }
    const shift = norm(z, from, to) ** 2 / q / 300;
    for (let k = 0; k < q; k++) {
      substitute(factor, k * q, k);
      factor[k * q + k] = Math.sqrt(
        factor[k * q + k] + shift - norm(factor, k * q, k * q + k) ** 2,
      );
    }
    for (let at = from; at < to; at += q) substitute(z, at, q);
    substitute(residual, line * q, q);
  }
  return { ...side, z, offsets: offsets.map((_, k) => k * q) };
}

/** The work of one iteration on so many unknowns and queries, in about nanoseconds. */
export function iterationWork(unknowns: number, queries: number): number {
  return 3 * unknowns * (queries + 16);
}

/** The work that one decoding may take, some twenty seconds. */
const DECODING_WORK = 2e10;
/** Real values may take so many times the iterations of the rehearsal, and so many more. */
const [TIMES_REHEARSED, MORE_THAN_REHEARSED] = [4, 100];
/** A verdict by standard errors and patches decodes about so many times. */
const DECODINGS_OF_A_VERDICT = 40;

function workOfIteration({ schedule, blocks }: Recipe): number {
  return iterationWork(
    schedule.entrySteps().filter((step) => step < 0).length,
    countQueries(blocks),
  );
}

/** The most iterations of a recipe's joint solve on real values. */
export function mostIterations(recipe: Recipe): number {
  const rehearsed = recipe.iterations!;
  const affordable = Math.max(3 / 2 * rehearsed, DECODING_WORK / workOfIteration(recipe));
  return Math.ceil(Math.min(TIMES_REHEARSED * rehearsed + MORE_THAN_REHEARSED, affordable));
}

/** Whether a recipe's joint solve is too slow to be repeated for a verdict. */
export function isSlowToDecode(recipe: Recipe): boolean {
  const { iterations = 0 } = recipe;
  return iterations > 0 &&
    DECODINGS_OF_A_VERDICT * iterations * workOfIteration(recipe) > DECODING_WORK;
}

export class RemainderSystem {
  readonly #sides: Side[] = [];
  /** For each entry, the number of its unknown, or −1. Mirror entries share one. */
  readonly #numbers: Int32Array;
  #count = 0;

  /** `values` has what the steps have solved. */
  constructor(
    { pattern, symmetric, lineSteps }: LineSchedule,
    answers: Answer[],
    readonly values: Float64Array,
  ) {
    const [numbers, mirrors] = [
      this.#numbers = newIntegers(pattern.nnz).fill(-1),
      columnPositions(pattern),
    ];
    sidesOf(pattern, symmetric).forEach(({ count, starts, crossing, base, crossBase }, s) => {
      const { z, y, block: { count: q } } = answers[s];
      const [lineStarts, unknowns, offsets, residual]: number[][] = [[0], [], [], []];
      for (let i = 0; i < count; i++) {
        if (lineSteps[base + i] !== NEVER) continue;
        const rest = y.slice(i * q, (i + 1) * q);
        for (let k = starts[i]; k < starts[i + 1]; k++) {
          const e = s === 0 ? k : mirrors[k];
          if (lineSteps[crossBase + crossing[k]] !== NEVER) {
            addRow(rest, 0, -values[e], z, crossing[k] * q, q);
          } else {
            if (numbers[e] < 0) numbers[e] = numbers[symmetric ? mirrors[e] : e] = this.#count++;
            unknowns.push(numbers[e]), offsets.push(crossing[k] * q);
          }
        }
        if (unknowns.length > lineStarts.at(-1)!) {
          lineStarts.push(unknowns.length), residual.push(...rest);
        }
      }
      this.#sides.push(whitened({
        starts: lineStarts,
        unknowns: Int32Array.from(unknowns),
        offsets: Int32Array.from(offsets),
        q,
        z,
        residual: Float64Array.from(residual),
        image: newDoubles(residual.length),
      }));
    });
  }

  /** The size of the smallest row against that of the largest. The iteration must go so much further. */
  #spread(): number {
    const [{ residual, q }] = this.#sides;
    let least = Infinity;
    for (let at = 0; at < residual.length; at += q) {
      least = Math.min(least, maxAbs(residual, at, at + q) || Infinity);
    }
    return least / maxAbs(residual) || 1;
  }

  /**
   * Fills in the values by CGLS, until the gradient has fallen by `whole`, and by `perRow` against the
   * smallest row. Returns the iterations, which are `most` if that was not reached.
   */
  solve(whole: number, perRow: number, most: number): number {
    const sides = this.#sides;
    const goal = Math.min(whole, perRow * this.#spread());
    const scale = Math.max(...sides.map(({ residual }) => maxAbs(residual))) || 1;
    const [x, gradient, diagonal] = [0, 1, 2].map(() => newDoubles(this.#count));
    for (const { residual, unknowns, offsets, z, q } of sides) {
      for (let k = 0; k < residual.length; k++) residual[k] /= scale;
      unknowns.forEach((unknown, k) =>
        diagonal[unknown] += norm(z, offsets[k], offsets[k] + q) ** 2
      );
    }
    const system: LeastSquares = {
      groups: sides,
      diagonal,
      apply: (direction) => sides.forEach((side) => apply(side, direction)),
      gradient() {
        gradient.fill(0);
        for (const side of sides) addGradient(side, gradient);
        return gradient;
      },
    };
    let [iterations, first] = [0, 0];
    for (const slope of cgls(system, x)) {
      first ||= slope;
      const isDone = slope <= goal * goal * first || slope <= 1e-28 * squaresOf(system, "residual");
      if (isDone || iterations >= most) break;
      iterations++;
    }
    this.#numbers.forEach((number, e) => number >= 0 && (this.values[e] = scale * x[number]));
    return iterations;
  }
}
