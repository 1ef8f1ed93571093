// NumPy's .npy format, versions 1 to 3.

import { Buffer } from "node:buffer";
import { type FileHandle, open } from "node:fs/promises";
import { type DenseLike, denseShape, ndarrayOf, rowMajor } from "../numeric/dense.ts";
import { shown } from "../validate.ts";
import { writeWhole } from "./atomic.ts";
import { fileError, FileFormatError, pathOf } from "./paths.ts";

/** An ndarray that was read from a file. It keeps the file's number type and order. */
export interface NpyArray extends DenseLike {
  /** The storage. Single precision stays single, so that decoding can count it as noise. */
  readonly data: Float64Array | Float32Array | Int32Array;
  /** Reads an entry. */
  get(i: number, j: number): number;
}

const MAGIC = "\x93NUMPY";
const TYPES = { f8: Float64Array, f4: Float32Array, i4: Int32Array };
const HOST_ORDER = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1 ? "<" : ">";
/** Reads and byte swaps go in pieces, since neither takes more than 2 GiB at once. */
const PIECE = 2 ** 26;

interface Header {
  type: keyof typeof TYPES;
  swapped: boolean;
  fortran: boolean;
  shape: [number, number];
  /** Where the data starts. */
  start: number;
}

async function readHeader(file: FileHandle, path: string): Promise<Header> {
  const fail = (reason: string): never => {
    throw new FileFormatError(path, reason);
  };
  const { size } = await file.stat();
  const head = Buffer.alloc(2 ** 16 + 12);
  await file.read(head, 0, head.length, 0);
  if (!MAGIC.startsWith(head.toString("latin1", 0, Math.min(6, size)))) {
    fail(
      head.toString("latin1", 0, 2) === "PK"
        ? "it is an .npz archive; use numpy.save"
        : "it is not a .npy file",
    );
  }
  if (size < 12) fail("it is truncated in its header");
  if (head[6] < 1 || head[6] > 3) fail(`its .npy version is ${head[6]}, and only 1 to 3 are known`);
  const from = head[6] === 1 ? 10 : 12;
  const start = from + (head[6] === 1 ? head.readUInt16LE(8) : head.readUInt32LE(8));
  if (start > size) fail("it is truncated in its header");
  const text = head.toString("latin1", from, Math.min(start, head.length));
  const field = (name: string, value: string): string =>
    new RegExp(`['"]${name}['"]\\s*:\\s*${value}`).exec(text)?.[1] ??
      fail(`its header has no plain ${name}: ${shown(text.trim())}`);
  const descr = field("descr", `['"]([^'"]*)['"]`);
  const [, order, type] = /^([<>=]?)(f8|f4|i4)$/.exec(descr) ??
    fail(`its dtype is ${shown(descr)}, not float64 or float32. Convert it with astype(float)`);
  const lengths = (field("shape", "\\(([\\d\\s,L]*)\\)").match(/\d+/g) ?? []).map(Number);
  if (lengths.length < 1 || lengths.length > 2) {
    fail(`it has ${lengths.length} dimensions, not 1 or 2`);
  }
  const [rows, columns = 1] = lengths;
  const wanted = rows * columns * Number(type[1]);
  if (size - start !== wanted) {
    fail(
      `it is ${
        size - start < wanted ? "truncated" : "too long"
      }: a ${rows}×${columns} array takes ` +
        `${wanted} bytes, and it has ${size - start}`,
    );
  }
  return {
    type: type as Header["type"],
    swapped: (order === "<" || order === ">") && order !== HOST_ORDER,
    fortran: field("fortran_order", "(True|False)") === "True",
    shape: [rows, columns],
    start,
  };
}

async function withFile<T>(
  path: string,
  work: (file: FileHandle, header: Header) => T | Promise<T>,
): Promise<T> {
  let file: FileHandle | undefined;
  try {
    file = await open(path);
    return await work(file, await readHeader(file, path));
  } catch (error) {
    throw fileError("read", path, error);
  } finally {
    await file?.close();
  }
}

/** The shape of a file, which is checked to be whole but not read. */
export function npyShape(path: string): Promise<[number, number]> {
  return withFile(path, (_, { shape }) => shape);
}

/**
 * Reads a .npy file of float64, float32 or int32, in C or Fortran order and either byte order. A
 * vector becomes one column.
 *
 * @throws {FileFormatError} If the file is truncated, or holds something else.
 */
export async function readNpy(path: string | URL): Promise<NpyArray> {
  const name = pathOf(path);
  return await withFile(name, async (file, { type, swapped, fortran, shape: [m, n], start }) => {
    const data = new TYPES[type](m * n);
    for (let at = 0; at < data.byteLength; at += PIECE) {
      const piece = Buffer.from(data.buffer, at, Math.min(PIECE, data.byteLength - at));
      for (let filled = 0; filled < piece.length;) {
        const { bytesRead } = await file.read(
          piece.subarray(filled),
          0,
          piece.length - filled,
          start + at + filled,
        );
        if (bytesRead === 0) throw new FileFormatError(name, "it was truncated while it was read");
        filled += bytesRead;
      }
      if (swapped) piece[type === "f8" ? "swap64" : "swap32"]();
    }
    return ndarrayOf(data, [m, n], fortran ? [1, m] : [n, 1]) as NpyArray;
  });
}

/** The pieces of a version 1 file in C order. */
export function npyBytes(data: NpyArray["data"], shape: readonly number[]): Uint8Array[] {
  const type = data instanceof Int32Array ? "i4" : `f${data.BYTES_PER_ELEMENT}`;
  const text = `{'descr': '${HOST_ORDER}${type}', 'fortran_order': False, 'shape': (${
    shape.join(", ")
  },), }`;
  const length = 64 * Math.ceil((text.length + 11) / 64) - 10;
  const header = Buffer.from(`${MAGIC}\x01\x00\x00\x00${text.padEnd(length - 1)}\n`, "latin1");
  header.writeUInt16LE(length, 8);
  const pieces: Uint8Array[] = [header];
  for (let at = 0; at < data.byteLength; at += PIECE) {
    pieces.push(
      new Uint8Array(data.buffer, data.byteOffset + at, Math.min(PIECE, data.byteLength - at)),
    );
  }
  return pieces;
}

/** Writes a 2D ndarray, whole or not at all: as float32 if that is its type, else as float64. */
export async function writeNpy(path: string | URL, matrix: DenseLike): Promise<void> {
  const shape = denseShape("The matrix", matrix);
  const values = rowMajor(matrix);
  await writeWhole(
    pathOf(path),
    npyBytes(matrix.data instanceof Float32Array ? new Float32Array(values) : values, shape),
  );
}
