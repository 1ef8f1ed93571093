// Residuals cannot show an approximation that its products are wrong: they would take any fault
// for entries off the pattern. So the products are tested against each other.

import { figure } from "../base/diagnostics.ts";
import { OperatorError } from "../base/operator/operator.ts";
import type { Answer } from "../base/operator/query_block.ts";
import { transposeMismatch } from "../engine/verify/errors.ts";
import type { Result } from "../engine/verify/result.ts";
import { allowanceFor, failingTransposes } from "../engine/verify/transpose.ts";
import { SealCheck } from "./seal.ts";

/** The seal may be off by this share, or by so many times the noise. Products of other queries are off by about 1. */
const [SEAL_GAP, ABOVE_NOISE] = [1e-4, 100];

/** Tests the products of an approximation as they pass: the right ones by the seal, the left by the transpose. */
export class ProductAudit {
  readonly #seal: SealCheck;
  readonly #lastQuery: number;
  #seen = 0;
  readonly #failing: [query: number, gap: number][] = [];

  constructor(check: Answer, weights: number[], readonly symmetric: boolean) {
    this.#seal = new SealCheck(check, weights);
    this.#lastQuery = weights.length + check.block.count - 1;
  }

  /** The random check queries, if there are any. */
  get random(): Answer | undefined {
    return this.#seal.random;
  }

  add(answer: Answer, noise: number): void {
    this.#seal.add(answer);
    if (this.symmetric || answer.block.side === "left") this.addTransposed(answer, noise);
  }

  /** Takes products that are said to be with Aᵀ, and are not under the seal. */
  addTransposed(answer: Answer, noise: number): void {
    if (this.random) {
      for (const [k, gap] of failingTransposes(answer, this.random, allowanceFor(noise))) {
        this.#failing.push([this.#seen + k, gap]);
      }
      this.#seen += answer.block.count;
    }
  }

  /** Throws if the products are not those of one matrix. */
  conclude(noise: number, result: Result): void {
    const { gap } = this.#seal;
    if (gap > Math.max(SEAL_GAP, ABOVE_NOISE * noise)) {
      throw new OperatorError(
        "The products do not answer this plan's queries with one matrix: a check query is a sum of " +
          `the others, but its product differs from their sum by a relative ${figure(gap)}. ` +
          "Either the operator is not linear, or the products belong to another plan. " +
          "If the operator is only that accurate, state its noise",
        "right",
        this.#lastQuery,
      );
    }
    if (this.#failing.length > 0) {
      throw transposeMismatch(this.#failing, this.#seen, this.symmetric, result);
    }
  }
}
