import { pauseFor } from "../../base/operator/pause.ts";
import { checkQueryOptions, type Progress } from "../../base/operator/query_runner.ts";

/** How planning is followed and stopped. */
export interface WatchOptions {
  /** Stops the planning. The promise rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Called as candidates are tried. The total is a guess, until it is reached. */
  onProgress?: (progress: Progress) => unknown;
}

export const WATCH_OPTIONS = ["signal", "onProgress"];

export class Watch {
  #done = 0;
  /** Gives a timed signal the chance to fire, and throws if it has. */
  readonly pause: () => Promise<void>;

  constructor(readonly options: WatchOptions = {}) {
    checkQueryOptions(options);
    this.pause = pauseFor(options.signal);
  }

  /** Notes that a candidate is about to be tried. */
  async next(): Promise<void> {
    await this.options.onProgress?.({
      done: this.#done,
      total: Math.ceil(1.25 * this.#done++) + 3,
    });
    await this.pause();
  }

  async finish(): Promise<void> {
    await this.options.onProgress?.({ done: this.#done + 1, total: this.#done + 1 });
    await this.pause();
  }
}
