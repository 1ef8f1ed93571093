import { statedNoise } from "../../base/operator/differenced.ts";
import {
  checkOperator,
  hasRight,
  hasTranspose,
  type Operator,
} from "../../base/operator/operator.ts";
import {
  checkQueryOptions,
  QUERY_OPTIONS,
  type QueryOptions,
} from "../../base/operator/query_runner.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import {
  checkFlag,
  checkInteger,
  checkNoise,
  checkNumber,
  checkOptions,
  checkSeed,
  shown,
} from "../../base/validate.ts";
import type { PlanOptions, RunOptions, WorkerOptions } from "./plan.ts";

/** The options of a planner, checked and with their defaults. */
export interface Settings extends Required<PlanOptions> {
  /** No right queries are to be had. */
  leftOnly?: boolean;
}

export const PLAN_OPTIONS = [
  "seed",
  "noise",
  "check",
  "symmetric",
  "transpose",
  "memoryLimit",
  "cacheLimit",
];
const RUN_OPTIONS = [...QUERY_OPTIONS, "checkpoint", "workers"];

export const DEFAULT_CACHE_LIMIT = 2 ** 28;

export function workerCount({ workers }: WorkerOptions): number {
  return checkInteger(
    "workers",
    workers ?? Math.min(8, globalThis.navigator?.hardwareConcurrency ?? 1),
    1,
    256,
  );
}

/** A limit in bytes. The default is 8 GiB. */
export function checkMemoryLimit(memoryLimit: number = 2 ** 33): number {
  return checkNumber("memoryLimit", memoryLimit, "of bytes above 0", (x) => x > 0);
}

/** Some bytes, for a message. */
export function inBinaryUnits(bytes: number): string {
  const [unit, name] = bytes < 2 ** 30 ? [2 ** 20, "MiB"] : [2 ** 30, "GiB"];
  return `${+(bytes / unit).toPrecision(3)} ${name}`;
}

export function settingsOf(pattern: Pattern, options: PlanOptions): Settings {
  const symmetric = checkFlag("symmetric", options.symmetric, false);
  if (symmetric && pattern.shape[0] !== pattern.shape[1]) {
    throw new RangeError(
      `A symmetric matrix is square, but the pattern is ${pattern.shape.join("×")}`,
    );
  }
  const { cacheLimit = DEFAULT_CACHE_LIMIT } = options;
  return {
    seed: checkSeed(options.seed),
    noise: checkNoise("noise", options.noise),
    check: checkFlag("check", options.check, true),
    symmetric,
    transpose: checkFlag("transpose", options.transpose, true) || symmetric,
    memoryLimit: checkMemoryLimit(options.memoryLimit),
    cacheLimit: checkInteger("cacheLimit", cacheLimit),
  };
}

export function checkRunOptions(options: RunOptions): void {
  checkOptions(options, RUN_OPTIONS);
  checkQueryOptions(options);
  workerCount(options);
  if (options.checkpoint !== undefined && !("open" in Object(options.checkpoint))) {
    throw new TypeError(
      `checkpoint must be made by checkpoint(folder), but it is ${shown(options.checkpoint)}`,
    );
  }
}

/** The options of the run, for a call that has no plan. `own` names its other options. */
export function runOptionsOf(options: QueryOptions, own: string[]): RunOptions {
  checkOptions(options, [...own, ...QUERY_OPTIONS, "checkpoint"]);
  const running = Object.fromEntries(
    Object.entries(options).filter(([name]) => !own.includes(name)),
  );
  checkRunOptions(running);
  return running;
}

/**
 * Splits the options of a one-call function into those of its planner, completed by what the
 * operator says of itself, and those of the run.
 */
export function splitOptions<T extends Omit<PlanOptions, "transpose"> & { transpose?: unknown }>(
  A: Operator,
  pattern: Pattern,
  options: T & RunOptions,
  planNames: string[],
): [T, RunOptions] {
  checkOptions(options, [...planNames, ...RUN_OPTIONS]);
  checkOperator(A, pattern.shape);
  const pick = (names: string[]): object =>
    Object.fromEntries(Object.entries(options).filter(([name]) => names.includes(name)));
  const run: RunOptions = pick(RUN_OPTIONS);
  checkRunOptions(run);
  const plan = {
    ...pick(planNames),
    symmetric: options.symmetric ?? A.symmetric,
    transpose: options.transpose ?? (hasRight(A) ? hasTranspose(A) : "only"),
    noise: options.noise ?? statedNoise(A),
  };
  return [plan as T, run];
}

/** Refuses a method that cannot do without left queries, where there are none. */
export function requireTranspose(method: string, { transpose }: Settings): void {
  if (transpose) return;
  throw new TypeError(
    `The method "${method}" needs left queries, which are products with the transpose. ` +
      `Give the operator an rmatvec, or use the method "auto"`,
  );
}

/** Refuses to hold `count` queries and their products, if they are too large. */
export function checkMemory(pattern: Pattern, count: number, { memoryLimit }: Settings): void {
  const bytes = 8 * count * (pattern.shape[0] + pattern.shape[1]);
  if (bytes <= memoryLimit) return;
  throw new RangeError(
    `The plan must hold ${count} queries and their products at once, ${
      inBinaryUnits(bytes)
    }, but the ` +
      `memory limit is ${inBinaryUnits(memoryLimit)}. Ask for less accuracy, use another method, ` +
      `or raise memoryLimit`,
  );
}
