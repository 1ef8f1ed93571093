// The trials of an experiment: every combination of the parameters, with every seed.

import { checkArray, shown } from "../base/validate.ts";

/** A parameter's value. It goes into tables and files, so name a function or a matrix by a string. */
export type Value = number | string | boolean | null;

/** The values that each parameter takes. */
export type Grid = Record<string, readonly Value[]>;

/** One trial to be made. */
export interface Setting {
  /** The value of each parameter. */
  parameters: Record<string, Value>;
  /** Its seed. */
  seed: number;
}

/** A trial that has ended: with its measures, or with the reason why it has none. */
export interface Ended extends Setting {
  measures?: Record<string, number>;
  error?: string;
}

export interface Design {
  grid: Grid;
  /** The first seed, and their number. */
  seeds: [first: number, count: number];
}

export function checkGrid(given: unknown): Grid {
  if (typeof given !== "object" || given === null || given instanceof Promise) {
    throw new TypeError(
      `The parameters must be an array of numbers, or an object of arrays, but they are ${
        shown(given)
      }`,
    );
  }
  return Object.fromEntries(
    Object.entries(given).map(([name, list]) => {
      if (name === "seed") {
        throw new RangeError('No parameter may be called "seed". Give the option seeds');
      }
      const values = Array.from(checkArray<Value>(`The parameter ${shown(name)}`, list));
      for (const value of values) {
        if (value === null || ["number", "string", "boolean"].includes(typeof value)) continue;
        throw new TypeError(
          `The parameter ${shown(name)} holds ${
            shown(value)
          }. Give numbers, strings or booleans, and look up anything else in the trial`,
        );
      }
      return [name, values];
    }),
  );
}

/** All the trials. The first parameter changes slowest, and the seed fastest. */
export function settingsOf({ grid, seeds: [first, count] }: Design): Setting[] {
  const points = Object.entries(grid).reduce<Setting["parameters"][]>(
    (points, [name, values]) =>
      points.flatMap((point) => values.map((value) => ({ ...point, [name]: value }))),
    [{}],
  );
  return points.flatMap((parameters) =>
    Array.from({ length: count }, (_, k) => ({ parameters, seed: first + k }))
  );
}

/** A text that two lists share only if they hold the same values. */
export function keyOf(values: readonly Value[]): string {
  return values.map((value) => typeof value === "string" ? JSON.stringify(value) : String(value))
    .join();
}

/** The key of a trial, whatever the order of its parameters. */
export function settingKey({ parameters, seed }: Setting): string {
  return keyOf([seed, ...Object.keys(parameters).sort().map((name) => parameters[name])]);
}

/** Some things by a key of each, in the order in which the keys come up. */
export function grouped<T>(items: readonly T[], key: (item: T) => string): T[][] {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const name = key(item);
    if (!groups.has(name)) groups.set(name, []);
    groups.get(name)!.push(item);
  }
  return [...groups.values()];
}

/** The p-quantile, between the two nearest values. */
export function quantile(values: number[], p: number): number {
  const sorted = Float64Array.from(values).sort();
  const at = p * (sorted.length - 1);
  const [low, high] = [sorted[Math.floor(at)], sorted[Math.ceil(at)]];
  return low === high ? low : (Math.ceil(at) - at) * low + (at - Math.floor(at)) * high;
}
