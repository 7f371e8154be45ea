// Small helpers. A user's text enters the page only through textContent or `escaped`.

const byId = (id) => document.getElementById(id);

function element(tag, text = "") {
  const made = document.createElement(tag);
  made.textContent = text;
  return made;
}

// Plotly reads a few HTML tags in its labels.
const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

const number = (value, digits = 6) => (value === null ? "-" : String(Number(Number(value).toPrecision(digits))));

const extent = (low, high) => (low === high ? number(low) : `${number(low)} to ${number(high)}`);

// A labelled menu. `changed` gets the place of the chosen option.
function menu(label, options, chosen, changed) {
  const select = element("select");
  select.append(...options.map((option) => element("option", option)));
  select.selectedIndex = chosen;
  select.addEventListener("change", () => changed(select.selectedIndex));
  const labelled = element("label", label);
  labelled.append(select);
  return labelled;
}

const axis = (title, more = {}) => ({
  title: { text: escaped(title), standoff: 6 },
  automargin: true,
  showline: true,
  showgrid: false,
  zeroline: false,
  ticks: "outside",
  exponentformat: "e",
  minorloglabels: "complete",
  ...more,
});

// The buttons are listed, so that none that uploads a figure can appear.
const PLOT_SETTINGS = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
  doubleClick: "reset",
};
