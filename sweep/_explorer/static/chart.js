// The figure of the scan: a diagram along a line, a map of a grid, or scattered points.
// A view gives its `controls`, its `figure`, and the `cursor` that marks the chosen point.

const MARKERS = {
  ...{ fold: "triangle-down", hopf: "circle", branch_point: "square", period_doubling: "diamond" },
  ...{ cycle_fold: "triangle-up", torus: "pentagon", homoclinic: "star", cusp: "cross" },
  ...{ bogdanov_takens: "hexagon", bautin: "diamond-tall", unidentified: "x", cycle_branch_point: "triangle-right" },
  ...{ fold_hopf: "triangle-left", double_hopf: "octagon", cycle_cusp: "star-triangle-up", resonance_1_1: "hexagon2" },
  ...{ resonance_1_2: "star-diamond", resonance_1_3: "hexagram", resonance_1_4: "star-square" },
};
const DASHES = {
  ...{ hopf: "solid", fold: "9px,4px", branch_point: "2px,3px", homoclinic: "10px,3px,2px,3px" },
  ...{ period_doubling: "5px,2px", cycle_fold: "10px,3px,2px,3px,2px,3px", torus: "18px,4px" },
};
const CURSOR_COLOUR = "#E0007A";

const scanAxis = ({ name, log }, more) => axis(name, { type: log ? "log" : "linear", ...more });
const edgeToEdge = ({ edges, log }) => ({ range: [edges[0], edges.at(-1)].map(log ? Math.log10 : Number) });

function groupedBy(items, key) {
  const groups = new Map();
  for (const item of items) {
    if (!groups.has(key(item))) groups.set(key(item), []);
    groups.get(key(item)).push(item);
  }
  return groups;
}

function markerTraces(bifurcations, x, y) {
  return [...groupedBy(bifurcations, ({ name }) => name)].map(([name, same]) => ({
    ...{ name, x: same.map(x), y: same.map(y), mode: "markers", hoverinfo: "skip" },
    marker: {
      symbol: MARKERS[same[0].type] ?? "octagon",
      size: same.length > 10 ? 6 : 11,
      color: same[0].refined ? "#F0E442" : "white",
      line: { color: "black", width: 1 },
    },
  }));
}

class View {
  constructor(data, redraw) {
    this.data = data;
    this.redraw = redraw;
    this.colouring = data.colourings[0];
  }

  // A menu whose choice `apply` takes. The zoom is kept unless `anew`.
  choice(label, options, chosen, apply, anew = false) {
    return menu(label, options, chosen, (place) => {
      apply(place);
      this.redraw(anew);
    });
  }

  colourChoice() {
    const all = this.data.colourings;
    const names = all.map(({ name }) => name);
    return this.choice("colour", names, all.indexOf(this.colouring), (place) => (this.colouring = all[place]));
  }

  hoverText(place, directions, more = []) {
    const { name, values } = this.colouring;
    const where = directions.map(({ name, column }) => `${name} = ${number(this.data.points[place].at[column])}`);
    const value = values && values[place] !== null ? `${name}: ${number(values[place], 4)}` : "";
    const outcomes = classAt(this.colouring, place).label.split("\n");
    return [where.join(", "), value, ...outcomes, ...more].filter(Boolean).map(escaped).join("<br>");
  }

  // Bring the point at this place into view.
  reveal() {}

  cursor({ at }) {
    const [x, y] = this.plane.map(({ column }) => [at[column]]);
    const marker = { symbol: "circle-open", size: 16, color: CURSOR_COLOUR, line: { width: 3 } };
    return { x, y, mode: "markers", marker };
  }
}

class LineView extends View {
  variable = 0;
  log = 0;

  controls() {
    return [
      this.choice("variable", this.data.variables, this.variable, (place) => (this.variable = place), true),
      this.choice("scale", ["linear", "logarithmic"], this.log, (place) => (this.log = place), true),
      this.colourChoice(),
    ];
  }

  figure() {
    const { data, variable } = this;
    const [along] = data.directions;
    const named = new Set();
    const layers = data.diagram[variable].map(({ name, colour, dash, x, y }) => {
      const look = dash
        ? { mode: "lines", line: { color: colour, dash, width: dash === "solid" ? 2.5 : 1.3 } }
        : { mode: "markers", type: dotType(x.length), marker: { color: colour, size: x.length > 500 ? 2.5 : 5 } };
      const showlegend = !named.has(name);
      named.add(name);
      return { name, legendgroup: name, showlegend, x, y, hoverinfo: "skip", ...look };
    });
    const marks = markerTraces(data.bifurcations, ({ at }) => at[along.column], ({ heights }) => heights[variable]);
    const places = [...data.points.keys()];
    const hoverText = (place) => this.hoverText(place, [along], this.extents(data.points[place]));
    // An unseen line through every point answers the mouse at any height.
    const listener = {
      ...{ x: along.values, y: places.map(() => 0.9), yaxis: "y3", mode: "lines", line: { color: CLEAR } },
      ...{ customdata: places, text: places.map(hoverText), hoverinfo: "text", showlegend: false },
    };
    const strip = cellTraces(this.colouring, [places], along.edges, [0, 1], hoverText);
    const hidden = { range: [0, 1], fixedrange: true, visible: false };
    const layout = {
      xaxis: scanAxis(along, { anchor: "y2", ...edgeToEdge(along) }),
      yaxis: axis(data.variables[variable], { domain: [0.08, 1], type: this.log ? "log" : "linear" }),
      yaxis2: { ...hidden, domain: [0, 0.055] },
      yaxis3: { ...hidden, overlaying: "y" },
      hovermode: "x",
      hoverdistance: -1,
    };
    return { traces: [...layers, ...marks, listener, ...strip.map((trace) => ({ ...trace, yaxis: "y2" }))], layout };
  }

  extents({ attractors }) {
    const i = this.variable;
    return attractors
      .filter(({ invadable, min }) => !invadable && min[i] !== null)
      .slice(0, 6)
      .map(({ type, min, max }) => `${type}: ${this.data.variables[i]} = ${extent(min[i], max[i])}`);
  }

  cursor({ at }) {
    const x = at[this.data.directions[0].column];
    return { x: [x, x], y: [0, 1], yaxis: "y3", mode: "lines", line: { color: CURSOR_COLOUR, width: 1.5 } };
  }
}

// The first two axes of a grid span the map, and a menu holds each further one.
class GridView extends View {
  plane = this.data.directions.slice(0, 2);
  strides = this.data.directions.map((_, j, all) => all.slice(j + 1).reduce((n, { values }) => n * values.length, 1));
  held = this.data.directions.map(() => 0);

  controls() {
    const further = this.data.directions.map(({ name, values }, j) =>
      this.choice(name, values.map((value) => number(value)), this.held[j], (place) => (this.held[j] = place)),
    );
    return [this.colourChoice(), ...further.slice(2)];
  }

  reveal(place) {
    this.held = this.data.directions.map(({ values }, j) => Math.floor(place / this.strides[j]) % values.length);
  }

  inSlice(at) {
    return this.data.directions.every(({ column, values }, j) => j < 2 || at[column] === values[this.held[j]]);
  }

  figure() {
    const { data, strides } = this;
    const [across, up] = this.plane;
    const corner = this.held.reduce((sum, place, j) => (j < 2 ? 0 : sum + place * strides[j]), 0);
    const rows = up.values.map((_, j) => across.values.map((_, i) => corner + i * strides[0] + j * strides[1]));
    const hoverText = (place) => this.hoverText(place, this.plane);
    const cells = cellTraces(this.colouring, rows, across.edges, up.edges, hoverText);
    const curves = data.curves.flatMap(({ name, type, x, y, faint, minor }) => {
      const curve = { x, y, mode: "lines", hoverinfo: "skip", legendgroup: name, visible: minor ? "legendonly" : true };
      const line = { color: "black", width: faint ? 0.8 : 1.3, dash: DASHES[type] ?? "2px,2px,2px,6px" };
      const halo = { ...curve, line: { color: "white", width: 3 }, showlegend: false };
      return faint ? [{ ...curve, line, name, opacity: 0.5 }] : [halo, { ...curve, line, name }];
    });
    const onCurves = new Set(data.curves.map(({ type }) => type));
    const apart = ({ type, refined }) => !(refined && onCurves.has(type));
    const marked = data.bifurcations.filter(apart).filter(({ at }) => this.inSlice(at));
    const marks = markerTraces(marked, ({ at }) => at[across.column], ({ at }) => at[up.column]);
    const [xaxis, yaxis] = this.plane.map((direction) => scanAxis(direction, edgeToEdge(direction)));
    return { traces: [...cells, ...curves, ...marks], layout: { xaxis, yaxis, hovermode: "closest" } };
  }

  cursor(point) {
    return { ...super.cursor(point), visible: this.inSlice(point.at) };
  }
}

class ScatterView extends View {
  plane = this.data.directions.slice(0, 2);

  controls() {
    const all = this.data.directions;
    const names = all.map(({ name }) => name);
    const sides = ["across", "up"].map((label, j) =>
      this.choice(label, names, all.indexOf(this.plane[j]), (place) => (this.plane[j] = all[place]), true),
    );
    return [this.colourChoice(), ...sides];
  }

  figure() {
    const [x, y] = this.plane.map(({ column }) => this.data.points.map(({ at }) => at[column]));
    const [xaxis, yaxis] = this.plane.map((direction) => scanAxis(direction));
    const traces = dotTraces(this.colouring, x, y, (place) => this.hoverText(place, this.plane));
    return { traces, layout: { xaxis, yaxis, hovermode: "closest" } };
  }

  // Dots drawn by WebGL would cover a cursor that is not.
  cursor(point) {
    return { ...super.cursor(point), type: dotType(this.data.points.length) };
  }
}

const VIEWS = { line: LineView, grid: GridView, scatter: ScatterView };
