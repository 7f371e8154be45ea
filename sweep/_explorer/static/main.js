// Unpack the data, and tie the figure of the scan, the list of bifurcations and the chosen point together.

const MOST_UNGROUPED = 12; // with more bifurcations, those of one type are folded together

async function unpack(text) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length).map((_, i) => characters.charCodeAt(i));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// The place of the point nearest to the scanned values `at`, with each axis on its own scale.
function nearest({ points, directions }, at) {
  const distances = points.map(() => 0);
  for (const { column, log } of directions) {
    const values = points.map((point) => point.at[column]);
    const low = values.reduce((a, b) => Math.min(a, b));
    const high = values.reduce((a, b) => Math.max(a, b));
    const evened = log ? Math.log : Number;
    const wanted = evened(Math.min(Math.max(at[column], low), high));
    const width = evened(high) - evened(low) || 1;
    values.forEach((value, i) => (distances[i] += ((evened(value) - wanted) / width) ** 2));
  }
  return distances.reduce((best, distance, i) => (distance < distances[best] ? i : best), 0);
}

class Explorer {
  zoom = 1; // Plotly keeps the user's zoom while this stays the same

  constructor(data) {
    this.data = data;
    this.details = new Details(data);
  }

  async start() {
    const { data } = this;
    byId("notes").textContent = data.notes.join(" ");
    byId("scan").hidden = data.view === "point";
    if (data.view === "point") return this.details.show(data.points[0]);
    this.view = new VIEWS[data.view](data, (anew) => this.redraw(anew));
    this.listBifurcations();
    await this.goTo(data.home);
    byId("chart").on("plotly_click", ({ points }) => {
      const place = points.find(({ customdata }) => Number.isInteger(customdata))?.customdata;
      if (place !== undefined) this.choose(place);
    });
  }

  goTo(at) {
    const place = nearest(this.data, at);
    this.point = this.data.points[place];
    this.view.reveal(place);
    byId("controls").replaceChildren(...this.view.controls());
    return Promise.all([this.redraw(true), this.details.show(this.point)]);
  }

  choose(place) {
    this.point = this.data.points[place];
    const { x, y } = this.view.cursor(this.point);
    Plotly.restyle("chart", { x: [x], y: [y], visible: true }, byId("chart").data.length - 1);
    this.details.show(this.point);
  }

  redraw(anew) {
    const { colouring } = this.view;
    const { traces, layout } = this.view.figure();
    const cursor = { ...this.view.cursor(this.point), hoverinfo: "skip", showlegend: false };
    if (anew) this.zoom++;
    if (colouring.values) layout.coloraxis = colourAxis(colouring);
    showKey(colouring, this.data.view === "scatter");
    const common = {
      uirevision: this.zoom,
      margin: { l: 60, r: 30, t: 30, b: 45 },
      modebar: { orientation: "v" },
      showlegend: true,
      legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", tracegroupgap: 0 },
      hoverlabel: { bgcolor: "white", bordercolor: "#777", font: { color: "black" }, align: "left" },
    };
    return Plotly.react("chart", [...traces, cursor], { ...layout, ...common }, PLOT_SETTINGS);
  }

  listBifurcations() {
    const all = this.data.bifurcations;
    const button = ({ name, place, at }) => {
      const made = element("button", `${name} at ${place}`);
      made.addEventListener("click", () => this.goTo(at));
      return made;
    };
    const folded = ([name, same]) => {
      if (same.length === 1) return button(same[0]);
      const group = element("details");
      group.append(element("summary", `${name} (${same.length})`), ...same.map(button));
      return group;
    };
    const entries = all.length > MOST_UNGROUPED ? [...groupedBy(all, ({ name }) => name)].map(folded) : all.map(button);
    byId("bifurcations").append(...entries);
    byId("changes").hidden = !all.length;
  }
}

unpack(byId("data").textContent)
  .then((data) => new Explorer(data).start())
  .then(() => (document.body.dataset.state = "ready"))
  .catch((error) => {
    byId("notes").textContent = `The figures could not be drawn: ${error}. They need a browser from 2023 or later.`;
    document.body.dataset.state = "failed";
    console.error(error);
  });
