// Text as people save it: gzipped or not, in UTF-8, UTF-16 or an 8-bit code page.

import { open } from "node:fs/promises";
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { fileError, FileFormatError } from "../../base/files/paths.ts";

async function* rawChunks(path: string): AsyncGenerator<Uint8Array> {
  const file = await open(path);
  try {
    for (;;) {
      const buffer = new Uint8Array(2 ** 18);
      const { bytesRead } = await file.read(buffer, 0, buffer.length, null);
      if (bytesRead === 0) return;
      yield buffer.subarray(0, bytesRead);
    }
  } finally {
    await file.close();
  }
}

/** The bytes of a file, unzipped if they start as gzip does, whatever the file is called. */
async function* byteChunks(path: string): AsyncGenerator<Uint8Array> {
  const raw = rawChunks(path);
  try {
    const { value: first } = await raw.next();
    if (!first) return;
    const all = (async function* (): AsyncGenerator<Uint8Array> {
      yield first;
      yield* raw;
    })();
    const isGzip = first[0] === 0x1f && first[1] === 0x8b;
    yield* isGzip ? pipeline(Readable.from(all), createGunzip(), () => {}) : all;
  } catch (error) {
    if (!(error as { code?: string }).code?.startsWith("Z_")) throw fileError("read", path, error);
    throw new FileFormatError(path, "its gzip data is damaged or cut short");
  } finally {
    await raw.return(undefined);
  }
}

/** For formats that start with an ASCII character, which shows UTF-16 even without a mark. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be";
  // Only comments can hold more than ASCII, so a wrong guess of an 8-bit code page harms nothing.
  return "utf-8";
}

const LONGEST_LINE = 2 ** 24;

/** The text of a file in pieces that each end with a line break, "\n" or "\r". */
export async function* textChunks(path: string): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined;
  let rest = "";
  for await (const bytes of byteChunks(path)) {
    decoder ??= new TextDecoder(encodingOf(bytes));
    const text = rest + decoder.decode(bytes, { stream: true });
    // A final "\r" waits for the "\n" that may follow it.
    const end = (text.lastIndexOf("\n") + 1) || (text.lastIndexOf("\r", text.length - 2) + 1);
    if (end > 0) yield text.slice(0, end);
    rest = text.slice(end);
    if (rest.length > LONGEST_LINE) {
      throw new FileFormatError(path, `it has a line of more than ${LONGEST_LINE} characters`);
    }
  }
  rest += decoder?.decode() ?? "";
  if (rest !== "") yield `${rest}\n`;
}
