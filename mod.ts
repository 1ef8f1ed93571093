/**
 * Recover a sparse matrix, or approximate any matrix on a sparsity pattern, from as few
 * matrix-vector products as possible.
 *
 * @module
 */

export * from "./core.ts";

export type { MatrixMarketHeader } from "./lib/shell/io/matrix_market/header.ts";
export { type MatrixMarketMatrix, readMatrixMarket } from "./lib/shell/io/matrix_market/read.ts";
export { type MatrixMarketOptions, writeMatrixMarket } from "./lib/shell/io/matrix_market/write.ts";
export { type NpyArray, readComplexNpy, readNpy, writeNpy } from "./lib/shell/io/npy.ts";
export { writeNpz } from "./lib/shell/io/npz.ts";
export { readMatrix, readPattern } from "./lib/shell/io/read_matrix.ts";
export { FileFormatError } from "./lib/base/files/paths.ts";
export { checkpoint } from "./lib/shell/io/saved_plan/checkpoint.ts";
export { decodeComplexFolder, decodeFolder } from "./lib/shell/io/saved_plan/decode_folder.ts";
export { loadPlan } from "./lib/shell/io/saved_plan/load.ts";
export { savePlan } from "./lib/shell/io/saved_plan/save.ts";

export { chart, type ChartOptions, type Series } from "./lib/display/chart.ts";
export { draw, gallery } from "./lib/display/draw.ts";
export { Figure, type FigureSpec } from "./lib/display/figure.ts";
export { progressBar } from "./lib/display/progress.ts";
export type { Grid, Setting, Value } from "./lib/experiments/design.ts";
export type { Failure, Measured, PlotOptions, Trials } from "./lib/experiments/trial_results.ts";
export {
  readTrials,
  type Trial,
  type TrialOptions,
  type TrialOutcome,
  trials,
} from "./lib/experiments/trials.ts";
import "./lib/display/self_drawing.ts";
