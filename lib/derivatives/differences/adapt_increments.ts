import { diagnostic, listed } from "../../base/diagnostics.ts";
import { newDoubles } from "../../base/numeric/allocate.ts";
import { deriveSeed, Random } from "../../base/numeric/random.ts";
import { maxAbs, norm, relative } from "../../base/numeric/vectors.ts";
import { OperatorError } from "../../base/operator/operator.ts";
import { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { checkResidual } from "../../engine/verify/residuals.ts";
import { inaccurateRows, indicesWhere } from "../../engine/verify/row_norms.ts";
import type { Amendment } from "../../recover/judging/conclude_recovery.ts";
import type { JudgedRun } from "../../recover/running/judged_run.ts";
import { IncrementSearch } from "./increment_search.ts";
import { flatRows, longMove } from "./long_check.ts";

/** So many failing rows are asked directly whether they have entries outside the pattern. */
const ASKED_ROWS = 5;
/** An answer above this share of the row is more than the error of a difference. */
const OUTSIDE = 1e-7;

/**
 * The rows of zeros whose increments may have been lost: in a variable so tiny that the usual one
 * is short, or in rounded outputs, which a long check shows. The latter come with their slopes.
 */
async function doubtfulZeros(
  judged: JudgedRun,
): Promise<[rows: number[], flat: Map<number, number>]> {
  const { plan: { pattern, settings }, verdict: { decoded: { matrix: { values } } } } = judged;
  const { scaled: { differences }, runner } = judged.live!;
  const { near, near: { scales } } = differences!;
  const { shape, rowStarts } = pattern;
  const zeros = new Set(
    indicesWhere(
      shape[0],
      (i) =>
        rowStarts[i + 1] > rowStarts[i] && maxAbs(values, rowStarts[i], rowStarts[i + 1]) === 0,
    ),
  );
  const tiny = [...zeros].filter((i) => pattern.row(i).some((j) => scales[j] < 1));
  if (tiny.length === zeros.size || !settings.check) return [tiny, new Map()];
  const random = new Random(deriveSeed(settings.seed, "long check"));
  const move = longMove(near, scales, scales, random);
  const changes = { shape, matvec: (along: Float64Array) => differences!.change(along) };
  try {
    const flat = await flatRows(
      near,
      [pattern, newDoubles(pattern.nnz)],
      move,
      (along) => runner.askOne("right", along, "checks", changes),
      (i, change) => zeros.has(i) && change !== 0,
    );
    return [[...tiny, ...flat.keys()], flat];
  } catch (error) {
    // The function ends within the long move. The search for other increments takes smaller strides.
    if (!(error instanceof OperatorError)) throw error;
    return [[...zeros], new Map()];
  }
}

/** Mends the rows that the step of the differences has spoilt, as far as any step can. */
export async function adaptIncrements(judged: JudgedRun): Promise<Amendment> {
  const { plan: { pattern }, terms, verdict, products } = judged;
  const [zeros, flat] = await doubtfulZeros(judged);
  const rows = [...new Set([...verdict.misses, ...zeros])];
  if (rows.length === 0) return {};
  const { beyond } = judged.live!.runner;
  const before = beyond.queries + beyond.checks;
  const search = new IncrementSearch(judged, rows, flat);
  await search.run();
  const { values, errors, failing, kinked } = search;

  // The other rows have been judged already.
  const [own, residual] = [
    newDoubles(errors.length),
    products.check && checkResidual(verdict.decoded.matrix, products.check),
  ];
  for (const i of rows) {
    own.set(errors.subarray(pattern.rowStarts[i], pattern.rowStarts[i + 1]), pattern.rowStarts[i]);
    if (residual) residual[i] = 0;
  }
  const measured = residual &&
    Math.hypot(
      relative(norm(residual), verdict.decoded.matrix.norm()),
      relative(norm(own), norm(values)),
    );
  const estimate = { values, errors, measured };
  for (const i of failing.slice(0, ASKED_ROWS)) {
    const size = norm(
      verdict.decoded.matrix.values,
      pattern.rowStarts[i],
      pattern.rowStarts[i + 1],
    );
    if (await products.outside(pattern, i) > OUTSIDE * size) {
      return { estimate, fault: { kind: "pattern", lines: failing, side: "right" } };
    }
  }
  const misses = [
    ...new Set([
      ...failing,
      ...inaccurateRows(new SparseMatrix(pattern, values), own, { ...terms, weights: undefined }),
    ]),
  ];
  const spent = beyond.queries + beyond.checks - before;
  const kink = `The function has a kink at x, or very near, in ${listed("row", kinked)}. ` +
    "The result is the one-sided derivative: from the right, where the bounds allow";
  const steps = "At the usual step the products have noise or curvature beyond the tolerance in " +
    `${listed("row", rows)}, so other steps were tried, with ${spent} more evaluations. ` +
    "`typical` or `precision` may save them";
  const kinks = kinked.length > 0 ? [diagnostic("kink", kink, kinked)] : [];
  return { estimate, misses, diagnostics: [...kinks, diagnostic("other-steps", steps, rows)] };
}
