// Follows a random path with a tracker, and measures how well it keeps each of its four laws.

import { type Tracked, type TrackerOptions, trackJacobian } from "sparsepeel";
import type { Path, Point } from "./paths.ts";
import { uniform } from "./uniform.ts";

/** The result of a call, with the evaluations that it took and the true error of each row. */
interface Call extends Tracked {
  cost: number;
  errors: number[];
}

/** Row `i` was wrong at point `k`, by so many times its tolerance. */
interface WrongRow extends Pick<Point, "oddity"> {
  k: number;
  i: number;
  times: number;
  isSuspect: boolean;
}

interface Findings {
  rows: number;
  /** The rows that are wrong and not suspect. */
  silent: WrongRow[];
  /** The rows that a new tracker reads better. */
  harmed: WrongRow[];
  /** The calls that are not accurate, though every row is right. */
  alarms: number[];
  results: Call[];
  /** The evaluations along the whole path. */
  cost: number;
  /** The evaluations of a plain colouring at one point. */
  plain: number;
  /** The evaluations of a new tracker at each point. */
  newCosts: number[];
}

/** One check measures an error only to a small factor, so a row counts as wrong from this multiple of its tolerance on. */
const SLACK = 3;

/** The default tolerance, as the manual gives it. */
function toleranceAt({ isSingle }: Point, { scheme }: TrackerOptions): number {
  return !isSingle ? 1e-5 : scheme === "central" ? 7.3e-4 : 1.04e-2;
}

/** A tracker of a path's function, whose calls also give their costs and their true errors. */
function follower(path: Path, throwsAt = -1): (point: Point) => Promise<Call> {
  let calls = 0;
  const f = (x: Float64Array, isSingle: boolean): Float64Array | Float32Array => {
    if (++calls === throwsAt) throw new Error("Once");
    return path.f(x, isSingle);
  };
  const tracker = trackJacobian(f, { pattern: path.pattern, ...path.options });
  return async ({ x, isSingle }) => {
    const before = calls;
    const result = await tracker.at(x, isSingle);
    return { ...result, cost: calls - before, errors: path.errorsOf(result.matrix, x) };
  };
}

/** What a plain colouring takes for a call: f(x), and a product for each colour and for the check. */
async function plainCost({ pattern, options }: Path): Promise<number> {
  const ones = new Float64Array(pattern.shape[1]).fill(1);
  const tracker = trackJacobian(() => ones, { pattern, ...options, check: false });
  await tracker.at(ones);
  return tracker.evaluations + (options.scheme === "central" ? 2 : 1);
}

/** Whether a path is in doubles throughout, with variables of about the size that the tracker assumes. */
export function isOrdinary({ traits, points }: Path): boolean {
  return !traits.includes("scales") && !points.some(({ isSingle }) => isSingle);
}

export async function measureLaws(path: Path): Promise<Findings> {
  const [at, plain] = [follower(path), await plainCost(path)];
  const found: Findings = {
    rows: 0,
    silent: [],
    harmed: [],
    alarms: [],
    results: [],
    cost: 0,
    plain,
    newCosts: [],
  };
  for (const [k, point] of path.points.entries()) {
    const [result, asNew] = [await at(point), await follower(path)(point)];
    const tolerance = toleranceAt(point, path.options);
    result.errors.forEach((error, i) => {
      if (error <= SLACK * tolerance) return;
      const isSuspect = result.suspectRows.includes(i);
      const finding = { k, i, times: error / tolerance, oddity: point.oddity, isSuspect };
      if (!isSuspect) found.silent.push(finding);
      if (!(error <= SLACK * asNew.errors[i])) found.harmed.push(finding);
    });
    const hasKink = path.traits.includes("kinks") && /kinks/.test(point.oddity || "");
    if (!result.accurate && !hasKink && Math.max(...result.errors) <= tolerance) {
      found.alarms.push(k);
    }
    found.rows += result.errors.length;
    found.cost += result.cost;
    found.results.push(result);
    found.newCosts.push(asNew.cost);
  }
  return found;
}

/**
 * Follows a path again, with a function that throws at one of its evaluations. A call that fails is
 * repeated. It says whether the exception came out, and whether the tracker then was as it had been.
 * If it was taken for the edge of the domain, the last call must be as good as it was without.
 */
export async function throwOnce(
  path: Path,
  { cost, results }: Findings,
): Promise<{ hasRaised: boolean; isIntact: boolean }> {
  const at = follower(path, 1 + Math.floor(cost * uniform(path.options.seed + 1)()));
  const again: Call[] = [];
  let hasRaised = false;
  for (const point of path.points) {
    again.push(
      await at(point).catch((error) => {
        if (error.message !== "Once") throw error;
        hasRaised = true;
        return at(point);
      }),
    );
  }
  const isSame = (result: Call, k: number): boolean =>
    result.cost === results[k].cost && result.matrix.distance(results[k].matrix) === 0;
  const hasWarned = again.some(({ warnings }) =>
    warnings.some((text) => /threw an error/.test(text))
  );
  const isIntact = hasRaised
    ? again.every(isSame)
    : hasWarned && (again.at(-1)!.accurate || !results.at(-1)!.accurate);
  return { hasRaised, isIntact };
}
