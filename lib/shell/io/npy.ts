// NumPy's .npy files.

import { type FileHandle, open } from "node:fs/promises";
import { writeWhole } from "../../base/files/atomic.ts";
import { fileError, FileFormatError, pathOf } from "../../base/files/paths.ts";
import {
  checkDense,
  type DenseLike,
  denseShape,
  ndarrayOf,
  rowMajor,
} from "../../base/numeric/dense.ts";
import type { Complex } from "../../base/sparse/complex_matrix.ts";
import {
  HEADER_ROOM,
  HOST_ORDER,
  type NpyHeader,
  npyHeaderBytes,
  type Numbers,
  numbersOf,
  parseNpyHeader,
} from "./npy_header.ts";

/** An ndarray that was read from a file. It keeps the file's number type and order. */
export interface NpyArray extends DenseLike {
  /** The storage. Single precision stays single, so that decoding can count it as noise. */
  readonly data: Float64Array | Float32Array | Int32Array;
  /** Reads an entry. */
  get(i: number, j: number): number;
}

/** Reads go in pieces, since none takes more than 2 GiB at once. */
const PIECE = 2 ** 26;

async function withFile<T>(
  path: string,
  work: (file: FileHandle, header: NpyHeader) => T | Promise<T>,
): Promise<T> {
  const fail = (reason: string): never => {
    throw new FileFormatError(path, reason);
  };
  let file: FileHandle | undefined;
  try {
    file = await open(path);
    const head = new Uint8Array(HEADER_ROOM);
    await file.read(head, 0, head.length, 0);
    const header = parseNpyHeader(head, (await file.stat()).size, fail);
    const { shape, type } = header;
    if (/^[SU]/.test(type)) fail("it holds text, not numbers");
    if (shape.length < 1 || shape.length > 2) fail(`it has ${shape.length} dimensions, not 1 or 2`);
    return await work(file, { ...header, shape: [shape[0], shape[1] ?? 1] });
  } catch (error) {
    throw fileError("read", path, error);
  } finally {
    await file?.close();
  }
}

/** The header of a file, which is checked to be whole but not read. */
export function npyHeader(path: string): Promise<NpyHeader> {
  return withFile(path, (_, header) => header);
}

/** The real and the imaginary numbers of some that may be complex. */
export function partsOf({ type }: NpyHeader, data: Numbers): Numbers[] {
  return type.startsWith("c")
    ? [0, 1].map((part) => data.filter((_, k) => k % 2 === part))
    : [data];
}

/** The array in a file, or its two parts. */
export function readParts(path: string): Promise<NpyArray[]> {
  return withFile(path, async (file, header) => {
    const data = new ArrayBuffer(header.bytes);
    for (let at = 0; at < header.bytes;) {
      const piece = new Uint8Array(data, at, Math.min(PIECE, header.bytes - at));
      const { bytesRead } = await file.read(piece, 0, piece.length, header.start + at);
      if (bytesRead === 0) throw new FileFormatError(path, "it was truncated while it was read");
      at += bytesRead;
    }
    const { shape: [m, n], fortran } = header;
    return partsOf(header, numbersOf(header, data)).map((part) =>
      ndarrayOf(part, [m, n], fortran ? [1, m] : [n, 1]) as NpyArray
    );
  });
}

/**
 * Reads a .npy file of real numbers, integers or booleans, in C or Fortran order and either byte order.
 * A vector becomes one column.
 *
 * @throws {FileFormatError} If the file is truncated, or holds something else.
 */
export async function readNpy(path: string | URL): Promise<NpyArray> {
  const [real, imag] = await readParts(pathOf(path));
  if (imag) throw new FileFormatError(pathOf(path), "its dtype is complex. Use readComplexNpy");
  return real;
}

/** Reads a .npy file as two parts. The imaginary part of a real file is zero. */
export async function readComplexNpy(path: string | URL): Promise<Complex<NpyArray>> {
  const [real, imag] = await readParts(pathOf(path));
  return {
    real,
    imag: imag ?? ndarrayOf(real.data.map(() => 0), [...real.shape], [...real.stride]),
  };
}

/** The pieces of a version 1 file in C order. With `isComplex`, the data has the two parts in turn. */
export function npyBytes(
  data: NpyArray["data"],
  shape: readonly number[],
  isComplex = false,
): Uint8Array[] {
  const type = data instanceof Int32Array
    ? "i4"
    : isComplex
    ? `c${2 * data.BYTES_PER_ELEMENT}`
    : `f${data.BYTES_PER_ELEMENT}`;
  const pieces = [npyHeaderBytes(HOST_ORDER + type, shape)];
  for (let at = 0; at < data.byteLength; at += PIECE) {
    pieces.push(
      new Uint8Array(data.buffer, data.byteOffset + at, Math.min(PIECE, data.byteLength - at)),
    );
  }
  return pieces;
}

export function interleaved(real: Float64Array, imag: Float64Array): Float64Array {
  return new Float64Array(2 * real.length).map((_, k) => (k % 2 ? imag : real)[k >> 1]);
}

/** Writes a 2D ndarray or two parts, whole or not at all: in single precision if that is their type, else in double. */
export async function writeNpy(
  path: string | URL,
  matrix: DenseLike | Complex<DenseLike>,
): Promise<void> {
  const { real, imag } = "imag" in Object(matrix)
    ? matrix as Complex<DenseLike>
    : { real: matrix as DenseLike, imag: undefined };
  const shape = denseShape("The matrix", real);
  if (imag) checkDense("The imaginary part", imag, ...shape);
  const values = imag ? interleaved(rowMajor(real), rowMajor(imag)) : rowMajor(real);
  await writeWhole(
    pathOf(path),
    npyBytes(
      real.data instanceof Float32Array ? new Float32Array(values) : values,
      shape,
      Boolean(imag),
    ),
  );
}
