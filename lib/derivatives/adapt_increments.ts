import { newDoubles } from "../numeric/allocate.ts";
import { maxAbs, norm, relative } from "../numeric/norm.ts";
import type { Amendment } from "../recovery/conclude_recovery.ts";
import type { JudgedRun } from "../recovery/judged_run.ts";
import { SparseMatrix } from "../sparse/sparse_matrix.ts";
import { checkResidual } from "../verify/residuals.ts";
import { inaccurateRows, worstFirst } from "../verify/row_norms.ts";
import { listed } from "../verify/wording.ts";
import { IncrementSearch } from "./increment_search.ts";

/** So many failing rows are asked directly whether they have entries outside the pattern. */
const ASKED_ROWS = 5;
/** An answer above this share of the row is more than the error of a difference. */
const OUTSIDE = 1e-7;

/** Rows of zeros where the function is zero too, and a step is so short that it may have been lost. */
function doubtfulZeros({ plan: { pattern }, verdict: { decoded }, live }: JudgedRun): number[] {
  const { scales } = live!.scaled.differences!.near;
  const { shape, rowStarts, columnIndices } = pattern;
  if (scales.every((scale) => scale >= 1)) return [];
  return worstFirst(
    shape[0],
    (i) =>
      maxAbs(decoded.matrix.values, rowStarts[i], rowStarts[i + 1]) === 0 &&
      columnIndices.subarray(rowStarts[i], rowStarts[i + 1]).some((j) => scales[j] < 1),
    () => 0,
  );
}

/** Mends the rows that the step of the differences has spoilt, as far as any step can. */
export async function adaptIncrements(judged: JudgedRun): Promise<Amendment> {
  const { plan: { pattern }, terms, verdict, products } = judged;
  const rows = [...new Set([...verdict.misses, ...doubtfulZeros(judged)])];
  if (rows.length === 0) return {};
  const { beyond } = judged.live!.runner;
  const before = beyond.queries + beyond.checks;
  const search = new IncrementSearch(judged, rows);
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
  const warnings = [
    `At the usual step the products have noise or curvature beyond the tolerance in ${
      listed("row", rows)
    }, so other steps were tried, ` +
    `with ${
      beyond.queries + beyond.checks - before
    } more evaluations. \`typical\` or \`precision\` may save them`,
  ];
  if (kinked.length > 0) {
    warnings.unshift(
      `The function has a kink at x, or very near, in ${
        listed("row", kinked)
      }. The result is the one-sided derivative: from the right, where the bounds allow`,
    );
  }
  return { estimate, misses, warnings };
}
