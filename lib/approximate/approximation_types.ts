import type { BlockOperator } from "../base/operator/operator.ts";
import type { Pattern } from "../base/sparse/pattern.ts";
import type { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import type { Vector } from "../base/validate.ts";
import type { Plan, PlanOptions, RunOptions } from "../engine/plan/plan.ts";
import type { Result } from "../engine/verify/result.ts";

/** The methods that take a budget, and prove nothing. */
export const UNPROVED = ["structured", "probing", "xdiag"];

/** The options of {@link planApproximation}. */
export interface ApproximationOptions extends PlanOptions {
  /** The error may be 1 + ε times the least possible. Above 0 and at most 1. Default 0.1. */
  epsilon?: number;
  /** The probability of missing that. "mean" bounds the mean squared error only. Default 0.1. */
  delta?: number | "mean";
  /** In place of ε: the most products that the plan may have. Check products come on top. */
  budget?: number;
  /**
   * "auto" by default. "structured" uses decay and low rank, with no proof.
   * "paper" is Algorithm 2 of Musco and Ramesh. "joint" fits all the entries at
   * once, within a budget and without a proof. The others are earlier methods.
   */
  method?:
    | "auto"
    | "structured"
    | "probing"
    | "xdiag"
    | "paper"
    | "joint"
    | "hutchinson"
    | "rows"
    | "coloring"
    | "sqrt-nnz";
  /** The most iterations of the joint solve. Default 1000. */
  maxIterations?: number;
  /**
   * For "structured" and "probing": the n×n graph along which the entries decay. By default the matrix
   * behind `inverse(M)`, else the pattern, else the order of the indices.
   */
  graph?: Pattern | SparseMatrix;
}

/** What {@link approximate} takes in place of a budget. */
export interface ToleranceOptions {
  /** Go on until the estimate of ‖B − S∘A‖/‖B‖ is below this. The method is then "structured", or "probing". */
  tolerance?: number;
  /** With a tolerance: the most products, not counting the checks. Default 1000. */
  maxQueries?: number;
}

/** How {@link approximate} weighs the entries. */
export interface EntryOptions {
  /**
   * "matrix", the default, makes the error of the whole matrix small. "entries" holds entry (i, j) to
   * the sizes of row i and column j, as variances need. It takes a budget or a tolerance, and the
   * method is then "structured" by default.
   */
  accuracy?: "matrix" | "entries";
  /**
   * For "entries": the diagonal D that evens out the rows of D·A·D, such as √diag M where A = M⁻¹.
   * Without it, `inverse(M)` has its own, and else up to 13 of the products find one.
   */
  scaling?: Vector;
}

/** All that {@link approximate} takes. */
export type ApproximateOptions =
  & ApproximationOptions
  & ToleranceOptions
  & EntryOptions
  & RunOptions;

/** What is proved of an approximation: ‖A − B‖ ≤ (1 + ε)‖A − S∘A‖ with probability 1 − δ. */
export interface Guarantee {
  /** The ε that is proved: at most what was asked, 0 if B is S∘A, undefined if there is no proof. */
  readonly epsilon: number | undefined;
  /** The δ that goes with it. */
  readonly delta: number | "mean";
}

/** A plan that approximates any matrix on the pattern. */
export interface ApproximationPlan extends Plan<Approximation>, Guarantee {
  /** Always "approximation". */
  readonly task: "approximation";
}

/** An approximation B of A on the pattern S. Norms are Frobenius norms. */
export interface Approximation extends Result, Guarantee {
  /** The plan that was run. It can be run again. */
  readonly plan: ApproximationPlan;
  /** The standard error of each entry. NaN where no query was to spare. */
  readonly standardErrors: SparseMatrix;
  /** An estimate of ‖A − B‖. Undefined if it needs check products and there were none. */
  readonly estimatedError: number | undefined;
  /** An estimate of ‖A − S∘A‖, the least error on this pattern. Undefined likewise. */
  readonly estimatedBestError: number | undefined;
  /** An estimate of ‖B − S∘A‖, the error of the entries themselves. Undefined likewise. */
  readonly estimatedPatternError: number | undefined;
  /** For "structured" and "probing": whether far colours have helped, and the rank that was taken out. */
  readonly structure?: { readonly decay: boolean; readonly rank: number };
  /** The low-rank part of A, if one was taken out. */
  readonly lowRank?: BlockOperator;
  /** False if the joint solve stopped at its limit of iterations, or a tolerance was not reached. */
  readonly converged: boolean;
  /** The iterations of the joint solve; 0 for the other methods. */
  readonly iterations: number;
}
