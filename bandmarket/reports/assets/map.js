"use strict";

const UNHELD = "#e8ebee";
const MAP_INK = "#5b6875";
const SCALE_BAR_PX = 26;
const FRAME_MS = 150;

function element(tag, className, text) {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

function amountText(amount) {
  const digits = amount >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return amount.toLocaleString("en", digits);
}

/** A pie for each place, on a plain canvas: it needs neither map tiles nor WebGL. */
class HoldingsMap {
  constructor(figure, content) {
    this.content = content;
    const bytes = Uint8Array.from(atob(content.codes), (letter) => letter.charCodeAt(0));
    this.codes = new DataView(bytes.buffer);
    const parts = ["canvas", "input", "select", "output", "button", ".tip", ".key ul"];
    [this.canvas, this.slider, this.choice, this.moment, this.button, this.tip, this.key] =
      parts.map((selector) => figure.querySelector(selector));

    figure.querySelector(".key p").textContent = content.totalsAre;
    this.slider.max = content.moments.length - 1;
    this.slider.value = content.first;
    this.slider.disabled = this.button.disabled = content.moments.length === 1;
    content.holders.forEach((name, holder) => this.choice.add(new Option(name, holder)));
    this.choice.value = content.binned ? "largest" : "shares";

    this.slider.oninput = this.choice.onchange = () => this.draw();
    this.button.onclick = () => this.playOrPause();
    this.canvas.onpointermove = (event) => this.explain(event);
    this.canvas.onpointerleave = () => (this.tip.hidden = true);
    new ResizeObserver(() => this.draw()).observe(this.canvas);
    this.draw();
  }

  playOrPause() {
    const advance = () => {
      this.slider.value = (this.slider.valueAsNumber + 1) % this.content.moments.length;
      this.draw();
    };
    this.timer = this.timer ? clearInterval(this.timer) : setInterval(advance, FRAME_MS);
    this.button.textContent = this.timer ? "Pause" : "Play";
  }

  /** What each holder has at a place in the chosen round. */
  held(place) {
    const { holders, places, step } = this.content;
    const first = (this.slider.valueAsNumber * places.length + place) * holders.length;
    return holders.map((_, holder) => step * this.codes.getUint16(2 * (first + holder), true));
  }

  fit(width, height) {
    const { x, y, spacing, binned } = this.content;
    const [west, east, south, north] = [x, y].flatMap((v) => [Math.min(...v), Math.max(...v)]);
    const scaleWith = (km, px) =>
      Math.min((width - px) / (east - west + km), (height - px) / (north - south + km));
    const natural = (spacing * scaleWith(spacing, 0)) / 2;
    const least = Math.max(3, Math.min(width, height) / Math.sqrt(x.length) / 4);
    this.radius = binned ? natural : Math.min(Math.max(0.92 * natural, least), 56);
    this.scale = Math.min(scaleWith(spacing, 0), scaleWith(spacing / 1e6, 2 * this.radius));
    this.centres = x.map((_, place) => [
      width / 2 + (x[place] - (west + east) / 2) * this.scale,
      height / 2 - (y[place] - (south + north) / 2) * this.scale,
    ]);
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (!width) return;
    const sharpness = Math.max(2, window.devicePixelRatio); // enough for print as well
    [this.canvas.width, this.canvas.height] = [width * sharpness, height * sharpness];
    const pen = this.canvas.getContext("2d");
    pen.scale(sharpness, sharpness);
    this.fit(width, height - SCALE_BAR_PX);
    this.centres.forEach((centre, place) => this.drawPlace(pen, centre, this.held(place)));
    if (this.centres.length > 1) this.drawScaleBar(pen, width, height);

    const frame = this.slider.valueAsNumber;
    this.moment.textContent = this.content.moments[frame];
    this.slider.setAttribute("aria-valuetext", this.moment.textContent);
    this.key.replaceChildren(...this.entries(this.content.totals[frame]));
  }

  drawPlace(pen, [x, y], held) {
    const { capacity, largest, colours, binned } = this.content;
    const view = this.choice.value;
    const wedge = (colour, radius, from = 0, to = 1) => {
      pen.fillStyle = colour;
      pen.beginPath();
      if (binned && view !== "shares") {
        pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
      } else {
        pen.moveTo(x, y);
        pen.arc(x, y, radius, 2 * Math.PI * (from - 0.25), 2 * Math.PI * (to - 0.25));
      }
      pen.fill();
    };
    const total = held.reduce((sum, units) => sum + units);
    const full = Math.max(capacity ?? largest, total);
    const sized = (units) => this.radius * Math.sqrt(units / full);
    wedge(UNHELD, capacity || binned ? this.radius : Math.min(3, this.radius));
    if (!total) return;
    if (!capacity && !binned) wedge("#fff", sized(total) + 1); // parts circles that overlap
    if (view === "largest") {
      wedge(colours[held.indexOf(Math.max(...held))], sized(total));
    } else if (view === "shares") {
      let turned = 0;
      held.forEach((units, holder) => {
        const [radius, whole] = capacity ? [this.radius, full] : [sized(total), total];
        if (units) wedge(colours[holder], radius, turned, (turned += units / whole));
      });
    } else {
      wedge(colours[view], sized(held[view]));
    }
  }

  drawScaleBar(pen, width, height) {
    const most = width / 4 / this.scale;
    const power = 10 ** Math.floor(Math.log10(most));
    const km = power * ([5, 2].find((times) => times * power <= most) ?? 1);
    pen.fillStyle = MAP_INK;
    pen.font = "12px Segoe UI, Helvetica, Arial, sans-serif";
    pen.fillRect(0, height - 9, km * this.scale, 2);
    pen.fillText(`${amountText(km)} km`, km * this.scale + 6, height - 4);
  }

  entries(amounts) {
    return this.content.holders.map((name, holder) => {
      const [entry, swatch] = [element("li", "", ""), element("span", "swatch", "")];
      swatch.style.background = this.content.colours[holder];
      entry.title = name;
      entry.append(swatch, element("span", "name", name));
      entry.append(element("span", "amount", amountText(amounts[holder])));
      return entry;
    });
  }

  explain({ offsetX, offsetY }) {
    const distances = this.centres.map(([x, y]) => Math.hypot(x - offsetX, y - offsetY));
    const place = distances.indexOf(Math.min(...distances));
    this.tip.hidden = distances[place] > this.radius + 4;
    if (this.tip.hidden) return;
    const [held, list] = [this.held(place), element("ul", "", "")];
    list.append(...this.entries(held).filter((_, holder) => held[holder]));
    const unit = list.children.length ? this.content.unit : `no ${this.content.unit}`;
    this.tip.replaceChildren(element("p", "", `${this.content.places[place]}: ${unit}`), list);
    const room = this.tip.parentElement.clientWidth - this.tip.offsetWidth;
    this.tip.style.left = `${Math.min(offsetX + 14, room)}px`;
    this.tip.style.top = `${offsetY + 14}px`;
  }
}
