// The tuned path for steps with dense queries: jobs for the kernel, in this thread and in others.

import { kernels } from "../numeric/kernels.ts";
import type { Cache } from "./cache.ts";
import { DROP, Job, KEEP, REUSE, RowSlots } from "./kernel_job.ts";
import { Layout } from "./kernel_memory.ts";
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
/** WebAssembly memory never shrinks, so lines that would need more go to the reference solver. */
const MOST_BYTES = 2 ** 29;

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

  #layOut(work: StepWork): [Layout, cost: number] {
    const [widest, cost] = survey(work);
    const keeps = Boolean(this.resources.cache);
    return [new Layout(kernels().base, work.block.count, widest, work.to - work.from, keeps), cost];
  }

  solveHere(work: StepWork): void {
    const [layout] = this.#layOut(work);
    if (layout.end > MOST_BYTES) solveLines(work);
    else this.#share(new Job(work, layout), []);
  }

  async solve(work: StepWork): Promise<void> {
    const { workers } = this.resources;
    const [layout, cost] = this.#layOut(work);
    if (layout.end > MOST_BYTES) return solveLines(work);
    const count = Math.min(workers - 1, Math.floor(cost / WORTH_A_THREAD));
    const helpers = startWorkers(count, work, layout);
    try {
      this.#share(new Job(work, layout), helpers);
      for (const helper of helpers) {
        await helper.finish();
        for (const slot of helper.collect()) this.#unpack(...slot);
      }
    } finally {
      for (const helper of helpers) helper.stop();
    }
  }

  /** Keeps the threads supplied, and solves jobs here in between. */
  #share(own: Job, helpers: KernelWorker[]): void {
    const { work, layout } = own;
    const buffer = kernels().reserve(layout.end);
    for (let from = work.from; from < work.to;) {
      for (const helper of helpers) {
        for (const slot of helper.collect()) this.#unpack(...slot);
        for (let slot; from < work.to && (slot = helper.vacancy); helper.post()) {
          from += this.#pack(...slot, from);
        }
      }
      if (from === work.to) return;
      from += this.#pack(own, buffer, from);
      kernels().exports.solveJob(...own.arguments);
      this.#unpack(own, buffer);
    }
  }

  /** Returns the number of lines that the job has taken. */
  #pack(job: Job, buffer: ArrayBufferLike, from: number): number {
    const { cache } = this.resources;
    job.pack(buffer, from, this.#slots ??= new RowSlots(this.lineCount));
    const kept = cache?.get(`factors ${from}`);
    job.mode = kept ? REUSE : cache?.fits(job.factorDoubles) ? KEEP : DROP;
    if (kept) job.factors(buffer).set(kept);
    return job.lines;
  }

  #unpack(job: Job, buffer: ArrayBufferLike): void {
    job.unpack(buffer);
    if (job.mode === KEEP) {
      this.resources.cache!.keep(`factors ${job.from}`, job.factors(buffer).slice());
    }
  }
}
