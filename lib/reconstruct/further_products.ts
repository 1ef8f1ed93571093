// Brings products with other vectors than the probes into an estimate: known ones, checks and soft
// modes. They couple all the blocks, so the posterior takes conjugate gradients. A projection needs none.

import { joined, newDoubles } from "../base/numeric/allocate.ts";
import { Envelope } from "../base/numeric/envelope.ts";
import { conjugateSteps, type System } from "../base/numeric/krylov.ts";
import { orthogonalize } from "../base/numeric/orthonormal.ts";
import { addScaled, dot, median, norm } from "../base/numeric/vectors.ts";
import type { Fitting } from "./decay_prior.ts";
import type { Staircase } from "./staircase.ts";

/** A vector counts if this share of it is new. Less would only amplify the errors of the others' products. */
export const INDEPENDENT = 1e-5;
/** The iterations, and the share of the first residual's square at which they stop. The estimate gains no more by then. */
const [MOST_ITERATIONS, CONVERGED] = [60, 1e-6];
/** The products are given at least this share of a usual entry's variance as noise, which bounds the condition. */
const LEAST_NOISE = 1e-4;
/** Variances are capped at so many times those of the unseen entries. That hardly changes what is left of them, and keeps it from cancelling. */
const CAP = 1e4;

export type Pair = [vector: Float64Array, product: Float64Array];

/** Pairs whose vectors are an orthonormal basis for the given ones, which may be dependent. */
export function orthonormalPairs(pairs: Pair[]): Pair[] {
  const kept: Pair[] = [];
  for (const [given, answer] of pairs) {
    const [vector, product] = [given.slice(), answer.slice()];
    orthogonalize(vector, kept.map(([q]) => q)).forEach((part, l) =>
      addScaled(product, -part, kept[l][1])
    );
    const length = norm(vector);
    if (length > INDEPENDENT * norm(given)) {
      kept.push([vector.map((z) => z / length), product.map((y) => y / length)]);
    }
  }
  return kept;
}

/** Takes the parts along the probes out of a vector. */
function withoutProbes({ k, starts }: Staircase, vector: Float64Array): Float64Array {
  for (let c = 0; c < k; c++) {
    const part = vector.subarray(starts[c], starts[c + 1]);
    const mean = part.reduce((a, b) => a + b) / part.length;
    part.forEach((x, i) => part[i] = x - mean);
  }
  return vector;
}

/** The vectors that tell something new, and what of their products the estimate has yet to explain, and can. */
function unexplained(
  layout: Staircase,
  estimate: Float64Array,
  pairs: Pair[],
): [Float64Array[], Float64Array[]] {
  const [Z, R, news]: Float64Array[][] = [[], [], []];
  for (const [vector, product] of orthonormalPairs(pairs)) {
    const fresh = withoutProbes(layout, vector.slice());
    orthogonalize(fresh, news);
    const length = norm(fresh);
    if (length > INDEPENDENT) {
      Z.push(vector), R.push(product), news.push(fresh.map((x) => x / length));
    }
  }
  layout.times(estimate, Z).forEach((explained, a) => addScaled(R[a], -1, explained));
  for (const residual of R) withoutProbes(layout, residual);
  // No symmetric matrix can explain the skew part of ZᵀR. It is taken out by forward substitution.
  const skews = R.map((r, b) => Z.map((z, a) => (dot(z, r) - dot(R[a], Z[b])) / 2));
  R.forEach((residual, b) => {
    const shares: number[] = [];
    Z.forEach((z, a) => {
      const done = shares.reduce((sum, share, l) => sum + share * dot(z, news[l]), 0);
      shares.push((skews[b][a] - done) / dot(z, news[a]));
      addScaled(residual, -shares[a], news[a]);
    });
  });
  return [Z, R];
}

/** Solves each row's own system, as if the entries were independent. */
function preconditioner(
  layout: Staircase,
  remaining: Float64Array,
  Z: Float64Array[],
  noise: number,
): System["precondition"] {
  const [{ n }, p] = [layout, Z.length];
  const systems = Array.from({ length: n }, () => Envelope.of(new Float64Array(p * p), p));
  Z.forEach((z, a) =>
    layout.times(remaining, Z.slice(0, a + 1).map((other) => other.map((x, i) => x * z[i])))
      .forEach((sums, b) =>
        systems.forEach(({ values }, i) => values[a * p + b] = sums[i] + (a === b ? noise : 0))
      )
  );
  for (const system of systems) system.factor();
  return (R) => {
    const [out, row] = [R.slice(), new Float64Array(p)];
    systems.forEach((system, i) => {
      for (let a = 0; a < p; a++) row[a] = R[a * n + i];
      system.solve(row).forEach((value, a) => out[a * n + i] = value);
    });
    return out;
  };
}

/** Makes a posterior ready for {@link conditioned}. */
export function capVariances(
  { posterior, posterior: { variances, seen, layout: { n, k } } }: Fitting,
): void {
  let unseen = 0;
  for (let e = 0; e < variances.length; e++) if (seen[e] < 1 / 2) unseen += 2 * variances[e];
  const cap = CAP * (unseen / (n * k) + posterior.noise);
  for (let e = 0; e < variances.length; e++) if (variances[e] > cap) variances[e] = cap;
  posterior.refit();
}

/** The estimate, given some further products too. The iteration may not converge, so the checks must judge what this gives. */
export async function conditioned(
  fitting: Fitting,
  estimate: Float64Array,
  pairs: Pair[],
): Promise<Float64Array> {
  const { posterior, posterior: { layout, layout: { n, k }, variances } } = fitting;
  const [[Z, R], remaining] = [unexplained(layout, estimate, pairs), posterior.remaining()];
  // The vectors have length 1, and the probes have n/k entries.
  const noise = posterior.noise * k / n + LEAST_NOISE * median(layout.rowSums(remaining)) / n;
  const precondition = preconditioner(layout, remaining, Z, noise);
  const [change, pulls] = [layout.zeros(), remaining];
  // The unknowns are one column for each vector of Z, all in one array.
  const columnsOf = (x: Float64Array): Float64Array[] =>
    Z.map((_, a) => x.subarray(a * n, (a + 1) * n));

  /** The posterior covariance, applied to LZᵀ + ZLᵀ. */
  const changeFor = (L: Float64Array): Float64Array => {
    layout.outer([...columnsOf(L), ...Z], [...Z, ...columnsOf(L)], change);
    for (let e = 0; e < change.length; e++) change[e] *= variances[e];
    posterior.explain(layout.probed(change), pulls);
    for (let e = 0; e < change.length; e++) change[e] -= variances[e] * pulls[e];
    return change;
  };
  const multiply = (L: Float64Array): Float64Array =>
    joined(newDoubles, layout.times(changeFor(L), Z)).map((y, at) => y + noise * L[at]);
  const L = new Float64Array(n * Z.length);
  let [count, first] = [0, 0];
  for (const size of conjugateSteps({ multiply, precondition }, L, joined(newDoubles, R))) {
    if (count++ === MOST_ITERATIONS || !(size > CONVERGED * (first ||= size))) break;
    await fitting.pause();
  }
  addScaled(changeFor(L), 1, estimate);
  return change;
}

/**
 * The least change after which B has some products, but for the `noise` of each number. The
 * true matrix has them too, so this projection cannot raise the error, and may follow its estimate.
 */
export function projection(
  layout: Staircase,
  B: Float64Array,
  exact: Pair[],
  paid: Pair[],
  noise: number,
): Float64Array {
  const explained = layout.times(B, [...exact, ...paid].map(([z]) => z));
  const gaps = [...exact, ...paid].map(([z, y], a): Pair => {
    const gap = y.map((yi, i) => yi - explained[a][i]);
    // `noise` is that of a probe, which has n/k entries.
    const kept = a < exact.length
      ? 1
      : Math.max(0, 1 - noise * layout.k * dot(z, z) / dot(gap, gap) || 0);
    return [z, gap.map((r) => kept * r)];
  });
  const basis = orthonormalPairs(gaps),
    [Q, R] = [0, 1].map((part) => basis.map((pair) => pair[part]));
  // The change is RQᵀ + QRᵀ, once R has lost its parts along the earlier vectors, and half of that along its own.
  R.forEach((r, b) =>
    Q.slice(0, b + 1).forEach((q, a) => addScaled(r, -dot(q, r) / (a === b ? 2 : 1), q))
  );
  return layout.outer([...R, ...Q], [...Q, ...R], layout.zeros());
}
