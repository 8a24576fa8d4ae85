// A map drawn from coordinates alone, with a graticule and a scale. It pans, zooms and needs no tiles.
import { html, show, svg } from "./dom.js";

const KM_PER_DEGREE = 111.195;
const RADIAN = Math.PI / 180;
const MAX_LABELS = 120;
const SYMBOLS = {
  triangle: "M0 -7.5L7 5.5H-7Z",
  circle: "M-6 0a6 6 0 1 0 12 0a6 6 0 1 0 -12 0Z",
  dot: "M-2 0a2 2 0 1 0 4 0a2 2 0 1 0 -4 0Z",
  square: "M-4.5 -4.5h9v9h-9Z",
  diamond: "M0 -8L8 0L0 8L-8 0Z",
  cross: "M-7 -4L-4 -7L0 -3L4 -7L7 -4L3 0L7 4L4 7L0 3L-4 7L-7 4L-3 0Z",
  plus: "M-2.5 -8h5v5.5h5.5v5h-5.5v5.5h-5v-5.5h-5.5v-5h5.5Z",
  star: "M0 -13L3.2 -4.4L12.4 -4L5.2 1.7L7.6 10.5L0 5.4L-7.6 10.5L-5.2 1.7L-12.4 -4L-3.2 -4.4Z",
};

const wrapped = (degrees) => degrees - 360 * Math.round(degrees / 360);

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= least);
}

export const symbolIcon = (symbol, kind) =>
  svg("svg", { class: `icon marker ${kind}`, viewBox: symbol === "star" ? "-13 -14 26 26" : "-9 -9 18 18", "aria-hidden": "true" },
    svg("path", { d: SYMBOLS[symbol] }));

export const lineIcon = (kind) =>
  svg("svg", { class: "icon", viewBox: "0 0 18 18", "aria-hidden": "true" },
    svg("circle", { class: `shape ${kind}`, cx: 9, cy: 9, r: 7 }));

/** The [longitude, latitude] points at one distance from a place. */
export function circleAround({ latitude, longitude }, radiusKm) {
  const arc = (radiusKm / KM_PER_DEGREE) * RADIAN;
  const phi = latitude * RADIAN;
  return Array.from({ length: 121 }, (_, step) => {
    const bearing = step * 3 * RADIAN;
    const sine = Math.sin(phi) * Math.cos(arc) + Math.cos(phi) * Math.sin(arc) * Math.cos(bearing);
    const turn = Math.atan2(Math.sin(bearing) * Math.sin(arc) * Math.cos(phi), Math.cos(arc) - Math.sin(phi) * sine);
    return [longitude + turn / RADIAN, Math.asin(sine) / RADIAN];
  });
}

export class MapView {
  #shapes = new Map(); // By layer, lowest first.
  #markers = new Map();
  #towns = [];
  #placed = [];
  #centre = [0, 0];
  #bounds = [-50, -50, 50, 50];
  #view = { x: 0, y: 0, pixelsPerKm: 1 };
  #moved = false;
  #pending = false;
  #ground = svg("g");
  #graticule = svg("g", { class: "graticule" });
  #pins = svg("g");
  #labels = svg("g", { class: "labels" });
  #scale = svg("g", { class: "scale" });

  /** `layers` names the layers of shapes, lowest first. One of them is "outline". */
  constructor(title, layers, outline) {
    for (const name of layers) {
      this.#shapes.set(name, { group: this.#ground.appendChild(svg("g", { "data-layer": name })), shapes: [] });
    }
    this.canvas = svg("svg", { class: "canvas", tabindex: 0, role: "group", "aria-label": `${title}. Arrow keys pan; plus and minus zoom.` },
      this.#ground, this.#graticule, this.#pins, this.#labels, this.#scale);
    const button = (text, label, onclick) => html("button", { type: "button", title: label, "aria-label": label, onclick }, text);
    this.element = html("div", { class: "map" }, this.canvas,
      html("div", { class: "zoom" },
        button("+", "Zoom in", () => this.#zoom(1.6)),
        button("−", "Zoom out", () => this.#zoom(1 / 1.6)),
        button("⌂", "Show everything", () => this.#move(null))));
    this.setShapes("outline", outline ? [{ kind: "outline", rings: outline.lines }] : []);
    this.#towns = (outline?.places ?? []).map(([longitude, latitude, label]) => ({ longitude, latitude, label }));
    this.#listen();
    new ResizeObserver(() => this.#redraw()).observe(this.element);
  }

  /** Shows these [longitude, latitude] points, unless the user has moved the map. */
  frame(points, margin = 0.12) {
    if (!points.length) return;
    const [longitude, latitude] = points[0];
    if (Math.hypot(wrapped(longitude - this.#centre[0]), latitude - this.#centre[1]) > 5) this.#recentre(points);
    const bounds = [Infinity, Infinity, -Infinity, -Infinity];
    for (const [x, y] of points.map((point) => this.#project(point))) {
      bounds.splice(0, 4, Math.min(bounds[0], x), Math.min(bounds[1], y), Math.max(bounds[2], x), Math.max(bounds[3], y));
    }
    const pad = Math.max(margin * Math.max(bounds[2] - bounds[0], bounds[3] - bounds[1]), margin && 3);
    this.#bounds = [bounds[0] - pad, bounds[1] - pad, bounds[2] + pad, bounds[3] + pad];
    this.#redraw();
  }

  /** Each shape is {kind, rings, fill, title}; a ring is a list of [longitude, latitude]. */
  setShapes(layer, shapes) {
    const entry = this.#shapes.get(layer);
    entry.shapes = shapes;
    entry.group.replaceChildren(...shapes.map(({ kind, rings, fill, title }) =>
      svg("path", { class: `shape ${kind}`, d: rings.map((ring) => this.#path(ring)).join(""), fill, stroke: fill },
        title && svg("title", {}, title))));
  }

  /** Each marker is {latitude, longitude, symbol, kind, label, title, fill, href, halo, notable}; later ones lie
   * on top. In a crowd, only the notable keep their size and label. */
  setMarkers(layer, markers) {
    const entry = this.#markers.get(layer) ?? { group: this.#pins.appendChild(svg("g", { "data-layer": layer })) };
    const crowded = markers.length > 250;
    entry.markers = markers.map((marker) => ({
      ...marker,
      size: crowded && !marker.notable ? 0.6 : 1,
      pin: svg(marker.href ? "a" : "g", { class: `marker ${marker.kind}`, href: marker.href, tabindex: marker.href && -1 },
        marker.halo && svg("circle", { class: `halo ${marker.halo}`, r: 13 }),
        svg("path", { d: SYMBOLS[marker.symbol], fill: marker.fill }),
        svg("title", {}, marker.title ?? marker.label)),
    }));
    entry.group.replaceChildren(...entry.markers.map((marker) => marker.pin));
    this.#markers.set(layer, entry);
    this.#placePins();
    this.#redraw();
  }

  #recentre(points) {
    const [first] = points[0];
    const mean = (value) => points.reduce((sum, point) => sum + value(point), 0) / points.length;
    this.#centre = [first + mean(([longitude]) => wrapped(longitude - first)), mean(([, latitude]) => latitude)];
    this.#moved = false;
    for (const [name, { shapes }] of this.#shapes) this.setShapes(name, shapes);
  }

  get #kmPerDegreeEast() {
    return KM_PER_DEGREE * Math.max(Math.cos(this.#centre[1] * RADIAN), 0.02);
  }

  #project([longitude, latitude]) {
    return [wrapped(longitude - this.#centre[0]) * this.#kmPerDegreeEast, (this.#centre[1] - latitude) * KM_PER_DEGREE];
  }

  #path(ring) {
    let before = null;
    return ring.map((point) => {
      const [x, y] = this.#project(point);
      // A line that passes behind the globe must not be drawn across its face.
      const command = before === null || Math.abs(x - before) > 180 * this.#kmPerDegreeEast ? "M" : "L";
      before = x;
      return `${command}${x.toFixed(2)} ${y.toFixed(2)}`;
    }).join("");
  }

  #toScreen(point) {
    const [x, y] = this.#project(point);
    const view = this.#view;
    return [this.width / 2 + (x - view.x) * view.pixelsPerKm, this.height / 2 + (y - view.y) * view.pixelsPerKm];
  }

  #move(view) {
    this.#moved = view !== null;
    Object.assign(this.#view, view);
    this.#redraw();
  }

  #pan(right, down) {
    const { x, y, pixelsPerKm } = this.#view;
    this.#move({ x: x + right / pixelsPerKm, y: y + down / pixelsPerKm });
  }

  #zoom(factor, right = 0, down = 0) {
    const { x, y, pixelsPerKm } = this.#view;
    const next = Math.min(Math.max(pixelsPerKm * factor, 0.03), 1000);
    const shift = 1 / pixelsPerKm - 1 / next;
    this.#move({ x: x + right * shift, y: y + down * shift, pixelsPerKm: next });
  }

  #listen() {
    const on = (name, handler) => this.canvas.addEventListener(name, handler, { passive: false });
    let held = null;
    on("pointerdown", (event) => (held = event.isPrimary ? [event.clientX, event.clientY] : null));
    on("pointermove", (event) => {
      if (!held || !event.buttons) return;
      const [right, down] = [held[0] - event.clientX, held[1] - event.clientY];
      // Capturing at once would take clicks away from the markers.
      if (!this.canvas.hasPointerCapture(event.pointerId) && Math.hypot(right, down) < 4) return;
      this.canvas.setPointerCapture(event.pointerId);
      held = [event.clientX, event.clientY];
      this.#pan(right, down);
    });
    on("pointerup", (event) => {
      // In an earthquake a marker may be redrawn between press and release, and then gets no click.
      const link = held && event.button === 0 && event.target.closest("a");
      if (link) location.hash = link.getAttribute("href");
      held = null;
    });
    on("dragstart", (event) => event.preventDefault());
    on("wheel", (event) => {
      // Until the map is clicked, the wheel scrolls the page.
      if (!event.ctrlKey && !this.element.contains(document.activeElement)) return;
      event.preventDefault();
      const box = this.canvas.getBoundingClientRect();
      this.#zoom(event.deltaY < 0 ? 1.25 : 0.8, event.clientX - box.x - box.width / 2, event.clientY - box.y - box.height / 2);
    });
    on("keydown", (event) => {
      const step = { ArrowLeft: [-60, 0], ArrowRight: [60, 0], ArrowUp: [0, -60], ArrowDown: [0, 60] }[event.key];
      const factor = { "+": 1.6, "=": 1.6, "-": 1 / 1.6 }[event.key];
      if (event.ctrlKey || event.metaKey || event.altKey || !(step || factor)) return;
      event.preventDefault();
      if (step) this.#pan(...step);
      else this.#zoom(factor);
    });
  }

  #redraw() {
    if (this.#pending) return;
    this.#pending = true;
    requestAnimationFrame(() => {
      this.#pending = false;
      [this.width, this.height] = [this.element.clientWidth, this.element.clientHeight];
      if (!this.width || !this.height) return;
      if (!this.#moved) {
        const [left, top, right, bottom] = this.#bounds;
        const pixelsPerKm = Math.min(this.width / (right - left), this.height / (bottom - top), 1000);
        this.#view = { x: (left + right) / 2, y: (top + bottom) / 2, pixelsPerKm };
      }
      const [x, y] = this.#toScreen(this.#centre);
      this.#ground.setAttribute("transform", `translate(${x} ${y}) scale(${this.#view.pixelsPerKm})`);
      this.#drawGraticule();
      this.#drawScale();
      this.#placePins();
      this.#placeLabels();
    });
  }

  #drawGraticule() {
    const { x, y, pixelsPerKm } = this.#view;
    const lines = (middle, pixelsPerDegree, pixels, letters, draw) => {
      const step = roundStep(95 / pixelsPerDegree);
      const digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
      const half = pixels / 2 / pixelsPerDegree;
      const found = [];
      for (let index = Math.ceil((middle - half) / step); index * step < middle + half; index++) {
        const degrees = wrapped(index * step);
        if (letters === "NS" && Math.abs(index * step) > 90) continue;
        const text = `${Math.abs(degrees).toFixed(digits)}°${Math.abs(degrees) % 180 ? letters[+(degrees < 0)] : ""}`;
        found.push(draw(Math.round((index * step - middle) * pixelsPerDegree) + 0.5, text));
      }
      return found;
    };
    const { width, height } = this;
    show(this.#graticule,
      lines(this.#centre[0] + x / this.#kmPerDegreeEast, this.#kmPerDegreeEast * pixelsPerKm, width, "EW", (offset, text) => [
        svg("path", { d: `M${width / 2 + offset} 0V${height}` }),
        offset > 50 - width / 2 && offset < width / 2 - 90 && svg("text", { x: width / 2 + offset + 4, y: 14 }, text),
      ]),
      lines(this.#centre[1] - y / KM_PER_DEGREE, KM_PER_DEGREE * pixelsPerKm, height, "NS", (offset, text) => [
        svg("path", { d: `M0 ${height / 2 - offset}H${width}` }),
        Math.abs(offset) < height / 2 - 30 && svg("text", { x: 5, y: height / 2 - offset - 4 }, text),
      ]));
  }

  #drawScale() {
    const km = Number(roundStep(60 / this.#view.pixelsPerKm).toPrecision(1));
    const [right, bottom, length] = [this.width - 14, this.height - 14, km * this.#view.pixelsPerKm];
    show(this.#scale,
      svg("path", { d: `M${right - length} ${bottom - 5}v5h${length}v-5` }),
      svg("text", { x: right - length / 2, y: bottom - 7 }, `${km} km`));
  }

  #placePins() {
    this.#placed = [];
    if (!this.width) return;
    for (const { markers } of this.#markers.values()) {
      for (const marker of markers) {
        const [x, y] = this.#toScreen([marker.longitude, marker.latitude]);
        marker.pin.setAttribute("transform", `translate(${x.toFixed(1)} ${y.toFixed(1)}) scale(${marker.size})`);
        if (this.#sees(x, y)) this.#placed.push({ ...marker, x, y });
      }
    }
  }

  #sees(x, y) {
    return x > 0 && x < this.width && y > 20 && y < this.height - 10;
  }

  /** Labels the topmost markers first, and leaves out any that would cover another or a full-size marker. */
  #placeLabels() {
    const taken = this.#placed.filter(({ size }) => size === 1).map(({ x, y }) => [x - 6, y - 6, x + 6, y + 6]);
    taken.push([this.width - 42, 0, this.width, 110]); // The zoom buttons.
    const free = (box) => box[0] > 0 && box[2] < this.width &&
      taken.every((other) => box[0] > other[2] || box[2] < other[0] || box[1] > other[3] || box[3] < other[1]);
    const towns = this.#towns
      .map((town) => ({ ...town, kind: "town", at: this.#toScreen([town.longitude, town.latitude]) }))
      .filter(({ at }) => this.#sees(...at))
      .slice(0, MAX_LABELS)
      .map((town) => ({ ...town, x: town.at[0], y: town.at[1] }));
    const crowded = this.#placed.length > MAX_LABELS;
    const named = this.#placed.filter((marker) => marker.label && (!crowded || marker.notable)).reverse().slice(0, MAX_LABELS);
    show(this.#labels, [...named, ...towns].map(({ x, y, label, kind, halo }) => {
      const text = label.length > 28 ? `${label.slice(0, 27)}…` : label;
      const [length, gap] = [text.length * 6.3, kind === "town" ? 5 : halo ? 16 : 10];
      const box = [[x + gap, y - 7, x + gap + length, y + 7], [x - gap - length, y - 7, x - gap, y + 7]].find(free);
      if (box) taken.push(box);
      return [
        kind === "town" && svg("circle", { class: "town", cx: x, cy: y, r: 2 }),
        box && svg("text", { class: kind, x: box[0] > x ? box[0] : box[2], y: y + 4, "text-anchor": box[0] > x ? "start" : "end" }, text),
      ];
    }));
  }
}
