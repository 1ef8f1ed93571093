import { pathOf } from "../../../base/files/paths.ts";
import { ComplexMatrix } from "../../../base/sparse/complex_matrix.ts";
import { SparseMatrix } from "../../../base/sparse/sparse_matrix.ts";
import { textChunks } from "../text_chunks.ts";
import { Entries } from "./entries.ts";
import { type Banner, type MatrixMarketHeader, parseBanner, parseSize } from "./header.ts";
import { Scanner } from "./scanner.ts";

/** A matrix that was read from a Matrix Market file. */
export interface MatrixMarketMatrix extends SparseMatrix {
  /** How the file stored it. */
  readonly header: MatrixMarketHeader;
  /** The whole matrix, if the file is complex. */
  readonly withImaginary?: ComplexMatrix;
}

class FileMatrix extends SparseMatrix implements MatrixMarketMatrix {
  declare readonly withImaginary?: ComplexMatrix;

  constructor(
    [matrix, imag]: SparseMatrix[],
    readonly header: MatrixMarketHeader,
    readonly file: string,
  ) {
    super(matrix.pattern, matrix.values);
    if (!imag) return;
    this.withImaginary = new ComplexMatrix(matrix, imag);
    const get = (): never => {
      throw new TypeError(
        `Cannot give the values of ${file}: they are complex. Use its .withImaginary, or readMatrix()`,
      );
    };
    Object.defineProperty(this, "values", { get, enumerable: false });
  }
}

/**
 * Reads a Matrix Market file, gzipped or not. The pattern is every stored entry, zeros included,
 * mirrored where the file stores one triangle. Repeated entries add up. A pattern file gives ones.
 * The zeros of an array file are no entries. A complex file has its values in `withImaginary`.
 *
 * @throws {FileFormatError} With the line and the cause, if the file is not valid.
 */
export async function readMatrixMarket(path: string | URL): Promise<MatrixMarketMatrix> {
  const file = pathOf(path);
  const scanner = new Scanner(file);
  let banner: Banner | undefined;
  let entries: Entries | undefined;
  for await (const text of textChunks(file)) {
    scanner.load(text);
    if (!banner && scanner.nextLine(false)) {
      banner = parseBanner(scanner.restOfLine(), scanner.fail);
    }
    if (banner && !entries && scanner.nextLine(true)) {
      entries = new Entries(scanner, banner, parseSize(scanner.restOfLine(), banner, scanner.fail));
    }
    entries?.read();
  }
  scanner.line = Math.max(1, scanner.line - 1);
  if (!banner) return scanner.fail("the file is empty");
  if (!entries) return scanner.fail("the file ends before its size line");
  const { format, field, symmetry } = banner;
  return new FileMatrix(entries.toParts(), { format, field, symmetry }, file);
}
