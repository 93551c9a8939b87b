// Keeps the view in the part of the address after "#", where alert_links.py also writes it.
//
// The fields of each instrument follow its `instrument=NAME`:
//   start, end   the span of the time axis, in ms since 1970
//   plot, panel  what is at the top of the screen
//   alert, at    the alert whose advice is shown, and the time that is marked
//   on           a switch of that plot which the alert needs
//   show, hide   a switch that the reader has changed, as PLOT/LABEL; there may be many
//   day          the date of the polar maps

const QUIET_MS = 200;

class Address {
  constructor() {
    this.sections = [];
    addEventListener("popstate", () => this.apply());
    addEventListener("scroll", () => this.writeSoon(), { passive: true });
    addEventListener("pagehide", () => this.write());
    addEventListener("click", (event) => this.onClick(event));
    for (const kind of ["wheel", "touchmove", "keydown", "pointerdown"]) {
      addEventListener(kind, () => (this.pinned = null), { capture: true, passive: true });
    }
    // Charts and pictures get their heights late, and would push the linked plot off the screen.
    new ResizeObserver(() => this.pinned?.()).observe(document.body);
  }

  // Returns an instrument's view as the address has it.
  read(instrument, hash = location.hash) {
    const view = { show: [], hide: [] };
    let isOwn = false;
    for (const [name, value] of new URLSearchParams(hash.slice(1))) {
      if (name === "instrument") isOwn = value === instrument;
      else if (isOwn && ["show", "hide"].includes(name)) view[name].push(value);
      else if (isOwn) view[name] = value;
    }
    const time = (name) => (/^-?\d{1,15}$/.test(view[name]) ? Number(view[name]) : null);
    const [start, end] = [time("start"), time("end")];
    const span = start !== null && end !== null && start < end ? [start, end] : null;
    return { ...view, span, at: time("at") };
  }

  // On Back and Forward the browser restores the scrolling itself.
  apply() {
    const isRevisit = history.state?.isWritten;
    this.pinned = null;
    if (location.hash && !location.hash.includes("=")) return; // a link to a heading
    for (const one of this.sections) one.show(this.read(one.instrument), !isRevisit);
  }

  write() {
    clearTimeout(this.timer);
    if (this.sections.some((one) => one.isSeeking)) return;
    const top = this.sections.find((one) => one.placeOnScreen());
    const groups = this.sections.map((one) => [one, one.fields(one === top)]);
    const fields = groups.flatMap(([{ instrument }, own]) =>
      own.length ? [["instrument", instrument], ...own] : [],
    );
    const hash = fields.length ? `#${new URLSearchParams(fields)}` : "";
    history.replaceState({ isWritten: true }, "", location.pathname + location.search + hash);
  }

  writeSoon() {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.write(), QUIET_MS);
  }

  // Scrolls to an element, and keeps it there until the reader does something.
  pin(scroll) {
    this.pinned = scroll;
    scroll();
  }

  // Follows a link to a plot of this page. A link that only names a plot keeps the rest of the view.
  onClick(event) {
    const link = event.target.closest?.("a[href*='#instrument=']");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    const name = new URLSearchParams(link.hash.slice(1)).get("instrument");
    const section = this.sections.find(({ instrument }) => instrument === name);
    if (!section) return;
    event.preventDefault();
    this.write();
    history.pushState(null, "", link.href);
    const view = this.read(name, link.hash);
    section.show(view.alert ? view : { ...section.view(), plot: view.plot }, true);
  }
}

const address = new Address();
