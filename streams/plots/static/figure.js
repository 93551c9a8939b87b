// Translates a panel of charts.py into Plotly's traces and layout.

const IS_TOUCH_SCREEN = matchMedia("(pointer: coarse)").matches;

// Without its mode bar, Plotly has no link or button that leads to its makers' servers.
const PLOTLY_CONFIG = {
  displayModeBar: false,
  showSendToCloud: false,
  showTips: false,
  showAxisRangeEntryBoxes: false,
  typesetMath: false,
  // Plotly counts a tap twice if it may not drag, and would take it for a double click.
  doubleClick: IS_TOUCH_SCREEN ? false : "autosize",
};

// Plotly reads some tags and entities in any text. It fills in %{...} only in templates, names
// and titles, so text from the data goes into none of those.
function escaped(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

// Returns the lines of plain text that describe one point.
function pointLines(panel, series, row) {
  const [x, error] = [series.x[row], series.error?.[row]];
  const place = panel.x_title === null ? `${secondsText(x)} UTC` : `${panel.x_title}: ${x}`;
  const spread = error ? ` ± ${Number(error.toPrecision(3))}` : "";
  const value = `${series.y[row]}${spread} ${panel.unit}`;
  return [series.name, series.notes?.[row], series.style !== "bars" && place, value].filter(Boolean);
}

function valueTrace(panel, series, x) {
  const { y, colour, style } = series;
  const hover = {
    hoverinfo: "text",
    hovertext: y.map((_, row) => pointLines(panel, series, row).map(escaped).join("<br>")),
  };
  if (style === "bars") {
    const labels = { x: y, y: series.notes.map(escaped) };
    return { ...hover, ...labels, type: "bar", orientation: "h", marker: { color: colour } };
  }
  const emphasis = ["x", "star"].includes(series.symbol) ? 3 : 0;
  const size = (y.length > 200 ? 3.5 : y.length > 30 ? 5 : 7) + emphasis;
  const trace = {
    ...hover,
    x,
    y,
    mode: { points: "markers", joined: "lines+markers", line: "lines" }[style],
    line: { color: colour, width: 1.5 },
    marker: { color: series.shades ?? colour, symbol: series.symbol, size, line: { width: 0 } },
  };
  if (series.labelled) {
    // The label of a point in the right half goes to its left, so that none leaves the panel.
    const side = (at, row) =>
      `${row % 2 ? "bottom" : "top"} ${2 * at > series.x[0] + series.x.at(-1) ? "left" : "right"}`;
    const labels = { text: series.notes.map(escaped), textposition: series.x.map(side) };
    Object.assign(trace, labels, { mode: "markers+text", textfont: { size: 9, color: colour } });
  }
  if (series.shades) trace.marker.coloraxis = "coloraxis";
  if (series.error && style !== "line") {
    trace.error_y = { array: series.error, color: colour, thickness: 1, width: 0 };
  }
  return trace;
}

function bandTrace({ y, error, colour }, x) {
  const edge = (sign) => y.map((value, row) => (value === null ? null : value + sign * error[row]));
  return {
    x: [...x, ...[...x].reverse()],
    y: [...edge(1), ...edge(-1).reverse()],
    mode: "none",
    fill: "toself",
    fillcolor: colour,
    opacity: 0.15,
    hoverinfo: "skip",
  };
}

// The bands come first, to lie underneath. The other traces are in the order of `shown`.
function tracesOf(panel, shown) {
  const xs = shown.map(({ x }) => (panel.x_title === null ? x.map(timeText) : x));
  const hasBand = (series) => series.style === "line" && series.error;
  return [
    ...shown.flatMap((series, place) => (hasBand(series) ? [bandTrace(series, xs[place])] : [])),
    ...shown.map((series, place) => valueTrace(panel, series, xs[place])),
  ];
}

function axisOf(title, more) {
  const look = { gridcolor: "#e8ebee", linecolor: "#777", zeroline: false, automargin: true };
  return { ...look, title: { text: title, standoff: 6 }, ...more };
}

// `span` and `mark` are times. `ranges` has the other axes that the reader has zoomed.
function layoutOf(panel, { span, mark, ranges, width, height }) {
  const timed = panel.x_title === null;
  const include = panel.limit === null ? panel.includes : [...panel.includes, panel.limit];
  const values = axisOf(panel.unit, { exponentformat: "none", autorangeoptions: { include } });
  const time = () => axisOf("", { type: "date", range: span.map(timeText), tickangle: 0 });
  const [xaxis, yaxis] = panel.series.some(({ style }) => style === "bars")
    ? [values, axisOf("", { type: "category" })]
    : [timed ? time() : axisOf(panel.x_title), values];
  xaxis.nticks = Math.round(width / 70);
  const layout = {
    width,
    height,
    xaxis,
    yaxis,
    margin: { l: 62, r: 22, t: 16, b: 40 },
    font: { family: "system-ui, sans-serif", size: 11, color: "#1c2127" },
    showlegend: false,
    hovermode: "closest",
    hoverdistance: 40,
    hoverlabel: { bgcolor: "white", align: "left", font: { color: "#1c2127" } },
    // On a touch screen, a drag must still scroll the page.
    dragmode: IS_TOUCH_SCREEN ? false : "zoom",
    shapes: [],
    annotations: [],
  };
  for (const [name, range] of Object.entries(ranges)) layout[name].range = [...range];
  if (panel.limit !== null) {
    const line = { color: "#777", width: 1, dash: "dash" };
    const ends = { x0: 0, x1: 1, y0: panel.limit, y1: panel.limit };
    layout.shapes.push({ name: "limit", type: "line", xref: "paper", ...ends, line });
  }
  if (timed && mark !== null && span[0] <= mark && mark <= span[1]) {
    const [x, color] = [timeText(mark), "#a52a0c"];
    const ends = { x0: x, x1: x, y0: 0, y1: 1 };
    const line = { color, width: 1.5, dash: "dot" };
    layout.shapes.push({ name: "alert", type: "line", yref: "paper", ...ends, line });
    const above = { x, y: 1, yref: "paper", yanchor: "bottom", showarrow: false };
    layout.annotations.push({ ...above, text: "alert", font: { color } });
  }
  if (panel.shading) {
    const [text, cmin, cmax] = panel.shading;
    const colorbar = { title: { text, side: "right" }, thickness: 10, outlinewidth: 0 };
    layout.coloraxis = { cmin, cmax, colorscale: "Viridis", colorbar };
  }
  return layout;
}
