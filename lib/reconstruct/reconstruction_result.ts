import { classOf } from "../base/diagnostics.ts";
import type { Distances } from "./distances.ts";
import { KNOTS, knotSpacing } from "./knots.ts";
import type { Decay, Reconstruction } from "./reconstruction_types.ts";

export class DecayCurve implements Decay {
  readonly distances: Float64Array;
  readonly sizes: Float64Array;

  /** The entries are sorted into shells. Each counts with its standard error, since its mean alone understates it. */
  constructor(distances: Distances, matrix: Float64Array, errors: Float64Array) {
    const [{ between, unit }, width] = [distances, knotSpacing(distances)];
    const [counts, lengths, squares] = [0, 1, 2].map(() => new Float64Array(KNOTS));
    for (let e = 0; e < between.length; e++) {
      const shell = Math.round(Math.log1p(between[e]) / width);
      counts[shell]++,
        lengths[shell] += between[e],
        squares[shell] += matrix[e] ** 2 + errors[e] ** 2;
    }
    const shells = [...counts.keys()].filter((shell) => counts[shell] > 0);
    this.distances = Float64Array.from(shells, (shell) => unit * lengths[shell] / counts[shell]);
    this.sizes = Float64Array.from(shells, (shell) => Math.sqrt(squares[shell] / counts[shell]));
  }
}

/** A whole matrix and its standard errors, row by row, with the estimate of its error. */
export interface Found {
  matrix: Float64Array;
  errors: Float64Array;
  error: number;
  /** The numbers of the known products that were left out. */
  wrongKnown?: number[];
}

export class ReconstructionResult extends classOf<Reconstruction>() {}
