// The tuned path for steps with dense queries: jobs for the kernel, in this thread and in others.

import { advised } from "../../base/numeric/allocate.ts";
import { Kernels, kernels } from "../../base/numeric/kernels.ts";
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

/** The most doubles of queries that the kernel is given whole. */
const MOST_HELD = 2 ** 24;

/** Whether the lines of a step would fetch each long row of the queries several times over. */
function isScattered({ starts, crossing, base, order, from, to, block, z }: StepWork): boolean {
  if (block.count <= 40 || z.length > MOST_HELD || to - from < 1024) return false;
  const sample = new Set<number>();
  for (let k = (from + to) >> 1, end = k + 32; k < end; k++) {
    const i = order[k] - base;
    for (let e = starts[i]; e < starts[i + 1]; e++) sample.add(crossing[e]);
  }
  return sample.size / 32 * (to - from) > 4 * block.length;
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

  #layOut(work: StepWork, widest: number, allRows = 0): Layout {
    const { block: { count }, from, to } = work;
    const keeps = Boolean(this.resources.cache);
    return new Layout(kernels().base, count, widest, to - from, keeps, allRows);
  }

  solveHere(work: StepWork, widest = survey(work)[0]): void {
    const layout = this.#layOut(work, widest, isScattered(work) ? work.block.length : 0);
    if (layout.end > MOST_BYTES) return solveLines(work);
    // Memory never shrinks, so the whole of the queries go to an instance that is then dropped.
    const kernel = layout.holdsAll ? new Kernels(kernels().module) : kernels();
    if (layout.holdsAll) {
      advised(new Float64Array(kernel.reserve(layout.end))).set(work.z, layout.at.z / 8);
    }
    this.#share(new Job(work, layout), [], kernel);
  }

  async solve(work: StepWork): Promise<void> {
    const [widest, cost] = survey(work);
    const layout = this.#layOut(work, widest);
    const count = Math.min(this.resources.workers - 1, Math.floor(cost / WORTH_A_THREAD));
    if (count === 0 || layout.end > MOST_BYTES) return this.solveHere(work, widest);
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
  #share(own: Job, helpers: KernelWorker[], kernel = kernels()): void {
    const { work, layout } = own;
    const buffer = kernel.reserve(layout.end);
    for (let from = work.from; from < work.to;) {
      for (const helper of helpers) {
        for (const slot of helper.collect()) this.#unpack(...slot);
        for (let slot; from < work.to && (slot = helper.vacancy); helper.post()) {
          from += this.#pack(...slot, from);
        }
      }
      if (from === work.to) return;
      from += this.#pack(own, buffer, from);
      kernel.exports.solveJob(...own.arguments);
      this.#unpack(own, buffer);
    }
  }

  /** Returns the number of lines that the job has taken. */
  #pack(job: Job, buffer: ArrayBufferLike, from: number): number {
    const { cache } = this.resources;
    job.pack(buffer, from, this.#slots ??= new RowSlots(this.lineCount));
    const kept = cache?.get(`factors ${from} ${job.lines}`);
    job.mode = kept ? REUSE : cache?.fits(job.factorDoubles) ? KEEP : DROP;
    if (kept) job.factors(buffer).set(kept);
    return job.lines;
  }

  #unpack(job: Job, buffer: ArrayBufferLike): void {
    job.unpack(buffer);
    if (job.mode === KEEP) {
      this.resources.cache!.keep(`factors ${job.from} ${job.lines}`, job.factors(buffer).slice());
    }
  }
}
