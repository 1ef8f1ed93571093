// What runs in a page to draw a figure. It is text, because it never runs here.

/** `fitted(figure, width)`: the figure at that width, with its title broken into lines that fit. */
export const FITTED = `const fitted = ({ data, layout, config }, width) => {
  const { title, margin } = layout, size = title?.font?.size ?? 18;
  const pen = document.createElement("canvas").getContext("2d");
  pen.font = size + "px " + layout.font?.family;
  const fits = (line) => pen.measureText(line.replace(/&#(\\d+);/g, (_, code) => String.fromCharCode(code))).width < 0.95 * width;
  const lines = [];
  for (const paragraph of String(title?.text ?? "").split("<br>")) {
    paragraph.split(" ").forEach((word, k) => {
      if (k > 0 && fits(lines.at(-1) + " " + word)) lines[lines.length - 1] += " " + word;
      else lines.push(word);
    });
  }
  const room = 1.3 * size * (lines.length - 1);
  const broken = room && {
    title: { ...title, text: lines.join("<br>"), y: 1, yanchor: "top", pad: { t: 28 } },
    margin: { ...margin, t: (margin?.t ?? 60) + room },
    height: layout.height + room,
  };
  return { data, config, layout: { ...layout, ...broken, width, autosize: false } };
};`;

/** `follow(place, figure)`: draws it in an element, and again when the element's width changes. A figure with a width is never wider. */
export const FOLLOW = `${FITTED}
const follow = (place, figure) => {
  let drawn;
  const draw = () => {
    const width = Math.min(place.clientWidth || drawn || 700, figure.layout.width ?? Infinity);
    if (width !== drawn) Plotly.react(place, fitted(structuredClone(figure), drawn = width));
  };
  draw();
  new ResizeObserver(() => requestAnimationFrame(draw)).observe(place);
};`;
