// The options of a tracker, checked once.

import { checkQueryOptions } from "../../base/operator/query_runner.ts";
import {
  checkChoice,
  checkFlag,
  checkFraction,
  checkOptions,
  checkSeed,
} from "../../base/validate.ts";
import { checkMemoryLimit } from "../../engine/plan/settings.ts";
import { checkTypical, movable } from "../differences/bounds.ts";
import type { TrackerOptions } from "./tracker_types.ts";

const TRACKER_OPTIONS = [
  "pattern",
  "mend",
  "check",
  "tolerance",
  "symmetric",
  "seed",
  "memoryLimit",
  "scheme",
  "typical",
  "bounds",
  "precision",
  "concurrency",
  "signal",
  "onProgress",
];

export class Settings {
  readonly symmetric: boolean;
  readonly hasCheck: boolean;
  readonly mayMend: boolean;
  readonly isCentral: boolean;
  readonly seed: number;
  #typical?: Float64Array;
  #bounds?: Float64Array[];

  constructor(readonly options: TrackerOptions) {
    if ((options as { value?: unknown })?.value !== undefined) {
      throw new TypeError(
        "`value` belongs to one point, but this derivative is for any point. To spare the evaluation at x, let the solver call its `f`",
      );
    }
    checkOptions(options, TRACKER_OPTIONS);
    checkQueryOptions(options);
    checkMemoryLimit(options.memoryLimit);
    for (const name of ["tolerance", "precision"] as const) {
      if (options[name] !== undefined) checkFraction(name, options[name]);
    }
    this.symmetric = checkFlag("symmetric", options.symmetric, false);
    this.hasCheck = checkFlag("check", options.check, true);
    this.mayMend = checkFlag("mend", options.mend, true);
    this.isCentral =
      checkChoice("scheme", options.scheme ?? "forward", ["forward", "central"]) === "central";
    this.seed = checkSeed(options.seed);
  }

  /** The usual size of each of so many variables. */
  typicalOf(length: number): Float64Array {
    if (this.#typical?.length === length) return this.#typical;
    return this.#typical = checkTypical(this.options.typical ?? 1, length);
  }

  /** The bounds, widened to hold x, since solvers relax theirs. */
  boundsAround(x: Float64Array): [Float64Array, Float64Array] | undefined {
    if (this.options.bounds === undefined) return;
    if (this.#bounds?.[0].length !== x.length) {
      this.#bounds = movable(this.options.bounds, x.length);
    }
    return [
      this.#bounds[0].map((least, j) => Math.min(least, x[j])),
      this.#bounds[1].map((most, j) => Math.max(most, x[j])),
    ];
  }
}
