import { arrowhead, grid2d } from "../../base/sparse/builders.ts";
import { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { recover } from "../../recover/recover.ts";
import type { Command } from "./command.ts";
import { hide } from "./inputs.ts";

/** Each method beside those that have the same access to A. Programs rely on the order of the JSON. */
const TABLE_ORDER = { "Ax": [0, 7], "Ax and Aᵀy": [1, 4, 2], "Ax, with A = Aᵀ": [5, 6, 3] };

interface Run {
  label: string;
  queries: number;
  lowerBound: number;
  error: number;
  accurate: boolean;
}

export const demo: Command = {
  summary: "Compare the methods on a 40×40 grid with a dense border",
  flags: ["seed"],
  async run(args) {
    const seed = args.number("seed");
    const S = grid2d(40).union(arrowhead(40 * 40, 2));
    const A = SparseMatrix.random(S, { seed, symmetric: true });
    const runs: Run[] = [];
    for (
      const [label, options] of [
        ["Column colouring", { method: "coloring", transpose: false }],
        ["Algorithm 1 of the paper", { method: "paper" }],
        ["sparsepeel", {}],
        ["sparsepeel, using symmetry", { symmetric: true }],
        ["Star bicolouring", { method: "bicoloring" }],
        ["Star colouring, using symmetry", { method: "star", symmetric: true }],
        ["Acyclic colouring, using symmetry", { method: "acyclic", symmetric: true }],
        ["sparsepeel, no transpose", { transpose: false }],
      ] as const
    ) {
      const { matrix, queries, plan, accurate } = await recover(hide(A), S, { seed, ...options });
      const error = matrix.distance(A) / A.norm();
      runs.push({ label, queries, lowerBound: plan.lowerBound, error, accurate });
    }
    return {
      json: { shape: S.shape, nnz: S.nnz, runs },
      rows: [
        ["40×40 grid, dense border", "Products", "Relative error"],
        ...Object.entries(TABLE_ORDER).flatMap(([access, order]) => [
          [`From ${access}: lower bound`, Math.max(...order.map((k) => runs[k].lowerBound)), ""],
          ...order.map((k) => runs[k]).map(({ label, queries, error, accurate }) => [
            `  ${label}`,
            queries,
            error.toExponential(1) + (accurate ? "" : " (reported as inaccurate)"),
          ]),
        ]),
      ],
    };
  },
};
