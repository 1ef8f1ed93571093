// Least squares for many entries at once, from the products of both sides: B on the pattern that
// minimises ‖BZ − AZ‖² + ‖BᵀW − AᵀW‖², by conjugate gradients on the normal equations (CGLS).

import { newDoubles, newIntegers } from "../../base/numeric/allocate.ts";
import { addRow, addScaled, dot, maxAbs, norm } from "../../base/numeric/vectors.ts";
import type { Answer } from "../../base/operator/query_block.ts";
import { columnPositions, sidesOf } from "../../base/sparse/lines.ts";
import type { LineSchedule } from "../../paper/schedule.ts";

/** The equations of one side. Slot k pairs `unknowns[k]` with the queries from `offsets[k]` on. */
export interface Equations {
  /** The lines that have unknowns, and where the slots of each start. */
  lines: number[];
  starts: number[];
  unknowns: Int32Array;
  offsets: Int32Array;
  q: number;
  z: Float64Array;
  /** What the unknowns have yet to explain of the products, and the products of a direction. */
  residual: Float64Array;
  image: Float64Array;
}

function apply({ starts, unknowns, offsets, q, z, image }: Equations, x: Float64Array): void {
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

function addGradient(
  { starts, unknowns, offsets, q, z, residual }: Equations,
  out: Float64Array,
): void {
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

export class JointSystem {
  /** Those of the rows and those of the columns, as far as there are products for them. */
  readonly bySide: (Equations | undefined)[];
  readonly sides: Equations[];
  /** For each entry, the number of its unknown, or −1. Mirror entries share one. */
  readonly numbers: Int32Array;
  count = 0;

  /** The unknowns are the entries whose lines are both open. `values` has the others. */
  constructor(
    { pattern, symmetric }: Pick<LineSchedule, "pattern" | "symmetric">,
    answers: (Answer | undefined)[],
    readonly values: Float64Array,
    isOpen: (line: number) => boolean = () => true,
  ) {
    const numbers = this.numbers = newIntegers(pattern.nnz).fill(-1);
    const mirrors = columnPositions(pattern);
    this.bySide = sidesOf(pattern, symmetric).map(
      ({ count, starts, crossing, base, crossBase }, s) => {
        if (!answers[s]) return undefined;
        const { z, y, block: { count: q } } = answers[s];
        const [lines, lineStarts, unknowns, offsets]: number[][] = [[], [0], [], []];
        const rests = newDoubles(y.length);
        for (let i = 0; i < count; i++) {
          if (!isOpen(base + i)) continue;
          rests.set(y.subarray(i * q, (i + 1) * q), lines.length * q);
          for (let k = starts[i]; k < starts[i + 1]; k++) {
            const e = s === 0 ? k : mirrors[k];
            if (isOpen(crossBase + crossing[k])) {
              if (numbers[e] < 0) numbers[e] = numbers[symmetric ? mirrors[e] : e] = this.count++;
              unknowns.push(numbers[e]), offsets.push(crossing[k] * q);
            } else addRow(rests, lines.length * q, -values[e], z, crossing[k] * q, q);
          }
          if (unknowns.length > lineStarts.at(-1)!) lines.push(i), lineStarts.push(unknowns.length);
        }
        const slots = { unknowns: Int32Array.from(unknowns), offsets: Int32Array.from(offsets) };
        const residual = rests.subarray(0, lines.length * q);
        return {
          ...slots,
          lines,
          starts: lineStarts,
          q,
          z,
          residual,
          image: newDoubles(residual.length),
        };
      },
    );
    this.sides = this.bySide.filter((side) => side !== undefined);
  }

  /** Sets the images to the products of some values of the unknowns. */
  apply(x: Float64Array): void {
    for (const side of this.sides) apply(side, x);
  }

  /** The sum of the squares of all the residuals, or of all the images. */
  squares(part: "residual" | "image"): number {
    return this.sides.reduce((sum, side) => sum + dot(side[part], side[part]), 0);
  }

  /** Divides the residuals by their largest, so that no square overflows, and returns that. */
  rescale(): number {
    const scale = Math.max(0, ...this.sides.map(({ residual }) => maxAbs(residual))) || 1;
    for (const { residual } of this.sides) residual.forEach((r, k) => residual[k] = r / scale);
    return scale;
  }

  /**
   * Improves x in place, with a diagonal preconditioner. Before each step it yields the square of the
   * preconditioned gradient, so the caller decides when to stop. If that is NaN, so is x, and it ends.
   */
  *steps(x: Float64Array): Generator<number> {
    const [direction, gradient, diagonal] = [0, 1, 2].map(() => newDoubles(x.length));
    for (const { unknowns, offsets, z, q } of this.sides) {
      unknowns.forEach((unknown, k) =>
        diagonal[unknown] += norm(z, offsets[k], offsets[k] + q) ** 2
      );
    }
    for (let previous = Infinity;; gradient.fill(0)) {
      for (const side of this.sides) addGradient(side, gradient);
      let slope = 0;
      for (let k = 0; k < x.length; k++) slope += gradient[k] * gradient[k] / diagonal[k];
      if (Number.isNaN(slope)) return void x.fill(NaN);
      yield slope;
      for (let k = 0; k < x.length; k++) {
        direction[k] = gradient[k] / diagonal[k] + slope / previous * direction[k];
      }
      this.apply(direction);
      const stride = slope / this.squares("image");
      addScaled(x, stride, direction);
      for (const { residual, image } of this.sides) addScaled(residual, -stride, image);
      previous = slope;
    }
  }

  /** Writes the unknowns into `values`. */
  store(x: Float64Array, scale: number): void {
    this.numbers.forEach((number, e) => number >= 0 && (this.values[e] = scale * x[number]));
  }
}
