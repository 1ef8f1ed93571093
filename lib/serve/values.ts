// The library's objects as the values of a message, and back.

import { hessian, jacobian } from "../derivatives/jacobian.ts";
import { checkpoint } from "../io/saved_plan/checkpoint.ts";
import { type NdArray, ndarrayOf } from "../numeric/dense.ts";
import type { ComplexOperator } from "../operator/complex_operator.ts";
import type { Operator } from "../operator/operator.ts";
import type { Plan } from "../plan/plan.ts";
import { ComplexMatrix } from "../sparse/complex_matrix.ts";
import { Pattern } from "../sparse/pattern.ts";
import { SparseMatrix } from "../sparse/sparse_matrix.ts";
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
  options.like &&= new SparseMatrix(
    patternFrom(options.like),
    (options.like as Compressed).values!,
  );
  options.checkpoint &&= checkpoint(options.checkpoint as string);
  options.onProgress &&= ({ done, total }: Message) => callback("onProgress", done, total);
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
    rounds: (rounds as Message[] | undefined)?.map(({ queries, openRows }) => ({
      queries,
      openRows,
    })),
  };
}
