// A file is known by its content, whatever it is called.

import { open, stat } from "node:fs/promises";
import { fileError, FileFormatError, pathOf } from "../../base/files/paths.ts";
import { ComplexMatrix } from "../../base/sparse/complex_matrix.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { type MatrixMarketMatrix, readMatrixMarket } from "./matrix_market/read.ts";
import { readParts } from "./npy.ts";
import { MAGIC } from "./npy_header.ts";
import { readNpz } from "./npz.ts";

const SAVE = 'scipy.sparse.save_npz("A.npz", scipy.sparse.csr_array(A))';

/** The formats that are not read: the mark of each, its name, and the way to get its matrix in Python. */
const FOREIGN: [RegExp, string, string][] = [
  [
    /^MATLAB 7\.3/,
    "a MATLAB 7.3 file",
    "Save it from MATLAB with -v7, load it with scipy.io.loadmat",
  ],
  [/^MATLAB \d/, "a MATLAB file", "Load it with scipy.io.loadmat"],
  [/^\x89HDF\r\n/, "an HDF5 file", "Load it with h5py"],
  [
    /^(?!\s*%).*\r?\n[\d ]+\r?\n[rcpiq][suhzr][ae] +\d+ +\d+/i,
    "a Harwell–Boeing or Rutherford–Boeing file",
    "Load it with scipy.io.hb_read",
  ],
];

async function firstBytes(path: string): Promise<string> {
  try {
    const file = await open(path);
    const { buffer, bytesRead } = await file.read(new Uint8Array(512), 0, 512, null).finally(() =>
      file.close()
    );
    return String.fromCharCode(...buffer.subarray(0, bytesRead));
  } catch (error) {
    throw fileError("read", path, error);
  }
}

/** As {@link readMatrix}, but a Matrix Market file keeps its header. */
export async function readAnyMatrix(
  path: string,
): Promise<SparseMatrix | ComplexMatrix | MatrixMarketMatrix> {
  // A pipe can be read only once, and is taken for text.
  const head = (await stat(path).catch(() => undefined))?.isFIFO() ? "" : await firstBytes(path);
  if (head.startsWith("PK")) return await readNpz(path);
  if (head.startsWith(MAGIC)) {
    const [real, imag] = (await readParts(path)).map((part) => SparseMatrix.fromDense(part));
    return imag ? new ComplexMatrix(real, imag) : real;
  }
  const foreign = FOREIGN.find(([mark]) => mark.test(head));
  if (foreign) {
    throw new FileFormatError(path, `it is ${foreign[1]}. ${foreign[2]}, and then call ${SAVE}`);
  }
  const matrix = await readMatrixMarket(path);
  return matrix.withImaginary ?? matrix;
}

/**
 * Reads a Matrix Market file, SciPy's sparse .npz, or a dense .npy. Zeros in a dense file are no entries.
 *
 * @throws {FileFormatError} If the file is damaged, or of a kind that is not read.
 */
export async function readMatrix(path: string | URL): Promise<SparseMatrix | ComplexMatrix> {
  return await readAnyMatrix(pathOf(path));
}

/** The pattern of any file that {@link readMatrix} reads. */
export async function readPattern(path: string | URL): Promise<Pattern> {
  return (await readMatrix(path)).pattern;
}
