/**
 * All of sparsepeel that needs neither files nor figures. It runs in a browser.
 *
 * @module
 */

export type { Vector, VectorView } from "./lib/base/validate.ts";
export {
  type DenseLike,
  type NdArray,
  ndarray,
  type NestedRows,
} from "./lib/base/numeric/dense.ts";
export {
  type Draws,
  gaussianSketch,
  mask,
  random,
  signSketch,
  sparseSketch,
} from "./lib/paper/sketch.ts";
export { type LineOptions, recoverVector, type VectorFit } from "./lib/paper/recover_vector.ts";
export { type LinesToFit, recoverLines } from "./lib/paper/recover_lines.ts";
export * as paper from "./lib/paper/paper.ts";
export { type ErrorNorms, trueError } from "./lib/experiments/true_error.ts";

export * as patterns from "./lib/base/sparse/builders.ts";
export { type Complex, ComplexMatrix } from "./lib/base/sparse/complex_matrix.ts";
export { Pattern, type PatternLike } from "./lib/base/sparse/pattern.ts";
export { SparseMatrix } from "./lib/base/sparse/sparse_matrix.ts";

export { columnColoring } from "./lib/engine/coloring/coloring.ts";
export { type Core, core, degeneracy } from "./lib/paper/degeneracy.ts";
export type { Coloring } from "./lib/engine/coloring/first_fit.ts";
export {
  type LowerBound,
  lowerBound,
  type QueryModel,
  type Witness,
} from "./lib/paper/lower_bound.ts";
export { type Measures, measures } from "./lib/engine/coloring/measures.ts";
export { type Schedule, schedule, type Step, symmetricSchedule } from "./lib/paper/schedule.ts";

export {
  type BlockForms,
  type BlockOperator,
  type Operator,
  OperatorError,
  type Side,
  type VectorMap,
  type VectorOperator,
} from "./lib/base/operator/operator.ts";
export type { Progress, QueryOptions } from "./lib/base/operator/query_runner.ts";
export * as operators from "./lib/base/operator/adapters/operators.ts";
export type { CountedOperator } from "./lib/base/operator/adapters/counted.ts";
export type { Bounds, DifferenceOptions } from "./lib/derivatives/differences/bounds.ts";
export {
  type DerivativeProduct,
  type Differentiable,
  hessian,
  jacobian,
} from "./lib/derivatives/differences/jacobian.ts";
export {
  type Sparsity,
  sparsity,
  type SparsityOptions,
} from "./lib/derivatives/sparsity/sparsity.ts";
export { trackHessian, trackJacobian } from "./lib/derivatives/tracker/track.ts";
export type {
  Trackable,
  Tracked,
  TrackedFunction,
  TrackedProduct,
  Tracker,
  TrackerOptions,
} from "./lib/derivatives/tracker/tracker_types.ts";
export { inverse, type InverseOptions } from "./lib/base/operator/adapters/inverse.ts";

export type { Checkpoint } from "./lib/base/operator/keeper.ts";
export type { Assessment, Diagnostic, DiagnosticCode } from "./lib/base/diagnostics.ts";
export type { Result } from "./lib/engine/verify/result.ts";
export {
  NotSparseError,
  PatternMismatchError,
  TransposeMismatchError,
} from "./lib/engine/verify/errors.ts";
export type {
  DecodeOptions,
  Plan,
  PlanOptions,
  RunOptions,
  WorkerOptions,
} from "./lib/engine/plan/plan.ts";
export type { WatchOptions } from "./lib/engine/plan/watch.ts";
export { planRecovery } from "./lib/recover/plan_recovery.ts";
export { recover } from "./lib/recover/recover.ts";
export type {
  MendOptions,
  Recovery,
  RecoveryOptions,
  RecoveryPlan,
} from "./lib/recover/recovery_types.ts";

export type { ComplexOperator } from "./lib/base/operator/complex_operator.ts";
export type { ComplexResult } from "./lib/engine/complex_values.ts";
export { runComplex } from "./lib/recover/planning/hermitian_plan.ts";
export { discover } from "./lib/discover/discover.ts";
export type {
  Discovery,
  DiscoveryOptions,
  DiscoveryRound,
} from "./lib/discover/discovery_types.ts";

export { approximate } from "./lib/approximate/approximate.ts";
export { reconstruct } from "./lib/reconstruct/reconstruct.ts";
export type {
  Decay,
  Reconstruction,
  ReconstructionOptions,
} from "./lib/reconstruct/reconstruction_types.ts";
export * as bases from "./lib/fit/bases.ts";
export type { Basis } from "./lib/fit/basis.ts";
export { type FamilyFit, fit, type FitOptions } from "./lib/fit/fit.ts";
export { medianTrick } from "./lib/paper/median_trick.ts";
export { planApproximation } from "./lib/approximate/plan_approximation.ts";
export type {
  Approximation,
  ApproximationOptions,
  ApproximationPlan,
  EntryOptions,
  Guarantee,
  ToleranceOptions,
} from "./lib/approximate/approximation_types.ts";
export {
  type Indistinguishable,
  indistinguishable,
  invisibleMatrix,
} from "./lib/paper/invisible.ts";
