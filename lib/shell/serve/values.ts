// The library's objects as the values of a message, and back.

import { type NdArray, ndarrayOf } from "../../base/numeric/dense.ts";
import type { ComplexOperator } from "../../base/operator/complex_operator.ts";
import type { Operator } from "../../base/operator/operator.ts";
import { ComplexMatrix } from "../../base/sparse/complex_matrix.ts";
import { Pattern } from "../../base/sparse/pattern.ts";
import { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { checkChoice } from "../../base/validate.ts";
import { hessian, jacobian } from "../../derivatives/differences/jacobian.ts";
import type { Plan } from "../../engine/plan/plan.ts";
import { laplacian, stencil, toeplitz } from "../../fit/bases.ts";
import type { Basis } from "../../fit/basis.ts";
import type { FamilyFit } from "../../fit/fit.ts";
import { checkpoint } from "../io/saved_plan/checkpoint.ts";
import type { Message } from "./frames.ts";

/** Calls a function of the client. */
export type Callback = (name: string, ...args: unknown[]) => Promise<unknown>;

interface Compressed {
  shape: number[];
  starts: Int32Array;
  columns: Int32Array;
  values?: Float64Array;
}

export function patternFrom(value: unknown): Pattern {
  const { shape, starts, columns } = value as Compressed;
  return Pattern.fromCompressedRows(shape, starts, columns);
}

export function matrixFrom(value: unknown): SparseMatrix {
  return new SparseMatrix(patternFrom(value), (value as Compressed).values!);
}

/** A basis is a list of matrices, and of builders by name with their arguments. */
export function basisFrom(parts: unknown): (Basis | SparseMatrix)[] {
  return (parts as { name?: string; arguments: unknown[] }[]).map((part) => {
    if (part.name === undefined) return matrixFrom(part);
    switch (checkChoice("The basis", part.name, ["toeplitz", "stencil", "laplacian"])) {
      case "toeplitz":
        return toeplitz(...part.arguments as Parameters<typeof toeplitz>);
      case "stencil":
        return stencil(...part.arguments as Parameters<typeof stencil>);
      default:
        return laplacian(patternFrom(part.arguments[0]));
    }
  });
}

/** Where the client has the pattern already, only the values are sent. */
export function compressed(
  matrix: Pattern | SparseMatrix | ComplexMatrix,
  known?: Pattern,
): Message {
  const pattern = matrix instanceof Pattern ? matrix : matrix.pattern;
  return {
    shape: pattern.shape,
    ...pattern === known ? {} : { starts: pattern.rowStarts, columns: pattern.columnIndices },
    ...matrix instanceof SparseMatrix && { values: matrix.values },
    ...matrix instanceof ComplexMatrix && { values: matrix.real.values, imag: matrix.imag.values },
  };
}

export function optionsFrom(given: unknown, callback: Callback): Message {
  const options = { ...given as Message };
  for (const name of ["hint", "graph"]) options[name] &&= patternFrom(options[name]);
  for (const name of ["like", "known"]) options[name] &&= matrixFrom(options[name]);
  options.checkpoint &&= checkpoint(options.checkpoint as string);
  for (const name of ["onProgress", "onPlanning"]) {
    options[name] &&= ({ done, total }: Message) => callback(name, done, total);
  }
  return options;
}

interface Described {
  /** The names of the functions that the client has. */
  functions: string[];
  /** For a derivative: which, the point, and its options. */
  derivative?: "jacobian" | "hessian";
  x: Float64Array;
  rows?: number;
  options: Message;
}

export async function operatorFrom(
  value: unknown,
  callback: Callback,
): Promise<Operator | ComplexOperator> {
  const { functions, derivative, x, rows, options, ...fields } = value as Described;
  const block = (name: string) => async ({ data, shape: [, count] }: NdArray): Promise<unknown> => {
    const products = await callback(name, data, count) as
      | Float64Array
      | Record<string, Float64Array>;
    const shaped = (Y: Float64Array): unknown =>
      ndarrayOf(Y, [Y.length / count, count], [count, 1]);
    return ArrayBuffer.isView(products)
      ? shaped(products as Float64Array)
      : { real: shaped(products.real), imag: shaped(products.imag) };
  };
  const remote = Object.fromEntries(
    functions.map((name) => [
      name,
      name.endsWith("mat") ? block(name) : (...args: unknown[]) => callback(name, ...args),
    ]),
  );
  if (derivative === "jacobian") return await jacobian({ ...remote, rows }, x, options);
  if (derivative === "hessian") {
    return await hessian((remote.f ?? remote) as Parameters<typeof hessian>[0], x, options);
  }
  return { ...fields, ...remote } as Operator;
}

const PLAN_FIELDS = [
  "task",
  "method",
  "queries",
  "rightQueries",
  "leftQueries",
  "checkQueries",
  "rounds",
  "symmetric",
  "accuracy",
  "tolerance",
  "expectedError",
  "epsilon",
  "delta",
];

export function planFields(plan: Plan): Message {
  return Object.fromEntries(PLAN_FIELDS.map((name) => [name, (plan as unknown as Message)[name]]));
}

/** The plain fields of a result. The others are fetched when they are wanted. */
export function resultFields(result: object, known?: Pattern): Message {
  const { matrix, added, pattern, lowRank, rounds } = result as Message;
  const plain = Object.entries(result).filter(([name]) =>
    !["plan", "standardErrors"].includes(name)
  );
  return {
    ...Object.fromEntries(plain),
    matrix: matrix && compressed(matrix as SparseMatrix, known),
    added: added && compressed(added as Pattern),
    pattern: pattern && compressed(pattern as Pattern),
    lowRank: lowRank && true,
    hasPlan: "plan" in result || undefined,
    // Those of a fit are one for each coefficient.
    standardErrors: "coefficients" in result ? (result as FamilyFit).standardErrors : undefined,
    rounds: (rounds as Message[] | undefined)?.map(({ queries, openRows }) => ({
      queries,
      openRows,
    })),
  };
}
