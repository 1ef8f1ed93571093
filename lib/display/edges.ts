// Values that an axis has no place for: infinity, and zero on a logarithmic one. They are drawn just
// beyond all the others, and marked, since a blow-up or an exact answer is often the whole finding.

/** The part of a series that this file reads. */
export interface Points {
  x: readonly number[];
  y: readonly number[];
  low?: readonly number[];
  high?: readonly number[];
  /** All the values behind each point. */
  samples?: number[][];
  /** For each point, what hovering shows in place of its position. */
  hovertemplate?: string[];
}

/** Where such values are drawn, and which value belongs at the floor. */
export interface Edges {
  floor: number;
  ceiling: number;
  lowest: number;
}

/** The edges lie this share of the data's range beyond it. */
const GAP = 0.15;

export function edgesOf(series: Points[], isLog: boolean): Edges {
  const all = series.flatMap(({ y, low = [], high = [] }) => [...y, ...low, ...high])
    .map((value) => isLog ? Math.log10(value) : value).filter(Number.isFinite);
  const [least, most] = [Math.min, Math.max].map((pick) =>
    all.reduce((a, b) => pick(a, b), all[0] ?? 0)
  );
  const gap = GAP * (most - least) || 1;
  const [floor, ceiling] = [least - gap, most + gap].map((edge) =>
    isLog ? 10 ** Math.max(-307, Math.min(308, edge)) : edge
  );
  return { floor, ceiling, lowest: isLog ? 0 : -Infinity };
}

const signOf = (value: number): string => value === 0 ? "0" : value > 0 ? "∞" : "−∞";

/** The series with those values at the edges. */
export function clamped<T extends Points>(series: T, { floor, ceiling, lowest }: Edges): T {
  const place = (value: number): number =>
    value === Infinity ? ceiling : value === lowest ? floor : value;
  const { y, low, high } = series;
  const isMoved = (value: number): boolean => !Object.is(place(value), value);
  const hovertemplate = y.some(isMoved)
    ? y.map((value) => `(%{x}, ${isMoved(value) ? signOf(value) : "%{y}"})`)
    : undefined;
  return {
    ...series,
    y: y.map(place),
    low: low?.map(place),
    high: high?.map(place),
    hovertemplate,
  };
}

/** An arrowhead and a sign at the edge, wherever the curve or its band lies there, or any trial has blown up. */
export function edgeMarks(
  { x, y, low, high, samples }: Points,
  { floor, ceiling, lowest }: Edges,
  color: string,
  group: number,
): Record<string, unknown>[] {
  return [lowest, Infinity].flatMap((value) => {
    const isTop = value > 0;
    const at = [...x.keys()].filter((k) =>
      [y[k], low?.[k], high?.[k], ...isTop && samples?.[k] || []].includes(value)
    );
    const label = (k: number): string => {
      const count = samples?.[k].filter((sample) => sample === value).length;
      return signOf(value) +
        (count && count < samples![k].length ? ` in ${count} of ${samples![k].length}` : "");
    };
    return at.length === 0 ? [] : {
      type: "scatter",
      mode: "markers+text",
      x: at.map((k) => x[k]),
      y: at.map(() => isTop ? ceiling : floor),
      text: at.map(label),
      textposition: isTop ? "top center" : "bottom center",
      textfont: { color },
      marker: { color, size: 13, symbol: isTop ? "triangle-up-open" : "triangle-down-open" },
      hoverinfo: "x+text",
      cliponaxis: false,
      legendgroup: String(group),
      showlegend: false,
    };
  });
}
