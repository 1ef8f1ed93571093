// The frames of the protocol, which docs/reference/python.md describes.

import { Buffer } from "node:buffer";
import { read, readSync, writeSync } from "node:fs";
import { newDoubles } from "../../base/numeric/allocate.ts";
import { shown } from "../../base/validate.ts";
import type { Numbers } from "../io/npy_header.ts";

export const PROTOCOL = 1;
const MARK = "PEEL";
const [LONGEST_HEADER, MOST_BYTES] = [2 ** 26, 2 ** 35];
const TYPES = { float64: Float64Array, float32: Float32Array, int32: Int32Array };

export type Message = Record<string, unknown>;

/** The other side does not keep to the protocol. Nothing more can be read from it. */
export class ProtocolError extends Error {
  override name = "ProtocolError";
}

/** Streams that do not block say so with an error. */
function isBusy(error: unknown): boolean {
  return (error as { code?: string })?.code === "EAGAIN";
}

/** On Windows, Node reports the end of a pipe as an error. */
function isEnd(error: unknown): boolean {
  return (error as { code?: string })?.code === "EOF";
}

/** Waits for some bytes of the input while other work goes on. */
function readSome(into: Uint8Array): Promise<number> {
  return new Promise((resolve, reject) =>
    read(0, into, 0, into.length, null, (error, count) => {
      if (isBusy(error)) setTimeout(() => resolve(readSome(into)), 1);
      else if (isEnd(error)) resolve(0);
      else if (error) reject(error);
      else resolve(count);
    })
  );
}

/** The rest of a frame is on its way, so this blocks, which is much faster. */
async function fill(bytes: Uint8Array): Promise<void> {
  for (let at = 0; at < bytes.length;) {
    const piece = bytes.subarray(at, at + 2 ** 26);
    let count: number;
    try {
      count = readSync(0, piece, 0, piece.length, null);
    } catch (error) {
      if (!isBusy(error) && !isEnd(error)) throw error;
      count = isEnd(error) ? 0 : await readSome(piece);
    }
    if (count === 0) throw new ProtocolError("The input ends inside a frame");
    at += count;
  }
}

const bytesOf = (array: Numbers): Uint8Array =>
  new Uint8Array(array.buffer, array.byteOffset, array.byteLength);

/** The next message, or nothing at the end of the input. */
export async function readFrame(): Promise<Message | undefined> {
  const prefix = Buffer.alloc(12);
  const count = await readSome(prefix);
  if (count === 0) return undefined;
  if (!MARK.startsWith(prefix.toString("latin1", 0, Math.min(4, count)))) {
    throw new ProtocolError(
      `A frame must start with ${MARK}, but this one starts with ${
        shown(prefix.toString("latin1", 0, count))
      }`,
    );
  }
  await fill(prefix.subarray(count));
  const [version, length] = [prefix.readUInt32LE(4), prefix.readUInt32LE(8)];
  if (version !== PROTOCOL) {
    throw new ProtocolError(
      `The frame is of protocol version ${version}, but this engine speaks version ${PROTOCOL}`,
    );
  }
  if (length > LONGEST_HEADER) {
    throw new ProtocolError(
      `The header of a frame claims ${length} bytes, but the limit is ${LONGEST_HEADER}`,
    );
  }
  const header = Buffer.alloc(length);
  await fill(header);
  const arrays: Numbers[] = [];
  let [message, total]: [Message | undefined, number] = [undefined, 0];
  try {
    message = JSON.parse(header.toString("utf8"), (_, value) => {
      if (value?.$number) return Number(value.$number);
      if (value?.$array === undefined) return value ?? undefined;
      const Kind = Object.hasOwn(TYPES, value.$array)
        ? TYPES[value.$array as keyof typeof TYPES]
        : undefined;
      if (
        !Kind || !Number.isSafeInteger(value.length) || value.length < 0 ||
        (total += 8 * value.length) > MOST_BYTES
      ) {
        throw new Error(
          `an array of ${shown(value.length)} numbers of the type ${
            shown(value.$array)
          } cannot be taken`,
        );
      }
      return arrays[arrays.length] = Kind === Float64Array
        ? newDoubles(value.length)
        : new Kind(value.length);
    });
  } catch (error) {
    throw new ProtocolError(`The header of a frame is malformed: ${(error as Error).message}`);
  }
  if (typeof message !== "object" || Array.isArray(message)) {
    throw new ProtocolError("The header of a frame must be a JSON object");
  }
  for (const array of arrays) await fill(bytesOf(array));
  return message;
}

export function writeFrame(message: Message): void {
  const arrays: Numbers[] = [];
  const header = Buffer.from(JSON.stringify(message, (_, value) => {
    if (typeof value === "number" && !Number.isFinite(value)) return { $number: String(value) };
    const type = Object.entries(TYPES).find(([, Kind]) => value instanceof Kind);
    return type ? { $array: type[0], length: (arrays[arrays.length] = value).length } : value;
  }));
  const prefix = Buffer.from(MARK.padEnd(12));
  prefix.writeUInt32LE(PROTOCOL, 4);
  prefix.writeUInt32LE(header.length, 8);
  for (const bytes of [Buffer.concat([prefix, header]), ...arrays.map(bytesOf)]) {
    for (let at = 0; at < bytes.length;) {
      try {
        at += writeSync(1, bytes, at, Math.min(2 ** 26, bytes.length - at));
      } catch (error) {
        if (!isBusy(error)) throw error;
      }
    }
  }
}
