// The total ozone about both poles, with controls that step through the days.

const CAP_PIXELS = 420;

// A polar cap on an equal-area projection, with Greenwich at the top in the south and the bottom in the north.
class CapView {
  constructor(side) {
    this.side = side;
    this.sign = side === "north" ? 1 : -1;
    this.canvas = element("canvas", { width: CAP_PIXELS, height: CAP_PIXELS, role: "img" });
    this.words = element("p");
    this.element = element("div", {}, this.canvas, this.words);
  }

  draw(data, day) {
    const { cap, text } = day[this.side];
    const name = this.side === "north" ? "North" : "South";
    this.words.textContent = text ? `${name}: ${text}` : name;
    this.canvas.ariaLabel = `Total ozone on ${day.date}. ${this.words.textContent}`;
    const context = this.canvas.getContext("2d");
    context.putImageData(this.shaded(data, this.sampled(data.grid, cap)), 0, 0);
    this.drawCoastlines(context, data);
  }

  // The pixels from the centre to a latitude.
  radius(latitude, grid) {
    const chord = (degrees) => Math.sin(((90 - degrees) * Math.PI) / 360);
    return ((CAP_PIXELS / 2) * chord(latitude)) / chord(grid.from);
  }

  // Interpolates the ozone to each pixel. It is NaN outside the cap.
  sampled(grid, cap) {
    const bytes = Uint8Array.from(atob(cap), (letter) => letter.charCodeAt(0));
    const [rows, columns] = [(90 - grid.from) / grid.step, 360 / grid.step];
    const cell = (row, column) => Math.min(row, rows - 1) * columns + (column % columns);
    const ozone = new Float32Array(CAP_PIXELS ** 2).fill(NaN);
    const valid = new Uint8Array(CAP_PIXELS ** 2);
    const whole = this.radius(-90, grid);
    for (let at = 0; at < ozone.length; at++) {
      const x = (at % CAP_PIXELS) + 0.5 - CAP_PIXELS / 2;
      const y = Math.floor(at / CAP_PIXELS) + 0.5 - CAP_PIXELS / 2;
      const latitude = 90 - (360 / Math.PI) * Math.asin(Math.hypot(x, y) / whole);
      if (latitude < grid.from) continue;
      const row = Math.max((latitude - grid.from) / grid.step - 0.5, 0);
      const column = ((Math.atan2(x, this.sign * y) * 180) / Math.PI + 540) / grid.step - 0.5;
      const [r, c] = [Math.floor(row), Math.floor(column)];
      const along = (one) => (c + 1 - column) * bytes[cell(one, c)] + (column - c) * bytes[cell(one, c + 1)];
      ozone[at] = grid.least + grid.unit * ((r + 1 - row) * along(r) + (row - r) * along(r + 1));
      const nearest = cell(Math.round(row), Math.round(column));
      valid[at] = bytes[rows * columns + (nearest >> 3)] & (128 >> (nearest & 7));
    }
    return { ozone, valid };
  }

  shaded({ colours, scale: [low, high], edge }, { ozone, valid }) {
    const image = new ImageData(CAP_PIXELS, CAP_PIXELS);
    for (let at = 0; at < ozone.length; at++) {
      if (Number.isNaN(ozone[at])) continue;
      const step = Math.floor(((ozone[at] - low) / (high - low)) * colours.length);
      let colour = colours[Math.min(Math.max(step, 0), colours.length - 1)];
      if (!valid[at]) colour = colour.map((part) => 0.6 * part + 0.4 * 255);
      const around = [at - 1, at + 1, at - CAP_PIXELS, at + CAP_PIXELS];
      const crosses = (other) => (ozone[at] < edge ? ozone[other] >= edge : ozone[other] < edge);
      image.data.set([...(around.some(crosses) ? [213, 30, 0] : colour), 255], 4 * at);
    }
    return image;
  }

  drawCoastlines(context, { coastlines, grid }) {
    context.beginPath();
    for (const line of coastlines) {
      let inside = false;
      for (const [longitude, latitude] of line) {
        const [radius, angle] = [this.radius(this.sign * latitude, grid), (longitude * Math.PI) / 180];
        const place = [radius * Math.sin(angle), this.sign * radius * Math.cos(angle)];
        const was = inside;
        inside = this.sign * latitude >= grid.from;
        context[was && inside ? "lineTo" : "moveTo"](...place.map((one) => one + CAP_PIXELS / 2));
      }
    }
    context.lineWidth = 0.7;
    context.stroke();
  }
}

class DayMaps {
  // The figure has its data in a script, or names their address in `data-source`.
  // `view.day` is the date that the reader has chosen. Without one, the latest is shown.
  constructor(figure, view) {
    Object.assign(this, { figure, view });
    this.caps = ["south", "north"].map((side) => new CapView(side));
    this.slider = element("input", { type: "range", min: 0, max: 0, ariaLabel: "Date" });
    this.slider.oninput = () => this.choose(this.slider.valueAsNumber);
    this.date = element("output");
    this.scale = element("div", { className: "scale" });
    const step = (by) => () => this.choose(this.slider.valueAsNumber + by);
    const controls = [button("‹", step(-1), "Previous day"), this.slider, button("›", step(1), "Next day")];
    figure.append(
      element("div", { className: "stepper" }, ...controls, this.date),
      element("div", { className: "caps" }, ...this.caps.map((cap) => cap.element)),
      this.scale,
    );
    const script = figure.querySelector("script");
    if (script) this.take(JSON.parse(script.textContent));
  }

  // Fetches the data if their address has changed. After a failure the next call tries again.
  async refresh() {
    const { source } = this.figure.dataset;
    if (source === this.source) return;
    this.source = source;
    try {
      const data = await (await fetch(source)).json();
      if (source === this.source) this.take(data);
    } catch {
      this.source = undefined;
    }
  }

  take(data) {
    this.slider.max = data.days.length - 1;
    this.data = data;
    const bar = element("canvas", { width: data.colours.length, height: 1 });
    const pixels = Uint8ClampedArray.from(data.colours.flatMap((colour) => [...colour, 255]));
    bar.getContext("2d").putImageData(new ImageData(pixels, data.colours.length), 0, 0);
    this.scale.replaceChildren(`${data.scale[0]}`, bar, `${data.scale[1]} DU`);
    this.showDate();
  }

  // A reader who has gone back to an earlier day stays there. Others follow the latest.
  choose(index) {
    const days = this.data?.days ?? [];
    if (!days[index]) return;
    this.view.day = index < days.length - 1 ? days[index].date : undefined;
    this.showDate();
    address.writeSoon();
  }

  showDate() {
    const days = this.data?.days ?? [];
    const day = days.find(({ date }) => date === this.view.day) ?? days.at(-1);
    if (!day) return;
    const index = days.indexOf(day);
    this.slider.value = index;
    this.slider.ariaValueText = this.date.value = day.date;
    for (const cap of this.caps) cap.draw(this.data, day);
  }
}
