// Pictures of patterns, matrices and schedules.

import type { DenseLike } from "../base/numeric/dense.ts";
import { ComplexMatrix } from "../base/sparse/complex_matrix.ts";
import { checkPattern, Pattern } from "../base/sparse/pattern.ts";
import { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import { checkNumber, checkOptions, shown } from "../base/validate.ts";
import { spaced } from "../paper/core_profile.ts";
import { LineSchedule, type Schedule } from "../paper/schedule.ts";
import { wholeTicks } from "./chart.ts";
import { Figure } from "./figure.ts";
import { sequential } from "./palette.ts";
import { sizeText } from "./summary_rows.ts";

/** Larger matrices are binned to at most so many cells a side, whatever their size. */
const MOST_CELLS = 120;
/** On a linear scale, an entry below this share of the largest looks blank. */
const FAINT = 1 / 30;
const MOST_SLIDER_STOPS = 25;
const [INK, EMPTY, PENDING] = ["#333333", "#f2f2f2", "#c4c4c4"];

type Trace = Record<string, unknown>;

/** The lines in one cell, down and across. */
function cellSize({ shape }: Pattern): number[] {
  return shape.map((length) => Math.max(1, Math.ceil(length / MOST_CELLS)));
}

/** A heat map in which a cell shows that of its entries whose `valueOf` is the largest in size. */
function binned(
  pattern: Pattern,
  valueOf: (e: number) => number,
  finish = (x: number): number => x,
): Trace {
  const { shape: [m, n], rowStarts, columnIndices } = pattern;
  const [dy, dx] = cellSize(pattern);
  const cells = Array.from(
    { length: Math.ceil(m / dy) },
    () => new Float64Array(Math.ceil(n / dx)).fill(NaN),
  );
  for (let i = 0; i < m; i++) {
    const row = cells[Math.floor(i / dy)];
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      const cell = Math.floor(columnIndices[e] / dx);
      if (!(Math.abs(valueOf(e)) <= Math.abs(row[cell]))) row[cell] = valueOf(e);
    }
  }
  const z = cells.map((row) =>
    Array.from(row, (x) => Number.isFinite(finish(x)) ? Number(finish(x).toPrecision(6)) : null)
  );
  const gap = Math.max(m, n) <= 40 ? 1 : 0;
  return {
    type: "heatmap",
    z,
    dx,
    dy,
    x0: (dx - 1) / 2,
    y0: (dy - 1) / 2,
    xgap: gap,
    ygap: gap,
    hoverongaps: false,
  };
}

function axes({ shape: [m, n] }: Pattern, suffix = "", domain = [0, 1]): Record<string, unknown> {
  const shared = { showgrid: false, zeroline: false, ticks: "outside", constrain: "domain" };
  // A very long matrix would be a hairline if its cells were square.
  const scaleanchor = m < 5 * n && n < 5 * m ? `x${suffix}` : undefined;
  return {
    [`xaxis${suffix}`]: {
      ...shared,
      title: { text: "column", standoff: 4 },
      range: [-0.5, n - 0.5],
      dtick: wholeTicks(n),
      domain,
      anchor: `y${suffix}`,
    },
    [`yaxis${suffix}`]: {
      ...shared,
      title: { text: "row", standoff: 4 },
      range: [m - 0.5, -0.5],
      dtick: wholeTicks(m),
      scaleanchor,
      anchor: `x${suffix}`,
    },
  };
}

function matrixFigure(pattern: Pattern, trace: Trace, text: string, more = {}): Figure {
  const [dy, dx] = cellSize(pattern);
  const subtitle = dx * dy > 1 ? { text: `each cell is ${dy}×${dx} entries` } : undefined;
  const title = { text, subtitle, x: 0.02, font: { size: 16 } };
  const layout = {
    title,
    ...axes(pattern),
    plot_bgcolor: EMPTY,
    width: 600,
    height: 520,
    margin: { l: 70, r: 30, t: 80, b: 60 },
    ...more,
  };
  return new Figure({ data: [trace], layout });
}

function spyTrace(pattern: Pattern): Trace {
  const colorscale = [[0, INK], [1, INK]];
  return { ...binned(pattern, () => 1), colorscale, showscale: false, hoverinfo: "x+y" };
}

/** Signed values, or their logarithms where a linear scale would leave many of them blank. */
function valueTrace({ pattern, values }: SparseMatrix, limit?: number): Trace {
  const most = limit ?? values.reduce(
    (most, x) => Number.isFinite(x) ? Math.max(most, Math.abs(x)) : most,
    0,
  );
  const faint = values.reduce(
    (count, x) => x !== 0 && Math.abs(x) < most * FAINT ? count + 1 : count,
    0,
  );
  const valueOf = (e: number): number => values[e];
  return limit === undefined && faint > values.length / 4
    ? {
      ...binned(pattern, valueOf, (x) => Math.round(100 * Math.log10(Math.abs(x))) / 100),
      colorscale: "Viridis",
      colorbar: { title: { text: "log₁₀ |entry|" } },
      customdata: binned(pattern, valueOf, (x) => Number(x.toPrecision(3))).z,
      hovertemplate: "row %{y}, column %{x}: %{customdata}<extra></extra>",
    }
    : {
      ...binned(pattern, valueOf),
      colorscale: [
        [0, "#053061"],
        [0.3, "#2166ac"],
        [0.47, "#92c5de"],
        [0.5, "#ffffff"],
        [0.53, "#f4a582"],
        [0.7, "#b2182b"],
        [1, "#67001f"],
      ],
      zmin: -most || -1,
      zmax: most || 1,
      colorbar: { title: { text: "entry" }, exponentformat: "power" },
    };
}

/** The slider changes only the colour scale, so the entries are stored once. */
function scheduleFigure(schedule: Schedule, title: string): Figure {
  const { pattern, length } = schedule;
  const steps = schedule.entrySteps();
  const top = Math.max(1, length + Number(steps.includes(-1)));
  const scaleUpTo = (step: number): [number, string][] => {
    const edges = spaced(0, step, 9);
    const learned = edges.slice(1).flatMap((edge, k): [number, string][] => {
      const color = (at: number): string => sequential(0.9 * (at - 1) / Math.max(1, length - 1));
      return [[edges[k] / top, color(edges[k] + 1)], [edge / top, color(edge)]];
    });
    return step < top ? [...learned, [step / top, PENDING], [1, PENDING]] : learned;
  };
  const stops = spaced(0, length, MOST_SLIDER_STOPS);
  const trace = {
    ...binned(pattern, (e) => steps[e] < 0 ? top : steps[e] + 1),
    zmin: 0.5,
    zmax: top + 0.5,
    colorscale: scaleUpTo(length),
    colorbar: { title: { text: "step" }, tickvals: spaced(1, length, 6) },
  };
  const slider = {
    active: stops.length - 1,
    currentvalue: { prefix: "Known after step " },
    pad: { t: 50 },
    steps: stops.map((step) => ({
      label: String(step),
      method: "restyle",
      args: [{ colorscale: [scaleUpTo(step)] }],
    })),
  };
  return matrixFigure(pattern, trace, title, { sliders: [slider], height: 600 });
}

/**
 * A spy plot of a pattern, a heat map of a matrix or an ndarray, or the entries of a schedule coloured by the
 * step that learns them. Beyond 120 lines a side, a cell shows its largest entry or its last step.
 * With `limit`, a heat map runs from −limit to limit, so that several can share a scale.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns } from "sparsepeel";
 * assert.ok(JSON.stringify(draw(patterns.grid2d(1000))).length < 100_000);
 * ```
 */
export function draw(
  subject: Pattern | SparseMatrix | ComplexMatrix | DenseLike | Schedule,
  options: { title?: string; limit?: number } = {},
): Figure {
  checkOptions(options, ["title", "limit"]);
  checkNumber("limit", options.limit ?? 1, "above 0", (x) => x > 0 && x < Infinity);
  if (subject instanceof Pattern) {
    return matrixFigure(
      subject,
      spyTrace(subject),
      options.title ?? `Pattern, ${sizeText(subject)}`,
    );
  }
  if (subject instanceof SparseMatrix) {
    const title = options.title ?? `Matrix, ${sizeText(subject.pattern)}`;
    return matrixFigure(subject.pattern, valueTrace(subject, options.limit), title, {
      plot_bgcolor: "#e4e4e4",
    });
  }
  if (subject instanceof ComplexMatrix) {
    const { pattern, real, imag } = subject;
    const moduli = new SparseMatrix(
      pattern,
      real.values.map((value, e) => Math.hypot(value, imag.values[e])),
    );
    return draw(moduli, {
      ...options,
      title: options.title ?? `Moduli of a complex matrix, ${sizeText(pattern)}`,
    });
  }
  if ((subject as DenseLike)?.stride) {
    const matrix = SparseMatrix.fromDense(subject as DenseLike);
    return draw(matrix, { ...options, title: options.title ?? `Array, ${matrix.shape.join("×")}` });
  }
  if (subject instanceof LineSchedule) {
    const rest = subject.complete ? "" : ", and a core is left";
    return scheduleFigure(subject, options.title ?? `Schedule of ${subject.length} steps${rest}`);
  }
  throw new TypeError(
    `Can draw a Pattern, a SparseMatrix or a schedule, or else a ComplexMatrix or a 2-D ndarray, but got ${
      shown(subject)
    }`,
  );
}

/**
 * Spy plots side by side, each under its name.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns } from "sparsepeel";
 * const figure = gallery({ band: patterns.banded(25, 5), arrowhead: patterns.arrowhead(25) });
 * assert.equal(figure.spec.data.length, 2);
 * ```
 */
export function gallery(named: Record<string, Pattern>, options: { title?: string } = {}): Figure {
  checkOptions(options, ["title"]);
  const entries = Object.entries(named);
  const title = { text: options.title, x: 0.02, font: { size: 16 } };
  const annotations: Trace[] = [];
  const layout = {
    title,
    annotations,
    plot_bgcolor: EMPTY,
    width: 40 + 290 * entries.length,
    autosize: entries.length > 2,
    height: 370,
    margin: { l: 10, r: 20, t: 80, b: 60 },
  };
  const data = entries.map(([text, pattern], k) => {
    const suffix = k ? String(k + 1) : "";
    const domain = [(k + 0.2) / entries.length, (k + 1) / entries.length];
    Object.assign(layout, axes(checkPattern(pattern), suffix, domain));
    const x = (domain[0] + domain[1]) / 2;
    annotations.push({
      text,
      x,
      y: 1,
      xref: "paper",
      yref: "paper",
      xanchor: "center",
      yanchor: "bottom",
      showarrow: false,
    });
    return { ...spyTrace(pattern), xaxis: `x${suffix}`, yaxis: `y${suffix}` };
  });
  return new Figure({ data, layout });
}
