// Finds the pattern of a tracked function, and the entries that a pattern turns out to lack.

import { discover } from "../discovery/discover.ts";
import { EvaluationFailure } from "../derivatives/evaluator.ts";
import { Undefined } from "../derivatives/group_tests.ts";
import { Moves } from "../derivatives/moves.ts";
import { PatternFinder, Unsteady } from "../derivatives/pattern_finder.ts";
import { ABOVE_ROUNDING } from "../derivatives/rounding_floors.ts";
import { summaryOf } from "../derivatives/sparsity.ts";
import { newDoubles, newIntegers } from "../numeric/allocate.ts";
import { median } from "../numeric/median.ts";
import { Random } from "../numeric/random.ts";
import { type Operator, OperatorError } from "../operator/operator.ts";
import { Pattern } from "../sparse/pattern.ts";
import { NotSparseError } from "../verify/errors.ts";
import type { VariableOptions } from "./increments.ts";
import type { TrackedPoint } from "./linearization.ts";
import { blockOperator } from "./readers.ts";
import type { RowCheck } from "./row_check.ts";

/** So many failing rows are asked at once whether they depend on other variables, if that holds at most this share of the variables still. */
const [ROWS_ASKED, HELD_SHARE] = [32, 1 / 4];
/** A row lacks entries if the other variables explain this share of its residual. */
const OF_RESIDUAL = 0.1;
/** So many variables are moved alone, to see whether the function is dense. */
const SAMPLED_VARIABLES = 3;
/** A pattern is only approximate if a usual column lacks more than so many entries, and so many times what it has. */
const [MANY_LACKING, TIMES_KNOWN] = [16, 4];
/** A search for lacking entries ignores changes below this share of a row's response to an increment. Its moves are 1000 times as long. */
const NEGLIGIBLE_CHANGE = 1e-4;

/** What a search needs to know besides the point. */
export interface FindOptions extends VariableOptions {
  symmetric: boolean;
  seed: number;
}

/** An operator for the user's own products at a point. */
async function productsAt(point: TrackedPoint, symmetric: boolean): Promise<Operator> {
  const { x, jvp, vjp } = point;
  const rows = point.value?.length ?? jvp!.rows ?? (await jvp!.at(newDoubles(x.length))).length;
  const operator = blockOperator(
    [rows, x.length],
    (v) => jvp!.round(v),
    vjp && ((w) => vjp.round(w)),
  );
  return { ...operator, symmetric };
}

/** The pattern of exact products, or nothing if they are not sparse or not linear. */
async function discovered(A: Operator, seed: number, hint?: Pattern): Promise<Pattern | undefined> {
  try {
    return (await discover(A, { seed, hint })).matrix.pattern;
  } catch (error) {
    if (error instanceof OperatorError && error.cause instanceof EvaluationFailure) {
      throw error.cause;
    }
    if (!(error instanceof NotSparseError || error instanceof OperatorError)) throw error;
  }
}

function fullPattern([m, n]: readonly number[]): Pattern {
  const starts = newIntegers(m + 1).map((_, i) => i * n);
  return Pattern.fromCompressedRows([m, n], starts, newIntegers(m * n).map((_, e) => e % n));
}

/** The pattern around a point, and what to know about it. A false entry does a tracker no harm, and it mends what is lacking. */
export async function findPatternAt(
  point: TrackedPoint,
  options: FindOptions,
): Promise<{ pattern: Pattern; floors?: string }> {
  const { x, f, jvp, vjp } = point;
  const { symmetric, seed } = options;
  if (jvp && (vjp || !f)) {
    const A = await productsAt(point, symmetric);
    const here = await discovered(A, seed);
    if (!here) return { pattern: fullPattern(A.shape) };
    // Some entries vanish at x itself. The function need not be defined beside it.
    const beside = await productsAt(point.movedTo(new Moves(x, options, seed).base(1)), symmetric);
    const more = await discovered(beside, seed, here).catch(() => undefined);
    return { pattern: more ? here.union(more) : here };
  }
  const value = point.value ?? await point.evaluate();
  const finder = new PatternFinder(f!, x, value, { ...options, mayOverstate: true }, seed);
  try {
    await finder.searchFar();
  } catch (error) {
    if (error instanceof Undefined && error.cause) throw error.cause;
    if (!(error instanceof Undefined || error instanceof Unsteady)) throw error;
    // Nothing can be ruled out of a function that is noisy, or that ends at x.
    return { pattern: fullPattern(finder.pattern.shape) };
  }
  const { pattern, floor, warnings } = summaryOf([finder]);
  return { pattern, floors: floor > 0 ? warnings[0] : undefined };
}

/** Whether some failing rows change when their own variables are held still. One round, of at most two products. */
export async function lacksEntriesIn(
  pattern: Pattern,
  check: RowCheck,
  rows: number[],
  random: Random,
): Promise<boolean> {
  const worst = rows.reduce((a, b) => check.misfit(b) > check.misfit(a) ? b : a);
  const sample: number[] = [];
  let held = 0;
  for (const k of random.sample(rows.length, Math.min(ROWS_ASKED, rows.length))) {
    held += pattern.row(rows[k]).length;
    if (rows[k] === worst || (sample.length > 0 && held > HELD_SHARE * pattern.shape[1])) continue;
    sample.push(rows[k]);
  }
  const asked = [[worst], sample].filter((some) => some.length > 0);
  const products = await check.at.along(asked.map((some) => {
    const moves = check.check.moves.slice();
    for (const i of some) for (const j of pattern.row(i)) moves[j] = 0;
    return moves;
  }));
  return asked.some((some, k) =>
    some.some((i) =>
      Math.abs(products[k][i]) > Math.max(check.noise[i], OF_RESIDUAL * check.residuals[i])
    )
  );
}

/** Whether a few variables, each moved alone, change far more outputs than the pattern says. */
async function isOnlyApproximate(
  pattern: Pattern,
  { at, noise, responses }: RowCheck,
  random: Random,
): Promise<boolean> {
  const [m, n] = pattern.shape;
  const most = Math.max(MANY_LACKING, TIMES_KNOWN * pattern.nnz / n);
  if (m <= most) return false;
  const variables = [...random.sample(n, Math.min(n, SAMPLED_VARIABLES))];
  const columns = await at.along(
    variables.map((j) => at.increments.map((h, k) => k === j ? h : 0)),
  );
  const lacking = columns.map((column, k) =>
    column.filter((change, i) =>
      Math.abs(change) > noise[i] + NEGLIGIBLE_CHANGE ** 2 * responses[i] &&
      !pattern.has(i, variables[k])
    ).length
  );
  return median(lacking) > most;
}

/** The pattern with the entries that it lacks at the point of a check, or nothing if they are far too many. */
export async function mendedPattern(
  pattern: Pattern,
  check: RowCheck,
  options: FindOptions & { isGiven: boolean },
): Promise<Pattern | undefined> {
  const { point, point: { x, f, value }, scheme } = check.at;
  if (pattern.nnz === 0 && !options.isGiven) {
    const found = (await findPatternAt(point, options)).pattern;
    if (found.nnz > 0) return found;
  }
  if (options.isGiven && await isOnlyApproximate(pattern, check, new Random(options.seed))) return;
  if (scheme === "exact") {
    const found = await discovered(
      await productsAt(point, options.symmetric),
      options.seed,
      pattern,
    );
    return found ? pattern.union(found) : options.isGiven ? undefined : fullPattern(pattern.shape);
  }
  const finder = new PatternFinder(f!, x, value!, { ...options, mayOverstate: true }, options.seed);
  check.rounding.forEach((rounding, i) =>
    finder.rounding.raise(i, rounding + NEGLIGIBLE_CHANGE * check.responses[i] / ABOVE_ROUNDING)
  );
  await finder.searchNear();
  return pattern.union(finder.pattern);
}
