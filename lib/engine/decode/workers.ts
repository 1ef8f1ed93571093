// Threads that run the kernel on packed jobs. Their script is a data URL, so they need no
// permission and no file of the package. Jobs pass through a ring of shared buffers, because a busy
// thread gets its messages only now and then.

import { kernels } from "../../base/numeric/kernels.ts";
import { Job } from "./kernel_job.ts";
import type { Layout } from "./kernel_memory.ts";
import type { StepWork } from "./step_work.ts";

/** The jobs that can wait for a thread, so that it is not idle while the caller works. */
const RING = 4;
/** The counters that both sides watch. POSTED is negative once the thread is to end. */
const [READY, POSTED, FINISHED] = [0, 1, 2];

// A buffer starts with its orders: twelve arguments, three ranges to copy in, and two to copy out.
// They lie below the kernel's heap, where no job has data.
const SCRIPT = `
onmessage = ({ data: { module, counters, buffers, end } }) => {
  const { memory, solveJob } = new WebAssembly.Instance(module).exports;
  memory.grow(Math.ceil(end / 65536));
  const inside = new Uint8Array(memory.buffer);
  Atomics.store(counters, ${READY}, 1);
  for (let job = 0;; job++) {
    while (Atomics.load(counters, ${POSTED}) === job) Atomics.wait(counters, ${POSTED}, job);
    if (Atomics.load(counters, ${POSTED}) < 0) return close();
    const buffer = buffers[job % ${RING}];
    const [orders, outside] = [new Int32Array(buffer, 0, 22), new Uint8Array(buffer)];
    for (const k of [12, 14, 16]) inside.set(outside.subarray(orders[k], orders[k + 1]), orders[k]);
    solveJob(...orders.subarray(0, 12));
    for (const k of [18, 20]) outside.set(inside.subarray(orders[k], orders[k + 1]), orders[k]);
    Atomics.store(counters, ${FINISHED}, job + 1);
    Atomics.notify(counters, ${FINISHED});
  }
};`;

/** A job and the memory that it is packed in. */
export type Slot = [Job, SharedArrayBuffer];

/** One thread, for the jobs of one step. */
export class KernelWorker {
  readonly #worker: Worker;
  readonly #counters = new Int32Array(new SharedArrayBuffer(12));
  readonly #slots: Slot[];
  #posted = 0;
  #collected = 0;
  #failure?: string;

  /** Throws where the runtime has no workers, or does not allow them. */
  constructor(work: StepWork, layout: Layout) {
    this.#slots = Array.from(
      { length: RING },
      () => [new Job(work, layout), new SharedArrayBuffer(layout.at.scratch)],
    );
    this.#worker = new Worker(`data:text/javascript,${encodeURIComponent(SCRIPT)}`, {
      type: "module",
    });
    this.#worker.onerror = (event) => {
      event.preventDefault();
      this.#failure = event.message;
    };
    const buffers = this.#slots.map(([, buffer]) => buffer);
    this.#worker.postMessage({
      module: kernels().module,
      counters: this.#counters,
      buffers,
      end: layout.end,
    });
  }

  /** The slot to pack the next job in. A thread that has not started yet is given none. */
  get vacancy(): Slot | undefined {
    const hasRoom = Atomics.load(this.#counters, READY) && this.#posted - this.#collected < RING;
    return hasRoom ? this.#slots[this.#posted % RING] : undefined;
  }

  /** Hands over the job that was packed in the vacancy. */
  post(): void {
    const [job, buffer] = this.#slots[this.#posted++ % RING];
    new Int32Array(buffer).set([...job.arguments, ...job.ranges]);
    Atomics.store(this.#counters, POSTED, this.#posted);
    Atomics.notify(this.#counters, POSTED);
  }

  /** The jobs that have been finished since the last call. */
  *collect(): Generator<Slot> {
    while (this.#collected < Atomics.load(this.#counters, FINISHED)) {
      yield this.#slots[this.#collected++ % RING];
    }
  }

  /** Waits until all the jobs that were handed over are finished. */
  async finish(): Promise<void> {
    for (let done; (done = Atomics.load(this.#counters, FINISHED)) < this.#posted;) {
      if (Atomics.wait(this.#counters, FINISHED, done, 20) !== "timed-out") continue;
      // Lets in the news of a failure.
      await new Promise((resolve) => setTimeout(resolve, 0));
      if (this.#failure) throw new Error(`A worker failed: ${this.#failure}. Try workers: 1`);
    }
  }

  stop(): void {
    Atomics.store(this.#counters, POSTED, -1);
    Atomics.notify(this.#counters, POSTED);
    this.#worker.terminate();
  }
}

/** Starts up to `count` threads: as many as the runtime allows. */
export function startWorkers(count: number, work: StepWork, layout: Layout): KernelWorker[] {
  const workers: KernelWorker[] = [];
  // The main thread of a page may not wait for others.
  if ("document" in globalThis) return workers;
  try {
    while (workers.length < count) workers.push(new KernelWorker(work, layout));
  } catch {
    // The calling thread does the work that is left.
  }
  return workers;
}
