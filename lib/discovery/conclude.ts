// From the findings of an exploration to a result, or to the error that says why there is none.

import { OPEN } from "./found_entries.ts";
import { newDoubles } from "../numeric/allocate.ts";
import { median } from "../numeric/median.ts";
import { norm, relative } from "../numeric/norm.ts";
import { DiscoveryResult } from "./discovery_result.ts";
import type { Discovery, DiscoveryRound } from "./discovery_types.ts";
import type { Pattern } from "../sparse/pattern.ts";
import { selectEntries } from "../sparse/select.ts";
import { SparseMatrix } from "../sparse/sparse_matrix.ts";
import { NotSparseError, transposeMismatch } from "../verify/errors.ts";
import { missingRows, rowNorms, worstFirst } from "../verify/row_norms.ts";
import { rowTolerance } from "../verify/tolerance.ts";
import { figure, listed } from "../verify/wording.ts";
import type { Outcome } from "./explore.ts";
import type { Inquiry } from "./measurements.ts";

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
  { findings, frame, shape: [m] }: Inquiry,
  norms: Float64Array,
): Float64Array {
  // An output that no step has changed is most likely constant, if the steps would show a usual row.
  const usual = frame.differences ? median(norms) : 0;
  const { resolutions } = findings;
  return newDoubles(m).map((_, i) => relative(resolutions[i], norms[i] || usual));
}

/** The result in the user's units. It throws if the exploration has stopped or found a fault. */
export function conclude(inquiry: Inquiry, outcome: Outcome): Discovery {
  const { findings, frame, terms, unit, questioner: { beyond }, transposes, shape: [m] } = inquiry;
  const { pattern, entries } = findings.collect();
  const [values, errors] = [0, 1].map((k) => {
    const out = newDoubles(entries.length);
    for (let e = 0; e < out.length; e++) out[e] = findings.numbers[2 * entries[e] + k];
    return out;
  });
  const norms = rowNorms(pattern, values);
  const resolutions = resolutionsOf(inquiry, norms);
  const open = worstFirst(m, (i) => findings.states[i] === OPEN, () => 0);
  const weights = frame.scales?.map((scale) => 1 / Math.abs(scale));
  // A row's resolution is some tens of its standard errors.
  const blind = worstFirst(
    m,
    (i) => resolutions[i] > 10 * rowTolerance(terms),
    (i) => resolutions[i],
  );
  const isWhole = open.length === 0 && transposes.failing.length === 0;
  const suspectRows = !isWhole ? open : [
    ...new Set([
      ...outcome.failing,
      ...missingRows(new SparseMatrix(pattern, values), errors, { ...terms, weights }),
      ...blind,
    ]),
  ];
  const average = norm(norms) / Math.sqrt(m);
  const resolution = norms.reduce(
    (most, size, i) =>
      Math.max(
        most,
        relative(
          Math.max(findings.resolutions[i], 2 * Math.abs(outcome.residual?.[i] ?? 0)),
          size || average,
        ),
      ),
    0,
  );
  const measuredError = outcome.residual && relative(norm(outcome.residual), norm(values));
  const warnings = !isWhole ? ["Discovery did not finish"] : suspectRows.length === 0 ? [] : [
    `The result may miss the tolerance ${figure(terms.tolerance)}, or ${
      figure(rowTolerance(terms))
    } in each row, in ${listed("row", suspectRows)}: ${
      frame.differences
        ? "the step of the differences does not suit them. Take the pattern from sparsity(), and call recover()"
        : "the noise of the products is too large for them, and even an empty row may hide entries in it. Scale the rows, or raise the tolerance"
    }`,
  ];
  const inUsersUnits = (numbers: Float64Array): Float64Array => {
    for (let e = 0; e < numbers.length; e++) numbers[e] *= unit;
    return frame.undo(pattern, numbers);
  };
  const result = new DiscoveryResult({
    matrix: new SparseMatrix(pattern, inUsersUnits(values)),
    standardErrors: new SparseMatrix(pattern, inUsersUnits(errors).map(Math.abs)),
    queries: beyond.queries + outcome.reused,
    checkQueries: beyond.checks - outcome.reused,
    accurate: isWhole && suspectRows.length === 0,
    suspectRows,
    resolution,
    measuredError,
    rounds: roundsOf(outcome, pattern, entries),
    warnings,
  });
  if (transposes.failing.length > 0) {
    throw transposeMismatch(transposes.failing, transposes.tested, findings.symmetric, result);
  }
  if (outcome.stop) {
    const transpose = inquiry.settings.transpose ? "" : " An rmatvec would make dense rows cheap.";
    throw new NotSparseError(
      `${outcome.stop}. After ${result.queries} products, ${open.length} of ${m} rows are incomplete; the error's ` +
        `result has what was found.${transpose} For the entries on a pattern of your choice, use approximate()`,
      result,
      open,
    );
  }
  return result;
}
