// One panel of a chart. It is drawn only while it is on or near the screen.

const NEAR_SCREEN = { rootMargin: "200px" };

class PanelView {
  constructor(chart) {
    this.chart = chart;
    this.axis = chart.axis;
    this.title = element("h4");
    this.plot = element("div", { className: "axes", tabIndex: 0, role: "group" });
    this.legend = element("div", { className: "switches" });
    this.note = element("p", { className: "note" });
    this.readout = element("p", { className: "readout", ariaLive: "polite" });
    const parts = [this.title, this.plot, this.legend, this.note, this.readout];
    this.element = element("div", { className: "panel" }, ...parts);
    this.ranges = {};
    this.shown = [];
    this.plot.addEventListener("keydown", (event) => this.onKey(event));
    this.plot.addEventListener("blur", () => this.readout.replaceChildren());
    this.plot.addEventListener("pointerdown", () => this.hold());
    this.observers = [
      new IntersectionObserver((changes) => {
        this.near = changes.at(-1).isIntersecting;
        if (this.near) chart.refresh();
      }, NEAR_SCREEN),
      new ResizeObserver(() => this.draw()),
    ];
    for (const one of this.observers) one.observe(this.plot);
  }

  get timed() {
    return this.panel.x_title === null;
  }

  describe(panel) {
    this.panel = panel;
    this.title.textContent = panel.title;
    this.plot.ariaLabel = `${panel.title}. The left and right arrow keys read the values.`;
  }

  remove() {
    for (const one of this.observers) one.disconnect();
    Plotly.purge(this.plot);
    this.element.remove();
  }

  // New data must wait for the end of a drag, because drawing them would cancel it.
  hold() {
    this.held = true;
    const listening = new AbortController();
    const release = () => {
      listening.abort();
      setTimeout(() => {
        this.held = false;
        this.draw();
      });
    };
    for (const end of ["pointerup", "pointercancel", "contextmenu"]) {
      addEventListener(end, release, { capture: true, signal: listening.signal });
    }
  }

  draw(evenIfFar = false) {
    const { panel, chart, axis } = this;
    const { clientWidth: width, clientHeight: height } = this.plot;
    if (!(this.near || evenIfFar) || this.held || !width || (this.timed && !axis.span)) return;
    // A range of values belongs to the times for which it was chosen.
    if (this.rangesFor !== axis.moves && (this.timed || !axis.zoomed)) this.ranges = {};
    const on = panel.series.filter((series) => chart.isOn(series.name, series.on));
    const span = this.timed ? axis.span : null;
    const view = { span, mark: axis.mark, ranges: this.ranges, width, height };
    const state = JSON.stringify([view, on.map(({ name }) => name)]);
    if (state === this.drawn?.state && panel === this.drawn.panel) return;
    const isNew = !this.drawn;
    this.drawn = { state, panel };
    this.shown = this.timed ? on.map((series) => seriesWithin(series, span)) : on;
    this.note.textContent = [panel.note, this.remark()].join(" ").trim();
    const traces = tracesOf(panel, this.shown);
    this.bands = traces.length - this.shown.length;
    Plotly.react(this.plot, traces, layoutOf(panel, view), PLOTLY_CONFIG);
    if (!isNew) return;
    this.plot.on("plotly_relayout", (change) => this.onDrag(change));
    this.plot.on("plotly_click", ({ points: [point] }) => {
      this.choose(point.curveNumber - this.bands, point.pointNumber);
    });
  }

  remark() {
    if (this.shown.some(({ thinned }) => thinned)) return "Thinned. Zoom in for every point.";
    if (!this.chart.isCurrent) return "";
    const hasLine = this.shown.some(({ style, y }) => style !== "points" && y.length > 1);
    return hasLine || this.points().length ? "" : "No points here.";
  }

  onDrag(change) {
    const rangeOf = (name) => {
      const dragged = Object.keys(change).some((key) => key.startsWith(`${name}.range`));
      return dragged ? [...this.plot.layout[name].range] : null;
    };
    const [x, y] = [rangeOf("xaxis"), rangeOf("yaxis")];
    const isDoubleClick = change["xaxis.autorange"] || change["yaxis.autorange"];
    if (!x && !y && !isDoubleClick) return;
    this.drawn.state = null;
    if (isDoubleClick) this.ranges = {};
    if (this.timed && isDoubleClick) this.axis.show(null);
    else if (this.timed && x) this.axis.show(x.map(parseTime));
    else if (x) this.ranges.xaxis = x;
    if (y) this.ranges.yaxis = y;
    this.rangesFor = this.axis.moves;
    this.chart.refresh();
  }

  // Returns the points that are in view, from left to right.
  points() {
    const [start, end] = this.timed ? this.axis.span : [-Infinity, Infinity];
    return this.shown
      .flatMap(({ x, y }, curve) => x.map((at, row) => ({ curve, row, at, value: y[row] })))
      .filter(({ at, value }) => value !== null && start <= at && at <= end)
      .sort((one, other) => one.at - other.at);
  }

  // Shows a point's value, and makes it the centre of the next zoom.
  choose(curve, row) {
    const series = this.shown[curve];
    this.chosen = { curve, row, at: series.x[row] };
    if (this.timed) this.axis.centre = series.x[row];
    this.readout.textContent = pointLines(this.panel, series, row).join(", ");
    Plotly.Fx.hover(this.plot, [{ curveNumber: this.bands + curve, pointNumber: row }]);
  }

  onKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const zoom = { "+": 1 / ZOOM, "=": 1 / ZOOM, "-": ZOOM }[event.key];
    if (zoom && this.timed) this.axis.zoom(zoom);
    else if (event.key === "0") this.axis.show(null);
    else if (!this.step(event.key)) return;
    event.preventDefault();
  }

  step(key) {
    const points = this.points();
    // A zoom changes the rows, so the time is what finds the chosen point again.
    const same = ({ curve, at }) => curve === this.chosen?.curve && at === this.chosen.at;
    let now = points.findIndex((point) => same(point) && point.row === this.chosen.row);
    if (now < 0) now = points.findIndex(same);
    const last = points.length - 1;
    const moves = { ArrowRight: now + 1, ArrowLeft: now < 0 ? last : now - 1, Home: 0, End: last };
    // After an alert's link, the first press goes to the point that is nearest to its onset.
    const { mark } = this.axis;
    if (now < 0 && this.timed && mark !== null) {
      const distances = points.map(({ at }) => Math.abs(at - mark));
      moves.ArrowLeft = moves.ArrowRight = distances.indexOf(Math.min(...distances));
    }
    const point = points[moves[key]];
    if (point) this.choose(point.curve, point.row);
    return key in moves;
  }
}
