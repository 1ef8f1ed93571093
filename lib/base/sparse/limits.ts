import { checkInteger, shown } from "../validate.ts";

/** The most rows, and the most columns, of a pattern. */
export const MAX_LINES = 100_000_000;
/** The most entries of a pattern. Positions must fit in 31 bits, mirrored entries included. */
export const MAX_ENTRIES = 1_000_000_000;

/** A frozen copy of a valid shape. */
export function checkShape(shape: readonly number[], name = "shape"): readonly [number, number] {
  if (shape?.length !== 2) {
    throw new TypeError(`${name} must be [rows, columns], but it is ${shown(shape)}`);
  }
  return Object.freeze(
    [
      checkInteger(`The number of rows in ${name}`, shape[0], 0, MAX_LINES),
      checkInteger(`The number of columns in ${name}`, shape[1], 0, MAX_LINES),
    ] as const,
  );
}

/** Refuses a pattern that would be too large, before its memory is taken. */
export function checkEntryCount(count: number): number {
  if (count <= MAX_ENTRIES) return count;
  throw new RangeError(`A pattern holds at most ${MAX_ENTRIES} entries, but this one has ${count}`);
}

type Shape = readonly number[];

/** Refuses two things whose shapes differ. Each comes with its name. */
export function checkSameShape(name: string, shape: Shape, other: string, wanted: Shape): void {
  if (shape[0] === wanted[0] && shape[1] === wanted[1]) return;
  throw new RangeError(`${name} is ${shape.join("×")}, but ${other} is ${wanted.join("×")}`);
}
