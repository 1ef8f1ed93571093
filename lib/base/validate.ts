// Argument checks, shared by every stage so that all errors read alike.

/** A value as an error message shows it. */
export function shown(value: unknown): string {
  if (typeof value === "string") {
    return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value);
  }
  // A field of a promise is undefined, so both have the same likely cause.
  if (value === undefined || value instanceof Promise) {
    return `${value ? "a promise" : value} (is an \`await\` missing?)`;
  }
  if (typeof value === "function") return "a function";
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value !== "object" || value === null) return String(value);
  if (Array.isArray(value) && value.length <= 4) return `[${value.map(shown).join(", ")}]`;
  return `an object of type ${value.constructor?.name ?? "Object"}`;
}

/** The error for a value that is not what `wanted` describes. */
function refusal(name: string, wanted: string, value: unknown): Error {
  const Kind = typeof value === "number" ? RangeError : TypeError;
  return new Kind(`${name} must be ${wanted}, but it is ${shown(value)}`);
}

/** Returns `value` if it is an integer from `least` to `most`. */
export function checkInteger(name: string, value: unknown, least = 0, most = Infinity): number {
  if (typeof value === "number" && Number.isSafeInteger(value) && value >= least && value <= most) {
    return value;
  }
  const range = most < Infinity
    ? ` from ${least} to ${most}`
    : least > -Infinity
    ? ` of at least ${least}`
    : "";
  throw refusal(name, `an integer${range}`, value);
}

/** Returns `value` if it is a number that passes `test`, which `wanted` puts in words. */
export function checkNumber(
  name: string,
  value: unknown,
  wanted: string,
  test: (value: number) => boolean,
): number {
  if (typeof value === "number" && test(value)) return value;
  throw refusal(name, `a number ${wanted}`, value);
}

/** Returns `value` if it lies strictly between 0 and 1. */
export function checkFraction(name: string, value: unknown): number {
  return checkNumber(name, value, "above 0 and below 1", (x) => x > 0 && x < 1);
}

/** Returns the stated relative noise, 0 by default. */
export function checkNoise(name: string, value: unknown = 0): number {
  return checkNumber(name, value, "of at least 0 and below 1", (x) => x >= 0 && x < 1);
}

/** Returns the seed, 0 by default. */
export function checkSeed(seed: unknown = 0): number {
  return checkInteger("seed", seed, -Infinity);
}

/** Returns `value` if it is one of `choices`. */
export function checkChoice<T>(name: string, value: unknown, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  const named = choices.filter((choice) => choice !== undefined).map(shown).join(", ");
  throw new RangeError(`${name} must be one of ${named}, but it is ${shown(value)}`);
}

/** Returns `value` if it is a boolean, or `fallback` if it is undefined. */
export function checkFlag(name: string, value: unknown, fallback: boolean): boolean {
  if (value === undefined) return fallback;
  if (typeof value === "boolean") return value;
  throw new TypeError(`${name} must be true or false, but it is ${shown(value)}`);
}

/** Refuses anything but a function. */
export function checkFunction(name: string, value: unknown): void {
  if (typeof value !== "function") {
    throw new TypeError(`${name} must be a function, but it is ${shown(value)}`);
  }
}

/** A one-dimensional `ndarray` of any stride and offset, such as `Y.pick(i, null)`. */
export interface VectorView {
  /** Its one length. */
  readonly shape: readonly number[];
  /** Reads an entry. */
  get(index: number): number;
}

/** An array, a typed array, or a one-dimensional `ndarray`. */
export type Vector = ArrayLike<number> | VectorView;

/** An array or typed array as it is, or a copy of a 1-D ndarray. Refuses anything else, and any other length if one is given. */
export function checkArray<T = number>(
  name: string,
  value: ArrayLike<T> | VectorView,
  length?: number,
): ArrayLike<T> {
  const view = value as Partial<VectorView> | undefined;
  if (Array.isArray(view?.shape) && typeof view.get === "function") {
    if (view.shape.length !== 1) {
      throw new TypeError(
        `${name} must be a vector, but it is an ndarray of shape ${shown(view.shape)}`,
      );
    }
    value = Array.from({ length: view.shape[0] }, (_, k) => view.get!(k) as T);
  }
  if (!Array.isArray(value) && !(ArrayBuffer.isView(value) && "length" in value)) {
    throw new TypeError(`${name} must be an array of numbers, but it is ${shown(value)}`);
  }
  const array = value as ArrayLike<T>;
  if (length !== undefined && array.length !== length) {
    throw new RangeError(`${name} must have length ${length}, but it has length ${array.length}`);
  }
  return array;
}

/** Names the keys that nothing reads, where released programs may pass some and so no refusal is possible. */
export function warnOfUnknown(what: string, given: unknown, known: readonly string[]): void {
  for (const key of Object.keys(Object(given)).filter((key) => !known.includes(key))) {
    console.warn(
      `Unknown key ${shown(key)} of ${what} is ignored. It takes ${known.join(", ") || "none"}`,
    );
  }
}

/** Refuses unknown options: a misspelt `tolerance` must not fall back to the default unseen. */
export function checkOptions(options: unknown, known: readonly string[]): void {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw new TypeError(`The options must be an object, but they are ${shown(options)}`);
  }
  for (const [key, value] of Object.entries(options)) {
    if (value !== undefined && !known.includes(key)) {
      throw new TypeError(`Unknown option ${shown(key)}. The options are ${known.join(", ")}`);
    }
  }
}
