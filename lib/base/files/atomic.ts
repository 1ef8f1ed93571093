import { rmSync } from "node:fs";
import process from "node:process";
import { chmod, open, realpath, rename, rm, stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { fileError } from "./paths.ts";

/** The hidden names of the work that `tidily` is doing. */
let hidden: string[] | undefined;

/** A hidden name beside `path` that no other process will pick. */
export function temporaryName(path: string): string {
  const name = join(dirname(path), `.${basename(path).slice(0, 64)}.${crypto.randomUUID()}.tmp`);
  hidden?.push(name);
  return name;
}

/** For a program that owns its process: writes, and leaves no hidden file if a signal ends it meanwhile. */
export async function tidily(write: () => Promise<void>): Promise<void> {
  const names: string[] = hidden = [];
  const listeners = Object.entries({ SIGHUP: 129, SIGINT: 130, SIGTERM: 143 })
    .filter(([signal]) => process.platform !== "win32" || signal === "SIGINT")
    .map(([signal, code]) =>
      [signal, (): never => {
        for (const name of names) rmSync(name, { recursive: true, force: true });
        process.exit(code);
      }] as const
    );
  for (const [signal, listener] of listeners) process.on(signal, listener);
  try {
    await write();
  } finally {
    hidden = undefined;
    for (const [signal, listener] of listeners) process.off(signal, listener);
  }
}

/** Refuses a path that writing in place would refuse. Renaming a file over it would not. */
export async function checkWritable(path: string): Promise<void> {
  const old = await stat(path).catch(() => undefined);
  if (!old) return;
  if (!old.isFile()) throw new Error(`Cannot write ${path}: it is not an ordinary file`);
  if ((old.mode & 0o222) === 0) throw new Error(`Cannot write ${path}: the file is read-only`);
  // Opening it to append changes nothing, and tests the rights of this user.
  await open(path, "a").then((file) => file.close(), (error) => {
    throw fileError("write", path, error);
  });
}

/** Writes a file whole or not at all: a crash or an error leaves what was there before. */
export async function writeWhole(
  path: string,
  chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
): Promise<void> {
  // A link is followed and the permissions are kept, as they would be by writing in place.
  await checkWritable(path);
  const old = await stat(path).catch(() => undefined);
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
