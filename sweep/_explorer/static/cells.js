// Points coloured as cells or as dots, and the key to the colours. `colouring` is as colourings.py makes it.

const CLEAR = "rgba(0,0,0,0)";
const HATCHES = ["/", "\\"];
const MOST_SVG_DOTS = 5000; // more are drawn by WebGL, where the browser has it

let hasWebGL;
function dotType(count) {
  if (count <= MOST_SVG_DOTS) return "scatter";
  hasWebGL ??= Boolean(document.createElement("canvas").getContext("webgl"));
  return hasWebGL ? "scattergl" : "scatter";
}

const classAt = (colouring, point) => colouring.classes[colouring.classOf[point]];

// A point's place on the colour scale, or null if it has no value.
function level({ values, scale }, point) {
  if (values[point] === null) return null;
  const value = Math.max(Number(values[point]), scale.low);
  return scale.log ? Math.log10(value) : value;
}

function colourAxis({ name, scale }) {
  const [cmin, cmax] = [scale.low, scale.high].map(scale.log ? Math.log10 : Number);
  const colorbar = { title: { text: escaped(name), side: "right" }, thickness: 14, exponentformat: "e" };
  if (scale.log) {
    colorbar.tickvals = [0, 1, 2, 3, 4].map((i) => cmin + ((cmax - cmin) * i) / 4);
    colorbar.ticktext = colorbar.tickvals.map((power) => number(10 ** power, 3));
  }
  return { cmin, cmax, colorscale: scale.colours, colorbar };
}

// `rows` holds the place of each cell's point, and `x` and `y` are the cells' edges.
function cellTraces(colouring, rows, x, y, hoverText) {
  const each = (value) => rows.map((row) => row.map(value));
  const count = colouring.classes.length;
  const colorscale = colouring.classes.flatMap(({ colour }, i) => [i, i + 1].map((k) => [k / count, colour ?? CLEAR]));
  const classes = {
    ...{ type: "heatmap", x, y, z: each((point) => colouring.classOf[point]) },
    ...{ colorscale, zmin: -0.5, zmax: count - 0.5, showscale: false },
    ...{ customdata: rows, text: each(hoverText), hoverinfo: "text" },
  };
  const stripes = HATCHES.flatMap((_, layer) => stripeTraces(colouring, rows, x, y, layer));
  if (!colouring.values) return [classes, ...stripes];
  const z = each((point) => level(colouring, point));
  return [{ type: "heatmap", x, y, z, coloraxis: "coloraxis", hoverinfo: "skip" }, classes, ...stripes];
}

// One trace for each colour of stripes, with a rectangle for each run of cells.
function stripeTraces(colouring, rows, x, y, layer) {
  const outlines = new Map();
  rows.forEach((row, j) => {
    const colours = row.map((point) => classAt(colouring, point).stripes[layer]);
    let first = 0;
    colours.forEach((colour, i) => {
      if (colour !== colours[i - 1]) first = i;
      if (!colour || colour === colours[i + 1]) return;
      if (!outlines.has(colour)) outlines.set(colour, { x: [], y: [] });
      outlines.get(colour).x.push(x[first], x[i + 1], x[i + 1], x[first], null);
      outlines.get(colour).y.push(y[j], y[j], y[j + 1], y[j + 1], null);
    });
  });
  const solidity = colouring.values ? 0.12 : 0.4;
  return [...outlines].map(([fgcolor, outline]) => ({
    ...{ ...outline, mode: "none", fill: "toself", fillcolor: CLEAR, hoverinfo: "skip", showlegend: false },
    fillpattern: { shape: HATCHES[layer], fgcolor, bgcolor: CLEAR, size: 8, solidity },
  }));
}

// A dot's rim stands in for stripes.
function dotTraces(colouring, x, y, hoverText) {
  const size = Math.min(Math.max(330 / Math.sqrt(x.length), 4), 14);
  return colouring.classes.map(({ colour, stripes }, place) => {
    const points = [...x.keys()].filter((point) => colouring.classOf[point] === place);
    const levels = () => ({ color: points.map((point) => level(colouring, point)), coloraxis: "coloraxis" });
    const outline = { color: "#777", width: x.length > MOST_SVG_DOTS ? 0 : size / 20 };
    const line = stripes.length ? { color: stripes[0], width: size / 5 } : outline;
    return {
      ...{ type: dotType(x.length), mode: "markers", x: points.map((i) => x[i]), y: points.map((i) => y[i]) },
      ...{ customdata: points, text: points.map(hoverText), hoverinfo: "text", showlegend: false },
      marker: { size, line, ...(colour ? { color: colour } : levels()) },
    };
  });
}

function showKey(colouring, asDots) {
  const entries = colouring.classes
    .filter(({ label }) => label)
    .map(({ label, colour, stripes }) => {
      const swatch = element("span");
      const band = (stripe, i) => `repeating-linear-gradient(${i ? 45 : 135}deg, ${stripe} 0 2px, ${CLEAR} 2px 6px)`;
      swatch.style.background = [...(asDots ? [] : stripes.map(band)), colour ?? "white"].join(", ");
      swatch.classList.toggle("dot", asDots);
      if (asDots && stripes.length) swatch.style.border = `3px solid ${stripes[0]}`;
      const entry = element("li", label);
      entry.prepend(swatch);
      return entry;
    });
  byId("classes").replaceChildren(...entries);
}
