import { fileURLToPath } from "node:url";
import { shown } from "../validate.ts";

/** A file does not hold what its format requires. */
export class FileFormatError extends Error {
  /** "FileFormatError". */
  override name = "FileFormatError";

  /** Names the file and, in a text file, the line, counted from 1. */
  constructor(readonly file: string, reason: string, readonly line?: number) {
    super(`Cannot read ${file}${line === undefined ? "" : `, line ${line}`}: ${reason}`);
  }
}

export function pathOf(path: string | URL): string {
  if (path instanceof URL) return fileURLToPath(path);
  if (typeof path === "string" && path !== "") return path;
  throw new TypeError(`Expected the path of a file, but got ${shown(path)}`);
}

const REASONS: Record<string, string> = {
  ENOENT: "no such file or folder",
  EISDIR: "it is a folder",
  ENOTDIR: "a part of its path is not a folder",
  EACCES: "permission denied",
  ENOSPC: "the disk is full",
};

/** An error of the file system, put in the user's terms. Other errors pass unchanged. */
export function fileError(action: string, path: string, error: unknown): unknown {
  const reason = REASONS[(error as { code?: string })?.code ?? ""];
  return reason ? new Error(`Cannot ${action} ${path}: ${reason}`, { cause: error }) : error;
}
