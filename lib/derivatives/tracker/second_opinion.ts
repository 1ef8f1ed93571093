// The repair that `jacobian` brings to `recover`: the rows are read again as a new tracker reads them.

import { deriveSeed } from "../../base/numeric/random.ts";
import { norm } from "../../base/numeric/vectors.ts";
import type { VectorMap } from "../../base/operator/operator.ts";
import { copyVector, promptly } from "../../base/operator/product.ts";
import { expandRows } from "../../base/sparse/compress.ts";
import { selectEntries } from "../../base/sparse/pattern.ts";
import { rowNorms } from "../../engine/verify/row_norms.ts";
import { ROW_TOLERANCE } from "../../engine/verify/tolerance.ts";
import type { Reread, RereadRequest } from "../../recover/attempt.ts";
import { Call } from "./call.ts";
import { firstGuess } from "./guess.ts";
import { climb } from "./ladder.ts";
import { matrixOf, type Outcome } from "./outcome.ts";
import { Readers } from "./readers.ts";
import { TrackedPoint } from "./tracked_point.ts";
import { Settings } from "./tracker_settings.ts";
import type { TrackerOptions } from "./tracker_types.ts";
import { suspectWarnings } from "./warnings.ts";

/** A check of the second order overstates an error by at least this factor, as a rule. */
const OVERSTATED = 8;

/** Reads some rows of the Jacobian of f, whose value at x is at hand. With symmetry, they must be all of them. */
export async function readAsTracker(
  f: VectorMap,
  [x, value]: [Float64Array, Float64Array | Float32Array],
  options: TrackerOptions,
  { pattern, rows, overall, ...wishes }: RereadRequest,
): Promise<Reread> {
  const isAsked = new Set(rows);
  // The other outputs stand still, as their empty rows say.
  const one = async (at: Float64Array): Promise<Float64Array | Float32Array> => {
    const { values, float32 } = await promptly(
      f(at),
      (y) => copyVector("The function's value", y, value.length),
    );
    const kept = values.map((y, i) => isAsked.has(i) ? y : value[i]);
    return float32 ? Float32Array.from(kept) : kept;
  };
  const part = selectEntries(pattern, (i) => isAsked.has(i));
  const settings = new Settings({ ...options, ...wishes, pattern: part, mend: false });
  const point = new TrackedPoint(x, { f: { one } }, settings.options);
  point.setValue(value, false);
  const { symmetric, seed } = settings;
  const readers = new Readers(part, {
    symmetric,
    mayPeel: false,
    transpose: false,
    seed: deriveSeed(seed, "readers"),
  });
  let outcome = await climb(new Call(point, settings, 0), firstGuess(readers));
  let { suspects, tolerance } = outcome;
  const excess = ({ errors, next }: Outcome): number => {
    const sizes = rowNorms(part, next.entries.values);
    return norm(sizes.map((size, i) => size * Math.min(1, errors[i]))) / norm(sizes) / overall;
  };
  // A tracker promises each row, and `recover` the whole matrix too, which may be the stricter.
  if (suspects.length === 0 && tolerance <= ROW_TOLERANCE && excess(outcome) > 1) {
    const stricter = new Settings({ ...settings.options, tolerance: overall });
    const guess = { ...outcome.next, account: Infinity, reader: undefined };
    const again = await climb(new Call(point, stricter, 1), guess);
    if (excess(again) < excess(outcome)) outcome = again;
    if (excess(outcome) > OVERSTATED) ({ suspects, tolerance } = again);
  }
  const { errors, next, next: { entries } } = outcome;
  const [sizes, lines] = [rowNorms(part, entries.values), expandRows(part.rowStarts)];
  return {
    matrix: matrixOf(next),
    isUsual: !next.tuning && !next.noise && !next.turned && !next.isSingle &&
      next.stationary.length === 0,
    errors: entries.errors.map((error, e) =>
      Math.max(error, Math.min(1, errors[lines[e]]) * sizes[lines[e]])
    ),
    misses: suspects.map(([i]) => i),
    outside: suspects.filter(([, cause]) => cause === "outside").map(([i]) => i),
    diagnostics: [...suspectWarnings(suspects, tolerance), ...point.notes.values()],
    evaluations: point.evaluations,
  };
}
