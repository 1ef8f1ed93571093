/** The milliseconds of work after which timers get their turn. */
const LONGEST_WORK = 10;

/** Lets timers and pending promises run. */
export function breathe(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, 0));
}

/** A function for long work to await now and then. It throws once the signal has fired. */
export function pauseFor(signal?: AbortSignal): () => Promise<void> {
  let breathed = performance.now();
  return async () => {
    // Synchronous work would keep a timed signal from ever firing.
    if (signal && performance.now() - breathed > LONGEST_WORK) {
      await breathe();
      breathed = performance.now();
    }
    signal?.throwIfAborted();
  };
}
