// The chosen point: its text, its attractors among the equilibria, and its eigenvalues.

const SHAPED = ["periodic", "quasiperiodic", "chaotic", "neutral"];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down", "cross"];
const MOST_SHAPES = 8; // attractors of one point that are integrated

class Details {
  constructor(data) {
    this.data = data;
    this.names = [...data.variables, "time"];
    this.time = data.variables.length; // its place among the names
    this.axes = data.variables.length > 1 ? [0, 1] : [this.time, 0];
    const choose = (which) => (place) => {
      this.axes[which] = place;
      this.drawPortrait();
    };
    byId("axes").append(
      menu("across", this.names, this.axes[0], choose(0)),
      menu("up", data.variables, this.axes[1], choose(1)),
    );
  }

  show(point) {
    const { scanned, program, discrete } = this.data;
    const values = scanned.map((name, j) => `${name} = ${number(point.at[j], 8)}`);
    byId("where").textContent = values.length ? `Point ${point.index}: ${values.join(", ")}` : "The study's one point";
    [byId("equilibria").textContent, byId("attractors").textContent] = point.text;
    this.point = point;
    this.shapes = point.attractors
      .filter((attractor) => SHAPED.includes(attractor.type))
      .map((attractor, i) => ({
        attractor,
        orbit: i < MOST_SHAPES ? shapeOf(program, point.at, attractor, discrete) : null,
      }));
    byId("unshaped").textContent = this.shapes.every(({ orbit }) => orbit)
      ? ""
      : "This page did not retrace every attractor. A dotted box shows the stored extremes of such a one.";
    return Promise.all([this.drawPortrait(), this.drawEigenvalues()]);
  }

  // Both figures give an equilibrium the same marker. It is filled if the equilibrium is stable.
  marker(equilibrium, place) {
    const colours = this.data.colours.series;
    const symbol = SYMBOLS[place % SYMBOLS.length] + (equilibrium.stable ? "" : "-open");
    return { symbol, size: 9, color: colours[place % colours.length], line: { width: 2 * !equilibrium.stable } };
  }

  drawPortrait() {
    const [across, up] = this.axes;
    const end = Math.max(0, ...this.shapes.map(({ orbit }) => orbit?.times.at(-1) ?? 0)) || 1;
    const span = (low, high, i) => (i === this.time ? [0, end] : [low[i], high[i]]);
    const atRest = (state) => ({
      x: across === this.time ? [0, end] : [state[across]],
      y: across === this.time ? [state[up], state[up]] : [state[up]],
      mode: "lines+markers",
      line: { width: 1 },
    });
    const shapes = this.shapes.map(({ attractor, orbit }) => {
      const name = attractor.type + (attractor.invadable ? ", can be invaded" : "");
      const line = { color: this.data.colours[attractor.type], width: attractor.period ? 2 : 0.6 };
      if (orbit) {
        const along = (i) => (i === this.time ? orbit.times : orbit.states.map((state) => state[i]));
        const marker = { color: line.color, size: attractor.period ? 8 : 2 };
        return { name, x: along(across), y: along(up), mode: this.data.discrete ? "markers" : "lines", line, marker };
      }
      const [left, right] = span(attractor.min, attractor.max, across);
      const [bottom, top] = span(attractor.min, attractor.max, up);
      const box = { x: [left, right, right, left, left], y: [bottom, bottom, top, top, bottom] };
      return { name: `${name}: extremes`, ...box, mode: "lines", line: { ...line, width: 1.5, dash: "dot" } };
    });
    const equilibria = this.point.equilibria.map((equilibrium, place) => ({
      name: equilibrium.type,
      ...atRest(equilibrium.state),
      marker: this.marker(equilibrium, place),
      showlegend: false,
    }));
    // An attractor at rest may lie outside the ranges, where no equilibria are listed.
    const rings = this.point.attractors
      .filter((attractor) => attractor.type === "equilibrium" && !attractor.invadable)
      .map((attractor, i) => ({
        name: "attracting equilibrium",
        ...atRest(attractor.min),
        mode: "markers",
        marker: { symbol: "circle-open", size: 19, color: "black" },
        showlegend: i === 0,
      }));
    const axes = { xaxis: axis(this.names[across]), yaxis: axis(this.names[up]) };
    return this.draw("portrait", [...shapes, ...equilibria, ...rings], axes);
  }

  drawEigenvalues() {
    const traces = this.point.equilibria.map((equilibrium, place) => ({
      name: equilibrium.type,
      x: equilibrium.real,
      y: equilibrium.imag,
      mode: "markers",
      marker: this.marker(equilibrium, place),
    }));
    const crossed = { zeroline: true, zerolinecolor: "#999" };
    const xaxis = axis("real part of eigenvalue", { ...crossed, rangemode: "tozero" });
    const circle = { type: "circle", x0: -1, x1: 1, y0: -1, y1: 1, line: { color: "#999", width: 1 } };
    const shapes = this.data.discrete ? [circle] : [];
    return this.draw("eigenvalues", traces, { xaxis, yaxis: axis("imaginary part", crossed), shapes });
  }

  draw(id, traces, axes) {
    const legend = { orientation: "h", x: 0, y: 1, yanchor: "bottom", font: { size: 11 } };
    const layout = {
      ...axes,
      showlegend: true,
      legend,
      margin: { l: 55, r: 28, t: 70, b: 45 },
      modebar: { orientation: "v" },
      hoverlabel: { namelength: -1 },
    };
    return Plotly.react(id, traces, layout, PLOT_SETTINGS);
  }
}
