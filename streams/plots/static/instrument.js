// The plots of one instrument: its charts, their shared time axis, and the view that they show.

class InstrumentPlots {
  // `section` has `data-instrument`, and holds a figure with `data-plot` for each plot.
  constructor(section) {
    this.section = section;
    this.charts = new Map(); // by figure
    this.dayMaps = new WeakMap(); // by figure
    this.switches = new Map(); // by the name of a plot, so that they outlast its figure
    this.axis = new TimeAxis(() => this.onChange());
    this.toolbar = new Toolbar(this.axis);
    this.advice = new AdviceCard();
    section.prepend(this.toolbar.element);
    section.addEventListener("change", () => address.writeSoon());
    address.sections.push(this);
    this.show(address.read(this.instrument), true);
    this.update();
  }

  get instrument() {
    return this.section.dataset.instrument;
  }

  get figures() {
    return [...this.section.querySelectorAll("figure")];
  }

  get panels() {
    return [...this.charts.values()].flatMap(({ panels }) => panels);
  }

  // Whether the address names a plot that is not yet on the screen, and so must not be rewritten.
  get isSeeking() {
    return Boolean(this.wanted);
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
      if (!this.dayMaps.has(figure)) this.dayMaps.set(figure, new DayMaps(figure, this));
      this.dayMaps.get(figure).refresh();
    }
    this.refresh();
  }

  onChange() {
    this.refresh();
    address.writeSoon();
  }

  refresh() {
    const charts = [...this.charts.values()];
    this.axis.cover(charts.map(({ extent }) => extent).filter(Boolean));
    this.toolbar.update();
    if (this.wanted) this.goTo(this.wanted);
    this.advice.update();
    for (const chart of charts) chart.refresh();
  }

  // Shows a view from the address. With `scrolls`, it also goes to the view's plot.
  show(view, scrolls) {
    for (const switches of this.switches.values()) switches.clear();
    for (const [names, on] of [[view.show, true], [view.hide, false]]) {
      for (const [plot, ...label] of names.map((name) => name.split("/"))) {
        this.switchesOf(plot).set(label.join("/"), on);
      }
    }
    if (view.plot && view.on) this.switchesOf(view.plot).set(view.on, true);
    for (const chart of this.charts.values()) chart.showSwitches();
    this.day = view.day;
    for (const figure of this.figures) this.dayMaps.get(figure)?.showDate();
    this.advice.show(view.alert, null);
    this.wanted = view.plot ? { ...view, scrolls } : null;
    this.axis.mark = this.axis.centre = view.at;
    this.axis.show(view.span);
  }

  // Returns what `show` needs to come back to the present zoom, switches and day.
  view() {
    const view = { show: [], hide: [], span: this.axis.zoomed, at: this.axis.mark, day: this.day };
    for (const [plot, switches] of this.switches) {
      for (const [label, on] of switches) view[on ? "show" : "hide"].push(`${plot}/${label}`);
    }
    return view;
  }

  // Returns the view as pairs of a name and a value. Only one instrument's `isOnScreen`.
  fields(isOnScreen) {
    const { show, hide, span, at, day } = this.view();
    const single = { ...(isOnScreen && this.placeOnScreen()), start: span?.[0], end: span?.[1], at, day };
    return [
      ...Object.entries(single).filter(([, value]) => value !== undefined && value !== null),
      ...show.map((name) => ["show", name]),
      ...hide.map((name) => ["hide", name]),
    ];
  }

  // Returns the alert's plot while that is on the screen, or else the plot at the top of it.
  placeOnScreen() {
    const top = this.toolbar.element.offsetHeight;
    const isSeen = (box, lowest = innerHeight) => {
      const edges = box.getBoundingClientRect();
      return edges.bottom > top + 40 && edges.top < lowest;
    };
    const { host, alert } = this.advice;
    const advised = host?.isConnected && isSeen(host) ? host : null;
    const figure = advised?.closest("figure") ?? this.figures.find((one) => isSeen(one, innerHeight / 2));
    if (!figure) return null;
    const isBelowTitle = figure.getBoundingClientRect().top < 0;
    const view = this.charts
      .get(figure)
      ?.panels.find(({ element }) => (advised ? element === advised : isBelowTitle && isSeen(element)));
    return { plot: figure.dataset.plot, panel: view?.panel.title, alert: advised && alert };
  }

  goTo({ plot, panel: title, on, alert, scrolls }) {
    const figure = this.figures.find(({ dataset }) => dataset.plot === plot);
    const chart = this.charts.get(figure);
    if (!figure || (figure.matches(".chart") && !chart?.panels.length)) return;
    this.wanted = null;
    const views = chart?.panels.filter((view) => !view.element.hidden) ?? [];
    const named = views.find(({ panel }) => panel.title === title || (on && panel.switch === on));
    const view = named ?? (alert ? views.find(({ timed }) => timed) : undefined);
    this.advice.show(alert, view?.element ?? figure);
    if (!scrolls) return;
    // The reader's next Tab goes on from here. The browser moves the focus after a click's event.
    figure.tabIndex = -1;
    setTimeout(() => {
      address.pin(() => (view?.element ?? figure).scrollIntoView());
      if (view) view.chosen = null;
      (view?.plot ?? figure).focus({ preventScroll: true });
      address.writeSoon();
    });
  }
}

// Paper is narrower than most screens, and a chart that was drawn wider would be cut off.
for (const [event, isPrinting] of [["beforeprint", true], ["afterprint", false]]) {
  addEventListener(event, () => {
    document.body.classList.toggle("printing", isPrinting);
    for (const { panels } of address.sections) for (const view of panels) view.draw(isPrinting);
  });
}
