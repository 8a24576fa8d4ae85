// A map with a choice of banded measures and their legends, from the project's GeoJSON.
import { html, show, svg } from "./dom.js";
import { MapView } from "./map.js";

export const colourOf = (scale, value) =>
  value == null ? null : scale.colours[scale.edges.filter((edge) => value >= edge).length];

export const featuresOf = (geojson, kind) =>
  geojson.features
    .filter((feature) => feature.properties.kind === kind)
    .map(({ geometry: { coordinates }, properties }) => ({ ...properties, longitude: coordinates[0], latitude: coordinates[1] }));

export const keyOf = (entries) =>
  html("ul", { class: "key" }, entries.filter(Boolean).map(([icon, text]) => html("li", {}, icon, text)));

export function legendOf(scale) {
  const [width, named] = [100 / scale.colours.length, scale.labels.length > 0];
  const tick = (text, position) => svg("text", { x: `${position * width}%`, y: 25 }, text);
  return html("div", { class: "legend" },
    html("span", {}, scale.unit ? `${scale.title} (${scale.unit})` : scale.title),
    svg("svg", { role: "img", "aria-label": `Colours of ${scale.title}` },
      scale.colours.map((fill, index) => svg("rect", { x: `${index * width}%`, width: `${width}%`, height: 11, fill })),
      named ? scale.labels.map((text, index) => tick(text, index + 0.5)) : scale.edges.map((edge, index) => tick(edge, index + 1))));
}

/** `decorate(map, measure)` adds markers and rings, and returns what is to stand below the legend. */
export function atlas({ title, geojson, measures, outline, decorate, fallback = [] }) {
  const map = new MapView(title, ["bands", "outline", "rings"], outline);
  map.element.classList.add("banded");
  const below = html("div", { class: "below-map" });
  const buttons = measures.map((measure) =>
    html("button", { type: "button", onclick: () => choose(measure) }, geojson.scales[measure].title));

  function choose(measure) {
    const scale = geojson.scales[measure];
    const shapes = geojson.features
      .filter(({ properties }) => properties.kind === "band" && properties.measure === measure)
      .map(({ geometry, properties: { fill, label } }) =>
        ({ kind: "band", rings: geometry.coordinates.flat(), fill, title: `${scale.title}: ${label} ${scale.unit}` }));
    map.frame(shapes.length ? shapes.flatMap((shape) => shape.rings).flat() : fallback, shapes.length ? 0 : 0.12);
    map.setShapes("bands", shapes);
    buttons.forEach((button, index) => button.setAttribute("aria-pressed", measures[index] === measure));
    show(below, scale && legendOf(scale), decorate(map, measure));
  }

  choose(measures[0]);
  return html("section", { class: "card atlas" },
    html("header", {}, html("h2", {}, title), html("div", { class: "choice", role: "group", "aria-label": "Measure" }, buttons)),
    map.element, below);
}
