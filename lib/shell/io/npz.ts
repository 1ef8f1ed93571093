// The archives of scipy.sparse.save_npz.

import { Buffer } from "node:buffer";
import { readFile } from "node:fs/promises";
// The full specifier lets a plain clone be imported without this project's import map.
// deno-lint-ignore no-import-prefix
import { unzipSync, zipSync } from "npm:fflate@0.8.4";
import { writeWhole } from "../../base/files/atomic.ts";
import { fileError, FileFormatError, pathOf } from "../../base/files/paths.ts";
import { ComplexMatrix } from "../../base/sparse/complex_matrix.ts";
import { expandRows } from "../../base/sparse/compress.ts";
import { checkShape } from "../../base/sparse/limits.ts";
import { Pattern } from "../../base/sparse/pattern.ts";
import { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { shown } from "../../base/validate.ts";
import { interleaved, npyBytes, partsOf } from "./npy.ts";
import {
  HEADER_ROOM,
  type NpyHeader,
  npyHeaderBytes,
  type Numbers,
  numbersOf,
  parseNpyHeader,
} from "./npy_header.ts";

/** Any archive may unpack to so many times its size, plus a margin. None may unpack to more than the most. */
const [RATIO, MARGIN, MOST_BYTES] = [200, 2 ** 25, 2 ** 32];
/**
 * SciPy's diagonals of one value come near 1,030 times, which is all that deflate can reach. An
 * archive may go that far if its shape has room for so many bytes, at so many for an entry.
 */
const [HIGHEST_RATIO, BYTES_PER_ENTRY] = [1100, 32];
const MEMBERS = /^(format|shape|data|indices|indptr|row|col|coords|offsets)\.npy$/;

interface Member extends NpyHeader {
  numbers: Numbers;
}

function memberOf(files: Record<string, Uint8Array>, name: string): Member {
  const bytes = files[`${name}.npy`];
  if (!bytes) {
    throw new Error(`it has no ${name}.npy, so it was not written by scipy.sparse.save_npz`);
  }
  const header = parseNpyHeader(bytes, bytes.length, (reason) => {
    throw new Error(`in ${name}.npy, ${reason}`);
  });
  return {
    ...header,
    numbers: numbersOf(header, Uint8Array.from(bytes.subarray(header.start)).buffer),
  };
}

/** The most bytes that an archive may unpack to. */
function limitOf(archive: Uint8Array): number {
  const small = unzipSync(archive, {
    filter: ({ name, originalSize }) => name === "shape.npy" && originalSize <= HEADER_ROOM,
  });
  const [m = 0, n = 0] = "shape.npy" in small ? memberOf(small, "shape").numbers : [];
  const roomy = Math.min(HIGHEST_RATIO * archive.length, BYTES_PER_ENTRY * m * n) || 0;
  return Math.min(MOST_BYTES, Math.max(roomy, RATIO * archive.length) + MARGIN);
}

function unpack(archive: Uint8Array): Record<string, Uint8Array> {
  const limit = limitOf(archive);
  let total = 0;
  // A first pass reads the directory alone. No member is then let grow beyond the size that it claims.
  unzipSync(archive, { filter: ({ originalSize }) => (total += originalSize, false) });
  if (total > limit) {
    throw new Error(
      `it would unpack to ${total} bytes, but the limit for an archive of its size is ${limit}. If it is sound, save it with compressed=False`,
    );
  }
  return unzipSync(archive, { filter: ({ name }) => MEMBERS.test(name) });
}

/** The row, the column and the place in `data` of each entry. */
function coordinatesOf(
  member: (name: string) => Member,
  has: (name: string) => boolean,
  [m, n]: readonly number[],
): [Numbers, Numbers, Numbers?] {
  const format = String.fromCharCode(...member("format").numbers.subarray(0, 3));
  const data = member("data");
  if (format === "coo") {
    const both = has("coords") ? member("coords").numbers : undefined;
    return both
      ? [both.subarray(0, both.length / 2), both.subarray(both.length / 2)]
      : [member("row").numbers, member("col").numbers];
  }
  const found: number[][] = [[], [], []];
  const add = (...numbers: number[]): void => numbers.forEach((number, k) => found[k].push(number));
  if (format === "dia") {
    const [count, length] = data.shape;
    member("offsets").numbers.forEach((offset, d) => {
      for (let j = Math.max(0, offset); j < Math.min(n, length, m + offset); j++) {
        add(j - offset, j, data.fortran ? j * count + d : d * length + j);
      }
    });
  } else if (format === "csr" || format === "csc" || format === "bsr") {
    const [starts, indices] = [member("indptr").numbers, member("indices").numbers];
    const [count, height = 1, width = 1] = data.shape;
    const isSound = starts.length - 1 === (format === "csc" ? n : m / height) && starts[0] === 0 &&
      starts.every((start, k) =>
        start >= (starts[k - 1] ?? 0) && start <= Math.min(count, indices.length)
      );
    if (!isSound) throw new Error("its indptr does not fit its shape and its entries");
    const lines = expandRows(starts);
    const others = indices.subarray(0, lines.length);
    if (format !== "bsr") return format === "csr" ? [lines, others] : [others, lines];
    lines.forEach((line, b) => {
      for (let i = 0; i < height; i++) {
        for (let j = 0; j < width; j++) {
          add(
            line * height + i,
            others[b] * width + j,
            data.fortran ? b + count * (i + height * j) : (b * height + i) * width + j,
          );
        }
      }
    });
  } else throw new Error(`its format is ${shown(format)}. Save A.tocsr()`);
  return found.map((numbers) => Float64Array.from(numbers)) as [Numbers, Numbers, Numbers];
}

function matrixOf(files: Record<string, Uint8Array>): SparseMatrix | ComplexMatrix {
  const member = (name: string): Member => memberOf(files, name);
  const shape = checkShape([...member("shape").numbers]);
  const data = member("data");
  const [rows, columns, places] = coordinatesOf(
    (name) => name === "data" ? data : member(name),
    (name) => `${name}.npy` in files,
    shape,
  );
  const parts = partsOf(data, data.numbers).map((part) =>
    Float64Array.from(places ?? rows, (at, k) => part[places ? at : k])
  );
  // Diagonals and blocks are padded with zeros that are no entries.
  const keeps = (_: number, k: number): boolean => !places || parts.some((part) => part[k] !== 0);
  if (!places && data.shape[0] < rows.length) throw new Error("it has fewer values than indices");
  const [real, imag] = parts.map((part) =>
    SparseMatrix.fromCoordinates(
      shape,
      rows.filter(keeps),
      columns.filter(keeps),
      part.filter(keeps),
    )
  );
  // SciPy adds booleans by "or", so an entry that is stored twice is still true.
  if (data.type === "b1") real.values.forEach((value, e) => real.values[e] = Math.min(value, 1));
  return imag ? new ComplexMatrix(real, imag) : real;
}

export async function readNpz(path: string): Promise<SparseMatrix | ComplexMatrix> {
  const archive = await readFile(path).catch((error) => {
    throw fileError("read", path, error);
  });
  try {
    return matrixOf(unpack(archive));
  } catch (error) {
    const { message, code } = error as Error & { code?: number };
    throw new FileFormatError(
      path,
      typeof code === "number" ? `its zip data is damaged or cut short (${message})` : message,
    );
  }
}

/** Writes an archive for `scipy.sparse.load_npz`, whole or not at all. A pattern gets ones. */
export async function writeNpz(
  path: string | URL,
  given: SparseMatrix | ComplexMatrix | Pattern,
): Promise<void> {
  const matrix = given instanceof Pattern ? SparseMatrix.fromFunction(given, () => 1) : given;
  if (!(matrix instanceof SparseMatrix || matrix instanceof ComplexMatrix)) {
    throw new TypeError(`Expected a matrix or a Pattern to write, but got ${shown(given)}`);
  }
  const { shape, rowStarts, columnIndices, nnz } = matrix.pattern;
  const members = {
    format: [npyHeaderBytes("|S3", []), Buffer.from("csr")],
    // Without this, SciPy loads the old kind of matrix, for which * is a product.
    _is_array: [npyHeaderBytes("|b1", []), Buffer.from([1])],
    shape: npyBytes(Int32Array.from(shape), [2]),
    indptr: npyBytes(rowStarts, [rowStarts.length]),
    indices: npyBytes(columnIndices, [nnz]),
    data: matrix instanceof ComplexMatrix
      ? npyBytes(interleaved(matrix.real.values, matrix.imag.values), [nnz], true)
      : npyBytes(matrix.values, [nnz]),
  };
  const files = Object.fromEntries(
    Object.entries(members).map(([name, pieces]) => [`${name}.npy`, Buffer.concat(pieces)]),
  );
  if (Object.values(files).reduce((sum, file) => sum + file.length, 0) > MOST_BYTES - MARGIN) {
    throw new RangeError("The matrix is too large for an archive of 4 GiB. Use writeMatrixMarket");
  }
  await writeWhole(pathOf(path), [zipSync(files, { level: 1 })]);
}
