// A budget that reads every column. The gap between an entry and its mirror shows the noise, but the
// diagonal has no mirror, and that is where the curvature of a differenced function sits. So noisy
// products get a check.

import { newDoubles } from "../base/numeric/allocate.ts";
import { norm, runDot } from "../base/numeric/vectors.ts";
import { open } from "../base/operator/query_block.ts";
import type { QueryRunner } from "../base/operator/query_runner.ts";
import type { Found } from "./reconstruction_result.ts";
import { signChecks } from "./signed_colors.ts";

export async function readWhole(runner: QueryRunner, budget: number, seed: number): Promise<Found> {
  const [n] = runner.A.shape, isNoisy = Boolean(runner.A.noise) && n > 1;
  // With no product to spare, the check stands in for the last column, which symmetry gives but for one entry.
  const count = isNoisy && budget === n ? n - 1 : n;
  const lines = Int32Array.from({ length: count }, (_, j) => j);
  const [{ y: columns }, check] = await runner.askFurther([
    open({ kind: "units", side: "right", length: n, count, lines }),
    ...isNoisy ? [open(signChecks(n, 1, seed))] : [],
  ], "queries");
  const [matrix, errors] = [newDoubles(n * n), newDoubles(n * n)];
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= Math.min(i, count - 1); j++) {
      const below = columns[i * count + j], above = i < count ? columns[j * count + i] : below;
      const gap = errors[i * n + j] = errors[j * n + i] = (below - above) / 2;
      matrix[i * n + j] = matrix[j * n + i] = above + gap;
    }
  }
  const asymmetry = norm(errors);
  errors.fill(asymmetry / n);
  if (check) {
    const residual = check.y.map((y, i) => y - runDot(matrix, i * n, check.z, 0, n));
    if (count < n) matrix[n * n - 1] = residual[n - 1] * check.z[n - 1];
    const size = norm(residual, 0, count);
    const unexplained = size && size * Math.sqrt(Math.max(0, 1 - (asymmetry / size) ** 2) / count);
    for (let at = 0; at < n * n; at += n + 1) errors[at] = Math.hypot(errors[at], unexplained);
  }
  return { matrix, errors, error: norm(errors) };
}
