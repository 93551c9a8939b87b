// The plots of one instrument: its charts, their shared time axis, and the links that lead to them.

class InstrumentPlots {
  // `section` has `data-instrument`, and holds a figure with `data-plot` for each plot.
  constructor(section) {
    this.section = section;
    this.charts = new Map(); // by figure
    this.dayMaps = new WeakMap(); // by figure
    this.switches = new Map(); // by the name of a plot, so that they outlast its figure
    this.axis = new TimeAxis(() => this.refresh());
    this.toolbar = new Toolbar(this.axis);
    section.prepend(this.toolbar.element);
    watchLinks((link) => this.follow(link));
    addEventListener("beforeprint", () => {
      for (const { panels } of this.charts.values()) for (const view of panels) view.draw(true);
    });
    this.update();
  }

  switchesOf(plot) {
    if (!this.switches.has(plot)) this.switches.set(plot, new Map());
    return this.switches.get(plot);
  }

  // Takes account of figures that have been added, removed or given a new source.
  update() {
    for (const [figure, chart] of this.charts) {
      if (figure.isConnected) continue;
      chart.remove();
      this.charts.delete(figure);
    }
    for (const figure of this.section.querySelectorAll("figure.chart")) {
      if (this.charts.has(figure)) continue;
      const switches = this.switchesOf(figure.dataset.plot);
      this.charts.set(figure, new ChartView(figure, this.axis, switches, () => this.refresh()));
    }
    for (const figure of this.section.querySelectorAll("figure.days")) {
      if (!this.dayMaps.has(figure)) this.dayMaps.set(figure, new DayMaps(figure));
      this.dayMaps.get(figure).refresh();
    }
    this.refresh();
  }

  refresh() {
    const charts = [...this.charts.values()];
    this.axis.cover(charts.map(({ extent }) => extent).filter(Boolean));
    this.toolbar.update();
    // A chart that is still to come would push the linked plot off the screen.
    if (this.link && charts.every(({ panels }) => panels.length)) this.goToLink();
    for (const chart of charts) chart.refresh();
  }

  follow(link) {
    this.link = link.plot && link.instrument === this.section.dataset.instrument ? link : null;
    if (!this.link) return;
    // The reader may have switched off what the alert is about.
    const switches = this.switchesOf(link.plot);
    for (const [name, on] of switches) if (!on) switches.delete(name);
    if (link.on) switches.set(link.on, true);
    for (const chart of this.charts.values()) chart.showSwitches();
    if (!link.span) {
      this.refresh();
      return;
    }
    this.axis.mark = this.axis.centre = link.at;
    this.axis.show(link.span);
  }

  goToLink() {
    const { plot, panel: title, on } = this.link;
    const figure = [...this.section.children].find(({ dataset }) => dataset.plot === plot);
    if (!figure) return;
    this.link = null;
    const views = this.charts.get(figure)?.panels.filter((view) => !view.element.hidden) ?? [];
    const named = views.find(({ panel }) => panel.title === title || panel.switch === on);
    const view = named ?? views.find(({ timed }) => timed);
    // The reader's next Tab goes on from here. The browser moves the focus after a click's event.
    figure.tabIndex = -1;
    setTimeout(() => {
      figure.scrollIntoView();
      view?.element.scrollIntoView({ block: "nearest" });
      (view?.plot ?? figure).focus({ preventScroll: true });
    });
  }
}
