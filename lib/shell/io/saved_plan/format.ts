// Version 3 of the saved plan, which docs/reference/saved-plans.md describes. It must not change: a change
// takes a new version, and a migration in `readManifest`.

import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { fileError, FileFormatError } from "../../../base/files/paths.ts";
import type { Side } from "../../../base/operator/operator.ts";
import { shown } from "../../../base/validate.ts";
import type { Accuracy } from "../../../engine/verify/tolerance.ts";

export const FORMAT = "sparsepeel-plan";
export const VERSION = 3;
export const MANIFEST = "plan.json";
export const DATA_FILES = ["structure.npy", "right.npy", "left.npy"] as const;

export interface SavedBlock {
  kind: "dense" | "colors" | "probes" | "units";
  side: Side;
  count: number;
  repeats?: number;
}

/** JSON has no infinity and no undefined, so null stands for either. */
export interface Manifest {
  format: typeof FORMAT;
  version: number;
  method: string;
  shape: [number, number];
  nnz: number;
  queries: { right: number; check: number; left: number };
  /** The check queries are the last columns in the file of this side. */
  checkSide: Side;
  symmetric: boolean;
  transpose: boolean;
  noise: number;
  seed: number;
  schedule: { symmetric: boolean; steps: number };
  blocks: SavedBlock[];
  recovery?: {
    tolerance: number | null;
    error: number | null;
    worstRow: number | null;
    accuracy: Accuracy;
    /** Whether the colours are decoded entry by entry, and how many of the last blocks are patches. */
    byCells: boolean;
    patches: number;
    /** Where the schedule leaves entries to a joint solve: the iterations of its rehearsal. */
    iterations?: number;
  };
  approximation?: {
    epsilon: number | null;
    delta: number | "mean";
    maxIterations: number;
    seal: number[];
    /** The entries of the pattern of neighbours, which ends structure.npy. Only version 3 has it. */
    neighbors?: number;
  };
  /** The SHA-256 of the numbers in each data file, as little-endian bytes in C order. */
  checksums: Record<typeof DATA_FILES[number], string>;
  /** The SHA-256 of the compact JSON of all the above. */
  id: string;
}

export function checksum(pieces: (Uint8Array | string)[]): string {
  return pieces.reduce((hash, piece) => hash.update(piece), createHash("sha256")).digest("hex");
}

/** Reads plan.json. Its checksum stands in for a check of each field. */
export async function readManifest(folder: string): Promise<Manifest> {
  const path = join(folder, MANIFEST);
  const text = await readFile(path, "utf8").catch((error) => {
    throw fileError("read", path, error);
  });
  let manifest: Manifest;
  try {
    manifest = JSON.parse(text.replace(/^\ufeff/, ""));
  } catch {
    throw new FileFormatError(path, "it is not valid JSON; it may be truncated");
  }
  if (manifest?.format !== FORMAT) throw new FileFormatError(path, "it is not a sparsepeel plan");
  if (![1, 2, VERSION].includes(manifest.version)) {
    throw new FileFormatError(
      path,
      `its format version ${shown(manifest.version)} is unknown to this release, which reads ` +
        `versions 1 to ${VERSION}. Upgrade sparsepeel`,
    );
  }
  const { id, ...rest } = manifest;
  if (id !== checksum([JSON.stringify(rest)])) {
    throw new FileFormatError(path, "it has been changed since the plan was saved");
  }
  return manifest.version === 1 ? fromVersion1(manifest) : manifest;
}

/** Version 1 checked on the right, decoded line by line, and promised the tolerance alone. */
function fromVersion1(manifest: Manifest): Manifest {
  const { recovery } = manifest;
  return {
    ...manifest,
    checkSide: "right",
    recovery: recovery && { ...recovery, accuracy: "matrix", byCells: false, patches: 0 },
  };
}
