// Calls of a user's function, several at a time.

import { breathe } from "./pause.ts";

export interface PoolOptions {
  /** The most calls that are under way at once. */
  concurrency?: number;
  signal?: AbortSignal;
  /** Lets a signal fire between calls that never wait. */
  pause(): Promise<void>;
  /** Whether to start no more calls for now. */
  enough?(): boolean;
}

/**
 * Starts the calls that are waiting, from the end of the list, and takes each off it. After a failure
 * no call starts, those under way are let finish, and the first failure is thrown.
 */
export async function runPool<Call>(
  waiting: Call[],
  start: (call: Call) => Promise<void>,
  { concurrency = 1, signal, pause, enough }: PoolOptions,
): Promise<void> {
  const running = new Set<Promise<void>>();
  const failures: unknown[] = [];
  while (waiting.length > 0) {
    if (running.size >= concurrency) await Promise.race(running);
    // An async function that has finished must have its buffer copied before the next call.
    await (running.size > 0 ? breathe() : pause());
    if (failures.length > 0 || signal?.aborted || enough?.()) break;
    const work: Promise<void> = start(waiting.pop()!)
      .catch((error) => void failures.push(error))
      .finally(() => running.delete(work));
    running.add(work);
  }
  await Promise.all(running);
  if (failures.length > 0) throw failures[0];
}
