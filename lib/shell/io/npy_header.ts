// The header of NumPy's .npy format, versions 1 to 3, and its number types.

import { Buffer } from "node:buffer";
import { shown } from "../../base/validate.ts";

export const MAGIC = "\x93NUMPY";
export const HOST_ORDER = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1 ? "<" : ">";
/** No header is longer. */
export const HEADER_ROOM = 2 ** 16 + 12;

/** How each type is stored. A complex number is two real ones, and text is character codes. */
const STORAGE = {
  f8: Float64Array,
  f4: Float32Array,
  f2: Uint16Array,
  c16: Float64Array,
  c8: Float32Array,
  b1: Uint8Array,
  i8: BigInt64Array,
  i4: Int32Array,
  i2: Int16Array,
  i1: Int8Array,
  u8: BigUint64Array,
  u4: Uint32Array,
  u2: Uint16Array,
  u1: Uint8Array,
  S3: Uint8Array,
  U3: Uint32Array,
};

export type Numbers = Float64Array | Float32Array | Int32Array;

export interface NpyHeader {
  type: keyof typeof STORAGE;
  swapped: boolean;
  fortran: boolean;
  shape: number[];
  /** Where the data starts, and its length in bytes. */
  start: number;
  bytes: number;
}

/** Parses the first bytes of a file of the given size, which is checked to be whole. */
export function parseNpyHeader(
  first: Uint8Array,
  size: number,
  fail: (reason: string) => never,
): NpyHeader {
  const head = Buffer.from(first.buffer, first.byteOffset, first.length);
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
  const text = head.toString("latin1", from, Math.min(start, head.length, HEADER_ROOM));
  const field = (name: string, value: string): string =>
    new RegExp(`['"]${name}['"]\\s*:\\s*${value}`).exec(text)?.[1] ??
      fail(`its header has no plain ${name}: ${shown(text.trim())}`);
  const descr = field("descr", `['"]([^'"]*)['"]`);
  const type = descr.replace(/^[<>=|]/, "") as NpyHeader["type"];
  if (/^O/.test(type)) {
    fail(
      "it holds pickled objects, which are never loaded. Save numbers, or use scipy.sparse.save_npz",
    );
  }
  if (!Object.hasOwn(STORAGE, type)) {
    fail(`its dtype is ${shown(descr)}. Convert it to float64 or complex128`);
  }
  const shape = (field("shape", "\\(([\\d\\s,L]*)\\)").match(/\d+/g) ?? []).map(Number);
  const bytes = shape.reduce((a, b) => a * b, Number(type.slice(1)) * (type === "U3" ? 4 : 1));
  if (size - start !== bytes) {
    fail(
      `it is ${size - start < bytes ? "truncated" : "too long"}: a ${
        shape.join("×")
      } array takes ${bytes} bytes, and it has ${size - start}`,
    );
  }
  const swapped = /^[<>]/.test(descr) && descr[0] !== HOST_ORDER;
  return {
    type,
    swapped,
    fortran: field("fortran_order", "(True|False)") === "True",
    shape,
    start,
    bytes,
  };
}

function fromHalf(bits: number): number {
  const [exponent, fraction] = [bits >> 10 & 31, (bits & 1023) / 1024];
  const size = exponent === 31
    ? fraction ? NaN : Infinity
    : exponent
    ? 2 ** (exponent - 15) * (1 + fraction)
    : 2 ** -14 * fraction;
  return bits >> 15 ? -size : size;
}

/** The numbers in the data of a file, which is taken over. Single precision stays single, and half becomes so. */
export function numbersOf({ type, swapped }: NpyHeader, data: ArrayBuffer): Numbers {
  const width = STORAGE[type].BYTES_PER_ELEMENT;
  for (let at = 0; swapped && width > 1 && at < data.byteLength; at += 2 ** 26) {
    Buffer.from(data, at, Math.min(2 ** 26, data.byteLength - at))
      [width === 8 ? "swap64" : width === 4 ? "swap32" : "swap16"]();
  }
  const stored = new STORAGE[type](data);
  if (
    stored instanceof Float64Array || stored instanceof Float32Array || stored instanceof Int32Array
  ) return stored;
  const numbers = type === "f2" ? new Float32Array(stored.length) : new Float64Array(stored.length);
  for (let k = 0; k < numbers.length; k++) {
    numbers[k] = type === "f2" ? fromHalf(stored[k] as number) : Number(stored[k]);
  }
  return numbers;
}

/** The first piece of a version 1 file in C order. */
export function npyHeaderBytes(descr: string, shape: readonly number[]): Uint8Array {
  const text = `{'descr': '${descr}', 'fortran_order': False, 'shape': (${
    shape.length ? `${shape.join(", ")},` : ""
  }), }`;
  const length = 64 * Math.ceil((text.length + 11) / 64) - 10;
  const header = Buffer.from(`${MAGIC}\x01\x00\x00\x00${text.padEnd(length - 1)}\n`, "latin1");
  header.writeUInt16LE(length, 8);
  return header;
}
