// One run of a recovery plan, from its products to its result.

import { firstNonFinite, norm } from "../numeric/norm.ts";
import { statedNoise } from "../operator/differenced.ts";
import type { Frame } from "../operator/scaled_operator.ts";
import { FLOAT32_NOISE } from "../operator/operator.ts";
import type { Answer } from "../operator/query_block.ts";
import type { Questioner } from "../operator/query_runner.ts";
import type { Pattern } from "../sparse/pattern.ts";
import { SparseMatrix } from "../sparse/sparse_matrix.ts";
import { type Ask, Evidence } from "./run_products.ts";
import type { Case, Fault, Verdict } from "./verdict.ts";
import { Fit, peelProducts } from "./decoded_matrix.ts";
import type { Peeled } from "./replay.ts";
import { type Cause, errorFor, inaccuracy, stepWarnings } from "./verdict_messages.ts";
import { rowTolerance } from "../verify/tolerance.ts";
import { judge } from "./judge.ts";
import { figure } from "../verify/wording.ts";
import { noteCheckpoint, type Run } from "../plan/base_plan.ts";
import type { RecipeRecoveryPlan } from "./recovery_plan.ts";
import { RecoveryResult } from "./recovery_result.ts";
import { reordered } from "./reorder.ts";
import type { Recovery, RecoveryPlan } from "./recovery_types.ts";

/** What a run on an operator has beyond the products. */
export interface Live {
  frame: Frame;
  questioner: Questioner;
}

/** What later rounds change of a result. Values and errors are in the user's units. */
export interface Amendment {
  plan?: RecoveryPlan;
  estimate?: { values: Float64Array; errors: Float64Array; measured?: number };
  /** The rows that miss the promise, if others than the verdict's. */
  misses?: number[];
  fault?: Fault;
  warnings?: string[];
  /** Products that an abandoned plan has made. */
  wasted?: number;
  added?: Pattern;
}

export class Attempt {
  private constructor(
    readonly plan: RecipeRecoveryPlan,
    readonly evidence: Evidence,
    readonly terms: Case,
    /** Later rounds replace it. */
    public verdict: Verdict,
    readonly live?: Live,
  ) {}

  /** Decodes and judges the products of all the blocks, followed by the check if there is one. */
  static async of(
    plan: RecipeRecoveryPlan,
    answers: Answer[],
    run: Run,
    live?: Live,
  ): Promise<Attempt> {
    const { recipe, symmetric, settings } = plan;
    const { frame, questioner } = live ?? {};
    const differences = frame?.differences;
    const stretch = frame?.stretch ?? 1;
    const times = (factor: number, x: Float64Array): Float64Array =>
      factor === 1 ? x : x.map((value) => value * factor);
    const [check] = answers.splice(recipe.blocks.length)
      .map(({ block, z, y }) => ({ block, z: times(1 / stretch, z), y: times(1 / stretch, y) }));
    const ask: Ask | undefined = questioner &&
      (async (side, z) =>
        times(1 / stretch, await questioner.askOne(side, times(stretch, z), "checks")));
    const evidence = new Evidence(answers, check, ask);
    const offsets = differences && frame.perOutput(differences.near.value);
    const peeled = await peelProducts(recipe, evidence, symmetric, run.resources, offsets);

    const rounding = run.source.float32 || frame?.float32 ? FLOAT32_NOISE : Number.EPSILON;
    const stated = Math.max(settings.noise, frame ? statedNoise(frame.A) : 0);
    // Noise that is stated for single precision or for differences is modelled more closely as such.
    const modelled = 1.02 * Math.max(rounding, differences?.meter.expected ?? 0);
    const fitOf = (peeled: Peeled): Fit => {
      const floors = differences && frame.differenceErrors(peeled.matrix);
      const model = { rounding, relative: stated > modelled ? stated : 0, even: 0, floors };
      return new Fit(peeled, model, answers.slice(peeled.recipe.blocks.length));
    };
    const noise = Math.max(stated, rounding === FLOAT32_NOISE ? rounding : 0);
    const scales = frame?.scales;
    const terms = {
      accuracy: plan.accuracy,
      tolerance: plan.toleranceAt(noise),
      noise,
      weights: scales?.some((scale) => Math.abs(scale) !== 1)
        ? scales.map((scale) => 1 / Math.abs(scale))
        : undefined,
      rehearsed: await plan.rehearsedAt(noise),
      isDifferenced: Boolean(differences),
    };
    let verdict = await judge(fitOf(peeled), evidence, terms);
    // Before any product is spent on rows that miss, the same ones may give them better.
    const mayGain = verdict.misses.length > 0 && plan.method === "auto";
    const other = mayGain && reordered(peeled.recipe, verdict.fit.matrix, verdict.fit.noise);
    if (other) {
      const again = await peelProducts(other, evidence, symmetric, {
        workers: run.resources.workers,
      }, offsets);
      const next = await judge(fitOf(again), evidence, terms);
      if (!next.fault && next.misses.length < verdict.misses.length) verdict = next;
    }
    return new Attempt(plan, evidence, terms, verdict, live);
  }

  /** Values or errors of the decoded matrix in the user's units. */
  unscaled(values: Float64Array): Float64Array {
    return this.live?.frame.undo(this.plan.pattern, values) ?? values;
  }

  #causeOf(misses: number[], areStepsAdapted: boolean): Cause {
    const { plan, terms, verdict: { fit, unsteady } } = this;
    const { pattern, values } = fit.matrix;
    if (plan.method === "paper") return "paper";
    if (firstNonFinite(values) >= 0) return "overflow";
    if (terms.isDifferenced && misses.some((i) => unsteady.has(i))) return "curvature";
    if (areStepsAdapted) return "rounding";
    // The worst row tells: either even its own products cannot give it, or others have spoilt it.
    const [start, end] = pattern.rowStarts.subarray(misses[0], misses[0] + 2);
    const size = norm(values, start, end);
    const own = (fit.noise.floors?.[misses[0]] ?? 0) * Math.sqrt(end - start) +
      fit.noise.relative * size + fit.noise.even * norm(values) / Math.sqrt(pattern.shape[0]);
    const promise = terms.accuracy === "matrix" ? terms.tolerance : rowTolerance(terms);
    if (3 * own > promise * size) return terms.isDifferenced ? "rounding" : "noise";
    return terms.noise > plan.settings.noise && !terms.isDifferenced
      ? "unplanned noise"
      : "peeling";
  }

  /** The result. It throws if the input is at fault. */
  conclude(amendment: Amendment = {}): Recovery {
    const { plan, terms, verdict, live, evidence: { check } } = this;
    const { estimate, misses = verdict.misses, fault = verdict.fault, wasted = 0 } = amendment;
    const warnings = [...amendment.warnings ?? []];
    if (misses.length > 0 && !fault) {
      warnings.unshift(inaccuracy(misses, this.#causeOf(misses, Boolean(estimate)), terms));
    } else if (terms.tolerance > 10 * plan.tolerance) {
      warnings.push(
        `The products have noise ${figure(terms.noise)}, so the tolerance is only ${
          figure(terms.tolerance)
        }`,
      );
    }
    if (live?.frame.differences) {
      warnings.push(...stepWarnings(live.frame.differences, Boolean(check)));
    }
    const measured = estimate ? estimate.measured : verdict.measured;
    const beyond = live?.questioner.beyond ?? { queries: 0, checks: 0 };
    const result = new RecoveryResult(
      {
        plan: amendment.plan ?? plan,
        matrix: new SparseMatrix(
          plan.pattern,
          estimate?.values ?? this.unscaled(verdict.fit.matrix.values),
        ),
        expectedError: terms.rehearsed.error,
        measuredError: measured,
        added: amendment.added,
        suspectRows: fault && "lines" in fault ? fault.lines : misses,
        warnings: fault ? ["The check has failed"] : warnings,
        queries: plan.queries + beyond.queries,
        checkQueries: (check ? plan.checkQueries : 0) + beyond.checks + wasted,
      },
      !fault && misses.length === 0,
      estimate ? constant(estimate.errors) : errorsOf(verdict.fit, live?.frame),
    );
    if (fault) throw errorFor(fault, result, measured ?? NaN, plan.symmetric);
    return live ? noteCheckpoint(result, live.questioner, live.questioner.options) : result;
  }
}

// These are made out here, so that a result does not hold on to the products of its run.

function constant(errors: Float64Array): () => Float64Array {
  return () => errors;
}

function errorsOf(fit: Fit, frame?: Frame): () => Float64Array {
  return () => (frame?.undo(fit.matrix.pattern, fit.errors()) ?? fit.errors()).map(Math.abs);
}
