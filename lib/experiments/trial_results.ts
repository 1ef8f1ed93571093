import { checkChoice, checkOptions } from "../base/validate.ts";
import { chart, type ChartOptions, type Series } from "../display/chart.ts";
import type { Figure } from "../display/figure.ts";
import { teachFigure } from "../display/self_drawing.ts";
import {
  type Design,
  type Ended,
  grouped,
  keyOf,
  quantile,
  type Setting,
  type Value,
} from "./design.ts";
import { csvOf, latexOf } from "./trial_tables.ts";

/** One measured quantity: its median and its band at each parameter. */
export interface Measured extends Series {
  /** All its values at each parameter, in the order of the seeds. */
  samples: number[][];
}

/** A trial that has thrown, or has given NaN. */
export interface Failure extends Setting {
  /** The reason. */
  error: string;
}

/** What to plot of some trials, and the labels and scales. */
export interface PlotOptions extends ChartOptions {
  /** The parameter on the horizontal axis. By default the first that has several numbers. */
  against?: string;
  /** The measure on the vertical axis. By default all of them. */
  measure?: string;
}

/** The outcome of `trials`. At the end of a notebook cell it plots itself. */
export interface Trials {
  /** One object for each trial that has succeeded, with its parameters, `seed` and measures. */
  readonly rows: Record<string, Value>[];
  /** The trials that have failed. */
  readonly failures: Failure[];
  /** The trials that have no row: those that have failed, and those that were not made. */
  readonly missing: number;
  /** The curves that `plot()` draws, by name. With one parameter, the names are those of the measures. */
  readonly series: Record<string, Measured>;
  /** Medians with their bands, a curve for each value of the other parameters, and any further curves, such as the theory. */
  plot(options?: PlotOptions, further?: readonly Series[]): Figure;
  /** The rows, with a line of names. */
  toCsv(): string;
  /** A booktabs table of the medians over the seeds. */
  toLatex(): string;
}

/** The share of the trials that a band holds, unless the user says otherwise. */
export const USUAL_BAND = 0.8;

export class TrialResults implements Trials {
  readonly rows: Record<string, Value>[];
  readonly failures: Failure[];
  readonly missing: number;
  readonly series: Record<string, Measured>;
  readonly #grid: Design["grid"];
  readonly #band: number;
  readonly #measured: Ended[];
  readonly #measures: string[];

  /** `trials` has a place for each trial that was wanted. */
  constructor(grid: Design["grid"], trials: (Ended | undefined)[], band: number) {
    const ended = trials.filter((trial) => trial !== undefined);
    this.#grid = grid;
    this.#band = band;
    this.#measured = ended.filter(({ measures }) => measures);
    this.#measures = [...new Set(ended.flatMap(({ measures }) => Object.keys(measures ?? {})))];
    this.rows = this.#measured.map(({ parameters, seed, measures }) => ({
      ...parameters,
      seed,
      ...measures,
    }));
    this.failures = ended.flatMap(({ parameters, seed, error }) =>
      error === undefined ? [] : { parameters, seed, error }
    );
    this.missing = trials.length - this.rows.length;
    this.series = Object.fromEntries(
      this.#curves(this.#usualAxis, this.#measures).map((curve) => [curve.name, curve]),
    );
  }

  get #usualAxis(): string {
    const varied = Object.keys(this.#grid).filter((name) => this.#grid[name].length > 1);
    return varied.find((name) => this.#grid[name].every((value) => typeof value === "number")) ??
      varied[0] ?? Object.keys(this.#grid)[0];
  }

  get #note(): string {
    const { missing, rows, failures } = this;
    const why = failures.length > 0 ? ` (${failures.length} failed)` : "";
    return missing === 0
      ? ""
      : `${missing} of ${missing + rows.length} trials ${missing > 1 ? "are" : "is"} missing${why}`;
  }

  /** The trials that share the values of some parameters. */
  #groups(trials: Ended[], names: string[]): Ended[][] {
    return grouped(trials, ({ parameters }) => keyOf(names.map((name) => parameters[name])));
  }

  #curves(against: string, measures: string[]): Measured[] {
    const others = Object.keys(this.#grid).filter((name) =>
      name !== against && this.#grid[name].length > 1
    );
    return measures.flatMap((measure) =>
      this.#groups(
        this.#measured.filter((trial) => Object.hasOwn(trial.measures!, measure)),
        others,
      ).map((curve) => {
        const labels = others.map((name) => `${name} = ${curve[0].parameters[name]}`);
        const name = [...measures.length > 1 || others.length === 0 ? [measure] : [], ...labels]
          .join(", ");
        const points = this.#groups(curve, [against]);
        const samples = points.map((trials) => trials.map(({ measures }) => measures![measure]));
        const [low, y, high] = [-1, 0, 1].map((side) =>
          samples.map((values) => quantile(values, (1 + side * this.#band) / 2))
        );
        return {
          name,
          x: points.map(([{ parameters }]) => parameters[against] as number),
          y,
          low,
          high,
          samples,
        };
      })
    );
  }

  plot(options: PlotOptions = {}, further: readonly Series[] = []): Figure {
    checkOptions(options, ["against", "measure", "title", "x", "y", "log"]);
    const { against = this.#usualAxis, measure, ...labels } = options;
    if (options.against !== undefined) checkChoice("against", against, Object.keys(this.#grid));
    const measures = measure === undefined
      ? this.#measures
      : [checkChoice("measure", measure, this.#measures)];
    const title = [labels.title, this.#note].filter(Boolean).join("\n") || undefined;
    return chart([...this.#curves(against, measures), ...further], {
      x: against,
      y: measure,
      ...labels,
      title,
    });
  }

  toCsv(): string {
    const names = [...new Set([...Object.keys(this.#grid), "seed", ...this.#measures])];
    return csvOf([names, ...this.rows.map((row) => names.map((name) => row[name]))]);
  }

  toLatex(): string {
    const names = Object.keys(this.#grid);
    const rows = this.#groups(this.#measured, names).map((trials) => [
      ...names.map((name) => trials[0].parameters[name]),
      ...this.#measures.map((name) => {
        const values = trials.flatMap(({ measures }) => measures![name] ?? []);
        return values.length > 0 ? quantile(values, 0.5) : undefined;
      }),
    ]);
    return latexOf([[...names, ...this.#measures], ...rows], names.length, this.#note);
  }

  toString(): string {
    return [`Trials of ${this.#measures.join(", ")}`, this.#note].filter(Boolean).join(". ");
  }
}

teachFigure(TrialResults, String, (results) => results.plot({ y: "median" }));
