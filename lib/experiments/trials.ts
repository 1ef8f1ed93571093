import {
  checkArray,
  checkFunction,
  checkInteger,
  checkNumber,
  checkOptions,
  checkSeed,
  shown,
  type Vector,
} from "../base/validate.ts";
import { chart, type ChartOptions, type Series } from "../display/chart.ts";
import type { Figure } from "../display/figure.ts";
import { progressBar } from "../display/progress.ts";
import { teachFigure } from "../display/self_drawing.ts";

/** The options of {@link trials}. */
export interface TrialOptions {
  /** The number of trials at each parameter. Default 10. */
  seeds?: number;
  /** The first seed; the others count up from it. Default 0. */
  seed?: number;
  /** The share of the trials that the band holds. Default 0.8: from 10% to 90%. */
  band?: number;
  /** The label of the progress bar, or false for no bar. */
  progress?: string | false;
}

/** One measured quantity: its median and its band at each parameter. */
export interface Measured extends Series {
  /** All its values at each parameter, in the order of the seeds. */
  samples: number[][];
}

/** The outcome of {@link trials}. At the end of a notebook cell it plots itself. */
export interface Trials {
  /** Each quantity by its name. */
  readonly series: Record<string, Measured>;
  /** The medians with their bands, and any further curves, such as the theory. */
  plot(options?: ChartOptions, further?: readonly Series[]): Figure;
}

export class TrialResults implements Trials {
  constructor(readonly series: Record<string, Measured>) {}

  plot(options: ChartOptions = {}, further: readonly Series[] = []): Figure {
    return chart([...Object.values(this.series), ...further], options);
  }
}

teachFigure(
  TrialResults,
  (t) => `Trials of ${Object.keys(t.series).join(", ")}`,
  (t) => t.plot({ x: "parameter", y: "median" }),
);

function quantile(values: number[], p: number): number {
  const sorted = Float64Array.from(values).sort();
  const at = p * (sorted.length - 1);
  const [low, high] = [sorted[Math.floor(at)], sorted[Math.ceil(at)]];
  return low === high ? low : (Math.ceil(at) - at) * low + (at - Math.floor(at)) * high;
}

/**
 * Runs seeded trials at each parameter. A trial returns a number, or named numbers; a name that it
 * leaves undefined has no point there.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * const { series } = await trials([1, 10], (x, seed) => ({ sum: x + seed }), { seeds: 5 });
 * assert.deepEqual(series.sum.y, [3, 12]);
 * ```
 */
export async function trials(
  given: Vector,
  trial: (parameter: number, seed: number) =>
    | number
    | Record<string, number | undefined>
    | Promise<number | Record<string, number | undefined>>,
  options: TrialOptions = {},
): Promise<Trials> {
  const parameters = Array.from(checkArray("The parameters", given));
  checkFunction("The trial", trial);
  checkOptions(options, ["seeds", "seed", "band", "progress"]);
  const seeds = checkInteger("seeds", options.seeds ?? 10, 1);
  const first = checkSeed(options.seed);
  const band = checkNumber("band", options.band ?? 0.8, "from 0 to 1", (x) => x >= 0 && x <= 1);
  const report = options.progress === false ? undefined : progressBar(options.progress ?? "Trials");
  const samples = new Map<string, Map<number, number[]>>();
  let done = 0;
  for (const x of parameters) {
    for (let seed = first; seed < first + seeds; seed++) {
      const outcome = await trial(x, seed);
      const named = typeof outcome === "object" && outcome ? outcome : { value: outcome ?? NaN };
      for (const [name, value] of Object.entries(named)) {
        if (value === undefined) continue;
        if (typeof value !== "number" || Number.isNaN(value)) {
          throw new TypeError(
            `The trial at ${x} with seed ${seed} gave ${shown(value)} for ${shown(name)}`,
          );
        }
        if (!samples.has(name)) samples.set(name, new Map());
        const points = samples.get(name)!;
        if (!points.has(x)) points.set(x, []);
        points.get(x)!.push(value);
      }
      await report?.({ done: ++done, total: parameters.length * seeds });
    }
  }
  return new TrialResults(Object.fromEntries([...samples].map(([name, points]) => {
    const samples = [...points.values()];
    const [low, y, high] = [-band, 0, band].map((side) =>
      samples.map((s) => quantile(s, (1 + side) / 2))
    );
    return [name, { name, x: [...points.keys()], y, low, high, samples }];
  })));
}
