import { newDoubles } from "../../numeric/allocate.ts";
import { conjugateGradients, gmres, type System } from "../../numeric/krylov.ts";
import { addScaled, firstNonFinite, norm, relative } from "../../numeric/vectors.ts";
import { isNearlySymmetric, SparseMatrix } from "../../sparse/sparse_matrix.ts";
import { checkChoice, checkFraction, checkInteger, checkOptions, shown } from "../../validate.ts";
import { withBlocks } from "../blocks.ts";
import type { BlockOperator, Side, VectorOperator } from "../operator.ts";
import { checkedMap } from "../product.ts";
import { WORST_NOISE } from "./apply.ts";
import { diagonalOf, incompleteLu } from "./preconditioners.ts";
import { sparseLu } from "./sparse_lu.ts";

/** The error of a solve is taken to be so many times its residual. */
const ERROR_PER_RESIDUAL = 10;

/** A good preconditioner takes fewer iterations than this, plus the root of n. Beyond that, factors are the faster. */
const PATIENCE = 100;
/** A direct solve leaves a residual of at most about the condition number times 1e-16. Above this, it has solved nothing. */
const SINGULAR_RESIDUAL = 0.1;

/** The options of {@link inverse}. */
export interface InverseOptions {
  /** By default CG for a symmetric matrix, unless it proves indefinite, GMRES otherwise, and LU where those fail. */
  solver?: "auto" | "cg" | "gmres";
  /** The relative residual of each solve. Ten times this is the stated noise. Default 1e-10. */
  tolerance?: number;
  /** The most iterations of one solve. Default 10n, and at least 1000. */
  maxIterations?: number;
  /** The iterations after which GMRES restarts. Default 100. */
  restart?: number;
}

/** The ways to solve, the fastest first. An incomplete factorisation can be unstable, so the diagonal stays in reserve. */
function systemsOf(matrix: SparseMatrix): System[] {
  const multiply = (x: Float64Array): Float64Array => matrix.matvec(x);
  return [incompleteLu(matrix), diagonalOf(matrix)].flatMap((precondition) =>
    precondition ? [{ multiply, precondition }] : []
  );
}

function solve(
  system: System,
  b: Float64Array,
  useCg: boolean,
  options: Required<InverseOptions>,
): Float64Array {
  const { tolerance, maxIterations, restart } = options;
  const size = norm(b);
  const x = new Float64Array(b.length);
  if (size === 0) return x;
  const unit = b.map((value) => value / size);
  let [residual, iterations] = [unit, 0];
  // Each pass lowers the residual or changes the method, and all of them share maxIterations.
  for (let last = Infinity; !(norm(residual) <= tolerance);) {
    const name = useCg ? "CG" : "GMRES";
    if (iterations >= maxIterations || !(norm(residual) < last)) {
      throw new Error(
        `${name} did not converge: the relative residual is ${
          norm(residual).toExponential(1)
        } after ` +
          `${iterations} iterations, above the tolerance ${tolerance}. Raise maxIterations, ` +
          "restart or the tolerance, or see if the matrix is singular",
      );
    }
    const left = maxIterations - iterations;
    const [step, used] = useCg
      ? conjugateGradients(system, residual, tolerance / 2, left)
      : gmres(system, residual, tolerance / 2, Math.min(left, restart));
    iterations += used;
    if (!step && useCg && options.solver === "auto") useCg = false;
    else if (!step) {
      const cause = useCg ? 'not positive definite. Use the solver "gmres"' : "singular";
      throw new Error(`${name} did not converge: the matrix is ${cause}`);
    } else {
      last = norm(residual);
      addScaled(x, 1, step);
      residual = system.multiply(x).map((value, i) => unit[i] - value);
    }
  }
  return x.map((value) => value * size);
}

type Solver = (b: Float64Array) => Float64Array;

/** A direct solve, improved by its residual for as long as that halves it. `note` gets the relative residual that is left. */
function refined(
  M: SparseMatrix,
  direct: Solver,
  b: Float64Array,
  note: (residual: number) => void,
): Float64Array {
  let [x, residual]: Float64Array[] = [newDoubles(b.length), b];
  // The residual halves in each pass but the last, so there are at most 53.
  for (let gain = 0; gain < 1 / 2 && norm(residual) > Number.EPSILON * norm(b);) {
    const next = direct(residual);
    addScaled(next, 1, x);
    const left = M.matvec(next).map((value, i) => b[i] - value);
    gain = norm(left) / norm(residual);
    if (gain < 1) [x, residual] = [next, left];
  }
  const left = relative(norm(residual), norm(b));
  if (!(left <= SINGULAR_RESIDUAL)) throw new Error("The matrix is singular to working precision");
  note(left);
  return x;
}

/**
 * The inverse of a sparse matrix, as an operator that solves a system for each product. An
 * incomplete factorisation preconditions it. Where that is slow or fails, the matrix is factored with
 * pivoting. A solve with a singular matrix throws.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns, SparseMatrix } from "sparsepeel";
 * const A = SparseMatrix.fromFunction(patterns.banded(2, 3), (i, j) => i === j ? 3 : 1);
 * assert.ok(Math.abs((await inverse(A).matvec([8, 0]))[0] - 3) < 1e-9);
 * ```
 */
export function inverse(matrix: SparseMatrix, options: InverseOptions = {}): BlockOperator {
  checkOptions(options, ["solver", "tolerance", "maxIterations", "restart"]);
  if (!(matrix instanceof SparseMatrix)) {
    throw new TypeError(`Expected a SparseMatrix to invert, but got ${shown(matrix)}`);
  }
  const [n, columns] = matrix.shape;
  if (n !== columns) throw new RangeError(`Cannot invert a ${n}×${columns} matrix`);
  if (firstNonFinite(matrix.values) >= 0) {
    throw new RangeError("Cannot invert a matrix that holds NaN or infinity");
  }
  const settings: Required<InverseOptions> = {
    solver: checkChoice("solver", options.solver ?? "auto", ["auto", "cg", "gmres"]),
    tolerance: checkFraction("tolerance", options.tolerance ?? 1e-10),
    maxIterations: checkInteger(
      "maxIterations",
      options.maxIterations ?? Math.max(1000, 10 * n),
      1,
    ),
    restart: checkInteger("restart", options.restart ?? 100, 1),
  };
  const symmetric = isNearlySymmetric(matrix);
  if (settings.solver === "cg" && !symmetric) {
    throw new RangeError(
      'CG needs a symmetric matrix, and this one is not. Use the solver "gmres"',
    );
  }
  const map = (side: Side): VectorOperator["matvec"] => {
    let ways: Iterator<Solver> | undefined, way: Solver | undefined;
    return checkedMap(n, (given) => {
      if (firstNonFinite(given) >= 0) throw new RangeError("The vector holds NaN or infinity");
      ways ??= waysToSolve(side === "right" ? matrix : matrix.transpose());
      for (way ??= ways.next().value;;) {
        try {
          return way!(given);
        } catch (error) {
          const next = ways.next();
          if (next.done) throw error;
          way = next.value;
        }
      }
    });
  };

  let worstResidual = settings.tolerance;
  /** Each way is kept until it fails. A user who has chosen the iteration gets no factors. */
  function* waysToSolve(M: SparseMatrix): Generator<Solver> {
    const useCg = symmetric && settings.solver !== "gmres";
    const systems = systemsOf(M);
    if (settings.solver === "auto" && options.maxIterations === undefined) {
      const brief = { ...settings, maxIterations: Math.ceil(PATIENCE + Math.sqrt(n)) };
      yield (b) => solve(systems[0], b, useCg, brief);
      const direct = sparseLu(M);
      if (direct) {
        yield (b) =>
          refined(M, direct, b, (residual) => worstResidual = Math.max(worstResidual, residual));
      }
    }
    for (const system of systems) yield (b) => solve(system, b, useCg, settings);
  }

  const diagonal = newDoubles(n).map((_, i) => matrix.get(i, i));
  return withBlocks({
    shape: [n, n],
    symmetric,
    get noise(): number {
      return Math.min(WORST_NOISE, ERROR_PER_RESIDUAL * worstResidual);
    },
    scaling: diagonal.every((entry) => entry > 0) ? diagonal.map(Math.sqrt) : undefined,
    graph: matrix.pattern,
    matvec: map("right"),
    rmatvec: map("left"),
  });
}
