// wᵀ(Ax) = (Aᵀw)ᵀx whatever the pattern. So a right check query x tests every left product.

import { takeColumns } from "../../base/numeric/dense.ts";
import { maxAbs, norm } from "../../base/numeric/vectors.ts";
import { type Answer, forEachValue, type Queries } from "../../base/operator/query_block.ts";
import { CERTAIN, SAFE } from "./margins.ts";

/** Where nothing is known of the errors, sums may be off by these shares of their terms and of their norms. A wrong transpose is off by far more. */
const [OF_TERMS, OF_NORMS] = [1e-6, 1e-9];

/** For each of q row-major vectors, the sum and the norm of its entries times the weights. */
function weightedColumns(
  vectors: Float64Array,
  q: number,
  weights: Float64Array,
): [sums: Float64Array, norms: Float64Array] {
  const [sums, squares] = [new Float64Array(q), new Float64Array(q)];
  const [first, second] = [maxAbs(vectors) || 1, maxAbs(weights) || 1];
  for (let i = 0; i < weights.length; i++) {
    const weight = weights[i] / second / first;
    for (let k = 0; k < q; k++) {
      const term = vectors[i * q + k] * weight;
      sums[k] += term, squares[k] += term * term;
    }
  }
  return [
    sums.map((sum) => sum * first * second),
    squares.map((sum) => Math.sqrt(sum) * first * second),
  ];
}

/** The same for the queries of a block. Colours and units are not written out, which would double the memory. */
function weightedQueries(
  queries: Queries,
  weights: Float64Array,
): [sums: Float64Array, norms: Float64Array] {
  const { kind, count } = queries.block;
  if (kind === "dense") return weightedColumns(queries.z, count, weights);
  const [sums, squares, scale] = [
    new Float64Array(count),
    new Float64Array(count),
    maxAbs(weights) || 1,
  ];
  forEachValue(queries, (j, k, value) => {
    const term = value * weights[j] / scale;
    sums[k] += term, squares[k] += term * term;
  });
  return [sums.map((sum) => sum * scale), squares.map((sum) => Math.sqrt(sum) * scale)];
}

/** What two products may differ by. */
export interface Allowance {
  /** A share of the terms that are summed. */
  ofTerms: number;
  /** A share of the norms of the two products, for noise that is spread over them. */
  ofNorms: number;
  /** Errors of each number in the check product and in the left ones. */
  errors?: [check: Float64Array, left: Float64Array];
}

/** The allowance where only the relative noise of the products is known. */
export function allowanceFor(noise: number): Allowance {
  return { ofTerms: OF_TERMS, ofNorms: Math.max(OF_NORMS, CERTAIN * noise) };
}

/** The queries of a block that fail, each with its relative gap. They were answered as Aᵀw. */
export function failingTransposes(
  left: Answer,
  check: Answer,
  { ofTerms, ofNorms, errors }: Allowance,
): [query: number, gap: number][] {
  const { count } = left.block;
  const [x, Ax] = [check.z, check.y].map((values) => takeColumns(values, check.block.count, 0, 1));
  const [forward, forwardTerms] = weightedQueries(left, Ax);
  const [backward, backwardTerms] = weightedColumns(left.y, count, x);
  const stated = errors &&
    [weightedQueries(left, errors[0])[1], weightedColumns(errors[1], count, x)[1]];
  const spread = (left.block.kind === "dense" ? maxAbs(left.z) : 1) * norm(Ax);
  return Array.from(forward, (_, k): [number, number][] => {
    const [gap, terms] = [Math.abs(forward[k] - backward[k]), forwardTerms[k] + backwardTerms[k]];
    const allowed = ofTerms * terms + ofNorms * (spread + SAFE * backwardTerms[k]) +
      (stated ? stated[0][k] + stated[1][k] : 0);
    return gap > allowed ? [[k, gap / terms]] : [];
  }).flat();
}
