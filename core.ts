/**
 * All of sparsepeel that needs neither files nor figures. It runs in a browser.
 *
 * @module
 */

export type { Vector, VectorView } from "./lib/validate.ts";
export type { DenseLike, NdArray, NestedRows } from "./lib/numeric/dense.ts";
export { gaussianSketch, mask, recoverVector, type VectorFit } from "./lib/numeric/sketch.ts";

export * as patterns from "./lib/sparse/builders.ts";
export { type Complex, ComplexMatrix } from "./lib/sparse/complex_matrix.ts";
export { Pattern, type PatternLike } from "./lib/sparse/pattern.ts";
export { SparseMatrix } from "./lib/sparse/sparse_matrix.ts";

export { columnColoring } from "./lib/peeling/coloring.ts";
export { type Core, core, degeneracy } from "./lib/peeling/degeneracy.ts";
export type { Coloring } from "./lib/peeling/first_fit.ts";
export {
  type LowerBound,
  lowerBound,
  type QueryModel,
  type Witness,
} from "./lib/peeling/lower_bound.ts";
export { type Measures, measures } from "./lib/peeling/measures.ts";
export { type Schedule, schedule, type Step, symmetricSchedule } from "./lib/peeling/schedule.ts";

export {
  type Operator,
  OperatorError,
  type Side,
  type VectorMap,
  type VectorOperator,
} from "./lib/operator/operator.ts";
export type { Progress, QueryOptions } from "./lib/operator/query_runner.ts";
export * as operators from "./lib/operator/adapters/algebra.ts";
export type { Bounds } from "./lib/derivatives/bounds.ts";
export {
  type DerivativeProduct,
  type DifferenceOptions,
  type Differentiable,
  hessian,
  jacobian,
} from "./lib/derivatives/jacobian.ts";
export { type Sparsity, sparsity, type SparsityOptions } from "./lib/derivatives/sparsity.ts";
export { trackHessian, trackJacobian } from "./lib/tracking/track.ts";
export type {
  Trackable,
  Tracked,
  TrackedFunction,
  TrackedProduct,
  Tracker,
  TrackerOptions,
} from "./lib/tracking/tracker_types.ts";
export { inverse, type InverseOptions } from "./lib/operator/adapters/inverse.ts";

export type { Checkpoint } from "./lib/operator/keeper.ts";
export type { Result } from "./lib/verify/result.ts";
export {
  NotSparseError,
  PatternMismatchError,
  TransposeMismatchError,
} from "./lib/verify/errors.ts";
export type {
  DecodeOptions,
  Plan,
  PlanOptions,
  RunOptions,
  WorkerOptions,
} from "./lib/plan/plan.ts";
export type { WatchOptions } from "./lib/plan/watch.ts";
export { planRecovery } from "./lib/recovery/plan_recovery.ts";
export { recover } from "./lib/solve/recover.ts";
export type {
  MendOptions,
  Recovery,
  RecoveryOptions,
  RecoveryPlan,
} from "./lib/recovery/recovery_types.ts";

export type { ComplexOperator } from "./lib/operator/complex_operator.ts";
export { type ComplexResult, runComplex } from "./lib/solve/complex_values.ts";
export { discover } from "./lib/discovery/discover.ts";
export type {
  Discovery,
  DiscoveryOptions,
  DiscoveryRound,
} from "./lib/discovery/discovery_types.ts";

export { approximate } from "./lib/solve/approximate.ts";
export { reconstruct } from "./lib/reconstruction/reconstruct.ts";
export type {
  Decay,
  Reconstruction,
  ReconstructionOptions,
} from "./lib/reconstruction/reconstruction_types.ts";
export * as bases from "./lib/families/bases.ts";
export type { Basis } from "./lib/families/basis.ts";
export { type FamilyFit, fit, type FitOptions } from "./lib/families/fit.ts";
export { medianTrick } from "./lib/approximation/median_trick.ts";
export { planApproximation } from "./lib/solve/plan_approximation.ts";
export type {
  Approximation,
  ApproximationOptions,
  ApproximationPlan,
  EntryOptions,
  Guarantee,
  ToleranceOptions,
} from "./lib/approximation/approximation_types.ts";
export {
  type Indistinguishable,
  indistinguishable,
  invisibleMatrix,
} from "./lib/adversary/invisible.ts";
