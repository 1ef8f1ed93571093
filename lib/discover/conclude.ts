// From the found of an exploration to a result, or to the error that says why there is none.

import { diagnostic, reporting } from "../base/diagnostics.ts";
import { newDoubles } from "../base/numeric/allocate.ts";
import { median, norm, relative } from "../base/numeric/vectors.ts";
import { type Pattern, selectEntries } from "../base/sparse/pattern.ts";
import { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import { NotSparseError, transposeMismatch } from "../engine/verify/errors.ts";
import { inaccurateRows, indicesWhere, rowNorms, worstFirst } from "../engine/verify/row_norms.ts";
import { mayMiss, rowTolerance } from "../engine/verify/tolerance.ts";
import { type Discovery, DiscoveryResult, type DiscoveryRound } from "./discovery_types.ts";
import type { Outcome } from "./explore.ts";
import { OPEN } from "./found_entries.ts";
import type { Measurements } from "./measurements.ts";

/** A row's resolution is at least so many times its error. */
const RESOLUTION_PER_ERROR = 10;

/** Entries are numbered as they are found, so those of the first rounds have the lowest numbers. */
function roundsOf({ rounds }: Outcome, pattern: Pattern, numbers: Int32Array): DiscoveryRound[] {
  return rounds.map(({ queries, openRows, entries }) => ({
    queries,
    openRows,
    get pattern(): Pattern {
      return selectEntries(pattern, (_i, _j, e) => numbers[e] < entries);
    },
  }));
}

/** For each row, the size of what it may have left out, against its norm. */
function resolutionsOf(
  { found, scaled, shape: [m] }: Measurements,
  norms: Float64Array,
): Float64Array {
  // An output that no step has changed is most likely constant, if the steps would show a usual row.
  const usual = scaled.differences ? median(norms) : 0;
  const { resolutions } = found;
  return newDoubles(m).map((_, i) => relative(resolutions[i], norms[i] || usual));
}

/** The result in the user's units. It throws if the exploration has stopped or found a fault. */
export function conclude(measurements: Measurements, outcome: Outcome): Discovery {
  const { found, scaled, model: { terms, unit }, runner: { beyond }, transposes, shape: [m] } =
    measurements;
  const { pattern, entries } = found.collect();
  const [values, errors] = [0, 1].map((k) => {
    const out = newDoubles(entries.length);
    for (let e = 0; e < out.length; e++) out[e] = found.numbers[2 * entries[e] + k];
    return out;
  });
  const norms = rowNorms(pattern, values);
  const resolutions = resolutionsOf(measurements, norms);
  const open = indicesWhere(m, (i) => found.states[i] === OPEN);
  const weights = scaled.scales?.map((scale) => 1 / Math.abs(scale));

  const blind = worstFirst(
    m,
    (i) => resolutions[i] > RESOLUTION_PER_ERROR * rowTolerance(terms),
    (i) => resolutions[i],
  );
  const isWhole = open.length === 0 && transposes.failing.length === 0;
  const suspectRows = !isWhole ? open : [
    ...new Set([
      ...outcome.failing,
      ...inaccurateRows(new SparseMatrix(pattern, values), errors, { ...terms, weights }),
      ...blind,
    ]),
  ];
  const average = norm(norms) / Math.sqrt(m);
  const resolution = norms.reduce(
    (most, size, i) =>
      Math.max(
        most,
        relative(
          Math.max(found.resolutions[i], 2 * Math.abs(outcome.residual?.[i] ?? 0)),
          size || average,
        ),
      ),
    0,
  );
  const measuredError = outcome.residual && relative(norm(outcome.residual), norm(values));
  const [code, cause] = scaled.differences
    ? [
      "rough",
      "the step of the differences does not suit them. Take the pattern from sparsity(), and call recover()",
    ] as const
    : [
      "noise",
      "the noise of the products is too large for them, and even an empty row may hide entries in it. Scale the rows, or raise the tolerance",
    ] as const;
  const miss = isWhole
    ? diagnostic(code, `${mayMiss(terms, suspectRows)}: ${cause}`, suspectRows)
    : diagnostic("unfinished", "Discovery did not finish", open);
  const accurate = isWhole && suspectRows.length === 0;
  const inUsersUnits = (numbers: Float64Array): Float64Array => {
    for (let e = 0; e < numbers.length; e++) numbers[e] *= unit;
    return scaled.undo(pattern, numbers);
  };
  const result = new DiscoveryResult({
    matrix: new SparseMatrix(pattern, inUsersUnits(values)),
    standardErrors: new SparseMatrix(pattern, inUsersUnits(errors).map(Math.abs)),
    queries: beyond.queries + outcome.reused,
    checkQueries: beyond.checks - outcome.reused,
    totalQueries: beyond.queries + beyond.checks,
    method: "discovery",
    accurate,
    suspectRows,
    resolution,
    measuredError,
    rounds: roundsOf(outcome, pattern, entries),
    ...reporting([...accurate ? [] : [miss], ...measurements.runner.diagnostics]),
  });
  if (transposes.failing.length > 0) {
    throw transposeMismatch(transposes.failing, transposes.tested, found.symmetric, result);
  }
  if (outcome.stop) {
    const transpose = measurements.settings.transpose
      ? ""
      : " An rmatvec would make dense rows cheap.";
    throw new NotSparseError(
      `${outcome.stop}. After ${result.queries} products, ${open.length} of ${m} rows are incomplete; the error's ` +
        `result has what was found.${transpose} For the entries on a pattern of your choice, use approximate()`,
      result,
      open,
    );
  }
  return result;
}
