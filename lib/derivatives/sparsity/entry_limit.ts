// Refuses a pattern that would not fit in memory, before it is built.

import { checkMemoryLimit, inBinaryUnits } from "../../engine/plan/settings.ts";

/** What an entry takes at the peak of a search or of a tracker's call, with its copies. */
const BYTES_PER_ENTRY = 64;

/** The most entries that fit within a limit in bytes. */
export function mostEntries(memoryLimit?: number): number {
  return checkMemoryLimit(memoryLimit) / BYTES_PER_ENTRY;
}

/** Refuses about so many entries, if they are too many. `cause` says why there are so many. */
export function checkEntries(
  entries: number,
  memoryLimit: number | undefined,
  cause: string,
): void {
  if (entries <= mostEntries(memoryLimit)) return;
  throw new RangeError(
    `The pattern would have ${entries.toExponential(1)} entries or so, since ${cause}. They take ${
      inBinaryUnits(BYTES_PER_ENTRY * entries)
    }, but the memory limit is ${inBinaryUnits(checkMemoryLimit(memoryLimit))}. Give the pattern ` +
      "that matters to you, or raise memoryLimit",
  );
}
