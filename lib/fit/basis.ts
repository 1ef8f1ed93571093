import { gaussians } from "../base/numeric/gaussian.ts";
import { firstNonFinite } from "../base/numeric/vectors.ts";
import { expandRows } from "../base/sparse/compress.ts";
import { checkEntryCount } from "../base/sparse/limits.ts";
import { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import { checkArray, shown, type Vector } from "../base/validate.ts";

/** Sparse matrices P₀, P₁, … of one shape, which span a family. It takes memory for their entries alone. */
export interface Basis {
  /** Rows and columns. */
  readonly shape: readonly [number, number];
  /** The number of matrices. */
  readonly size: number;
  /** Σ cₖPₖ, on the union of their patterns. */
  combine(coefficients: Vector): SparseMatrix;
}

/** Calls `add` for each entry, with the number of its matrix. Those numbers must not fall. */
type Lister = (add: (k: number, i: number, j: number, value: number) => void) => void;

/** A basis as one list of coordinates, matrix after matrix. */
export class ListedBasis implements Basis {
  readonly owners: Int32Array;
  readonly rows: Int32Array;
  readonly columns: Int32Array;
  readonly values: Float64Array;

  /** `most` bounds the entries of all the matrices together. */
  constructor(
    readonly shape: readonly [number, number],
    readonly size: number,
    most: number,
    list: Lister,
  ) {
    const [owners, rows, columns] = [0, 1, 2].map(() => new Int32Array(checkEntryCount(most)));
    const values = new Float64Array(most);
    let e = 0;
    list((k, i, j, value) => (owners[e] = k, rows[e] = i, columns[e] = j, values[e++] = value));
    [this.owners, this.rows, this.columns] = [owners, rows, columns].map((x) => x.subarray(0, e));
    this.values = values.subarray(0, e);
  }

  combine(coefficients: Vector): SparseMatrix {
    coefficients = checkArray("The coefficients", coefficients, this.size);
    const values = this.values.map((value, e) => value * coefficients[this.owners[e]]);
    return SparseMatrix.fromCoordinates(this.shape, this.rows, this.columns, values);
  }

  /** Whether all the matrices are symmetric, as a member with unrelated coefficients shows. */
  isSymmetric(): boolean {
    if (this.shape[0] !== this.shape[1]) return false;
    const member = this.combine(gaussians(this.size, 0));
    return member.distance(member.transpose()) <= 1e-12 * member.norm();
  }
}

/** Matrices and bases, one after another, as one basis. */
export function asBasis(given: Basis | readonly (Basis | SparseMatrix)[]): ListedBasis {
  if (given instanceof ListedBasis && given.size > 0) return given;
  const parts = [given].flat();
  let [size, entries] = [0, 0];
  parts.forEach((part, k) => {
    if (!(part instanceof SparseMatrix || part instanceof ListedBasis)) {
      throw new TypeError(
        `basis[${k}] must be a SparseMatrix or one of bases, but it is ${shown(part)}`,
      );
    }
    const [own, first] = [part, parts[0]].map(({ shape }) => shape.join("×"));
    if (own !== first) throw new RangeError(`basis[${k}] is ${own}, but basis[0] is ${first}`);
    if (firstNonFinite(part.values) >= 0) throw new RangeError(`basis[${k}] holds NaN or infinity`);
    size += part instanceof ListedBasis ? part.size : 1, entries += part.values.length;
  });
  if (size === 0) throw new RangeError("The basis is empty");
  return new ListedBasis(parts[0].shape, size, entries, (add) => {
    let k = 0;
    for (const part of parts as (ListedBasis | SparseMatrix)[]) {
      if (part instanceof ListedBasis) {
        part.values.forEach((x, e) => add(k + part.owners[e], part.rows[e], part.columns[e], x));
        k += part.size;
      } else {
        const { values, pattern: { rowStarts, columnIndices } } = part;
        expandRows(rowStarts).forEach((i, e) => add(k, i, columnIndices[e], values[e]));
        k++;
      }
    }
  });
}
