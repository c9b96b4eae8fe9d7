"use strict";

const UNHELD = "#e8ebee";
const MAP_INK = "#22303c";
const ALL_HOLDERS = "#332288";
const FONT = "Segoe UI, Helvetica, Arial, sans-serif";
const SCALE_BAR_PX = 24;
const FRAME_MS = 200;
const MOST_STRIPED = 150;
const MOST_NAMED = 20;
const MOST_ZOOM = 256;
let idsMade = 0;

function element(tag, className, text) {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

function shape(tag, attributes = {}, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function amountText(amount) {
  return Number.isNaN(amount) ? "–" : amount.toLocaleString("en", { maximumSignificantDigits: 3 });
}

function unpacked(text) {
  return new DataView(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

function tinted(colour, strength) {
  const part = (hex, at) => parseInt(hex.slice(at, at + 2), 16);
  const mix = (at) => Math.round(strength * part(colour, at) + (1 - strength) * part(UNHELD, at));
  return `rgb(${[1, 3, 5].map(mix)})`;
}

/** Areas in plain SVG, which needs no map tiles, prints sharply and can be saved as it is. */
class AreaMap {
  constructor(figure, content) {
    this.content = content;
    [this.codes, this.means] = [content.codes, content.means].map(unpacked);
    this.layerValues = content.layers.map((layer) => unpacked(layer.values));
    const parts = ["svg", "input", "select", ".play", ".tip", ".key"];
    [this.svg, this.slider, this.choice, this.button, this.tip, this.key] =
      parts.map((selector) => figure.querySelector(selector));
    this.wholeRun = content.moments.length - 1;
    this.layOut();

    // The slider's first stop, -1, is the whole run.
    this.slider.max = this.wholeRun - 1;
    this.slider.value = -1;
    this.slider.disabled = this.button.disabled = this.wholeRun === 1;
    content.layers.forEach(({ name }, layer) => this.choice.add(new Option(name, `layer ${layer}`)));
    content.holders.forEach((name, holder) => this.choice.add(new Option(name, `holder ${holder}`)));
    this.choice.value = content.places.length > MOST_STRIPED ? "largest" : "shares";
    if (!content.largest && content.layers.length) this.choice.value = "layer 0";

    this.slider.oninput = this.choice.onchange = () => this.paint();
    this.button.onclick = () => this.playOrPause();
    figure.querySelector(".closer").onclick = () => this.zoomBy(2);
    figure.querySelector(".further").onclick = () => this.zoomBy(0.5);
    this.svg.onpointerdown = (event) => {
      this.pointer = event;
      this.explain(event);
    };
    this.svg.onpointermove = (event) =>
      event.buttons && this.zoom > 1 ? this.drag(event) : this.explain(event);
    this.svg.onpointerleave = (event) => (this.tip.hidden ||= event.pointerType === "mouse");
    new ResizeObserver(() => this.place()).observe(this.svg.parentElement);
    this.paint();
    this.place();
  }

  layOut() {
    const { outlines, borders = [], regions = [] } = this.content;
    const thin = { "vector-effect": "non-scaling-stroke", "stroke-linejoin": "round" };
    this.areas = outlines.map((points) => shape("polygon", { points, ...thin }));
    this.placeOf = new Map(this.areas.map((area, place) => [area, place]));
    const width = outlines.length > MOST_STRIPED ? 0.3 : 1.5;
    const areas = shape("g", { stroke: "#fff", "stroke-width": width }, ...this.areas);
    const [overlay, path] = [{ "pointer-events": "none" }, (lines) => lines.map((l) => `M${l}`)];

    const ends = [0, 1].flatMap((axis) => {
      const all = outlines.flatMap((points) => points.filter((_, at) => at % 2 === axis));
      return [Math.min, Math.max].map((end) => all.reduce((one, other) => end(one, other)));
    });
    const [west, east, south, north] = (this.ends = ends);
    this.centre = [(west + east) / 2, (south + north) / 2];
    this.zoom = 1;

    this.gradients = shape("defs");
    this.ground = shape("g", {}, areas);
    if (regions.length) {
      // What lies outside the boundaries is faded and not cut off, since it is in the figures.
      const box = { x: west, y: south, width: east - west, height: north - south };
      const holes = regions.map((own) =>
        shape("path", { d: path(own.map((ring) => borders[ring])).join(""), "fill-rule": "evenodd" }));
      const id = `outside-${idsMade++}`;
      this.ground.append(
        shape("mask", { id }, shape("rect", { ...box, fill: "#fff" }), ...holes),
        shape("rect", { ...box, ...overlay, fill: "#fff", opacity: 0.8, mask: `url(#${id})` }),
      );
    }
    if (borders.length) {
      const pen = { fill: "none", stroke: MAP_INK, "stroke-width": 0.9, ...thin, ...overlay };
      this.ground.append(shape("path", { d: path(borders).join(""), class: "borders", ...pen }));
    }
    const halo = { stroke: "#fff", "stroke-width": 3, "stroke-linejoin": "round" };
    const type = { "font-family": FONT, "font-size": 12, fill: MAP_INK, "paint-order": "stroke" };
    this.lettering = shape("g", { ...overlay, ...halo, ...type });
    this.svg.append(this.gradients, this.ground, this.lettering);
  }

  get frame() {
    return this.slider.valueAsNumber < 0 ? this.wholeRun : this.slider.valueAsNumber;
  }

  playOrPause() {
    const advance = () => {
      this.slider.value = (this.slider.valueAsNumber + 1) % this.wholeRun;
      this.paint();
    };
    this.timer = this.timer ? clearInterval(this.timer) : setInterval(advance, FRAME_MS);
    this.button.textContent = this.timer ? "Pause" : "Play";
  }

  /** What each holder has at a place. */
  held(place, frame) {
    const { holders, places, step } = this.content;
    if (frame === this.wholeRun) {
      const first = place * holders.length;
      return holders.map((_, holder) => this.means.getFloat32(4 * (first + holder), true));
    }
    const first = (frame * places.length + place) * holders.length;
    return holders.map((_, holder) => step * this.codes.getUint16(2 * (first + holder), true));
  }

  measured(layer, place, frame) {
    return this.layerValues[layer].getFloat32(4 * (frame * this.content.places.length + place), true);
  }

  /** A fill with a stripe for each holder, as wide as its part of `full`. */
  stripes(held, full) {
    let sum = 0;
    const ends = held.map((units) => Math.round((100 * (sum += units)) / (full || 1)));
    const parts = [...this.content.colours, UNHELD]
      .map((colour, at) => [colour, ends[at - 1] ?? 0, ends[at] ?? 100])
      .filter(([, from, to]) => from < to);
    if (parts.length === 1) return parts[0][0];
    if (!this.fills.has(`${ends}`)) {
      const id = `stripes-${idsMade++}`;
      const stops = parts.flatMap(([colour, ...both]) =>
        both.map((end) => shape("stop", { offset: `${end}%`, "stop-color": colour })));
      this.gradients.append(shape("linearGradient", { id }, ...stops));
      this.fills.set(`${ends}`, `url(#${id})`);
    }
    return this.fills.get(`${ends}`);
  }

  /** The chosen colouring: a heading, the entries of its key, and the fill of each place. */
  colouring(frame) {
    const { holders, colours, layers, totals, totalsAre, unit, capacity, largest } = this.content;
    const [view, number] = this.choice.value.split(" ");
    const total = (held) => held.reduce((sum, units) => sum + units);
    if (view === "layer") {
      const layer = layers[number];
      const fill = (place) => {
        const value = this.measured(number, place, frame);
        const passed = layer.edges.filter((edge) => value >= Math.fround(edge));
        return Number.isNaN(value) ? UNHELD : layer.colours[passed.length];
      };
      const entries = layer.labels.map((text, at) => [layer.colours[at], text]);
      if (this.areas.some((_, place) => fill(place) === UNHELD)) entries.push([UNHELD, "no figure"]);
      return { heading: `${layer.name} (${layer.unit})`, entries, fill };
    }
    if (view === "holder" || view === "total") {
      const [colour, full] = [colours[number] ?? ALL_HOLDERS, capacity || largest || 1];
      const amount = (held) => (view === "total" ? total(held) : held[number]);
      return {
        heading: `${holders[number] ?? "All holders"} (${unit})`,
        entries: [0, 0.25, 0.5, 0.75, 1].map((s) => [tinted(colour, s), amountText(s * full)]),
        fill: (place) => tinted(colour, Math.min(amount(this.held(place, frame)) / full, 1)),
      };
    }
    const fill = (place) => {
      let held = this.held(place, frame);
      if (view === "shares") return this.stripes(held, Math.max(capacity ?? 0, total(held)));
      const most = Math.max(...held);
      held = held.map((units) => Number(units > 0 && units === most));
      return this.stripes(held, total(held));
    };
    const entries = holders.map((name, at) => [colours[at], name, amountText(totals[frame][at])]);
    const heading = `${this.choice.selectedOptions[0].text}; ${totalsAre}:`;
    return { heading, entries, fill };
  }

  paint() {
    this.fills = new Map();
    this.gradients.replaceChildren();
    const { heading, entries, fill } = (this.shown = this.colouring(this.frame));
    this.areas.forEach((area, place) => area.setAttribute("fill", fill(place)));
    const moment = this.content.moments[this.frame];
    this.slider.setAttribute("aria-valuetext", moment);
    const captions = [element("p", "moment", moment), element("p", "heading", heading)];
    this.key.replaceChildren(...captions, this.list(entries));
  }

  zoomBy(factor) {
    this.zoom = Math.min(Math.max(this.zoom * factor, 1), MOST_ZOOM);
    this.svg.classList.toggle("zoomed", this.zoom > 1);
    this.place();
  }

  drag(event) {
    const { clientX, clientY } = this.pointer ?? event;
    this.centre[0] -= (event.clientX - clientX) / this.scale;
    this.centre[1] += (event.clientY - clientY) / this.scale;
    [this.pointer, this.tip.hidden] = [event, true];
    this.place();
  }

  /** Fits the ground to the frame, and letters it. */
  place() {
    const { clientWidth: width, clientHeight: height } = this.svg;
    if (!width) return;
    const [west, east, south, north] = this.ends;
    const [across, down] = [east - west, north - south];
    this.scale = this.zoom * Math.min((width - 4) / across, (height - SCALE_BAR_PX - 4) / down);
    const within = (at, low, span) =>
      Math.min(Math.max(at, low + span / 2 / this.zoom), low + span - span / 2 / this.zoom);
    this.centre = [within(this.centre[0], west, across), within(this.centre[1], south, down)];
    const left = width / 2 - this.centre[0] * this.scale;
    const top = (height - SCALE_BAR_PX) / 2 + this.centre[1] * this.scale;
    this.svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    this.ground.setAttribute("transform", `matrix(${this.scale} 0 0 ${-this.scale} ${left} ${top})`);
    const onScreen = ([name, x, y]) => [name, left + x * this.scale, top - y * this.scale];
    this.lettering.replaceChildren(
      ...this.names(this.labels().map(onScreen), width, height - SCALE_BAR_PX),
      ...(this.areas.length > 1 ? this.scaleBar(width, height) : []),
    );
  }

  labels() {
    const { labels, places, x, y } = this.content;
    const own = () => places.map((name, place) => [name, x[place], y[place]]);
    return labels ?? (places.length <= MOST_NAMED ? own() : []);
  }

  /** As many as fit. Where two would overlap, the earlier is kept. */
  names(labels, width, height) {
    const kept = [];
    for (const [name, x, y] of labels) {
      const text = name.length > 28 ? `${name.slice(0, 27)}…` : name;
      const half = 3.4 * text.length + 3;
      if (x < 0 || x > width || y < 8 || y > height) continue;
      const middle = Math.min(Math.max(x, half), width - half);
      const meets = (other) =>
        Math.abs(other.middle - middle) < other.half + half && Math.abs(other.y - y) < 20;
      if (!kept.some(meets)) kept.push({ text, middle, y, half });
    }
    return kept.map(({ text, middle, y }) =>
      shape("text", { x: middle, y: y + 4, "text-anchor": "middle", class: "label" }, text));
  }

  scaleBar(width, height) {
    const most = width / 4 / this.scale;
    const power = 10 ** Math.floor(Math.log10(most));
    const km = power * ([5, 2].find((times) => times * power <= most) ?? 1);
    return [
      shape("rect", { x: 2, y: height - 10, width: km * this.scale, height: 3, class: "scale" }),
      shape("text", { x: km * this.scale + 8, y: height - 4 }, `${amountText(km)} km`),
    ];
  }

  list(entries) {
    const list = element("ul", "", "");
    for (const [colour, name, amount = ""] of entries) {
      const [entry, swatch] = [element("li", "", ""), element("span", "swatch", "")];
      swatch.style.background = colour;
      entry.title = name;
      entry.append(swatch, element("span", "name", name), element("span", "amount", amount));
      list.append(entry);
    }
    return list;
  }

  explain({ target, clientX, clientY }) {
    const place = this.placeOf.get(target);
    this.tip.hidden = place === undefined;
    if (this.tip.hidden) return;
    const { holders, colours, layers, places, unit } = this.content;
    const entries = this.held(place, this.frame).flatMap((units, at) =>
      units ? [[colours[at], holders[at], amountText(units)]] : []);
    const measures = layers.map((layer, at) => {
      const amount = amountText(this.measured(at, place, this.frame));
      return element("div", "measure", `${layer.name}: ${amount} ${layer.unit}`.replace(" %", "%"));
    });
    const heading = element("p", "", `${places[place]}: ${entries.length ? "" : "no "}${unit}`);
    this.tip.replaceChildren(heading, this.list(entries), ...measures);
    const stage = this.tip.parentElement.getBoundingClientRect();
    const room = stage.width - this.tip.offsetWidth;
    this.tip.style.left = `${Math.min(clientX - stage.left + 14, room)}px`;
    this.tip.style.top = `${clientY - stage.top + 14}px`;
  }

  /** The map as it is shown, with its title and key, as an SVG file. */
  picture(title) {
    const { width, height } = this.svg.viewBox.baseVal;
    const { heading, entries } = this.shown;
    const map = this.svg.cloneNode(true);
    for (const [name, value] of Object.entries({ y: 30, width, height })) map.setAttribute(name, value);
    const rows = [this.content.moments[this.frame], heading].map((text) => ["none", text]).concat(entries);
    const texts = rows.map(([, name, amount]) => (amount ? `${name}: ${amount}` : name));
    const key = rows.flatMap(([fill], row) => [
      shape("rect", { x: width + 14, y: 34 + 20 * row, width: 11, height: 11, fill }),
      shape("text", { x: width + (fill === "none" ? 14 : 32), y: 44 + 20 * row }, texts[row]),
    ]);
    const size = {
      width: width + 40 + 7 * Math.max(...texts.map((text) => text.length)),
      height: 34 + Math.max(height, 20 * rows.length),
    };
    const file = shape(
      "svg",
      { ...size, "font-family": FONT, "font-size": 12 },
      shape("rect", { ...size, fill: "#fff" }),
      shape("text", { x: 2, y: 18, "font-size": 15, "font-weight": 600 }, title),
      map,
      ...key,
    );
    return new XMLSerializer().serializeToString(file);
  }
}
