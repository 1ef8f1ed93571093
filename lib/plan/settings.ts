import { statedNoise } from "../operator/differenced.ts";
import { checkOperator, hasRight, hasTranspose, type Operator } from "../operator/operator.ts";
import { checkQueryOptions, QUERY_OPTIONS } from "../operator/query_runner.ts";
import type { Pattern } from "../sparse/pattern.ts";
import {
  checkFlag,
  checkInteger,
  checkNoise,
  checkNumber,
  checkOptions,
  checkSeed,
  shown,
} from "../validate.ts";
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

export function settingsOf(pattern: Pattern, options: PlanOptions): Settings {
  const symmetric = checkFlag("symmetric", options.symmetric, false);
  if (symmetric && pattern.shape[0] !== pattern.shape[1]) {
    throw new RangeError(
      `A symmetric matrix is square, but the pattern is ${pattern.shape.join("×")}`,
    );
  }
  const { memoryLimit = 2 ** 33, cacheLimit = DEFAULT_CACHE_LIMIT } = options;
  return {
    seed: checkSeed(options.seed),
    noise: checkNoise("noise", options.noise),
    check: checkFlag("check", options.check, true),
    symmetric,
    transpose: checkFlag("transpose", options.transpose, true) || symmetric,
    memoryLimit: checkNumber("memoryLimit", memoryLimit, "of bytes above 0", (x) => x > 0),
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
    `The method "${method}" needs left queries, which are not to be had. ` +
      `Give the operator an rmatvec, or use the method "auto"`,
  );
}

/** Refuses to hold `count` queries and their products, if they are too large. */
export function checkMemory(pattern: Pattern, count: number, { memoryLimit }: Settings): void {
  const bytes = 8 * count * (pattern.shape[0] + pattern.shape[1]);
  if (bytes <= memoryLimit) return;
  const size = (x: number): string =>
    x < 2 ** 30 ? `${+(x / 2 ** 20).toPrecision(3)} MiB` : `${+(x / 2 ** 30).toPrecision(3)} GiB`;
  throw new RangeError(
    `The plan must hold ${count} queries and their products at once, ${size(bytes)}, but the ` +
      `memory limit is ${size(memoryLimit)}. Ask for less accuracy, use another method, ` +
      `or raise memoryLimit`,
  );
}
