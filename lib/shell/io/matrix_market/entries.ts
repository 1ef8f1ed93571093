import { grown, newDoubles, newIntegers } from "../../../base/numeric/allocate.ts";
import { SparseMatrix } from "../../../base/sparse/sparse_matrix.ts";
import type { Banner, Size } from "./header.ts";
import type { Scanner } from "./scanner.ts";

/** Collects the entries of a file. Memory follows what is read, not what the header claims. */
export class Entries {
  #count = 0;
  #rows = new Int32Array();
  #columns = new Int32Array();
  #values = new Float64Array();
  #imaginary = new Float64Array();
  /** The line of each entry above the diagonal, in a file that stores one triangle. */
  readonly #upperLines: number[] = [];
  /** The next position of an array file. */
  #row: number;
  #column = 0;

  constructor(readonly scanner: Scanner, readonly banner: Banner, readonly size: Size) {
    this.#row = this.#topOf(0);
  }

  #topOf(column: number): number {
    const { symmetry } = this.banner;
    return symmetry === "general" ? 0 : symmetry === "skew-symmetric" ? column + 1 : column;
  }

  #resize(length: number): void {
    this.#rows = grown(this.#rows, newIntegers(length));
    this.#columns = grown(this.#columns, newIntegers(length));
    this.#values = grown(this.#values, newDoubles(length));
    if (this.banner.field === "complex") {
      this.#imaginary = grown(this.#imaginary, newDoubles(length));
    }
  }

  /** Reads all the entries in the scanner's piece of text. */
  read(): void {
    const { scanner, banner: { format, field, symmetry, isVector }, size: { shape, stored } } =
      this;
    while (scanner.nextLine(true)) {
      const k = this.#count++;
      if (k === stored) scanner.fail(`there are more entries than the ${stored} of the size line`);
      if (k === this.#rows.length) this.#resize(Math.min(stored, 8 * k + 2 ** 16));
      let i = this.#row;
      let j = this.#column;
      if (format === "coordinate") {
        i = scanner.index("row", shape[0]);
        j = isVector ? 0 : scanner.index("column", shape[1]);
      } else if (++this.#row === shape[0]) this.#row = this.#topOf(++this.#column);
      const value = field === "pattern" ? 1 : scanner.number();
      if (field === "complex") this.#imaginary[k] = scanner.number();
      if (field === "integer" && !Number.isSafeInteger(value)) {
        scanner.fail(`the field is integer, but ${value} is not a whole number below 2^53`);
      }
      if (symmetry === "skew-symmetric" && i === j && value !== 0) {
        scanner.fail(`a skew-symmetric matrix has a zero diagonal, but this entry is ${value}`);
      }
      if (symmetry !== "general" && i < j) this.#upperLines.push(scanner.line);
      scanner.endLine();
      this.#rows[k] = i;
      this.#columns[k] = j;
      this.#values[k] = value;
    }
  }

  /** The real part, and the imaginary one if the field is complex. */
  toParts(): SparseMatrix[] {
    const { shape, stored } = this.size;
    if (this.#count < stored) {
      this.scanner.fail(`the file ends after ${this.#count} of its ${stored} entries`);
    }
    if (this.banner.symmetry !== "general") this.#mirror();
    const parts = this.banner.field === "complex"
      ? [this.#values, this.#imaginary]
      : [this.#values];
    // An array stores its zeros because it must, so they are no entries.
    const isEntry = (_: number, k: number): boolean => parts.some((part) => part[k] !== 0);
    return parts.map((part) =>
      this.banner.format === "array"
        ? SparseMatrix.fromCoordinates(
          shape,
          this.#rows.filter(isEntry),
          this.#columns.filter(isEntry),
          part.filter(isEntry),
        )
        : SparseMatrix.fromCoordinates(shape, this.#rows, this.#columns, part)
    );
  }

  #mirror(): void {
    const { stored } = this.size;
    const offDiagonal = this.#rows.reduce((sum, i, k) => i === this.#columns[k] ? sum : sum + 1, 0);
    const upper = this.#upperLines.length;
    if (upper > 0 && upper < offDiagonal) this.#refuseBothTriangles();
    const sign = this.banner.symmetry === "skew-symmetric" ? -1 : 1;
    this.#resize(stored + offDiagonal);
    for (let k = 0, to = stored; k < stored; k++) {
      if (this.#rows[k] === this.#columns[k]) continue;
      this.#rows[to] = this.#columns[k];
      this.#columns[to] = this.#rows[k];
      if (this.#imaginary.length > 0) {
        this.#imaginary[to] = (this.banner.symmetry === "symmetric" ? 1 : -1) * this.#imaginary[k];
      }
      this.#values[to++] = sign * this.#values[k];
    }
  }

  /** An entry that is stored with its mirror could mean one value or their sum. */
  #refuseBothTriangles(): void {
    const { shape } = this.size;
    const { pattern } = SparseMatrix.fromCoordinates(
      shape,
      this.#rows,
      this.#columns,
      this.#values,
    );
    let upper = 0;
    this.#rows.forEach((i, k) => {
      const j = this.#columns[k];
      if (i >= j) return;
      this.scanner.line = this.#upperLines[upper++];
      if (!pattern.has(j, i)) return;
      this.scanner.fail(
        `a ${this.banner.symmetry} file stores one triangle, but this one has both ` +
          `(${i + 1}, ${j + 1}) and (${j + 1}, ${i + 1}). Drop one, or call the file general`,
      );
    });
  }
}
