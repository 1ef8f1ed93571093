import {
  checkArray,
  checkChoice,
  checkOptions,
  shown,
  type Vector,
  warnOfUnknown,
} from "../base/validate.ts";
import { clamped, edgeMarks, edgesOf, type Points } from "./edges.ts";
import { Figure } from "./figure.ts";
import { METHOD_COLORS, OTHER_COLORS } from "./palette.ts";

/** One curve of a chart. */
export interface Series<V = readonly number[]> {
  /** Its label. An empty one stays out of the legend. */
  name: string;
  /** The parameters. */
  x: V;
  /** The values. NaN leaves a gap. Infinity, and 0 on a logarithmic axis, are marked at the edge. */
  y: V;
  /** The lower edge of a band around the values. */
  low?: V;
  /** The upper edge of that band. */
  high?: V;
  /** The method whose colour it takes. By default, the one that its name starts with, unless that is taken. */
  method?: string;
  /** "line", the default, joins markers. "theory" is dashed. "points" turns the band into bars. */
  style?: "line" | "theory" | "points";
}

/** The labels and scales of a chart. */
export interface ChartOptions {
  /** The title. */
  title?: string;
  /** The label of the horizontal axis. */
  x?: string;
  /** The label of the vertical axis. */
  y?: string;
  /** The axes that are logarithmic. */
  log?: "x" | "y" | "xy";
}

type Curve = Series & Points;

const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x"];
const DASHES = ["dash", "dot", "dashdot", "longdash"];

/** Below so many decades, the powers of ten are too few ticks. */
const FEW_DECADES = 2.5;
/** Plotly puts about so many ticks on an axis, at the most. */
const MOST_TICKS = 8;

/** The distance of ticks on an axis of integers, where Plotly's own would be a fraction. */
export function wholeTicks(span: number): number | undefined {
  return span <= 1.5 * MOST_TICKS ? 1 : undefined;
}

function axis(text: string | undefined, isLog: boolean, values: number[]): Record<string, unknown> {
  const other: unknown = values.find((value) => value !== null && typeof value !== "number");
  // Plotly tells names, dates and numbers in strings apart by itself.
  if (other !== undefined) return { ...axis(text, false, []), type: undefined, dtick: undefined };
  const seen = values.filter((value) => value > 0 && value < Infinity);
  const decades = Math.log10(seen.reduce((a, b) => Math.max(a, b), 0)) -
    Math.log10(seen.reduce((a, b) => Math.min(a, b), Infinity));
  const finite = values.filter(Number.isFinite);
  const isWhole = finite.every(Number.isInteger);
  const span = finite.reduce((a, b) => Math.max(a, b), -Infinity) -
    finite.reduce((a, b) => Math.min(a, b), Infinity);
  return {
    title: { text, standoff: 10 },
    type: isLog ? "log" : "linear",
    // Plotly's own ticks between the powers of ten are bare digits, which mislead.
    ...isLog && decades < FEW_DECADES
      ? {
        tickvals: ticksFor(seen, decades).filter((tick) => !isWhole || Number.isInteger(tick)),
        tickformat: "~g",
      }
      : {
        dtick: isLog ? Math.ceil(decades / MOST_TICKS) : isWhole ? wholeTicks(span) : undefined,
        exponentformat: "power",
      },
    gridcolor: "#e8e8e8",
    linecolor: "#444",
    showline: true,
    zeroline: false,
    ticks: "outside",
    automargin: true,
  };
}

function ticksFor(values: number[], decades: number): number[] {
  const first = Math.floor(Math.log10(values[0] ?? 1)) - 3;
  const digits = decades < 1 ? [1, 1.5, 2, 3, 4, 5, 7] : [1, 2, 5];
  return Array.from({ length: 8 }, (_, k) => digits.map((d) => Number(`${d}e${first + k}`))).flat();
}

/** The keys of a series, and that of a measure from `trials`. */
const KEYS = ["name", "x", "y", "low", "high", "method", "style", "samples"];

/** A curve with plain arrays, which JSON keeps. A band can be filled only from left to right. */
function checked(series: Series<Vector>): Curve {
  const given = Array.from(checkArray(`x of ${series.name}`, series.x));
  warnOfUnknown(`the series ${shown(series.name)}`, series, KEYS);
  const { y, low, high, samples } = series as Series<Vector> & Pick<Curve, "samples">;
  const order = [...given.keys()];
  if (low && high) order.sort((a, b) => given[a] - given[b] || 0);
  const along = <T>(values: ArrayLike<T> | Vector): T[] => {
    const all = checkArray(`The values of ${series.name}`, values as ArrayLike<T>, given.length);
    return order.map((k) => all[k]);
  };
  const own = samples?.length === given.length ? along<number[]>(samples) : undefined;
  return {
    ...series,
    x: along(given),
    y: along(y),
    low: low && along(low),
    high: high && along(high),
    samples: own,
  };
}

function tracesOf(
  series: Curve,
  color: string,
  dash: string,
  k: number,
): Record<string, unknown>[] {
  const { name, x, y, low, high, style = "line", hovertemplate } = series;

  checkChoice("style", style, ["line", "theory", "points"]);
  const shared = { type: "scatter", x, legendgroup: String(k), showlegend: name !== "" };
  const symbol = SYMBOLS[k % SYMBOLS.length];
  // Open markers of several sizes stay visible where they coincide.
  const marker = style === "points" && !low
    ? { color, size: 15 - 2 * (k % 4), symbol: `${symbol}-open`, line: { width: 2 } }
    : { color, size: 7, symbol };
  if (style === "points") {
    const bars = low && high && {
      array: high.map((value, i) => value - y[i]),
      arrayminus: low.map((value, i) => y[i] - value),
      color,
      thickness: 1,
      width: 2,
    };
    return [{ ...shared, name, y, hovertemplate, mode: "markers", marker, error_y: bars }];
  }
  const edge = {
    ...shared,
    mode: "lines",
    line: { width: 0 },
    showlegend: false,
    hoverinfo: "skip",
  };
  const band = low && high
    ? [{ ...edge, y: low }, { ...edge, y: high, fill: "tonexty", fillcolor: `${color}30` }]
    : [];
  const curve = style === "theory"
    ? { mode: "lines", line: { color, width: 1.5, dash } }
    : { mode: x.length > 40 ? "lines" : "lines+markers", line: { color, width: 2 }, marker };
  return [...band, { ...shared, name, y, hovertemplate, ...curve }];
}

/**
 * Curves, with bands where they have them. Each method has one colour-blind-safe colour in every
 * chart, and theory is dashed.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * const figure = chart([{ name: "auto", x: [1, 10], y: [3, 30] }], { x: "n", log: "xy" });
 * assert.equal(figure.spec.data.length, 1);
 * ```
 */
export function chart(curves: readonly Series<Vector>[], options: ChartOptions = {}): Figure {
  checkOptions(options, ["title", "x", "y", "log"]);
  const log = checkChoice("log", options.log, [undefined, "x", "y", "xy"]) ?? "";
  const given = curves.map(checked), edges = edgesOf(given, log.includes("y"));
  const series = given.map((one) => clamped(one, edges));
  const [taken, dashes] = [new Set<string>(), new Map<string, number>()];
  const data = series.flatMap((one, k) => {
    if (one.method !== undefined) checkChoice("method", one.method, [...METHOD_COLORS.keys()]);
    let color = METHOD_COLORS.get(one.method ?? String(one.name).split(/[ ,:]/)[0]);
    if (one.style === "theory") {
      color ??= "#222222";
      dashes.set(color, (dashes.get(color) ?? -1) + 1);
    } else {
      if (!color || taken.has(color) && !one.method) {
        color = OTHER_COLORS.find((other) => !taken.has(other)) ??
          OTHER_COLORS[k % OTHER_COLORS.length];
      }
      taken.add(color);
    }
    const dash = DASHES[(dashes.get(color) ?? 0) % DASHES.length];
    return [...tracesOf(one, color, dash, k), ...edgeMarks(given[k], edges, color, k)];
  });
  return new Figure({
    data,
    layout: {
      title: { text: options.title, x: 0.02, font: { size: 16 } },
      xaxis: axis(options.x, log.includes("x"), series.flatMap(({ x }) => [...x])),
      yaxis: axis(options.y, log.includes("y"), series.flatMap(({ y }) => [...y])),
      showlegend: true,
      // Below the plot, the legend takes none of its width.
      legend: { tracegroupgap: 2, orientation: "h", yref: "container", y: 0, yanchor: "bottom" },
      width: 820,
      height: 500,
      autosize: true,
    },
  });
}
