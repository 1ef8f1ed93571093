// Least squares for the coefficients of Σ cₖPₖ, from products. Each Pₖ is scaled to norm 1.

import { newDoubles, newIntegers } from "../base/numeric/allocate.ts";
import { Envelope } from "../base/numeric/envelope.ts";
import { addRow, addScaled, norm } from "../base/numeric/vectors.ts";
import type { Queries } from "../base/operator/query_block.ts";
import { bucketStarts, sortByKey } from "../base/sparse/compress.ts";
import type { ListedBasis } from "./basis.ts";

/** The multiplications and the doubles that a factorisation may take: some minutes, and 2 GiB. */
const [MOST_WORK, MOST_DOUBLES] = [1e11, 2 ** 28];

/** A pivot below this share of its diagonal entry is mere rounding. */
const DEPENDENT = 1e-13;

/** The q equations of each line of one side. A slot is a matrix that has entries in the line. */
export interface Equations {
  q: number;
  starts: Int32Array;
  owners: Int32Array;
  /** For each slot, that line of its matrix times the queries. */
  terms: Float64Array;
}

/** The Frobenius norm of each matrix. */
export function normsOf({ owners, size, values }: ListedBasis): Float64Array {
  const starts = bucketStarts(owners, size);
  return newDoubles(size).map((_, k) => norm(values, starts[k], starts[k + 1]));
}

function equationsOf(basis: ListedBasis, norms: Float64Array, { block, z }: Queries): Equations {
  const s = block.side === "right" ? 0 : 1;
  const [lines, crossing] = s ? [basis.columns, basis.rows] : [basis.rows, basis.columns];
  const [q, count] = [block.count, basis.shape[s]];
  const [order, ends] = [sortByKey(lines, count), bucketStarts(lines, count)];
  const [starts, owners] = [newIntegers(count + 1), newIntegers(order.length)];
  const terms = newDoubles(order.length * q);
  for (let i = 0, slots = 0; i < count; starts[++i] = slots) {
    for (const e of order.subarray(ends[i], ends[i + 1])) {
      const k = basis.owners[e];
      if (slots === starts[i] || owners[slots - 1] !== k) owners[slots++] = k;
      addRow(terms, (slots - 1) * q, basis.values[e] / norms[k], z, crossing[e] * q, q);
    }
  }
  return { q, starts, owners, terms };
}

function gramOf(sides: Equations[], size: number): Envelope {
  const firsts = newIntegers(size).map((_, k) => k);
  for (const { starts, owners } of sides) {
    for (let i = 0; i + 1 < starts.length; i++) {
      for (let a = starts[i]; a < starts[i + 1]; a++) {
        firsts[owners[a]] = Math.min(firsts[owners[a]], owners[starts[i]]);
      }
    }
  }
  const [doubles, work] = [1, 2].map((power) =>
    firsts.reduce((sum, first, k) => sum + (k + 1 - first) ** power / power, 0)
  );
  if (doubles > MOST_DOUBLES || work > MOST_WORK) {
    throw new RangeError(
      `Cannot fit ${size} coefficients that are coupled so widely. Order the basis so that ` +
        "matrices that share a line stand near each other, or recover the entries on its pattern",
    );
  }
  const gram = new Envelope(firsts);
  const { offsets, values } = gram;
  for (const { q, starts, owners, terms } of sides) {
    for (let i = 0; i + 1 < starts.length; i++) {
      for (let a = starts[i]; a < starts[i + 1]; a++) {
        for (let b = starts[i], row = offsets[owners[a]]; b <= a; b++) {
          let sum = 0;
          for (let t = 0; t < q; t++) sum += terms[a * q + t] * terms[b * q + t];
          values[row + owners[b]] += sum;
        }
      }
    }
  }
  return gram;
}

export class FamilySystem {
  readonly sides: Equations[];
  /** The first matrix whose products are a combination of those before it, or −1. */
  readonly dependent: number;
  readonly #gram: Envelope;

  constructor(readonly basis: ListedBasis, norms: Float64Array, readonly queries: Queries[]) {
    this.sides = queries.map((each) => equationsOf(basis, norms, each));
    this.#gram = gramOf(this.sides, basis.size);
    this.dependent = this.#gram.factor(DEPENDENT);
  }

  /** Subtracts the products of a member of the family from those of each side. */
  subtract(products: Float64Array[], coefficients: Float64Array): void {
    this.sides.forEach(({ q, starts, owners, terms }, s) => {
      for (let i = 0; i + 1 < starts.length; i++) {
        for (let a = starts[i]; a < starts[i + 1]; a++) {
          addRow(products[s], i * q, -coefficients[owners[a]], terms, a * q, q);
        }
      }
    });
  }

  /** The best coefficients. The products become the residuals. Each further pass refines. */
  solve(products: Float64Array[], passes: number): Float64Array {
    const coefficients = newDoubles(this.basis.size);
    while (passes-- > 0) {
      const change = newDoubles(this.basis.size);
      this.sides.forEach(({ q, starts, owners, terms }, s) => {
        const y = products[s];
        for (let i = 0; i + 1 < starts.length; i++) {
          for (let a = starts[i]; a < starts[i + 1]; a++) {
            for (let t = 0; t < q; t++) change[owners[a]] += terms[a * q + t] * y[i * q + t];
          }
        }
      });
      this.subtract(products, this.#gram.solve(change));
      addScaled(coefficients, 1, change);
    }
    return coefficients;
  }
}
