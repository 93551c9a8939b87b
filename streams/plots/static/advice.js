// Shows an alert's message and advice beside its plot. They are copied from the alert's row.

class AdviceCard {
  constructor() {
    this.element = element("aside", { className: "advice-card", ariaLabel: "The alert and its advice" });
  }

  // `host` is the panel or the figure that the card goes in.
  show(alert, host) {
    Object.assign(this, { alert, host: alert ? host : null });
    this.update();
  }

  update() {
    const row = this.host && document.querySelector(`tr[data-alert="${CSS.escape(this.alert)}"]`);
    if (!row) return this.element.remove();
    const heading = element("p", { className: "title" }, row.dataset.title);
    const parts = [...row.querySelector(".about").children].map((one) => one.cloneNode(true));
    patchChildren(this.element, element("aside", {}, heading, ...parts));
    if (this.element.parentNode !== this.host) {
      (this.host.querySelector(".axes, figcaption") ?? this.host).after(this.element);
    }
  }
}

// Returns the link of an alert's row, if the page has that alert and a plot for it.
function linkOfAlert(alert) {
  return document.querySelector(`tr[data-alert="${CSS.escape(alert)}"] a[href*='#instrument=']`);
}
