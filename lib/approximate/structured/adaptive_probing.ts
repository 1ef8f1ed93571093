// The products of a structured approximation that adapts to what it sees.

import { diagnostic } from "../../base/diagnostics.ts";
import { FLOAT32_NOISE } from "../../base/operator/operator.ts";
import { type Answer, type ColorBlock, givenBlock, open } from "../../base/operator/query_block.ts";
import type { QueryRunner } from "../../base/operator/query_runner.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { countQueries } from "../../engine/decode/recipe.ts";
import { checkMemory } from "../../engine/plan/settings.ts";
import { approximationOf, type Assessed } from "../approximation_result.ts";
import type { Approximation } from "../approximation_types.ts";
import { ProductAudit } from "../product_audit.ts";
import { bestOf, candidatesOf, pooled } from "./candidate_estimates.ts";
import { choose, measure, type Measured } from "./choice.ts";
import { ColoredSketch, type Probe, type Split } from "./colored_sketch.ts";
import { Directions } from "./deflation.ts";
import { basesOf, type Choice, coordinates } from "./estimate_entries.ts";
import type { ProbeDesign } from "./far_probes.ts";
import { pairsOf } from "./second_readings.ts";
import { probingPlan, sealed } from "./structured_plan.ts";
import { assess, columnsOfCheck, probeOf } from "./structured_result.ts";
import { factorRange } from "./xdiag.ts";

/** A trial on a sample of the rows may overstate a variance by this factor. */
const SAMPLE_ERROR = 3;

export class AdaptiveProbing {
  readonly probes: Probe[] = [];
  #reads?: Answer;
  #audit?: ProductAudit;

  readonly #pairs?: Pattern;

  constructor(
    readonly method: string,
    readonly design: ProbeDesign,
    readonly runner: QueryRunner,
  ) {
    this.#pairs = design.neighbors && pairsOf(design.rest, design.neighbors);
  }

  get spent(): number {
    return this.runner.beyond.queries;
  }

  get sketch(): ColoredSketch {
    return new ColoredSketch(this.design.rest, [...this.probes], this.design.isRead, this.#pairs);
  }

  get #noise(): number {
    const { runner: { A, float32 }, design } = this;
    return Math.max(design.settings.noise, A.noise ?? 0, float32 ? FLOAT32_NOISE : 0);
  }

  /** Asks a probe and its checks. The first comes with the reads and the seal. Splits keep to the colours of `fine`. */
  async ask(block: ColorBlock, fine = block): Promise<void> {
    const { design, design: { settings }, runner, probes } = this;
    const recipe = design.recipe(block);
    checkMemory(
      design.pattern,
      Math.ceil((this.spent + countQueries(recipe.blocks)) / 2),
      settings,
    );
    const answers = await runner.askFurther(
      (probes.length === 0 ? recipe.blocks : [block]).map(open),
      "queries",
    );
    let [splits, random]: [Split[], Split?] = [[]];
    if (settings.check && probes.length === 0) {
      const [check, , { seal }] = sealed(this.method, recipe, design.checks(fine), settings);
      this.#audit = new ProductAudit(
        (await runner.askFurther([open(check)], "checks"))[0],
        seal,
        settings.symmetric,
      );
      for (const answer of answers) this.#audit.add(answer, this.#noise);
      [random, ...splits] = columnsOfCheck(this.#audit.random);
    } else if (settings.check) {
      splits = columnsOfCheck(
        (await runner.askFurther([open(design.checks(fine, probes.length))], "checks"))[0],
      );
    }
    this.#reads ??= answers.find(({ block }) => block.kind === "units");
    probes.push(probeOf(answers.at(-1)!, splits, random));
  }

  /** The best deflation for at most so many left products, if it would leave less than `variance`. */
  bestProjection(most: number, variance: number): Measured | undefined {
    const { sketch } = this;
    const sample = sketch.sampleRows(1000 + 10 * sketch.width);
    const measured = basesOf(sketch, false).flatMap((base) => {
      const rough = Directions.range(base, sample);
      const [trial] = bestOf(candidatesOf(base, rough, rough.ranks(most)));
      if (!trial || pooled(trial.loudness) > SAMPLE_ERROR * variance) return [];
      const directions = Directions.range(base);
      const rank = Math.min(trial.deflation!.rank, directions.count);
      const [candidate] = candidatesOf(base, directions, [rank]);
      return [
        measure({ ...candidate, Q: factorRange(coordinates(base, candidate.deflation!), rank)[0] }),
      ];
    }).filter((each) => each.variance < variance);
    return measured.length > 0 ? choose(measured) : undefined;
  }

  /** Asks the left products of a deflation. */
  async project(chosen: Measured): Promise<Choice> {
    const [{ sketch }, Q, { rank }] = [chosen, chosen.Q!, chosen.deflation!];
    const [left] = await this.runner.askFurther([open(givenBlock("left", Q, rank))], "queries");
    this.#audit?.addTransposed(left, this.#noise);
    const { sparse, unit, pattern: { shape: [m], rowStarts, columnIndices } } = sketch;
    const X = left.y.map((value) => value / unit);
    for (let i = 0; sparse && i < m; i++) {
      for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
        for (let k = 0; k < rank; k++) {
          X[columnIndices[e] * rank + k] -= sparse[e] * Q[i * rank + k];
        }
      }
    }
    return { ...chosen, X };
  }

  assess(choice: Choice): Assessed {
    const { pattern, settings } = this.design;
    return assess(pattern, { symmetric: settings.symmetric, noise: this.#noise }, this.#reads, {
      sketch: this.sketch,
      choice,
    });
  }

  /** The result, whose plan is the fixed one of the largest probe. */
  conclude(assessed: Assessed, probe: ColorBlock, warning?: string): Approximation {
    const { runner, runner: { beyond } } = this;
    const spent = { queries: beyond.queries, checkQueries: beyond.checks };
    const diagnostics = warning ? [diagnostic("not-converged", warning)] : [];
    const plan = probingPlan(this.method, this.design, probe);
    const estimate = { ...assessed, spent, converged: !warning, diagnostics };
    return approximationOf(plan, estimate, runner, this.#noise, this.#audit);
  }
}
