import { checkDense, type DenseLike, rowMajor } from "../numeric/dense.ts";
import { OperatorError, type Side } from "./operator.ts";
import { findNonFinite } from "./product.ts";
import type { Answer } from "./query_block.ts";
import type { ProductSource, Request } from "./query_runner.ts";

/** Products that the user has made, as one ndarray for each side and one for the check. */
export class GivenProducts implements ProductSource {
  readonly #given: Partial<Record<Side | "check", DenseLike>> = {};
  float32 = false;

  /** Takes the products of one kind. They may be left out where there are no such queries. */
  add(kind: Side | "check", given: DenseLike | undefined, length: number, count: number): void {
    if (!given && count === 0) return;
    const name = { right: "AZ", left: "AtW", check: "checkProducts" }[kind];
    checkDense(`${name}, the products with plan.${kind},`, given!, length, count);
    this.#given[kind] = given!;
    this.float32 ||= count > 0 && given!.data instanceof Float32Array;
  }

  /** Throws for the first product that holds NaN or infinity. */
  audit(): void {
    for (const [kind, given] of Object.entries(this.#given)) {
      const bad = findNonFinite(rowMajor(given), given.shape[1]);
      if (!bad) continue;
      const message = `The product with ${kind} query ${bad[0]} (counted from 0) ${bad[1]}`;
      const first = kind === "check" ? this.#given.right?.shape[1] ?? 0 : 0;
      throw new OperatorError(message, kind === "left" ? "left" : "right", first + bad[0]);
    }
  }

  answer(requests: Request[]): Promise<Answer[]> {
    return Promise.resolve(requests.map((request) => {
      const { block: { side, count }, first, isCheck } = request;
      const y = rowMajor(this.#given[isCheck ? "check" : side]!, isCheck ? 0 : first, count);
      if (isCheck && findNonFinite(y, count)) this.audit();
      return { ...request, y };
    }));
  }
}
