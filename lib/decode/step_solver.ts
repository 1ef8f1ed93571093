// The tuned path for steps with dense queries: jobs for the kernel, in this thread and in others.

import { kernels } from "../numeric/kernels.ts";
import type { Cache } from "./cache.ts";
import { DROP, Job, KEEP, Layout, REUSE, RowSlots } from "./job.ts";
import { solveLines } from "./solve_lines.ts";
import type { StepWork } from "./step_work.ts";
import { type KernelWorker, startWorkers } from "./workers.ts";

/** What a decoding may use. */
export interface Resources {
  /** The most threads, the calling one included. */
  workers: number;
  cache?: Cache;
}

/** The multiplications from which a step repays the start of a thread, some 20 ms. */
const WORTH_A_THREAD = 2e8;
/** The jobs that wait for a thread, so that it is not idle while this one works. */
const QUEUE = 4;
/** WebAssembly memory never shrinks, so lines that would need more go to the reference solver. */
const MOST_BYTES = 2 ** 29;

/** Lets messages from the threads in, without the delay of a timer where that can be had. */
function nextTurn(): Promise<void> {
  const { setImmediate = setTimeout } = globalThis as { setImmediate?: (done: () => void) => void };
  return new Promise((resolve) => setImmediate(resolve));
}

/** The most unknowns of a line, and roughly the multiplications of the step. */
function survey(
  { starts, crossing, base, crossBase, lineSteps, step, order, from, to, block }: StepWork,
): [number, number] {
  let widest = 0, cost = 0;
  for (let k = from; k < to; k++) {
    const i = order[k] - base;
    let s = starts[i + 1] - starts[i];
    for (let e = starts[i]; step > 0 && e < starts[i + 1]; e++) {
      if (lineSteps[crossBase + crossing[e]] < step) s--;
    }
    if (s > widest) widest = s;
    cost += s * (4 * block.count + s * s);
  }
  return [widest, cost];
}

/** Solves the steps of one decoding. */
export class StepSolver {
  #slots?: RowSlots;

  constructor(readonly lineCount: number, readonly resources: Resources) {}

  async solve(work: StepWork): Promise<void> {
    const { cache, workers } = this.resources;
    const [widest, cost] = survey(work);
    const layout = new Layout(
      kernels().base,
      work.block.count,
      widest,
      work.to - work.from,
      Boolean(cache),
    );
    if (layout.end > MOST_BYTES) return solveLines(work);
    const helpers = startWorkers(Math.min(workers - 1, Math.floor(cost / WORTH_A_THREAD)));
    try {
      await this.#run(work, layout, helpers);
    } finally {
      for (const helper of helpers) helper.stop();
    }
  }

  async #run(work: StepWork, layout: Layout, helpers: KernelWorker[]): Promise<void> {
    const own = new Job(work, layout);
    const idle = helpers.map(() =>
      Array.from(
        { length: QUEUE },
        () => ({ job: new Job(work, layout), buffer: new ArrayBuffer(layout.at.scratch) }),
      )
    );
    const pending = new Set<Promise<void>>();
    const failures: unknown[] = [];
    for (let from = work.from; from < work.to && failures.length === 0;) {
      const h = helpers.findIndex((helper, h) => helper.isReady && idle[h].length > 0);
      if (h >= 0) {
        const { job, buffer } = idle[h].pop()!;
        from += this.#pack(job, buffer, from);
        const done: Promise<void> = helpers[h].solve(job, buffer).then((buffer) => {
          this.#unpack(job, buffer);
          idle[h].push({ job, buffer });
        }).catch((error) => void failures.push(error)).finally(() => pending.delete(done));
        pending.add(done);
        continue;
      }
      const buffer = kernels().reserve(layout.end);
      from += this.#pack(own, buffer, from);
      kernels().exports.solveJob(...own.arguments);
      this.#unpack(own, buffer);
      if (helpers.length > 0) await nextTurn();
    }
    if (pending.size > 0) await Promise.all(pending);
    if (failures.length > 0) throw failures[0];
  }

  /** Returns the number of lines that the job has taken. */
  #pack(job: Job, buffer: ArrayBuffer, from: number): number {
    const { cache } = this.resources;
    job.pack(buffer, from, this.#slots ??= new RowSlots(this.lineCount));
    const kept = cache?.get(`factors ${from}`);
    job.mode = kept ? REUSE : cache?.fits(job.factorDoubles) ? KEEP : DROP;
    if (kept) job.factors(buffer).set(kept);
    return job.lines;
  }

  #unpack(job: Job, buffer: ArrayBuffer): void {
    job.unpack(buffer);
    if (job.mode === KEEP) {
      this.resources.cache!.keep(`factors ${job.from}`, job.factors(buffer).slice());
    }
  }
}
