/** The milliseconds of work after which timers get their turn. */
const LONGEST_WORK = 10;
/** The same where only a notebook's Interrupt is waited for. A person does not notice so much. */
const LONGEST_UNWATCHED_WORK = 100;

/** In a notebook, it stops the calls that are under way, and is then replaced. */
let interruption: AbortController | undefined;
/** All calls share this clock, so that a loop over many short ones can be stopped too. */
let breathed = 0;

/** From now on, long calls listen for an interrupt. The function that is returned delivers one. */
export function allowInterrupts(): () => void {
  interruption = new AbortController();
  return () => {
    interruption!.abort(new DOMException("Interrupted", "AbortError"));
    interruption = new AbortController();
  };
}

/** The signal that the next interrupt will fire, where there are interrupts. */
export function nextInterrupt(): AbortSignal | undefined {
  return interruption?.signal;
}

/** Lets timers and pending promises run. */
export function breathe(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, 0));
}

/** A function for long work to await now and then. It throws once the signal or an interrupt has fired. */
export function pauseFor(signal?: AbortSignal): () => Promise<void> {
  const interrupt = nextInterrupt();
  const longest = signal ? LONGEST_WORK : interrupt ? LONGEST_UNWATCHED_WORK : Infinity;
  return async () => {
    // Synchronous work would keep a timed signal from ever firing.
    if (performance.now() - breathed > longest) {
      await breathe();
      breathed = performance.now();
    }
    signal?.throwIfAborted();
    interrupt?.throwIfAborted();
  };
}

/** Rejects as soon as the signal or an interrupt fires, even if `work` hangs. */
export async function abortable<T>(work: Promise<T>, signal?: AbortSignal): Promise<T> {
  const signals = [signal, nextInterrupt()].filter((each) => each !== undefined);
  if (signals.length === 0) return work;
  let abort = (_: Event): void => {};
  const aborted = new Promise<never>((_, reject) =>
    abort = ({ target }) => reject((target as AbortSignal).reason)
  );
  for (const each of signals) each.addEventListener("abort", abort);
  try {
    return await Promise.race([work, aborted]);
  } finally {
    for (const each of signals) each.removeEventListener("abort", abort);
  }
}
