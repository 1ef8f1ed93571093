// One call of a user's function, and the checks on what it returns.

import { newDoubles } from "../numeric/allocate.ts";
import { checkDense, dense, type DenseLike, rowMajor } from "../numeric/dense.ts";
import { firstNonFinite } from "../numeric/vectors.ts";
import { checkArray, shown, type Vector } from "../validate.ts";
import type { Operator, Side, VectorMap, VectorOperator } from "./operator.ts";

/** Row-major products. */
export interface Product {
  values: Float64Array;
  /** Whether they came in single precision. */
  float32: boolean;
}

export type MethodName = "matvec" | "rmatvec" | "matmat" | "rmatmat";

/** Marks a block form that only loops over the operator's vector form. */
export const LOOPS = Symbol("loops");

/** Whether the operator has a function that is more than such a loop. */
export function hasOwnForm(A: Operator, name: MethodName): boolean {
  return Boolean(A[name]) && !(LOOPS in A[name]!);
}

/** The function of the operator that answers a side. A block form of its own comes first. */
export function methodFor(A: Operator, side: Side): MethodName | undefined {
  const right = ["matmat", "matvec"] as const;
  const names = side === "right"
    ? right
    : ["rmatmat", "rmatvec", ...A.symmetric ? right : []] as const;
  return names.find((name) => hasOwnForm(A, name)) ?? names.find((name) => A[name]);
}

/** Applies `take` to a value at once, or to a promise's value as soon as there is one. */
export function promptly<T, U>(value: T | Promise<T>, take: (value: T) => U): U | Promise<U> {
  const isPromise = typeof (value as Promise<T> | undefined)?.then === "function";
  return isPromise ? Promise.resolve(value).then(take) : take(value as T);
}

/** A checked copy of a vector that a user's function returned. */
export function copyVector(name: string, vector: Vector, length?: number): Product {
  const float32 = ((vector as { data?: unknown })?.data ?? vector) instanceof Float32Array;
  vector = checkArray(name, vector, length);
  const wrong = Array.isArray(vector) ? vector.findIndex((x) => typeof x !== "number") : -1;
  if (wrong >= 0) throw new TypeError(`${name} holds ${shown(vector[wrong])} at index ${wrong}`);
  const values = newDoubles(vector.length);
  values.set(vector);
  return { values, float32 };
}

function copyBlock(name: string, block: DenseLike, length: number, width: number): Product {
  checkDense(name, block, length, width);
  const values = rowMajor(block);
  const isView = values.buffer === (block.data as Float64Array).buffer;
  return { values: isView ? values.slice() : values, float32: block.data instanceof Float32Array };
}

/**
 * Multiplies with `width` row-major vectors, which the operator may overwrite. The answer is copied
 * before anything else can run, because the operator may reuse its buffer.
 */
export function callOperator(
  A: Operator,
  method: MethodName,
  x: Float64Array,
  width: number,
): Product | Promise<Product> {
  const [length, inputs] = method.startsWith("r") ? [A.shape[1], A.shape[0]] : A.shape;
  const name = `the result of ${method}`;
  return method === "matvec" || method === "rmatvec"
    ? promptly(A[method]!(x), (y) => copyVector(name, y, length))
    : promptly(A[method]!(dense(x, inputs, width)), (Y) => copyBlock(name, Y, length, width));
}

/** The column of the first NaN or infinity in row-major products, and a phrase for it. */
export function findNonFinite(values: Float64Array, width: number): [number, string] | undefined {
  const at = firstNonFinite(values);
  return at < 0
    ? undefined
    : [at % width, `holds ${values[at]} at index ${Math.floor(at / width)}`];
}

/** A copy of a vector, which must be finite. */
export function finiteCopy(
  name: string,
  vector: Vector,
  length?: number,
): Float64Array {
  const { values } = copyVector(name, vector, length);
  const at = firstNonFinite(values);
  if (at >= 0) throw new RangeError(`${name} holds ${values[at]} at index ${at}`);
  return values;
}

/** A map that takes a checked copy of any vector of that length, and reports its faults in the promise. */
export function checkedMap(length: number, map: VectorMap): VectorOperator["matvec"] {
  return async (x) => await map(copyVector("The vector", x, length).values) as Float64Array;
}
