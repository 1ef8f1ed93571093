import { chmod, open, realpath, rename, rm, stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { fileError } from "./paths.ts";

/** A hidden name beside `path` that no other process will pick. */
export function temporaryName(path: string): string {
  return join(dirname(path), `.${basename(path).slice(0, 64)}.${crypto.randomUUID()}.tmp`);
}

/** Writes a file whole or not at all: a crash or an error leaves what was there before. */
export async function writeWhole(
  path: string,
  chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
): Promise<void> {
  // A link is followed and the permissions are kept, as they would be by writing in place.
  const old = await stat(path).catch(() => undefined);
  if (old && !old.isFile()) throw new Error(`Cannot write ${path}: it is not an ordinary file`);
  const target = old ? await realpath(path) : path;
  const temporary = temporaryName(target);
  try {
    const file = await open(temporary, "wx", old && old.mode & 0o777);
    try {
      // The umask has had its say in the mode so far.
      if (old) await chmod(temporary, old.mode & 0o777);
      for await (const chunk of chunks) {
        for (let at = 0; at < chunk.length;) {
          at += (await file.write(chunk.subarray(at, at + 2 ** 26))).bytesWritten;
        }
      }
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(temporary, target);
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => {});
    throw fileError("write", path, error);
  }
}
